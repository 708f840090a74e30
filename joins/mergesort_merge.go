package joins

import (
	"errors"
	"io"
	"math"
	"slices"
	"sort"

	"oagsrv/internal/vector"
	"oagsrv/spill"
)

// cursor is a place in a sorted run.
type cursor struct {
	side   int
	reader *spill.Reader
	// batch is nil at the end, and its rows before at have been taken.
	batch *vector.Batch
	at    int
}

func (c *cursor) refill() (err error) {
	if c.batch, err = c.reader.Next(); errors.Is(err, io.EOF) {
		return nil
	}
	c.at = 0
	return err
}

// merge brings the rows of both sides' runs into the leaf in order, a sorted chunk at a time, and frees the runs.
// It tells visit what share has come so far. If write is set, it adds a merged run to each side that had any.
func (m *mergesort) merge(runs [2][]*spill.Run, write bool, visit func(share float64) error) error {
	var (
		cursors     []*cursor
		total, done int64
		merged      = newRuns(m.file, m.op.shapes)
	)
	for side := range runs {
		for _, run := range runs[side] {
			c := &cursor{side: side, reader: run.Reader()}
			defer run.Free()
			defer c.reader.Close()
			if err := c.refill(); err != nil {
				return err
			}
			cursors, total = append(cursors, c), total+run.Rows()
		}
	}
	for done < total {
		err := m.nextChunk(&cursors)
		if err == nil {
			err = m.sortLeaf()
		}
		rows := int64(m.leaf[0].Len() + m.leaf[1].Len())
		if done += rows; err == nil {
			err = visit(float64(done) / float64(total))
		}
		if err == nil && write {
			err = m.each(len(merged), func(w *worker, side int) error { return m.appendSorted(w, side, merged[side]) })
		}
		if err == nil && done < total {
			err = m.breathe(rows, nil)
		}
		if err != nil {
			return err
		}
		for side, leaf := range m.leaf {
			leaf.Reset(m.op.shapes[side].types)
		}
	}
	for side, run := range merged {
		if m.leaf[side].Free(); run.Rows() > 0 {
			m.runs[side] = append(m.runs[side], run)
		}
		if err := run.Finish(); err != nil {
			return err
		}
	}
	return nil
}

// nextChunk takes rows in rounds. A round takes from every run all that is no greater than the least of the words
// with which their batches end, so nothing that is left is less than anything taken. Sorting the chunk then does
// the work of a heap.
func (m *mergesort) nextChunk(cursors *[]*cursor) error {
	var (
		views []vector.Vector
		taken vector.Batch
	)
	for len(*cursors) > 0 {
		bound := int64(math.MaxInt64)
		for _, c := range *cursors {
			bound = min(bound, c.batch.Columns[wordColumn].Ints[c.batch.Rows-1])
		}
		for _, c := range *cursors {
			words := c.batch.Columns[wordColumn].Ints[c.at:]
			taken.Rows = sort.Search(len(words), func(i int) bool { return words[i] > bound })
			views, taken.Columns = vector.Resize(views, len(c.batch.Columns)), taken.Columns[:0]
			for i, v := range c.batch.Columns {
				views[i] = v.View(c.at, c.at+taken.Rows)
				taken.Columns = append(taken.Columns, &views[i])
			}
			m.leaf[c.side].Insist(&taken)
			if c.at += taken.Rows; c.at == c.batch.Rows {
				if err := c.refill(); err != nil {
					return err
				}
			}
		}
		*cursors = slices.DeleteFunc(*cursors, func(c *cursor) bool { return c.batch == nil })
		// Half the room is left for one more round, and for the other side's buffers from earlier chunks.
		if held := m.leaf[0].Len() + m.leaf[1].Len(); held >= cachedRows/2 || m.freeRows() < 2*float64(held) {
			break
		}
	}
	return nil
}
