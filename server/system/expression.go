package system

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/bind"
	"oagsrv/sql"
)

// printer writes a default or a CHECK as PostgreSQL would, for tools that compare the text. The catalog keeps these
// as they were written, and PostgreSQL keeps them typed, so it shows each literal's type and each parenthesis:
//
//	price > 0 AND kind IN ('a', 'b')
//	((price > (0)::numeric) AND (kind = ANY (ARRAY['a'::text, 'b'::text])))
//
// Only comparisons tell a literal its type here. What the printer does not know stays as it was written.
type printer struct {
	columns []catalog.Column
	// pretty leaves out the parentheses that are plainly not needed.
	pretty bool
}

// printed is an expression without its outer parentheses. Its type is zero if it is not known.
type printed struct {
	text      string
	t         vector.OID
	looseness int
}

// How loosely an expression holds together.
const (
	atom = iota
	operation
	conjunction
	disjunction
	unknownForm
)

func (p printer) print(text string, wanted vector.Type) string {
	node, err := sql.ParseExpression(text)
	if err != nil {
		return text
	}
	// A default's number is shown bare, whatever the column's type.
	if node.GetAConst().GetSval() == nil {
		wanted = vector.Type{}
	}
	return p.within(p.node(node, wanted.OID), unknownForm)
}

// within writes x where anything looser than limit needs parentheses.
func (p printer) within(x printed, limit int) string {
	if x.looseness > limit || x.looseness > atom && !p.pretty {
		return "(" + x.text + ")"
	}
	return x.text
}

func (p printer) cast(x printed, to vector.Type) printed {
	if p.pretty && x.looseness == atom {
		return printed{text: x.text + "::" + castName(to), t: to.OID}
	}
	return printed{text: "(" + x.text + ")::" + castName(to), t: to.OID}
}

func (p printer) node(node *pg.Node, wanted vector.OID) printed {
	switch n := node.Node.(type) {
	case *pg.Node_AConst:
		return p.constant(node, wanted)
	case *pg.Node_ColumnRef:
		name := asWritten(node)
		column := find(p.columns, func(c catalog.Column) bool { return expr.QuoteIdentifier(c.Name) == name })
		return printed{text: name, t: column.Type.OID}
	case *pg.Node_TypeCast:
		to, err := bind.TypeName(n.TypeCast.TypeName)
		if literal := n.TypeCast.Arg.GetAConst(); err == nil && (literal.GetSval() != nil || literal.GetIsnull()) {
			return printed{text: asWritten(n.TypeCast.Arg) + "::" + castName(to), t: to.OID}
		} else if array := n.TypeCast.Arg.GetAArrayExpr(); err == nil && array != nil && array.Elements == nil {
			return printed{text: "ARRAY[]::" + castName(to), t: to.OID}
		} else if err == nil {
			return p.cast(p.node(n.TypeCast.Arg, 0), to)
		}
	case *pg.Node_BoolExpr:
		return p.logic(n.BoolExpr)
	case *pg.Node_NullTest:
		test := " IS NOT NULL"
		if n.NullTest.Nulltesttype == pg.NullTestType_IS_NULL {
			test = " IS NULL"
		}
		return printed{p.within(p.node(n.NullTest.Arg, 0), atom) + test, vector.Bool, operation}
	case *pg.Node_AExpr:
		if x, ok := p.operator(n.AExpr); ok {
			return x
		}
	case *pg.Node_SqlvalueFunction:
		return printed{text: strings.ToUpper(asWritten(node))}
	case *pg.Node_FuncCall:
		// The standard's forms include AT TIME ZONE, which is an operator.
		if n.FuncCall.Funcformat != pg.CoercionForm_COERCE_SQL_SYNTAX {
			return printed{text: asWritten(node)}
		}
	case *pg.Node_AArrayExpr:
		return p.array(n.AArrayExpr.Elements, 0)
	case *pg.Node_CoalesceExpr, *pg.Node_CaseExpr:
		return printed{text: asWritten(node)}
	}
	return printed{text: asWritten(node), looseness: unknownForm}
}

func asWritten(node *pg.Node) string {
	text, _ := sql.ExpressionText(node) // It was parsed from such a text.
	return text
}

