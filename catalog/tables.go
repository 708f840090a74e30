package catalog

import (
	"cmp"
	"slices"

	"oagsrv/catalog/segment"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// CreateTable creates an empty table, and returns it with its OID and its columns' IDs set.
// A foreign key whose RefTable is 0 refers to the new table itself.
func (tx *Txn) CreateTable(definition Table) (*Table, error) {
	definition.storedRows = storedRows{}
	t := definition.edited()
	t.OID, t.Columns, t.Keys = tx.store.lastOID.Add(1), numbered(t.Columns), slices.Clone(t.Keys)
	t.Schema, t.LastColumnID = cmp.Or(t.Schema, PublicOID), uint32(len(t.Columns))
	if t.Query != nil {
		t.Query = &View{SQL: t.Query.SQL, Selected: t.Query.Selected, Depends: tx.current.named(t.Query.Depends)}
	}
	for i := range t.Keys {
		t.Keys[i] = tx.newKey(t.OID, t.Keys[i])
	}
	if err := tx.apply(func(s *state) error { return s.putTable(t) }); err != nil {
		return nil, err
	}
	return t, nil
}

func numbered(columns []Column) []Column {
	columns = slices.Clone(columns)
	for i := range columns {
		columns[i].ID = uint32(i + 1)
	}
	return columns
}

func (tx *Txn) newKey(table uint32, key Key) Key {
	if key.OID = tx.store.lastOID.Add(1); key.Kind == ForeignKey && key.RefTable == 0 {
		key.RefTable = table
	}
	return key
}

// putTable checks a new or changed definition, and stores it.
func (s *state) putTable(t *Table) error {
	put(&s.tables, t)
	err := cmp.Or(s.checkName(t.OID, t.Schema, t.Name), checkColumns(t.Columns))
	for _, x := range t.Indexes {
		err = cmp.Or(err, s.checkName(x.OID, t.Schema, x.Name))
	}
	if t.Query != nil {
		err = cmp.Or(err, s.checkDependencies(t.Query))
	}
	if err != nil {
		return err
	}
	if t.Foreign != nil && byOID(s.servers, t.Foreign.Server) == nil {
		return concurrently("the server of foreign table \"%s\" was dropped", t.Name)
	}
	for i, key := range t.Keys {
		if key.Name != "" && slices.ContainsFunc(t.Keys[:i], func(k Key) bool { return k.Name == key.Name }) {
			return pgerr.New(pgerr.DuplicateObject,
				"constraint \"%s\" for relation \"%s\" already exists", key.Name, t.Name)
		}
	}
	switch i := t.SliceColumn(); {
	case t.SliceBy == "":
	case i < 0:
		return pgerr.New(pgerr.UndefinedColumn, "column \"%s\" named in slice_by does not exist", t.SliceBy)
	case segment.KeyFamily(t.Columns[i].Type.OID) == 0:
		return pgerr.Unsupported("slice_by on a column of type %s", t.Columns[i].Type.OID)
	}
	return nil
}

func checkColumns(columns []Column) error {
	if len(columns) > MaxColumns {
		return pgerr.New(pgerr.TooManyColumns, "tables can have at most %d columns", MaxColumns)
	}
	names := make(map[string]bool, len(columns))
	for _, c := range columns {
		if names[c.Name] {
			return pgerr.New(pgerr.DuplicateColumn, "column \"%s\" specified more than once", c.Name)
		}
		names[c.Name] = true
	}
	return nil
}

// table returns a copy of a table to change.
func (s *state) table(oid uint32) (*Table, error) {
	t := byOID(s.tables, oid)
	if t == nil {
		return nil, concurrently("the table with OID %d was dropped", oid)
	}
	return t.edited(), nil
}

// redefined returns a copy whose Columns, Keys and Indexes may be written.
func (t *Table) redefined() *Table {
	t = t.edited()
	t.Columns, t.Keys, t.Indexes = slices.Clone(t.Columns), slices.Clone(t.Keys), slices.Clone(t.Indexes)
	t.revision++
	return t
}

func (s *state) alterTable(oid uint32, change func(*Table) error) error {
	t, err := s.table(oid)
	if err != nil {
		return err
	}
	t = t.redefined()
	if err := change(t); err != nil {
		return err
	}
	return s.putTable(t)
}

// AlterTable changes anything of a table but its columns, and may rename Keys and Indexes.
// change may be called again later, on a newer version of the table.
func (tx *Txn) AlterTable(oid uint32, change func(*Table) error) error {
	return tx.apply(func(s *state) error { return s.alterTable(oid, change) })
}

// AddKey declares a constraint.
func (tx *Txn) AddKey(oid uint32, key Key) error {
	key = tx.newKey(oid, key)
	return tx.AlterTable(oid, func(t *Table) error {
		t.Keys, tx.Unindexed = append(t.Keys, key), tx.Unindexed || len(t.Segments) > 0
		return nil
	})
}

// DropKey removes a constraint. Views that rely on it are treated as by DropColumn.
func (tx *Txn) DropKey(oid uint32, key Key, cascade bool) (cascaded []string, err error) {
	var latest []string
	err = tx.apply(func(s *state) error {
		return s.alterTable(oid, func(t *Table) (err error) {
			t.Keys = slices.DeleteFunc(t.Keys, func(k Key) bool { return k.OID == key.OID })
			constraint := part{oid: key.OID, words: "constraint " + key.Name + " on table " + t.Name}
			latest, err = s.dropDependents(constraint, nil, cascade)
			return err
		})
	})
	return latest, err
}

// AddIndex declares an index.
func (tx *Txn) AddIndex(oid uint32, index Index) error {
	index.OID = tx.store.lastOID.Add(1)
	return tx.AlterTable(oid, func(t *Table) error {
		if slices.ContainsFunc(index.Columns, func(id uint32) bool { return t.ColumnByID(id) == nil }) {
			return concurrently("a column of index \"%s\" was dropped", index.Name)
		}
		t.Indexes, tx.Unindexed = append(t.Indexes, index), tx.Unindexed || len(t.Segments) > 0
		return nil
	})
}

// AlterColumn changes anything of a column but its type. change may be called again later.
func (tx *Txn) AlterColumn(oid uint32, name string, change func(*Column)) error {
	return tx.AlterTable(oid, func(t *Table) error {
		i, err := t.findColumn(name)
		if err != nil {
			return err
		}
		c := t.Columns[i]
		if change(&c); c.Name != name && t.ColumnIndex(c.Name) >= 0 {
			return t.duplicateColumn(c.Name)
		}
		if t.SliceBy == name {
			t.SliceBy = c.Name
		}
		t.Columns[i] = c
		return t.checkNotNull(c, t.Segments)
	})
}

// AddColumn adds a last column, without rewriting anything. The rows already stored hold backfill in it.
func (tx *Txn) AddColumn(oid uint32, c Column, backfill vector.Value) error {
	if c.ID, c.Backfill = 0, nil; !backfill.Null {
		backfill.Type = c.Type
		c.Backfill = vector.AppendItem(nil, backfill)
	}
	return tx.AlterTable(oid, func(t *Table) error {
		if t.ColumnIndex(c.Name) >= 0 {
			return t.duplicateColumn(c.Name)
		}
		// The first run fixes the ID, which this transaction's segments may then use.
		if t.LastColumnID++; c.ID == 0 {
			c.ID = t.LastColumnID
		} else if c.ID != t.LastColumnID {
			return concurrently("a column was added to table \"%s\"", t.Name)
		}
		t.Columns = append(t.Columns, c)
		return t.checkNotNull(c, t.Segments)
	})
}

// DropColumn removes a column and its keys and indexes. Its values stay until their segments are merged.
// Views that use it are refused without cascade; with it they are dropped, and returned as Drop returns them.
func (tx *Txn) DropColumn(oid uint32, name string, cascade bool) (cascaded []string, err error) {
	var latest []string
	err = tx.apply(func(s *state) error {
		return s.alterTable(oid, func(t *Table) error {
			i, err := t.findColumn(name)
			if err != nil {
				return err
			}
			if name == t.SliceBy {
				return pgerr.New(pgerr.InvalidTableDefinition,
					"cannot drop column \"%s\" because table \"%s\" is sliced by it", name, t.Name)
			}
			id := t.Columns[i].ID
			t.Columns = slices.Delete(t.Columns, i, i+1)
			t.Keys = slices.DeleteFunc(t.Keys, func(k Key) bool {
				return slices.Contains(k.Columns, id) || k.refersTo(oid, id)
			})
			t.Indexes = slices.DeleteFunc(t.Indexes, func(x Index) bool { return slices.Contains(x.Columns, id) })
			column := part{oid, id, "column " + name + " of table " + t.Name}
			latest, err = s.dropDependents(column, []uint32{oid}, cascade)
			return err
		})
	})
	return latest, err
}

// Column finds a column by name.
func (t *Table) Column(name string) (Column, error) {
	i, err := t.findColumn(name)
	if err != nil {
		return Column{}, err
	}
	return t.Columns[i], nil
}

func (t *Table) findColumn(name string) (int, error) {
	i := t.ColumnIndex(name)
	if i < 0 {
		return i, pgerr.New(pgerr.UndefinedColumn, "column \"%s\" of relation \"%s\" does not exist", name, t.Name)
	}
	return i, nil
}

func (t *Table) duplicateColumn(name string) error {
	return pgerr.New(pgerr.DuplicateColumn, "column \"%s\" of relation \"%s\" already exists", name, t.Name)
}
