package aggregate

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/jsontext"
	"oagsrv/internal/vector"
)

func init() {
	for prefix, result := range map[string]vector.OID{"json": vector.JSON, "jsonb": vector.JSONB} {
		Register(Function{
			Name: prefix + "_agg", SeesOrder: true, Overloads: []Overload{of(AnyElement, result)},
			Arguments: arrayElement, Recipe: enclosed("[", "]"),
		})
		Register(Function{
			Name: prefix + "_object_agg", SeesOrder: true,
			Overloads: []Overload{{[]vector.OID{AnyElement, AnyElement}, result}},
			Arguments: objectMember, Recipe: enclosed("{ ", " }"),
		})
	}
}

func text(s string) expr.Expr { return &expr.Const{Value: vector.BytesValue(vector.Text, s)} }

// jsonText calls a function that returns json, and returns its text.
func jsonText(name string, args ...expr.Expr) (expr.Expr, error) {
	json, err := expr.Function(name, args...)
	if err != nil {
		return nil, err
	}
	return expr.Coerce(json, vector.Text.Type(), expr.Explicit)
}

// arrayElement returns a value's text and its delimiter. PostgreSQL starts a new line for each array or record.
func arrayElement(args []expr.Expr, _ vector.Type) ([]expr.Expr, error) {
	element, err := jsonText("to_json", args[0])
	if err != nil {
		return nil, err
	}
	delimiter := text(", ")
	if oid := args[0].Type().OID; oid == vector.Record || oid.Element() != 0 {
		if delimiter, err = expr.NewCase(expr.NewIsNull(element), delimiter, text(", \n ")); err != nil {
			return nil, err
		}
	}
	element, err = expr.NewCoalesce(element, text("null"))
	return []expr.Expr{element, delimiter}, err
}

// objectMember returns the text of an object of one member, without its braces, and its delimiter.
func objectMember(args []expr.Expr, _ vector.Type) ([]expr.Expr, error) {
	member, err := jsonText("json_build_object", args...)
	for _, side := range []string{"left", "right"} {
		if err == nil {
			member, err = expr.Function(side, member, &expr.Const{Value: vector.IntValue(vector.Int4, -1)})
		}
	}
	return []expr.Expr{member, text(", ")}, err
}

func enclosed(opening, closing string) func([]expr.Expr, vector.Type) (Recipe, error) {
	return func(args []expr.Expr, result vector.Type) (Recipe, error) {
		return EachGroup(concatOf(args), func(c *concat, dst *vector.Vector, group int32, _ int64) (err error) {
			j := c.groups[group]
			json := slices.Concat([]byte(opening), j.text[j.firstDelimiter:], []byte(closing))
			if result.OID == vector.JSONB {
				json, err = new(jsontext.Parser).Normalize(nil, json)
			}
			dst.AppendBytes(json)
			return err
		}), nil
	}
}
