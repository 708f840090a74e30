package sorting

import (
	"bytes"
	"cmp"
	"container/heap"
	"slices"

	"oagsrv/exec/buffer"
	"oagsrv/internal/vector"
)

// mergeAll merges the runs in as many passes as there is memory to read them at once.
func (s *Sorter) mergeAll(runs []*buffer.Rows, emit func(*vector.Batch) error) error {
	const readerBytes = 256 << 10
	fanIn := max(4, int(s.ctx.Memory.Available()/int64(readerBytes+16*vector.BatchRows*len(s.types))))
	for len(runs) > fanIn {
		var longer []*buffer.Rows
		for some := range slices.Chunk(runs, fanIn) {
			run := buffer.NewRows(s.runCtx, s.types)
			if err := s.merge(some, run.Add); err != nil {
				return err
			}
			if err := run.Finish(); err != nil {
				return err
			}
			longer = append(longer, run)
		}
		runs = longer
	}
	return s.merge(runs, emit)
}

// cursor is the next row of a run.
type cursor struct {
	run    int
	reader *buffer.Reader
	batch  *vector.Batch
	row    int
	key    []byte
}

// cursors is a heap with the least key, and among those the earliest run, on top.
type cursors []*cursor

func (h cursors) Len() int      { return len(h) }
func (h cursors) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *cursors) Push(c any)   { *h = append(*h, c.(*cursor)) }

func (h cursors) Less(i, j int) bool {
	return cmp.Or(bytes.Compare(h[i].key, h[j].key), h[i].run-h[j].run) < 0
}

func (h *cursors) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}

// advance moves to the next row, and leaves batch nil at the end.
func (c *cursor) advance(keys []Key) (err error) {
	if c.row++; c.batch == nil || c.row == c.batch.Rows {
		if c.batch, err = c.reader.Next(); c.batch == nil {
			return err
		}
		c.row = 0
	}
	c.key = AppendKey(c.key[:0], keys, c.batch, c.row)
	return nil
}

// merge emits the rows of the runs in order, and frees them.
func (s *Sorter) merge(runs []*buffer.Rows, emit func(*vector.Batch) error) error {
	var next cursors
	for i, run := range runs {
		c := &cursor{run: i, reader: run.Reader()}
		defer run.Free()
		defer c.reader.Close()
		if err := c.advance(s.keys); err != nil {
			return err
		}
		if c.batch != nil {
			heap.Push(&next, c)
		}
	}
	out := vector.NewBatch(s.types)
	for len(next) > 0 {
		c := next[0]
		out.AppendRows(c.batch, []int32{int32(c.row)})
		if err := c.advance(s.keys); err != nil {
			return err
		}
		if c.batch == nil {
			heap.Pop(&next)
		} else {
			heap.Fix(&next, 0)
		}
		if out.Rows == vector.BatchRows || len(next) == 0 {
			if err := emit(out); err != nil {
				return err
			}
			out.Reset()
		}
	}
	return nil
}
