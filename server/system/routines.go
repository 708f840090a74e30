package system

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"

	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/bind"
)

// routine is one overload of a function or operator.
type routine struct {
	expr.Signature
	oid uint32
	// kind is prokind for a function.
	kind string
}

// Those that can be called are numbered in order from firstRoutineOID, above all that PostgreSQL fixes.
const (
	firstRoutineOID  uint32 = 7000
	firstCastOID     uint32 = 10000
	internalLanguage uint32 = 12
)

var allRoutines = sync.OnceValues(func() (functions, operators []routine) {
	for s := range expr.Signatures() {
		if s.Name[0] < '_' || s.Name[0] > 'z' {
			operators = append(operators, routine{Signature: s})
		} else {
			functions = append(functions, routine{Signature: s, kind: "f"})
		}
	}
	for _, name := range aggregate.Names() {
		for _, overload := range aggregate.Lookup(name).Overloads {
			functions = append(functions,
				routine{Signature: expr.Signature{Name: name, Params: overload.Args, Result: overload.Result}, kind: "a"})
		}
	}
	for _, s := range bind.WindowSignatures() {
		functions = append(functions, routine{Signature: s, kind: "w"})
	}
	for _, list := range [][]routine{functions, operators} {
		slices.SortFunc(list, func(a, b routine) int {
			return cmp.Or(cmp.Compare(a.Name, b.Name), slices.Compare(a.Params, b.Params), cmp.Compare(a.kind, b.kind))
		})
		for i := range list {
			list[i].oid = firstRoutineOID + uint32(i)
		}
	}
	return append(functions, conversionRoutines()...), operators
})

// conversionRoutines lists the functions that pg_type names. They stand for the server's own reading and writing of
// each type, and cannot be called.
func conversionRoutines() (list []routine) {
	for _, t := range append([]facts{arrayFunctions}, allTypes()...) {
		if t.stem == arrayFunctions.stem && t.oid != anyArray {
			continue
		}
		params := [4]vector.OID{cstring, t.oid, internal, t.oid}
		results := [4]vector.OID{t.oid, cstring, t.oid, vector.Bytea}
		for i, oid := range t.functions {
			if oid != 0 {
				s := expr.Signature{Name: t.stem + functionEndings[i], Params: []vector.OID{params[i]}, Result: results[i]}
				list = append(list, routine{s, oid, "f"})
			}
		}
	}
	return list
}

// routinesOf lists the functions or the operators, whichever a kind such as vector.RegOper names.
func routinesOf(kind vector.OID) []routine {
	functions, operators := allRoutines()
	if kind == vector.RegOper || kind == vector.RegOperator {
		return operators
	}
	return functions
}

// routineOf returns the zero routine if there is none.
func routineOf(kind vector.OID, oid int64) routine {
	list := routinesOf(kind)
	if i := oid - int64(firstRoutineOID); i >= 0 && i < int64(len(list)) && int64(list[i].oid) == oid {
		return list[i]
	}
	return find(list, func(r routine) bool { return int64(r.oid) == oid })
}

func typeList(types []vector.OID, separator string) string {
	names := make([]string, len(types))
	for i, oid := range types {
		names[i] = formatType(oid.Type())
	}
	return strings.Join(names, separator)
}

func (r routine) resultText() string {
	if r.ReturnsSet {
		return "SETOF " + formatType(r.Result.Type())
	}
	return formatType(r.Result.Type())
}

func (r routine) volatility() string {
	if r.Traits&expr.Volatile != 0 {
		return "v"
	} else if r.Traits&expr.Stable != 0 {
		return "s"
	}
	return "i"
}

func (r routine) strict() bool { return r.kind == "f" && r.Traits&expr.TakesNulls == 0 }

