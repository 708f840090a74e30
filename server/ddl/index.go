package ddl

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// CreateIndex runs CREATE INDEX. An index finds equal keys, so orders, operator classes and INCLUDE make no difference
// to it. No statement blocks another, so neither does CONCURRENTLY.
func (c *Change) CreateIndex(node *pg.IndexStmt) (string, error) {
	const tag = "CREATE INDEX"
	if node.Concurrent && c.InBlock {
		return "", NotInBlock("CREATE INDEX CONCURRENTLY")
	}
	r, err := c.Relation(node.Relation, catalog.Own, catalog.TableKind, catalog.MaterializedKind)
	if err != nil {
		return "", err
	}
	names, err := indexedColumns(r.Table, node)
	if err != nil {
		return "", err
	}
	index := catalog.Index{Name: node.Idxname, Unique: node.Unique}
	if index.Columns, err = columnIDs(r.Table, names[:len(node.IndexParams)]); err != nil {
		return "", err
	}
	if index.Name == "" {
		index.Name = c.chooseName(r.Table, names, "idx")
	} else if c.tableOfKey(rangeVar([]string{r.Schema.Name, index.Name})) != nil {
		return tag, c.duplicate(node.IfNotExists, duplicateRelation(index.Name))
	} else if vacant, err := c.vacantIn(r.Schema, index.Name, node.IfNotExists); !vacant {
		return tag, err
	}
	if index.Unique {
		c.noticeUnenforced("UNIQUE", index.Name)
	}
	return tag, c.Txn.AddIndex(r.OID, index)
}

// indexedColumns checks that an index can be built, and returns the names of its key columns and then its included ones.
func indexedColumns(table *catalog.Table, node *pg.IndexStmt) (names []string, err error) {
	const hint = "Index whole columns, or leave the index out: filters are fast without one."
	switch {
	case table.Foreign != nil:
		return nil, onCluster("CREATE INDEX")
	case node.WhereClause != nil:
		return nil, pgerr.Unsupported("a partial index").WithHint(hint)
	case node.AccessMethod != "btree" && node.AccessMethod != "hash":
		return nil, pgerr.Unsupported("the index method %s", node.AccessMethod).WithHint(hint)
	}
	for i, item := range slices.Concat(node.IndexParams, node.IndexIncludingParams) {
		element := item.GetIndexElem()
		switch at := table.ColumnIndex(element.Name); {
		case element.Expr != nil:
			return nil, pgerr.Unsupported("an index on an expression").WithHint(hint)
		case at < 0:
			return nil, pgerr.New(pgerr.UndefinedColumn, `column "%s" does not exist`, element.Name)
		case i < len(node.IndexParams) && table.Columns[at].Type.OID == vector.JSON:
			return nil, pgerr.New(pgerr.UndefinedObject,
				`data type json has no default operator class for access method "%s"`, node.AccessMethod)
		}
		names = append(names, element.Name)
	}
	return names, nil
}

// tableOfKey returns the table whose primary key or unique constraint has a name that no relation has, or nil. In
// PostgreSQL such a constraint has an index of its name, which tools rename and drop as they do any other.
func (c *Change) tableOfKey(name *pg.RangeVar) *pg.RangeVar {
	if c.Snapshot.Find(name.Schemaname, name.Relname) != nil {
		return nil
	}
	for _, t := range c.Snapshot.Tables() {
		i := keyIndex(t, name.Relname)
		if i < 0 || t.Keys[i].Kind != catalog.PrimaryKey && t.Keys[i].Kind != catalog.UniqueKey {
			continue
		}
		if r := c.Snapshot.Find(name.Schemaname, t.Name); r != nil && r.OID == t.OID {
			return rangeVar([]string{r.Schema.Name, r.Name})
		}
	}
	return nil
}

// NotInBlock is the error of a statement that needs a transaction to itself.
func NotInBlock(statement string) error {
	return pgerr.New(pgerr.ActiveSQLTransaction, "%s cannot run inside a transaction block", statement)
}

func onCluster(what string) error { return pgerr.Unsupported("%s on a table in a cluster", what) }
