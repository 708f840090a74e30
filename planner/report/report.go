// Package report gives an online query its shape: an Estimate in place of its aggregate, an interval after each
// estimated column, and the columns that describe a report.
package report

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// NewColumn makes a column with an ID of its own.
type NewColumn func(name string, t vector.Type) *expr.Column

// spine returns the nodes that run again for each report, from n down, and the place of the node under them.
func spine(n *plan.Node) (nodes []plan.Node, base *plan.Node) {
	for {
		switch (*n).(type) {
		case *plan.Project, *plan.Filter, *plan.Sort, *plan.Limit, *plan.Window:
			nodes, n = append(nodes, *n), (*n).Inputs()[0]
		default:
			return nodes, n
		}
	}
}

// AggregateOf returns the aggregate whose estimates n would report, or nil.
func AggregateOf(n plan.Node) *plan.Aggregate {
	_, base := spine(&n)
	if aggregate, _ := totalled(*base); aggregate != nil {
		return aggregate
	}
	aggregate, _ := (*base).(*plan.Aggregate)
	return aggregate
}

// AddColumns makes online's input, a Project with the given names, return the columns of a report, and returns theirs.
// If there is no aggregate to estimate, they describe one exact report, and Unwrap must remove the Online node.
func AddColumns(online *plan.Online, names []string, newColumn NewColumn) []string {
	project := online.Input.(*plan.Project)
	nodes, base := spine(&online.Input)
	var always [][]vector.Value
	if aggregate, totals := totalled(*base); aggregate != nil {
		*base, always = withoutTotals(aggregate, totals)
		nodes, base = spine(&online.Input)
	}
	describing := []*expr.Column{
		newColumn("_report", vector.Int8.Type()), newColumn("_samples", vector.Int8.Type()),
		newColumn("_progress", vector.Float8.Type()), newColumn("_elapsed_ms", vector.Float8.Type()),
		newColumn("_status", vector.Text.Type()),
	}
	if aggregate, ok := (*base).(*plan.Aggregate); ok {
		estimate := &plan.Estimate{
			Aggregate: *aggregate, Always: always,
			Report: describing[0], Samples: describing[1], Progress: describing[2], Elapsed: describing[3], Status: describing[4],
		}
		*base = estimate
		names = addIntervals(online, nodes[1:], estimate, names, newColumn)
		for _, n := range nodes[1:] {
			if below, ok := n.(*plan.Project); ok {
				below.Output = slices.Concat(below.Output, plan.Passing(plan.ColumnsOf(estimate.Intervals)), plan.Passing(describing))
			}
		}
		project.Output = append(project.Output, plan.Passing(describing)...)
	} else {
		project.Output = append(project.Output, exactReport(describing, newColumn)...)
	}
	for _, c := range describing {
		names = append(names, c.Name)
	}
	return names
}

func addIntervals(online *plan.Online, below []plan.Node, estimate *plan.Estimate, names []string, newColumn NewColumn) (extended []string) {
	project, t := online.Input.(*plan.Project), newTracer(estimate, below)
	var output []plan.Computed
	for i, o := range project.Output {
		output, extended = append(output, o), append(extended, names[i])
		if !t.estimated.UsedBy(o.Expr) {
			continue
		}
		interval := newColumn(names[i]+"_ci", vector.Float8.Type())
		estimate.Intervals = append(estimate.Intervals, plan.Computed{Column: interval, Expr: t.intervalForm(o.Expr)})
		online.Estimated = append(online.Estimated, plan.Estimated{Value: o.Column, Interval: interval})
		output, extended = append(output, plan.Computed{Column: interval, Expr: interval}), append(extended, interval.Name)
	}
	project.Output = output
	return extended
}

// exactReport describes the one report of a query that estimates nothing.
func exactReport(columns []*expr.Column, newColumn NewColumn) []plan.Computed {
	call := func(name string, result vector.OID, args ...expr.Expr) expr.Expr {
		return &expr.Call{Name: name, Args: args, Result: result.Type()}
	}
	since := call("-", vector.Interval, call("clock_timestamp", vector.TimestampTZ), call("statement_timestamp", vector.TimestampTZ))
	seconds := call("extract", vector.Numeric, &expr.Const{Value: vector.BytesValue(vector.Text, "epoch")}, since)
	thousand := call(expr.Cast, vector.Numeric, &expr.Const{Value: vector.IntValue(vector.Int8, 1000)})
	// As a subquery, the clock is read once, for the first row.
	elapsed := &expr.Subquery{Kind: expr.ScalarSubquery, Result: vector.Float8.Type(), Plan: &plan.Values{
		Rows:   [][]expr.Expr{{call(expr.Cast, vector.Float8, call("*", vector.Numeric, seconds, thousand))}},
		Output: []*expr.Column{newColumn("elapsed", vector.Float8.Type())},
	}}
	return []plan.Computed{
		{Column: columns[0], Expr: &expr.Const{Value: vector.IntValue(vector.Int8, 1)}},
		{Column: columns[1], Expr: &expr.Const{Value: vector.IntValue(vector.Int8, 0)}},
		{Column: columns[2], Expr: float(1)},
		{Column: columns[3], Expr: elapsed},
		{Column: columns[4], Expr: &expr.Const{Value: vector.BytesValue(vector.Text, "exact")}},
	}
}

// Unwrap returns the input of an Online node that has no Estimate to report, and a NOTICE of why. Otherwise it returns nil.
func Unwrap(online *plan.Online) (plan.Node, *pgerr.Error) {
	_, base := spine(&online.Input)
	hasAggregate := false
	plan.Walk(*base, func(n plan.Node) {
		aggregate, ok := n.(*plan.Aggregate)
		hasAggregate = hasAggregate || ok && len(aggregate.Calls) > 0
	})
	construct := "a query with no aggregate"
	switch (*base).(type) {
	case *plan.Estimate:
		return nil, nil
	case *plan.UnionAll:
		if hasAggregate {
			construct = "a UNION of aggregate queries"
		}
	case *plan.Join:
		if hasAggregate {
			construct = "a join with the result of an aggregate"
		}
	case *plan.Generate:
		if hasAggregate {
			construct = "a set-returning function over an aggregate"
		}
	case *plan.Shared:
		construct = "a query of a materialized CTE, with no aggregate of its own,"
	case *plan.Online:
		construct = "a query of another ONLINE query, with no aggregate of its own,"
	}
	return online.Input, RunsExactly(construct)
}

// RunsExactly is the NOTICE for an online query that a construct keeps from being estimated.
func RunsExactly(construct string) *pgerr.Error {
	return pgerr.New(pgerr.SuccessfulCompletion, "this query runs exactly, because %s cannot be estimated", construct)
}

// Inestimable names what in the aggregate itself has no estimate, or even a meaningful value so far. It may be empty.
func Inestimable(n *plan.Aggregate) string {
	if len(n.Calls) == 0 {
		return "DISTINCT, or GROUP BY with no aggregate,"
	}
	for _, call := range n.Calls {
		switch call.Name {
		case "string_agg", "array_agg", "json_agg", "json_object_agg", "mode":
			return call.Name
		case "percentile_cont", "percentile_disc":
			if call.Fraction.Type().OID != vector.Float8 {
				return call.Name + " of an array of fractions"
			}
			if t := call.Args[0].Type().OID; !isNumber(t) && t != vector.Interval {
				return call.Name + " of type " + t.String()
			}
		case "count", "min", "max":
		default:
			if call.Distinct {
				return call.Name + "(DISTINCT ...)"
			}
		}
	}
	return ""
}
