package report

import (
	"slices"

	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// This file designs what reads across the groups of a report: window functions, and aggregates of estimates.

// across returns f for a node whose values depend on which groups there are.
func (f flow) across() flow {
	for _, e := range f.estimates {
		e.Alone = false
	}
	f.mixed = true
	return f
}

// window gives each call an error column. The same window that fetches or adds up values fetches their errors.
func (d *designer) window(slot *plan.Node, n *plan.Window) flow {
	f := d.visit(&n.Input)
	if !f.sampled() {
		return f
	}
	var arguments, results []plan.Derivation
	for _, call := range n.Calls {
		result := plan.Derivation{Error: d.newError(), Method: plan.SoFar, Obstacle: "a window function over the groups"}
		if len(call.Args) > 0 && d.varying.UsedBy(call.Args[0]) {
			result.Method, result.Inputs = plan.NoInterval, d.inputsOf(call.Args[0])
			if !f.chosen && d.fixedFrames(n, call) {
				arguments = append(arguments, d.formula(call.Args[0]))
				d.fetchErrors(n, call, arguments[len(arguments)-1].Error, &result)
			}
		}
		results = append(results, result)
		d.define(call.Column, result.Error)
	}
	derive(&n.Input, arguments...)
	derive(slot, results...)
	return f.across()
}

// fixedFrames reports whether estimates have no say in which rows a call sees.
func (d *designer) fixedFrames(n *plan.Window, call plan.WindowCall) bool {
	if slices.ContainsFunc(n.Partition, d.varying.Has) || slices.ContainsFunc(call.Args[1:], d.uncertain) ||
		call.Filter != nil || call.Frame.Exclude != plan.ExcludeNone {
		return false
	}
	wholePartition := call.Frame.Start.Kind == plan.UnboundedPreceding && call.Frame.End.Kind == plan.UnboundedFollowing
	return wholePartition && call.Function != nil || !slices.ContainsFunc(plan.KeyColumns(n), d.varying.Has)
}

// fetchErrors completes the derivation of a call whose argument has the error column term, if it is a sum, a mean, or
// the value of another row.
func (d *designer) fetchErrors(n *plan.Window, call plan.WindowCall, term *expr.Column, result *plan.Derivation) {
	fetch := func(name string, more ...expr.Expr) *expr.Column {
		fetching := plan.AggregateCall{Column: d.newError(), Name: name, Args: append([]expr.Expr{term}, more...)}
		n.Calls = append(slices.Clip(n.Calls), plan.WindowCall{AggregateCall: fetching, Frame: call.Frame})
		return fetching.Column
	}
	neighbour := func(more ...expr.Expr) {
		result.Method = plan.ByNeighbour
		result.Inputs = []plan.Uncertain{{Value: call.Column, Error: fetch(call.Name, more...)}}
	}
	if method, adds := adding(call.AggregateCall); adds {
		result.Method, result.Inputs = method, []plan.Uncertain{{Error: term}}
		result.Terms = []*expr.Column{fetch("first_value"), fetch("last_value")}
		counted := func(b plan.FrameBound) bool { return b.Offset != nil && call.Frame.Mode != plan.RangeFrame }
		result.EveryGroup = method == plan.ByMean || counted(call.Frame.Start) || counted(call.Frame.End)
		return
	}
	switch call.Name {
	case "lag", "lead":
		var offset expr.Expr = &expr.Const{Value: vector.IntValue(vector.Int4, 1)}
		if len(call.Args) > 1 {
			offset = call.Args[1]
		}
		neighbour(offset, bigint(plan.NoNeighbour))
	case "first_value", "last_value", "nth_value":
		neighbour(call.Args[1:]...)
	}
}

// adding returns the method for a call that is a plain sum or mean of its argument.
func adding(call plan.AggregateCall) (plan.DerivationMethod, bool) {
	if call.Function == nil || call.Distinct || call.Filter != nil {
		return 0, false
	}
	method := call.Function.Estimation.Method
	if method == aggregate.Mean {
		return plan.ByMean, true
	}
	return plan.BySum, method == aggregate.Sum
}

// maxInnerGroups is the most groups that are worth estimating one by one for an aggregate of them.
const maxInnerGroups = 4096

// overEstimates designs sums and means of the estimates of a few large groups, such as the mean of daily totals.
// It returns an empty flow, and changes nothing, for any other aggregate.
func (d *designer) overEstimates(slot *plan.Node, n *plan.Aggregate) flow {
	inner, _ := base(n.Input).(*plan.Aggregate)
	if inner == nil || d.Sizes.Rows(inner) > maxInnerGroups || !repeatable(n) {
		return flow{}
	}
	trial := plan.Clone(n, nil).(*plan.Aggregate)
	for _, call := range inner.Calls {
		d.estimable.Add(call.Column)
	}
	below := d.newDesigner(d.online, true)
	f := below.visit(&trial.Input)
	varies := func(g plan.Computed) bool { return below.uncertain(g.Expr) }
	if !f.sampled() || f.chosen || below.refused || slices.ContainsFunc(trial.Groups, varies) {
		return flow{}
	}
	var arguments, results []plan.Derivation
	for _, call := range n.Calls {
		method, adds := adding(call)
		if !adds || !below.uncertain(call.Args[0]) {
			return flow{}
		}
		arguments = append(arguments, below.formula(call.Args[0]))
		terms := plan.AggregateCall{
			Column: d.NewColumn("errors", vector.Int8.Info().Array.Type()), Function: aggregate.ListFunction,
			Args: []expr.Expr{arguments[len(arguments)-1].Error},
		}
		trial.Calls = append(trial.Calls, terms)
		results = append(results, plan.Derivation{
			Error: d.newError(), Method: method, Terms: []*expr.Column{terms.Column}, EveryGroup: method == plan.ByMean,
		})
	}
	for i, call := range n.Calls {
		d.define(call.Column, results[i].Error)
	}
	rows := d.countRows(nil)
	trial.Calls, *slot, f.samples = append(trial.Calls, rows), trial, rows.Column
	derive(&trial.Input, arguments...)
	derive(slot, results...)
	return f.across()
}
