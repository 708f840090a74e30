package optimize

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/plan"
)

// decorrelate turns subqueries into joins, so that they run once and not once for each outer row.
func (o *optimizer) decorrelate(root plan.Node) plan.Node {
	outerUses := o.uses
	defer func() { o.uses = outerUses }()
	o.uses = map[*expr.Subquery]int{}
	eachExpression(root, func(slot *expr.Expr) { countUses(*slot, o.uses) })
	return bottomUp(root, func(n plan.Node) plan.Node {
		switch n := n.(type) {
		case *plan.Filter:
			return o.decorrelateFilter(n)
		case *plan.Project:
			o.joinValues(n, &n.Input)
		case *plan.Aggregate:
			o.joinValues(n, &n.Input)
		case *plan.Estimate:
			o.joinValues(&n.Aggregate, &n.Input)
		case *plan.Join:
			return o.decorrelateJoin(n)
		}
		return n
	})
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
		if right, conditions, ok := detach(n.Right, plan.SetOf(n.Lateral)); ok && !keepsOrder(right) && !isVolatile(right) {
			n.Right, n.Conditions, n.Lateral = right, append(conditions, n.Conditions...), nil
		}
	}
	if n.Kind != plan.Inner || !slices.ContainsFunc(n.Conditions, expr.HasSubquery) {
		return n
	}
	filter := &plan.Filter{Input: n}
	filter.Conditions, n.Conditions = partition(conjuncts(n.Conditions...), expr.HasSubquery)
	return o.decorrelateFilter(filter)
}

// keepsOrder reports whether n's rows come in an order, or in reports, that a join above it would upset.
func keepsOrder(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Sort, *plan.Window, *plan.Estimate, *plan.Online:
		return true
	case *plan.Filter, *plan.Project, *plan.Limit, *plan.Generate:
		return keepsOrder(*n.Inputs()[0])
	default:
		return false
	}
}

// semiJoin returns input joined so as to test [NOT] EXISTS, [NOT] IN, ANY or ALL, or nil if it cannot be.
func (o *optimizer) semiJoin(input plan.Node, condition expr.Expr) plan.Node {
	negated := false
	if args := plan.CallOf(condition, expr.Not); args != nil {
		condition, negated = args[0], true
	}
	if s, ok := condition.(*expr.Subquery); ok && s.Kind == expr.ExistsSubquery && o.uses[s] == 1 {
		inner, conditions, ok := detach(existsBody(o.simplified(s)), outerColumns(s, input))
		if !ok || len(conditions) == 0 {
			return nil
		}
		return &plan.Join{Kind: semiKind(negated), Left: input, Right: inner, Conditions: conditions}
	}
	q, ok := o.quantified(condition, input)
	if !ok || o.uses[q.subquery] > 1 {
		return nil
	}
	if !negated && !q.all {
		return &plan.Join{Kind: plan.Semi, Left: input, Right: q.inner, Conditions: append(q.conditions, q.test)}
	}
	if q.all {
		q.test = o.fold(expr.NewNot(q.test))
	}
	switch {
	case negated && q.all:
		return &plan.Join{Kind: plan.Semi, Left: input, Right: q.inner, Conditions: append(q.conditions, q.test)}
	case q.neverNull:
	case len(q.conditions) > 0:
		// A row goes if any comparison is true or NULL.
		q.test = &expr.Call{Name: expr.Coalesce, Args: []expr.Expr{q.test, &expr.Const{Value: vector.BoolValue(true)}}, Result: q.test.Type()}
	default:
		if join, ok := o.joins.NotIn(input, q.inner, q.test); ok {
			return join
		}
		return nil
	}
	return &plan.Join{Kind: plan.Anti, Left: input, Right: q.inner, Conditions: append(q.conditions, q.test)}
}

func semiKind(negated bool) plan.JoinKind {
	if negated {
		return plan.Anti
	}
	return plan.Semi
}

// quantified is x operator ANY (subquery), or ALL, taken apart.
type quantified struct {
	subquery *expr.Subquery
	all      bool
	// The subquery's rows are those of inner that meet conditions, and test compares x with one of them.
	inner      plan.Node
	conditions []expr.Expr
	test       expr.Expr
	neverNull  bool
}

func (o *optimizer) quantified(condition expr.Expr, input plan.Node) (q quantified, ok bool) {
	call, ok := condition.(*expr.Call)
	if !ok {
		return q, false
	}
	symbol, all, ok := expr.Quantifier(call.Name)
	if !ok || plan.Mirrored[symbol] == "" || !plan.Movable(call.Args[0]) {
		return q, false
	}
	x, array := call.Args[0], call.Args[1]
	if cast := plan.CallOf(array, expr.Cast); cast != nil {
		array = cast[0]
	}
	if q.subquery, ok = array.(*expr.Subquery); !ok || q.subquery.Kind != expr.ArraySubquery {
		return q, false
	}
	project := o.simplified(q.subquery)
	item, err := expr.Coerce(project.Output[0].Expr, call.Args[1].Type().OID.Element().Type(), expr.Explicit)
	if err != nil || !plan.Movable(item) {
		return q, false
	}
	if q.inner, q.conditions, ok = detach(project.Input, outerColumns(q.subquery, input)); !ok {
		return q, false
	}
	// Without a key, a join would test every pair, and the subquery's array is no worse.
	if keyed := symbol == "=" && !all || symbol == "<>" && all; !keyed && len(q.conditions) == 0 {
		return q, false
	}
	q.all, q.neverNull = all, cardinality.NeverNull(input, x) && cardinality.NeverNull(q.inner, item)
	q.test, err = expr.Operator(symbol, x, plan.Uncast(item))
	return q, err == nil
}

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
		(*optimizer).unwrapExact, (*optimizer).pinColumns, (*optimizer).foldConstants,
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
