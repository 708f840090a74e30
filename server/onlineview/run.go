package onlineview

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"oagsrv/catalog"
	"oagsrv/internal/parallel"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner"
	"oagsrv/planner/plan"
	"oagsrv/server/query"
	"oagsrv/server/setting"
	"oagsrv/sql"
)

// reportColumns is the number of columns that end every report. _report is the first of them.
const reportColumns = 5

// viewRun is one run of an online view's query, over one snapshot.
type viewRun struct {
	views  *Views
	view   *onlineView
	ctx    context.Context
	cancel context.CancelCauseFunc
	// versions are those of what the run reads.
	versions map[uint32]version
	began    time.Time
	// answered is set once pollers get this run's report or error.
	answered, ended bool
	job             *query.Job
}

// restart replaces a view's run. The old report stays until the new run has a better one.
func (views *Views) restart(v *onlineView, snapshot *catalog.Snapshot) {
	if v.run != nil {
		v.run.cancel(query.ErrInterrupted)
	}
	r := &viewRun{views: views, view: v, versions: views.versions(snapshot, v.definition), began: time.Now()}
	r.ctx, r.cancel = context.WithCancelCause(views.life)
	if v.err != nil {
		// What came before the error is not served again.
		v.report, v.err = nil, nil
	}
	v.run = r
	definition, snapshot := v.definition, snapshot.Retain()
	views.runs.Go(func() {
		defer snapshot.Release()
		r.end(parallel.Guard(func() error { return r.work(definition, snapshot) }))
	})
}

func (r *viewRun) work(definition *catalog.View, snapshot *catalog.Snapshot) error {
	s, err := r.plan(definition, snapshot)
	if err != nil {
		return err
	}
	defer s.Close()
	if err := s.Start(); err != nil {
		return err
	}
	r.views.mu.Lock()
	r.job = s.Job
	r.views.mu.Unlock()

	types := make([]vector.Type, len(definition.Columns))
	for i, column := range definition.Columns {
		types[i] = column.Type
	}
	// A report is paid for as it grows, and the one that it replaces is given back.
	building := r.views.runner.Scheduler.Kept.Child(r.views.runner.Scheduler.Kept.Limit())
	defer building.Close()
	for report := vector.NewBatch(types); ; {
		chunk, err := s.Next(r.ctx)
		if chunk.Batch != nil {
			report.Append(chunk.Batch)
		}
		switch {
		case errors.Is(err, io.EOF) && s.Reports:
			return nil
		case errors.Is(err, io.EOF):
			// A query that cannot be estimated has one report: all of its rows.
			chunk.EndsReport, chunk.Last = true, true
		case err != nil:
			return err
		}
		if !building.Resize(report.MemoryBytes()) {
			return errReportTooLarge
		}
		if chunk.EndsReport {
			building.Close()
			strong := chunk.Last || hasIntervals(s.Query.Root.(*plan.Online), report)
			if err := r.publish(report, strong); err != nil || chunk.Last {
				return err
			}
			report = vector.NewBatch(types)
		}
	}
}

var errReportTooLarge = pgerr.New(pgerr.OutOfMemory, "out of memory for the report of an online view").
	WithHint("Give the view fewer groups or a LIMIT, or raise the server's --memory.")

func (r *viewRun) plan(definition *catalog.View, snapshot *catalog.Snapshot) (*query.Stream, error) {
	statement, err := sql.ParseView(definition.SQL, true)
	if err != nil {
		return nil, err
	}
	settings, err := setting.Stored(definition.Settings)
	if err != nil {
		return nil, err
	}
	who := query.Asker{User: definition.Owner, Database: "oagsrv", Text: definition.SQL}
	sc := r.views.runner.NewScope(r.ctx, snapshot.SeenBy(definition), who, settings, settings.Format(r.began))
	bound, err := planner.Plan(statement, sc.Context)
	if err != nil {
		return nil, err
	}
	s := query.NewStream(r.ctx, sc, bound.Query)
	s.Pace = r.pace
	return s, nil
}

// hasIntervals reports whether any estimate in a report has an interval.
func hasIntervals(online *plan.Online, report *vector.Batch) bool {
	columns := online.Columns()
	return report.Rows > 0 && slices.ContainsFunc(online.Estimated, func(e plan.Estimated) bool {
		i := slices.Index(columns, e.Interval)
		return i >= 0 && (!report.Columns[i].HasNulls() || slices.Contains(report.Columns[i].Nulls, false))
	})
}

// publish hands a report to the pollers. A weak one does not replace what an earlier run left.
func (r *viewRun) publish(report *vector.Batch, strong bool) error {
	views, v := r.views, r.view
	views.mu.Lock()
	defer views.mu.Unlock()
	if err := r.awaitResume(); err != nil {
		return err
	}
	if v.run != r || v.report != nil && !r.answered && !strong {
		return nil
	}
	size := report.MemoryBytes()
	if !views.runner.Scheduler.Kept.Reserve(size - v.kept) {
		return errReportTooLarge
	}
	v.reports++
	report.Columns[len(report.Columns)-reportColumns].Fill(vector.IntValue(vector.Int8, v.reports), report.Rows)
	v.report, v.kept, r.answered = report, size, true
	v.announce()
	return nil
}

// awaitResume waits, with the lock held, while the view is paused. A run pauses only once it has something to show.
func (r *viewRun) awaitResume() error {
	for r.view.definition.Paused && r.answered {
		if err := r.views.await(r.ctx, r.view); err != nil {
			return err
		}
	}
	return nil
}

// While an interactive query runs, all background workers keep to the same short turn in each round.
const (
	yieldRound = 10 * time.Millisecond
	yieldTurn  = time.Millisecond
)

// pace is called by the run's workers between tasks.
func (r *viewRun) pace() {
	if runner := r.views.runner; runner.Scheduler.Contended() {
		if into := time.Since(runner.Started) % yieldRound; into > yieldTurn {
			time.Sleep(yieldRound - into)
		}
	}
	r.views.mu.Lock()
	defer r.views.mu.Unlock()
	if r.view.definition.Paused && r.answered {
		// Others may then use the part of its share that the run has not filled.
		grant := r.job.Grant()
		grant.SetIdle(true)
		defer grant.SetIdle(false)
	}
	_ = r.awaitResume() // The worker sees the end of the context for itself.
}

func (r *viewRun) end(err error) {
	r.views.mu.Lock()
	defer r.views.mu.Unlock()
	r.cancel(query.ErrInterrupted)
	r.ended = true
	if v := r.view; v.run == r && err != nil {
		failure := *pgerr.From(err)
		failure.Position, failure.Where = 0, "online view \""+v.definition.Name+"\""
		v.err, r.answered = &failure, true
		v.announce()
	}
}
