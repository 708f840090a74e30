package plan

import (
	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// Filtered returns n under a Filter, or n itself if there are no conditions.
func Filtered(n Node, conditions []expr.Expr) Node {
	if len(conditions) == 0 {
		return n
	}
	return &Filter{Input: n, Conditions: conditions}
}

// Movable reports whether a condition may be tested elsewhere in the plan. A volatile one must run as often as it was
// written to, and a correlated subquery is too dear to run before the joins have dropped what they can.
func Movable(condition expr.Expr) bool {
	return !expr.IsVolatile(condition) && !expr.Contains(condition, func(e expr.Expr) bool {
		s, ok := e.(*expr.Subquery)
		return ok && len(s.Outer) > 0
	})
}

// CallOf returns e's arguments if it is a call of that name, and nil otherwise.
func CallOf(e expr.Expr, name string) []expr.Expr {
	if call, ok := e.(*expr.Call); ok && call.Name == name {
		return call.Args
	}
	return nil
}

// Mirrored gives, for each comparison, the one that holds with its operands exchanged.
var Mirrored = map[string]string{"=": "=", "<>": "<>", "<": ">", "<=": ">=", ">": "<", ">=": "<=", expr.Same: expr.Same}

// Comparison is a condition of the form Left Operator Right.
type Comparison struct {
	Left, Right expr.Expr
	Operator    string
}

// AsComparison takes a comparison apart, and drops casts that change neither side's values or their order.
func AsComparison(e expr.Expr) (Comparison, bool) {
	call, ok := e.(*expr.Call)
	if !ok || len(call.Args) != 2 || Mirrored[call.Name] == "" {
		return Comparison{}, false
	}
	return Comparison{Uncast(call.Args[0]), Uncast(call.Args[1]), call.Name}, true
}

// Mirror returns the same comparison with its operands exchanged.
func (c Comparison) Mirror() Comparison { return Comparison{c.Right, c.Left, Mirrored[c.Operator]} }

// Uncast returns e without a cast from varchar to text, or to a wider integer.
func Uncast(e expr.Expr) expr.Expr {
	args := CallOf(e, expr.Cast)
	if args == nil {
		return e
	}
	from, to := args[0].Type().OID, e.Type().OID
	if from == vector.Varchar && to == vector.Text ||
		from.IsInteger() && to.IsInteger() && from.Info().Size <= to.Info().Size {
		return args[0]
	}
	return e
}

// Joinable reports whether two types may be the sides of a JoinKey.
func Joinable(a, b vector.Type) bool {
	if a.OID == vector.Record || a.OID.Element() != 0 {
		return false
	}
	return a.OID == b.OID || a.OID.IsInteger() && b.OID.IsInteger() || isText(a.OID) && isText(b.OID)
}

func isText(o vector.OID) bool { return o == vector.Text || o == vector.Varchar || o == vector.Name }

// Count returns count(*) of the rows that pass a filter, which may be nil.
func Count(column *expr.Column, filter expr.Expr) AggregateCall {
	return AggregateCall{Column: column, Function: aggregate.CountFunction, Filter: filter}
}