func (p printer) constant(node *pg.Node, wanted vector.OID) printed {
	literal, x := node.GetAConst(), printed{text: asWritten(node)}
	switch {
	case literal.GetSval() != nil && wanted != 0:
		return printed{text: x.text + "::" + castName(wanted.Type()), t: wanted}
	case literal.GetIval() != nil:
		x.t = vector.Int4
	case literal.GetFval() != nil:
		x.t = vector.Numeric
		if _, err := strconv.ParseInt(x.text, 10, 64); err == nil {
			x.t = vector.Int8
		}
	default:
		return x
	}
	if strings.HasPrefix(x.text, "-") {
		x.text = "'" + x.text + "'::" + x.t.String()
	}
	if wanted == vector.Float4 || wanted == vector.Float8 {
		return p.cast(x, vector.Float8.Type())
	} else if wanted == vector.Numeric && x.t != wanted {
		return p.cast(x, wanted.Type())
	}
	return x
}

func (p printer) logic(n *pg.BoolExpr) printed {
	if n.Boolop == pg.BoolExprType_NOT_EXPR {
		return printed{"NOT " + p.within(p.node(n.Args[0], 0), operation), vector.Bool, conjunction}
	}
	word, looseness := " AND ", conjunction
	if n.Boolop == pg.BoolExprType_OR_EXPR {
		word, looseness = " OR ", disjunction
	}
	parts := make([]string, len(n.Args))
	for i, argument := range n.Args {
		parts[i] = p.within(p.node(argument, 0), looseness)
	}
	return printed{strings.Join(parts, word), vector.Bool, looseness}
}

var comparisons = []string{"=", "<>", "<", "<=", ">", ">=", "~", "~*", "!~", "!~*", "~~", "~~*", "!~~", "!~~*"}

func (p printer) operator(n *pg.A_Expr) (x printed, ok bool) {
	if n.Lexpr == nil || len(n.Name) != 1 {
		return x, false
	}
	name, left := sql.Names(n.Name)[0], p.node(n.Lexpr, 0)
	if left.t == vector.Varchar {
		left = p.cast(left, vector.Text.Type())
	}
	wanted := left.t
	if strings.Contains(name, "~") && wanted != vector.Text {
		wanted = 0
	}
	binary := func(name string, right *pg.Node) printed {
		if !slices.Contains(comparisons, name) {
			wanted = 0
		}
		text := p.within(left, atom) + " " + name + " " + p.within(p.node(right, wanted), atom)
		return printed{text: text, looseness: operation}
	}
	items := n.Rexpr.GetList().GetItems()
	switch n.Kind {
	case pg.A_Expr_Kind_AEXPR_OP, pg.A_Expr_Kind_AEXPR_LIKE, pg.A_Expr_Kind_AEXPR_ILIKE:
		return binary(name, n.Rexpr), true
	case pg.A_Expr_Kind_AEXPR_OP_ANY, pg.A_Expr_Kind_AEXPR_OP_ALL:
		return p.quantified(left, name, n.Kind == pg.A_Expr_Kind_AEXPR_OP_ANY, p.node(n.Rexpr, 0)), true
	case pg.A_Expr_Kind_AEXPR_BETWEEN:
		low, high := p.within(binary(">=", items[0]), operation), p.within(binary("<=", items[1]), operation)
		return printed{low + " AND " + high, vector.Bool, conjunction}, true
	case pg.A_Expr_Kind_AEXPR_IN:
		// IN compares a real with reals, and = with doubles.
		return p.quantified(left, name, name == "=", p.array(items, wanted)), wanted != 0 && wanted != vector.Float4
	}
	return x, false
}

func (p printer) quantified(left printed, operator string, isAny bool, array printed) printed {
	quantifier := map[bool]string{true: " ANY (", false: " ALL ("}[isAny]
	text := p.within(left, atom) + " " + operator + quantifier + p.within(array, unknownForm) + ")"
	return printed{text, vector.Bool, operation}
}

func (p printer) array(items []*pg.Node, wanted vector.OID) printed {
	parts := make([]string, len(items))
	for i, item := range items {
		parts[i] = p.within(p.node(item, wanted), unknownForm)
	}
	return printed{text: "ARRAY[" + strings.Join(parts, ", ") + "]"}
}
