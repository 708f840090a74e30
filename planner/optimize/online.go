package optimize

import (
	"oagsrv/planner/plan"
	"oagsrv/planner/report"
)

// The rules of this file are the steps of package report.

// prepareOnline comes once, before all rules.
func (o *optimizer) prepareOnline(root plan.Node) plan.Node {
	if o.Options.Auto {
		root = report.Automatically(root, o.Options)
	}
	plan.WalkAll(root, func(n plan.Node) {
		if online, ok := n.(*plan.Online); ok {
			o.reports.Prepare(online)
		}
	})
	return root
}

func (o *optimizer) designSamples(root plan.Node) plan.Node {
	return bottomUp(root, func(n plan.Node) plan.Node {
		if online, ok := n.(*plan.Online); ok {
			return o.reports.Design(online)
		}
		return n
	})
}

// describeSamples comes after the last pruning, which would drop the columns that it adds.
func (o *optimizer) describeSamples(root plan.Node) plan.Node {
	plan.Walk(root, func(n plan.Node) {
		if estimate, ok := n.(*plan.Estimate); ok {
			o.reports.Describe(estimate)
		}
	})
	return root
}
