package window

import (
	"oagsrv/exec/buffer"
	"oagsrv/internal/vector"
)

// cursor reads any stored row. It keeps two batches, as a frame often lies across a boundary.
// After an error it returns rows of NULLs, and the window checks for that before it emits.
type cursor struct {
	window  *Window
	readers [2]*buffer.Reader
	batches [2]*vector.Batch
	numbers [2]int64
	err     error
}

func (w *Window) newCursor() *cursor {
	w.cursors = append(w.cursors, &cursor{window: w})
	return w.cursors[len(w.cursors)-1]
}

func (w *Window) cursorError() error {
	for _, c := range w.cursors {
		if c.err != nil {
			return c.err
		}
	}
	return nil
}

func (w *Window) closeCursors() {
	for _, c := range w.cursors {
		for _, reader := range c.readers {
			if reader != nil {
				reader.Close()
			}
		}
	}
}

// at returns the batch that holds a row, and the row's index in it.
func (c *cursor) at(row int64) (*vector.Batch, int) {
	number := row / vector.BatchRows
	slot := number % 2
	if c.batches[slot] == nil || c.numbers[slot] != number {
		if c.readers[slot] == nil {
			c.readers[slot] = c.window.rows.Reader()
		}
		batch, err := c.readers[slot].Seek(int(number))
		if err != nil {
			c.err, batch = err, c.window.nullBatch()
		}
		c.batches[slot], c.numbers[slot] = batch, number
	}
	return c.batches[slot], int(row % vector.BatchRows)
}

func (w *Window) nullBatch() *vector.Batch {
	batch := &vector.Batch{Rows: vector.BatchRows}
	for column := range w.peerColumn() + 1 {
		t, v := vector.Int8.Type(), new(vector.Vector)
		if column < len(w.exprs) {
			t = w.exprs[column].Type()
		}
		v.Fill(vector.NullValue(t), batch.Rows)
		batch.Columns = append(batch.Columns, v)
	}
	return batch
}

func (c *cursor) number(column int, row int64) int64 {
	batch, i := c.at(row)
	return batch.Columns[column].Ints[i]
}

// endOfRun returns the first row after start with another number in a column.
func (c *cursor) endOfRun(column int, start int64) int64 {
	end, number := start+1, c.number(column, start)
	for end < c.window.rows.Len() && c.number(column, end) == number {
		end++
	}
	return end
}

// copy appends a stored value to dst.
func (c *cursor) copy(dst *vector.Vector, column int, row int64) {
	batch, i := c.at(row)
	dst.AppendRows(batch.Columns[column], []int32{int32(i)})
}
