package optimize

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/planner/plan"
)

// pushIntoJoin places the conditions from above a join, and the join's own.
func (o *optimizer) pushIntoJoin(n *plan.Join, above []expr.Expr) plan.Node {
	if n.Kind == plan.Right {
		n.Kind, n.Left, n.Right = plan.Left, n.Right, n.Left
	}
	tighten(n, above)
	left, right := plan.SetOf(n.Left.Columns()), plan.SetOf(n.Right.Columns())
	onlyLeft := func(e expr.Expr) bool { return !right.UsedBy(e) }
	onlyRight := func(e expr.Expr) bool { return !left.UsedBy(e) }
	own, fixed := partition(conjuncts(n.Conditions...), plan.Movable)
	var toLeft, toRight []expr.Expr
	switch {
	case n.Kind == plan.Full:
	case len(n.Lateral) > 0:
		toLeft, above = partition(above, onlyLeft)
	case n.Kind == plan.Inner:
		own = slices.Concat(hoist(n.Left), hoist(n.Right), own, above)
		own, above, fixed = append(own, implied(own, own)...), fixed, nil
		toLeft, own = partition(own, onlyLeft)
		toRight, own = partition(own, onlyRight)
		toLeft, toRight = appendNew(toLeft, restrict(own, left, right)), appendNew(toRight, restrict(own, right, left))
	default:
		toLeft, above = partition(above, onlyLeft)
		toLeft = appendNew(toLeft, restrict(above, left, right))
		toRight, own = partition(own, onlyRight)
		toRight = appendNew(toRight, restrict(own, right, left))
		derived, _ := partition(implied(slices.Concat(toLeft, own), own), onlyRight)
		toRight = appendNew(toRight, derived)
		if n.Kind == plan.Semi {
			derived, own = partition(own, onlyLeft)
			toLeft = append(toLeft, derived...)
		}
	}
	n.Left, n.Right, n.Conditions = o.push(n.Left, toLeft), o.push(n.Right, toRight), append(own, fixed...)
	return plan.Filtered(n, above)
}

// tighten stops an outer join from padding rows that the conditions above it would drop.
func tighten(n *plan.Join, above []expr.Expr) {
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
		return expr.IsStrict(e) && slices.ContainsFunc(e.Args, func(arg expr.Expr) bool { return followsNulls(arg, columns) })
	default:
		return false
	}
}

// hoist takes the movable conditions out of a tree of inner joins, so that they are all placed together.
func hoist(n plan.Node) []expr.Expr {
	switch n := n.(type) {
	case *plan.Filter:
		var movable []expr.Expr
		movable, n.Conditions = partition(conjuncts(n.Conditions...), plan.Movable)
		return append(hoist(n.Input), movable...)
	case *plan.Join:
		if n.Kind == plan.Inner && len(n.Lateral) == 0 {
			var movable []expr.Expr
			movable, n.Conditions = partition(conjuncts(n.Conditions...), plan.Movable)
			return slices.Concat(hoist(n.Left), hoist(n.Right), movable)
		}
	}
	return nil
}

// implied returns what follows from the conditions through the equalities: from a = b and a < 5, b < 5.
func implied(conditions, equalities []expr.Expr) []expr.Expr {
	var pairs [][2]*expr.Column
	for _, e := range equalities {
		c, _ := plan.AsComparison(e)
		a, aIsColumn := c.Left.(*expr.Column)
		b, bIsColumn := c.Right.(*expr.Column)
		if aIsColumn && bIsColumn && c.Operator == "=" && plan.Joinable(a.Result, b.Result) {
			pairs = append(pairs, [2]*expr.Column{a, b}, [2]*expr.Column{b, a})
		}
	}
	known, _ := partition(conditions, comparesWithConstant)
	given := len(known)
	for i := 0; i < len(known); i++ {
		call := known[i].(*expr.Call)
		for _, pair := range pairs {
			if expr.Equal(call.Args[0], pair[0]) && (call.Name != "= ANY" || pair[0].Result.OID == pair[1].Result.OID) {
				known = appendNew(known, []expr.Expr{&expr.Call{Name: call.Name, Args: []expr.Expr{pair[1], call.Args[1]}, Result: call.Result}})
			}
		}
	}
	return known[given:]
}

func comparesWithConstant(e expr.Expr) bool {
	call, ok := e.(*expr.Call)
	if !ok || plan.Mirrored[call.Name] == "" && call.Name != "= ANY" || call.Name == expr.Same {
		return false
	}
	_, isColumn := call.Args[0].(*expr.Column)
	_, isConst := call.Args[1].(*expr.Const)
	return isColumn && isConst
}

// restrict derives conditions on one side from ORs over both: (a1 AND b1) OR (a2 AND b2) needs a1 OR a2.
func restrict(conditions []expr.Expr, side, other *plan.ColumnSet) (derived []expr.Expr) {
	usable := func(e expr.Expr) bool { return side.UsedBy(e) && !other.UsedBy(e) && !expr.CanFail(e) }
next:
	for _, condition := range conditions {
		if plan.CallOf(condition, expr.Or) == nil {
			continue
		}
		arms := expr.Disjuncts(condition)
		for i, arm := range arms {
			parts, _ := partition(expr.Conjuncts(arm), usable)
			if len(parts) == 0 {
				continue next
			}
			arms[i] = expr.NewAnd(parts...)
		}
		derived = append(derived, factor(expr.NewOr(arms...))...)
	}
	return derived
}

func appendNew(conditions, more []expr.Expr) []expr.Expr {
	for _, e := range more {
		if !containsEqual(conditions, e) {
			conditions = append(conditions, e)
		}
	}
	return conditions
}
