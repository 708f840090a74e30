package expr

import (
	"fmt"
	"strings"

	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// String writes e as EXPLAIN shows it.
func String(e Expr) string {
	switch e := e.(type) {
	case *Column:
		return e.Name
	case *Const:
		return constString(e.Value)
	case *Param:
		return fmt.Sprintf("$%d", e.Number)
	case *Subquery:
		return [...]string{"(subquery)", "EXISTS (subquery)", "ARRAY(subquery)"}[e.Kind]
	default:
		return callString(e.(*Call))
	}
}

func constString(x vector.Value) string {
	switch oid := x.Type.OID; {
	case x.Null:
		return "NULL"
	case oid == vector.Bool:
		return fmt.Sprint(x.Int != 0)
	case category(oid) == 'N':
		return value.Format(new(value.Context), x)
	default:
		return "'" + strings.ReplaceAll(value.Format(new(value.Context), x), "'", "''") + "'"
	}
}

func callString(c *Call) string {
	args := make([]string, len(c.Args))
	for i, arg := range c.Args {
		args[i] = String(arg)
	}
	_, _, quantified := Quantifier(c.Name)
	switch name := c.Name; {
	case name == Cast || name == assign:
		return args[0] + "::" + c.Result.OID.String()
	case name == Named:
		return args[0]
	case name == IsNull:
		return "(" + args[0] + " IS NULL)"
	case name == Same:
		return "(" + args[0] + " IS NOT DISTINCT FROM " + args[1] + ")"
	case name == Case:
		text := "CASE"
		for ; len(args) > 1; args = args[2:] {
			text += " WHEN " + args[0] + " THEN " + args[1]
		}
		return text + " ELSE " + args[0] + " END"
	case name == Array:
		return "ARRAY[" + strings.Join(args, ", ") + "]"
	case name == Subscript || name == Slice:
		return args[0] + "[" + strings.Join(args[1:], ":") + "]"
	case quantified:
		return "(" + args[0] + " " + name + " (" + args[1] + "))"
	case name == Not || (isOperator(name) && len(args) == 1):
		return "(" + name + " " + args[0] + ")"
	case name == And || name == Or || isOperator(name):
		return "(" + strings.Join(args, " "+name+" ") + ")"
	default:
		return name + "(" + strings.Join(args, ", ") + ")"
	}
}
