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
	publicSchema  = "public"
	catalogSchema = "pg_catalog"
)

func isSystemSchema(name string) bool { return name == catalogSchema || name == "information_schema" }

// relation binds a name in FROM: a CTE, a system relation, a table or a view, in that order.
func (b *binder) relation(n *pg.RangeVar, s *scope) fromItem {
	schema, name := n.Schemaname, n.Relname
	found := func(schema string, r result) fromItem {
		return fromItem{node: r.node, tables: aliased(table{name: name, schema: schema, fields: r.fields}, n.Alias)}
	}
	if c := s.findCTE(name); c != nil && schema == "" {
		return found("", b.useCTE(c, n, s))
	}
	if system, schema := b.systemRelation(n); system != nil {
		r := b.virtual(name, system)
		shown := len(r.fields) - system.Hidden
		t := table{name: name, schema: schema, fields: r.fields[:shown], system: r.fields[shown:]}
		return fromItem{node: r.node, tables: aliased(t, n.Alias)}
	}
	if schema == "" || schema == publicSchema {
		if t := b.snapshot.Table(name); t != nil {
			r := b.scan(t, n)
			src := found(publicSchema, r)
			src.tables[0].primaryKey = primaryKey(t, r.fields)
			return src
		}
		if v := b.snapshot.View(name); v != nil {
			return found(publicSchema, b.view(v, n.Location))
		}
	}
	noSuchRelation(n)
	return fromItem{}
}

func primaryKey(t *catalog.Table, fields []field) (columns []expr.Expr) {
	for _, key := range t.Keys {
		for _, f := range fields {
			if key.Kind == catalog.PrimaryKey && slices.Contains(key.Columns, uint32(f.origin.Column)) {
				columns = append(columns, f.value)
			}
		}
	}
	return columns
}

func noSuchRelation(n *pg.RangeVar) {
	name := n.Relname
	if n.Schemaname != "" {
		name = n.Schemaname + "." + name
	}
	fail(n.Location, pgerr.UndefinedTable, `relation "%s" does not exist`, name)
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

func (b *binder) scan(t *catalog.Table, n *pg.RangeVar) result {
	node := &plan.Scan{Table: t, Source: b.SourceOf(t), Alias: n.Alias.GetAliasname()}
	for i, c := range t.Columns {
		column := b.ids.New(c.Name, c.Type)
		node.Read = append(node.Read, source.Column{Column: column, Index: i})
		node.Output = append(node.Output, column)
	}
	return b.stored(node, t.OID, t.Columns)
}

// stored names a node's columns as those of a table or view, on which the statement then depends.
func (b *binder) stored(node plan.Node, oid uint32, columns []catalog.Column) result {
	if b.viewDepth == 0 && b.dependency(oid) == nil {
		b.depends = append(b.depends, catalog.Dependency{OID: oid, Used: []uint32{}})
	}
	r := result{node: node, fields: make([]field, len(columns))}
	for i, column := range node.Columns() {
		r.fields[i] = field{name: columns[i].Name, value: column, origin: Origin{oid, int16(columns[i].ID)}}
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
	if !slices.EqualFunc(node.Columns(), v.Columns, func(a *expr.Column, b catalog.Column) bool { return a.Result.OID == b.Type.OID }) {
		fail(at, pgerr.InvalidObjectDefinition, `the query of view "%s" no longer has the view's columns`, v.Name)
	}
	return b.stored(node, v.OID, v.Columns)
}

func (b *binder) expandView(v *catalog.View, at int32) plan.Node {
	if b.viewDepth == maxViewDepth {
		fail(at, pgerr.InvalidObjectDefinition, `view "%s" refers to itself, or lies under more than %d others`, v.Name, maxViewDepth)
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
