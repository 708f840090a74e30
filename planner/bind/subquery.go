package bind

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

func (b *binder) subquery(link *pg.SubLink, s *scope) expr.Expr {
	switch link.SubLinkType {
	case pg.SubLinkType_EXISTS_SUBLINK:
		return b.subplan(expr.ExistsSubquery, link, s, func(r result) plan.Node { return r.node })
	case pg.SubLinkType_EXPR_SUBLINK:
		return b.subplan(expr.ScalarSubquery, link, s, b.oneColumn(link))
	case pg.SubLinkType_ARRAY_SUBLINK:
		return b.subplan(expr.ArraySubquery, link, s, b.oneColumn(link))
	}
	symbol, all, left := comparison(link), link.SubLinkType == pg.SubLinkType_ALL_SUBLINK, b.operand(link.Testexpr, s)
	if left.isRow {
		// The subquery yields the outcome of each comparison, which keeps the rules for NULL.
		outcomes := b.subplan(expr.ArraySubquery, link, s, b.comparing(symbol, left.values, link))
		return b.quantified(link.Location, "=", all, boolean(true), outcomes)
	}
	array := b.subplan(expr.ArraySubquery, link, s, func(r result) plan.Node {
		requireColumns(r, 1, link)
		return b.comparableTo(left.values[0], symbol, r, link.Location)
	})
	return b.quantified(link.Location, symbol, all, left.values[0], array)
}

// comparableTo casts a subquery's column as the operator would, so that no cast stands between the two.
func (b *binder) comparableTo(left expr.Expr, symbol string, r result, at int32) plan.Node {
	column := r.fields[0].value
	test, ok := b.checked(at, left)(expr.Operator(symbol, left, column)).(*expr.Call)
	if !ok || test.Name != symbol || test.Args[1].Type().OID == column.Type().OID {
		return r.node
	}
	return &plan.Project{Input: r.node, Output: []plan.Computed{b.compute(r.fields[0].name, test.Args[1])}}
}

// subplan binds a subquery. shape makes the plan to run from its result.
func (b *binder) subplan(kind expr.SubqueryKind, link *pg.SubLink, s *scope, shape func(result) plan.Node) expr.Expr {
	if s.block == nil {
		fail(link.Location, pgerr.FeatureNotSupported, "cannot use subquery in %s", s.clause)
	}
	var node plan.Node
	outer := b.capturing(func() {
		b.behindBarrier("a subquery", true, func() { node = shape(b.query(selectOf(link.Subselect), s, withoutReport)) })
	})
	subquery := &expr.Subquery{Kind: kind, Plan: node, Outer: outer, Result: boolType}
	switch kind {
	case expr.ScalarSubquery:
		subquery.Result = node.Columns()[0].Result
	case expr.ArraySubquery:
		element := node.Columns()[0].Result
		subquery.Result = vector.Type{OID: arrayOf(element.OID, link.Location), Mod: element.Mod}
	}
	return subquery
}

func comparison(link *pg.SubLink) string {
	if link.OperName == nil {
		return "="
	}
	return lastName(link.OperName)
}

func (b *binder) oneColumn(link *pg.SubLink) func(result) plan.Node {
	return func(r result) plan.Node {
		if len(r.fields) != 1 {
			fail(link.Location, pgerr.SyntaxError, "subquery must return only one column")
		}
		if name := r.fields[0].name; name != r.node.Columns()[0].Name {
			// The name passes to the subquery as a whole.
			return &plan.Project{Input: r.node, Output: []plan.Computed{b.compute(name, r.fields[0].value)}}
		}
		return r.node
	}
}

func requireColumns(r result, n int, link *pg.SubLink) {
	if len(r.fields) > n {
		fail(link.Location, pgerr.SyntaxError, "subquery has too many columns")
	} else if len(r.fields) < n {
		fail(link.Location, pgerr.SyntaxError, "subquery has too few columns")
	}
}

// rowTest compares a row of the outer query with each row of a subquery, inside the subquery.
func (b *binder) rowTest(symbol string, row []expr.Expr, r result, link *pg.SubLink) expr.Expr {
	requireColumns(r, len(row), link)
	for _, e := range row {
		b.capture(e)
	}
	return b.compareRows(link.Location, symbol, row, valuesOf(r.fields))
}

func (b *binder) comparing(symbol string, row []expr.Expr, link *pg.SubLink) func(result) plan.Node {
	return func(r result) plan.Node {
		return &plan.Project{Input: r.node, Output: []plan.Computed{b.compute(unnamed, b.rowTest(symbol, row, r, link))}}
	}
}

// compareRowToQuery binds (a, b) = (SELECT ...).
func (b *binder) compareRowToQuery(symbol string, row []expr.Expr, link *pg.SubLink, s *scope) expr.Expr {
	return b.subplan(expr.ScalarSubquery, link, s, b.comparing(symbol, row, link))
}

// rowExists binds (a, b) IN (SELECT ...) as an EXISTS, which can become a join. A comparison that is NULL counts as
// nullMatches says.
func (b *binder) rowExists(link *pg.SubLink, s *scope, nullMatches bool) expr.Expr {
	row := b.operand(link.Testexpr, s).values
	return b.subplan(expr.ExistsSubquery, link, s, func(r result) plan.Node {
		tests := expr.Conjuncts(b.rowTest(comparison(link), row, r, link))
		for i, test := range tests {
			if nullMatches {
				tests[i] = b.coalesce(test, boolean(true))
			}
		}
		return plan.Filtered(r.node, tests)
	})
}
