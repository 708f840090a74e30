package optimize

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/planner/plan"
)

// detach splits a correlated plan into one that uses no outer column, and the conditions that its rows must meet.
// It leaves n as it is, and fails if outer columns are used in any other way.
func detach(n plan.Node, outer *plan.ColumnSet) (detached plan.Node, conditions []expr.Expr, ok bool) {
	// Groups that no outer row asks for must not raise errors.
	grouped := false
	plan.Walk(n, func(n plan.Node) {
		_, isAggregate := n.(*plan.Aggregate)
		grouped = grouped || isAggregate && refersTo(n, outer)
	})
	if grouped && (anyExpression(n, mayRaise) || plan.IsVolatile(n)) {
		return nil, nil, false
	}
	return detachNode(n, outer)
}

func detachNode(n plan.Node, outer *plan.ColumnSet) (detached plan.Node, conditions []expr.Expr, ok bool) {
	if !refersTo(n, outer) {
		return n, nil, true
	}
	switch n := n.(type) {
	case *plan.Scan:
		scan := *n
		conditions, scan.Filters = partition(n.Filters, outer.UsedBy)
		return &scan, conditions, true
	case *plan.Aggregate:
		return detachGroups(n, outer)
	case *plan.Filter:
		input, conditions, ok := detachNode(n.Input, outer)
		correlated, rest := partition(conjuncts(n.Conditions...), outer.UsedBy)
		ok = ok && !slices.ContainsFunc(correlated, expr.IsVolatile)
		return plan.Filtered(input, rest), append(conditions, correlated...), ok
	case *plan.Project:
		input, conditions, ok := detachNode(n.Input, outer)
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

// detachGroups also groups by the columns that are equated with outer ones, so that each outer row has groups of its own.
func detachGroups(n *plan.Aggregate, outer *plan.ColumnSet) (plan.Node, []expr.Expr, bool) {
	input, conditions, ok := detachNode(n.Input, outer)
	if !ok || len(n.Groups) == 0 || uses(n, outer) || keepsOrder(input) {
		return nil, nil, false
	}
	grouped := &plan.Aggregate{Input: input, Groups: slices.Clone(n.Groups), Calls: n.Calls}
	for _, condition := range conditions {
		c, ok := asKey(condition, outer, plan.SetOf(input.Columns()))
		key, isColumn := c.Right.(*expr.Column)
		if !ok || !isColumn {
			return nil, nil, false
		}
		if !plan.SetOf(grouped.Columns()).Has(key) {
			grouped.Groups = append(grouped.Groups, plan.Computed{Column: key, Expr: key})
		}
	}
	return grouped, conditions, true
}

// asKey takes apart a condition that equates something outer, on the Left, with something inner.
func asKey(condition expr.Expr, outer, inner *plan.ColumnSet) (plan.Comparison, bool) {
	c, ok := plan.AsComparison(condition)
	if ok && inner.UsedBy(c.Left) {
		c = c.Mirror()
	}
	return c, ok && (c.Operator == "=" || c.Operator == expr.Same) && !inner.UsedBy(c.Left) && inner.UsedBy(c.Right) &&
		!outer.UsedBy(c.Right) && plan.Joinable(c.Left.Type(), c.Right.Type()) && plan.Movable(condition)
}

func detachJoin(n *plan.Join, outer *plan.ColumnSet) (plan.Node, []expr.Expr, bool) {
	join := *n
	left, conditions, ok := detachNode(n.Left, outer)
	if !ok || n.Kind == plan.Right || n.Kind == plan.Full {
		return nil, nil, false
	}
	join.Left = left
	if n.Kind != plan.Inner || len(n.Lateral) > 0 {
		return &join, conditions, !uses(n, outer) && !refersTo(n.Right, outer)
	}
	right, more, ok := detachNode(n.Right, outer)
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
