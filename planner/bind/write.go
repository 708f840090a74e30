package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

// write is an INSERT, UPDATE or DELETE. Its plan only returns rows, whose columns are, in order:
//
//	the table's columns, as they are to be stored    INSERT, UPDATE
//	the source.RowID of a row to remove, once        UPDATE, DELETE
//	the RETURNING list
type write struct {
	*catalog.Relation
	b      *binder
	syntax *pg.RangeVar
	// scope has the table first, and then those of FROM or USING.
	scope *scope
}

var writeVerbs = map[catalog.Privileges]string{
	catalog.Insert: "insert into", catalog.Update: "update", catalog.Delete: "delete from",
}

func (b *binder) newWrite(n *pg.RangeVar, with *pg.WithClause, privilege catalog.Privileges) *write {
	if system, _ := b.systemRelation(n); system != nil {
		fail(n.Location, pgerr.InsufficientPrivilege, "permission denied for table %s", n.Relname)
	}
	r := b.find(n)
	b.require(r, privilege)
	switch {
	case r.Sequence != nil:
		fail(nowhere, pgerr.WrongObjectType, `cannot change sequence "%s"`, r.Name)
	case r.View != nil || r.Kind == catalog.ForeignKind:
		fail(n.Location, pgerr.FeatureNotSupported, `cannot %s %s "%s"`, writeVerbs[privilege], r.Kind.Words(), r.Name)
	case r.Table.OnCluster() && privilege != catalog.Insert:
		fail(n.Location, pgerr.FeatureNotSupported, `cannot %s table "%s", which a cluster holds`,
			writeVerbs[privilege], r.Name)
	}
	return &write{Relation: r, b: b, syntax: n, scope: &scope{parent: b.with(with, nil), block: &block{}}}
}

// show makes the table's name stand for these fields.
func (w *write) show(fields []field) {
	others := w.scope.tables[min(1, len(w.scope.tables)):]
	own := table{name: w.Name, schema: w.Schema.Name, fields: fields}
	w.scope.tables = append(aliased(own, w.syntax.Alias), others...)
}

// matches returns the table's rows, with their id, joined to others and filtered.
func (w *write) matches(others []*pg.Node, where *pg.Node) (plan.Node, field) {
	r, id := w.b.scan(w.Table, w.syntax.Alias.GetAliasname()), w.b.ids.New("row id", bigintType)
	w.show(r.fields)
	scan := r.node.(*plan.Scan)
	scan.Read, scan.Output = append(scan.Read, source.Column{Column: id, Index: source.RowID}), append(scan.Output, id)
	node := w.b.crossJoin(scan, others, w.scope)
	return plan.Filtered(node, w.b.conditions(where, "WHERE", w.scope.in("WHERE", 0))), field{name: id.Name, value: id}
}

// once keeps one match of each row. Which one is not defined.
func (w *write) once(matches plan.Node, id field) plan.Node {
	return w.b.keepRanked(matches, "row_number", []*expr.Column{id.value.(*expr.Column)}, nil, integer(1))
}

func (w *write) returning(list []*pg.Node) (fields []field) {
	for _, t := range w.b.targets(list, w.scope.in("RETURNING", 0)) {
		t.value = w.b.typed(t.value)
		fields = append(fields, t.field)
	}
	return fields
}

func (w *write) finish(input plan.Node, written, returned []field) *Bound {
	list, fields := w.b.outputsOver(input), slices.Concat(written, returned)
	for i, f := range fields {
		fields[i].value = list.add(f.name, f.value)
	}
	return w.bound(result{&plan.Project{Input: input, Output: list.computed}, fields}, len(returned))
}

func (w *write) bound(r result, returning int) *Bound {
	// A condition or a RETURNING would show the table's values to a role that may only write them.
	if len(w.b.dependency(w.OID).Used) > 0 {
		w.b.require(w.Relation, catalog.Select)
	}
	bound := w.b.bound(r)
	bound.Table, bound.Returning = w.Table, returning
	return bound
}

