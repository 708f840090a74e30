package expr

import "slices"

// traitsOf describes a call apart from its arguments.
func traitsOf(c *Call) Trait {
	switch c.Name {
	case And, Or, IsNull, Same:
		return TakesNulls | Safe | cheap
	case Case, Coalesce, Array, Row:
		return TakesNulls | Safe
	}
	if symbol, _, ok := Quantifier(c.Name); ok {
		if isComparison(symbol) {
			return TakesNulls | Safe
		}
		return TakesNulls
	}
	d := definitionOf(c)
	if d == nil {
		return TakesNulls
	}
	if isSafeWithConstant(c) {
		return d.traits | Safe
	}
	return d.traits
}

// isSafeWithConstant finds the calls that can fail only through an argument that is a harmless constant here.
func isSafeWithConstant(c *Call) bool {
	if len(c.Args) != 2 {
		return false
	}
	right, ok := c.Args[1].(*Const)
	if !ok {
		return false
	}
	switch c.Name {
	case "~~", "!~~", "~~*", "!~~*":
		pattern := right.Value.Bytes
		return pattern == "" || pattern[len(pattern)-1] != '\\'
	case "/", "%":
		return c.Result.OID.IsInteger() && right.Value.Int > 0
	}
	return false
}

// IsVolatile reports whether e may differ between two evaluations on one row. It does not see into a subquery's plan.
func IsVolatile(e Expr) bool { return Contains(e, isVolatileCall) }

// isVolatileCall needs no overload resolution, because volatility goes with the name.
func isVolatileCall(e Expr) bool {
	call, ok := e.(*Call)
	if !ok {
		return false
	}
	overloads := definitions[call.Name]
	return len(overloads) > 0 && overloads[0].traits&Volatile != 0
}

// CanFail reports whether some row might make e raise an error.
func CanFail(e Expr) bool {
	return Contains(e, func(e Expr) bool {
		if call, ok := e.(*Call); ok {
			return traitsOf(call)&Safe == 0
		}
		return isSubquery(e)
	})
}

// IsStrict reports whether a call is NULL whenever one of its own arguments is.
func IsStrict(c *Call) bool { return traitsOf(c)&TakesNulls == 0 }

// HasSubquery reports whether e contains a *Subquery.
func HasSubquery(e Expr) bool { return Contains(e, isSubquery) }

func isSubquery(e Expr) bool {
	_, ok := e.(*Subquery)
	return ok
}

func isConst(e Expr) bool {
	_, ok := e.(*Const)
	return ok
}

func isNullConst(e Expr) bool {
	c, ok := e.(*Const)
	return ok && c.Value.Null
}

func allConst(exprs []Expr) bool {
	return !slices.ContainsFunc(exprs, func(e Expr) bool { return !isConst(e) })
}
