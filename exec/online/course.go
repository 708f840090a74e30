package online

import (
	"math"
	"slices"

	"oagsrv/estimator"
	"oagsrv/exec/online/sampler"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/sample"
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
	// glancing says that it will be as soon as there are intervals.
	glancing bool
}

// pending reports whether a decision is waiting for the next estimates.
func (c *course) pending(l *loop) bool {
	return !c.weighed && (c.glancing || l.progress >= scoutShare && l.mayHandOver()) ||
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
	if l.plainIsSooner(needed) {
		l.finishSoon()
	}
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
			if err := l.inTime(func() (err error) {
				found, err = e.settleExtremes(l.query.Executor)
				return err
			}); err != nil {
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
		for _, e := range l.estimates {
			e.needed = l.options.MaxProgress
		}
		l.explain(d.obstacle)
	}
	// A second check guards against the luckiest of many. Costly steps make few, and with nothing left there is none.
	oneIsEnough := !slices.ContainsFunc(l.estimates, func(e *estimation) bool {
		_, costly := e.feed.(sample.Costly)
		return !e.done && !costly
	})
	return l.course.stopping.Check(d.excess, d.finiteExcess, odds) || d.excess <= 1 && oneIsEnough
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
	if l.course.stuck {
		return 0, nil
	}
	if !d.checked {
		// Variances are still unsteady, but not by more than this factor in the errors.
		const luck = 2
		for _, e := range l.estimates {
			if d.finiteExcess > luck && !e.done && !e.snapshot.Lean && !e.narrowsBy(narrowingShare) {
				needed = max(needed, estimator.ShareNeeded(d.finiteExcess/luck, e.odds()))
			}
		}
		return needed, nil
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
		e.needed = min(share, l.options.MaxProgress)
		switch feed := e.feed.(type) {
		case *sampler.Slices:
			feed.Aim(min(l.course.stopping.NextShare(), share))
		case sample.Costly:
			if !math.IsInf(d.excess, 0) {
				feed.Aim(share)
			}
		}
		if l.query.Node.Plain != nil && l.options.MaxProgress == 1 {
			if err := e.narrow(l.query.Executor, l.options, share); err != nil {
				return 0, err
			}
		}
		switch {
		case e.narrowed(), e.narrowsBy(narrowingShare):
			l.course.weighed = true
		case e.snapshot.Lean && e.progress < leanShare &&
			d.finiteExcess*l.options.MaxError*e.progress < standingOut*leanShare:
			// Tail bounds say little of the share that is needed, and it takes a few checks for groups to settle.
			e.needed = leanShare
		default:
			needed = max(needed, share)
		}
	}
	return needed, nil
}

// narrowingShare is how much may be read for most groups to settle, if the others need nearly all.
const narrowingShare = 1.0 / 4

// leanShare is how much may be read for the few groups that matter to stand out from very many. Their tail bounds must
// then be under standingOut of their values, and they narrow no faster than the share grows.
const leanShare, standingOut = 1.0 / 16, 0.5
