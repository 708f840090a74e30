package plan

import (
	"reflect"

	"oagsrv/internal/expr"
	"oagsrv/source"
)

// Clone returns a copy of a plan and its subqueries that can be rewritten apart from it. Shared results stay shared.
// If rename is set, it gives the ID that replaces each column's.
func Clone(n Node, rename func(*expr.Column) expr.ColumnID) Node {
	c := cloner{rename, map[any]reflect.Value{}}
	return c.copy(reflect.ValueOf(n)).Interface().(Node)
}

// cloner works by reflection, so that it cannot miss a field that a node gains.
type cloner struct {
	rename func(*expr.Column) expr.ColumnID
	// copies keeps what appears twice, such as a subquery, the same in both places.
	copies map[any]reflect.Value
}

var planPackage = reflect.TypeFor[Query]().PkgPath()

// isPart reports whether values of a struct type belong to one plan. Tables, sources and functions do not.
func isPart(t reflect.Type) bool {
	switch t {
	case reflect.TypeFor[SharedResult](), reflect.TypeFor[WorkingTable]():
		return false
	case reflect.TypeFor[expr.Column](), reflect.TypeFor[expr.Call](), reflect.TypeFor[expr.Subquery](),
		reflect.TypeFor[source.Selection](), reflect.TypeFor[source.Column]():
		return true
	}
	return t.PkgPath() == planPackage
}

func (c cloner) copy(v reflect.Value) reflect.Value {
	switch kind := v.Kind(); {
	case kind == reflect.Interface && !v.IsNil():
		return c.copy(v.Elem())
	case kind == reflect.Pointer && !v.IsNil() && isPart(v.Type().Elem()):
		return c.copyPointer(v)
	case kind == reflect.Slice && !v.IsNil():
		copied := reflect.MakeSlice(v.Type(), v.Len(), v.Len())
		for i := range v.Len() {
			copied.Index(i).Set(c.copy(v.Index(i)))
		}
		return copied
	case kind == reflect.Struct && isPart(v.Type()):
		copied := reflect.New(v.Type()).Elem()
		copied.Set(v)
		for i := range v.NumField() {
			if field := copied.Field(i); field.CanSet() {
				field.Set(c.copy(field))
			}
		}
		return copied
	}
	return v
}

func (c cloner) copyPointer(v reflect.Value) reflect.Value {
	column, isColumn := v.Interface().(*expr.Column)
	if isColumn && c.rename == nil {
		return v
	}
	if isColumn {
		return reflect.ValueOf(&expr.Column{ID: c.rename(column), Result: column.Result, Name: column.Name})
	}
	copied, ok := c.copies[v.Interface()]
	if !ok {
		copied = reflect.New(v.Type().Elem())
		c.copies[v.Interface()] = copied
		copied.Elem().Set(c.copy(v.Elem()))
	}
	return copied
}
