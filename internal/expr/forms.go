package expr

import (
	"slices"
	"strings"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// More forms that are not functions in SQL. Function builds the last two.
const (
	Array     = "ARRAY"     // the elements
	Row       = "ROW"       // the fields
	Field     = "FIELD"     // a record, and a constant position from 0
	Named     = "NAMED"     // a record, and a constant that names its fields
	Subscript = "SUBSCRIPT" // an array and an index, or a jsonb and a step
	Slice     = "SLICE"     // an array and two indexes, of which the int4 extremes stand for omitted ones
)

var boolType = vector.Bool.Type()

// Boolean converts e, the argument of a construct such as WHERE, to boolean.
func Boolean(construct string, e Expr) (Expr, error) {
	if from := e.Type().OID; !CanCoerce(from, vector.Bool, Assignment) {
		return nil, pgerr.New(pgerr.DatatypeMismatch, "argument of %s must be type boolean, not type %s", construct, from)
	}
	return Coerce(e, boolType, Assignment)
}

// NewAnd joins any number of boolean expressions. None gives true.
func NewAnd(conditions ...Expr) Expr { return connect(And, conditions) }

// NewOr joins any number of boolean expressions. None gives false.
func NewOr(conditions ...Expr) Expr { return connect(Or, conditions) }

func connect(connective string, conditions []Expr) Expr {
	var args []Expr
	for _, c := range conditions {
		args = append(args, operands(connective, c)...)
	}
	switch len(args) {
	case 0:
		return &Const{Value: vector.BoolValue(connective == And)}
	case 1:
		return args[0]
	default:
		return &Call{connective, args, boolType}
	}
}

// NewNot negates a boolean expression.
func NewNot(e Expr) Expr { return &Call{Not, []Expr{e}, boolType} }

// NewIsNull tests the value itself: a record of NULLs is not NULL.
func NewIsNull(e Expr) Expr { return &Call{IsNull, []Expr{e}, boolType} }

// NewCase builds CASE from condition, result, ..., and the ELSE result if there is one.
func NewCase(args ...Expr) (Expr, error) {
	args = slices.Clone(args)
	if len(args)%2 == 0 {
		args = append(args, &Const{Value: vector.NullValue(vector.Unknown.Type())})
	}
	// The ELSE comes first in choosing the type.
	last := len(args) - 1
	results := []Expr{args[last]}
	for i := 1; i < last; i += 2 {
		results = append(results, args[i])
	}
	results, t, err := unify("CASE", results)
	if err != nil {
		return nil, err
	}
	args[last] = results[0]
	for i := 0; i < last; i += 2 {
		if args[i], err = Boolean("CASE/WHEN", args[i]); err != nil {
			return nil, err
		}
		args[i+1] = results[1+i/2]
	}
	return &Call{Case, args, t}, nil
}

// NewCoalesce builds COALESCE.
func NewCoalesce(args ...Expr) (Expr, error) {
	args, t, err := unify("COALESCE", args)
	if err != nil {
		return nil, err
	}
	return &Call{Coalesce, args, t}, nil
}

// NewArray builds ARRAY[...].
func NewArray(elements ...Expr) (Expr, error) {
	if len(elements) == 0 {
		return nil, pgerr.New(pgerr.IndeterminateDatatype, "cannot determine type of empty array").
			WithHint("Explicitly cast to the desired type, for example ARRAY[]::integer[].")
	}
	elements, t, err := unify("ARRAY", elements)
	if err != nil {
		return nil, err
	}
	if t.OID, err = ArrayOf(t.OID); err != nil {
		return nil, err
	}
	return &Call{Array, elements, t}, nil
}

// NewRow builds ROW(...).
func NewRow(fields ...Expr) Expr { return &Call{Row, fields, vector.Record.Type()} }

// NameFields gives a record's fields the names that to_json and its kin will use. Without it they are f1, f2 and so on.
func NameFields(record Expr, names []string) Expr {
	header := vector.BytesValue(vector.Bytea, string(vector.AppendFieldNames(nil, names)))
	return &Call{Named, []Expr{record, &Const{Value: header}}, vector.Record.Type()}
}

// NewField reads a record's field, counted from 0, whose type the caller knows.
func NewField(record Expr, position int, t vector.Type) Expr {
	return &Call{Field, []Expr{record, &Const{Value: vector.IntValue(vector.Int4, int64(position))}}, t}
}

func unify(construct string, exprs []Expr) ([]Expr, vector.Type, error) {
	t, err := CommonType(construct, exprs...)
	unified := make([]Expr, len(exprs))
	for i := 0; i < len(exprs) && err == nil; i++ {
		unified[i], err = Coerce(exprs[i], t, Implicit)
	}
	return unified, t, err
}

// Quantified builds left symbol ANY (array), or ALL.
func Quantified(symbol string, all bool, left, array Expr) (Expr, error) {
	if symbol == "!=" {
		symbol = "<>"
	}
	element := array.Type().OID
	if element != vector.Unknown {
		if element = element.Element(); element == 0 {
			return nil, pgerr.New(pgerr.WrongObjectType, "op ANY/ALL (array) requires array on right side")
		}
	}
	e, err := Function(symbol, left, &Const{Value: vector.NullValue(element.Type())})
	if err != nil {
		return nil, err
	}
	test, ok := e.(*Call)
	if !ok || test.Result.OID != vector.Bool {
		return nil, pgerr.New(pgerr.WrongObjectType, "op ANY/ALL (array) requires operator to yield boolean")
	}
	arrayType, err := ArrayOf(test.Args[1].Type().OID)
	if err != nil {
		return nil, err
	}
	if array, err = Coerce(array, arrayType.Type(), Implicit); err != nil {
		return nil, err
	}
	name := symbol + " ANY"
	if all {
		name = symbol + " ALL"
	}
	return &Call{name, []Expr{test.Args[0], array}, boolType}, nil
}

// Quantifier takes apart the name of a call that Quantified built.
func Quantifier(name string) (symbol string, all, ok bool) {
	symbol, word, _ := strings.Cut(name, " ")
	return symbol, word == "ALL", word == "ALL" || word == "ANY"
}
