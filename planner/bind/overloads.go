package bind

import (
	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

var missingAggregates = []string{"range_agg", "range_intersect_agg", "xmlagg"}

func isAggregate(name string) bool { return aggregate.Lookup(name) != nil }

func overloadOf(f *aggregate.Function, args ...expr.Expr) (aggregate.Overload, bool) {
	given := make([]vector.OID, len(args))
	for i, arg := range args {
		given[i] = arg.Type().OID
	}
	return f.Resolve(given)
}

// resolveAggregate casts a call's arguments to those of the overload that fits, and returns its result type.
func (b *binder) resolveAggregate(call *plan.AggregateCall, written string, at int32) vector.Type {
	args := call.Args
	if len(args) == 1 && isUntyped(args[0]) && call.Function.NeedsTypes {
		check(at, pgerr.New(pgerr.AmbiguousFunction, "function %s is not unique", signature(written, args)).
			WithHint("Could not choose a best candidate function. You might need to add explicit type casts."))
	}
	o, ok := overloadOf(call.Function, args...)
	if !ok {
		noSuchFunction(at, written, args)
	}
	for i, oid := range o.Args {
		if args[i].Type().OID != oid {
			args[i] = b.convert(at, args[i], oid.Type())
		}
	}
	if o.Result == aggregate.AnyArray {
		return arrayOf(o.Args[0], at).Type()
	}
	return o.Result.Type()
}

func fits(e expr.Expr, oid vector.OID, exactly bool) bool {
	return e.Type().OID == oid || !exactly && expr.CanCoerce(e.Type().OID, oid, expr.Implicit)
}
