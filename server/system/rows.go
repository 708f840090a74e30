package system

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// layout is a relation's columns.
type layout struct {
	names    []string
	types    []vector.Type
	defaults []vector.Value
}

// parseLayout reads a list of columns. The lists are written in the source, so a mistake is a panic.
func parseLayout(columns string) *layout {
	l := &layout{}
	for column := range strings.SplitSeq(columns, ",") {
		name, rest, _ := strings.Cut(strings.TrimSpace(column), " ")
		typeName, text, hasDefault := strings.Cut(rest, "=")
		element, isArray := strings.CutSuffix(typeName, "[]")
		info := vector.Types[slices.IndexFunc(vector.Types, func(t vector.TypeInfo) bool { return t.Name == element })]
		t := info.OID.Type()
		if isArray {
			t = info.Array.Type()
		}
		fallback := vector.NullValue(t)
		if hasDefault {
			var err error
			if fallback, err = value.Parse(nil, t, text); err != nil {
				panic(err)
			}
		}
		l.names, l.types, l.defaults = append(l.names, name), append(l.types, t), append(l.defaults, fallback)
	}
	return l
}

// Rows collects the rows of a relation.
type Rows struct {
	layout *layout
	batch  *vector.Batch
}

// Add appends a row. A value is nil, a bool, string, integer, float64, time.Time (zero for NULL) or time.Duration, or
// a slice of strings or of uint32. Columns after the last value get their defaults.
func (r *Rows) Add(values ...any) {
	row := slices.Clone(r.layout.defaults)
	for i, x := range values {
		row[i] = toValue(r.layout.types[i], x)
	}
	r.batch.AppendValues(row...)
}

// named is a row given by column name.
type named map[string]any

func (r *Rows) addNamed(values named) {
	row := slices.Clone(r.layout.defaults)
	for name, x := range values {
		i := slices.Index(r.layout.names, name)
		row[i] = toValue(r.layout.types[i], x)
	}
	r.batch.AppendValues(row...)
}

func toValue(t vector.Type, x any) vector.Value {
	switch x := x.(type) {
	case nil:
		return vector.NullValue(t)
	case bool:
		return vector.BoolValue(x)
	case string:
		return vector.BytesValue(t.OID, x)
	case int:
		return vector.IntValue(t.OID, int64(x))
	case int32:
		return vector.IntValue(t.OID, int64(x))
	case int64:
		return vector.IntValue(t.OID, x)
	case uint32:
		return vector.IntValue(t.OID, int64(x))
	case vector.OID:
		return vector.IntValue(t.OID, int64(x))
	case float64:
		return vector.Value{Type: t, Float: x}
	case time.Time:
		if x.IsZero() {
			return vector.NullValue(t)
		}
		return vector.IntValue(t.OID, value.Timestamp(x))
	case time.Duration:
		return vector.BytesValue(t.OID, string(vector.Duration{Micros: x.Microseconds()}.Append(nil)))
	case []string:
		return toList(t, x)
	case []uint32:
		return toList(t, x)
	case []vector.OID:
		return toList(t, x)
	}
	panic(fmt.Sprintf("system: a %T cannot fill a column of type %s", x, t.OID))
}

func toList[T any](t vector.Type, list []T) vector.Value {
	items := make([]vector.Value, len(list))
	for i, x := range list {
		items[i] = toValue(t.OID.Element().Type(), x)
	}
	return vector.ListValue(t.OID, items...)
}

// orNull is NULL for an empty string or list.
func orNull[T string | []string | []uint32](x T) any {
	if len(x) == 0 {
		return nil
	}
	return x
}

// when is x if the condition holds, and otherwise NULL.
func when(condition bool, x any) any {
	if condition {
		return x
	}
	return nil
}

// pairs lists options as name=value, in order.
func pairs(options map[string]string) (list []string) {
	for name, text := range options {
		list = append(list, name+"="+text)
	}
	slices.Sort(list)
	return list
}
