package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
	"oagsrv/sql"
)

var joinKinds = map[pg.JoinType]plan.JoinKind{
	pg.JoinType_JOIN_INNER: plan.Inner, pg.JoinType_JOIN_LEFT: plan.Left,
	pg.JoinType_JOIN_RIGHT: plan.Right, pg.JoinType_JOIN_FULL: plan.Full,
}

func (b *binder) join(n *pg.JoinExpr, s *scope) fromItem {
	kind := joinKinds[n.Jointype]
	padsLeft, padsRight := kind == plan.Right || kind == plan.Full, kind == plan.Left || kind == plan.Full
	var left, right fromItem
	b.behindBarrier("an outer join", padsLeft, func() { left = b.fromItem(n.Larg, s) })
	lateral := *s
	lateral.tables = slices.Concat(s.tables, left.tables)
	b.behindBarrier("an outer join", padsRight, func() { right = b.fromItem(n.Rarg, &lateral) })
	tables := together(left.tables, right.tables)

	on := s.in("JOIN conditions", 0)
	on.tables, on.hidden = tables, s.tables
	conditions := b.conditions(n.Quals, "JOIN/ON", on)
	leftRest, rightRest := slices.Clone(left.fields()), slices.Clone(right.fields())
	var merged []field
	for _, name := range usingNames(n, leftRest, rightRest) {
		if slices.ContainsFunc(merged, func(f field) bool { return f.name == name }) {
			fail(nowhere, pgerr.DuplicateColumn, `column name "%s" appears more than once in USING clause`, name)
		}
		l, r := takeField(&leftRest, name, "left"), takeField(&rightRest, name, "right")
		b.noteUse(l.origin)
		b.noteUse(r.origin)
		merged = append(merged, b.mergedField(kind, l, r))
		conditions = append(conditions, b.operator(nowhere, "=", l.value, r.value))
	}

	src := fromItem{node: joinNode(kind, left.node, right, conditions)}
	if join, ok := src.node.(*plan.Join); ok {
		if padsLeft {
			b.pad(tables[:len(left.tables)], &join.Left)
		}
		if padsRight {
			b.pad(tables[len(left.tables):], &join.Right)
		}
	}
	joined := table{fields: slices.Concat(merged, leftRest, rightRest)}
	if n.Alias == nil {
		if n.JoinUsingAlias != nil {
			tables = together(tables, []table{{name: n.JoinUsingAlias.Aliasname, fields: merged}})
		}
		for _, t := range tables {
			if t.qualifiedOnly = true; t.name != "" {
				src.tables = append(src.tables, t)
			}
		}
	}
	src.tables = append(src.tables, aliased(joined, n.Alias)...)
	return src
}

func usingNames(n *pg.JoinExpr, left, right []field) (names []string) {
	if !n.IsNatural {
		return sql.Names(n.UsingClause)
	}
	for _, l := range left {
		if slices.ContainsFunc(right, func(r field) bool { return r.name == l.name }) {
			names = append(names, l.name)
		}
	}
	return names
}

// takeField removes the field that USING names from one side's fields.
func takeField(fields *[]field, name, side string) field {
	named := func(f field) bool { return f.name == name }
	i := slices.IndexFunc(*fields, named)
	if i < 0 {
		fail(nowhere, pgerr.UndefinedColumn, `column "%s" specified in USING clause does not exist in %s table`, name,
			side)
	}
	taken := (*fields)[i]
	if *fields = slices.Delete(*fields, i, i+1); slices.ContainsFunc(*fields, named) {
		fail(nowhere, pgerr.AmbiguousColumn, `common column name "%s" appears more than once in %s table`, name, side)
	}
	return taken
}

// mergedField is the one column that USING makes of two.
func (b *binder) mergedField(kind plan.JoinKind, left, right field) field {
	t := commonType(nowhere, "JOIN/USING", left.value, right.value)
	for _, f := range []*field{&left, &right} {
		// Only an explicit cast drops a modifier.
		f.value = b.checked(nowhere)(expr.Coerce(b.convert(nowhere, f.value, t), t, expr.Explicit))
	}
	switch kind {
	case plan.Right:
		return right
	case plan.Full:
		return field{name: left.name, value: b.coalesce(left.value, right.value)}
	}
	return left
}

func joinNode(kind plan.JoinKind, left plan.Node, right fromItem, conditions []expr.Expr) plan.Node {
	join := &plan.Join{Kind: kind, Left: left, Right: right.node, Conditions: conditions}
	for _, column := range right.outer {
		if hasColumn(left.Columns(), column) {
			join.Lateral = append(join.Lateral, column)
		}
	}
	if join.Lateral == nil {
		return join
	}
	if kind != plan.Inner && kind != plan.Left {
		check(nowhere, pgerr.New(pgerr.InvalidColumnReference, "invalid reference to FROM-clause entry").
			WithDetail("The combining JOIN type must be INNER or LEFT for a LATERAL reference."))
	}
	// A function in FROM can run straight over the left rows.
	if function, ok := right.node.(*plan.Generate); ok && kind == plan.Inner && isOneRow(function.Input) {
		function.Input = left
		return plan.Filtered(function, conditions)
	}
	return join
}

func isOneRow(node plan.Node) bool {
	values, ok := node.(*plan.Values)
	return ok && len(values.Rows) == 1 && len(values.Output) == 0
}
