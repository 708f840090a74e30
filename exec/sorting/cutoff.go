package sorting

import (
	"sync/atomic"

	"oagsrv/internal/vector"
)

// Cutoff is a row that as many as are wanted do not follow, once a sorter has seen them. It only moves forward.
// Workers may use it together.
type Cutoff struct{ row atomic.Pointer[cutoffRow] }

type cutoffRow struct {
	*vector.Batch
	keys []Key
}

func (c *Cutoff) offer(row *vector.Batch, keys []Key) {
	offered := &cutoffRow{row, keys}
	for {
		old := c.row.Load()
		if old != nil && compareRows(keys, row, 0, old.Batch, 0) >= 0 || c.row.CompareAndSwap(old, offered) {
			return
		}
	}
}

// Known reports whether there is a cutoff yet.
func (c *Cutoff) Known() bool { return c.row.Load() != nil }

// NotAfter appends to rows those of v, a column of the first key, that may precede the cutoff.
func (c *Cutoff) NotAfter(rows []int32, v *vector.Vector) []int32 {
	last := c.row.Load()
	if last == nil {
		return append(rows, vector.AllRows(v.Len())...)
	}
	key := last.keys[0]
	limit := last.Columns[key.Column]
	switch plain := v.Form == limit.Form && v.Scale == limit.Scale && !limit.IsNull(0); {
	case plain && v.Form == vector.Ints:
		return notAfter(rows, v.Ints, v.Nulls, limit.Ints[0], key)
	case plain && v.Form == vector.Floats:
		return notAfter(rows, v.Floats, v.Nulls, limit.Floats[0], key)
	case v.Form == vector.Coded && v.Dict.Len() <= v.Len()/2:
		wanted := make([]bool, v.Dict.Len())
		for _, code := range c.NotAfter(nil, v.Dict) {
			wanted[code] = true
		}
		for row, code := range v.Ints {
			if wanted[code] || v.IsNull(row) {
				rows = append(rows, int32(row))
			}
		}
		return rows
	}
	for row := range v.Len() {
		if key.Compare(v, row, limit, 0) <= 0 {
			rows = append(rows, int32(row))
		}
	}
	return rows
}

// notAfter keeps every NaN, and every value if the limit is one.
func notAfter[T int64 | float64](rows []int32, values []T, nulls []bool, limit T, key Key) []int32 {
	keepsNulls := key.NullsFirst && len(nulls) > 0
	for row, x := range values {
		if after := key.Descending && x < limit || !key.Descending && x > limit; !after || keepsNulls && nulls[row] {
			rows = append(rows, int32(row))
		}
	}
	return rows
}

// before sets rows to those of batch that precede the cutoff.
func (c *Cutoff) before(rows []int32, batch *vector.Batch) []int32 {
	last := c.row.Load()
	if last == nil {
		return append(rows[:0], vector.AllRows(batch.Rows)...)
	}
	rows = c.NotAfter(rows[:0], batch.Columns[last.keys[0].Column])
	kept := rows[:0]
	for _, row := range rows {
		if compareRows(last.keys, batch, int(row), last.Batch, 0) < 0 {
			kept = append(kept, row)
		}
	}
	return kept
}

func compareRows(keys []Key, a *vector.Batch, i int, b *vector.Batch, j int) int {
	for _, k := range keys {
		if order := k.Compare(a.Columns[k.Column], i, b.Columns[k.Column], j); order != 0 {
			return order
		}
	}
	return 0
}
