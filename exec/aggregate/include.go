package aggregate

import "oagsrv/internal/vector"

// Include adds a group that may never have a row.
func (t *Table) Include(key []vector.Value) {
	keys := vector.NewBatch(t.layout.types[:t.layout.keys])
	keys.AppendValues(key...)
	t.Assign(keys.Columns, 1)
	t.grow()
}