func init() {
	define("pg_language", func(_ *Catalog, rows *Rows) { rows.Add(internalLanguage, "internal", systemOwner) })
	define("pg_proc", procedureRows)
	define("pg_aggregate", func(_ *Catalog, rows *Rows) {
		for _, r := range routinesOf(vector.RegProc) {
			if r.kind == "a" {
				kind := map[bool]string{false: "n", true: "o"}[aggregate.Lookup(r.Name).OrderedSet != nil]
				rows.addNamed(named{
					"aggfnoid": r.oid, "aggkind": kind, "aggfinalmodify": "r", "aggmfinalmodify": "r",
					"aggtranstype": internal,
				})
			}
		}
	})
	define("pg_operator", func(_ *Catalog, rows *Rows) {
		for _, r := range routinesOf(vector.RegOper) {
			kind, left := "l", vector.OID(0)
			if len(r.Params) == 2 {
				kind, left = "b", r.Params[0]
			}
			rows.Add(r.oid, r.Name, catalogOID, systemOwner, kind, r.Name == "=", r.Name == "=",
				left, r.Params[len(r.Params)-1], r.Result)
		}
	})
	define("pg_cast", castRows)
	define("routines routine_privileges parameters", standardRoutineRows)

	defineOfRoutine("pg_get_function_result(oid) text", routine.resultText)
	defineOfRoutine("pg_get_function_arguments pg_get_function_identity_arguments(oid) text", func(r routine) string {
		return typeList(r.Params, ", ")
	})
	defineOfRoutine("pg_get_functiondef(oid) text", func(r routine) string {
		return fmt.Sprintf("CREATE OR REPLACE FUNCTION pg_catalog.%s(%s)\n RETURNS %s\n"+
			" LANGUAGE internal\nAS $function$%[1]s$function$\n", r.Name, typeList(r.Params, ", "), r.resultText())
	})
	defineFunction("oidvectortypes(oidvector) text", func(_ *Catalog, f *expr.Frame) any {
		var types []vector.OID
		for _, item := range vector.Items([]byte(f.Value(0).Bytes)) {
			types = append(types, vector.OID(item.Int))
		}
		return typeList(types, ", ")
	})
}

func defineOfRoutine(signatures string, text func(routine) string) {
	defineFunction(signatures, func(_ *Catalog, f *expr.Frame) any {
		r := routineOf(vector.RegProc, f.Int(0))
		return when(r.oid != 0, text(r))
	})
}

func procedureRows(_ *Catalog, rows *Rows) {
	for _, r := range routinesOf(vector.RegProc) {
		row := named{
			"oid": r.oid, "proname": r.Name, "pronamespace": catalogOID, "proowner": systemOwner,
			"prolang": internalLanguage, "procost": 1.0, "prokind": r.kind, "proisstrict": r.strict(),
			"proretset": r.ReturnsSet, "provolatile": r.volatility(), "proparallel": "s", "pronargs": len(r.Params),
			"prorettype": r.Result, "proargtypes": r.Params, "prosrc": r.Name,
		}
		if r.Variadic {
			row["provariadic"] = r.Params[len(r.Params)-1]
		}
		rows.addNamed(row)
	}
}

// castRows leaves out the conversions that go through text, as PostgreSQL does.
func castRows(_ *Catalog, rows *Rows) {
	contexts := []expr.Coercion{expr.Implicit, expr.Assignment, expr.Explicit}
	for _, from := range vector.Types {
		for _, to := range vector.Types {
			i := slices.IndexFunc(contexts, func(in expr.Coercion) bool { return expr.CanCoerce(from.OID, to.OID, in) })
			throughText := from.OID == vector.Unknown || (from.Category == 'S') != (to.Category == 'S')
			if i >= 0 && from.OID != to.OID && !throughText {
				rows.Add(firstCastOID+uint32(rows.batch.Rows), from.OID, to.OID, 0, "iae"[i:][:1], "i")
			}
		}
	}
}

func standardRoutineRows(c *Catalog, rows *Rows) {
	for _, r := range routinesOf(vector.RegProc) {
		specific := c.standardName("specific", catalogSchema, fmt.Sprint(r.Name, "_", r.oid))
		typed := func(t vector.OID) named {
			return named{
				"data_type": standardType(t), "type_udt_catalog": c.Database, "type_udt_schema": catalogSchema.Name,
				"type_udt_name": typeFacts(t).name,
			}
		}
		if rows.of.name == "parameters" {
			for i, t := range r.Params {
				rows.addNamed(specific, typed(t), c.standardName("udt", catalogSchema, typeFacts(t).name), named{
					"ordinal_position": i + 1, "parameter_mode": "IN", "is_result": "NO", "as_locator": "NO",
					"dtd_identifier": fmt.Sprint(i + 1),
				})
			}
		} else {
			rows.addNamed(specific, typed(r.Result), c.standardName("routine", catalogSchema, r.Name), named{
				"routine_type": when(r.kind == "f", "FUNCTION"), "dtd_identifier": "0", "routine_body": "EXTERNAL",
				"external_language": "INTERNAL", "parameter_style": "GENERAL",
				"is_deterministic": yesOrNo(r.volatility() == "i"), "sql_data_access": "MODIFIES",
				"is_null_call": yesOrNo(r.strict()), "schema_level_routine": "YES", "security_type": "INVOKER",
				"grantor": systemOwnerName, "grantee": "PUBLIC", "privilege_type": "EXECUTE", "is_grantable": "NO",
			})
		}
	}
}
