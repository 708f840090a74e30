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

// overload is an aggregate's argument types and its result.
type overload struct {
	args   []vector.OID
	result vector.OID
}

func of(arg, result vector.OID) overload { return overload{[]vector.OID{arg}, result} }

// Overloads are in the order in which an argument that fits none exactly tries them.
var (
	moments = []overload{
		of(vector.Float8, vector.Float8), of(vector.Int2, vector.Numeric), of(vector.Int4, vector.Numeric),
		of(vector.Int8, vector.Numeric), of(vector.Numeric, vector.Numeric),
	}
	logic      = []overload{of(vector.Bool, vector.Bool)}
	bitwise    = []overload{of(vector.Int2, vector.Int2), of(vector.Int4, vector.Int4), of(vector.Int8, vector.Int8)}
	regression = []overload{{[]vector.OID{vector.Float8, vector.Float8}, vector.Float8}}
	extremes   = func() (overloads []overload) {
		for _, oid := range []vector.OID{
			vector.Text, vector.Oid, vector.Bpchar, vector.Int2, vector.Int4, vector.Int8, vector.Numeric, vector.Float4,
			vector.Float8, vector.Date, vector.Time, vector.Timestamp, vector.TimestampTZ, vector.Interval,
		} {
			overloads = append(overloads, of(oid, oid))
		}
		return overloads
	}()
)

// aggregateOverloads has every aggregate. Those that take any type have no overloads.
var aggregateOverloads = map[string][]overload{
	"count": nil, "array_agg": nil, "mode": nil, "percentile_disc": nil,
	"sum": {
		of(vector.Int2, vector.Int8), of(vector.Int4, vector.Int8), of(vector.Int8, vector.Numeric),
		of(vector.Numeric, vector.Numeric), of(vector.Float4, vector.Float4), of(vector.Float8, vector.Float8),
		of(vector.Interval, vector.Interval),
	},
	"avg": append(slices.Clone(moments), of(vector.Interval, vector.Interval)),
	"min": extremes, "max": extremes,
	"var_samp": moments, "var_pop": moments, "stddev_samp": moments, "stddev_pop": moments,
	"bool_and": logic, "bool_or": logic, "bit_and": bitwise, "bit_or": bitwise,
	"covar_samp": regression, "covar_pop": regression, "corr": regression,
	"regr_avgx": regression, "regr_avgy": regression, "regr_intercept": regression, "regr_r2": regression,
	"regr_slope": regression, "regr_sxx": regression, "regr_sxy": regression, "regr_syy": regression,
	"regr_count":      {{regression[0].args, vector.Int8}},
	"string_agg":      {{[]vector.OID{vector.Text, vector.Text}, vector.Text}},
	"percentile_cont": {of(vector.Float8, vector.Float8), of(vector.Interval, vector.Interval)},
}

var (
	aggregateAliases  = map[string]string{"variance": "var_samp", "stddev": "stddev_samp", "every": "bool_and"}
	missingAggregates = strings.Fields("bit_xor json_agg json_object_agg jsonb_agg jsonb_object_agg range_agg xmlagg")
)

func isAggregate(name string) bool {
	_, ok := aggregateOverloads[name]
	return ok || aggregateAliases[name] != ""
}

func isOrderedSet(name string) bool { return name == "mode" || strings.HasPrefix(name, "percentile_") }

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

// resolveAggregate casts a call's arguments to those of the overload that fits, and returns its result type.
func (b *binder) resolveAggregate(call *plan.AggregateCall, written string, at int32) vector.Type {
	args, overloads := call.Args, aggregateOverloads[call.Name]
	untyped := len(args) == 1 && isUntyped(args[0])
	if untyped && slices.Contains([]string{"sum", "avg", "bit_and", "bit_or", "array_agg"}, call.Name) {
		check(at, pgerr.New(pgerr.AmbiguousFunction, "function %s is not unique", signature(written, args)).
			WithHint("Could not choose a best candidate function. You might need to add explicit type casts."))
	}
	if len(args) == 1 && (overloads == nil || args[0].Type().OID.Element() != 0 && (call.Name == "min" || call.Name == "max")) {
		args[0] = b.typed(args[0])
		switch oid := args[0].Type().OID; call.Name {
		case "count":
			return bigintType
		case "array_agg":
			return arrayOf(oid, at).Type()
		default:
			return oid.Type()
		}
	}
	for _, exactly := range []bool{true, false} {
		for _, o := range overloads {
			if slices.EqualFunc(args, o.args, func(e expr.Expr, oid vector.OID) bool { return fits(e, oid, exactly) }) {
				for i, oid := range o.args {
					if args[i].Type().OID != oid {
						args[i] = b.convert(at, args[i], oid.Type())
					}
				}
				return o.result.Type()
			}
		}
	}
	noSuchFunction(at, written, args)
	return vector.Type{}
}

func fits(e expr.Expr, oid vector.OID, exactly bool) bool {
	return e.Type().OID == oid || !exactly && expr.CanCoerce(e.Type().OID, oid, expr.Implicit)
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
