package optimize

import (
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/plan"
)

// semiJoin returns input joined so as to test [NOT] EXISTS, [NOT] IN, ANY or ALL, or nil if it cannot be.
func (o *optimizer) semiJoin(input plan.Node, condition expr.Expr) plan.Node {
	if usesOnlyOuter(condition, input) {
		return nil
	}
	negated := false
	if args := plan.CallOf(condition, expr.Not); args != nil {
		condition, negated = args[0], true
	}
	if s, ok := condition.(*expr.Subquery); ok && s.Kind == expr.ExistsSubquery && o.uses[s] == 1 {
		inner, conditions, ok := detach(existsBody(o.simplified(s)), outerColumns(s, input))
		if !ok || len(conditions) == 0 {
			return nil
		}
		for i, condition := range conditions {
			conditions[i] = withoutNullCase(condition, &plan.Join{Left: input, Right: inner})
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
		q.test = coalesce(q.test, &expr.Const{Value: vector.BoolValue(true)})
	default:
		if join, ok := o.joins.NotIn(input, q.inner, q.test); ok {
			return join
		}
		return nil
	}
	return &plan.Join{Kind: plan.Anti, Left: input, Right: q.inner, Conditions: append(q.conditions, q.test)}
}

// withoutNullCase turns coalesce(a = b, ...) into a = b, which can be a join's key, if n has no NULL in either.
func withoutNullCase(condition expr.Expr, n plan.Node) expr.Expr {
	if args := plan.CallOf(condition, expr.Coalesce); args != nil {
		c, ok := plan.AsComparison(args[0])
		if ok && cardinality.NeverNull(n, c.Left) && cardinality.NeverNull(n, c.Right) {
			return args[0]
		}
	}
	return condition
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
	// The subquery's rows are those of inner that meet conditions, and test compares x with the item of one.
	inner      plan.Node
	conditions []expr.Expr
	item, test expr.Expr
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
	q.item, q.all, q.neverNull = item, all, cardinality.NeverNull(input, x) && cardinality.NeverNull(q.inner, item)
	q.test, err = expr.Operator(symbol, x, plan.Uncast(item))
	return q, err == nil
}
