package bind

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// condition binds an expression that a clause or keyword needs to be boolean.
func (b *binder) condition(node *pg.Node, keyword string, s *scope) expr.Expr {
	e := b.expr(node, s)
	if e.Type().OID == vector.Bool {
		return e
	}
	return b.argument(location(node), keyword, e, boolType)
}

// conditions binds a WHERE or ON, which may be missing, as the list of what must hold.
func (b *binder) conditions(node *pg.Node, keyword string, s *scope) []expr.Expr {
	if node == nil {
		return nil
	}
	return expr.Conjuncts(b.test(node, keyword, s))
}

// test binds a condition whose NULL counts as false, which lets a row's IN and NOT IN become joins.
func (b *binder) test(node *pg.Node, keyword string, s *scope) expr.Expr {
	logic := node.GetBoolExpr()
	switch {
	case isRowInQuery(node):
		return b.rowExists(node.GetSubLink(), s, false)
	case logic == nil:
	case logic.Boolop != pg.BoolExprType_NOT_EXPR:
		return b.logical(logic, s, b.test)
	case isRowInQuery(logic.Args[0]):
		return expr.NewNot(b.rowExists(logic.Args[0].GetSubLink(), s, true))
	}
	return b.condition(node, keyword, s)
}

func isRowInQuery(node *pg.Node) bool {
	link := node.GetSubLink()
	return link.GetSubLinkType() == pg.SubLinkType_ANY_SUBLINK && link.Testexpr.GetRowExpr() != nil
}

func (b *binder) logical(n *pg.BoolExpr, s *scope, operand func(*pg.Node, string, *scope) expr.Expr) expr.Expr {
	keyword := strings.TrimSuffix(n.Boolop.String(), "_EXPR")
	args := make([]expr.Expr, len(n.Args))
	for i, arg := range n.Args {
		args[i] = operand(arg, keyword, s)
	}
	switch n.Boolop {
	case pg.BoolExprType_AND_EXPR:
		return expr.NewAnd(args...)
	case pg.BoolExprType_OR_EXPR:
		return expr.NewOr(args...)
	}
	return expr.NewNot(args[0])
}

// nullTest binds IS [NOT] NULL, which holds for a row when it holds for every field.
func (b *binder) nullTest(n *pg.NullTest, s *scope) expr.Expr {
	e := b.expr(n.Arg, s)
	values, isRow := rowValues(e)
	if !isRow && b.records[e] != nil {
		values = valuesOf(b.fieldsOf(e, "*", n.Location))
	} else if !isRow {
		values = []expr.Expr{e}
	}
	tests := make([]expr.Expr, len(values))
	for i, v := range values {
		if _, isParameter := v.(*expr.Param); !isParameter {
			v = b.typed(v)
		}
		if tests[i] = expr.NewIsNull(v); n.Nulltesttype == pg.NullTestType_IS_NOT_NULL {
			tests[i] = expr.NewNot(tests[i])
		}
	}
	return expr.NewAnd(tests...)
}

func (b *binder) booleanTest(n *pg.BooleanTest, s *scope) expr.Expr {
	keyword := strings.ReplaceAll(n.Booltesttype.String(), "_", " ")
	e := b.condition(n.Arg, keyword, s)
	test := expr.NewIsNull(e)
	if !strings.HasSuffix(keyword, "UNKNOWN") {
		test = b.operator(n.Location, expr.Same, e, boolean(strings.HasSuffix(keyword, "TRUE")))
	}
	if strings.HasPrefix(keyword, "IS NOT") {
		return expr.NewNot(test)
	}
	return test
}
