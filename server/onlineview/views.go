// Package onlineview runs online views in the background, and serves their newest reports.
//
// A view has at most one run, over one snapshot. Whoever polls the view gets the last whole report, and starts a new
// run if what the view reads has changed since. The old report is served until the new run has one with intervals.
package onlineview

import (
	"context"
	"maps"
	"slices"
	"sync"

	"oagsrv/catalog"
	"oagsrv/internal/vector"
	"oagsrv/planner/bind"
	"oagsrv/server/query"
)

// Views holds the runs and reports of the online views. A view that nobody has started since the server did
// has no entry.
type Views struct {
	runner *query.Runner
	// life ends when the server stops.
	life context.Context
	stop context.CancelCauseFunc
	runs sync.WaitGroup

	// mu also guards the fields of every onlineView and viewRun.
	mu    sync.Mutex
	byOID map[uint32]*onlineView
}

// New returns the views of a server that has just started.
func New(runner *query.Runner) *Views {
	life, stop := context.WithCancelCause(context.Background())
	return &Views{runner: runner, life: life, stop: stop, byOID: make(map[uint32]*onlineView)}
}

// Close stops every run.
func (views *Views) Close(cause error) {
	views.stop(cause)
	views.runs.Wait()
}

// onlineView is one definition of a view, and its newest report.
type onlineView struct {
	definition *catalog.View
	run        *viewRun
	// report is whole and never changes. It may be from an earlier run. err, from the present one, takes its place.
	report *vector.Batch
	err    error
	// reports counts over all runs, so that _report never goes back.
	reports int64
	// changed is closed and replaced when anything above changes.
	changed chan struct{}
	// kept is the memory reserved for report.
	kept int64
}

func (v *onlineView) announce() {
	close(v.changed)
	v.changed = make(chan struct{})
}

func sameQuery(a, b *catalog.View) bool {
	return a != nil && b != nil && a.SQL == b.SQL && maps.Equal(a.Settings, b.Settings) &&
		slices.EqualFunc(a.Depends, b.Depends, func(a, b catalog.Dependency) bool { return a.OID == b.OID })
}

// Reconcile brings the runs in line with the committed definitions, and starts new runs of the given views.
func (views *Views) Reconcile(refresh []uint32) {
	views.mu.Lock()
	defer views.mu.Unlock()
	snapshot := views.runner.Store.Snapshot()
	defer snapshot.Release()
	for oid, v := range views.byOID {
		if definition := snapshot.ViewByOID(oid); definition == nil {
			views.discard(v)
			delete(views.byOID, oid)
		} else if definition != v.definition {
			views.adopt(snapshot, definition)
		}
	}
	for _, oid := range refresh {
		if definition := snapshot.ViewByOID(oid); definition != nil {
			if v, started := views.adopt(snapshot, definition); !started {
				views.restart(v, snapshot)
			}
		}
	}
}

// adopt returns the entry for a committed definition, and says whether it had to start a run for it.
func (views *Views) adopt(snapshot *catalog.Snapshot, definition *catalog.View) (v *onlineView, started bool) {
	old := views.byOID[definition.OID]
	if old != nil && sameQuery(old.definition, definition) {
		if old.definition != definition {
			old.definition = definition
			old.announce()
		}
		return old, false
	}
	v = &onlineView{definition: definition, changed: make(chan struct{})}
	if old != nil {
		v.reports = old.reports
		views.discard(old)
	}
	views.byOID[definition.OID] = v
	views.restart(v, snapshot)
	return v, true
}

// discard stops a view's run and drops its report. Those who wait for one are woken to look again.
func (views *Views) discard(v *onlineView) {
	v.run.cancel(query.ErrInterrupted)
	views.runner.Scheduler.Kept.Release(v.kept)
	v.run, v.report, v.kept = nil, nil, 0
	v.announce()
}

// poll is the rows of an online view in one statement. It reads the view once, so a self-join sees one report.
type poll struct {
	views      *Views
	snapshot   *catalog.Snapshot
	definition *catalog.View
	once       sync.Once
	report     *vector.Batch
	err        error
}

// Relation returns a view as a query reads it.
func (views *Views) Relation(sc *query.Scope, definition *catalog.View) *bind.Relation {
	if sc.Polls[definition.OID] == nil {
		sc.Polls[definition.OID] = &poll{views: views, snapshot: sc.Snapshot, definition: definition}
	}
	relation := &bind.Relation{Source: sc.Polls[definition.OID]}
	for _, column := range definition.Columns {
		relation.Names, relation.Types = append(relation.Names, column.Name), append(relation.Types, column.Type)
	}
	return relation
}

// Rows implements plan.Source.
func (p *poll) Rows(ctx context.Context) (*vector.Batch, error) {
	p.once.Do(func() { p.report, p.err = p.wait(ctx) })
	return p.report, p.err
}

func (p *poll) wait(ctx context.Context) (*vector.Batch, error) {
	// A report that is already there must not outlive the rights that it was made with.
	if err := p.snapshot.CheckView(p.definition); err != nil {
		return nil, err
	}
	views := p.views
	views.mu.Lock()
	defer views.mu.Unlock()
	for {
		v := views.shared(p.definition)
		if v == nil {
			// The statement sees a definition that others do not, such as one that is not yet committed.
			v = &onlineView{definition: p.definition, changed: make(chan struct{})}
			views.restart(v, p.snapshot)
			defer views.discard(v)
		}
		for v.run != nil && v.report == nil && v.err == nil {
			if err := views.await(ctx, v); err != nil {
				return nil, err
			}
		}
		if v.run != nil {
			return v.report, v.err
		}
	}
}

// shared returns the entry that all pollers of a definition share, if it is the committed one.
// It starts a new run if what it reads has changed.
func (views *Views) shared(definition *catalog.View) *onlineView {
	snapshot := views.runner.Store.Snapshot()
	defer snapshot.Release()
	committed := snapshot.ViewByOID(definition.OID)
	if !sameQuery(committed, definition) {
		return nil
	}
	v, _ := views.adopt(snapshot, committed)
	// A run is left to show something first, or a steady trickle of writes would keep the view from ever moving on.
	if v.run.answered && !committed.Paused && !maps.Equal(v.run.versions, views.versions(snapshot, committed)) {
		views.restart(v, snapshot)
	}
	return v
}

// version is the state of a table or view that a run reads.
type version struct {
	// number is a table's version, or an online view's report.
	number int64
	sql    string
	failed bool
	// forbidden is set, under the view's own OID, while its owner may not read all of it.
	forbidden bool
}

// versions also polls the online views among them, so that those follow their own tables.
func (views *Views) versions(snapshot *catalog.Snapshot, definition *catalog.View) map[uint32]version {
	versions := map[uint32]version{definition.OID: {forbidden: snapshot.CheckView(definition) != nil}}
	tables, inner := snapshot.Sources(definition)
	for _, table := range tables {
		versions[table.OID] = version{number: table.Version}
	}
	for _, view := range inner {
		now := version{sql: view.SQL}
		if view.Online {
			if v := views.shared(view); v != nil {
				now.number, now.failed = v.reports, v.err != nil
			}
		}
		versions[view.OID] = now
	}
	return versions
}

// await lets go of the lock until v changes or ctx ends.
func (views *Views) await(ctx context.Context, v *onlineView) error {
	changed := v.changed
	views.mu.Unlock()
	defer views.mu.Lock()
	select {
	case <-changed:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
