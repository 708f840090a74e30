package optimize

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// pushIntoJoin places the conditions from above a join, and the join's own.
func (o *optimizer) pushIntoJoin(n *plan.Join, above []expr.Expr) plan.Node {
	tighten(n, above)
	left, right := plan.SetOf(n.Left.Columns()), plan.SetOf(n.Right.Columns())
	onlyLeft := func(e expr.Expr) bool { return !right.UsedBy(e) }
	onlyRight := func(e expr.Expr) bool { return !left.UsedBy(e) }
	own, fixed := partition(conjuncts(n.Conditions...), plan.Movable)
	var toLeft, toRight []expr.Expr
	switch {
	case n.Kind == plan.Full:
		toLeft, toRight = onMergedKeys(above, own, left, right), onMergedKeys(above, own, right, left)
	case len(n.Lateral) > 0:
		toLeft, above = partition(above, onlyLeft)
	case n.Kind == plan.Inner:
		own = slices.Concat(hoist(n.Left), hoist(n.Right), own, above)
		own, above, fixed = append(own, implied(n, own, own)...), fixed, nil
		toLeft, own = partition(own, onlyLeft)
		toRight, own = partition(own, onlyRight)
		toLeft, toRight = appendNew(toLeft, restrict(own, left, right)), appendNew(toRight, restrict(own, right, left))
	default:
		toLeft, above = partition(above, onlyLeft)
		toLeft = appendNew(toLeft, restrict(above, left, right))
		toRight, own = partition(own, onlyRight)
		toRight = appendNew(toRight, restrict(own, right, left))
		derived, _ := partition(implied(n, slices.Concat(toLeft, own), own), onlyRight)
		toRight = appendNew(toRight, derived)
		if n.Kind == plan.Semi {
			derived, own = partition(own, onlyLeft)
			toLeft = append(toLeft, derived...)
		}
	}
	n.Left, n.Right, n.Conditions = o.push(n.Left, toLeft), o.push(n.Right, toRight), append(own, fixed...)
	return plan.Filtered(n, above)
}

// onMergedKeys derives conditions on one side of a full join from those on coalesce(a, b), where a = b joins the two.
// That is what USING makes of a key, and in every row it is the key of whichever side is there.
func onMergedKeys(conditions, equalities []expr.Expr, side, other *plan.ColumnSet) (derived []expr.Expr) {
	keyOf := func(e expr.Expr) expr.Expr {
		keys := plan.CallOf(e, expr.Coalesce)
		if len(keys) != 2 || keys[0].Type() != keys[1].Type() || !equalIsIdentical(keys[0].Type()) {
			return nil
		}
		own, isColumn := keys[0].(*expr.Column)
		partner, bothColumns := keys[1].(*expr.Column)
		if !isColumn || !bothColumns {
			return nil
		} else if !side.Has(own) {
			own, partner = partner, own
		}
		joined := containsEqual(equalities, compare("=", own, partner)) ||
			containsEqual(equalities, compare("=", partner, own))
		if !joined || !side.Has(own) || !other.Has(partner) {
			return nil
		}
		return own
	}
	usesMore := func(e expr.Expr) (more bool) {
		expr.Walk(e, func(e expr.Expr) bool {
			_, isColumn := e.(*expr.Column)
			more = more || isColumn
			return keyOf(e) == nil
		})
		return more
	}
	for _, condition := range conditions {
		if isHarmless(condition) && !usesMore(condition) {
			derived = append(derived, expr.Rewrite(condition, keyOf))
		}
	}
	return derived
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

// implied returns what follows from conditions on one of n's columns through the equalities: from a = b and a < 5,
// b < 5.
func implied(n *plan.Join, conditions, equalities []expr.Expr) []expr.Expr {
	own := plan.SetOf(slices.Concat(n.Left.Columns(), n.Right.Columns()))
	var pairs [][2]*expr.Column
	for _, e := range equalities {
		c, _ := plan.AsComparison(e)
		a, aIsColumn := c.Left.(*expr.Column)
		b, bIsColumn := c.Right.(*expr.Column)
		if aIsColumn && bIsColumn && c.Operator == "=" && plan.Joinable(a.Result, b.Result) {
			pairs = append(pairs, [2]*expr.Column{a, b}, [2]*expr.Column{b, a})
		}
	}
	known, _ := partition(conditions, func(e expr.Expr) bool {
		outer := func(c *expr.Column) bool { return !own.Has(c) }
		return isHarmless(e) && len(slices.DeleteFunc(expr.ColumnsUsed(e), outer)) == 1
	})
	given := len(known)
	for i := 0; i < len(known); i++ {
		for _, pair := range pairs {
			if own.Has(pair[0]) && own.Has(pair[1]) && expr.PlaceOf(expr.ColumnsUsed(known[i]), pair[0]) >= 0 {
				known = appendNew(known, substituted(known[i], pair[0], pair[1]))
			}
		}
	}
	return known[given:]
}

// substituted returns a condition with one column in place of another that equals it, or nothing if it could then
// have another outcome.
func substituted(condition expr.Expr, from, to *expr.Column) []expr.Expr {
	call, _ := condition.(*expr.Call)
	if comparesWithConstant(condition) && (call.Name != "= ANY" || from.Result.OID == to.Result.OID) {
		return []expr.Expr{compare(call.Name, to, call.Args[1])}
	}
	if !equalIsIdentical(from.Result) || from.Result.OID == vector.Numeric && from.Result != to.Result {
		return nil
	}
	replaced := expr.Rewrite(condition, func(e expr.Expr) expr.Expr {
		if !expr.Equal(plan.Uncast(e), from) {
			return nil
		}
		if cast, err := expr.Coerce(to, e.Type().OID.Type(), expr.Implicit); err == nil && plan.Uncast(cast) == to {
			return cast
		}
		return nil
	})
	if expr.PlaceOf(expr.ColumnsUsed(replaced), from) >= 0 {
		return nil
	}
	return []expr.Expr{replaced}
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
