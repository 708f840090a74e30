package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/source"
	"oagsrv/sql"
)

// Insert binds the rows of an INSERT. They have all of the table's columns, in order, cast and with defaults filled in.
func Insert(statement *sql.Statement, ctx *Context) (*Bound, error) {
	return run(statement, ctx, func(b *binder) *Bound {
		n := statement.Node.GetInsertStmt()
		if n.OnConflictClause != nil {
			unsupported(n.OnConflictClause.Location, "ON CONFLICT")
		}
		rejectReturning(n.ReturningList)
		t := b.writtenTable(n.Relation, "insert into")
		bound := &Bound{Query: &plan.Query{Root: b.insertRows(n, t, b.with(n.WithClause, nil))}, Table: t}
		for _, c := range t.Columns {
			bound.Names = append(bound.Names, c.Name)
		}
		return bound
	})
}

// Delete binds the rows that a DELETE removes, as one source.RowID column.
func Delete(statement *sql.Statement, ctx *Context) (*Bound, error) {
	return run(statement, ctx, func(b *binder) *Bound {
		n := statement.Node.GetDeleteStmt()
		rejectReturning(n.ReturningList)
		t := b.writtenTable(n.Relation, "delete from")
		s := &scope{parent: b.with(n.WithClause, nil), block: &block{}}
		r := b.scan(t, n.Relation)
		s.tables = aliased(table{name: t.Name, schema: publicSchema, fields: r.fields}, n.Relation.Alias)
		scan, id := r.node.(*plan.Scan), []*expr.Column{b.ids.New("row id", bigintType)}
		scan.Read, scan.Output = append(scan.Read, source.Column{Column: id[0], Index: source.RowID}), append(scan.Output, id[0])
		node := b.crossJoin(scan, n.UsingClause, s)
		node = plan.Filtered(node, b.conditions(n.WhereClause, "WHERE", s.in("WHERE", 0)))
		if n.UsingClause != nil {
			node = &plan.Aggregate{Input: node, Groups: plan.Passing(id)}
		}
		root := &plan.Project{Input: node, Output: plan.Passing(id)}
		return &Bound{Query: &plan.Query{Root: root, Names: []string{id[0].Name}}, Table: t}
	})
}

func rejectReturning(list []*pg.Node) {
	if list != nil {
		unsupported(list[0].GetResTarget().Location, "RETURNING")
	}
}

func (b *binder) writtenTable(n *pg.RangeVar, verb string) *catalog.Table {
	if system, _ := b.systemRelation(n); system != nil {
		fail(n.Location, pgerr.InsufficientPrivilege, "permission denied for table %s", n.Relname)
	}
	t := b.snapshot.Table(n.Relname)
	switch {
	case n.Schemaname != "" && n.Schemaname != publicSchema:
		noSuchRelation(n)
	case b.snapshot.View(n.Relname) != nil:
		fail(n.Location, pgerr.FeatureNotSupported, `cannot %s view "%s"`, verb, n.Relname)
	case t == nil:
		noSuchRelation(n)
	case t.Foreign != nil:
		fail(n.Location, pgerr.FeatureNotSupported, `cannot %s foreign table "%s"`, verb, n.Relname)
	}
	return t
}

// insertion lays out the given values of a row as the table's columns.
type insertion struct {
	b      *binder
	table  *catalog.Table
	syntax *pg.InsertStmt
	// columns has the table's index for each given value.
	columns []int
	// defaults has each column's default once it is bound.
	defaults []expr.Expr
}

func (b *binder) insertRows(n *pg.InsertStmt, t *catalog.Table, s *scope) plan.Node {
	in := &insertion{b: b, table: t, syntax: n, columns: insertColumns(n, t), defaults: make([]expr.Expr, len(t.Columns))}
	query := n.SelectStmt.GetSelectStmt()
	if query != nil && (query.ValuesLists == nil || query.SortClause != nil || query.WithClause != nil ||
		query.LimitCount != nil || query.LimitOffset != nil || query.LockingClause != nil) {
		r := b.query(query, s, withUntyped)
		given := make([]expr.Expr, len(r.fields))
		for i, f := range r.fields {
			given[i] = f.source()
		}
		list := b.outputsOver(r.node)
		for i, e := range in.row(given, func(i int) int32 { return targetLocation(query, i) }) {
			list.add(t.Columns[i].Name, e)
		}
		return &plan.Project{Input: r.node, Output: list.computed}
	}
	node := &plan.Values{}
	for _, c := range t.Columns {
		node.Output = append(node.Output, b.ids.New(c.Name, c.Type))
	}
	if query == nil {
		node.Rows = append(node.Rows, in.row(nil, nil))
	}
	s = &scope{parent: s, block: &block{outer: b.ids.last}, clause: "VALUES"}
	for _, list := range query.GetValuesLists() {
		items := list.GetList().Items
		requireRowLength(items, query.ValuesLists)
		given := make([]expr.Expr, len(items))
		for i, item := range items {
			if item.GetSetToDefault() == nil {
				given[i] = b.expr(item, s)
			}
		}
		node.Rows = append(node.Rows, in.row(given, func(i int) int32 { return location(items[i]) }))
	}
	return node
}

