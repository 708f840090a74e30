package catalog

import (
	"slices"

	"oagsrv/catalog/segment"
	"oagsrv/internal/vector"
)

// Segment is some of a table's rows, grouped by slice, and which of them are deleted. It never changes.
type Segment struct {
	file        *file
	deleted     segment.Bitmap
	deletedRows int
}

// Rows returns the number of stored rows, deleted or not.
func (s *Segment) Rows() int { return s.file.slices.Rows() }

// LiveRows returns the number of rows that are not deleted.
func (s *Segment) LiveRows() int { return s.Rows() - s.deletedRows }

// SliceRange returns the rows of the slices from up to to.
func (s *Segment) SliceRange(from, to int) (start, end int) {
	return s.file.slices.SliceRange(from, to)
}

// Live returns, in buf's space, the offsets from start of those of n rows that are not deleted.
// If none is deleted, it returns nil and true.
func (s *Segment) Live(start, n int, buf []int32) (rows []int32, all bool) {
	return s.deleted.Absent(start, n, buf)
}

// Column returns a column of the segment's table. Look it up once per scan; any number of workers may read it.
func (s *Segment) Column(c Column) *segment.Column {
	if s.file.err != nil {
		return segment.Broken(c.Type, s.file.err)
	}
	if stored := s.file.content.Column(c.ID); stored != nil {
		return stored
	}
	return segment.Constant(c.backfill(), s.Rows())
}

// without returns the segment with more rows deleted.
func (s *Segment) without(rows segment.Bitmap) *Segment {
	deleted := s.deleted.Union(rows)
	return &Segment{file: s.file, deleted: deleted, deletedRows: deleted.Count(0, s.Rows())}
}

func (s *Segment) hasLiveNull(c Column) (bool, error) {
	column := s.Column(c)
	var v vector.Vector
	for start := 0; column.HasNulls() && start < s.Rows(); start += vector.BatchRows {
		n := min(vector.BatchRows, s.Rows()-start)
		live, _ := s.Live(start, n, nil)
		if err := column.Read(&v, start, n, live); err != nil || slices.Contains(v.Nulls, true) {
			return true, err
		}
	}
	return false, nil
}
