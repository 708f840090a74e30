package ddl

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/sql"
)

// declaredKey is a constraint of a table, or of the column that is named.
type declaredKey struct {
	*pg.Constraint
	column string
}

var keyKinds = map[pg.ConstrType]struct {
	kind          catalog.KeyKind
	words, suffix string
}{
	pg.ConstrType_CONSTR_PRIMARY: {catalog.PrimaryKey, "PRIMARY KEY", "pkey"},
	pg.ConstrType_CONSTR_UNIQUE:  {catalog.UniqueKey, "UNIQUE", "key"},
	pg.ConstrType_CONSTR_FOREIGN: {catalog.ForeignKey, "FOREIGN KEY", "fkey"},
	pg.ConstrType_CONSTR_CHECK:   {catalog.Check, "CHECK", "check"},
}

// addKeys records constraints, foreign keys last because they may refer to the others.
func (c *Change) addKeys(oid uint32, keys []declaredKey) error {
	for _, foreign := range []bool{false, true} {
		for _, key := range keys {
			if (key.Contype == pg.ConstrType_CONSTR_FOREIGN) != foreign {
				continue
			}
			if err := c.addKey(c.current().TableByOID(oid), key); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *Change) addKey(table *catalog.Table, declared declaredKey) (err error) {
	kind, known := keyKinds[declared.Contype]
	if !known || declared.Indexname != "" {
		return pgerr.Unsupported("this kind of constraint").At(int(declared.Location))
	}
	names := sql.Names(slices.Concat(declared.Keys, declared.FkAttrs))
	if kind.kind == catalog.Check {
		names = columnsIn(table, declared.RawExpr)
	} else if declared.column != "" {
		names = []string{declared.column}
	}
	key := catalog.Key{Name: declared.Conname, Kind: kind.kind}
	if key.Columns, err = columnIDs(table, names); err != nil {
		return err
	}
	switch key.Kind {
	case catalog.PrimaryKey:
		err, names = c.preparePrimaryKey(table, names), nil
	case catalog.ForeignKey:
		err = c.resolveReference(table, &key, declared.Constraint)
	case catalog.Check:
		if key.Expression, err = sql.ExpressionText(declared.RawExpr); len(names) > 1 {
			names = nil
		}
	}
	if err != nil {
		return err
	}
	if key.Name == "" {
		key.Name = c.chooseName(table, names, kind.suffix)
	}
	if err := c.Txn.AddKey(table.OID, key); err != nil {
		return err
	}
	c.noticeUnenforced(kind.words, key.Name)
	return nil
}

func (c *Change) noticeUnenforced(kind, name string) {
	c.notice(`%s constraint "%s" is recorded but not enforced`, kind, name)
}

// columnsIn returns the names of a table's columns that an expression mentions.
func columnsIn(table *catalog.Table, expression *pg.Node) (names []string) {
	for reference := range sql.All[*pg.ColumnRef](expression) {
		name := sql.Literal(reference.Fields[len(reference.Fields)-1])
		if table.ColumnIndex(name) >= 0 && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// renameInChecks makes the text of a table's checks follow a column's new name.
func (c *Change) renameInChecks(oid uint32, from, to string) error {
	return c.Txn.AlterTable(oid, func(t *catalog.Table) error {
		for i, key := range t.Keys {
			if key.Kind != catalog.Check {
				continue
			}
			expression, err := sql.ParseExpression(key.Expression)
			if err != nil {
				return err
			}
			for reference := range sql.All[*pg.ColumnRef](expression) {
				if last := &reference.Fields[len(reference.Fields)-1]; sql.Literal(*last) == from {
					*last = pg.MakeStrNode(to)
				}
			}
			if t.Keys[i].Expression, err = sql.ExpressionText(expression); err != nil {
				return err
			}
		}
		return nil
	})
}

func columnIDs(table *catalog.Table, names []string) ([]uint32, error) {
	var ids []uint32
	for _, name := range names {
		i := table.ColumnIndex(name)
		if i < 0 {
			return nil, pgerr.New(pgerr.UndefinedColumn, `column "%s" named in key does not exist`, name)
		}
		ids = append(ids, table.Columns[i].ID)
	}
	return ids, nil
}

func primaryKey(table *catalog.Table) *catalog.Key {
	if i := slices.IndexFunc(table.Keys, func(k catalog.Key) bool { return k.Kind == catalog.PrimaryKey }); i >= 0 {
		return &table.Keys[i]
	}
	return nil
}

// preparePrimaryKey makes the columns NOT NULL, which is the part of a primary key that is enforced.
func (c *Change) preparePrimaryKey(table *catalog.Table, columns []string) error {
	if primaryKey(table) != nil {
		return pgerr.New(pgerr.InvalidTableDefinition, `multiple primary keys for table "%s" are not allowed`, table.Name)
	}
	for _, name := range columns {
		if table.OnCluster() && table.Rows() > 0 && !table.Columns[table.ColumnIndex(name)].NotNull {
			return onCluster("making a column with rows NOT NULL")
		}
		err := c.Txn.AlterColumn(table.OID, name, func(column *catalog.Column) { column.NotNull = true })
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *Change) resolveReference(table *catalog.Table, key *catalog.Key, declared *pg.Constraint) error {
	// A key is not enforced, so it tells nothing of the other table's rows, and needs no right on it.
	r, err := c.Relation(declared.Pktable, 0, catalog.TableKind, catalog.ForeignKind)
	if err != nil {
		return err
	}
	target := r.Table
	switch {
	case r.Schema.Temporary() != c.current().SchemaByOID(table.Schema).Temporary():
		return pgerr.New(pgerr.InvalidTableDefinition, "a foreign key cannot join a temporary table and a permanent one")
	case len(declared.PkAttrs) > 0:
		if key.RefColumns, err = columnIDs(target, sql.Names(declared.PkAttrs)); err != nil {
			return err
		}
	case primaryKey(target) == nil:
		return pgerr.New(pgerr.UndefinedObject, `there is no primary key for referenced table "%s"`, target.Name)
	default:
		key.RefColumns = primaryKey(target).Columns
	}
	if key.RefTable = target.OID; len(key.RefColumns) != len(key.Columns) {
		return pgerr.New(pgerr.InvalidForeignKey, "number of referencing and referenced columns for foreign key disagree")
	}
	return nil
}

func keyIndex(table *catalog.Table, name string) int {
	return slices.IndexFunc(table.Keys, func(k catalog.Key) bool { return k.Name == name })
}

// alterKey calls change with the index of a constraint.
func (c *Change) alterKey(oid uint32, name string, change func(t *catalog.Table, i int)) error {
	return c.Txn.AlterTable(oid, func(t *catalog.Table) error {
		i := keyIndex(t, name)
		if i < 0 {
			return noSuchKey(t, name)
		}
		change(t, i)
		return nil
	})
}

func noSuchKey(t *catalog.Table, name string) error {
	return pgerr.New(pgerr.UndefinedObject, `constraint "%s" of relation "%s" does not exist`, name, t.Name)
}
