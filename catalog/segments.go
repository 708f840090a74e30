package catalog

import (
	"context"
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

// Deleted returns the deleted rows, which must not be written.
func (s *Segment) Deleted() segment.Bitmap { return s.deleted }

// IsDeleted reports whether a row is deleted.
func (s *Segment) IsDeleted(row int32) bool { return s.deleted.Has(int(row)) }

// File returns the segment's lists and indexes. It is nil if its table's Err is not.
func (s *Segment) File() *segment.File { return s.file.content }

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

// An index lives in each segment of its table, and is built whenever one is written. So it follows appends and
// merges, and deletes need not touch it. A small segment stores none, and builds one in memory when it is asked.

// declaredIndexes returns the table's indexes, and its primary and unique keys.
func (t *Table) declaredIndexes() (specs []segment.IndexSpec) {
	for _, index := range t.Indexes {
		specs = append(specs, segment.IndexSpec{Columns: index.Columns, Declared: true})
	}
	for _, key := range t.Keys {
		if key.Kind == PrimaryKey || key.Kind == UniqueKey {
			specs = append(specs, segment.IndexSpec{Columns: key.Columns, Declared: true})
		}
	}
	return slices.DeleteFunc(specs, func(spec segment.IndexSpec) bool { return t.placesOf(spec.Columns) == nil })
}

// wantedIndexes returns the indexes that a segment has given itself, and the declared ones.
func (t *Table) wantedIndexes() (wanted []segment.IndexSpec) {
	var all []segment.IndexSpec
	for _, s := range t.Segments {
		all = append(all, slices.DeleteFunc(s.indexes(), func(spec segment.IndexSpec) bool { return spec.Declared })...)
	}
	for _, spec := range append(all, t.declaredIndexes()...) {
		if t.placesOf(spec.Columns) != nil && !slices.ContainsFunc(wanted, spec.SameColumns) {
			wanted = append(wanted, spec)
		}
	}
	return wanted
}

// placesOf returns the indexes in Columns of some IDs, or nil if one has been dropped.
func (t *Table) placesOf(ids []uint32) (places []int) {
	for _, id := range ids {
		place := slices.IndexFunc(t.Columns, func(c Column) bool { return c.ID == id })
		if place < 0 {
			return nil
		}
		places = append(places, place)
	}
	return places
}

func (s *Segment) indexes() []segment.IndexSpec {
	if s.file.err != nil {
		return nil
	}
	return s.file.content.Indexes()
}

// lacks reports whether the segment is large enough to store an index, and does not.
func (s *Segment) lacks(spec segment.IndexSpec) bool {
	return s.Rows() >= segment.MinIndexedRows && s.file.err == nil && s.file.content.Index(spec.Columns) == nil
}

func (t *Table) lacksIndex(s *Segment) bool {
	return s.Rows() >= segment.MinIndexedRows && slices.ContainsFunc(t.declaredIndexes(), s.lacks)
}

// isOutdated reports whether a segment is of an old format, or holds an index that is no longer wanted.
func (t *Table) isOutdated(s *Segment) bool {
	isDropped := func(spec segment.IndexSpec) bool { return !slices.ContainsFunc(t.wantedIndexes(), spec.SameColumns) }
	return s.file.err == nil && s.file.content.Format < segment.Format || slices.ContainsFunc(s.indexes(), isDropped)
}

// IndexedColumns lists the keys that every segment can look up, each as the places of its columns.
func (t *Table) IndexedColumns() (keys [][]int) {
	for _, spec := range t.wantedIndexes() {
		if !slices.ContainsFunc(t.Segments, func(s *Segment) bool { return s.lacks(spec) }) {
			keys = append(keys, t.placesOf(spec.Columns))
		}
	}
	return keys
}

// Index returns the segment's index on one of its table's IndexedColumns.
func (s *Segment) Index(ctx context.Context, t *Table, places []int) (*segment.Index, error) {
	var ids []uint32
	var keys []*segment.Column
	for _, place := range places {
		ids, keys = append(ids, t.Columns[place].ID), append(keys, s.Column(t.Columns[place]))
	}
	if stored := s.file.content.Index(ids); stored != nil {
		return stored, nil
	}
	return s.file.content.IndexInMemory(ctx, ids, keys)
}