func (b *binder) delete(n *pg.DeleteStmt) *Bound {
	w := b.newWrite(n.Relation, n.WithClause, catalog.Delete)
	node, id := w.matches(n.UsingClause, n.WhereClause)
	returned := w.returning(n.ReturningList)
	switch {
	case n.UsingClause != nil && returned == nil:
		node = &plan.Aggregate{Input: node, Groups: plan.Passing(expr.ColumnsUsed(id.value))}
	case n.UsingClause != nil:
		node = w.once(node, id)
	}
	return w.finish(node, []field{id}, returned)
}

func (b *binder) update(n *pg.UpdateStmt) *Bound {
	w := b.newWrite(n.Relation, n.WithClause, catalog.Update)
	node, id := w.matches(n.FromClause, n.WhereClause)
	fields := slices.Clone(w.scope.tables[0].fields)
	var changed []plan.Computed
	for i, e := range w.assignments(n.TargetList) {
		if e != nil {
			computed := b.compute(fields[i].name, e)
			b.setCollation(computed.Column, collation{name: w.Table.Columns[i].Collation})
			changed, fields[i].value = append(changed, computed), computed.Column
		}
	}
	w.show(fields)
	returned := w.returning(n.ReturningList)
	if n.FromClause != nil {
		node = w.once(node, id)
	}
	node = &plan.Project{Input: node, Output: append(plan.Passing(node.Columns()), changed...)}
	return w.finish(node, append(fields, id), returned)
}

// assignments binds a SET, and returns the new value of each column or nil.
func (w *write) assignments(items []*pg.Node) []expr.Expr {
	values, s := make([]expr.Expr, len(w.Table.Columns)), w.scope.in("UPDATE", 0)
	var row []expr.Expr
	for _, item := range items {
		target := item.GetResTarget()
		var e expr.Expr
		if multiple := target.Val.GetMultiAssignRef(); multiple == nil {
			e = w.b.valueOrDefault(target.Val, s)
		} else if multiple.Colno == 1 {
			row = w.b.assignedRow(multiple, s)
			e = row[0]
		} else {
			e = row[multiple.Colno-1]
		}
		i := assignedColumn(w.Table, target)
		switch c := w.Table.Columns[i]; {
		case values[i] != nil:
			fail(nowhere, pgerr.SyntaxError, `multiple assignments to same column "%s"`, c.Name)
		case e == nil:
			values[i] = w.b.columnDefault(c)
		case c.Identity == alwaysGenerated:
			check(nowhere, identityError(`column "%s" can only be updated to DEFAULT`, c))
		default:
			values[i] = w.b.assign(e, c, "expression", func() int32 { return location(target.Val) })
		}
	}
	return values
}

// valueOrDefault returns nil for the word DEFAULT.
func (b *binder) valueOrDefault(node *pg.Node, s *scope) expr.Expr {
	if node.GetSetToDefault() != nil {
		return nil
	}
	return b.expr(node, s)
}

// assignedRow binds the right side of SET (a, b) = ...
func (b *binder) assignedRow(n *pg.MultiAssignRef, s *scope) (values []expr.Expr) {
	switch link := n.Source.GetSubLink(); {
	case n.Source.GetRowExpr() != nil:
		for _, arg := range n.Source.GetRowExpr().Args {
			if fields, ok := b.expandStar(arg, s); ok {
				values = append(values, valuesOf(fields)...)
			} else {
				values = append(values, b.valueOrDefault(arg, s))
			}
		}
	case link.GetSubLinkType() == pg.SubLinkType_EXPR_SUBLINK:
		var columns []expr.Expr
		record := b.subplan(expr.ScalarSubquery, link, s, func(r result) plan.Node {
			columns = valuesOf(r.fields)
			return &plan.Project{Input: r.node, Output: []plan.Computed{b.compute(unnamed, b.row(columns))}}
		})
		for i, column := range columns {
			values = append(values, expr.NewField(record, i, column.Type()))
		}
	default:
		fail(location(n.Source), pgerr.FeatureNotSupported,
			"source for a multiple-column UPDATE item must be a sub-SELECT or ROW() expression")
	}
	if len(values) != int(n.Ncolumns) {
		fail(location(n.Source), pgerr.SyntaxError, "number of columns does not match number of values")
	}
	return values
}
