package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
)

// groupAggregate binds an aggregate, and returns the column that will hold it.
func (b *binder) groupAggregate(n *pg.FuncCall, name string, s *scope) expr.Expr {
	before := b.captureCounts()
	call := b.aggregateCall(n, name, s.in(aggregateArguments, 0))
	var args []expr.Expr
	for _, e := range callExprs(&call) {
		args = append(args, *e)
	}
	owner := s.queryOf(args)
	block := owner.block
	switch {
	case owner.clause != aggregateArguments && owner.allowed&aggregates == 0:
		fail(n.Location, pgerr.GroupingError, "aggregate functions are not allowed in %s", owner.clause)
	case owner.clause == aggregateArguments || slices.ContainsFunc(expr.ColumnsUsed(args...), block.isAggregate):
		fail(n.Location, pgerr.GroupingError, "aggregate function calls cannot be nested")
	case block.recursive:
		fail(n.Location, invalidRecursion, "aggregate functions are not allowed in a recursive query's recursive term")
	}
	if i := slices.IndexFunc(block.aggregates, func(c plan.AggregateCall) bool { return sameCall(c, call) }); i >= 0 {
		call = block.aggregates[i]
	} else {
		block.aggregates = append(block.aggregates, call)
	}
	b.borrow(call.Column, s, owner, before)
	return call.Column
}

// queryOf returns the scope of the query that an aggregate or GROUPING belongs to: the innermost one whose columns
// its arguments read.
func (s *scope) queryOf(args []expr.Expr) *scope {
	columns := expr.ColumnsUsed(args...)
	for owner := s; owner != nil; owner = owner.parent {
		if owner.block != nil && slices.ContainsFunc(columns, owner.block.owns) {
			return owner
		}
	}
	return s
}
