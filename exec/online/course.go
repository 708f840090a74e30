package online

import (
	"math"
	"slices"
	"time"

	"oagsrv/estimator"
	"oagsrv/exec/online/sampler"
	"oagsrv/exec/online/tally"
	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/joinplan"
	"oagsrv/planner/plan"
)

// A query scouts first, and each report that is due shows which way to go on: stop, settle its extremes, read only the
// groups that are still open, or hand over to the plain plan.

// course is what has been decided so far.
type course struct {
	stopping estimator.Stopping
	// stuck says that max_error cannot be met before the end, and explained that the user has been told why.
	stuck, explained bool
	// drafted counts the groups of the reports that were due.
	drafted int
	// weighed says that the time to hand over has passed, and handOver that the plain plan is next.
	weighed, handOver bool
}

// scoutShare is the share of the work that is spent on estimates before the plain plan takes over.
const scoutShare = 1.0 / 32

// rowsPerGroup is about how many rows a plain scan groups in the time that one group's part in a report takes.
const rowsPerGroup = 1000

// draftBudget is the work, in such rows, that reports may take before they have cost too much of a plain query's time.
func draftBudget(n plan.Node) float64 {
	// unnoticed is a few milliseconds.
	const share, joinCost, unnoticed = 0.1, 3, 4e6
	weight := 1.0
	plan.Walk(n, func(n plan.Node) {
		switch n.(type) {
		case *plan.Join, *plan.StreamJoin, *plan.Aggregate, *plan.Window:
			weight += joinCost
		}
	})
	return share*weight*joinplan.StoredRows(n) + unnoticed
}

// pending reports whether a decision is waiting for the next estimates.
func (c *course) pending(l *loop) bool {
	return !c.weighed && l.progress >= scoutShare && l.mayHandOver() ||
		l.settles() && slices.ContainsFunc(l.estimates, (*estimation).awaitsExtremes)
}

// review acts on a fresh report, and returns whether it has converged. Only a scheduled one can.
func (l *loop) review(scheduled bool) (converged bool, err error) {
	if scheduled {
		l.scheduled()
	}
	if err := l.settleExtremes(); err != nil || !scheduled {
		return false, err
	}
	needed := 1.0
	if l.options.MaxError > 0 && !l.course.stuck {
		if converged = l.check(); converged {
			return true, nil
		}
		if needed, err = l.steer(); err != nil {
			return false, err
		}
	}
	l.course.handOver = l.plainIsSooner(needed)
	return false, nil
}

// settles reports whether exact extremes are worth a pass. They are not if the user has asked for a share of the work.
func (l *loop) settles() bool {
	return l.options.MaxError > 0 || l.query.Node.Announce || l.options.MaxProgress == 1 && l.isLong()
}

func (l *loop) settleExtremes() error {
	settled := false
	for _, e := range l.estimates {
		if l.settles() && e.awaitsExtremes() && e.readEnough() {
			var found bool
			if err := l.inTime(func() (err error) { found, err = e.settleExtremes(l.query.Executor); return err }); err != nil {
				return err
			}
			settled = settled || found
		}
	}
	if !settled {
		return nil
	}
	return l.redraft(l.standing.level)
}

// check applies max_error to the standing report.
func (l *loop) check() bool {
	d := l.standing
	if d.checked || !l.fresh || slices.ContainsFunc(l.estimates, func(e *estimation) bool { return !e.readEnough() }) {
		return false
	}
	odds := 0.0
	for _, e := range l.estimates {
		if e.idle = d.rows > 0 && !e.anyNeeded(); !e.idle {
			odds = max(odds, e.odds())
		}
	}
	d.checked = true
	if d.obstacle != "" && !slices.ContainsFunc(l.estimates, (*estimation).awaitsExtremes) {
		l.course.stuck = true
		l.explain(d.obstacle)
	}
	// With nothing left to read, there will be no second check.
	return l.course.stopping.Check(d.excess, odds) || d.excess <= 1 && l.laggard() == nil
}

func (l *loop) explain(obstacle string) {
	if !l.course.explained && !l.query.Node.Explained {
		l.course.explained = true
		l.query.Notice(pgerr.New(pgerr.SuccessfulCompletion,
			"max_error cannot stop this query early, because %s has no interval until it is exact", obstacle))
	}
}

