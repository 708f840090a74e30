package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

var hypotheticalSets = []string{"rank", "dense_rank", "percent_rank", "cume_dist"}

// hypothetical binds rank(x) WITHIN GROUP (ORDER BY k) and its kin, which give the place that a row would take in its
// group. That is a count of the rows before it, so they need no sorting, and can be estimated as counts are.
func (b *binder) hypothetical(n *pg.FuncCall, name string, s *scope) expr.Expr {
	captured, inner := b.captureCounts(), s.in(aggregateArguments, 0)
	before, tied, keys := b.placeOfRow(n, name, inner)
	var filter []expr.Expr
	if n.AggFilter != nil {
		filter = append(filter, b.condition(n.AggFilter, "FILTER", inner.in("FILTER", 0)))
	}
	count := func(condition expr.Expr, distinct ...expr.Expr) expr.Expr {
		call := plan.Count(b.ids.New(name, bigintType), expr.NewAnd(append(filter, condition)...))
		call.Args, call.Distinct = distinct, distinct != nil
		column := b.collect(call, s, n.Location, captured)
		captured = b.captureCounts()
		return column
	}
	next := func(e expr.Expr) expr.Expr { return b.operator(nowhere, "+", e, integer(1)) }
	share := func(part, whole expr.Expr) expr.Expr {
		return b.operator(nowhere, "/", b.convert(nowhere, part, vector.Float8.Type()), whole)
	}
	// Every call reads the keys, so that all belong to one query.
	all := expr.NewOr(boolean(true), before)
	switch name {
	case "rank":
		return next(count(before))
	case "dense_rank":
		return next(count(before, b.row(keys)))
	case "percent_rank":
		return share(count(before), b.function(nowhere, "greatest", count(all), integer(1)))
	}
	return share(next(count(expr.NewOr(before, tied))), next(count(all)))
}

// placeOfRow returns the conditions under which a row sorts before the hypothetical one, and ties with it.
func (b *binder) placeOfRow(n *pg.FuncCall, name string, s *scope) (before, tied expr.Expr, keys []expr.Expr) {
	given := b.exprs(n.Args, s)
	var order []plan.Ordering
	for _, item := range n.AggOrder {
		order = append(order, b.ordering(item.GetSortBy(), b.expr(item.GetSortBy().Node, s)))
		keys = append(keys, order[len(keys)].Expr)
	}
	if len(given) != len(keys) {
		noSuchFunction(n.Location, name, append(given, keys...))
	}
	before, tied = boolean(false), boolean(true)
	for i, o := range slices.Backward(order) {
		if s.block != nil && readsAny(given[i], s.block.owns) {
			fail(n.Location, pgerr.FeatureNotSupported, "a hypothetical row that depends on a column is not supported")
		}
		t := commonType(location(n.Args[i]), "WITHIN GROUP", o.Expr, given[i])
		key, row, symbol := b.convert(n.Location, o.Expr, t), b.convert(n.Location, given[i], t), "<"
		if o.Descending {
			symbol = ">"
		}
		first, second := key, row
		if !o.NullsFirst {
			first, second = row, key
		}
		byNull := expr.NewAnd(expr.NewIsNull(first), expr.NewNot(expr.NewIsNull(second)))
		same := b.operator(n.Location, expr.Same, key, row)
		before = expr.NewOr(b.coalesce(b.operator(n.Location, symbol, key, row), byNull), expr.NewAnd(same, before))
		tied = expr.NewAnd(same, tied)
	}
	return before, tied, keys
}
