package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
	"oagsrv/source"
	"oagsrv/sql"
)

const (
	catalogSchema     = "pg_catalog"
	informationSchema = "information_schema"
)

func isSystemSchema(name string) bool { return name == catalogSchema || name == informationSchema }

// relation binds a name in FROM: a CTE, a system relation or one of the catalog, in that order.
func (b *binder) relation(n *pg.RangeVar, s *scope) fromItem {
	var r result
	t := table{name: n.Relname}
	if c := s.findCTE(t.name); c != nil && n.Schemaname == "" {
		r = b.useCTE(c, n, s)
	} else if system, schema := b.systemRelation(n); system != nil {
		r = b.virtual(t.name, system)
		shown := len(r.fields) - system.Hidden
		t.schema, t.system, r.fields = schema, r.fields[shown:], r.fields[:shown]
	} else {
		found := b.find(n)
		b.require(found, catalog.Select)
		r, t.schema = b.rowsOf(found, n), found.Schema.Name
		if found.Table != nil {
			t.primaryKey = primaryKey(found.Table, r.fields)
		}
	}
	t.fields = r.fields
	return fromItem{node: r.node, tables: aliased(t, n.Alias)}
}

// find returns a relation of the catalog, on which the statement then depends.
func (b *binder) find(n *pg.RangeVar) *catalog.Relation {
	found := b.snapshot.Find(n.Schemaname, n.Relname)
	switch {
	case found == nil && n.Schemaname == "":
		fail(n.Location, pgerr.UndefinedTable, `relation "%s" does not exist`, n.Relname)
	case found == nil:
		fail(n.Location, pgerr.UndefinedTable, `relation "%s.%s" does not exist`, n.Schemaname, n.Relname)
	case found.Index != nil:
		fail(n.Location, pgerr.WrongObjectType, `"%s" is an index`, n.Relname)
	case b.viewDepth == 0 && b.dependency(found.OID) == nil:
		bare := b.snapshot.Find("", n.Relname)
		qualified := bare == nil || bare.OID != found.OID
		b.depends = append(b.depends, catalog.Dependency{OID: found.OID, Used: []uint32{}, Qualified: qualified})
	}
	return found
}

// require checks the user's rights or, inside a view, its owner's. As in PostgreSQL, only running a statement needs any.
func (b *binder) require(r *catalog.Relation, wanted catalog.Privileges) {
	if !b.Describe {
		check(nowhere, b.snapshot.Check(r, wanted))
	}
}

func (b *binder) rowsOf(r *catalog.Relation, n *pg.RangeVar) result {
	switch {
	case r.Table != nil:
		return b.scan(r.Table, n.Alias.GetAliasname())
	case r.View != nil:
		return b.view(r.View, n.Location)
	case b.Sequence == nil:
		unsupported(n.Location, "reading a sequence in this place")
	}
	return b.virtual(r.Name, b.Sequence(r.Sequence))
}

// declaredKey is a stored table's primary key.
type declaredKey struct {
	table, oid uint32
	columns    []expr.Expr
}

// primaryKey returns nil if there is none.
func primaryKey(t *catalog.Table, fields []field) *declaredKey {
	i := slices.IndexFunc(t.Keys, func(key catalog.Key) bool { return key.Kind == catalog.PrimaryKey })
	if i < 0 {
		return nil
	}
	key := &declaredKey{table: t.OID, oid: t.Keys[i].OID}
	for _, f := range fields {
		if slices.Contains(t.Keys[i].Columns, uint32(f.origin.Column)) {
			key.columns = append(key.columns, f.value)
		}
	}
	return key
}

// noteKey records that the statement would not be valid without a key.
func (b *binder) noteKey(key *declaredKey) {
	if d := b.dependency(key.table); b.viewDepth == 0 && d != nil && !slices.Contains(d.Keys, key.oid) {
		d.Keys = append(d.Keys, key.oid)
	}
}

