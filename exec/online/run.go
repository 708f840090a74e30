// Package online runs an online query: it steps the feeds of its estimates, makes reports of them, and decides when to
// report, when to change course and when to stop.
//
// The packages below do the parts. A feed of package sampler reads an Estimate's input in steps, package tally turns
// what it has read into estimates, and package uncertain follows their errors through the rest of the plan.
//
// Nothing runs between steps, so a report sees whole units only. Whatever changes an estimate that a seed must repeat is
// decided by the work done, never by the clock. The clock decides only when to report, and which way to the exact answer.
package online

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"oagsrv/estimator"
	"oagsrv/exec/online/tally"
	"oagsrv/exec/online/uncertain"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// Executor runs the parts of an online query's plan.
type Executor interface {
	// Open readies the input of an Estimate, or a narrower copy of it.
	Open(node *plan.Estimate, input plan.Node) (*Input, error)
	// Evaluate runs Online.Input or Online.Plain. Its calls of emit do not overlap.
	Evaluate(root plan.Node, with Estimates, emit func(*vector.Batch) error) error
}

// Input is the open input of an Estimate.
type Input struct {
	// Context has the memory for aggregating it.
	Context work.Context
	Columns []*expr.Column
	tally.Sampling
	Outlook Outlook
	// Start returns its feed, once. Close frees the feed and the Context.
	Start func(emit sample.Emit) (sample.Feed, error)
	Close func()
}

// Outlook is shared with an input's look-up joins, which may build hash tables instead if much is still to be read.
type Outlook struct {
	// Weight is about how many times over the work so far is still to come. It changes only between steps.
	Weight float64
	// Built is how long they have taken to build, in nanoseconds.
	Built atomic.Int64
}

// Estimates stands in for the Estimate nodes while a report is made.
type Estimates struct {
	Rows func(node *plan.Estimate, emit work.Emit) error
	// Ledger has the errors. It is nil if all are exact.
	Ledger *uncertain.Ledger
}

// Query is an online query, and where its reports go.
type Query struct {
	Node     *plan.Online
	Executor Executor
	Context  context.Context
	// Abandon ends Context, which is that of the feeds' work.
	Abandon context.CancelCauseFunc
	Started time.Time
	// Stream asks for the reports before the last.
	Stream bool
	// Withdraw takes back the newest report, if the reader has not begun it. It may be nil.
	Withdraw func() bool
	// Publish must not wait for the reader unless the report is the last. If a cancel ends the exact report before
	// its first row, Publish is called again with the newest estimates.
	Publish func(Report) error
	Notice  func(*pgerr.Error)
	// Observe, if set, is called after each step of a query that does not stream.
	Observe func(progress, widestError float64)
}

// loop is the state of a running query.
type loop struct {
	query     Query
	options   option.Online
	estimates []*estimation
	// opening is how long their inputs took to get ready, and stepping how long they have been read.
	opening, stepping time.Duration
	// progress is the share of the work after the last whole step.
	progress float64

	// standing is the newest report that could be made, and fresh says that no step has come after it.
	standing *draft
	fresh    bool
	schedule schedule
	course   course
	// waiting says that max_progress has been reached with values that online.auto cannot show.
	waiting bool
	// firstOdds is where the time of an anytime bound starts.
	firstOdds float64

	reports        int64
	shownIntervals bool
	// nextReport is when one is due, and nextDraft the soonest that the clock alone may call for new estimates.
	nextReport, nextDraft time.Time
}

// Run does a query's work and publishes its reports. After a cancel it publishes the newest estimates, if there are any.
func Run(q Query) error {
	l := &loop{query: q, options: q.Node.Options, nextReport: q.Started.Add(q.Node.Options.ReportInterval)}
	l.query.Stream = q.Stream && !l.options.EmitLast
	l.course.glancing = l.glancesOnly()
	defer l.close()
	for _, node := range q.Node.Estimates() {
		e := &estimation{node: node, brief: q.Node.Scouts && l.options.MaxError == 0 && l.mayHandOver() && l.isLong()}
		if l.estimates = append(l.estimates, e); l.options.MaxError == 0 && !l.course.glancing {
			e.needed = l.options.MaxProgress
		}
		if err := e.open(q.Executor, node.Input, l.options); err != nil {
			return err
		}
	}
	for l.opening = time.Since(q.Started); ; {
		if ended, err := l.step(); ended {
			return err
		} else if err != nil {
			return l.interrupted(err)
		}
		if q.Observe != nil && !l.query.Stream {
			q.Observe(l.progress, l.standing.widestError())
		}
	}
}

func (l *loop) close() {
	for _, e := range l.estimates {
		e.close()
	}
}

