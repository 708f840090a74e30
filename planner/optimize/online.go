package optimize

import (
	"slices"

	"oagsrv/planner/joinplan"
	"oagsrv/planner/plan"
	"oagsrv/planner/report"
)

// defaultMaxError is where online.auto stops if no stop is set.
const defaultMaxError = 0.01

// estimateAutomatically makes a plain aggregate query online under online.auto, if it can be sampled. The query keeps
// its own columns and returns the last report.
func (o *optimizer) estimateAutomatically(root plan.Node) plan.Node {
	project, ok := root.(*plan.Project)
	if !ok || !o.Options.Auto || o.depth > 1 {
		return root
	}
	aggregate := report.AggregateOf(project)
	if aggregate == nil || !joinplan.Samples(aggregate) || !slices.ContainsFunc(aggregate.Calls, scalesUp) || countsWholeTable(aggregate) {
		return root
	}
	online := &plan.Online{Input: project, Options: o.Options, Announce: true}
	online.Options.EmitLast = true
	if options := &online.Options; options.MaxError == 0 && options.MaxTime == 0 && options.MaxProgress == 1 {
		options.MaxError = defaultMaxError
	}
	columns := project.Columns()
	report.AddColumns(online, make([]string, len(columns)), o.NewColumn)
	return &plan.Project{Input: o.foldConstants(online), Output: plan.Passing(columns)}
}

// scalesUp is false for the calls that a sample only bounds, such as the min and max with which a tool finds a range.
func scalesUp(call plan.AggregateCall) bool {
	return !slices.Contains([]string{"min", "max", "bool_and", "bool_or"}, call.Name)
}

// countsWholeTable is true of a bare count(*) of a stored table, which is as quick exactly.
func countsWholeTable(aggregate *plan.Aggregate) bool {
	scan, ok := aggregate.Input.(*plan.Scan)
	return ok && scan.Source.Traits().Counted && len(scan.Filters) == 0 && len(aggregate.Groups) == 0 &&
		!slices.ContainsFunc(aggregate.Calls, func(call plan.AggregateCall) bool { return len(call.Args) > 0 || call.Filter != nil })
}

// carryTails comes after the last pruning, which would drop the columns that it adds.
func (o *optimizer) carryTails(root plan.Node) plan.Node {
	plan.Walk(root, func(n plan.Node) {
		if estimate, ok := n.(*plan.Estimate); ok && !estimate.Exact {
			report.CarryTails(estimate, o.NewColumn)
		}
	})
	return root
}

// unwrapExact makes a plain query of an online one that has no aggregate, so that its rows stream as they come.
func (o *optimizer) unwrapExact(root plan.Node) plan.Node {
	return bottomUp(root, func(n plan.Node) plan.Node {
		if online, ok := n.(*plan.Online); ok {
			if input, notice := report.Unwrap(online); input != nil {
				o.joins.Notices = append(o.joins.Notices, notice)
				return input
			}
		}
		return n
	})
}
