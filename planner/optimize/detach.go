package optimize

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/planner/plan"
)

// detach splits a correlated plan into one that uses no outer column, and the conditions that its rows must meet.
// It leaves n as it is, and fails if outer columns are used in any other way.
func detach(n plan.Node, outer *plan.ColumnSet) (detached plan.Node, conditions []expr.Expr, ok bool) {
	if !refersTo(n, outer) {
		return n, nil, true
	}
	switch n := n.(type) {
	case *plan.Filter:
		input, conditions, ok := detach(n.Input, outer)
		correlated, rest := partition(conjuncts(n.Conditions...), outer.UsedBy)
		return plan.Filtered(input, rest), append(conditions, correlated...), ok && !slices.ContainsFunc(correlated, expr.IsVolatile)
	case *plan.Project:
		input, conditions, ok := detach(n.Input, outer)
		if !ok || uses(n, outer) {
			return nil, nil, false
		}
		// The conditions may need columns that the Project dropped.
		dropped := slices.DeleteFunc(slices.Clone(input.Columns()), plan.SetOf(n.Columns()).Has)
		return &plan.Project{Input: input, Output: slices.Concat(n.Output, plan.Passing(dropped))}, conditions, true
	case *plan.Join:
		return detachJoin(n, outer)
	default:
		return nil, nil, false
	}
}

func detachJoin(n *plan.Join, outer *plan.ColumnSet) (plan.Node, []expr.Expr, bool) {
	join := *n
	left, conditions, ok := detach(n.Left, outer)
	if !ok || n.Kind == plan.Right || n.Kind == plan.Full {
		return nil, nil, false
	}
	join.Left = left
	if n.Kind != plan.Inner || len(n.Lateral) > 0 {
		return &join, conditions, !uses(n, outer) && !refersTo(n.Right, outer)
	}
	right, more, ok := detach(n.Right, outer)
	own, rest := partition(conjuncts(n.Conditions...), outer.UsedBy)
	join.Right, join.Conditions = right, rest
	return &join, slices.Concat(conditions, more, own), ok && !slices.ContainsFunc(own, expr.IsVolatile)
}

// uses reports whether n itself uses one of the columns.
func uses(n plan.Node, columns *plan.ColumnSet) (found bool) {
	plan.Expressions(n, func(e *expr.Expr) { found = found || columns.UsedBy(*e) })
	return found || slices.ContainsFunc(plan.KeyColumns(n), columns.Has)
}

// refersTo reports whether n or any node below it uses one of the columns.
func refersTo(n plan.Node, columns *plan.ColumnSet) (found bool) {
	plan.Walk(n, func(n plan.Node) { found = found || uses(n, columns) })
	return found
}

// anyExpression reports whether any expression of the plan passes a test.
func anyExpression(n plan.Node, test func(expr.Expr) bool) (found bool) {
	eachExpression(n, func(e *expr.Expr) { found = found || test(*e) })
	return found
}

func isVolatile(n plan.Node) bool { return anyExpression(n, expr.IsVolatile) }
