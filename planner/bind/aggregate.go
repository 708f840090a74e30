package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

const aggregateArguments = "aggregate arguments"

// aggregate binds an aggregate, and returns the column that will hold it.
func (b *binder) aggregate(n *pg.FuncCall, name string, s *scope) expr.Expr {
	captured := make([]int, len(b.captures))
	for i, c := range b.captures {
		captured[i] = len(c.columns)
	}
	call := b.aggregateCall(n, name, s.in(aggregateArguments, 0))
	owner := s.ownerOf(call)
	if owner.clause == aggregateArguments {
		fail(n.Location, pgerr.GroupingError, "aggregate function calls cannot be nested")
	} else if owner.allowed&aggregates == 0 {
		fail(n.Location, pgerr.GroupingError, "aggregate functions are not allowed in %s", owner.clause)
	}
	block := owner.block
	for _, e := range callExprs(&call) {
		if readsAny(*e, block.isAggregate) {
			fail(n.Location, pgerr.GroupingError, "aggregate function calls cannot be nested")
		}
	}
	if i := slices.IndexFunc(block.aggregates, func(c plan.AggregateCall) bool { return sameCall(c, call) }); i >= 0 {
		call = block.aggregates[i]
	} else {
		block.aggregates = append(block.aggregates, call)
	}
	// The subqueries between here and the owner take the result from outside, and not the arguments.
	for ; s != owner; s = s.parent {
		if s.block != nil && s.block != block {
			s.block.borrowed = append(s.block.borrowed, call.Column)
		}
	}
	for i := block.captures; i < len(b.captures); i++ {
		c := b.captures[i]
		if c.columns = c.columns[:captured[i]]; !hasColumn(c.columns, call.Column) {
			c.columns = append(c.columns, call.Column)
		}
	}
	return call.Column
}

// ownerOf returns the scope of the query that an aggregate belongs to: the innermost one whose columns it reads.
func (s *scope) ownerOf(call plan.AggregateCall) *scope {
	for owner := s; owner != nil; owner = owner.parent {
		if owner.block != nil && slices.ContainsFunc(callExprs(&call), func(e *expr.Expr) bool { return readsAny(*e, owner.block.owns) }) {
			return owner
		}
	}
	return s
}

// aggregateCall binds the parts of an aggregate, which may also be a window function.
func (b *binder) aggregateCall(n *pg.FuncCall, written string, s *scope) plan.AggregateCall {
	call := plan.AggregateCall{Name: written, Args: b.exprs(n.Args, s), Distinct: n.AggDistinct}
	if name, ok := aggregateAliases[written]; ok {
		call.Name = name
	}
	if n.AggFilter != nil {
		call.Filter = b.condition(n.AggFilter, "FILTER", s.in("FILTER", 0))
	}
	for _, item := range n.AggOrder {
		call.OrderBy = append(call.OrderBy, b.ordering(item.GetSortBy(), b.expr(item.GetSortBy().Node, s)))
	}
	var result vector.Type
	switch ordered := isOrderedSet(call.Name); {
	case ordered != n.AggWithinGroup && len(call.Args) == 1 && call.Name != "mode":
		for _, o := range call.OrderBy {
			call.Args = append(call.Args, o.Expr)
		}
		noSuchFunction(n.Location, written, call.Args)
	case ordered && !n.AggWithinGroup:
		fail(n.Location, pgerr.WrongObjectType, "WITHIN GROUP is required for ordered-set aggregate %s", written)
	case ordered:
		result = b.orderedSet(&call, n.Location, s)
	case n.AggWithinGroup:
		fail(n.Location, pgerr.WrongObjectType, "%s is not an ordered-set aggregate, so it cannot have WITHIN GROUP", written)
	case call.Name == "count" && len(call.Args) == 0:
		if result = bigintType; !n.AggStar {
			fail(n.Location, pgerr.WrongObjectType, "count(*) must be used to call a parameterless aggregate function")
		}
	default:
		given := slices.Clone(call.Args)
		result = b.resolveAggregate(&call, written, n.Location)
		for i, o := range call.OrderBy {
			if call.Distinct && indexOf(given, o.Expr) < 0 && indexOf(call.Args, o.Expr) < 0 {
				fail(location(n.AggOrder[i].GetSortBy().Node), pgerr.InvalidColumnReference,
					"in an aggregate with DISTINCT, ORDER BY expressions must appear in argument list")
			}
		}
	}
	if call.Distinct {
		requireComparable(call.Args[0].Type(), "equality", n.Location)
	}
	call.Column = b.ids.New(written, result)
	return call
}

// orderedSet completes a percentile or mode, which aggregates its WITHIN GROUP expression.
func (b *binder) orderedSet(call *plan.AggregateCall, at int32, s *scope) vector.Type {
	direct := call.Args
	sorted := call.OrderBy[0].Expr
	if len(call.OrderBy) != 1 || len(direct) > 1 || (call.Name == "mode") != (len(direct) == 0) ||
		call.Name == "percentile_cont" && !fits(sorted, vector.Float8, false) && !fits(sorted, vector.Interval, false) {
		noSuchFunction(at, call.Name, append(direct, sorted))
	}
	call.Args = []expr.Expr{sorted}
	result := b.resolveAggregate(call, call.Name, at)
	call.OrderBy[0].Expr = call.Args[0]
	if len(direct) == 0 {
		return result
	}
	fraction := vector.Float8
	if direct[0].Type().OID.Element() != 0 {
		fraction, result = arrayOf(fraction, at), arrayOf(result.OID, at).Type()
	}
	if !fits(direct[0], fraction, false) {
		noSuchFunction(at, call.Name, append(direct, call.Args[0]))
	}
	if s.block != nil && readsAny(direct[0], s.block.owns) {
		unsupported(at, "a percentile whose fraction depends on a column")
	}
	call.Fraction = b.convert(at, direct[0], fraction.Type())
	return result
}

// callExprs returns where a call keeps its expressions.
func callExprs(call *plan.AggregateCall) (exprs []*expr.Expr) {
	for i := range call.Args {
		exprs = append(exprs, &call.Args[i])
	}
	for i := range call.OrderBy {
		exprs = append(exprs, &call.OrderBy[i].Expr)
	}
	if call.Filter != nil {
		exprs = append(exprs, &call.Filter)
	}
	return exprs
}

func sameCall(a, b plan.AggregateCall) bool {
	return a.Name == b.Name && a.Distinct == b.Distinct && slices.EqualFunc(a.Args, b.Args, sameExpr) &&
		sameExpr(a.Filter, b.Filter) && sameExpr(a.Fraction, b.Fraction) && slices.EqualFunc(a.OrderBy, b.OrderBy, sameOrdering)
}

func sameExpr(a, b expr.Expr) bool { return a == b || a != nil && b != nil && expr.Equal(a, b) }

func sameOrdering(a, b plan.Ordering) bool {
	return a.Descending == b.Descending && a.NullsFirst == b.NullsFirst && expr.Equal(a.Expr, b.Expr)
}
