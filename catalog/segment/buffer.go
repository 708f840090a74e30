package segment

import (
	"context"
	"io"
	"slices"

	"oagsrv/internal/vector"
)

// Buffer holds rows in memory, in the order that they came, until they are written as a segment.
type Buffer struct {
	fields  []Field
	columns []bufferedColumn
	rows    int
	// order lists the rows by slice while they are being written.
	order []int32
}

type bufferedColumn struct {
	values *vector.Vector
	// dict keeps text Coded while it has few values.
	dict *dictionary
}

// NewBuffer returns an empty buffer.
func NewBuffer(fields []Field) *Buffer {
	b := &Buffer{fields: fields, columns: make([]bufferedColumn, len(fields))}
	for i, f := range fields {
		if b.columns[i].values = vector.New(f.Type); b.columns[i].values.Form == vector.Bytes {
			b.columns[i].dict = newDictionary(Options{Run: true})
		}
	}
	return b
}

// BufferedSize returns about how much memory a batch will take in a Buffer.
func BufferedSize(batch *vector.Batch) int64 {
	const perRow, perValue = 6, 9
	size := batch.Rows * (perRow + perValue*len(batch.Columns))
	for _, v := range batch.Columns {
		text, _, _ := textSize(v)
		size += text
	}
	return int64(size)
}

// Rows returns the number of rows held.
func (b *Buffer) Rows() int { return b.rows }

// Column returns the values of a column, until the next Append or Reset.
func (b *Buffer) Column(i int) *vector.Vector { return b.columns[i].values }

// Reset empties b and keeps its memory. A column that had too many values for a dictionary does not try again.
func (b *Buffer) Reset() {
	b.rows = 0
	for i := range b.columns {
		c := &b.columns[i]
		if c.values.Reset(b.fields[i].Type); c.dict != nil {
			c.dict = newDictionary(Options{Run: true})
		}
	}
}

// Expect makes room for so many times the rows held, which saves growing by many small steps.
func (b *Buffer) Expect(factor float64) {
	for _, c := range b.columns {
		v := c.values
		v.Ints, v.Floats = enlarged(v.Ints, factor), enlarged(v.Floats, factor)
		v.Spans, v.Data = enlarged(v.Spans, factor), enlarged(v.Data, factor)
	}
}

func enlarged[T any](s []T, factor float64) []T {
	return append(make([]T, 0, int(factor*float64(len(s)))), s...)
}

// Append copies a batch.
func (b *Buffer) Append(batch *vector.Batch) {
	b.rows += batch.Rows
	for i, v := range batch.Columns {
		switch c := &b.columns[i]; {
		case c.dict != nil && c.appendCodes(v):
		case c.values.Type.OID.Info().Form == vector.Bytes:
			c.appendText(v)
		default:
			c.values.Append(v)
		}
	}
}

func (c *bufferedColumn) appendCodes(v *vector.Vector) bool {
	held := c.values.Len()
	ints := slices.Grow(c.values.Ints, v.Len())[:held+v.Len()]
	if c.dict.codes(ints[held:], v); c.dict.overflowed() {
		c.dict = nil
		return false
	}
	c.values.Form, c.values.Ints, c.values.Dict = vector.Coded, ints, c.dict.entries.Dictionary(c.values.Type)
	if v.HasNulls() || c.values.HasNulls() {
		c.values.Nulls = append(c.values.Nulls, make([]bool, len(ints)-len(c.values.Nulls))...)
		copy(c.values.Nulls[held:], v.Nulls)
	}
	return true
}

func (c *bufferedColumn) appendText(v *vector.Vector) {
	for i := range v.Len() {
		if v.IsNull(i) {
			c.values.AppendNull()
		} else {
			c.values.AppendBytes(v.Bytes(i))
		}
	}
}

// Write stores the rows, each in its slice, and returns the size of the file.
func (b *Buffer) Write(ctx context.Context, file io.WriterAt, sliceOf []uint16, options Options) (int64, error) {
	var pieces Slices
	var next [SliceCount]int32
	for _, slice := range sliceOf {
		next[slice]++
	}
	start := int32(0)
	for slice, rows := range next {
		if rows > 0 {
			pieces.add(slice, int(rows))
		}
		next[slice], start = start, start+rows
	}
	b.order = vector.Resize(b.order, b.rows)
	for row, slice := range sliceOf {
		b.order[next[slice]] = int32(row)
		next[slice]++
	}
	return newWriter(ctx, file, b.fields, &pieces, b, options).write()
}

// Unusual returns the rows that a segment of the buffer's would list, in ascending order. Of too few to tell, any may
// be unusual, so it returns all.
func (b *Buffer) Unusual(ctx context.Context) ([]int32, error) {
	const scratch = 4 << 20
	if b.rows < MinListedRows {
		return slices.Clone(vector.AllRows(b.rows)), nil
	}
	pieces := OneSlice(b.rows)
	b.order = slices.Clone(vector.AllRows(b.rows))
	w := newWriter(ctx, nil, b.fields, &pieces, b, Options{Workers: 1, Scratch: scratch})
	if err := w.surveyAll(); err != nil {
		return nil, err
	}
	found, err := w.findUnusual()
	return positionsOf(found), err
}

func (b *Buffer) batchOf(columns []int) *vector.Batch {
	batch := &vector.Batch{Rows: b.rows}
	for _, column := range columns {
		batch.Columns = append(batch.Columns, b.Column(column))
	}
	return batch
}

func (b *Buffer) anyOrder(columns []int) pass { return b.batchOf(columns).Split }

func (b *Buffer) sliceOrder(columns []int, only []int32) pass {
	order := b.order
	if only != nil {
		order = make([]int32, len(only))
		for i, row := range only {
			order[i] = b.order[row]
		}
	}
	return func(visit func(*vector.Batch) error) error {
		all := b.batchOf(columns)
		some := vector.NewBatch(all.Types())
		for rows := range slices.Chunk(order, vector.BatchRows) {
			some.Gather(all, rows)
			if err := visit(some); err != nil {
				return err
			}
		}
		return nil
	}
}

func (b *Buffer) rowsAt(positions []int32) []int32 {
	var wanted Bitmap
	for _, position := range positions {
		wanted.Add(int(position))
	}
	rows := make([]int32, len(positions))
	for row, position := range b.order {
		if wanted.Has(int(position)) {
			i, _ := slices.BinarySearch(positions, position)
			rows[i] = int32(row)
		}
	}
	return rows
}
