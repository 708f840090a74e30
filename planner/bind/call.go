package bind

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/sql"
)

// call binds name(...), whatever kind of function that is.
func (b *binder) call(n *pg.FuncCall, s *scope) expr.Expr {
	name := b.functionName(n, s)
	switch {
	case n.Over != nil:
		return b.collatedWindow(n, name, s)
	case n.AggWithinGroup && slices.Contains(hypotheticalSets, name):
		return b.hypothetical(n, name, s)
	case slices.Contains(missingAggregates, name):
		unsupported(n.Location, "aggregate function %s", name)
	case isAggregate(name):
		return b.groupAggregate(n, name, s)
	case windowFunctions[name] != nil:
		fail(n.Location, pgerr.WrongObjectType, "window function %s requires an OVER clause", name)
	}
	if expr.IsSetFunction(name) {
		return b.setCallInList(n, name, s)
	}
	e := b.scalarCall(n.Location, name, b.arguments(n, name, s))
	rejectAggregateSyntax(n, name)
	return e
}

// functionName returns a call's name without its schema.
func (b *binder) functionName(n *pg.FuncCall, s *scope) string {
	names := sql.Names(n.Funcname)
	schema, name := splitName(names)
	switch {
	case schema == "" || isSystemSchema(schema):
	case schema == catalog.Public || b.snapshot != nil && b.snapshot.Schema(schema) != nil:
		noSuchFunction(n.Location, strings.Join(names, "."), b.exprs(n.Args, s))
	default:
		fail(n.Location, pgerr.InvalidSchemaName, `schema "%s" does not exist`, schema)
	}
	return name
}

func signature(name string, args []expr.Expr) string {
	types := make([]string, len(args))
	for i, arg := range args {
		types[i] = arg.Type().OID.String()
	}
	return name + "(" + strings.Join(types, ", ") + ")"
}

func noSuchFunction(at int32, name string, args []expr.Expr) {
	check(at, pgerr.New(pgerr.UndefinedFunction, "function %s does not exist", signature(name, args)).
		WithHint("No function matches the given name and argument types. You might need to add explicit type casts."))
}

// intervalParts are the parameters of make_interval, the one function that is commonly called with named arguments.
var intervalParts = []string{"years", "months", "weeks", "days", "hours", "mins", "secs"}

func (b *binder) arguments(n *pg.FuncCall, name string, s *scope) []expr.Expr {
	if n.FuncVariadic {
		return b.spread(n, name, s)
	}
	if name != "make_interval" || len(n.Args) > len(intervalParts) {
		return b.exprs(n.Args, s)
	}
	args := make([]expr.Expr, len(intervalParts))
	for i, node := range n.Args {
		if named := node.GetNamedArgExpr(); named != nil {
			if i, node = slices.Index(intervalParts, named.Name), named.Arg; i < 0 {
				fail(named.Location, pgerr.UndefinedFunction, `function make_interval has no parameter "%s"`, named.Name)
			}
		}
		if args[i] != nil {
			fail(location(node), pgerr.SyntaxError, `argument name "%s" used more than once`, intervalParts[i])
		}
		args[i] = b.expr(node, s)
	}
	for i := range args {
		if args[i] == nil {
			args[i] = integer(0)
		}
	}
	return args
}

// spread binds f(..., VARIADIC ARRAY[a, b]) as f(..., a, b).
func (b *binder) spread(n *pg.FuncCall, name string, s *scope) []expr.Expr {
	args := b.exprs(n.Args, s)
	last := len(args) - 1
	variadic := false
	for signature := range expr.Signatures() {
		variadic = variadic || signature.Name == name && signature.Variadic
	}
	if !variadic {
		noSuchFunction(n.Location, name, args)
	}
	items := plan.CallOf(args[last], expr.Array)
	if items == nil {
		unsupported(n.Location, "VARIADIC with anything but ARRAY[...]")
	}
	return append(args[:last], items...)
}

// scalarCall calls a function or, failing that, takes a type's name as a cast: date(x).
func (b *binder) scalarCall(at int32, name string, args []expr.Expr) expr.Expr {
	e, err := expr.Function(name, args...)
	if oid, isType := lookupType(name); err != nil && isType && len(args) == 1 {
		if cast, castErr := expr.Coerce(args[0], oid.Type(), expr.Explicit); castErr == nil || isUntyped(args[0]) {
			e, err = cast, castErr
		}
	}
	return b.inCollation(b.checked(at, args...)(e, err), args)
}

func rejectAggregateSyntax(n *pg.FuncCall, name string) {
	var syntax string
	switch {
	case n.AggStar:
		syntax = name + "(*)"
	case n.AggDistinct:
		syntax = "DISTINCT"
	case n.AggWithinGroup:
		syntax = "WITHIN GROUP"
	case n.AggOrder != nil:
		syntax = "ORDER BY"
	case n.AggFilter != nil:
		syntax = "FILTER"
	default:
		return
	}
	fail(n.Location, pgerr.WrongObjectType, "%s specified, but %s is not an aggregate function", syntax, name)
}

// keywordFunctions are the functions that SQL writes without parentheses.
var keywordFunctions = map[pg.SQLValueFunctionOp]struct{ keyword, function string }{
	pg.SQLValueFunctionOp_SVFOP_CURRENT_DATE:        {"current_date", "current_date"},
	pg.SQLValueFunctionOp_SVFOP_CURRENT_TIMESTAMP:   {"current_timestamp", "now"},
	pg.SQLValueFunctionOp_SVFOP_CURRENT_TIMESTAMP_N: {"current_timestamp", "now"},
	pg.SQLValueFunctionOp_SVFOP_CURRENT_TIME:        {"current_time", "current_time"},
	pg.SQLValueFunctionOp_SVFOP_CURRENT_TIME_N:      {"current_time", "current_time"},
	pg.SQLValueFunctionOp_SVFOP_LOCALTIME:           {"localtime", "localtime"},
	pg.SQLValueFunctionOp_SVFOP_LOCALTIME_N:         {"localtime", "localtime"},
	pg.SQLValueFunctionOp_SVFOP_LOCALTIMESTAMP:      {"localtimestamp", "localtimestamp"},
	pg.SQLValueFunctionOp_SVFOP_LOCALTIMESTAMP_N:    {"localtimestamp", "localtimestamp"},
	pg.SQLValueFunctionOp_SVFOP_CURRENT_ROLE:        {"current_role", "current_user"},
	pg.SQLValueFunctionOp_SVFOP_CURRENT_USER:        {"current_user", "current_user"},
	pg.SQLValueFunctionOp_SVFOP_USER:                {"user", "current_user"},
	pg.SQLValueFunctionOp_SVFOP_SESSION_USER:        {"session_user", "session_user"},
	pg.SQLValueFunctionOp_SVFOP_CURRENT_CATALOG:     {"current_catalog", "current_database"},
	pg.SQLValueFunctionOp_SVFOP_CURRENT_SCHEMA:      {"current_schema", "current_schema"},
}

func (b *binder) keywordFunction(n *pg.SQLValueFunction) expr.Expr {
	e := b.function(n.Location, keywordFunctions[n.Op].function)
	if n.Typmod < 0 {
		return e
	}
	rounded := vector.Type{OID: e.Type().OID, Mod: min(n.Typmod, maxTimeDigits) + 1}
	return b.checked(n.Location)(expr.Coerce(e, rounded, expr.Explicit))
}
