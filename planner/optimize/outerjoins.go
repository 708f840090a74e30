package optimize

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/planner/plan"
)

// tightenJoins makes an outer join inner where something above drops the rows that it pads. That may be a condition
// which cannot move down to it, such as that of another join on its nullable side.
func (o *optimizer) tightenJoins(root plan.Node) plan.Node {
	tightenBelow(root, nil)
	return root
}

// tightenBelow is given conditions that a row of n must meet to count.
func tightenBelow(n plan.Node, above []expr.Expr) {
	switch n := n.(type) {
	case *plan.Filter:
		tightenBelow(n.Input, slices.Concat(above, n.Conditions))
	case *plan.Project:
		tightenBelow(n.Input, inlineAll(above, n.Output))
	case *plan.Aggregate:
		onKeys, _ := partition(above, within(plan.ColumnsOf(n.Groups), n))
		tightenBelow(n.Input, inlineAll(onKeys, n.Groups))
	case *plan.Join:
		tighten(n, above)
		var left, right []expr.Expr
		switch n.Kind {
		case plan.Inner, plan.Semi:
			left = slices.Concat(above, n.Conditions)
			right = left
		case plan.Left, plan.Anti:
			left, right = above, n.Conditions
		}
		tightenBelow(n.Left, left)
		tightenBelow(n.Right, right)
	default:
		for _, input := range n.Inputs() {
			tightenBelow(*input, nil)
		}
	}
}

// inlineAll leaves out the conditions that cannot be inlined.
func inlineAll(conditions []expr.Expr, definitions []plan.Computed) (inlined []expr.Expr) {
	for _, c := range conditions {
		if canInline(c, definitions) && size(c) <= maxInlinedSize {
			inlined = append(inlined, inline(c, definitions))
		}
	}
	return inlined
}

// tighten stops an outer join from padding rows that the conditions above it would drop. It leaves no right join.
func tighten(n *plan.Join, above []expr.Expr) {
	if n.Kind == plan.Right {
		n.Kind, n.Left, n.Right = plan.Left, n.Right, n.Left
	}
	rejected := func(side plan.Node) bool {
		columns := plan.SetOf(side.Columns())
		return slices.ContainsFunc(above, func(e expr.Expr) bool { return rejectsNulls(e, columns) })
	}
	if n.Kind == plan.Full && rejected(n.Right) {
		n.Kind, n.Left, n.Right = plan.Left, n.Right, n.Left
	} else if n.Kind == plan.Full && rejected(n.Left) {
		n.Kind = plan.Left
	}
	if n.Kind == plan.Left && rejected(n.Right) {
		n.Kind = plan.Inner
	}
}

// rejectsNulls reports whether a condition cannot be true when all of the columns are NULL.
func rejectsNulls(condition expr.Expr, columns *plan.ColumnSet) bool {
	call, ok := condition.(*expr.Call)
	if !ok {
		return followsNulls(condition, columns)
	}
	rejects := func(e expr.Expr) bool { return rejectsNulls(e, columns) }
	switch call.Name {
	case expr.And:
		return slices.ContainsFunc(call.Args, rejects)
	case expr.Or:
		return !slices.ContainsFunc(call.Args, func(e expr.Expr) bool { return !rejects(e) })
	case "= ANY":
		return followsNulls(call.Args[0], columns)
	case expr.Not:
		if tested := plan.CallOf(call.Args[0], expr.IsNull); tested != nil {
			return followsNulls(tested[0], columns)
		}
	}
	return followsNulls(call, columns)
}

// followsNulls reports whether e is NULL when all of the columns are.
func followsNulls(e expr.Expr, columns *plan.ColumnSet) bool {
	switch e := e.(type) {
	case *expr.Column:
		return columns.Has(e)
	case *expr.Call:
		follows := func(arg expr.Expr) bool { return followsNulls(arg, columns) }
		return expr.IsStrict(e) && slices.ContainsFunc(e.Args, follows)
	default:
		return false
	}
}
