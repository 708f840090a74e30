package catalog

import "oagsrv/internal/vector"

// Table is one version of a stored table. It never changes.
type Table struct {
	OID     uint32
	Name    string
	Columns []Column
}

// Column is a column of a table.
type Column struct {
	Name string
	Type vector.Type
}
