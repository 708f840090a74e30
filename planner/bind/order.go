package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
	"oagsrv/sql"
)

// findTarget returns the index of the target that an item of a clause gives by name or number, or -1.
func findTarget(node *pg.Node, targets []target, clause string) int {
	if c := node.GetAConst(); c != nil {
		if c.GetIval() == nil {
			fail(c.Location, pgerr.SyntaxError, "non-integer constant in %s", clause)
		}
		position := int(c.GetIval().Ival)
		if position < 1 || position > len(targets) {
			fail(c.Location, pgerr.InvalidColumnReference, "%s position %d is not in select list", clause, position)
		}
		return position - 1
	}
	found := -1
	if name, ok := bareName(node); ok {
		for i, t := range targets {
			if t.name == name && found < 0 {
				found = i
			} else if t.name == name && !expr.Equal(t.value, targets[found].value) {
				fail(location(node), pgerr.AmbiguousColumn, `%s "%s" is ambiguous`, clause, name)
			}
		}
	}
	return found
}

// findValue returns the index of the first target that computes e, or -1.
func findValue(e expr.Expr, targets []target) int {
	return slices.IndexFunc(targets, func(t target) bool { return expr.Equal(t.value, e) })
}

// outputKey binds an item of ORDER BY or DISTINCT ON. A name means an output before it means an input column.
func (b *binder) outputKey(node *pg.Node, targets []target, clause string, s *scope) expr.Expr {
	if i := findTarget(node, targets, clause); i >= 0 {
		targets[i].value = b.typed(targets[i].value)
		return targets[i].value
	}
	e := b.typed(b.expr(node, s))
	if expr.HasSubquery(e) {
		if i := findWritten(node, targets); i >= 0 {
			return targets[i].value
		}
	}
	return e
}

// findWritten returns the index of the target with the same text, or -1. Two subqueries are never equal once bound.
func findWritten(node *pg.Node, targets []target) int {
	text, err := sql.ExpressionText(node)
	return slices.IndexFunc(targets, func(t target) bool {
		if err != nil || t.syntax == nil {
			return false
		}
		written, _ := sql.ExpressionText(t.syntax)
		return written == text
	})
}

func (b *binder) orderBy(items []*pg.Node, targets []target, s *scope) (order []plan.Ordering) {
	for _, item := range items {
		order = append(order, b.ordering(item.GetSortBy(), b.outputKey(item.GetSortBy().Node, targets, "ORDER BY", s)))
	}
	return order
}

func (b *binder) ordering(n *pg.SortBy, e expr.Expr) plan.Ordering {
	requireComparable(e.Type(), "ordering", location(n.Node))
	descending := n.SortbyDir == pg.SortByDir_SORTBY_DESC
	if n.UseOp != nil {
		symbol := lastName(n.UseOp)
		if descending = symbol == ">"; !descending && symbol != "<" {
			fail(n.Location, pgerr.WrongObjectType, "operator %s is not a valid ordering operator", symbol)
		}
	}
	nullsFirst := n.SortbyNulls == pg.SortByNulls_SORTBY_NULLS_FIRST ||
		descending && n.SortbyNulls != pg.SortByNulls_SORTBY_NULLS_LAST
	return plan.Ordering{Expr: b.typed(e), Descending: descending, NullsFirst: nullsFirst}
}

func (b *binder) distinctClause(n *pg.SelectStmt, out *output, s *scope) {
	switch {
	case n.DistinctClause == nil:
	case n.DistinctClause[0].GetNode() == nil:
		out.distinct = true
		for i, t := range out.targets {
			requireComparable(t.value.Type(), "equality", t.at)
			out.targets[i].value = b.typed(t.value)
		}
		for i, o := range out.order {
			if findValue(o.Expr, out.targets) < 0 {
				fail(location(n.SortClause[i].GetSortBy().Node), pgerr.InvalidColumnReference,
					"for SELECT DISTINCT, ORDER BY expressions must appear in select list")
			}
		}
	case s.block.setCalls != nil:
		unsupported(location(n.DistinctClause[0]), "DISTINCT ON with a set-returning function in the select list")
	default:
		for _, item := range n.DistinctClause {
			out.distinctOn = append(out.distinctOn, b.outputKey(item, out.targets, "DISTINCT ON", s))
		}
		other := slices.IndexFunc(out.order, func(o plan.Ordering) bool { return indexOf(out.distinctOn, o.Expr) < 0 })
		for i, e := range out.distinctOn {
			at := location(n.DistinctClause[i])
			requireComparable(e.Type(), "equality", at)
			place := slices.IndexFunc(out.order, func(o plan.Ordering) bool { return expr.Equal(o.Expr, e) })
			if other >= 0 && (place < 0 || place > other) {
				fail(at, pgerr.InvalidColumnReference,
					"SELECT DISTINCT ON expressions must match initial ORDER BY expressions")
			}
		}
	}
}

