package sorting

import (
	"slices"
	"sort"

	"oagsrv/exec/buffer"
	"oagsrv/internal/vector"
)

// A merge sorts blocks that stay in cache. One worker fills them, and could not keep many more busy.
const maxMergeBlockBytes, maxMergeBlocks = 768 << 10, 8

// mergeAll merges the runs in as many passes as there is memory to read them at once.
func (s *Sorter) mergeAll(runs []*buffer.Rows, emit func(*vector.Batch) error) error {
	// A run needs a page, and its batch as it was read, decoded and copied.
	const pageBytes, copies = 256 << 10, 3
	var widest int64
	for _, run := range runs {
		widest = max(widest, run.WidestBatch())
	}
	fanIn := max(4, int(s.ctx.Memory.Available()/(pageBytes+copies*widest)))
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

// cursor is what is left of the batch of a run that is being read.
type cursor struct {
	reader *buffer.Reader
	batch  *vector.Batch
	row    int
}

// merge emits the rows of the runs in order, and frees them. Of the batches at hand, one ends first. No later batch
// has a row before that end, so all rows up to it can be taken, and sorting those beats a heap that sees each row.
func (s *Sorter) merge(runs []*buffer.Rows, emit func(*vector.Batch) error) (err error) {
	cursors := make([]*cursor, len(runs))
	for i, run := range runs {
		cursors[i] = &cursor{reader: run.Reader(), batch: new(vector.Batch)}
		defer run.Free()
		defer cursors[i].reader.Close()
	}
	// Each worker sorts one block of what has been taken.
	blocks, filled := make([]*block, min(s.ctx.Workers, maxMergeBlocks)), 0
	for i := range blocks {
		blocks[i] = s.newBlock()
	}
	blockBytes := min(max(minBlockBytes, s.ctx.Memory.Available()/int64(8*len(blocks))), maxMergeBlockBytes)
	for {
		for _, c := range cursors {
			if c.row < c.batch.Rows {
				continue
			}
			if c.batch, err = c.reader.Next(); err != nil {
				return err
			}
			c.row = 0
		}
		if cursors = slices.DeleteFunc(cursors, func(c *cursor) bool { return c.batch == nil }); len(cursors) == 0 {
			return s.emitAll(blocks, emit)
		}
		s.takeNext(blocks[filled], cursors)
		if blocks[filled].usedBytes() < blockBytes {
			continue
		}
		if filled = (filled + 1) % len(blocks); filled == 0 {
			if err := s.emitAll(blocks, emit); err != nil {
				return err
			}
		}
	}
}

func (s *Sorter) emitAll(blocks []*block, emit func(*vector.Batch) error) error {
	err := s.ctx.Each(len(blocks), func(_, i int) error {
		blocks[i].sort()
		return nil
	})
	for i := 0; i < len(blocks) && err == nil; i++ {
		err = blocks[i].emitSorted(emit)
	}
	return err
}

func (s *Sorter) takeNext(taken *block, cursors []*cursor) {
	first, ending := 0, cursors[0].batch
	for i, c := range cursors {
		if compareRows(s.keys, c.batch, c.batch.Rows-1, ending, ending.Rows-1) < 0 {
			first, ending = i, c.batch
		}
	}
	for i, c := range cursors {
		n := sort.Search(c.batch.Rows-c.row, func(n int) bool {
			// Among equal rows, those of earlier runs come first.
			order := compareRows(s.keys, c.batch, c.row+n, ending, ending.Rows-1)
			return order > 0 || order == 0 && i > first
		})
		taken.rows.AppendRows(c.batch, vector.AllRows(c.row + n)[c.row:])
		c.row += n
	}
}
