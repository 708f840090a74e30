package clickhouse

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/source/foreign"
)

// loadNumbers has the last number that was given to a load of each table, by its Layout.Name.
type loadNumbers struct {
	mu   sync.Mutex
	last map[string]int64
}

var loads = loadNumbers{last: map[string]int64{}}

// upTo returns a number that no load so far has exceeded, and that all later ones will. A crash forgets the numbers
// that it leaves uncommitted, so each run starts from the clock, in microseconds. The caller holds the lock.
func (n *loadNumbers) upTo(layout *catalog.Layout) int64 {
	if n.last[layout.Name] == 0 {
		n.last[layout.Name] = time.Now().UnixMicro()
		for _, r := range layout.Loads {
			n.last[layout.Name] = max(n.last[layout.Name], r.Last+1)
		}
	}
	return n.last[layout.Name]
}

// next counts up by one, so that the loads between two failures are one range.
func (n *loadNumbers) next(layout *catalog.Layout) int64 {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.last[layout.Name] = n.upTo(layout) + 1
	return n.last[layout.Name]
}

func (n *loadNumbers) sofar(layout *catalog.Layout) int64 {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.upTo(layout)
}

func (n *loadNumbers) forget(name string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	delete(n.last, name)
}

// createdOn has the servers, by Prefix, on which a table has been created since the last sweep.
var createdOn sync.Map

// StartSweeping removes from the clusters, in the background, the tables and rows that no commit refers to. No answer
// depends on that.
func StartSweeping(store *catalog.Store, log *slog.Logger) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { sweepAll(ctx, store, log) })
	return func() {
		cancel()
		running.Wait()
	}
}

func sweepAll(ctx context.Context, store *catalog.Store, log *slog.Logger) {
	const interval, afterFailure = time.Second, 15 * time.Second
	sweepers := map[string]*sweeper{}
	for {
		snapshot := store.Snapshot()
		servers := slices.Clone(snapshot.Servers())
		snapshot.Release()
		createdOn.Range(func(_, server any) bool {
			servers = slices.Insert(servers, 0, server.(*catalog.Server))
			return true
		})
		for _, server := range servers {
			if server.Prefix != "" && sweepers[server.Prefix] == nil {
				sweepers[server.Prefix] = &sweeper{store: store, swept: map[string]int64{}}
			}
			// DROP SERVER takes the mappings away, and they are needed once more.
			if s := sweepers[server.Prefix]; s != nil && len(server.Mappings) > 0 {
				s.server = server
			}
		}
		for prefix, s := range sweepers {
			if s.server == nil || time.Now().Before(s.notBefore) {
				continue
			}
			if err := s.sweep(ctx); err != nil && ctx.Err() == nil {
				log.Warn("could not clean up on a cluster", "server", s.server.Name, "error", err)
				s.known, s.notBefore = nil, time.Now().Add(afterFailure)
			}
			if s.dropped() {
				delete(sweepers, prefix)
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(interval):
		}
	}
}

// sweeper cleans up on one server.
//
// What is there but not in the catalog may belong to a transaction that has yet to commit, or be read by a query
// with an old snapshot. So it looks first, then waits for all of those to end, and then asks the catalog again.
type sweeper struct {
	store  *catalog.Store
	server *catalog.Server
	// known has the server's tables at the last sweep, by Layout.Name. It is nil before the first.
	known map[string]*catalog.Layout
	// swept has for each of them the load number up to which only committed rows are left.
	swept     map[string]int64
	notBefore time.Time
}

func (s *sweeper) layouts() map[string]*catalog.Layout {
	snapshot, layouts := s.store.Snapshot(), map[string]*catalog.Layout{}
	defer snapshot.Release()
	for _, t := range snapshot.Tables() {
		if t.OnCluster() && t.Foreign.Server == s.server.OID {
			layouts[t.Foreign.Layout.Name] = t.Foreign.Layout
		}
	}
	return layouts
}

// dropped reports whether the server is gone, and has been swept since or cannot be.
func (s *sweeper) dropped() bool {
	snapshot := s.store.Snapshot()
	defer snapshot.Release()
	return len(s.known) == 0 && snapshot.ServerByOID(s.server.OID) == nil
}

// hasGaps reports whether some load since the last sweep, up to a number, has not committed.
func (s *sweeper) hasGaps(layout *catalog.Layout, upTo int64) bool {
	from := s.swept[layout.Name] + 1
	return from <= upTo && !slices.ContainsFunc(layout.Loads, func(r catalog.LoadRange) bool {
		return r.First <= from && upTo <= r.Last
	})
}

func (s *sweeper) sweep(ctx context.Context) error {
	before, started := s.layouts(), map[string]int64{}
	_, due := createdOn.LoadAndDelete(s.server.Prefix)
	for name := range s.known {
		due = due || before[name] == nil
	}
	for name, layout := range before {
		started[name] = loads.sofar(layout)
		due = due || s.hasGaps(layout, started[name])
	}
	if !due && s.known != nil {
		return nil
	}
	nodes, found, err := s.look(ctx)
	if err == nil {
		err = s.store.Outlast(ctx)
	}
	if err != nil {
		return err
	}
	after := s.layouts()
	for i, n := range nodes {
		for _, name := range found[i] {
			switch layout := after[name]; {
			case layout == nil && before[name] == nil:
				_, err = n.rows(ctx, 0, "DROP TABLE IF EXISTS "+qualified(databaseOf(s.server), name)+" SYNC")
				loads.forget(name)
				delete(s.swept, name)
			case layout != nil && s.hasGaps(layout, started[name]):
				err = n.deleteUncommitted(ctx, layout, started[name])
			}
			if err != nil {
				return err
			}
		}
	}
	// A table that was dropped during the wait may have readers still, so it is left for the next sweep.
	s.known = before
	maps.Copy(s.known, after)
	maps.Copy(s.swept, started)
	return nil
}

// look returns the server's nodes, and the names of our tables on each, by the first mapping that serves.
func (s *sweeper) look(ctx context.Context) (nodes []node, found [][]string, err error) {
	for _, user := range slices.Sorted(maps.Keys(s.server.Mappings)) {
		entry := node{foreign.Login{Server: s.server, User: user}}
		found = nil
		nodes, _, err = entry.shards(ctx, s.server.Options["cluster"])
		for _, n := range nodes {
			const query = "SELECT name FROM system.tables WHERE database = %s AND startsWith(name, %s)"
			rows, failure := n.rows(ctx, 1, fmt.Sprintf(query, quoteText(databaseOf(s.server)), quoteText(s.server.Prefix)))
			found, err = append(found, slices.Concat(rows...)), errors.Join(err, failure)
		}
		if err == nil {
			break
		}
		// No table of ours can be on a cluster that Create refuses.
		if failure, ok := errors.AsType[*pgerr.Error](err); ok && failure.Code == pgerr.FeatureNotSupported {
			return nil, nil, nil
		}
	}
	return nodes, found, err
}

func (n node) deleteUncommitted(ctx context.Context, layout *catalog.Layout, upTo int64) error {
	name := qualified(layout.Database, layout.Name)
	left := fmt.Sprintf(" WHERE %s <= %d AND NOT %s", loadColumn, upTo, ofLoads(layout.Loads))
	rows, err := n.rows(ctx, 1, "SELECT '' FROM "+name+left+" LIMIT 1")
	if len(rows) > 0 {
		_, err = n.rows(ctx, 0, "ALTER TABLE "+name+" DELETE"+left)
	}
	return err
}