func (o *outputs) sortKeys(order []plan.Ordering) (keys []plan.SortKey) {
	for _, item := range order {
		column := o.find(item.Expr)
		keys = append(keys, plan.SortKey{Column: column, Descending: item.Descending, NullsFirst: item.NullsFirst})
	}
	return keys
}

// finish computes the select list, and applies DISTINCT, ORDER BY and LIMIT.
func (b *binder) finish(n *pg.SelectStmt, input plan.Node, out output, s *scope) result {
	list := b.outputsOver(input)
	r := result{fields: make([]field, len(out.targets))}
	for i, t := range out.targets {
		r.fields[i] = t.field
		r.fields[i].value = list.add(t.name, t.value)
	}
	selected := plan.ColumnsOf(list.computed)
	b.useSortKeys(out.order)
	keys := list.sortKeys(out.order)
	var partition []*expr.Column
	for _, e := range out.distinctOn {
		partition = append(partition, list.find(e))
	}
	project := &plan.Project{Input: input, Output: list.computed}
	r.node = project
	if out.distinct {
		r.node = &plan.Aggregate{Input: r.node, Groups: plan.Passing(project.Columns())}
	} else if partition != nil {
		r.node = b.keepRanked(r.node, "row_number", partition, keys, integer(1))
	}
	offset, count := b.limit(n.LimitOffset, "OFFSET", s), b.limit(n.LimitCount, "LIMIT", s)
	if n.LimitOption == pg.LimitOption_LIMIT_OPTION_WITH_TIES && count != nil {
		if offset != nil {
			count = b.operator(nowhere, "+", count, b.coalesce(offset, integer(0)))
		}
		r.node, count = b.keepRanked(r.node, "rank", nil, keys, count), nil
	}
	if keys != nil {
		r.node = &plan.Sort{Input: r.node, Keys: keys}
	}
	if offset != nil || count != nil {
		r.node = &plan.Limit{Input: r.node, Offset: offset, Count: count}
	}
	if r.node != plan.Node(project) {
		r.node = &plan.Project{Input: r.node, Output: plan.Passing(selected)}
	}
	return r
}

// keepRanked keeps the rows of each partition that a ranking function puts no later than last.
func (b *binder) keepRanked(
	input plan.Node, function string, partition []*expr.Column, order []plan.SortKey, last expr.Expr,
) plan.Node {
	call := plan.WindowCall{
		AggregateCall: plan.AggregateCall{Column: b.ids.New(function, bigintType), Name: function},
		Frame:         plan.Frame{End: plan.FrameBound{Kind: plan.CurrentRow}},
	}
	partitions := func(key plan.SortKey) bool { return hasColumn(partition, key.Column) }
	order = slices.DeleteFunc(slices.Clone(order), partitions)
	window := &plan.Window{Input: input, Partition: partition, Order: order, Calls: []plan.WindowCall{call}}
	return plan.Filtered(window, []expr.Expr{b.operator(nowhere, "<=", call.Column, last)})
}

// limit binds the argument of LIMIT or OFFSET. It is nil when that is missing or NULL.
func (b *binder) limit(node *pg.Node, clause string, s *scope) expr.Expr {
	if node == nil || node.GetAConst().GetIsnull() {
		return nil
	}
	return b.argument(location(node), clause, b.fixedExpr(node, clause, s.in(clause, 0)), bigintType)
}

// fixedExpr binds an expression that has one value for all rows of the query.
func (b *binder) fixedExpr(node *pg.Node, clause string, s *scope) expr.Expr {
	e := b.expr(node, s)
	if readsAny(e, s.block.owns) {
		fail(location(node), pgerr.InvalidColumnReference, "argument of %s must not contain variables", clause)
	}
	return e
}
