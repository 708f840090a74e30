package bind

import (
	"slices"
	"strings"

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
