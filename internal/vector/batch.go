package vector

// Batch is Rows rows of some columns. It may have rows and no columns, as for count(*).
type Batch struct {
	Rows    int
	Columns []*Vector
}

// NewBatch returns an empty batch that owns its columns.
func NewBatch(types []Type) *Batch {
	b := &Batch{Columns: make([]*Vector, len(types))}
	for i, t := range types {
		b.Columns[i] = New(t)
	}
	return b
}

// Types returns the columns' types.
func (b *Batch) Types() []Type {
	types := make([]Type, len(b.Columns))
	for i, c := range b.Columns {
		types[i] = c.Type
	}
	return types
}

// Reset empties b and keeps its buffers.
func (b *Batch) Reset() {
	b.Rows = 0
	for _, c := range b.Columns {
		c.Reset(c.Type)
	}
}

// Gather sets b to the given rows of src, whose text it goes on pointing into.
func (b *Batch) Gather(src *Batch, rows []int32) {
	b.Rows = len(rows)
	for i, c := range b.Columns {
		c.Gather(src.Columns[i], rows)
	}
}

// Append copies all of src to the end of b.
func (b *Batch) Append(src *Batch) {
	b.Rows += src.Rows
	for i, c := range b.Columns {
		c.Append(src.Columns[i])
	}
}

// AppendRows copies the given rows of src to the end of b.
func (b *Batch) AppendRows(src *Batch, rows []int32) {
	b.Rows += len(rows)
	for i, c := range b.Columns {
		c.AppendRows(src.Columns[i], rows)
	}
}

// AppendValues adds one row.
func (b *Batch) AppendValues(row ...Value) {
	b.Rows++
	for i, c := range b.Columns {
		c.AppendValue(row[i])
	}
}

// Clone returns a copy that outlives b.
func (b *Batch) Clone() *Batch {
	c := NewBatch(b.Types())
	c.Append(b)
	return c
}

// View returns rows from to to of b without copying. It must never be written or reset.
func (b *Batch) View(from, to int) *Batch {
	w := &Batch{Rows: to - from, Columns: make([]*Vector, len(b.Columns))}
	views := make([]Vector, len(b.Columns))
	for i, c := range b.Columns {
		views[i] = c.View(from, to)
		w.Columns[i] = &views[i]
	}
	return w
}

// Split passes b, of any length, to emit in pieces of at most BatchRows.
func (b *Batch) Split(emit func(*Batch) error) error {
	for from := 0; from < b.Rows; from += BatchRows {
		if err := emit(b.View(from, min(from+BatchRows, b.Rows))); err != nil {
			return err
		}
	}
	return nil
}

// MemoryBytes returns the size of the buffers that b owns.
func (b *Batch) MemoryBytes() int64 {
	var total int64
	for _, c := range b.Columns {
		total += c.MemoryBytes()
	}
	return total
}

var firstRows = countTo(BatchRows)

// AllRows returns 0, 1, ..., n-1. The result is shared and must not be written.
func AllRows(n int) []int32 {
	if n > BatchRows {
		return countTo(n)
	}
	return firstRows[:n:n]
}

func countTo(n int) []int32 {
	rows := make([]int32, n)
	for i := range rows {
		rows[i] = int32(i)
	}
	return rows
}
