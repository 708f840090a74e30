package online

import (
	"slices"
	"time"

	"oagsrv/exec/online/tally"
	"oagsrv/internal/option"
	"oagsrv/planner/joinplan"
	"oagsrv/planner/plan"
)

// ONLINE should never take much longer than the plain query. So where estimates cannot end a query early, and keeping
// them up is dear, it hands over to the plain plan. The work so far is then lost, so that is decided early.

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

func (l *loop) isLong() bool { return joinplan.StoredRows(l.query.Node.Input) >= plan.LongQueryRows }

func (l *loop) mayHandOver() bool {
	o := l.options
	return l.query.Node.Plain != nil && o.MaxProgress == 1 && o.MaxTime == 0 && o.JoinMethod == option.JoinAuto
}

// glancesOnly reports whether a query with no stop should hand over as soon as it has intervals. It should if its sample
// is a slow way to the end, and the plain plan would end within a few reports.
func (l *loop) glancesOnly() bool {
	const rowTime, fewReports = 10 * time.Nanosecond, 10
	node, looksUp := l.query.Node, false
	plan.Walk(node.Input, func(n plan.Node) {
		join, ok := n.(*plan.Join)
		looksUp = looksUp || ok && join.Lookup != nil
	})
	return (node.Scouts || looksUp) && l.options.MaxError == 0 && l.mayHandOver() && l.isLong() &&
		time.Duration(joinplan.StoredRows(node.Input))*rowTime < fewReports*l.options.ReportInterval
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

// plainIsSooner reports whether to start the plain plan, when the estimates need a share of its work to stop.
func (l *loop) plainIsSooner(needed float64) bool {
	// Beyond these shares the estimates cost more than the plain plan. Passes over a key column cost the most.
	const hopeless, hopelessScouting = 0.7, 0.3
	c, node := &l.course, l.query.Node
	if !l.mayHandOver() || c.weighed && !c.overBudget(l) {
		return false
	}
	if c.glancing && (l.standing.bounded || l.progress >= scoutShare/4) {
		return true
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
	if l.options.MaxError == 0 && l.progress < scoutShare && !many &&
		!slices.ContainsFunc(l.estimates, (*estimation).byKeys) {
		return false
	}
	if c.weighed = l.options.MaxError == 0 || c.weighed; slow {
		return true
	}
	// Otherwise the plain plan gains a part of the time. To a query that is being watched to its end, that is not worth
	// more than the next report.
	remaining := time.Duration(float64(l.stepping) / l.progress)
	return l.options.MaxError > 0 || remaining < 2*l.options.ReportInterval
}

// finishSoon gives up estimating. The plain plan takes over, unless it would repeat much of what opening the inputs did.
func (l *loop) finishSoon() {
	// A plain plan takes at least so long for a sampled row, and the user will not notice a few milliseconds.
	const rowTime, share, unnoticed = 3 * time.Nanosecond, 8, 4 * time.Millisecond
	repeated, rest, must := l.opening, time.Duration(0), l.query.Node.Scouts
	for _, e := range l.estimates {
		repeated += time.Duration(e.input.Outlook.Built.Load())
		rest, must = rest+time.Duration(joinplan.SampledRows(e.node.Input))*rowTime, must || e.narrowed()
	}
	if must || repeated < (repeated+rest)/share+unnoticed {
		l.course.handOver = true
		return
	}
	l.course.weighed = true
	for _, e := range l.estimates {
		if e.needed = 1; e.groups() > tally.FewGroups/4 || e.tooManyGroups() {
			e.tallies.Drop()
		}
	}
}
