package bind

import (
	"fmt"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

func (b *binder) expr(node *pg.Node, s *scope) expr.Expr {
	e := b.exprOfKind(node, s)
	if b.expressions++; b.expressions > maxExpressions || b.size(e) > maxExpressions {
		fail(nowhere, pgerr.StatementTooComplex, "statement expands to more than %d expressions", maxExpressions)
	}
	return e
}

// size counts the nodes that a walk of e would visit. BETWEEN and its like repeat an operand, so nesting them doubles it.
func (b *binder) size(e expr.Expr) int {
	call, ok := e.(*expr.Call)
	if !ok {
		return 1
	}
	if b.sizes[call] == 0 {
		size := 1
		for _, arg := range call.Args {
			size += b.size(arg)
		}
		b.sizes[call] = size
	}
	return b.sizes[call]
}

func (b *binder) exprOfKind(node *pg.Node, s *scope) expr.Expr {
	switch n := node.GetNode().(type) {
	case *pg.Node_ColumnRef:
		return b.columnRef(n.ColumnRef, s)
	case *pg.Node_AConst:
		return b.literal(n.AConst)
	case *pg.Node_ParamRef:
		return b.parameter(n.ParamRef)
	case *pg.Node_AExpr:
		return b.operation(n.AExpr, s)
	case *pg.Node_BoolExpr:
		return b.logical(n.BoolExpr, s, b.condition)
	case *pg.Node_FuncCall:
		return b.call(n.FuncCall, s)
	case *pg.Node_TypeCast:
		return b.cast(n.TypeCast, s)
	case *pg.Node_SubLink:
		return b.subquery(n.SubLink, s)
	case *pg.Node_CaseExpr:
		return b.caseExpr(n.CaseExpr, s.within("CASE"))
	case *pg.Node_CoalesceExpr:
		args := b.exprs(n.CoalesceExpr.Args, s.within("COALESCE"))
		return b.checked(location(n.CoalesceExpr.Args[len(args)-1]), args...)(expr.NewCoalesce(args...))
	case *pg.Node_MinMaxExpr:
		return b.function(n.MinMaxExpr.Location, minMaxName(n.MinMaxExpr), b.exprs(n.MinMaxExpr.Args, s)...)
	case *pg.Node_NullTest:
		return b.nullTest(n.NullTest, s)
	case *pg.Node_BooleanTest:
		return b.booleanTest(n.BooleanTest, s)
	case *pg.Node_AArrayExpr:
		return b.array(n.AArrayExpr, vector.Type{}, s)
	case *pg.Node_RowExpr:
		return b.record(b.rowFields(n.RowExpr, s))
	case *pg.Node_AIndirection:
		return b.indirection(n.AIndirection.Arg, n.AIndirection.Indirection, s)
	case *pg.Node_CollateClause:
		return b.collate(n.CollateClause, s)
	case *pg.Node_SqlvalueFunction:
		return b.keywordFunction(n.SqlvalueFunction)
	case *pg.Node_GroupingFunc:
		return b.grouping(n.GroupingFunc, s)
	case *pg.Node_SetToDefault:
		fail(n.SetToDefault.Location, pgerr.SyntaxError, "DEFAULT is not allowed in this context")
	case *pg.Node_NamedArgExpr:
		unsupported(n.NamedArgExpr.Location, "a named argument of this function")
	}
	unsupported(location(node), "an expression of kind %s", nodeKind(node))
	return nil
}

// nodeKind returns the grammar's name for a node, such as XmlExpr.
func nodeKind(node *pg.Node) string {
	_, kind, _ := strings.Cut(fmt.Sprintf("%T", node.GetNode()), "Node_")
	return kind
}

func (b *binder) exprs(nodes []*pg.Node, s *scope) []expr.Expr {
	list := make([]expr.Expr, len(nodes))
	for i, node := range nodes {
		list[i] = b.expr(node, s)
	}
	return list
}

func (b *binder) literal(c *pg.A_Const) expr.Expr {
	switch v := c.Val.(type) {
	case nil:
		return null(vector.Unknown.Type())
	case *pg.A_Const_Ival:
		return integer(int(v.Ival.Ival))
	case *pg.A_Const_Boolval:
		return boolean(v.Boolval.Boolval)
	case *pg.A_Const_Sval:
		literal := &expr.Const{Value: vector.BytesValue(vector.Unknown, v.Sval.Sval)}
		b.literals[literal] = c.Location
		return literal
	case *pg.A_Const_Fval:
		return number(v.Fval.Fval, c.Location)
	}
	unsupported(c.Location, "a bit string")
	return nil
}

// number reads a literal that has a point or is too long for the lexer's integers.
func number(text string, at int32) expr.Expr {
	text, base := strings.ReplaceAll(text, "_", ""), 10
	if strings.ContainsAny(text, "xXoObB") {
		base = 0
	}
	if n, err := strconv.ParseInt(text, base, 64); err == nil && n == int64(int32(n)) {
		return integer(int(n))
	} else if err == nil {
		return constant(vector.IntValue(vector.Int8, n))
	}
	v, err := value.Parse(&value.Context{}, vector.Numeric.Type(), text)
	check(at, err)
	return constant(v)
}

func (b *binder) cast(n *pg.TypeCast, s *scope) expr.Expr {
	to := typeName(n.TypeName)
	var e expr.Expr
	if array := n.Arg.GetAArrayExpr(); array != nil && to.OID.Element() != 0 {
		e = b.array(array, vector.Type{OID: to.OID.Element(), Mod: to.Mod}, s)
	} else {
		e = b.expr(n.Arg, s)
	}
	return b.checked(leftmost(n.Location, n.TypeName.Location), e)(expr.Coerce(e, to, expr.Explicit))
}

func (b *binder) caseExpr(n *pg.CaseExpr, s *scope) expr.Expr {
	var subject expr.Expr
	if n.Arg != nil {
		subject = b.typed(b.expr(n.Arg, s))
	}
	var args []expr.Expr
	for _, item := range n.Args {
		when := item.GetCaseWhen()
		if subject != nil {
			args = append(args, b.operator(when.Location, "=", subject, b.expr(when.Expr, s)))
		} else {
			args = append(args, b.test(when.Expr, "CASE/WHEN", s))
		}
		args = append(args, b.expr(when.Result, s))
	}
	otherwise := null(vector.Unknown.Type())
	if n.Defresult != nil {
		otherwise = b.expr(n.Defresult, s)
	}
	args = append(args, otherwise)
	return b.checked(location(n.Args[0].GetCaseWhen().Result), args...)(expr.NewCase(args...))
}

func minMaxName(n *pg.MinMaxExpr) string {
	if n.Op == pg.MinMaxOp_IS_GREATEST {
		return "greatest"
	}
	return "least"
}
