package online

import (
	"context"
	"errors"
	"time"

	"oagsrv/estimator"
	"oagsrv/exec/work"
	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/spill"
)

// Query is what the report loop needs from the executor.
type Query struct {
	Node *plan.Online
	// Feed emits to the aggregator's Add.
	Feed    sample.Feed
	Started time.Time
	// Abandon ends the context of the feed's work.
	Abandon context.CancelCauseFunc
	// Stream asks for the reports before the last.
	Stream bool
	// Evaluate runs Node.Input under ctx, with the given rows as those of the Estimate. Its calls of emit do not overlap.
	Evaluate func(ctx context.Context, estimates func(work.Emit) error, emit func(*vector.Batch) error) error
	// Withdraw takes back the newest report, if the reader has not begun it. It may be nil.
	Withdraw func() bool
	// Publish must not wait for the reader unless the report is the last. If a cancel ends the exact report before
	// its first row, Publish is called again with the newest estimates.
	Publish func(Report) error
	Notice  func(*pgerr.Error)
	// Observe, if set, is called after each step of a query that does not stream.
	Observe func(progress, widestError float64)
}

// Report is the whole answer as estimated at one moment.
type Report struct {
	Last     bool
	Status   string
	Progress float64
	// Rows must be called before Publish returns. The batches of the last report are lent; others may be kept.
	Rows func(emit func(*vector.Batch) error) error
}

// The values of _status.
const (
	Running   = "running"
	Exact     = "exact"
	Converged = "converged"
	Stopped   = "stopped"
	Cancelled = "cancelled"
)

// loop is the state of a running query.
type loop struct {
	*Aggregator
	Query
	option.Online

	// standing is the newest snapshot, and held is the memory for it and the next.
	standing *snapshot
	held     *spill.Budget
	// progress is the feed's after its last whole step.
	progress float64
	schedule schedule
	watch    watch

	pointwise *estimator.Level
	firstOdds float64

	reports        int64
	shownIntervals bool
	// nextReport is when one is due, and nextSnapshot the soonest that the clock alone may call for a snapshot.
	nextReport, nextSnapshot time.Time
}

// Run does the query's work and publishes its reports. After a cancel it publishes the newest estimates, if there are any.
func (a *Aggregator) Run(q Query) error {
	l := &loop{Aggregator: a, Query: q, Online: q.Node.Options, held: a.memory.Child(a.memory.Limit())}
	l.pointwise, l.nextReport = estimator.Pointwise(l.Confidence), q.Started.Add(l.ReportInterval)
	l.Stream = q.Stream && !l.EmitLast
	defer a.memory.Close()
	for {
		if ended, err := l.step(); ended {
			return err
		} else if err != nil {
			return l.interrupted(err)
		}
		if l.Observe != nil && !l.Stream {
			l.Observe(l.progress, l.watch.widestError())
		}
	}
}

// step does a step of the work and whatever is due after it. The query has ended once a last report has begun.
func (l *loop) step() (ended bool, err error) {
	limit := l.MaxProgress
	if l.progress >= limit {
		// There was nothing to report at the limit, so the work goes on until there is.
		limit = 1
	}
	done, err := l.stepInTime(limit)
	if errors.Is(err, errOvertime) {
		return l.report(context.WithoutCancel(l.ctx), Stopped)
	}
	if err != nil {
		return false, err
	}
	if done {
		return l.finishExactly()
	}
	l.progress = l.Feed.Progress()

	now := time.Now()
	stop := l.progress >= l.MaxProgress || l.MaxTime > 0 && now.Sub(l.Started) >= l.MaxTime
	scheduled := !l.paused() && l.schedule.due(l)
	if stop || scheduled || l.Stream && l.ReportInterval == 0 || !now.Before(l.nextSnapshot) {
		fresh, err := l.refresh()
		if err != nil {
			return false, err
		}
		if scheduled = scheduled && fresh; scheduled {
			l.schedule.made(l)
		}
	}
	if l.standing == nil {
		return false, l.ctx.Stopped()
	}

	if scheduled && l.MaxError > 0 {
		if converged, err := l.converged(); err != nil {
			return false, err
		} else if converged {
			return l.report(l.ctx, Converged)
		}
	}
	if stop {
		return l.report(l.ctx, Stopped)
	}
	if l.Stream && l.standing.matched && (!now.Before(l.nextReport) || l.standing.bounded && !l.shownIntervals) {
		began := time.Now()
		_, err = l.report(l.ctx, Running)
		l.shownIntervals = l.shownIntervals || l.standing.bounded
		if l.ReportInterval > 0 {
			l.nextReport = time.Now().Add(max(l.ReportInterval, restFactor*time.Since(began)))
		}
	}
	return false, err
}

