package bind

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/sql"
)

// location returns the offset at which an expression starts. A node's own is that of its operator.
func location(node *pg.Node) int32 {
	var first *pg.Node
	switch n := node.GetNode().(type) {
	case nil:
		return nowhere
	case *pg.Node_AExpr:
		first = n.AExpr.Lexpr
	case *pg.Node_BoolExpr:
		first = n.BoolExpr.Args[0]
	case *pg.Node_TypeCast:
		return leftmost(n.TypeCast.Location, leftmost(n.TypeCast.TypeName.Location, location(n.TypeCast.Arg)))
	case *pg.Node_NullTest:
		first = n.NullTest.Arg
	case *pg.Node_BooleanTest:
		first = n.BooleanTest.Arg
	case *pg.Node_CollateClause:
		first = n.CollateClause.Arg
	case *pg.Node_SubLink:
		first = n.SubLink.Testexpr
	case *pg.Node_AIndirection:
		return location(n.AIndirection.Arg)
	}
	message := node.ProtoReflect()
	inner := message.Get(message.WhichOneof(message.Descriptor().Oneofs().Get(0))).Message().Interface()
	if located, ok := inner.(interface{ GetLocation() int32 }); ok {
		return leftmost(located.GetLocation(), location(first))
	}
	return nowhere
}

func leftmost(a, b int32) int32 {
	if a < 0 || b < 0 {
		return max(a, b)
	}
	return min(a, b)
}

const unnamed = "?column?"

// columnName returns the name of a result column that has no alias. A weak name gives way to that of a cast.
func columnName(node *pg.Node) (name string, strong bool) {
	switch n := node.GetNode().(type) {
	case *pg.Node_ColumnRef:
		if names, _ := refNames(n.ColumnRef); len(names) > 0 {
			return names[len(names)-1], true
		}
	case *pg.Node_AIndirection:
		for i := len(n.AIndirection.Indirection) - 1; i >= 0; i-- {
			if name := n.AIndirection.Indirection[i].GetString_(); name != nil {
				return name.Sval, true
			}
		}
		return columnName(n.AIndirection.Arg)
	case *pg.Node_FuncCall:
		return lastName(n.FuncCall.Funcname), true
	case *pg.Node_AExpr:
		if n.AExpr.Kind == pg.A_Expr_Kind_AEXPR_NULLIF {
			return "nullif", true
		}
	case *pg.Node_TypeCast:
		if name, strong := columnName(n.TypeCast.Arg); strong {
			return name, true
		}
		return lastName(n.TypeCast.TypeName.Names), false
	case *pg.Node_CollateClause:
		return columnName(n.CollateClause.Arg)
	case *pg.Node_CaseExpr:
		if name, strong := columnName(n.CaseExpr.Defresult); strong {
			return name, true
		}
		return "case", false
	case *pg.Node_SubLink:
		return subqueryName(n.SubLink)
	case *pg.Node_GroupingFunc:
		return "grouping", true
	case *pg.Node_AArrayExpr:
		return "array", true
	case *pg.Node_RowExpr:
		return "row", true
	case *pg.Node_CoalesceExpr:
		return "coalesce", true
	case *pg.Node_MinMaxExpr:
		return minMaxName(n.MinMaxExpr), true
	case *pg.Node_SqlvalueFunction:
		return keywordFunctions[n.SqlvalueFunction.Op].keyword, true
	}
	return unnamed, false
}

func subqueryName(link *pg.SubLink) (string, bool) {
	switch link.SubLinkType {
	case pg.SubLinkType_EXISTS_SUBLINK:
		return "exists", true
	case pg.SubLinkType_ARRAY_SUBLINK:
		return "array", true
	case pg.SubLinkType_EXPR_SUBLINK:
		query := link.Subselect.GetSelectStmt()
		for query.GetLarg() != nil {
			query = query.Larg
		}
		if len(query.GetTargetList()) == 0 {
			return "column1", true
		}
		return targetName(query.TargetList[0].GetResTarget()), true
	}
	return unnamed, false
}

func targetName(target *pg.ResTarget) string {
	if target.Name != "" {
		return target.Name
	}
	name, _ := columnName(target.Val)
	return name
}

func lastName(names []*pg.Node) string {
	_, name := splitName(sql.Names(names))
	return name
}
