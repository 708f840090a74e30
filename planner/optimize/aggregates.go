package optimize

import (
	"slices"

	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/planner/plan"
)

// mergeAggregates makes one aggregate of a sum of sums or counts, a min of mins and a max of maxes. BI tools write
// these over a user's grouped query, and only the merged form can be estimated.
func (o *optimizer) mergeAggregates(root plan.Node) plan.Node {
	return bottomUp(root, func(n plan.Node) plan.Node {
		if outer, ok := n.(*plan.Aggregate); ok {
			mergeInner(outer)
		}
		return n
	})
}

func mergeInner(outer *plan.Aggregate) {
	inner, ok := outer.Input.(*plan.Aggregate)
	if !ok || len(inner.Groups) == 0 {
		return
	}
	onlyKeys := within(plan.ColumnsOf(inner.Groups), inner)
	merged := plan.Aggregate{Input: inner.Input}
	for _, g := range outer.Groups {
		if !onlyKeys(g.Expr) || expr.IsVolatile(g.Expr) || !canInline(g.Expr, inner.Groups) {
			return
		}
		merged.Groups = append(merged.Groups, plan.Computed{Column: g.Column, Expr: inline(g.Expr, inner.Groups)})
	}
	for _, call := range outer.Calls {
		if len(call.Args) != 1 || call.Distinct || call.Filter != nil {
			return
		}
		i := slices.IndexFunc(inner.Calls, func(c plan.AggregateCall) bool { return expr.Equal(c.Column, call.Args[0]) })
		if i < 0 || inner.Calls[i].Distinct {
			return
		}
		if call, ok = mergeCalls(call, inner.Calls[i]); !ok {
			return
		}
		merged.Calls = append(merged.Calls, call)
	}
	*outer = merged
}

func mergeCalls(outer, inner plan.AggregateCall) (plan.AggregateCall, bool) {
	var arg expr.Expr
	switch {
	case outer.Function == inner.Function && outer.Function.RollsUp:
		arg, outer.Filter = inner.Args[0], inner.Filter
	case outer.Function == aggregate.SumFunction && inner.Function.CountsRows:
		var counted []expr.Expr
		for _, x := range inner.Args {
			counted = append(counted, expr.NewNot(expr.NewIsNull(x)))
		}
		if counted = append(counted, expr.Conjuncts(inner.Filter)...); len(counted) == 0 {
			arg = bigint(1)
		} else {
			branches := []expr.Expr{expr.NewAnd(counted...), bigint(1), bigint(0)}
			arg = &expr.Call{Name: expr.Case, Args: branches, Result: inner.Column.Result}
		}
	default:
		return outer, false
	}
	// The call keeps its result's type if its argument keeps the type that it had.
	arg, err := expr.Coerce(arg, inner.Column.Result.OID.Type(), expr.Explicit)
	outer.Args = []expr.Expr{arg}
	return outer, err == nil
}

// dropSorts removes each ORDER BY of a view or derived table whose order an aggregate above it ignores.
func (o *optimizer) dropSorts(root plan.Node) plan.Node {
	plan.Walk(root, func(n plan.Node) {
		grouped, _ := n.(*plan.Aggregate)
		if estimate, ok := n.(*plan.Estimate); ok {
			grouped = &estimate.Aggregate
		}
		if grouped != nil && !slices.ContainsFunc(grouped.Calls, seesOrder) {
			grouped.Input = unordered(grouped.Input)
		}
	})
	return root
}

func seesOrder(call plan.AggregateCall) bool { return call.Function.SeesOrder }

func unordered(n plan.Node) plan.Node {
	switch n := n.(type) {
	case *plan.Sort:
		return unordered(n.Input)
	case *plan.Filter, *plan.Project, *plan.Expand, *plan.Join, *plan.UnionAll:
		for _, input := range n.Inputs() {
			*input = unordered(*input)
		}
	}
	return n
}