// step does a step of the work and whatever is due after it. The query has ended once a last report has begun.
func (l *loop) step() (ended bool, err error) {
	if e := l.laggard(); e != nil {
		began := time.Now()
		if err := l.inTime(func() error { return e.step(l.options.MaxProgress) }); err != nil {
			return false, err
		}
		l.stepping += time.Since(began)
	}
	unfinished := l.laggard() != nil
	if !unfinished && !slices.ContainsFunc(l.estimates, (*estimation).narrowed) {
		return l.finishExactly(l.query.Node.Input)
	}
	l.progress, l.fresh = max(l.progress, l.workDone()), false

	now := time.Now()
	outOfTime := l.options.MaxTime > 0 && now.Sub(l.query.Started) >= l.options.MaxTime
	reached := l.options.MaxProgress < 1 && !slices.ContainsFunc(l.estimates, func(e *estimation) bool {
		return e.progress < l.options.MaxProgress
	})
	scheduled := !unfinished || l.due()
	// Under online.auto the limit may be long past, and then the schedule says when to look again.
	arrived := reached && (!l.waiting || scheduled)
	if scheduled || arrived || outOfTime || l.query.Stream && l.options.ReportInterval == 0 || !now.Before(l.nextDraft) {
		if err := l.refresh(); err != nil {
			return false, err
		}
	}
	converged := false
	if scheduled = scheduled && l.fresh; scheduled || arrived && l.fresh {
		if converged, err = l.review(scheduled); err != nil {
			return false, err
		}
	}
	switch {
	case l.standing == nil:
	case converged:
		return l.report(Converged)
	case outOfTime || arrived && (!l.query.Node.Announce || l.standing.presentable()):
		return l.report(Stopped)
	case arrived:
		l.waiting = true
	case l.query.Stream:
		if err := l.reportIfDue(now); err != nil {
			return false, err
		}
	}
	if !unfinished || l.course.handOver {
		return l.finishExactly(l.query.Node.Plain)
	}
	return false, context.Cause(l.query.Context)
}

// laggard returns the estimate to step next: the least read of those that the last check needed. It is nil at the end.
func (l *loop) laggard() (least *estimation) {
	rank := func(e *estimation) float64 {
		if e.idle && l.options.MaxProgress == 1 {
			return e.progress + 1
		}
		return e.progress
	}
	for _, e := range l.estimates {
		if !e.done && (least == nil || rank(e) < rank(least)) {
			least = e
		}
	}
	return least
}

// workDone is less than 1, since that is for the exact answer.
func (l *loop) workDone() (share float64) {
	const nearlyAll = 0.9999
	for _, e := range l.estimates {
		share += e.workDone() / float64(len(l.estimates))
	}
	return min(share, nearlyAll)
}

var errOvertime = errors.New("a step has run past max_time")

// inTime abandons work that runs well past max_time, as a step with a huge fan-out can, if there are estimates to end on.
func (l *loop) inTime(work func() error) error {
	const grace = 100 * time.Millisecond
	if l.options.MaxTime == 0 || l.standing == nil {
		return work()
	}
	deadline := l.query.Started.Add(l.options.MaxTime + grace)
	timer := time.AfterFunc(time.Until(deadline), func() { l.query.Abandon(errOvertime) })
	if err := work(); timer.Stop() {
		return err
	}
	return errOvertime
}

const (
	// draftAge is how old the estimates of a report or a cancel may be.
	draftAge = 10 * time.Millisecond
	// restFactor keeps the estimates of very many groups, and their reports, each to a twentieth of the time.
	restFactor = 19
)

// refresh makes a new standing report, if every estimate has a sample to give.
func (l *loop) refresh() error {
	began, odds, changed := time.Now(), 0.0, l.standing == nil
	for _, e := range l.estimates {
		if !e.done && !e.tallies.Dropped() && !e.tallies.Prepare() {
			l.query.Notice(estimatesEndNotice(l.progress))
		}
		if !e.hasSample() {
			return nil
		}
		odds, changed = max(odds, e.odds()), changed || e.changed()
	}
	if l.fresh = !changed; !changed {
		return nil
	}
	level := l.level(odds)
	for _, e := range l.estimates {
		if ok, err := e.takeSnapshot(level); !ok {
			return err
		}
	}
	err := l.redraft(level)
	l.nextDraft = time.Now().Add(max(draftAge, restFactor*time.Since(began)))
	return err
}

func (l *loop) level(odds float64) *estimator.Level {
	if !l.options.Anytime || odds == 0 {
		return estimator.Pointwise(l.options.Confidence)
	}
	if l.firstOdds == 0 && !l.paused() {
		l.firstOdds = odds
	}
	return estimator.Anytime(l.options.Confidence, l.firstOdds, odds)
}

// interrupted ends a query whose work has failed or been stopped.
func (l *loop) interrupted(err error) error {
	status := Cancelled
	switch {
	case l.standing == nil:
		return err
	case errors.Is(err, sample.ErrChanged):
		l.query.Notice(pgerr.New(pgerr.Warning, "%s", pgerr.From(err).Message))
		status = Stopped
	case errors.Is(err, errOvertime):
		status = Stopped
	case !errors.Is(context.Cause(l.query.Context), pgerr.ErrCancelled) || !l.standing.matched:
		return err
	}
	_, err = l.report(status)
	return err
}
