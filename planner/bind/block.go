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
	// recursive is set if FROM names the recursive CTE that this query is a step of.
	recursive bool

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
		for _, set := range bl.setCalls {
			if hasColumn(set.Output, column) {
				bl.rejectCalls(set.Call, clause, at)
			}
		}
	}
}

// takeSetCalls removes the set-returning calls that the keys of GROUP BY need, as those run before grouping.
func (bl *block) takeSetCalls(keys []expr.Expr) (taken []plan.SetCall) {
	needed := expr.ColumnsUsed(keys...)
	for i, set := range slices.Backward(bl.setCalls) {
		if slices.ContainsFunc(set.Output, func(c *expr.Column) bool { return hasColumn(needed, c) }) {
			taken, needed = append(taken, set), append(needed, expr.ColumnsUsed(set.Call)...)
			bl.setCalls = slices.Delete(bl.setCalls, i, i+1)
		}
	}
	return taken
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
