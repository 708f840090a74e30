package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
)

// groupAggregate binds an aggregate, and returns its value above the Aggregate.
func (b *binder) groupAggregate(n *pg.FuncCall, name string, s *scope) expr.Expr {
	before := b.captureCounts()
	call := b.aggregateCall(n, name, s.in(aggregateArguments, 0))
	value := b.collateCall(&call)
	return value(b.collect(call, s, n.Location, before))
}

// collect hands a call that was written in s to the query that it belongs to, and returns its column there. before
// has the captureCounts from before its arguments were bound.
func (b *binder) collect(call plan.AggregateCall, s *scope, at int32, before []int) *expr.Column {
	var args []expr.Expr
	for _, e := range callExprs(&call) {
		args = append(args, *e)
	}
	owner := s.queryOf(args)
	block := owner.block
	switch {
	case owner.clause != aggregateArguments && owner.allowed&aggregates == 0:
		fail(at, pgerr.GroupingError, "aggregate functions are not allowed in %s", owner.clause)
	case owner.clause == aggregateArguments || slices.ContainsFunc(expr.ColumnsUsed(args...), block.isAggregate):
		fail(at, pgerr.GroupingError, "aggregate function calls cannot be nested")
	case block.recursive:
		fail(at, invalidRecursion, "aggregate functions are not allowed in a recursive query's recursive term")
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
