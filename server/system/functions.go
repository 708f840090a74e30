package system

import (
	"cmp"
	"fmt"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/sql"
)

// defineChecked adds a function of the catalog. Its result is any value that Rows.Add takes.
func defineChecked(signatures string, body func(*Catalog, *expr.Frame) (any, error), traits ...expr.Trait) {
	expr.Define(signatures, expr.Values(func(f *expr.Frame) (vector.Value, error) {
		c, ok := f.Objects.(*Catalog)
		if !ok {
			return vector.Value{}, pgerr.Unsupported("a catalog function in this place")
		}
		x, err := body(c, f)
		return toValue(f.Out.Type, x), err
	}), append(traits, expr.Stable)...)
}

// defineFunction adds a function that cannot fail.
func defineFunction(signatures string, body func(*Catalog, *expr.Frame) any, traits ...expr.Trait) {
	defineChecked(signatures, func(c *Catalog, f *expr.Frame) (any, error) { return body(c, f), nil }, traits...)
}

// defineOfClass adds a function whose first argument is a class. It is NULL if there is no such class.
func defineOfClass(signatures string, body func(*Catalog, *class, *expr.Frame) any) {
	defineChecked(signatures, func(c *Catalog, f *expr.Frame) (any, error) {
		oid, err := c.objectArgument(f, 0, vector.RegClass)
		if cl := c.class(oid); cl != nil {
			return body(c, cl, f), nil
		}
		return nil, err
	})
}

// objectArgument reads an argument that gives an object by OID or by name.
func (c *Catalog) objectArgument(f *expr.Frame, arg int, kind vector.OID) (int64, error) {
	if f.Args[arg].Type.OID.AlwaysInts() {
		return f.Int(arg), nil
	}
	return c.ObjectID(kind, f.Text(arg))
}

func defineConstant(signatures string, x any) {
	defineFunction(signatures, func(*Catalog, *expr.Frame) any { return x })
}

func init() {
	defineDescriptions()
	defineDefinitions()
	defineSizes()
	defineOfClass("pg_table_is_visible(oid) bool", func(c *Catalog, cl *class, _ *expr.Frame) any { return c.visible(cl) })
	defineFunction("pg_type_is_visible(oid) bool", func(_ *Catalog, f *expr.Frame) any { return when(vector.OID(f.Int(0)).Info() != nil, true) })
	defineConstant("pg_function_is_visible pg_collation_is_visible pg_statistics_obj_is_visible(oid) bool", true)
	defineFunction("pg_get_userbyid(oid) name", func(c *Catalog, f *expr.Frame) any {
		if name, ok := c.roleName(f.Int(0)); ok {
			return name
		}
		return fmt.Sprintf("unknown (OID=%d)", f.Int(0))
	})
	defineFunction("pg_encoding_to_char(int4) name", func(_ *Catalog, f *expr.Frame) any {
		return cmp.Or(when(f.Int(0) == utf8Encoding, "UTF8"), "")
	})
	defineFunction("pg_char_to_encoding(name) int4", func(_ *Catalog, f *expr.Frame) any {
		return cmp.Or(when(strings.EqualFold(f.Text(0), "UTF8"), utf8Encoding), -1)
	})
	for _, kind := range []vector.OID{vector.RegClass, vector.RegType, vector.RegProc, vector.RegNamespace, vector.RegRole} {
		defineFunction(fmt.Sprintf("to_%s(text) %[1]s", kind), func(c *Catalog, f *expr.Frame) any {
			oid, err := c.ObjectID(kind, f.Text(0))
			return when(err == nil, oid)
		})
	}

	// The server has no sequences, triggers, rules, partitions, publications or temporary schemas.
	defineConstant(`pg_get_serial_sequence(text, text) text; pg_get_triggerdef pg_get_ruledef(oid, bool) text;
		pg_get_triggerdef pg_get_ruledef pg_get_partkeydef pg_get_statisticsobjdef pg_get_statisticsobjdef_columns(oid) text;
		pg_get_function_sqlbody(oid) text`, nil)
	defineConstant("pg_relation_is_publishable(regclass) bool; pg_is_other_temp_schema(oid) bool", false)
	defineConstant("pg_my_temp_schema() oid", 0)
	defineConstant("pg_tablespace_location(oid) text", "")
	expr.DefineSet("pg_partition_ancestors(regclass) regclass", func(*expr.Env, []vector.Value, func(...vector.Value) error) error {
		return nil
	}, expr.Output{Name: "relid", Type: vector.RegClass.Type()})

	expr.DefineSet("pg_get_keywords() record", keywords,
		expr.Output{Name: "word", Type: vector.Text.Type()}, expr.Output{Name: "catcode", Type: vector.Char.Type()})
	expr.DefineSet("_pg_expandarray(anyarray) record", expandArray,
		expr.Output{Name: "x", Type: expr.AnyElement}, expr.Output{Name: "n", Type: vector.Int4.Type()})
	expr.DefineSet("pg_options_to_table(text[]) record", optionsToTable,
		expr.Output{Name: "option_name", Type: vector.Text.Type()}, expr.Output{Name: "option_value", Type: vector.Text.Type()})
}

