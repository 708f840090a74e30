// Package report plans an online query: which aggregates are estimated and from what kind of sample, and how their
// errors reach the columns that the user sees.
//
// It works in four steps, between which the optimiser treats the plan like any other.
//
//  1. AddColumns, while binding, fixes the result's columns. They never depend on the tables' sizes.
//  2. Prepare copies the plan, so that one copy stays plain, and marks the aggregates that may be estimated.
//  3. Design, after the logical rewrites, turns those into Estimates and gives the nodes above them error columns.
//  4. Describe, after the joins are planned, records what follows from the way each Estimate is sampled.
//
// A node that a step does not know is never sampled through, and an error column never passes it.
package report

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// NewColumn makes a column with an ID of its own.
type NewColumn func(name string, t vector.Type) *expr.Column

// AddColumns gives online the columns of a report, and returns their names. Its input is a Project with the given ones.
func AddColumns(online *plan.Online, names []string, newColumn NewColumn) (extended []string) {
	online.Selected, online.Names = online.Input.Columns(), names
	t := dependence{every: online.Options.AllIntervals, columns: new(plan.ColumnSet)}
	if t.every || soleAggregate(online.Input) != nil {
		t.trace(online.Input)
	}
	for i, c := range online.Selected {
		if extended = append(extended, names[i]); t.columns.Has(c) {
			interval := newColumn(names[i]+"_ci", vector.Float8.Type())
			online.Estimated = append(online.Estimated, plan.Estimated{Value: c, Interval: interval})
			extended = append(extended, interval.Name)
		}
	}
	online.Describing = []*expr.Column{
		newColumn("_report", vector.Int8.Type()), newColumn("_samples", vector.Int8.Type()),
		newColumn("_progress", vector.Float8.Type()), newColumn("_elapsed_ms", vector.Float8.Type()),
		newColumn("_status", vector.Text.Type()),
	}
	for _, c := range online.Describing {
		extended = append(extended, c.Name)
	}
	return extended
}

// dependence finds the columns that are computed from aggregates.
type dependence struct {
	// every counts each window function over groups, and not only those that use an aggregate.
	every   bool
	columns *plan.ColumnSet
}

// trace reports whether n's rows are groups, or are made of them.
func (t dependence) trace(n plan.Node) (groups bool) {
	switch n := n.(type) {
	case *plan.Aggregate:
		for _, call := range n.Calls {
			t.columns.Add(call.Column)
		}
		return len(n.Calls) > 0
	case *plan.Shared:
		groups = t.trace(n.Result.Root)
		t.matchByPlace(n.Output, n.Result.Root)
		return groups
	}
	if !carriesReports(n) {
		return false
	}
	for _, input := range n.Inputs() {
		groups = t.trace(*input) || groups
	}
	switch n := n.(type) {
	case *plan.Project:
		for _, o := range n.Output {
			if t.columns.UsedBy(o.Expr) {
				t.columns.Add(o.Column)
			}
		}
	case *plan.UnionAll:
		t.matchByPlace(n.Output, n.Branches...)
	case *plan.Window:
		ordered := slices.ContainsFunc(plan.KeyColumns(n), t.columns.Has)
		for _, call := range n.Calls {
			if t.every && groups || ordered || slices.ContainsFunc(call.Args, t.columns.UsedBy) ||
				t.columns.UsedBy(call.Filter) {
				t.columns.Add(call.Column)
			}
		}
	}
	return groups
}

func (t dependence) matchByPlace(output []*expr.Column, inputs ...plan.Node) {
	for _, input := range inputs {
		for i, c := range input.Columns() {
			if t.columns.Has(c) {
				t.columns.Add(output[i])
			}
		}
	}
}

// carriesReports reports whether error columns can pass n.
func carriesReports(n plan.Node) bool {
	switch n.(type) {
	case *plan.Project, *plan.Filter, *plan.Sort, *plan.Limit, *plan.Window, *plan.Join, *plan.UnionAll:
		return true
	}
	return false
}

// base returns the first node under those that have one input and can carry reports.
func base(n plan.Node) plan.Node {
	for carriesReports(n) && len(n.Inputs()) == 1 {
		n = *n.Inputs()[0]
	}
	return n
}

// soleAggregate returns the aggregate that all of n's rows come from, or nil. By default only it is estimated.
func soleAggregate(n plan.Node) *plan.Aggregate {
	n = base(n)
	// The binder joins grouping sets to the numbers of the empty ones, so that a total has a row even with no input.
	if join, ok := n.(*plan.Join); ok && join.Kind == plan.Full && len(join.Conditions) == 1 {
		aggregate, _ := join.Left.(*plan.Aggregate)
		_, numbers := join.Right.(*plan.Values)
		compared := plan.CallOf(join.Conditions[0], "=")
		if aggregate == nil || !numbers || compared == nil {
			return nil
		}
		// The last key is the set's number, which no user's join can name.
		_, expanded := aggregate.Input.(*plan.Expand)
		if expanded && expr.Equal(compared[0], aggregate.Groups[len(aggregate.Groups)-1].Column) {
			return aggregate
		}
	}
	aggregate, _ := n.(*plan.Aggregate)
	return aggregate
}
