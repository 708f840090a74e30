package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

const aggregateArguments = "aggregate arguments"

// aggregateCall binds the parts of an aggregate, which may also be a window function.
func (b *binder) aggregateCall(n *pg.FuncCall, written string, s *scope) plan.AggregateCall {
	f := aggregate.Lookup(written)
	call := plan.AggregateCall{Function: f, Args: b.exprs(n.Args, s), Distinct: n.AggDistinct}
	if n.AggFilter != nil {
		call.Filter = b.condition(n.AggFilter, "FILTER", s.in("FILTER", 0))
	}
	for _, item := range n.AggOrder {
		call.OrderBy = append(call.OrderBy, b.ordering(item.GetSortBy(), b.expr(item.GetSortBy().Node, s)))
	}
	var result vector.Type
	switch ordered := f.OrderedSet != nil; {
	case ordered != n.AggWithinGroup && len(call.Args) == 1 && (!ordered || f.OrderedSet.TakesFraction):
		for _, o := range call.OrderBy {
			call.Args = append(call.Args, o.Expr)
		}
		noSuchFunction(n.Location, written, call.Args)
	case ordered && !n.AggWithinGroup:
		fail(n.Location, pgerr.WrongObjectType, "WITHIN GROUP is required for ordered-set aggregate %s", written)
	case ordered:
		result = b.orderedSet(&call, n.Location, s)
	case n.AggWithinGroup:
		fail(n.Location, pgerr.WrongObjectType,
			"%s is not an ordered-set aggregate, so it cannot have WITHIN GROUP", written)
	case len(call.Args) == 0:
		if result = b.resolveAggregate(&call, written, n.Location); !n.AggStar {
			fail(n.Location, pgerr.WrongObjectType,
				"%s(*) must be used to call a parameterless aggregate function", written)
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
	for _, arg := range call.Args {
		if call.Distinct {
			requireComparable(arg.Type(), "equality", n.Location)
		}
	}
	call.Column = b.ids.New(written, result)
	return call
}

// orderedSet completes a percentile or mode, which aggregates its WITHIN GROUP expression.
func (b *binder) orderedSet(call *plan.AggregateCall, at int32, s *scope) vector.Type {
	f, direct, sorted := call.Function, call.Args, call.OrderBy[0].Expr
	_, ok := overloadOf(f, sorted)
	if !ok || len(call.OrderBy) != 1 || len(direct) > 1 || f.OrderedSet.TakesFraction != (len(direct) == 1) {
		noSuchFunction(at, f.Name, append(direct, sorted))
	}
	call.Args = []expr.Expr{sorted}
	result := b.resolveAggregate(call, f.Name, at)
	call.OrderBy[0].Expr = call.Args[0]
	if len(direct) == 0 {
		return result
	}
	fraction := vector.Float8
	if direct[0].Type().OID.Element() != 0 {
		fraction, result = arrayOf(fraction, at), arrayOf(result.OID, at).Type()
	}
	if !fits(direct[0], fraction, false) {
		noSuchFunction(at, f.Name, append(direct, call.Args[0]))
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
	return a.Function == b.Function && a.Name == b.Name && a.Distinct == b.Distinct &&
		sameExpr(a.Filter, b.Filter) && sameExpr(a.Fraction, b.Fraction) &&
		slices.EqualFunc(a.Args, b.Args, sameExpr) && slices.EqualFunc(a.OrderBy, b.OrderBy, sameOrdering)
}

func sameExpr(a, b expr.Expr) bool { return a == b || a != nil && b != nil && expr.Equal(a, b) }

func sameOrdering(a, b plan.Ordering) bool {
	return a.Descending == b.Descending && a.NullsFirst == b.NullsFirst && expr.Equal(a.Expr, b.Expr)
}