// steer aims each estimate that has failed a check at the share that it needs, and narrows it if that pays.
// It returns the largest share of a plain query's work that one still needs.
func (l *loop) steer() (needed float64, err error) {
	d := l.standing
	if !d.checked || l.course.stuck {
		return 0, nil
	}
	excess := d.excess
	if math.IsInf(excess, 0) {
		excess = max(d.finiteExcess, estimator.FewRowsError/l.options.MaxError)
	}
	for _, e := range l.estimates {
		if e.done || e.idle {
			continue
		}
		share := estimator.ShareNeeded(excess, e.odds())
		switch feed := e.feed.(type) {
		case *sampler.Keys:
			if !math.IsInf(d.excess, 0) {
				feed.Aim(share)
			}
		case *sampler.Slices:
			feed.Aim(min(l.course.stopping.NextShare(), share))
		}
		if l.query.Node.Plain != nil && l.options.MaxProgress == 1 {
			if err := e.narrow(l.query.Executor, l.options, share); err != nil {
				return 0, err
			}
		}
		switch {
		case e.narrowed(), e.narrowsBy(narrowingShare):
			l.course.weighed = true
		case e.snapshot.Lean && e.progress < leanShare:
			// Tail bounds say little of the share that is needed, and it takes a few checks for groups to settle.
		default:
			needed = max(needed, share)
		}
	}
	return needed, nil
}

// narrowingShare is how much may be read for most groups to settle, if the others need nearly all.
const narrowingShare = 1.0 / 4

// leanShare is how much may be read for the few groups that matter to stand out from very many.
const leanShare = 1.0 / 16

func (l *loop) isLong() bool { return joinplan.StoredRows(l.query.Node.Input) >= plan.LongQueryRows }

func (l *loop) mayHandOver() bool {
	o := l.options
	return l.query.Node.Plain != nil && o.MaxProgress == 1 && o.MaxTime == 0 && o.JoinMethod == option.JoinAuto
}

// overBudget reports whether reports of many groups have cost so much that the next would be one too many.
func (c *course) overBudget(l *loop) bool {
	groups, budget := 0, 0.0
	for _, e := range l.estimates {
		if e.snapshot != nil && e.progress < 4*scoutShare {
			groups, budget = groups+e.snapshot.Rows.Rows, budget+draftBudget(e.node)
		}
	}
	return groups > tally.FewGroups/4 && float64((c.drafted+groups)*rowsPerGroup) > budget
}

// plainIsSooner reports whether to start the plain plan, when the estimates need a share of its work to stop. The work
// so far is then lost, so that is decided early and once.
func (l *loop) plainIsSooner(needed float64) bool {
	// Beyond these shares the estimates cost more than the plain plan. Passes over a key column cost the most.
	const hopeless, hopelessScouting = 0.7, 0.3
	c, node := &l.course, l.query.Node
	if !l.mayHandOver() || c.weighed && !c.overBudget(l) {
		return false
	}
	c.weighed = l.progress > 4*scoutShare
	many := slices.ContainsFunc(l.estimates, func(e *estimation) bool { return e.groups() > 4*tally.FewGroups })
	if slices.ContainsFunc(l.estimates, (*estimation).scattered) || c.overBudget(l) {
		return true
	}
	if !many && !l.isLong() {
		return false
	}
	slow := node.Scouts || many
	if c.stuck {
		needed = 1
	}
	if needed < hopeless && (!slow || needed < hopelessScouting) {
		return false
	}
	if l.options.MaxError == 0 && l.progress < scoutShare && !many && !slices.ContainsFunc(l.estimates, (*estimation).byKeys) {
		return false
	}
	if c.weighed = l.options.MaxError == 0 || c.weighed; slow {
		return true
	}
	// Otherwise the plain plan gains a part of the time. It is not worth building a join again, or, for a query that is
	// being watched to its end, more than the next report.
	remaining := time.Duration(float64(l.stepping) / l.progress)
	if l.opening > remaining/10 {
		return false
	}
	return l.options.MaxError > 0 || remaining < 2*l.options.ReportInterval
}
