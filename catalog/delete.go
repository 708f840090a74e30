package catalog

import (
	"slices"
	"sync"

	"oagsrv/catalog/segment"
)

// RowSet collects rows of one version of a table, at a bit each. The zero value is empty and safe for concurrent use.
type RowSet struct {
	mu        sync.Mutex
	bySegment []segment.Bitmap
	rows      int64
}

// Add adds rows by their IDs: the segment's index in the table << 32 | the row in it.
func (set *RowSet) Add(ids []int64) {
	set.mu.Lock()
	defer set.mu.Unlock()
	for _, id := range ids {
		index, row := int(id>>32), int(uint32(id))
		for len(set.bySegment) <= index {
			set.bySegment = append(set.bySegment, nil)
		}
		if rows := &set.bySegment[index]; !rows.Has(row) {
			rows.Add(row)
			set.rows++
		}
	}
}

// Len returns the number of distinct rows.
func (set *RowSet) Len() int64 {
	set.mu.Lock()
	defer set.mu.Unlock()
	return set.rows
}

// removeRows deletes, from an edited copy, rows that were read from some version of it, wherever merges have moved
// them since.
func (t *Table) removeRows(version *Table, set *RowSet) {
	t.Segments = slices.Clone(t.Segments)
	for i, rows := range set.bySegment {
		if rows != nil {
			t.deleteRows(version.Segments[i].file, rows)
		}
	}
	t.Version++
}

func (t *Table) indexOf(f *file) int {
	return slices.IndexFunc(t.Segments, func(s *Segment) bool { return s.file == f })
}

// deleteRows writes t.Segments. Rows whose file is gone, and was not merged, are gone already.
func (t *Table) deleteRows(f *file, rows segment.Bitmap) {
	i := t.indexOf(f)
	for i < 0 {
		next := f.successor.Load()
		if next == nil {
			return
		}
		f, rows = next.file, next.move.Apply(rows)
		i = t.indexOf(f)
	}
	if t.Segments[i] = t.Segments[i].without(rows); t.Segments[i].LiveRows() == 0 {
		t.Segments = slices.Delete(t.Segments, i, i+1)
	}
}

// Truncate removes all the rows that a table has when the transaction commits, but for those that it adds later.
func (tx *Txn) Truncate(oid uint32) error {
	return tx.apply(func(s *state) error {
		t, err := s.table(oid)
		if err != nil {
			return err
		}
		t.Segments, t.dealt, t.Version = nil, 0, t.Version+1
		put(&s.tables, t)
		return nil
	})
}
