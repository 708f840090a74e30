package system

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/sql"
)

func init() {
	defineLookups()
	defineDefinitions()
	defineProperties()
	defineSizes()

	// The server has no triggers, partitions, publications, extended statistics or functions written in SQL.
	defineConstant(`pg_get_triggerdef(oid, bool) text; pg_get_function_arg_default(oid, int4) text;
		pg_get_triggerdef pg_get_partkeydef pg_get_partition_constraintdef pg_get_function_sqlbody
		pg_get_statisticsobjdef pg_get_statisticsobjdef_columns(oid) text; pg_get_statisticsobjdef_expressions(oid) text[];
		pg_partition_root pg_get_replica_identity_index(regclass) regclass`, nil)
	defineConstant("pg_relation_is_publishable(regclass) bool", false)
	defineConstant("pg_tablespace_location(oid) text", "")
	noRows := func(*Catalog, []vector.Value, *Rows) error { return nil }
	defineSet("pg_partition_ancestors(regclass) regclass", "relid:regclass", noRows)
	defineSet("pg_partition_tree(regclass) record", "relid parentrelid:regclass isleaf:bool level:int4", noRows)
	defineSet("pg_extension_update_paths(name) record", "source target path:text", noRows)

	defineSet("pg_get_keywords() record", "word:text catcode:char", keywords)
	defineSet("pg_options_to_table(text[]) record", "option_name option_value:text", optionsToTable)
	expr.DefineSet("_pg_expandarray(anyarray) record", expandArray,
		expr.Output{Name: "x", Type: expr.AnyElement}, expr.Output{Name: "n", Type: vector.Int4.Type()})
}

func defineLookups() {
	defineOfClass("pg_table_is_visible(oid) bool", func(c *Catalog, cl *class, _ *expr.Frame) any { return c.visible(cl) })
	defineFunction("pg_type_is_visible(oid) bool", func(_ *Catalog, f *expr.Frame) any {
		return when(typeFacts(vector.OID(f.Int(0))).oid != 0, true)
	})
	// All of these are in pg_catalog.
	defineConstant(`pg_function_is_visible pg_operator_is_visible pg_opclass_is_visible pg_opfamily_is_visible
		pg_collation_is_visible pg_conversion_is_visible pg_statistics_obj_is_visible
		pg_ts_config_is_visible pg_ts_dict_is_visible pg_ts_parser_is_visible pg_ts_template_is_visible(oid) bool`, true)
	defineFunction("pg_get_userbyid(oid) name", func(c *Catalog, f *expr.Frame) any {
		return cmp.Or(c.granteeName(uint32(f.Int(0))), fmt.Sprintf("unknown (OID=%d)", f.Int(0)))
	})
	for _, t := range vector.Types {
		if t.OID.IsReg() {
			defineFunction(fmt.Sprintf("to_%s(text) %[1]s", t.Name), func(c *Catalog, f *expr.Frame) any {
				oid, err := c.ObjectID(t.OID, f.Text(0))
				return when(err == nil, oid)
			})
		}
	}
	defineChecked("pg_get_serial_sequence(text, text) text", func(c *Catalog, f *expr.Frame) (any, error) {
		oid, err := c.ObjectID(vector.RegClass, f.Text(0))
		if err != nil {
			return nil, err
		}
		cl := c.class(oid)
		column := find(cl.columns, func(column catalog.Column) bool { return column.Name == f.Text(1) })
		if column.ID == 0 {
			return nil, pgerr.New(pgerr.UndefinedColumn, `column "%s" of relation "%s" does not exist`, f.Text(1), cl.Name)
		} else if q := c.ownedSequence(cl.OID, column.ID); q != nil {
			return c.class(int64(q.OID)).qualifiedName(), nil
		}
		return nil, nil
	})
	defineOfClass("pg_sequence_last_value(regclass) int8", func(c *Catalog, cl *class, _ *expr.Frame) any {
		return c.lastValue(cl)
	})
}

// pretty reads the optional last argument that asks for fewer parentheses and schemas.
func pretty(f *expr.Frame) bool {
	last := len(f.Args) - 1
	return f.Args[last].Type.OID == vector.Bool && f.Bool(last)
}

