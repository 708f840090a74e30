package optimize

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/sample"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/joinplan"
	"oagsrv/planner/plan"
)

// decorrelate turns subqueries into joins, so that they run once and not once for each outer row.
//
// A subquery's conditions on the outer row move to the new join, and may hold subqueries of their own. Those are this
// plan's from then on, and get another pass.
func (o *optimizer) decorrelate(root plan.Node) plan.Node {
	defer o.countSubqueries(root)()
	for again := true; again; {
		before := o.uses
		root, again = o.decorrelateOnce(root), false
		o.countSubqueries(root)
		for s := range o.uses {
			again = again || before[s] == 0 && len(s.Outer) > 0
		}
	}
	return root
}

func (o *optimizer) decorrelateOnce(root plan.Node) plan.Node {
	return bottomUp(root, func(n plan.Node) plan.Node {
		switch n := n.(type) {
		case *plan.Filter:
			return o.decorrelateFilter(n)
		case *plan.Project:
			o.joinValues(n, &n.Input)
		case *plan.Aggregate:
			o.joinValues(n, &n.Input)
		case *plan.Join:
			return o.decorrelateJoin(n)
		}
		return n
	})
}

// countSubqueries sets o.uses for a plan, and returns a function that puts the enclosing plan's back.
func (o *optimizer) countSubqueries(root plan.Node) (restore func()) {
	enclosing := o.uses
	o.uses = map[*expr.Subquery]int{}
	eachExpression(root, func(slot *expr.Expr) { countUses(*slot, o.uses) })
	return func() { o.uses = enclosing }
}

func countUses(e expr.Expr, uses map[*expr.Subquery]int) {
	expr.Walk(e, func(e expr.Expr) bool {
		if s, ok := e.(*expr.Subquery); ok {
			uses[s]++
		}
		return true
	})
}

func (o *optimizer) decorrelateFilter(n *plan.Filter) plan.Node {
	if !slices.ContainsFunc(n.Conditions, expr.HasSubquery) || keepsOrder(n.Input) {
		return n
	}
	// The plain conditions go below the new joins, where they also guard what those compute.
	nested, plain := partition(conjuncts(n.Conditions...), expr.HasSubquery)
	n.Input, n.Conditions = plan.Filtered(n.Input, plain), nil
	for _, condition := range nested {
		if join := o.semiJoin(n.Input, condition); join != nil {
			n.Input = join
		} else {
			n.Conditions = append(n.Conditions, condition)
		}
	}
	o.joinValues(n, &n.Input)
	return plan.Filtered(n.Input, n.Conditions)
}

// decorrelateJoin treats the subqueries of an inner join's conditions as a filter's, and makes a lateral join an
// ordinary one where its right side uses the left only in conditions.
func (o *optimizer) decorrelateJoin(n *plan.Join) plan.Node {
	if len(n.Lateral) > 0 {
		if joined := o.joinLateralAggregate(n); joined != nil {
			return joined
		}
		right, conditions, ok := detach(n.Right, plan.SetOf(n.Lateral))
		if ok && !keepsOrder(right) && !plan.IsVolatile(right) {
			n.Right, n.Conditions, n.Lateral = right, append(conditions, n.Conditions...), nil
		}
	}
	if !slices.ContainsFunc(n.Conditions, expr.HasSubquery) {
		return n
	}
	if n.Kind != plan.Inner {
		return o.decorrelateSides(n)
	}
	filter := &plan.Filter{Input: n}
	filter.Conditions, n.Conditions = partition(conjuncts(n.Conditions...), expr.HasSubquery)
	return o.decorrelateFilter(filter)
}

// decorrelateSides is for a join whose pairs cannot be filtered afterwards. A subquery in its conditions that uses
// one side only is joined to that side, so that it does not run for each pair.
func (o *optimizer) decorrelateSides(n *plan.Join) plan.Node {
	if len(n.Lateral) > 0 || len(n.Keys) > 0 {
		return n
	}
	n.Conditions = conjuncts(n.Conditions...)
	for _, side := range [][2]*plan.Node{{&n.Left, &n.Right}, {&n.Right, &n.Left}} {
		input, other := side[0], plan.SetOf((*side[1]).Columns())
		if n.Kind == plan.Semi || input == &n.Right && (n.Kind == plan.Left || n.Kind == plan.Anti) {
			filter := &plan.Filter{Input: *input}
			filter.Conditions, n.Conditions = partition(n.Conditions, func(e expr.Expr) bool {
				return expr.HasSubquery(e) && !other.UsedBy(e) && !expr.IsVolatile(e)
			})
			if filter.Conditions != nil {
				*input = o.decorrelateFilter(filter)
			}
		}
		o.replaceSubqueries(n, input, func(s *expr.Subquery, input *plan.Node) expr.Expr {
			if other.UsedBy(s) {
				return nil
			}
			return o.joinValue(s, input)
		}, nil)
	}
	return n
}

// usesOnlyOuter is true of what is a constant over input, but not to the query around it. It is best left for that
// query to join.
func usesOnlyOuter(e expr.Expr, input plan.Node) bool {
	return expr.ColumnsUsed(e) != nil && !plan.SetOf(input.Columns()).UsedBy(e)
}

// keepsOrder reports whether n's rows come in an order, or in reports, that a join above it would upset.
func keepsOrder(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Sort, *plan.Online:
		return true
	case *plan.Window:
		// SQL does not promise a window's order, so it is kept only where that is cheap.
		return !isLarge(n) || keepsOrder(n.Input)
	case *plan.Filter, *plan.Project, *plan.Limit, *plan.Generate:
		return keepsOrder(*n.Inputs()[0])
	default:
		return false
	}
}

func isLarge(n plan.Node) bool { return joinplan.StoredRows(n) > sample.MaxUnits }

// simplified returns a subquery's plan with its own subqueries decorrelated, and keeps that as its plan.
func (o *optimizer) simplified(s *expr.Subquery) *plan.Project {
	if o.simple[s] {
		return s.Plan.(*plan.Project)
	}
	o.simple[s] = true
	n := plan.Node(pinned(s.Plan.(plan.Node)))
	if s.Kind == expr.ExistsSubquery {
		n = &plan.Project{Input: existsBody(n)}
	}
	for _, apply := range []rule{
		(*optimizer).pinColumns, (*optimizer).foldConstants,
		(*optimizer).mergeProjections, (*optimizer).decorrelate, (*optimizer).mergeProjections,
	} {
		n = apply(o, n)
	}
	s.Plan = n
	return n.(*plan.Project)
}

// existsBody skips the nodes that cannot change whether there is a row.
func existsBody(n plan.Node) plan.Node {
	switch n := n.(type) {
	case *plan.Project:
		return existsBody(n.Input)
	case *plan.Sort:
		return existsBody(n.Input)
	case *plan.Limit:
		if count, ok := cardinality.Number(n.Count); ok && count >= 1 && n.Offset == nil {
			return existsBody(n.Input)
		}
	case *plan.Aggregate:
		if len(n.Groups) > 0 {
			return existsBody(n.Input)
		}
	}
	return n
}

// outerColumns returns the columns that s takes from input. Those from further out are constants here.
func outerColumns(s *expr.Subquery, input plan.Node) *plan.ColumnSet {
	available := plan.SetOf(input.Columns())
	return plan.SetOf(slices.DeleteFunc(slices.Clone(s.Outer), func(c *expr.Column) bool { return !available.Has(c) }))
}
