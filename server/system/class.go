package system

import (
	"slices"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/server/viewtext"
)

// class is a row of pg_class: a user's relation, the index of a key, or a system relation.
//
// Nothing is stored for a primary or unique key, but tools look for keys among the indexes. So each has one in the
// catalogs, under the key's own OID and name.
type class struct {
	catalog.Relation
	columns []catalog.Column
	// key is set for the index of a key, and system for a system relation.
	key    *catalog.Key
	system *relation
}

var sequenceColumns = parseColumns([]string{"last_value", "log_cnt:int8!", "is_called:bool!"})

func hasIndex(key catalog.Key) bool {
	return key.Kind == catalog.PrimaryKey || key.Kind == catalog.UniqueKey
}

func (c *Catalog) allClasses() []*class {
	return c.classes.get(func() (classes []*class) {
		for _, r := range c.Snapshot.Relations() {
			cl := newClass(*r)
			classes = append(classes, cl)
			for _, key := range cl.keys() {
				if hasIndex(key) {
					classes = append(classes, keyIndex(r, key))
				}
			}
		}
		for _, r := range slices.Concat(relations(), c.ownViews()) {
			shown := catalog.Relation{OID: r.oid, Name: r.name, Kind: r.kind, Schema: r.schema}
			classes = append(classes, &class{Relation: shown, columns: r.columns, system: r})
		}
		return classes
	})
}

func newClass(r catalog.Relation) *class {
	cl := &class{Relation: r, columns: r.Columns()}
	if r.Sequence != nil {
		cl.columns = sequenceColumns
	} else if r.Index != nil {
		for n, id := range r.Index.Columns {
			column := columnByID(r.Table.Columns, id)
			cl.columns = append(cl.columns,
				catalog.Column{Name: column.Name, Type: column.Type, Collation: column.Collation, ID: uint32(n + 1)})
		}
	}
	return cl
}

func keyIndex(table *catalog.Relation, key catalog.Key) *class {
	cl := newClass(catalog.Relation{
		OID: key.OID, Name: key.Name, Owner: table.Owner, Kind: catalog.IndexKind, Schema: table.Schema,
		Table: table.Table, Index: &catalog.Index{OID: key.OID, Name: key.Name, Columns: key.Columns, Unique: true},
	})
	cl.key = &key
	return cl
}

// class returns the class with an OID, or nil.
func (c *Catalog) class(oid int64) *class {
	return c.classByOID.get(func() map[uint32]*class {
		byOID := make(map[uint32]*class)
		for _, cl := range c.allClasses() {
			byOID[cl.OID] = cl
		}
		return byOID
	})[uint32(oid)]
}

// classesOf lists the classes of some kinds.
func (c *Catalog) classesOf(kinds ...catalog.RelationKind) []*class {
	return slices.DeleteFunc(slices.Clone(c.allClasses()), func(cl *class) bool {
		return !slices.Contains(kinds, cl.kind())
	})
}

// kind shows a table that the server has laid out on a cluster as an ordinary one.
func (cl *class) kind() catalog.RelationKind {
	if cl.Kind == catalog.ForeignKind && cl.Table.Foreign.Layout != nil {
		return catalog.TableKind
	}
	return cl.Kind
}

// columnByID returns the zero Column if there is none.
func columnByID(columns []catalog.Column, id uint32) catalog.Column {
	return find(columns, func(c catalog.Column) bool { return c.ID == id })
}

// isTable reports whether cl is a user's table, foreign table or materialized view.
func (cl *class) isTable() bool { return cl.Table != nil && cl.Index == nil }

// holdsRows reports whether cl is a user's table or materialized view.
func (cl *class) holdsRows() bool { return cl.isTable() && cl.kind() != catalog.ForeignKind }

// writable reports whether statements can change cl's rows.
func (cl *class) writable() bool { return cl.isTable() && cl.kind() == catalog.TableKind }

func (cl *class) bytes() int64 {
	if !cl.holdsRows() {
		return 0
	}
	return cl.Table.Bytes()
}

// keys returns the constraints of a table.
func (cl *class) keys() []catalog.Key {
	if !cl.isTable() {
		return nil
	}
	return cl.Table.Keys
}

func (cl *class) indexed() bool {
	return cl.isTable() && (len(cl.Table.Indexes) > 0 || slices.ContainsFunc(cl.keys(), hasIndex))
}

// lastColumnID counts dropped columns too.
func (cl *class) lastColumnID() uint32 {
	if cl.isTable() {
		return max(cl.Table.LastColumnID, uint32(len(cl.columns)))
	}
	return uint32(len(cl.columns))
}

// query returns the query of a user's view or materialized view, and nil for any other class.
func (cl *class) query() *catalog.View {
	if cl.isTable() {
		return cl.Table.Query
	}
	return cl.View
}

// definition is the text of a view's query, and empty for any other class.
func (c *Catalog) definition(cl *class) string {
	if cl.query() == nil {
		return ""
	}
	return " " + viewtext.Current(c.Snapshot, cl.query()) + ";"
}

func (cl *class) qualifiedName() string {
	return expr.QuoteIdentifier(cl.Schema.Name) + "." + expr.QuoteIdentifier(cl.Name)
}

// defaultText is a column's default as PostgreSQL would print it. An identity column shows none.
func (c *Catalog) defaultText(column catalog.Column) string {
	if column.Default == "" || column.Identity != "" {
		return ""
	}
	text := column.DefaultText(func(oid uint32) string { return c.className(c.class(int64(oid))) })
	return printer{}.print(text, column.Type)
}

// ownedSequence returns the sequence of a serial or identity column, or nil.
func (c *Catalog) ownedSequence(table, column uint32) *catalog.Sequence {
	return find(c.Snapshot.Sequences(), func(q *catalog.Sequence) bool { return q.Table == table && q.Column == column })
}