func (b *binder) systemRelation(n *pg.RangeVar) (*Relation, string) {
	schema := n.Schemaname
	if schema == "" {
		schema = catalogSchema
	}
	if b.System == nil || !isSystemSchema(schema) {
		return nil, ""
	}
	relation, err := b.System(schema, n.Relname)
	check(n.Location, err)
	return relation, schema
}

func (b *binder) virtual(name string, relation *Relation) result {
	node := &plan.Virtual{Name: name, Source: relation.Source}
	for i, t := range relation.Types {
		node.Output = append(node.Output, b.ids.New(relation.Names[i], t))
	}
	return newResult(node, relation.Names)
}

func (b *binder) scan(t *catalog.Table, alias string) result {
	node := &plan.Scan{Table: t, Source: b.SourceOf(t), Alias: alias}
	for i, c := range t.Columns {
		column := b.ids.New(c.Name, c.Type)
		node.Read = append(node.Read, source.Column{Column: column, Index: i})
		node.Output = append(node.Output, column)
	}
	return b.stored(node, t.OID, t.Columns)
}

// stored names a node's columns as those of a table or view.
func (b *binder) stored(node plan.Node, oid uint32, columns []catalog.Column) result {
	r := result{node: node, fields: make([]field, len(columns))}
	for i, column := range node.Columns() {
		r.fields[i] = field{name: columns[i].Name, value: column, origin: Origin{oid, int16(columns[i].ID)}}
		b.setCollation(column, collation{name: columns[i].Collation})
	}
	return r
}

func (b *binder) dependency(oid uint32) *catalog.Dependency {
	if i := slices.IndexFunc(b.depends, func(d catalog.Dependency) bool { return d.OID == oid }); i >= 0 {
		return &b.depends[i]
	}
	return nil
}

// noteUse records that the statement needs a column of a table or view.
func (b *binder) noteUse(origin Origin) {
	if d := b.dependency(origin.Table); b.viewDepth == 0 && d != nil && !slices.Contains(d.Used, uint32(origin.Column)) {
		d.Used = append(d.Used, uint32(origin.Column))
	}
}

func (b *binder) view(v *catalog.View, at int32) result {
	var node plan.Node
	if !v.Online {
		node = b.expandView(v, at)
	} else if b.OnlineView == nil {
		unsupported(at, "reading an online view in this place")
	} else {
		relation, err := b.OnlineView(v)
		check(at, err)
		node = b.virtual(v.Name, relation).node
	}
	// A view that reads this one sees the columns that it had then, and a replacement may have added more.
	columns := node.Columns()
	if len(columns) > len(v.Columns) {
		node = &plan.Project{Input: node, Output: plan.Passing(columns[:len(v.Columns)])}
	}
	sameType := func(a *expr.Column, b catalog.Column) bool { return a.Result.OID == b.Type.OID }
	if !slices.EqualFunc(node.Columns(), v.Columns, sameType) {
		fail(at, pgerr.InvalidObjectDefinition, `the query of view "%s" no longer has the view's columns`, v.Name)
	}
	return b.stored(node, v.OID, v.Columns)
}

func (b *binder) expandView(v *catalog.View, at int32) plan.Node {
	if b.viewDepth == maxViewDepth {
		fail(at, pgerr.InvalidObjectDefinition,
			`view "%s" refers to itself, or lies under more than %d others`, v.Name, maxViewDepth)
	}
	outer, snapshot := b.statement, b.snapshot
	node, err := func() (node plan.Node, err error) {
		defer catch(&err)
		if b.statement, err = sql.ParseView(v.SQL, false); err != nil {
			return nil, err
		}
		b.snapshot = b.Snapshot.SeenBy(v)
		b.viewDepth++
		return b.query(selectOf(b.statement.Node), nil, withReport).node, nil
	}()
	if err != nil {
		// The error's position is in the view's text, which the client does not have.
		moved := *pgerr.From(err)
		moved.Position = 0
		check(at, &moved)
	}
	b.statement, b.snapshot = outer, snapshot
	b.viewDepth--
	return node
}
