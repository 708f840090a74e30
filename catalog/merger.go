package catalog

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"oagsrv/catalog/segment"
	"oagsrv/internal/parallel"
	"oagsrv/spill/memory"
)

const (
	// mergeTick is how often the merger looks while there may be work. A table is quiet after quietAfter unchanged.
	mergeTick  = 50 * time.Millisecond
	quietAfter = 300 * time.Millisecond
	// retryAfter is the wait after a merge has failed, as on a full disk.
	retryAfter = time.Minute
)

// merger merges segments in the background, on one thread. Queries go on reading the segments of their snapshots.
type merger struct {
	store  *Store
	memory *memory.Budget
	woken  chan struct{}
	// turn is held for a whole merge, so that a segment has one successor.
	turn   chan struct{}
	cancel context.CancelFunc
	done   chan struct{}
}

// tableWatch is what the merger remembers of a table.
type tableWatch struct {
	version          int64
	changed, retryAt time.Time
}

func startMerger(s *Store, options Options) *merger {
	const ownBudget = 32 << 20
	m := &merger{store: s, memory: options.Memory, woken: make(chan struct{}, 1), turn: make(chan struct{}, 1),
		done: make(chan struct{})}
	if m.memory == nil {
		m.memory = memory.NewBudget(ownBudget)
	}
	var ctx context.Context
	ctx, m.cancel = context.WithCancel(context.Background())
	go func() {
		defer close(m.done)
		if !options.ManualMerge {
			m.run(ctx)
		}
	}()
	return m
}

func (m *merger) wake() {
	select {
	case m.woken <- struct{}{}:
	default:
	}
}

func (m *merger) stop() {
	m.cancel()
	<-m.done
}

func (m *merger) run(ctx context.Context) {
	watches := map[uint32]tableWatch{}
	for {
		select {
		case <-time.After(mergeTick):
		case <-ctx.Done():
			return
		}
		var pending bool
		if watches, pending = m.round(ctx, watches); pending {
			continue
		}
		select {
		case <-m.woken:
		case <-ctx.Done():
			return
		}
	}
}

// round makes at most one merge in each table, and reports whether there may be more to do.
func (m *merger) round(ctx context.Context, before map[uint32]tableWatch) (watches map[uint32]tableWatch, pending bool) {
	watches = map[uint32]tableWatch{}
	// Only definitions are used here, which outlast the snapshot.
	snapshot := m.store.Snapshot()
	snapshot.Release()
	for _, t := range snapshot.Tables() {
		if whileQuiet.choose(t, t.Segments) == nil {
			continue
		}
		watch, now := before[t.OID], time.Now()
		if watch.version != t.Version {
			watch.version, watch.changed = t.Version, now
		}
		rule := whileWriting
		if now.Sub(watch.changed) >= quietAfter {
			rule = whileQuiet
		}
		if now.After(watch.retryAt) {
			if _, err := m.mergeOnce(ctx, t.OID, rule); err != nil && ctx.Err() == nil {
				slog.Warn("could not merge segments", "table", t.Name, "error", err)
				watch.retryAt = now.Add(retryAfter)
			}
		}
		watches[t.OID], pending = watch, true
	}
	return watches, pending
}

func (m *merger) mergeOnce(ctx context.Context, oid uint32, rule policy) (merged bool, err error) {
	select {
	case m.turn <- struct{}{}:
		defer func() { <-m.turn }()
	case <-ctx.Done():
		return false, context.Cause(ctx)
	}
	snapshot := m.store.Snapshot()
	defer snapshot.Release()
	t := snapshot.TableByOID(oid)
	if t == nil {
		return false, nil
	}
	group := rule.choose(t, t.Segments)
	if group == nil {
		return false, nil
	}
	err = parallel.Guard(func() error {
		if err := t.Err(); err != nil {
			return err
		}
		f, replace, err := m.store.merge(ctx, t, group, m.memory)
		if err != nil {
			return err
		}
		return m.store.commit([]*file{f}, func(newest *state) (*state, error) {
			return replayed(newest, []edit{replace})
		})
	})
	if errors.Is(err, errOvertaken) {
		return false, nil
	}
	return err == nil, err
}

// Merge merges a table's committed segments into as few as can hold them, without their deleted rows.
func (s *Store) Merge(ctx context.Context, oid uint32) error {
	snapshot := s.Snapshot()
	snapshot.Release()
	t := snapshot.TableByOID(oid)
	if t == nil {
		return nil
	}
	// The bound keeps this from chasing a steady writer for ever.
	for range len(t.Segments)/segment.MaxInputs + int(t.Rows()/(segment.MaxRows/4)) + 1 {
		if merged, err := s.merger.mergeOnce(ctx, oid, onRequest); !merged {
			return err
		}
	}
	return nil
}

// BuildIndexes gives every committed segment the indexes that its table declares. The merger would in time.
func (s *Store) BuildIndexes(ctx context.Context) error {
	snapshot := s.Snapshot()
	snapshot.Release()
	for _, t := range snapshot.Tables() {
		for _, stored := range t.Segments {
			if !t.lacksIndex(stored) {
				continue
			}
			if _, err := s.merger.mergeOnce(ctx, t.OID, forIndexes); err != nil {
				return err
			}
		}
	}
	return nil
}
