package catalog

import (
	"sync/atomic"

	"oagsrv/catalog/segment"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// storedRows is the part of a Table that holds its rows.
type storedRows struct {
	Segments []*Segment
	// Version grows whenever rows are added or removed. Merging leaves it alone.
	Version int64

	// dealt counts the rows added since the table was created or truncated.
	dealt int64
	stats []atomic.Pointer[Stats]
}

// Slices is the number of slices of every stored table.
const Slices = segment.SliceCount

// Stats describes the values of a column.
type Stats = segment.Stats

// Moments are the first four moments of a column's finite values.
type Moments = segment.Moments

// Rows returns the number of rows that have not been deleted. For a foreign table it is an estimate.
func (t *Table) Rows() int64 {
	if t.Foreign != nil {
		return t.Foreign.Rows
	}
	var rows int64
	for _, s := range t.Segments {
		rows += int64(s.LiveRows())
	}
	return rows
}

// Bytes returns the size on disk.
func (t *Table) Bytes() int64 {
	var bytes int64
	for _, s := range t.Segments {
		bytes += s.file.size
	}
	return bytes
}

// Err returns the error of a segment that could not be opened or has been cut short since. Every scan starts with it.
func (t *Table) Err() error {
	for _, s := range t.Segments {
		if err := s.file.check(); err != nil {
			return err
		}
	}
	return nil
}

// Stats describes the column at an index. Its Rows are 0 when nothing is known, or only a sample's Moments.
func (t *Table) Stats(column int) Stats {
	if column >= len(t.stats) {
		return Stats{}
	}
	if t.Foreign != nil {
		return Stats{Moments: t.Foreign.Moments[t.Columns[column].ID]}
	}
	if stats := t.stats[column].Load(); stats != nil {
		return *stats
	}
	columns := make([]*segment.Column, len(t.Segments))
	for i, s := range t.Segments {
		columns[i] = s.Column(t.Columns[column])
	}
	stats := segment.Combine(columns)
	t.stats[column].Store(&stats)
	return stats
}

// SlicedAlike reports whether both tables are sliced by a key, and equal keys fall in the same slice of each.
func SlicedAlike(a, b *Table) bool {
	i, j := a.SliceColumn(), b.SliceColumn()
	return i >= 0 && j >= 0 && a.OnCluster() == b.OnCluster() &&
		segment.KeyFamily(a.Columns[i].Type.OID) == segment.KeyFamily(b.Columns[j].Type.OID)
}

// SliceRows returns the number of rows in each slice.
func (t *Table) SliceRows() []int64 {
	rows := make([]int64, Slices)
	if t.OnCluster() {
		for slice, n := range t.Foreign.Layout.SliceRows {
			rows[slice] = int64(n)
		}
	}
	for _, s := range t.Segments {
		for _, piece := range s.file.slices.Pieces() {
			rows[piece.Slice] += int64(piece.End - piece.Start - s.deleted.Count(piece.Start, piece.End))
		}
	}
	return rows
}

// EffectiveSlices returns the number of equal slices that would spread the rows as evenly as they are spread.
func (t *Table) EffectiveSlices() float64 {
	var sum, squares float64
	for _, rows := range t.SliceRows() {
		sum, squares = sum+float64(rows), squares+float64(rows)*float64(rows)
	}
	return sum * sum / max(squares, 1)
}

// SliceWarning returns a warning if the table is large enough to sample, and its key has few or very uneven values.
func (t *Table) SliceWarning() *pgerr.Error {
	if t.SliceBy == "" || t.Rows() <= Slices {
		return nil
	}
	effective := t.EffectiveSlices()
	if effective >= Slices/8 {
		return nil
	}
	return pgerr.New(pgerr.Warning, "slice_by column \"%s\" of table \"%s\" has few or very uneven values", t.SliceBy,
		t.Name).
		WithDetail("Its rows are spread as if over %.0f of the %d slices, so intervals will be wide or withheld.",
			effective, Slices).
		WithHint("Slice by a column with many values, or leave slice_by out.")
}

// edited returns a copy to change. It shares t's slices, which must be replaced and not written.
func (t *Table) edited() *Table {
	c := *t
	c.stats = make([]atomic.Pointer[Stats], len(t.Columns)+1)
	return &c
}

func (c Column) backfill() vector.Value {
	if len(c.Backfill) == 0 {
		return vector.NullValue(c.Type)
	}
	x := vector.Items(c.Backfill)[0]
	x.Type = c.Type
	return x
}

// checkNotNull fails if the column is NOT NULL, and NULL in a live row of the segments.
func (t *Table) checkNotNull(c Column, segments []*Segment) error {
	if !c.NotNull {
		return nil
	}
	for _, s := range segments {
		switch found, err := s.hasLiveNull(c); {
		case err != nil:
			return err
		case found:
			return pgerr.New(pgerr.NotNullViolation, "column \"%s\" of relation \"%s\" contains null values", c.Name,
				t.Name)
		}
	}
	return nil
}
