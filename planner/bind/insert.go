package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
)

func (b *binder) insert(n *pg.InsertStmt) *Bound {
	if n.OnConflictClause != nil {
		unsupported(n.OnConflictClause.Location, "ON CONFLICT")
	}
	w := b.newWrite(n.Relation, n.WithClause, catalog.Insert)
	rows := b.stored(b.insertRows(n, w.Table, w.scope.parent), w.OID, w.Table.Columns)
	w.show(rows.fields)
	returned := w.returning(n.ReturningList)
	if _, ok := rows.node.(*plan.Values); ok && returned == nil {
		return w.bound(rows, 0)
	}
	return w.finish(rows.node, rows.fields, returned)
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
			given[i] = b.valueOrDefault(item, s)
		}
		node.Rows = append(node.Rows, in.row(given, func(i int) int32 { return location(items[i]) }))
	}
	return node
}

func insertColumns(n *pg.InsertStmt, t *catalog.Table) (columns []int) {
	for _, item := range n.Cols {
		target := item.GetResTarget()
		i := assignedColumn(t, target)
		if slices.Contains(columns, i) {
			fail(target.Location, pgerr.DuplicateColumn, `column "%s" specified more than once`, target.Name)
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
		fail(in.syntax.Cols[len(given)].GetResTarget().Location, pgerr.SyntaxError,
			"INSERT has more target columns than expressions")
	}
	row := make([]expr.Expr, len(in.table.Columns))
	for i, e := range given {
		c, override := in.table.Columns[in.columns[i]], in.syntax.Override
		switch {
		case e == nil:
			continue
		case c.Identity == alwaysGenerated && override == pg.OverridingKind_OVERRIDING_NOT_SET:
			check(nowhere, identityError(`cannot insert a non-DEFAULT value into column "%s"`, c).
				WithHint("Use OVERRIDING SYSTEM VALUE to override."))
		}
		e = in.b.assign(e, c, "expression", func() int32 { return at(i) })
		if c.Identity == "" || override != pg.OverridingKind_OVERRIDING_USER_VALUE {
			row[in.columns[i]] = e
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
