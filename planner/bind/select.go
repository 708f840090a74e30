package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/planner/plan"
)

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
		input = b.group(n, input, &out, having, s)
	}
	for _, spec := range s.block.windows {
		b.useSortKeys(spec.order)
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

// targetsOfExprs returns, for each of exprs, the place of the target that it is or stands for, or -1.
func (out *output) targetsOfExprs(n *pg.SelectStmt) (places []int) {
	for i := range out.targets {
		places = append(places, i)
	}
	add := func(node *pg.Node, e expr.Expr) {
		place := findTarget(node, out.targets, "ORDER BY")
		if place < 0 {
			place = findValue(e, out.targets)
		}
		places = append(places, place)
	}
	for i, o := range out.order {
		add(n.SortClause[i].GetSortBy().Node, o.Expr)
	}
	for i, e := range out.distinctOn {
		add(n.DistinctClause[i], e)
	}
	return places
}
