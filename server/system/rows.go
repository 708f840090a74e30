package system

import (
	"fmt"
	"hash/crc32"
	"slices"
	"time"

	"oagsrv/catalog"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// systemColumns follow every relation's own, in the order of their numbers -1, -2 and so on.
var systemColumns = parseColumns([]string{"ctid:tid!", "xmin:xid!", "cmin:cid!", "xmax:xid!", "cmax:cid!", "tableoid:oid!"})

// Rows collects the rows of a relation.
type Rows struct {
	of    *relation
	batch *vector.Batch
	// blank is a row with nothing given: zero where a column is NOT NULL, and otherwise NULL.
	blank   []vector.Value
	numbers map[string]int
	// row and scratch are reused for each row.
	row     []vector.Value
	scratch []byte
}

func newRows(of *relation) *Rows {
	r := &Rows{of: of, numbers: map[string]int{}}
	var types []vector.Type
	for i, column := range slices.Concat(of.columns, systemColumns) {
		types, r.numbers[column.Name] = append(types, column.Type), i
		r.blank = append(r.blank, blankValue(column))
	}
	r.batch, r.blank[r.numbers["tableoid"]].Int = vector.NewBatch(types), int64(of.oid)
	return r
}

func blankValue(column catalog.Column) vector.Value {
	if column.NotNull {
		return vector.Value{Type: column.Type}
	}
	return vector.NullValue(column.Type)
}

// Add appends a row. A value is nil, a bool, string, integer, float64, time.Time (zero for NULL) or time.Duration, or
// a slice of strings, floats or OIDs. Columns after the last value are NULL or, if they cannot be, zero.
func (r *Rows) Add(values ...any) {
	row := append(r.row[:0], r.blank...)
	for i, x := range values {
		row[i] = toValue(row[i].Type, x)
	}
	r.append(row)
}

// named is a row, or part of one, given by column name.
type named map[string]any

// addNamed leaves out names that the relation does not have, so that relations can share a row.
func (r *Rows) addNamed(parts ...named) {
	row := append(r.row[:0], r.blank...)
	for _, part := range parts {
		for name, x := range part {
			if i, ok := r.numbers[name]; ok {
				row[i] = toValue(row[i].Type, x)
			}
		}
	}
	r.append(row)
}

// append fills in the system columns. No transaction wrote the row, but tools only use xmin to learn whether it has
// changed, so that is a checksum of it.
func (r *Rows) append(row []vector.Value) {
	r.row, r.scratch = row, r.scratch[:0]
	for _, x := range row {
		r.scratch = vector.AppendItem(r.scratch, x)
	}
	const firstNormalXid = 3
	row[r.numbers["xmin"]].Int = firstNormalXid + int64(crc32.ChecksumIEEE(r.scratch)>>2)
	row[r.numbers["ctid"]].Bytes = fmt.Sprintf("(0,%d)", r.batch.Rows+1)
	r.batch.AppendValues(row...)
}

func toValue(t vector.Type, x any) vector.Value {
	switch x := x.(type) {
	case nil:
		return vector.NullValue(t)
	case vector.Value:
		return x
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
		if t.OID == vector.Float4 {
			x = float64(float32(x))
		}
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
	case []float64:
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
