package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
)

// block collects the calls of one SELECT that are computed by nodes of their own. An expression holds only the
// column of such a call.
type block struct {
	// outer is the last ID that belongs to an enclosing query.
	outer expr.ColumnID
	// tables counts the items of FROM, and captures those around the query.
	tables, captures int

	aggregates   []plan.AggregateCall
	groupings    []groupingCall
	windows      []*windowSpec
	namedWindows []*pg.WindowDef
	setCalls     []plan.SetCall
	// borrowed are aggregates that are written here but belong to an enclosing query.
	borrowed []*expr.Column
	// references are the uses of columns outside aggregates, kept to name one that is not grouped.
	references []reference
}

type reference struct {
	value         expr.Expr
	table, column string
	at            int32
}

func (bl *block) owns(column *expr.Column) bool {
	return column.ID > bl.outer && !hasColumn(bl.borrowed, column)
}

// referenceTo returns the name and offset of the first use of a column.
func (bl *block) referenceTo(column *expr.Column) (string, int32) {
	for _, r := range bl.references {
		if readsAny(r.value, func(c *expr.Column) bool { return c.ID == column.ID }) {
			if r.table == "" {
				return r.column, r.at
			}
			return r.table + "." + r.column, r.at
		}
	}
	return column.Name, nowhere
}

func (bl *block) isAggregate(column *expr.Column) bool {
	return slices.ContainsFunc(bl.aggregates, func(c plan.AggregateCall) bool { return c.Column == column }) ||
		slices.ContainsFunc(bl.groupings, func(c groupingCall) bool { return c.column == column })
}

// rejectCalls refuses a target that GROUP BY refers to, if it is computed only after grouping.
func (bl *block) rejectCalls(e expr.Expr, clause string, at int32) {
	for _, column := range expr.ColumnsUsed(e) {
		if bl.isAggregate(column) {
			fail(at, pgerr.GroupingError, "aggregate functions are not allowed in %s", clause)
		}
		for _, w := range bl.windows {
			if slices.ContainsFunc(w.calls, func(c plan.WindowCall) bool { return c.Column == column }) {
				fail(at, pgerr.WindowingError, "window functions are not allowed in %s", clause)
			}
		}
		if slices.ContainsFunc(bl.setCalls, func(c plan.SetCall) bool { return hasColumn(c.Output, column) }) {
			check(at, pgerr.Unsupported("a set-returning function in %s", clause).WithHint("Move the function to FROM."))
		}
	}
}

// target is an entry of the select list.
type target struct {
	field
	at int32
	// syntax is nil for a column that * stands for.
	syntax *pg.Node
}

// output is the part of a SELECT that applies to finished rows.
type output struct {
	targets    []target
	order      []plan.Ordering
	distinct   bool
	distinctOn []expr.Expr
}

// selectFrom binds the clauses of a plain SELECT over the rows of its FROM.
func (b *binder) selectFrom(n *pg.SelectStmt, items []*pg.Node, input plan.Node, s *scope, keepUntyped bool) result {
	s.block.defineWindows(n.WindowClause)
	list := s.in("SELECT", aggregates|windows|setFunctions)
	out := output{targets: b.targets(items, list)}
	input = plan.Filtered(input, b.conditions(n.WhereClause, "WHERE", s.in("WHERE", 0)))
	var having []expr.Expr
	if n.HavingClause != nil {
		having = expr.Conjuncts(b.condition(n.HavingClause, "HAVING", s.in("HAVING", aggregates)))
	}
	out.order = b.orderBy(n.SortClause, out.targets, list)
	b.distinctClause(n, &out, list)
	for _, definition := range s.block.namedWindows {
		b.windowSpec(definition, s) // for its errors, in case no call uses it
	}

	if n.GroupClause != nil || n.HavingClause != nil || len(s.block.aggregates)+len(s.block.groupings) > 0 {
		var rewrite func(expr.Expr) expr.Expr
		input, rewrite = b.group(n, input, out.targets, s)
		for _, e := range slices.Concat(out.exprs(), pointers(having), s.block.laterExprs()) {
			before := *e
			if *e = rewrite(before); b.records[before] != nil {
				b.records[*e] = b.records[before]
			}
		}
		input = plan.Filtered(input, having)
	}
	for _, spec := range s.block.windows {
		input = b.windowNode(input, spec)
	}
	for i := range out.targets {
		t := &out.targets[i]
		if keepUntyped && isUntyped(t.value) {
			t.untyped, t.value = t.value, null(textType)
		}
		t.value = b.typed(t.value)
	}
	return b.finish(n, generate(input, s.block.setCalls), out, s)
}

func (b *binder) targets(items []*pg.Node, s *scope) (targets []target) {
	for _, item := range items {
		n := item.GetResTarget()
		if fields, ok := b.expandStar(n.Val, s); ok {
			for _, f := range fields {
				targets = append(targets, target{f, n.Location, nil})
			}
		} else {
			f := field{name: targetName(n), value: b.expr(n.Val, s)}
			f.origin = s.originOf(f.value)
			if n.Name == "" && n.Val.GetSubLink().GetSubLinkType() == pg.SubLinkType_EXPR_SUBLINK {
				// Only now is the name of a * known.
				f.name = f.value.(*expr.Subquery).Plan.Columns()[0].Name
			}
			targets = append(targets, target{f, n.Location, n.Val})
		}
		requireFewColumns(len(targets))
	}
	return targets
}

func (s *scope) originOf(e expr.Expr) Origin {
	if _, ok := e.(*expr.Column); ok {
		for _, t := range s.tables {
			if i := slices.IndexFunc(t.fields, func(f field) bool { return f.value == e }); i >= 0 {
				return t.fields[i].origin
			}
		}
	}
	return Origin{}
}

func pointers(list []expr.Expr) []*expr.Expr {
	exprs := make([]*expr.Expr, len(list))
	for i := range list {
		exprs[i] = &list[i]
	}
	return exprs
}

// exprs returns where the output keeps its expressions.
func (out *output) exprs() (exprs []*expr.Expr) {
	for i := range out.targets {
		exprs = append(exprs, &out.targets[i].value)
	}
	for i := range out.order {
		exprs = append(exprs, &out.order[i].Expr)
	}
	return append(exprs, pointers(out.distinctOn)...)
}

// laterExprs returns where the calls that run after grouping keep their expressions.
func (bl *block) laterExprs() (exprs []*expr.Expr) {
	for _, w := range bl.windows {
		exprs = append(exprs, w.exprs()...)
	}
	for _, set := range bl.setCalls {
		exprs = append(exprs, pointers(set.Call.Args)...)
	}
	return exprs
}
