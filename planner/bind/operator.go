package bind

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

func (b *binder) operation(n *pg.A_Expr, s *scope) expr.Expr {
	symbol := lastName(n.Name)
	switch n.Kind {
	case pg.A_Expr_Kind_AEXPR_OP_ANY, pg.A_Expr_Kind_AEXPR_OP_ALL:
		return b.quantified(n.Location, symbol, n.Kind == pg.A_Expr_Kind_AEXPR_OP_ALL, b.expr(n.Lexpr, s),
			b.expr(n.Rexpr, s))
	case pg.A_Expr_Kind_AEXPR_DISTINCT:
		return expr.NewNot(b.same(n.Location, b.operand(n.Lexpr, s), b.operand(n.Rexpr, s)))
	case pg.A_Expr_Kind_AEXPR_NOT_DISTINCT:
		return b.same(n.Location, b.operand(n.Lexpr, s), b.operand(n.Rexpr, s))
	case pg.A_Expr_Kind_AEXPR_NULLIF:
		return b.function(n.Location, "nullif", b.expr(n.Lexpr, s), b.expr(n.Rexpr, s))
	case pg.A_Expr_Kind_AEXPR_IN:
		return b.inList(n, symbol, s)
	case pg.A_Expr_Kind_AEXPR_BETWEEN, pg.A_Expr_Kind_AEXPR_NOT_BETWEEN,
		pg.A_Expr_Kind_AEXPR_BETWEEN_SYM, pg.A_Expr_Kind_AEXPR_NOT_BETWEEN_SYM:
		return b.between(n, s)
	}
	if n.Lexpr == nil {
		return b.operator(n.Location, symbol, b.expr(n.Rexpr, s))
	}
	left := b.operand(n.Lexpr, s)
	if link := n.Rexpr.GetSubLink(); left.isRow && link.GetSubLinkType() == pg.SubLinkType_EXPR_SUBLINK {
		return b.compareRowToQuery(symbol, left.values, link, s)
	}
	return b.apply(n.Location, symbol, left, b.operand(n.Rexpr, s))
}

func (b *binder) quantified(at int32, symbol string, all bool, left, array expr.Expr) expr.Expr {
	return b.inCollation(b.checked(at, left, array)(expr.Quantified(symbol, all, left, array)), []expr.Expr{left, array})
}

// operand is one value, or the values of a row constructor, which are compared one by one.
type operand struct {
	values []expr.Expr
	isRow  bool
}

func (b *binder) operand(node *pg.Node, s *scope) operand {
	if row := node.GetRowExpr(); row != nil {
		return operand{valuesOf(b.rowFields(row, s)), true}
	}
	return operand{values: []expr.Expr{b.expr(node, s)}}
}

func (b *binder) whole(o operand) expr.Expr {
	if o.isRow {
		return b.row(o.values)
	}
	return o.values[0]
}

// apply applies a binary operator.
func (b *binder) apply(at int32, symbol string, left, right operand) expr.Expr {
	if left.isRow && right.isRow {
		return b.compareRows(at, symbol, left.values, right.values)
	}
	return b.operator(at, symbol, b.whole(left), b.whole(right))
}

func requireSameLength(at int32, left, right []expr.Expr) {
	if len(left) != len(right) {
		fail(at, pgerr.SyntaxError, "unequal number of entries in row expressions")
	}
}

