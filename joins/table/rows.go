package table

import "oagsrv/internal/vector"

// maxRows keeps row numbers within an int32.
const maxRows = 1 << 30

// Rows is rows in the order that they were added.
type Rows struct {
	arena   Arena
	columns []column
	n       int
}

// NewRows returns no rows of the given columns.
func NewRows(a Arena, types []vector.Type) *Rows {
	r := &Rows{arena: a}
	r.Reset(types)
	return r
}

// Reset forgets the rows and keeps their buffers for the next, which have the given columns.
func (r *Rows) Reset(types []vector.Type) {
	for len(r.columns) > len(types) {
		last := len(r.columns) - 1
		r.columns[last].free(r.arena)
		r.columns = r.columns[:last]
	}
	r.columns = append(r.columns, make([]column, len(types)-len(r.columns))...)
	for i, t := range types {
		r.columns[i].typ, r.columns[i].textUsed = t, 0
	}
	r.n = 0
}

// Free forgets the rows and gives up their buffers.
func (r *Rows) Free() {
	for i := range r.columns {
		r.columns[i].free(r.arena)
		r.columns[i].textUsed = 0
	}
	r.n = 0
}

// Len returns the number of rows.
func (r *Rows) Len() int { return r.n }

// Width returns the number of columns.
func (r *Rows) Width() int { return len(r.columns) }

// Bytes returns the memory that the rows fill. Their buffers are up to a quarter larger.
func (r *Rows) Bytes() (total int64) {
	for i := range r.columns {
		total += int64(r.columns[i].size(r.n))
	}
	return total
}

// BufferBytes returns the most that their buffers take.
func (r *Rows) BufferBytes() int64 { return r.Bytes() * 5 / 4 }

// Bounds encloses the values of a column of integers.
func (r *Rows) Bounds(column int) vector.Bounds { return r.columns[column].values.bounds }

// Add copies b to the end, unless the budget refuses.
func (r *Rows) Add(b *vector.Batch) bool { return r.add(r.arena, b) }

// Insist is Add for the one batch without which the caller can make no progress. It may overdraw the budget.
func (r *Rows) Insist(b *vector.Batch) { r.add(r.arena.insisting(), b) }

func (r *Rows) add(a Arena, b *vector.Batch) bool {
	if b.Rows == 0 {
		return true
	}
	if r.n+b.Rows > maxRows {
		return false
	}
	for i := range r.columns {
		if !r.columns[i].prepare(a, r.n, b.Columns[i]) {
			return false
		}
	}
	for i := range r.columns {
		r.columns[i].write(r.n, b.Columns[i])
	}
	r.n += b.Rows
	return true
}

// Gather sets v to the given rows of a column. Its text is valid until r changes.
func (r *Rows) Gather(v *vector.Vector, column int, rows []int32) {
	r.columns[column].gather(v, r.n, rows)
}

// GatherAll is Gather for every column.
func (r *Rows) GatherAll(b *vector.Batch, rows []int32) {
	b.Rows = len(rows)
	for i, v := range b.Columns {
		r.Gather(v, i, rows)
	}
}

// Read sets b to the rows from from up to to. Its text is valid until r changes.
func (r *Rows) Read(b *vector.Batch, from, to int) {
	b.Rows = to - from
	for i, v := range b.Columns {
		r.columns[i].read(v, from, to)
	}
}

// Words fills dst with key words, starting at row from.
func (r *Rows) Words(dst []int64, from int) {
	r.columns[0].values.packed(r.n).Slice(from, r.n).Unpack(dst)
}

// Limit returns the most memory that r may hold.
func (r *Rows) Limit() int64 { return r.arena.Limit() }