func insertColumns(n *pg.InsertStmt, t *catalog.Table) (columns []int) {
	for _, item := range n.Cols {
		target := item.GetResTarget()
		i := t.ColumnIndex(target.Name)
		switch {
		case i < 0:
			fail(target.Location, pgerr.UndefinedColumn, `column "%s" of relation "%s" does not exist`, target.Name, t.Name)
		case slices.Contains(columns, i):
			fail(target.Location, pgerr.DuplicateColumn, `column "%s" specified more than once`, target.Name)
		case target.Indirection != nil:
			unsupported(target.Location, "inserting into a part of a column")
		}
		columns = append(columns, i)
	}
	if columns == nil {
		for i := range t.Columns {
			columns = append(columns, i)
		}
	}
	return columns
}

// row returns a value for every column. A given value that is nil stands for DEFAULT; at finds one in the text.
func (in *insertion) row(given []expr.Expr, at func(int) int32) []expr.Expr {
	if len(given) > len(in.columns) {
		fail(at(len(in.columns)), pgerr.SyntaxError, "INSERT has more expressions than target columns")
	} else if len(given) < len(in.syntax.Cols) {
		fail(in.syntax.Cols[len(given)].GetResTarget().Location, pgerr.SyntaxError, "INSERT has more target columns than expressions")
	}
	row := make([]expr.Expr, len(in.table.Columns))
	for i, e := range given {
		if e != nil {
			row[in.columns[i]] = in.b.assign(e, in.table.Columns[in.columns[i]], "expression", func() int32 { return at(i) })
		}
	}
	for i, c := range in.table.Columns {
		if row[i] == nil {
			if in.defaults[i] == nil {
				in.defaults[i] = in.b.columnDefault(c)
			}
			row[i] = in.defaults[i]
		}
	}
	return row
}

// assign casts e to be stored in a column. at is called only for an error.
func (b *binder) assign(e expr.Expr, c catalog.Column, what string, at func() int32) expr.Expr {
	if !expr.CanCoerce(e.Type().OID, c.Type.OID, expr.Assignment) {
		check(at(), pgerr.New(pgerr.DatatypeMismatch, `column "%s" is of type %s but %s is of type %s`, c.Name, c.Type.OID, what, e.Type().OID).
			WithHint("You will need to rewrite or cast the expression."))
	}
	return b.checked(nowhere, e)(expr.Coerce(e, c.Type, expr.Assignment))
}

func (b *binder) columnDefault(c catalog.Column) expr.Expr {
	if c.Default == "" {
		return null(c.Type)
	}
	node, err := sql.ParseExpression(c.Default)
	check(nowhere, err)
	return b.defaultExpr(node, c)
}

const defaultClause = "DEFAULT expression"

func (b *binder) defaultExpr(node *pg.Node, c catalog.Column) expr.Expr {
	return b.assign(b.expr(node, &scope{clause: defaultClause}), c, "default expression", func() int32 { return nowhere })
}

// Default checks the DEFAULT of a column, and returns the text for the catalog to keep.
func Default(node *pg.Node, column string, t vector.Type, ctx *Context) (text string, err error) {
	defer catch(&err)
	newBinder(nil, &Context{Env: ctx.Env}).defaultExpr(node, catalog.Column{Name: column, Type: t})
	return sql.ExpressionText(node)
}

// ColumnDefault returns what a column gets when no value is given: its DEFAULT, or NULL. It reads no column.
func ColumnDefault(c catalog.Column, ctx *Context) (e expr.Expr, err error) {
	defer catch(&err)
	return newBinder(nil, &Context{Env: ctx.Env}).columnDefault(c), nil
}

// Constant computes an expression that reads no table, such as an argument of EXECUTE, as a value of a type.
func Constant(node *pg.Node, t vector.Type, ctx *Context) (v vector.Value, err error) {
	defer catch(&err)
	b := newBinder(nil, ctx)
	e := b.expr(node, &scope{clause: "EXECUTE parameters"})
	if !expr.CanCoerce(e.Type().OID, t.OID, expr.Assignment) {
		fail(location(node), pgerr.DatatypeMismatch, "a value of type %s cannot be coerced to the expected type %s", e.Type().OID, t.OID)
	}
	return expr.Evaluate(b.checked(location(node), e)(expr.Coerce(e, t, expr.Assignment)), ctx.Env)
}