func (b *binder) compareRows(at int32, symbol string, left, right []expr.Expr) expr.Expr {
	if requireSameLength(at, left, right); len(left) == 0 {
		fail(at, pgerr.FeatureNotSupported, "cannot compare rows of zero length")
	}
	tests := make([]expr.Expr, len(left))
	for i := range left {
		if tests[i] = b.operator(at, symbol, left[i], right[i]); tests[i].Type().OID != vector.Bool {
			fail(at, pgerr.DatatypeMismatch, "row comparison operator must yield type boolean, not type %s",
				tests[i].Type().OID)
		}
	}
	switch symbol {
	case "=":
		return expr.NewAnd(tests...)
	case "<>":
		return expr.NewOr(tests...)
	case "<", "<=", ">", ">=":
		// The first pair that is not equal decides.
		result := tests[len(tests)-1]
		for i := len(tests) - 2; i >= 0; i-- {
			tied := expr.NewAnd(b.operator(at, "=", left[i], right[i]), result)
			result = expr.NewOr(b.operator(at, symbol[:1], left[i], right[i]), tied)
		}
		return result
	}
	if len(tests) > 1 {
		fail(at, pgerr.FeatureNotSupported, "could not determine interpretation of row comparison operator %s", symbol)
	}
	return tests[0]
}

// same binds IS NOT DISTINCT FROM.
func (b *binder) same(at int32, left, right operand) expr.Expr {
	if !left.isRow || !right.isRow {
		return b.operator(at, expr.Same, b.whole(left), b.whole(right))
	}
	requireSameLength(at, left.values, right.values)
	tests := make([]expr.Expr, len(left.values))
	for i := range tests {
		tests[i] = b.operator(at, expr.Same, left.values[i], right.values[i])
	}
	return expr.NewAnd(tests...)
}

func (b *binder) between(n *pg.A_Expr, s *scope) expr.Expr {
	subject, limits := b.operand(n.Lexpr, s), n.Rexpr.GetList().Items
	low, high := b.operand(limits[0], s), b.operand(limits[1], s)
	within := func(low, high operand) expr.Expr {
		return expr.NewAnd(b.apply(n.Location, ">=", subject, low), b.apply(n.Location, "<=", subject, high))
	}
	outside := func(low, high operand) expr.Expr {
		return expr.NewOr(b.apply(n.Location, "<", subject, low), b.apply(n.Location, ">", subject, high))
	}
	switch n.Kind {
	case pg.A_Expr_Kind_AEXPR_BETWEEN:
		return within(low, high)
	case pg.A_Expr_Kind_AEXPR_NOT_BETWEEN:
		return outside(low, high)
	case pg.A_Expr_Kind_AEXPR_BETWEEN_SYM:
		return expr.NewOr(within(low, high), within(high, low))
	}
	return expr.NewAnd(outside(low, high), outside(high, low))
}

// inList binds IN, whose symbol is =, and NOT IN, whose symbol is <>. The items that read no column become one array.
func (b *binder) inList(n *pg.A_Expr, symbol string, s *scope) expr.Expr {
	left := b.operand(n.Lexpr, s)
	var items, others []operand
	var fixed []expr.Expr
	for _, node := range n.Rexpr.GetList().Items {
		item := b.operand(node, s)
		if items = append(items, item); left.isRow || item.isRow || expr.ColumnsUsed(item.values[0]) != nil {
			others = append(others, item)
		} else {
			fixed = append(fixed, item.values[0])
		}
	}
	var tests []expr.Expr
	if array := b.listArray(left, fixed, n.Location); array != nil {
		tests, items = append(tests, b.quantified(n.Location, symbol, symbol == "<>", left.values[0], array)), others
	}
	for _, item := range items {
		tests = append(tests, b.apply(n.Location, symbol, left, item))
	}
	if symbol == "<>" {
		return expr.NewAnd(tests...)
	}
	return expr.NewOr(tests...)
}

// listArray returns the items of an IN list as an array, or nil if there are too few or they have no common type.
func (b *binder) listArray(left operand, items []expr.Expr, at int32) expr.Expr {
	if len(items) < 2 {
		return nil
	}
	t, err := expr.CommonType("IN", append(left.values[:1:1], items...)...)
	if err != nil || t.OID.Info().Array == 0 || t.OID == vector.Record {
		return nil
	}
	for i, item := range items {
		items[i] = b.convert(at, item, t.OID.Type())
	}
	return b.checked(at)(expr.NewArray(items...))
}
