package query

import (
	"context"
	"fmt"
	"runtime"
	"sync"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/planner"
	"oagsrv/planner/bind"
	"oagsrv/planner/plan"
	"oagsrv/server/setting"
	"oagsrv/server/system"
	"oagsrv/source"
)

// Scope is all that a query can see, from its planning to its end: one snapshot, and the settings of that moment.
//
// A cursor's workers run while the session does other things, so they never touch it. What they have for the
// session, a notice or a set_config, waits in the scope until the session's goroutine calls Deliver.
type Scope struct {
	planner.Context
	Asker
	Catalog system.Catalog
	// Polls has the rows of each online view that the query reads, by OID.
	Polls map[uint32]plan.Source
	// InputBytes is the size of the statement and its parameters.
	InputBytes int64
	Runner     *Runner

	// held is the snapshot to release. Snapshot may be a view's sight of it.
	held *catalog.Snapshot
	// unpopulated is a materialized view with no data that the plan reads.
	unpopulated *catalog.Table

	mu       sync.Mutex
	settings *setting.Values
	waiting  []func(Session) error
}

// Asker says whom a query runs for. That of an online view has no PID and no Session.
type Asker struct {
	User, Database string
	PID            uint32
	Session        Session
	// Text is the statement, for system views.
	Text string
}

// Session is what a query can do to the session that runs it.
type Session interface {
	// Tell sends a NOTICE or a WARNING.
	Tell(severity string, notice *pgerr.Error)
	// Set changes a setting until the transaction ends, if local, or else for the session.
	Set(name, text string, local bool) error
}

// NewScope returns a scope, which takes the snapshot over. The caller must release it.
func (r *Runner) NewScope(
	ctx context.Context, snapshot *catalog.Snapshot, asker Asker, settings *setting.Values, format *value.Context,
) *Scope {
	sc := &Scope{Asker: asker, Polls: map[uint32]plan.Source{}, Runner: r, held: snapshot, settings: settings}
	sc.Catalog = system.Catalog{Snapshot: snapshot, User: asker.User, Database: asker.Database}
	env := &expr.Env{Context: *format, Cancel: ctx, Session: expr.Session{
		User: asker.User, Database: asker.Database, PID: int32(asker.PID),
		Version: fmt.Sprintf("PostgreSQL %s (oagsrv %s) on %s-%s",
			settings.Get("server_version"), r.Version, runtime.GOARCH, runtime.GOOS),
		Setting:    func(name string) (string, error) { return sc.Settings().Show(name) },
		SetSetting: sc.set, Started: value.Timestamp(r.Started),
	}}
	env.Objects, env.Schemas = &sc.Catalog, sc.pathNames
	sc.Context = planner.Context{
		Context: bind.Context{
			Snapshot: snapshot, Env: env, Online: settings.Online, SourceOf: sc.sourceOf, Sequence: sequenceRelation,
		},
		Memory: r.Scheduler.UsualShare(), Workers: r.Scheduler.Cores,
	}
	r.Equip(sc)
	return sc
}

// Release lets go of the snapshot.
func (sc *Scope) Release() { sc.held.Release() }

// pathNames is current_schemas.
func (sc *Scope) pathNames(implicit bool) (names []string) {
	if own := sc.held.TempSchema(); implicit && own != nil {
		names = append(names, own.Name)
	}
	if implicit {
		names = append(names, "pg_catalog")
	}
	for _, schema := range sc.held.Path() {
		names = append(names, schema.Name)
	}
	return names
}

func (sc *Scope) sourceOf(t *catalog.Table) source.Source {
	if t.Unpopulated {
		sc.unpopulated = t
	}
	return sc.Runner.SourceOf(t)
}

// Settings returns the settings with the query's own changes. Any worker may call it.
func (sc *Scope) Settings() *setting.Values {
	sc.mu.Lock()
	defer sc.mu.Unlock()
	return sc.settings
}

func (sc *Scope) set(name, text string, local bool) error {
	sc.mu.Lock()
	defer sc.mu.Unlock()
	settings, err := sc.settings.With(name, text)
	if err != nil {
		return err
	}
	sc.settings = settings
	sc.waiting = append(sc.waiting, func(s Session) error { return s.Set(name, text, local) })
	return nil
}

// Tell keeps a notice for the session. Any worker may call it.
func (sc *Scope) Tell(severity string, notice *pgerr.Error) {
	sc.mu.Lock()
	defer sc.mu.Unlock()
	sc.waiting = append(sc.waiting, func(s Session) error {
		s.Tell(severity, notice)
		return nil
	})
}

// Deliver runs what has been waiting for the session. An online view has nobody to tell.
func (sc *Scope) Deliver() error {
	sc.mu.Lock()
	waiting := sc.waiting
	sc.waiting = nil
	sc.mu.Unlock()
	for i := 0; i < len(waiting) && sc.Session != nil; i++ {
		if err := waiting[i](sc.Session); err != nil {
			return err
		}
	}
	return nil
}
