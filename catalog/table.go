package catalog

import (
	"slices"

	"oagsrv/internal/vector"
)

// MaxColumns is the most columns of a table or view.
const MaxColumns = 1600

// Table is one version of a stored or foreign table. It never changes.
type Table struct {
	OID     uint32   `json:"oid"`
	Schema  uint32   `json:"schema,omitempty"`
	Name    string   `json:"name"`
	Owner   string   `json:"owner,omitempty"`
	Comment string   `json:"comment,omitempty"`
	Grants  Grants   `json:"grants,omitempty"`
	Columns []Column `json:"columns"`
	Keys    []Key    `json:"keys,omitempty"`
	// Indexes are those that CREATE INDEX made.
	Indexes []Index `json:"indexes,omitempty"`
	// SliceBy names the column whose hash picks a row's slice. It is empty when rows are dealt at random.
	SliceBy string `json:"slice_by,omitempty"`
	// Foreign is set for a table that another server holds, which has no Segments.
	Foreign *Foreign `json:"foreign,omitempty"`
	// Query is set for a materialized view, and has only SQL, Selected and Depends. If Unpopulated, it is unreadable.
	Query       *View `json:"query,omitempty"`
	Unpopulated bool  `json:"unpopulated,omitempty"`
	// OnCommit is what each commit of its session does to a temporary table.
	OnCommit OnCommit `json:"on_commit,omitempty"`
	// LastColumnID is the highest ID ever given to a column.
	LastColumnID uint32 `json:"last_column_id"`

	storedRows `json:"-"`
	// revision grows whenever the definition changes.
	revision int64
	// generation counts rewrites, and updates the UPDATEs. Only open transactions compare them, so neither is stored.
	generation, updates int64
}

// OnCommit is the ON COMMIT of a temporary table. The zero value preserves the rows.
type OnCommit string

// The actions.
const (
	DeleteRows OnCommit = "delete rows"
	DropTable  OnCommit = "drop"
)

// Column is a column of a table or view.
type Column struct {
	Name string      `json:"name"`
	Type vector.Type `json:"type"`
	// ID counts from 1, stays through renaming and is never reused, like PostgreSQL's attnum. The catalog sets it.
	ID      uint32 `json:"id"`
	NotNull bool   `json:"not_null,omitempty"`
	// Default is the text of an expression, or empty for none. Show it with DefaultText.
	Default string `json:"default,omitempty"`
	// Identity is "a" for GENERATED ALWAYS and "d" for BY DEFAULT. The Default of such a column calls its sequence.
	Identity string `json:"identity,omitempty"`
	// Collation is empty for the default, C.
	Collation string `json:"collation,omitempty"`
	Comment   string `json:"comment,omitempty"`
	// Backfill is a list of one item: the value in rows stored before the column was added. It is empty for NULL.
	Backfill []byte `json:"backfill,omitempty"`
	// RemoteName is a foreign table's column_name option.
	RemoteName string `json:"remote_name,omitempty"`
}

// Index is the definition of an index. Unique is not enforced, so no plan may rely on it.
type Index struct {
	// OID is set by the catalog.
	OID     uint32 `json:"oid"`
	Name    string `json:"name"`
	Comment string `json:"comment,omitempty"`
	// Columns holds column IDs, in the key's order.
	Columns []uint32 `json:"columns"`
	Unique  bool     `json:"unique,omitempty"`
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
	OID     uint32  `json:"oid"`
	Name    string  `json:"name"`
	Kind    KeyKind `json:"kind"`
	Comment string  `json:"comment,omitempty"`
	// Columns and RefColumns hold column IDs. In a table that is being created, a column's ID is 1 plus its index.
	Columns    []uint32 `json:"columns,omitempty"`
	RefTable   uint32   `json:"ref_table,omitempty"`
	RefColumns []uint32 `json:"ref_columns,omitempty"`
	// Expression is the text of a Check.
	Expression string `json:"expression,omitempty"`
}

// ColumnIndex returns the index of the column with a name, or -1.
func (t *Table) ColumnIndex(name string) int {
	return slices.IndexFunc(t.Columns, func(c Column) bool { return c.Name == name })
}

// ColumnByID returns the column with an ID, or nil.
func (t *Table) ColumnByID(id uint32) *Column {
	if i := slices.IndexFunc(t.Columns, func(c Column) bool { return c.ID == id }); i >= 0 {
		return &t.Columns[i]
	}
	return nil
}

// Types returns the columns' types.
func (t *Table) Types() []vector.Type {
	types := make([]vector.Type, len(t.Columns))
	for i, c := range t.Columns {
		types[i] = c.Type
	}
	return types
}

// SliceColumn returns the index of the column that the table is sliced by, or -1.
func (t *Table) SliceColumn() int {
	if t.SliceBy == "" {
		return -1
	}
	return t.ColumnIndex(t.SliceBy)
}
