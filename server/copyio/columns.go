package copyio

import (
	"oagsrv/internal/columnar"
	"oagsrv/internal/vector"
)

// cutBlocks returns how much of data is whole blocks of columns.
func (k *cutter) cutBlocks(data []byte) (end int, err error) {
	for end+columnar.HeaderSize <= len(data) {
		size, rows, err := columnar.Header(data[end:])
		if err != nil {
			return end, atLine(err, k.load.Table, k.line)
		} else if size > len(data)-end {
			break
		}
		end, k.line = end+size, k.line+int64(rows)
	}
	if k.ended && end < len(data) {
		return end, atLine(badFormat("unexpected EOF in COPY data"), k.load.Table, k.line)
	}
	return end, nil
}

// block is the rows of a block of columns, of which those up to taken have been in a batch.
type block struct {
	*columnar.Decoder
	rows, taken int
}

func newBlock(columns []Column) block {
	types := make([]vector.Type, len(columns))
	for i, c := range columns {
		types[i] = c.Type
	}
	return block{Decoder: columnar.NewDecoder(types)}
}

func (f *fields) splitBlock() rowError {
	b := &f.block
	if b.taken == b.rows {
		// The cutter has checked the header.
		size, rows, _ := columnar.Header(f.data[f.at:])
		if err := b.Decode(f.data[f.at:f.at+size], rows); err != nil {
			clear(f.inputs)
			return rowError{err, 0, noColumn}
		}
		f.at, b.rows, b.taken = f.at+size, rows, 0
	}
	f.rows = min(b.rows-b.taken, f.maxRows)
	for i := range f.inputs {
		f.inputs[i] = b.Columns[i].Values.View(b.taken, b.taken+f.rows)
	}
	b.taken += f.rows
	return rowError{}
}

// isParsed reports whether a column of the batch came as values, and not as fields.
func (f *fields) isParsed(column int) bool {
	return f.Format == Columns && f.block.Columns[column].Parsed
}
