package optimize

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// conjuncts splits conditions at their ANDs, takes what all its arms share out of each OR, and drops what is always true.
func conjuncts(conditions ...expr.Expr) (all []expr.Expr) {
	for _, condition := range conditions {
		for _, c := range expr.Conjuncts(condition) {
			if constant, ok := c.(*expr.Const); !ok || neverHolds(constant) {
				all = append(all, factor(c)...)
			}
		}
	}
	return all
}

func neverHolds(condition expr.Expr) bool {
	c, ok := condition.(*expr.Const)
	return ok && (c.Value.Null || c.Value.Int == 0)
}

// factor turns (a AND b) OR (a AND c) into a and b OR c.
func factor(condition expr.Expr) []expr.Expr {
	if plan.CallOf(condition, expr.Or) == nil || expr.IsVolatile(condition) {
		return []expr.Expr{condition}
	}
	arms := expr.Disjuncts(condition)
	common := expr.Conjuncts(arms[0])
	for _, arm := range arms[1:] {
		parts := expr.Conjuncts(arm)
		common = slices.DeleteFunc(common, func(c expr.Expr) bool { return !containsEqual(parts, c) || mayRaise(c) })
	}
	if len(common) == 0 {
		return []expr.Expr{condition}
	}
	for i, arm := range arms {
		rest := slices.DeleteFunc(expr.Conjuncts(arm), func(c expr.Expr) bool { return containsEqual(common, c) })
		if len(rest) == 0 {
			return common
		}
		arms[i] = expr.NewAnd(rest...)
	}
	return append(common, expr.NewOr(arms...))
}

func containsEqual(exprs []expr.Expr, e expr.Expr) bool {
	return slices.ContainsFunc(exprs, func(other expr.Expr) bool { return expr.Equal(e, other) })
}

// mayRaise reports whether e has a part, such as a division, that people guard with other conditions. Sums and
// products can only overflow, which nobody guards against.
func mayRaise(e expr.Expr) bool {
	call, ok := e.(*expr.Call)
	if !ok || !expr.CanFail(call) {
		return false
	}
	if slices.ContainsFunc(call.Args, mayRaise) {
		return true
	}
	if call.Name == "+" || call.Name == "-" || call.Name == "*" {
		return false
	}
	// Only the call itself is in question now, so its arguments stand in as plain columns.
	alone := &expr.Call{Name: call.Name, Args: slices.Clone(call.Args), Result: call.Result}
	for i, arg := range alone.Args {
		if _, isConst := arg.(*expr.Const); !isConst {
			alone.Args[i] = &expr.Column{Result: arg.Type()}
		}
	}
	return expr.CanFail(alone)
}

// isHarmless reports whether a condition may be tested more often, and on other rows, than it was written to be.
func isHarmless(e expr.Expr) bool { return plan.Movable(e) && !mayRaise(e) }

// equalIsIdentical is false for a type whose equal values an expression can tell apart, as it can 1.0 from 1.00.
func equalIsIdentical(t vector.Type) bool {
	if t.OID == vector.Numeric {
		_, _, fixedScale := t.PrecisionScale()
		return fixedScale
	}
	return t.OID.Info().Form == vector.Ints || t.OID == vector.Text || t.OID == vector.Varchar || t.OID == vector.UUID
}

func partition(exprs []expr.Expr, test func(expr.Expr) bool) (pass, fail []expr.Expr) {
	for _, e := range exprs {
		if test(e) {
			pass = append(pass, e)
		} else {
			fail = append(fail, e)
		}
	}
	return pass, fail
}
