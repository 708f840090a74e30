package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
	"oagsrv/sql"
)

// grouper rewrites the expressions above an Aggregate to read its columns.
type grouper struct {
	block *block
	// keys are the GROUP BY expressions, and columns hold their values.
	keys    []expr.Expr
	columns []*expr.Column
	// input has the columns of the FROM clause, which are out of reach above the Aggregate.
	input map[expr.ColumnID]bool
	// replacements gives the values of GROUPING calls, and of aggregates that need more than their column.
	replacements map[expr.ColumnID]expr.Expr
}

// group builds the Aggregate of a SELECT, and returns it with a function that rewrites what stands above it.
func (b *binder) group(n *pg.SelectStmt, input plan.Node, targets []target, s *scope) (plan.Node, func(expr.Expr) expr.Expr) {
	g := &grouper{block: s.block, input: map[expr.ColumnID]bool{}, replacements: map[expr.ColumnID]expr.Expr{}}
	for _, column := range input.Columns() {
		g.input[column.ID] = true
	}
	key := func(node *pg.Node) int {
		e := b.groupKey(node, targets, s)
		i := indexOf(g.keys, e)
		if i < 0 {
			i, g.keys = len(g.keys), append(g.keys, e)
		}
		return i
	}
	sets := groupingSets(n.GroupClause, n.GroupDistinct, key)
	if len(sets) > 1 {
		return b.groupBySets(g, input, sets), g.rewrite
	}
	groups := b.outputsOver(input)
	for _, e := range g.keys {
		g.columns = append(g.columns, groups.find(e))
	}
	for _, call := range s.block.groupings {
		g.replacements[call.column.ID] = integer(g.mask(call, sets[0]))
	}
	return &plan.Aggregate{Input: input, Groups: groups.computed, Calls: s.block.aggregates}, g.rewrite
}

// groupKey binds an item of GROUP BY. A name means an input column before it means an output.
func (b *binder) groupKey(node *pg.Node, targets []target, s *scope) expr.Expr {
	const clause = "GROUP BY"
	at, i := location(node), -1
	name, _ := bareName(node)
	if _, _, isInput := s.localColumn(name, at); name == "" || !isInput {
		i = findTarget(node, targets, clause)
	}
	var e expr.Expr
	if i < 0 {
		// Two subqueries are never equal once bound, so those are matched by their text.
		if e = b.typed(b.expr(node, s.in(clause, 0))); expr.HasSubquery(e) {
			i = slices.IndexFunc(targets, func(t target) bool { return t.syntax != nil && sameText(t.syntax, node) })
		}
	}
	if i >= 0 {
		targets[i].value = b.typed(targets[i].value)
		e, at = targets[i].value, targets[i].at
		s.block.rejectCalls(e, clause, at)
	}
	requireComparable(e.Type(), "equality", at)
	return e
}

func sameText(a, b *pg.Node) bool {
	first, err := sql.ExpressionText(a)
	second, _ := sql.ExpressionText(b)
	return err == nil && first == second
}

func (g *grouper) rewrite(e expr.Expr) expr.Expr {
	if i := indexOf(g.keys, e); i >= 0 {
		return g.columns[i]
	}
	switch e := e.(type) {
	case *expr.Column:
		if replacement, ok := g.replacements[e.ID]; ok {
			return replacement
		}
		if g.input[e.ID] {
			name, at := g.block.referenceTo(e)
			fail(at, pgerr.GroupingError, `column "%s" must appear in the GROUP BY clause or be used in an aggregate function`, name)
		}
	case *expr.Subquery:
		for _, column := range e.Outer {
			g.checkOuter(column)
		}
	case *expr.Call:
		if len(e.Args) == 0 {
			break
		}
		call := *e
		call.Args = slices.Clone(e.Args)
		for i, arg := range call.Args {
			// A constant that happens to equal a key is not that key, which a grouping set may make NULL.
			if _, isConstant := arg.(*expr.Const); !isConstant {
				call.Args[i] = g.rewrite(arg)
			}
		}
		return &call
	}
	return e
}

// checkOuter makes sure that a column which a subquery reads passes through the Aggregate unchanged.
func (g *grouper) checkOuter(column *expr.Column) {
	if (!g.input[column.ID] || hasColumn(g.columns, column)) && g.replacements[column.ID] == nil {
		return
	}
	name, at := g.block.referenceTo(column)
	if !g.input[column.ID] || indexOf(g.keys, column) >= 0 {
		unsupported(at, "a subquery that reads a column of grouping sets")
	}
	fail(at, pgerr.GroupingError, `subquery uses ungrouped column "%s" from outer query`, name)
}
