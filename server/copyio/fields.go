package copyio

import (
	"bytes"

	"oagsrv/internal/vector"
)

// fields splits a chunk into the raw fields of one batch after another.
type fields struct {
	*Options
	columns []Column
	chunk   *chunk

	// data is the chunk's rows, up to end, and after them the fields that had to be unescaped.
	data    []byte
	at, end int
	// marks has a bit for each byte of the rows that may be more than plain data.
	marks []uint64
	// invalidAt is the offset of the first byte that is not valid text, or end.
	invalidAt  int
	invalidErr error
	// badEscape is set if the current row's escapes spell invalid text.
	badEscape error

	// The batch has rows of at most capacity. Its fields are kept column after column.
	rows, capacity int
	rowsBefore     int
	rowStarts      []int
	spans          []vector.Span
	nulls          []bool
	hasNulls       []bool
	inputs         []vector.Vector
	maxRows        int
	// block takes the place of spans and nulls in the format Columns.
	block block
}

func newFields(load *Load, maxRows int) *fields {
	n := len(load.Columns)
	return &fields{
		Options: load.Options, columns: load.Columns, maxRows: maxRows,
		hasNulls: make([]bool, n), inputs: make([]vector.Vector, n), block: newBlock(load.Columns),
	}
}

// begin starts on a chunk, and reads the header if it is there.
func (f *fields) begin(c *chunk) error {
	f.chunk, f.data, f.at, f.end, f.rows, f.rowsBefore = c, c.data, 0, len(c.data), 0, 0
	if f.Format == Columns {
		return nil
	}
	// Every field takes a byte at least, which keeps the buffers of a short COPY short.
	if capacity := min(f.end/max(len(f.columns), 1)+1, f.maxRows); capacity > f.capacity {
		f.capacity, f.rowStarts = capacity, make([]int, capacity)
		f.spans, f.nulls = make([]vector.Span, capacity*len(f.columns)), make([]bool, capacity*len(f.columns))
	}
	if f.Format == Binary {
		return nil
	}
	f.invalidAt, f.invalidErr = f.firstInvalid(f.data)
	f.marks = markBytes(f.marks, f.data, [...]byte{f.delimiter, f.quote, f.escape, '\n', '\r'})
	if f.header && c.line == 1 && (f.end > 0 || f.matchHeader) {
		f.rowStarts[0] = 0
		return f.readHeader()
	}
	return nil
}

func (f *fields) done() bool { return f.at >= f.end && f.block.taken == f.block.rows }

// split reads the next batch. A malformed row ends it, and is counted only if some of its fields can be parsed.
func (f *fields) split() rowError {
	for column, has := range f.hasNulls {
		if has {
			clear(f.nulls[column*f.capacity:][:f.capacity])
			f.hasNulls[column] = false
		}
	}
	f.rowsBefore, f.rows, f.data = f.rowsBefore+f.rows, 0, f.data[:f.end]
	switch f.Format {
	case Columns:
		return f.splitBlock()
	case Binary:
		f.splitBinary()
		return rowError{}
	}
	for f.splitPlainRows(); f.rows < f.capacity && !f.done(); f.splitPlainRows() {
		row := f.rows
		if err := f.splitRow(); err != nil {
			return rowError{err, row, noColumn}
		}
	}
	return rowError{}
}

func (f *fields) set(column int, s vector.Span) { f.spans[column*f.capacity+f.rows] = s }

func (f *fields) setNull(column int) {
	f.set(column, vector.Span{})
	f.nulls[column*f.capacity+f.rows], f.hasNulls[column] = true, true
}

// column returns a column's fields.
func (f *fields) column(i int) *vector.Vector {
	if f.Format == Columns {
		return &f.inputs[i]
	}
	from, to := i*f.capacity, i*f.capacity+f.rows
	f.inputs[i] = vector.Vector{Type: vector.Text.Type(), Form: vector.Bytes, Data: f.data, Spans: f.spans[from:to]}
	if f.hasNulls[i] {
		f.inputs[i].Nulls = f.nulls[from:to]
	}
	return &f.inputs[i]
}

// locate returns the number of the line on which a row of the batch starts, and that line.
func (f *fields) locate(row int) (line int64, text []byte) {
	if f.Format.IsBinary() {
		return f.chunk.line + int64(f.rowsBefore+row), nil
	}
	start, newline := f.rowStarts[row], []byte(f.chunk.newline)
	text, _, _ = bytes.Cut(f.data[start:f.end], newline)
	return f.chunk.line + int64(bytes.Count(f.data[:start], newline[len(newline)-1:])), text
}
