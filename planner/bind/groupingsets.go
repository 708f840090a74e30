package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

const (
	maxCubeKeys     = 12
	maxGroupingArgs = 31
)

// keySet is a grouping set, as sorted indexes of the keys.
type keySet []int

func (s keySet) with(other keySet) keySet {
	union := slices.Concat(s, other)
	slices.Sort(union)
	return slices.Compact(union)
}

// groupingSets expands a GROUP BY clause. A plain one gives one set. key binds an expression and numbers it.
func groupingSets(items []*pg.Node, distinct bool, key func(*pg.Node) int) []keySet {
	sets := []keySet{nil}
	for _, item := range items {
		choices := setsOf(item, key)
		requireFewSets(len(sets) * len(choices))
		var product []keySet
		for _, set := range sets {
			for _, choice := range choices {
				product = append(product, set.with(choice))
			}
		}
		sets = product
	}
	if distinct {
		slices.SortFunc(sets, slices.Compare)
		sets = slices.CompactFunc(sets, slices.Equal)
	}
	return sets
}

func requireFewSets(n int) {
	if n > maxGroupingSets {
		fail(nowhere, pgerr.StatementTooComplex, "too many grouping sets present (maximum %d)", maxGroupingSets)
	}
}

func setsOf(item *pg.Node, key func(*pg.Node) int) []keySet {
	n, sets := item.GetGroupingSet(), []keySet{nil}
	if n == nil {
		return []keySet{keysOf(item, key)}
	}
	switch n.Kind {
	case pg.GroupingSetKind_GROUPING_SET_ROLLUP:
		requireFewSets(len(n.Content))
		for _, part := range n.Content {
			sets = slices.Insert(sets, 0, sets[0].with(keysOf(part, key)))
		}
	case pg.GroupingSetKind_GROUPING_SET_CUBE:
		if len(n.Content) > maxCubeKeys {
			fail(n.Location, pgerr.TooManyColumns, "CUBE is limited to %d elements", maxCubeKeys)
		}
		for _, part := range n.Content {
			keys := keysOf(part, key)
			for _, set := range sets {
				sets = append(sets, set.with(keys))
			}
		}
	case pg.GroupingSetKind_GROUPING_SET_SETS:
		sets = nil
		for _, part := range n.Content {
			sets = append(sets, setsOf(part, key)...)
			requireFewSets(len(sets))
		}
	}
	return sets
}

// keysOf returns the keys of an expression or of a list in parentheses.
func keysOf(node *pg.Node, key func(*pg.Node) int) (keys keySet) {
	row := node.GetRowExpr()
	if row.GetRowFormat() != pg.CoercionForm_COERCE_IMPLICIT_CAST {
		return keySet{key(node)}
	}
	for _, arg := range row.Args {
		keys = keys.with(keysOf(arg, key))
	}
	return keys
}

// groupingCall is a GROUPING(...) and the column that stands for it until the sets are known.
type groupingCall struct {
	column *expr.Column
	args   []expr.Expr
	at     int32
}

func (b *binder) grouping(n *pg.GroupingFunc, s *scope) expr.Expr {
	if len(n.Args) > maxGroupingArgs {
		fail(n.Location, "54023", "GROUPING must have fewer than %d arguments", maxGroupingArgs+1)
	}
	before := b.captureCounts()
	call := groupingCall{args: b.exprs(n.Args, s.in("GROUPING", 0)), at: location(n.Args[0])}
	owner := s.queryOf(call.args)
	if owner.allowed&aggregates == 0 {
		fail(n.Location, pgerr.GroupingError, "grouping operations are not allowed in %s", owner.clause)
	}
	block := owner.block
	same := func(earlier groupingCall) bool { return slices.EqualFunc(earlier.args, call.args, expr.Equal) }
	if i := slices.IndexFunc(block.groupings, same); i >= 0 {
		call = block.groupings[i]
	} else {
		call.column = b.ids.New("grouping", vector.Int4.Type())
		block.groupings = append(block.groupings, call)
	}
	b.borrow(call.column, s, owner, before)
	return call.column
}

// mask is the value of a GROUPING call in one set.
func (g *grouper) mask(call groupingCall, set keySet) (mask int) {
	for _, arg := range call.args {
		i := indexOf(g.keys, arg)
		if i < 0 {
			fail(call.at, pgerr.GroupingError,
				"arguments to GROUPING must be grouping expressions of the associated query level")
		}
		if mask <<= 1; !slices.Contains(set, i) {
			mask |= 1
		}
	}
	return mask
}

// groupBySets repeats each row once for each set, with the set's number and NULL for the keys that it leaves out.
func (b *binder) groupBySets(g *grouper, input plan.Node, sets []keySet) plan.Node {
	expand := &plan.Expand{Input: input}
	for i := range g.block.aggregates {
		for _, e := range callExprs(&g.block.aggregates[i]) {
			for _, column := range expr.ColumnsUsed(*e) {
				if g.input[column.ID] && !hasColumn(expand.Output, column) {
					expand.Output = append(expand.Output, column)
				}
			}
		}
	}
	passed := len(expand.Output)
	for _, key := range g.keys {
		g.columns = append(g.columns, b.compute(expr.String(key), key).Column)
	}
	number := b.ids.New("grouping set", vector.Int4.Type())
	expand.Output = append(append(expand.Output, g.columns...), number)
	var empty [][]expr.Expr
	for i, set := range sets {
		row := valuesOf(fieldsFor(expand.Output[:passed]))
		for k, key := range g.keys {
			if !slices.Contains(set, k) {
				key = null(key.Type())
			}
			row = append(row, key)
		}
		expand.Projections = append(expand.Projections, append(row, integer(i)))
		if len(set) == 0 {
			empty = append(empty, []expr.Expr{integer(i)})
		}
	}
	groups := plan.Passing(expand.Output[passed:])
	var node plan.Node = &plan.Aggregate{Input: expand, Groups: groups, Calls: g.block.aggregates}
	var set expr.Expr = number
	if len(empty) > 0 {
		node, set = b.keepEmptySets(g, node, number, empty)
	}
	for _, call := range g.block.groupings {
		masks := make([]vector.Value, len(sets))
		for i := range sets {
			masks[i] = vector.IntValue(vector.Int4, int64(g.mask(call, sets[i])))
		}
		table := constant(vector.ListValue(vector.Int4.Info().Array, masks...))
		g.replacements[call.column.ID] = b.function(call.at, expr.Subscript, table,
			b.operator(call.at, "+", set, integer(1)))
	}
	return node
}

// keepEmptySets gives each set with no keys its row even when there is no input. It returns the set's number too.
func (b *binder) keepEmptySets(
	g *grouper, groups plan.Node, number *expr.Column, empty [][]expr.Expr,
) (plan.Node, expr.Expr) {
	wanted := b.ids.New("empty set", number.Result)
	for _, call := range g.block.aggregates {
		if call.Function.CountsRows {
			g.replacements[call.Column.ID] = b.coalesce(call.Column, integer(0))
		}
	}
	return &plan.Join{
		Kind: plan.Full, Left: groups, Right: &plan.Values{Rows: empty, Output: []*expr.Column{wanted}},
		Conditions: []expr.Expr{b.operator(nowhere, "=", number, wanted)},
	}, b.coalesce(number, wanted)
}
