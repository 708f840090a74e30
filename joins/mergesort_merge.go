package joins

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"sort"

	"oagsrv/internal/vector"
	"oagsrv/joins/table"
	"oagsrv/spill"
)

// chunkRows keeps a chunk in cache, where it sorts fastest.
const chunkRows = 64 << 10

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

func (c *cursor) ended() bool { return c.batch == nil }

func (c *cursor) lastWord() int64 { return c.batch.Columns[wordColumn].Ints[c.batch.Rows-1] }

// take moves the rows of the batch that are no greater than bound to a leaf.
func (c *cursor) take(leaf *table.Sorted, bound int64) error {
	words := c.batch.Columns[wordColumn].Ints[c.at:]
	taken := vector.Batch{Rows: sort.Search(len(words), func(i int) bool { return words[i] > bound })}
	for _, v := range c.batch.Columns {
		taken.Columns = append(taken.Columns, new(v.View(c.at, c.at+taken.Rows)))
	}
	leaf.Insist(&taken)
	if c.at += taken.Rows; c.at == c.batch.Rows {
		return c.refill()
	}
	return nil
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
			err = m.countWork(rows, nil)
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

// nextChunk takes the batches that end first, and then from every run all that is no greater than the last of them.
// So nothing that is left is less than anything taken, and sorting the chunk does the work of a heap.
func (m *mergesort) nextChunk(cursors *[]*cursor) error {
	var bound int64
	// Half the room is left for the other runs' rows, and for the other side's buffers from earlier chunks.
	for held := 0; len(*cursors) > 0 && (held == 0 || (held < chunkRows && m.freeRows() >= 2*float64(held))); {
		first := slices.MinFunc(*cursors, func(a, b *cursor) int { return cmp.Compare(a.lastWord(), b.lastWord()) })
		bound = first.lastWord()
		if err := first.take(m.leaf[first.side], bound); err != nil {
			return err
		}
		*cursors, held = slices.DeleteFunc(*cursors, (*cursor).ended), m.leaf[0].Len()+m.leaf[1].Len()
	}
	for _, c := range *cursors {
		if err := c.take(m.leaf[c.side], bound); err != nil {
			return err
		}
	}
	*cursors = slices.DeleteFunc(*cursors, (*cursor).ended)
	return nil
}
