package window

import (
	"slices"

	"oagsrv/exec/buffer"
	"oagsrv/exec/work"
	"oagsrv/internal/vector"
)

// stored is the sorted rows of a pass, numbered from 0.
type stored struct {
	ctx  work.Context
	rows *buffer.Rows
	// starts has the number of each batch's first row, and count that of all rows.
	starts  []int64
	count   int64
	readers []*buffer.Reader
}

func (s *stored) add(ctx work.Context, batch *vector.Batch) error {
	if s.rows == nil {
		s.ctx, s.rows = ctx, buffer.NewRows(ctx, batch.Types())
	}
	s.starts, s.count = append(s.starts, s.count), s.count+int64(batch.Rows)
	return s.rows.Add(batch)
}

func (s *stored) finish() error {
	if s.rows == nil {
		return nil
	}
	return s.rows.Finish()
}

func (s *stored) close() {
	for _, reader := range s.readers {
		reader.Close()
	}
	if s.rows != nil {
		s.rows.Free()
	}
}

func (s *stored) batches() int { return len(s.starts) }

// batchOf returns the number of the batch that holds a row.
func (s *stored) batchOf(row int64) int {
	number, found := slices.BinarySearch(s.starts, row)
	if found {
		return number
	}
	return number - 1
}

// cursor reads any stored row. It keeps a few neighbouring batches, as frames lie across their boundaries.
type cursor struct {
	rows  *stored
	slots [3]struct {
		reader *buffer.Reader
		batch  *vector.Batch
		number int
	}
	// batch is the one last asked for, and has the rows from start up to end.
	batch      *vector.Batch
	start, end int64
	picked     []int32
}

func (s *stored) newCursor() *cursor { return &cursor{rows: s} }

func (c *cursor) holds(row int64) bool { return c.start <= row && row < c.end }

// seek makes batch the one that holds a row.
func (c *cursor) seek(row int64) (err error) {
	if c.holds(row) {
		return nil
	}
	number := c.rows.batchOf(row)
	slot := &c.slots[number%len(c.slots)]
	if slot.reader == nil {
		slot.reader = c.rows.rows.Reader()
		c.rows.readers = append(c.rows.readers, slot.reader)
	}
	if slot.batch == nil || slot.number != number {
		if slot.batch, err = slot.reader.Seek(number); err != nil {
			return err
		}
	}
	slot.number, c.batch, c.start = number, slot.batch, c.rows.starts[number]
	c.end = c.start + int64(c.batch.Rows)
	return c.rows.ctx.Stopped()
}

// noRow stands for a row outside the partition or the frame.
const noRow = -1

// fetch appends the values of some rows to dst, which is empty, and NULL for noRow.
func (c *cursor) fetch(dst *vector.Vector, column int, rows []int64) error {
	for rest := rows; len(rest) > 0; rest = rest[len(c.picked):] {
		wanted := rest[0]
		if wanted == noRow {
			wanted = c.start
		}
		if err := c.seek(wanted); err != nil {
			return err
		}
		c.picked = c.picked[:0]
		for _, row := range rest {
			if row != noRow && !c.holds(row) {
				break
			}
			c.picked = append(c.picked, int32(max(0, row-c.start)))
		}
		dst.AppendRows(c.batch.Columns[column], c.picked)
	}
	for i, row := range rows {
		if row == noRow {
			dst.SetNull(i)
		}
	}
	return nil
}
