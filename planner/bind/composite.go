package bind

import (
	"cmp"
	"fmt"
	"math"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// array binds ARRAY[...]. A cast around it gives the type of its elements; otherwise that is zero.
func (b *binder) array(n *pg.A_ArrayExpr, element vector.Type, s *scope) expr.Expr {
	items := b.exprs(n.Elements, s)
	for i, item := range items {
		if item.Type().OID.Element() != 0 {
			unsupported(n.Location, "an array of more than one dimension")
		}
		if element.OID != 0 {
			items[i] = b.checked(n.Location, item)(expr.Coerce(item, element, expr.Explicit))
		}
	}
	if len(items) > 0 {
		return b.checked(location(n.Elements[len(items)-1]), items...)(expr.NewArray(items...))
	}
	if element.OID == 0 {
		check(n.Location, pgerr.New(pgerr.IndeterminateDatatype, "cannot determine type of empty array").
			WithHint("Explicitly cast to the desired type, for example ARRAY[]::integer[]."))
	}
	return constant(vector.ListValue(arrayOf(element.OID, n.Location)))
}

// recordField describes a field of a record. The type record says nothing of them, so the binder keeps track.
type recordField struct {
	name string
	t    vector.Type
}

func valuesOf(fields []field) []expr.Expr {
	values := make([]expr.Expr, len(fields))
	for i, f := range fields {
		values[i] = f.value
	}
	return values
}

func (b *binder) rowFields(n *pg.RowExpr, s *scope) (fields []field) {
	for _, arg := range n.Args {
		if expanded, ok := b.expandStar(arg, s); ok {
			fields = append(fields, expanded...)
		} else {
			fields = append(fields, field{value: b.expr(arg, s)})
		}
	}
	if len(fields) > MaxColumns {
		fail(n.Location, pgerr.TooManyColumns, "ROW expressions can have at most %d entries", MaxColumns)
	}
	for i := range fields {
		fields[i].name = fmt.Sprintf("f%d", i+1)
	}
	return fields
}

func (b *binder) row(values []expr.Expr) expr.Expr {
	typed := make([]expr.Expr, len(values))
	for i, v := range values {
		typed[i] = b.typed(v)
	}
	return expr.NewRow(typed...)
}

// record makes a row whose fields can be selected by name.
func (b *binder) record(fields []field) expr.Expr {
	row := b.row(valuesOf(fields))
	described := make([]recordField, len(fields))
	for i, f := range fields {
		described[i] = recordField{f.name, b.typed(f.value).Type()}
	}
	b.records[row] = described
	return row
}

// namedRecord is a record that carries its fields' names, for to_json and its kin.
func (b *binder) namedRecord(fields []field) expr.Expr {
	row := b.record(fields)
	named := expr.NameFields(row, result{fields: fields}.names())
	b.records[named] = b.records[row]
	return named
}

// rowValues returns the values that e makes a row of, if it does.
func rowValues(e expr.Expr) ([]expr.Expr, bool) {
	if args := plan.CallOf(e, expr.Named); args != nil {
		e = args[0]
	}
	if call, ok := e.(*expr.Call); ok && call.Name == expr.Row {
		return call.Args, true
	}
	return nil, false
}

// fieldsOf returns the fields of a record, for .name and .*.
func (b *binder) fieldsOf(record expr.Expr, notation string, at int32) []field {
	if oid := record.Type().OID; oid != vector.Record {
		fail(at, pgerr.WrongObjectType, "column notation .%s applied to type %s, which is not a composite type",
			notation, oid)
	}
	values, isRow := rowValues(record)
	fields := make([]field, len(b.records[record]))
	for i, f := range b.records[record] {
		if fields[i].name = f.name; isRow {
			fields[i].value = values[i]
		} else {
			fields[i].value = expr.NewField(record, i, f.t)
		}
	}
	return fields
}

// expandStar returns the fields that node stands for, if it is *, table.* or (record).*.
func (b *binder) expandStar(node *pg.Node, s *scope) ([]field, bool) {
	if names, star := refNames(node.GetColumnRef()); star {
		return b.star(names, s, node.GetColumnRef().Location), true
	}
	steps := node.GetAIndirection().GetIndirection()
	if len(steps) == 0 || steps[len(steps)-1].GetAStar() == nil {
		return nil, false
	}
	record := b.indirection(node.GetAIndirection().Arg, steps[:len(steps)-1], s)
	fields := b.fieldsOf(record, "*", location(node))
	if len(fields) == 0 {
		fail(location(node), pgerr.WrongObjectType, "record type has not been registered")
	}
	return fields, true
}

// indirection binds subscripts and field selections.
func (b *binder) indirection(arg *pg.Node, steps []*pg.Node, s *scope) expr.Expr {
	e, at := b.expr(arg, s), location(arg)
	for i, step := range steps {
		switch name := step.GetString_().GetSval(); {
		case step.GetAIndices() != nil && e.Type().OID == vector.JSONB:
			e = b.jsonSubscript(e, step.GetAIndices(), s, at)
		case step.GetAIndices() != nil && i > 0 && steps[i-1].GetAIndices() != nil:
			unsupported(at, "an array of more than one dimension")
		case step.GetAIndices() != nil:
			e = b.subscript(e, step.GetAIndices(), s, at)
		case step.GetAStar() != nil:
			unsupported(at, `row expansion via "*" in this place`)
		default:
			f, ok := findField(b.fieldsOf(e, name, at), name, at)
			if !ok {
				fail(at, pgerr.UndefinedColumn, `could not identify column "%s" in record data type`, name)
			}
			e = f.value
		}
	}
	return e
}

func (b *binder) subscript(array expr.Expr, n *pg.A_Indices, s *scope, at int32) expr.Expr {
	index := func(node *pg.Node, omitted int) expr.Expr {
		if node == nil {
			return integer(omitted)
		}
		e := b.expr(node, s)
		cast, err := expr.Coerce(e, vector.Int4.Type(), expr.Assignment)
		if err != nil && !isUntyped(e) {
			fail(location(node), pgerr.DatatypeMismatch, "array subscript must have type integer")
		}
		return b.checked(at, e)(cast, err)
	}
	if oid := array.Type().OID; oid == vector.Name && !n.IsSlice {
		return b.letterOfName(array, index(n.Uidx, 0))
	} else if oid.Element() == 0 {
		fail(at, pgerr.DatatypeMismatch, "cannot subscript type %s because it does not support subscripting", oid)
	}
	if n.IsSlice {
		return b.function(at, expr.Slice, array, index(n.Lidx, math.MinInt32), index(n.Uidx, math.MaxInt32))
	}
	return b.function(at, expr.Subscript, array, index(n.Uidx, 0))
}

// letterOfName binds name[i], which counts from 0 in a buffer of 64 bytes.
func (b *binder) letterOfName(name, i expr.Expr) expr.Expr {
	const nameBytes = 64
	inside := expr.NewAnd(b.operator(nowhere, ">=", i, integer(0)), b.operator(nowhere, "<", i, integer(nameBytes)))
	text := b.function(nowhere, "substr", name, b.operator(nowhere, "+", i, integer(1)), integer(1))
	letter := b.checked(nowhere)(expr.Coerce(text, vector.Char.Type(), expr.Explicit))
	return b.checked(nowhere)(expr.NewCase(inside, letter, null(letter.Type())))
}

func (b *binder) jsonSubscript(document expr.Expr, n *pg.A_Indices, s *scope, at int32) expr.Expr {
	if n.IsSlice {
		fail(location(cmp.Or(n.Uidx, n.Lidx)), pgerr.DatatypeMismatch, "jsonb subscript does not support slices")
	}
	step := b.typed(b.expr(n.Uidx, s))
	for _, oid := range []vector.OID{vector.Int4, vector.Text} {
		if expr.CanCoerce(step.Type().OID, oid, expr.Implicit) {
			return b.function(at, expr.Subscript, document, b.convert(at, step, oid.Type()))
		}
	}
	check(location(n.Uidx), pgerr.New(pgerr.DatatypeMismatch, "subscript type %s is not supported", step.Type().OID).
		WithHint("jsonb subscript must be coercible to either integer or text."))
	return nil
}
