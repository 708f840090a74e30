package catalog

import (
	"slices"
	"sync/atomic"

	"oagsrv/catalog/segment"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// Slices is the number of slices of every stored table.
const Slices = segment.SliceCount

// MaxColumns is the most columns of a table or view.
const MaxColumns = 1600

// Table is one version of a stored or foreign table. It never changes.
type Table struct {
	OID     uint32   `json:"oid"`
	Name    string   `json:"name"`
	Owner   string   `json:"owner,omitempty"`
	Comment string   `json:"comment,omitempty"`
	Columns []Column `json:"columns"`
	Keys    []Key    `json:"keys,omitempty"`
	// SliceBy names the column whose hash picks a row's slice. It is empty when rows are dealt at random.
	SliceBy string `json:"slice_by,omitempty"`
	// Foreign is set for a table that another server holds, which has no Segments.
	Foreign *Foreign `json:"foreign,omitempty"`
	// LastColumnID is the highest ID ever given to a column.
	LastColumnID uint32 `json:"last_column_id"`

	Segments []*Segment `json:"-"`
	// Version grows whenever rows are added or removed. Merging leaves it alone.
	Version int64 `json:"-"`

	// dealt counts the rows added since the table was created or truncated.
	dealt int64
	// revision grows whenever the definition changes.
	revision int64
	stats    []atomic.Pointer[Stats]
}

// Column is a column of a table or view.
type Column struct {
	Name string      `json:"name"`
	Type vector.Type `json:"type"`
	// ID counts from 1, stays through renaming and is never reused, like PostgreSQL's attnum. The catalog sets it.
	ID      uint32 `json:"id"`
	NotNull bool   `json:"not_null,omitempty"`
	// Default is the text of an expression, or empty for none.
	Default string `json:"default,omitempty"`
	Comment string `json:"comment,omitempty"`
	// Backfill is a list of one item: the value in rows stored before the column was added. It is empty for NULL.
	Backfill []byte `json:"backfill,omitempty"`
	// RemoteName is a foreign table's column_name option.
	RemoteName string `json:"remote_name,omitempty"`
}

// KeyKind is pg_constraint's letter for a kind of constraint.
type KeyKind string

// The constraints that can be declared.
const (
	PrimaryKey KeyKind = "p"
	UniqueKey  KeyKind = "u"
	ForeignKey KeyKind = "f"
	Check      KeyKind = "c"
)

// Key is a constraint that was declared. It is not enforced, so no plan may rely on it.
type Key struct {
	// OID is set by the catalog.
	OID  uint32  `json:"oid"`
	Name string  `json:"name"`
	Kind KeyKind `json:"kind"`
	// Columns and RefColumns hold column IDs. In a table that is being created, a column's ID is 1 plus its index.
	Columns    []uint32 `json:"columns,omitempty"`
	RefTable   uint32   `json:"ref_table,omitempty"`
	RefColumns []uint32 `json:"ref_columns,omitempty"`
	// Expression is the text of a Check.
	Expression string `json:"expression,omitempty"`
}

// Stats describes the values of a column.
type Stats = segment.Stats

// Moments are the first four moments of a column's finite values.
type Moments = segment.Moments

// ColumnIndex returns the index of the column with a name, or -1.
func (t *Table) ColumnIndex(name string) int {
	return slices.IndexFunc(t.Columns, func(c Column) bool { return c.Name == name })
}

// Types returns the columns' types.
func (t *Table) Types() []vector.Type {
	types := make([]vector.Type, len(t.Columns))
	for i, c := range t.Columns {
		types[i] = c.Type
	}
	return types
}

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

// SliceColumn returns the index of the column that the table is sliced by, or -1.
func (t *Table) SliceColumn() int {
	if t.SliceBy == "" {
		return -1
	}
	return t.ColumnIndex(t.SliceBy)
}

// SlicedAlike reports whether both tables are sliced by a key, and equal keys fall in the same slice of each.
func SlicedAlike(a, b *Table) bool {
	i, j := a.SliceColumn(), b.SliceColumn()
	return i >= 0 && j >= 0 && segment.KeyFamily(a.Columns[i].Type.OID) == segment.KeyFamily(b.Columns[j].Type.OID)
}

// SliceRows returns the number of rows in each slice.
func (t *Table) SliceRows() []int64 {
	rows := make([]int64, Slices)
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
	return pgerr.New(pgerr.Warning, "slice_by column \"%s\" of table \"%s\" has few or very uneven values", t.SliceBy, t.Name).
		WithDetail("Its rows are spread as if over %.0f of the %d slices, so intervals will be wide or withheld.", effective, Slices).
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