var errOvertime = errors.New("a step has run past max_time")

// stepInTime abandons a step that runs well past max_time, as one with a huge fan-out can, if there are estimates to end on.
func (l *loop) stepInTime(limit float64) (done bool, err error) {
	const grace = 100 * time.Millisecond
	if l.MaxTime == 0 || l.standing == nil {
		return l.Feed.Step(limit)
	}
	timer := time.AfterFunc(time.Until(l.Started.Add(l.MaxTime+grace)), func() { l.Abandon(errOvertime) })
	if done, err = l.Feed.Step(limit); !timer.Stop() {
		return false, errOvertime
	}
	return done, err
}

// paused reports whether the clock has cut a step short. What a seed must repeat cannot depend on such a moment.
func (l *loop) paused() bool {
	f, ok := l.Feed.(*feed)
	return ok && f.paused()
}

// alwaysSamples reports whether the feed has regions after every step.
func (l *loop) alwaysSamples() bool {
	_, ok := l.Feed.(*feed)
	return ok
}

const (
	// snapshotAge is how old the estimates of a report or a cancel may be.
	snapshotAge = 10 * time.Millisecond
	// restFactor keeps the snapshots of very many groups, and their reports, each to a tenth of the time.
	restFactor = 9
)

// refresh makes a snapshot if it can, and reports whether the standing one is then up to date.
func (l *loop) refresh() (bool, error) {
	if l.tallies == nil {
		return false, nil
	}
	if !l.settle() || !l.held.Resize(max(0, l.snapshotBytes()-freeBytes)) {
		l.dropTallies()
		l.Notice(estimatesEndNotice(l.progress))
		return false, nil
	}
	regions := l.Feed.Regions()
	if regions == nil || l.standing.covers(regions) {
		return regions != nil, nil
	}
	began := time.Now()
	s, err := l.snapshot(regions, l.level)
	l.nextSnapshot = time.Now().Add(max(snapshotAge, restFactor*time.Since(began)))
	if s != nil {
		l.standing = s
	}
	return s != nil, err
}

func (l *loop) level(d *estimator.Design) *estimator.Level {
	if !l.Anytime {
		return l.pointwise
	}
	if l.firstOdds == 0 && !l.paused() {
		l.firstOdds = d.Odds()
	}
	return estimator.Anytime(l.Confidence, l.firstOdds, d.Odds())
}

func (l *loop) finishExactly() (ended bool, err error) {
	l.dropTallies()
	l.withdraw()
	rows := l.stamped(l.exactRows, Exact, 1)
	err = l.Publish(Report{Last: true, Status: Exact, Progress: 1, Rows: func(emit func(*vector.Batch) error) error {
		return l.Evaluate(l.ctx, rows, func(b *vector.Batch) error {
			ended = true
			return emit(b)
		})
	}})
	return ended || err == nil, err
}

// interrupted ends a query whose work has failed or been stopped.
func (l *loop) interrupted(err error) error {
	if !errors.Is(l.ctx.Stopped(), pgerr.ErrCancelled) || l.standing == nil || !l.standing.matched {
		return err
	}
	if ended, err := l.report(context.WithoutCancel(l.ctx), Cancelled); ended || err != nil {
		return err
	}
	return pgerr.ErrCancelled
}