func defineDescriptions() {
	defineOfClass("obj_description(oid) text; obj_description(oid, name) text", func(_ *Catalog, cl *class, f *expr.Frame) any {
		return when(len(f.Args) == 1 || f.Text(1) == "pg_class", orNull(cl.comment))
	})
	defineOfClass("col_description(oid, int4) text", func(_ *Catalog, cl *class, f *expr.Frame) any {
		column, _ := columnByID(cl.columns, uint32(f.Int(1)))
		return orNull(column.Comment)
	})
	defineFunction("shobj_description(oid, name) text", func(c *Catalog, f *expr.Frame) any {
		if role := c.findRole(func(r *catalog.Role) bool { return int64(r.OID) == f.Int(0) }); role != nil && f.Text(1) == "pg_authid" {
			return orNull(role.Comment)
		}
		return nil
	})
}

func defineDefinitions() {
	defineFunction("format_type(oid, int4) text", func(_ *Catalog, f *expr.Frame) any {
		t := vector.OID(f.Int(0)).Type()
		if !f.IsNull(1) {
			if t.Mod = int32(f.Int(1)) + 1; t == vector.Bpchar.Type() {
				// Plain "character" would read back as character(1).
				return "bpchar"
			}
		}
		return when(!f.IsNull(0), formatType(t))
	}, expr.TakesNulls)
	// Expressions are stored as their text.
	defineFunction("pg_get_expr(text, oid) text; pg_get_expr(text, oid, bool) text", func(_ *Catalog, f *expr.Frame) any { return f.Text(0) })
	defineOfClass(`pg_get_viewdef(oid) text; pg_get_viewdef(oid, bool) text; pg_get_viewdef(oid, int4) text;
		pg_get_viewdef(text) text; pg_get_viewdef(text, bool) text`, func(_ *Catalog, cl *class, _ *expr.Frame) any {
		return orNull(cl.definition())
	})
	defineOfClass("pg_get_indexdef(oid) text; pg_get_indexdef(oid, int4, bool) text", func(_ *Catalog, cl *class, f *expr.Frame) any {
		if cl.key == nil {
			return nil
		} else if len(f.Args) == 1 || f.Int(1) == 0 {
			return indexText(cl.table, *cl.key)
		} else if column, ok := columnByID(cl.columns, uint32(f.Int(1))); ok {
			return expr.QuoteIdentifier(column.Name)
		}
		return ""
	})
	defineFunction("pg_get_constraintdef(oid) text; pg_get_constraintdef(oid, bool) text", func(c *Catalog, f *expr.Frame) (text any) {
		c.eachKey(func(t *catalog.Table, key catalog.Key) {
			if int64(key.OID) == f.Int(0) {
				text = c.constraintText(t, key)
			}
		})
		return text
	})
	defineFunction("pg_get_function_result(oid) text", func(_ *Catalog, f *expr.Frame) any {
		s, ok := function(f.Int(0))
		if s.ReturnsSet {
			return "SETOF " + formatType(s.Result.Type())
		}
		return when(ok, formatType(s.Result.Type()))
	})
	defineFunction("pg_get_function_arguments pg_get_function_identity_arguments(oid) text", func(_ *Catalog, f *expr.Frame) any {
		s, ok := function(f.Int(0))
		names := make([]string, len(s.Params))
		for i, oid := range s.Params {
			names[i] = formatType(oid.Type())
		}
		return when(ok, strings.Join(names, ", "))
	})
}

func defineSizes() {
	defineOfClass("pg_relation_size pg_table_size pg_total_relation_size(regclass) int8", func(_ *Catalog, cl *class, _ *expr.Frame) any {
		return cl.bytes()
	})
	defineOfClass("pg_indexes_size(regclass) int8", func(*Catalog, *class, *expr.Frame) any { return 0 })
	defineFunction("pg_database_size(name) int8; pg_database_size pg_tablespace_size(oid) int8", func(c *Catalog, _ *expr.Frame) any {
		var total int64
		for _, t := range c.Snapshot.Tables() {
			total += t.Bytes()
		}
		return total
	})
}

func keywords(_ *expr.Env, _ []vector.Value, emit func(...vector.Value) error) error {
	for _, k := range sql.Keywords() {
		// The category's letter is the first of its name: unreserved, column name, type or function name, reserved.
		if err := emit(vector.BytesValue(vector.Text, k.Word), vector.BytesValue(vector.Char, k.Kind.String()[:1])); err != nil {
			return err
		}
	}
	return nil
}

func expandArray(_ *expr.Env, args []vector.Value, emit func(...vector.Value) error) error {
	for i, item := range vector.Items([]byte(args[0].Bytes)) {
		if err := emit(item, vector.IntValue(vector.Int4, int64(i+1))); err != nil {
			return err
		}
	}
	return nil
}

func optionsToTable(_ *expr.Env, args []vector.Value, emit func(...vector.Value) error) error {
	for _, item := range vector.Items([]byte(args[0].Bytes)) {
		name, text, ok := strings.Cut(item.Bytes, "=")
		if err := emit(vector.BytesValue(vector.Text, name), toValue(vector.Text.Type(), when(ok, text))); err != nil {
			return err
		}
	}
	return nil
}
