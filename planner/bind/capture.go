package bind

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/planner/plan"
)

// capture collects the columns that a subquery takes from outside. IDs only grow, so those are the ones made before it.
type capture struct {
	last    expr.ColumnID
	columns []*expr.Column
}

// capturing runs bind, and returns the outside columns that it used.
func (b *binder) capturing(bind func()) []*expr.Column {
	c := &capture{last: b.ids.last}
	b.captures = append(b.captures, c)
	bind()
	b.captures = b.captures[:len(b.captures)-1]
	return c.columns
}

// capture notes that the subqueries being bound use e.
func (b *binder) capture(e expr.Expr) {
	if len(b.captures) == 0 {
		return
	}
	for _, column := range expr.ColumnsUsed(e) {
		for _, c := range b.captures {
			if column.ID <= c.last && !hasColumn(c.columns, column) {
				c.columns = append(c.columns, column)
			}
		}
	}
}

// captureCounts returns how many columns each of the subqueries being bound has taken so far.
func (b *binder) captureCounts() []int {
	counts := make([]int, len(b.captures))
	for i, c := range b.captures {
		counts[i] = len(c.columns)
	}
	return counts
}

// borrow makes the subqueries between s and owner take the result of a call from outside, and not its arguments,
// which they captured after the given counts.
func (b *binder) borrow(result *expr.Column, s, owner *scope, before []int) {
	for ; s != owner; s = s.parent {
		if s.block != nil && s.block != owner.block {
			s.block.borrowed = append(s.block.borrowed, result)
		}
	}
	for i := owner.block.captures; i < len(b.captures); i++ {
		c := b.captures[i]
		if c.columns = c.columns[:before[i]]; !hasColumn(c.columns, result) {
			c.columns = append(c.columns, result)
		}
	}
}

// renameOuter makes a subquery, and those inside it, read another column in place of an outer one.
func renameOuter(s *expr.Subquery, from, to *expr.Column) {
	i := slices.IndexFunc(s.Outer, func(c *expr.Column) bool { return c.ID == from.ID })
	if i < 0 {
		return
	}
	s.Outer[i] = to
	rename := func(e expr.Expr) expr.Expr {
		if inner, ok := e.(*expr.Subquery); ok {
			renameOuter(inner, from, to)
		} else if expr.Equal(e, from) {
			return to
		}
		return nil
	}
	plan.Walk(s.Plan.(plan.Node), func(n plan.Node) {
		plan.Expressions(n, func(e *expr.Expr) { *e = expr.Rewrite(*e, rename) })
	})
}
