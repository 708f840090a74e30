package bind

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

func (b *binder) setOperation(n *pg.SelectStmt, s *scope) result {
	keyword := strings.TrimPrefix(n.Op.String(), "SETOP_")
	except, rec := n.Op == pg.SetOperation_SETOP_EXCEPT, s.recursionOf(n)
	counted := n.All && n.Op != pg.SetOperation_SETOP_UNION
	var left, right result
	b.behindBarrier(keyword, counted, func() { left = b.query(n.Larg, s, withUntyped) })
	if rec != nil {
		rec.seed = left
	}
	b.behindBarrier(keyword, counted || except, func() { right = b.query(n.Rarg, s, withUntyped) })
	if len(left.fields) != len(right.fields) {
		fail(targetLocation(n.Rarg, 0), pgerr.SyntaxError, "each %s query must have the same number of columns", keyword)
	}
	if rec != nil && rec.reference != nil {
		return b.recursiveUnion(n, rec, right)
	}
	union := &plan.UnionAll{}
	for i, f := range left.fields {
		at := targetLocation(n.Rarg, i)
		t := commonType(at, keyword, f.source(), right.fields[i].source())
		if !n.All || n.Op != pg.SetOperation_SETOP_UNION {
			requireComparable(t, "equality", nowhere)
		}
		union.Output = append(union.Output, b.ids.New(f.name, t))
		b.inherit(union.Output[i], f.source(), right.fields[i].source())
	}
	columns := slices.Clone(union.Output)
	var node plan.Node = union
	unjoinable := func(c *expr.Column) bool { return !plan.Joinable(c.Result, c.Result) }
	switch {
	case n.Op == pg.SetOperation_SETOP_UNION:
		union.Branches = append(b.branches(left, columns, n.All), b.branches(right, columns, n.All)...)
		if !n.All {
			node = &plan.Aggregate{Input: union, Groups: b.rowKey(columns)}
		}
	case n.All || len(columns) == 0 || slices.ContainsFunc(columns, unjoinable):
		node = b.compareSets(n, union, left, right)
	default:
		node = b.joinSets(except, columns, left, right)
	}
	if len(node.Columns()) != len(columns) {
		node = &plan.Project{Input: node, Output: plan.Passing(columns)}
	}
	return newResult(node, left.names())
}

// source is what a consumer casts to get a field in the type that it wants.
func (f field) source() expr.Expr {
	if f.untyped != nil {
		return f.untyped
	}
	return f.value
}

func targetLocation(n *pg.SelectStmt, i int) int32 {
	if i < len(n.TargetList) {
		return n.TargetList[i].GetResTarget().Location
	}
	return nowhere
}

// branches returns r as inputs of a union with the given columns. A union inside a union gives its own branches, so
// that a long chain is flat.
func (b *binder) branches(r result, columns []*expr.Column, all bool) []plan.Node {
	if !slices.EqualFunc(r.fields, columns, func(f field, c *expr.Column) bool { return f.source().Type() == c.Result }) {
		return []plan.Node{b.castTo(r, columns)}
	}
	node := r.node
	if distinct, ok := node.(*plan.Aggregate); ok && !all {
		node = distinct.Input
	}
	if union, ok := node.(*plan.UnionAll); ok {
		return union.Branches
	}
	return []plan.Node{r.node}
}

// castTo gives r the types of the columns. Extra values follow its own.
func (b *binder) castTo(r result, columns []*expr.Column, extra ...expr.Expr) plan.Node {
	list := b.outputsOver(r.node)
	for i, f := range r.fields {
		list.add(f.name, b.convert(nowhere, f.source(), columns[i].Result))
	}
	for _, e := range extra {
		list.add(unnamed, e)
	}
	return &plan.Project{Input: r.node, Output: list.computed}
}

// rowKey groups by whole rows. Rows of no columns get a constant, because no keys would mean a row even from no input.
func (b *binder) rowKey(columns []*expr.Column) []plan.Computed {
	if len(columns) == 0 {
		return []plan.Computed{b.compute(unnamed, boolean(true))}
	}
	return plan.Passing(columns)
}

// joinSets does INTERSECT and EXCEPT as a semi-join or anti-join, which need hold only the smaller side.
func (b *binder) joinSets(except bool, columns []*expr.Column, left, right result) plan.Node {
	join := &plan.Join{Kind: plan.Semi, Left: b.castTo(left, columns), Right: b.castTo(right, columns)}
	if except {
		join.Kind = plan.Anti
	}
	distinct := &plan.Aggregate{Input: join}
	for i, column := range join.Left.Columns() {
		join.Conditions = append(join.Conditions, b.operator(nowhere, expr.Same, column, join.Right.Columns()[i]))
		distinct.Groups = append(distinct.Groups, plan.Computed{Column: columns[i], Expr: column})
	}
	return distinct
}

// compareSets does any INTERSECT or EXCEPT by counting each row's copies on either side.
func (b *binder) compareSets(n *pg.SelectStmt, union *plan.UnionAll, left, right result) plan.Node {
	columns, isLeft := union.Output, b.ids.New("left side", boolType)
	union.Branches = []plan.Node{b.castTo(left, columns, boolean(true)), b.castTo(right, columns, boolean(false))}
	union.Output = append(slices.Clone(columns), isLeft)
	inLeft, inRight := b.ids.New("left copies", bigintType), b.ids.New("right copies", bigintType)
	counts := &plan.Aggregate{Input: union, Groups: b.rowKey(columns), Calls: []plan.AggregateCall{
		plan.Count(inLeft, isLeft),
		plan.Count(inRight, expr.NewNot(isLeft)),
	}}
	intersect := n.Op == pg.SetOperation_SETOP_INTERSECT
	copies := b.operator(nowhere, "-", inLeft, inRight)
	if intersect {
		copies = b.function(nowhere, "least", inLeft, inRight)
	}
	switch {
	case n.All:
		one := constant(vector.IntValue(vector.Int8, 1))
		return generate(counts, []plan.SetCall{b.setCall(nowhere, "generate_series", []expr.Expr{one, copies})})
	case intersect:
		return plan.Filtered(counts, []expr.Expr{b.operator(nowhere, ">", copies, integer(0))})
	}
	return plan.Filtered(counts, []expr.Expr{b.operator(nowhere, "=", inRight, integer(0))})
}