func defineDefinitions() {
	defineFunction("format_type(oid, int4) text", func(_ *Catalog, f *expr.Frame) any {
		if t := vector.OID(f.Int(0)).Type(); f.IsNull(0) || f.IsNull(1) {
			return when(!f.IsNull(0), formatType(t))
		}
		return castName(vector.Type{OID: vector.OID(f.Int(0)), Mod: max(0, int32(f.Int(1))+1)})
	}, expr.TakesNulls)
	// The catalogs hold expressions as their text.
	defineFunction("pg_get_expr(text, oid) text; pg_get_expr(text, oid, bool) text", func(_ *Catalog, f *expr.Frame) any {
		if pretty(f) {
			return printer{pretty: true}.print(f.Text(0), vector.Type{})
		}
		return f.Text(0)
	})
	defineOfClass(`pg_get_viewdef(oid) text; pg_get_viewdef(oid, bool) text; pg_get_viewdef(oid, int4) text;
		pg_get_viewdef(text) text; pg_get_viewdef(text, bool) text`, func(c *Catalog, cl *class, _ *expr.Frame) any {
		return orNull(c.definition(cl))
	})
	defineFunction("pg_get_ruledef(oid) text; pg_get_ruledef(oid, bool) text", func(c *Catalog, f *expr.Frame) any {
		view := c.class(f.Int(0) ^ int64(ruleOIDs))
		if view == nil || view.query() == nil {
			return nil
		}
		return "CREATE RULE \"_RETURN\" AS\n    ON SELECT TO " + view.qualifiedName() + " DO INSTEAD " + c.definition(view)
	})
	defineOfClass("pg_get_indexdef(oid) text; pg_get_indexdef(oid, int4, bool) text",
		func(c *Catalog, cl *class, f *expr.Frame) any {
			if cl.Index == nil {
				return nil
			} else if len(f.Args) == 1 || f.Int(1) == 0 {
				return c.indexText(cl, pretty(f))
			} else if column := columnByID(cl.columns, uint32(f.Int(1))); column.ID != 0 {
				return expr.QuoteIdentifier(column.Name)
			}
			return ""
		})
	defineFunction("pg_get_constraintdef(oid) text; pg_get_constraintdef(oid, bool) text",
		func(c *Catalog, f *expr.Frame) any {
			if k := find(c.allConstraints(), func(k constraint) bool { return int64(k.OID) == f.Int(0) }); k.table != nil {
				return c.constraintText(k, pretty(f))
			}
			return nil
		})
}

func defineProperties() {
	defineOfClass("pg_relation_is_updatable(regclass, bool) int4", func(_ *Catalog, cl *class, _ *expr.Frame) any {
		const updateInsertDelete = 4 | 8 | 16
		return cmp.Or(when(cl.writable(), updateInsertDelete), 0)
	})
	defineOfClass("pg_column_is_updatable(regclass, int2, bool) bool", func(_ *Catalog, cl *class, _ *expr.Frame) any {
		return cl.writable()
	})
	// These answer as for a B-tree in ascending order, which is how every index is shown.
	properties := func(held, lacked string) func(*Catalog, *expr.Frame) any {
		return func(_ *Catalog, f *expr.Frame) any {
			name := strings.ToLower(f.Text(len(f.Args) - 1))
			has := slices.Contains(strings.Fields(held), name)
			return when(has || slices.Contains(strings.Fields(lacked), name), has)
		}
	}
	defineFunction("pg_indexam_has_property(oid, text) bool",
		properties("can_order can_unique can_multi_col", "can_exclude can_include"))
	defineFunction("pg_index_has_property(regclass, text) bool",
		properties("index_scan", "clusterable bitmap_scan backward_scan"))
	defineFunction("pg_index_column_has_property(regclass, int4, text) bool",
		properties("asc nulls_last orderable", "desc nulls_first distance_orderable returnable search_array search_nulls"))
}

func defineSizes() {
	defineOfClass(`pg_relation_size pg_table_size pg_total_relation_size(regclass) int8;
		pg_relation_size(regclass, text) int8`,
		func(_ *Catalog, cl *class, f *expr.Frame) any {
			return cmp.Or(when(len(f.Args) == 1 || f.Text(1) == "main", cl.bytes()), 0)
		})
	// An index lies in its table's files, and counts with them.
	defineOfClass("pg_indexes_size(regclass) int8", func(*Catalog, *class, *expr.Frame) any { return 0 })
	defineOfClass("pg_relation_filenode(regclass) oid", func(_ *Catalog, cl *class, _ *expr.Frame) any {
		return when(cl.holdsRows(), cl.OID)
	})
	defineConstant("pg_relation_filepath(regclass) text", nil)
	defineFunction("pg_database_size pg_tablespace_size(name) int8; pg_database_size pg_tablespace_size(oid) int8",
		func(c *Catalog, _ *expr.Frame) any {
			var total int64
			for _, cl := range c.allClasses() {
				total += cl.bytes()
			}
			return total
		})
}

func keywords(_ *Catalog, _ []vector.Value, rows *Rows) error {
	for _, k := range sql.Keywords() {
		// The category's letter is the first of its name: unreserved, column name, type or function name, reserved.
		rows.Add(k.Word, k.Kind.String()[:1])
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

func optionsToTable(_ *Catalog, args []vector.Value, rows *Rows) error {
	for _, item := range vector.Items([]byte(args[0].Bytes)) {
		name, text, ok := strings.Cut(item.Bytes, "=")
		rows.Add(name, when(ok, text))
	}
	return nil
}
