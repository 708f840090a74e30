package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
)

// grouper rewrites the expressions above an Aggregate to read its columns.
type grouper struct {
	b     *binder
	block *block
	// keys are the GROUP BY expressions, and columns hold their values.
	keys    []expr.Expr
	columns []*expr.Column
	// targets has, for each key, its place in the select list or -1. In SELECT k AS a, k AS b, the two are different
	// keys, and a grouping set may have one without the other.
	targets []int
	// input has the columns of the FROM clause, which are out of reach above the Aggregate.
	input map[expr.ColumnID]bool
	// replacements gives the values of GROUPING calls, and of aggregates that need more than their column.
	replacements map[expr.ColumnID]expr.Expr
	// passed computes the replacements that subqueries read, as those can take only columns from outside.
	passed []plan.Computed
}

// group builds the Aggregate of a SELECT, and rewrites the expressions that stand above it.
func (b *binder) group(n *pg.SelectStmt, input plan.Node, out *output, having []expr.Expr, s *scope) plan.Node {
	g := &grouper{b: b, block: s.block, input: map[expr.ColumnID]bool{}, replacements: map[expr.ColumnID]expr.Expr{}}
	sets := groupingSets(n.GroupClause, n.GroupDistinct, func(node *pg.Node) int {
		return g.add(b.groupKey(node, out.targets, s))
	})
	input = generate(input, s.block.takeSetCalls(g.keys))
	for _, column := range input.Columns() {
		g.input[column.ID] = true
	}
	above := slices.Concat(out.exprs(), pointers(having), s.block.laterExprs())
	g.addDependents(sets, above, s.tables)
	node := b.groupBy(g, input, sets)
	targets := out.targetsOfExprs(n)
	for i, e := range above {
		before := *e
		if i < len(targets) && targets[i] >= 0 && slices.Contains(g.targets, targets[i]) {
			*e = g.columns[slices.Index(g.targets, targets[i])]
		} else {
			*e = g.rewrite(before)
		}
		if b.records[before] != nil {
			b.records[*e] = b.records[before]
		}
	}
	if g.passed != nil {
		node = &plan.Project{Input: node, Output: append(plan.Passing(node.Columns()), g.passed...)}
	}
	return plan.Filtered(node, having)
}

func (b *binder) groupBy(g *grouper, input plan.Node, sets []keySet) plan.Node {
	if len(sets) > 1 {
		return b.groupBySets(g, input, sets)
	}
	groups := b.outputsOver(input)
	for _, e := range g.keys {
		g.columns = append(g.columns, groups.find(e))
	}
	for _, call := range g.block.groupings {
		g.replacements[call.column.ID] = integer(g.mask(call, sets[0]))
	}
	return &plan.Aggregate{Input: input, Groups: groups.computed, Calls: g.block.aggregates}
}

// add returns the index of a key.
func (g *grouper) add(key expr.Expr, target int) int {
	for i := range g.keys {
		if g.targets[i] == target && expr.Equal(g.keys[i], key) {
			return i
		}
	}
	g.keys, g.targets = append(g.keys, key), append(g.targets, target)
	return len(g.keys) - 1
}

// columnOf returns the column of the key that equals e, or nil. Of several, the first in the select list counts.
func (g *grouper) columnOf(e expr.Expr) *expr.Column {
	first := -1
	for i, key := range g.keys {
		if expr.Equal(key, e) && (first < 0 || g.targets[i] < g.targets[first]) {
			first = i
		}
	}
	if first < 0 {
		return nil
	}
	return g.columns[first]
}

// addDependents groups by the ungrouped columns of each table whose primary key is in every set. That changes no
// group if the key holds, and so nothing has to trust it.
func (g *grouper) addDependents(sets []keySet, above []*expr.Expr, tables []table) {
	sometimesMissing := func(e expr.Expr) bool {
		i := indexOf(g.keys, e)
		return slices.ContainsFunc(sets, func(set keySet) bool { return !slices.Contains(set, i) })
	}
	for _, t := range tables {
		if t.primaryKey == nil || slices.ContainsFunc(t.primaryKey.columns, sometimesMissing) {
			continue
		}
		determined := valuesOf(t.fields)
		if t.padding != nil {
			determined = append(determined, t.padding.present)
		}
		for _, e := range above {
			expr.Walk(*e, func(e expr.Expr) bool {
				grouped := indexOf(g.keys, e) >= 0
				if !grouped && indexOf(determined, e) >= 0 {
					g.b.noteKey(t.primaryKey)
					key := keySet{g.add(e, -1)}
					for i := range sets {
						sets[i] = sets[i].with(key)
					}
				}
				return !grouped
			})
		}
	}
}

// groupKey binds an item of GROUP BY, and finds it in the select list. A name means an input column before it means
// an output.
func (b *binder) groupKey(node *pg.Node, targets []target, s *scope) (e expr.Expr, place int) {
	const clause = "GROUP BY"
	at, i := location(node), -1
	name, _ := bareName(node)
	if _, _, isInput := s.localColumn(name, at); name == "" || !isInput {
		i = findTarget(node, targets, clause)
	}
	if i < 0 {
		if e = b.typed(b.expr(node, s.in(clause, setFunctions))); expr.HasSubquery(e) {
			i = findWritten(node, targets)
		}
	}
	if i >= 0 {
		targets[i].value = b.typed(targets[i].value)
		e, at = targets[i].value, targets[i].at
		s.block.rejectCalls(e, clause, at)
	} else {
		i = findValue(e, targets)
	}
	requireComparable(e.Type(), "equality", at)
	return e, i
}

func (g *grouper) rewrite(e expr.Expr) expr.Expr {
	if column := g.columnOf(e); column != nil {
		return column
	}
	switch e := e.(type) {
	case *expr.Column:
		if replacement, ok := g.replacements[e.ID]; ok {
			return replacement
		}
		if g.input[e.ID] {
			name, at := g.block.referenceTo(e)
			fail(at, pgerr.GroupingError,
				`column "%s" must appear in the GROUP BY clause or be used in an aggregate function`, name)
		}
	case *expr.Subquery:
		for _, column := range e.Outer {
			g.passOuter(e, column)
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

// passOuter makes a subquery read the key in place of a column of the input.
func (g *grouper) passOuter(s *expr.Subquery, column *expr.Column) {
	switch key := g.columnOf(column); {
	case g.replacements[column.ID] != nil:
		computed := g.b.compute(column.Name, g.replacements[column.ID])
		g.passed = append(g.passed, computed)
		renameOuter(s, column, computed.Column)
	case !g.input[column.ID]:
	case key == nil:
		name, at := g.block.referenceTo(column)
		fail(at, pgerr.GroupingError, `subquery uses ungrouped column "%s" from outer query`, name)
	case key.ID != column.ID:
		renameOuter(s, column, key)
	}
}
