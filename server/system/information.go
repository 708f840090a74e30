package system

import (
	"slices"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/vector"
)

func defineInformation(name, columns string, rows func(*Catalog, *Rows)) {
	oid := informationSchema + uint32(len(relations))
	relations = append(relations, &relation{oid + 1, informationSchema, name, columns, rows})
}

const (
	tableName      = "table_catalog name, table_schema name, table_name name, "
	constraintName = "constraint_catalog name, constraint_schema name, constraint_name name, "
)

var tableTypes = map[string]string{tableKind: "BASE TABLE", viewKind: "VIEW", foreignKind: "FOREIGN"}

func yesOrNo(b bool) string {
	if b {
		return "YES"
	}
	return "NO"
}

func init() {
	defineInformation("schemata", `catalog_name name, schema_name name, schema_owner name, default_character_set_catalog name,
		default_character_set_schema name, default_character_set_name name, sql_path varchar`, func(c *Catalog, rows *Rows) {
		for _, oid := range []uint32{catalogSchema, publicSchema, informationSchema} {
			rows.Add(c.Database, schemaNames[oid], systemOwnerName)
		}
	})
	defineInformation("tables", tableName+`table_type varchar, self_referencing_column_name name, reference_generation varchar,
		user_defined_type_catalog name, user_defined_type_schema name, user_defined_type_name name, is_insertable_into varchar,
		is_typed varchar=NO, commit_action varchar`, func(c *Catalog, rows *Rows) {
		for _, cl := range c.allClasses() {
			if cl.kind != indexKind {
				rows.Add(c.Database, schemaNames[cl.schema], cl.name, tableTypes[cl.kind], nil, nil, nil, nil, nil, yesOrNo(cl.stored()))
			}
		}
	})
	defineInformation("views", tableName+`view_definition varchar, check_option varchar=NONE, is_updatable varchar=NO,
		is_insertable_into varchar=NO, is_trigger_updatable varchar=NO, is_trigger_deletable varchar=NO,
		is_trigger_insertable_into varchar=NO`, func(c *Catalog, rows *Rows) {
		for _, cl := range c.allClasses() {
			if cl.kind == viewKind {
				rows.Add(c.Database, schemaNames[cl.schema], cl.name, orNull(cl.definition()))
			}
		}
	})
	defineInformation("columns", tableName+`column_name name, ordinal_position int4, column_default varchar, is_nullable varchar,
		data_type varchar, character_maximum_length int4, character_octet_length int4, numeric_precision int4,
		numeric_precision_radix int4, numeric_scale int4, datetime_precision int4, interval_type varchar, interval_precision int4,
		character_set_catalog name, character_set_schema name, character_set_name name, collation_catalog name,
		collation_schema name, collation_name name, domain_catalog name, domain_schema name, domain_name name, udt_catalog name,
		udt_schema name=pg_catalog, udt_name name, scope_catalog name, scope_schema name, scope_name name,
		maximum_cardinality int4, dtd_identifier name, is_self_referencing varchar=NO, is_identity varchar=NO,
		identity_generation varchar, identity_start varchar, identity_increment varchar, identity_maximum varchar,
		identity_minimum varchar, identity_cycle varchar=NO, is_generated varchar=NEVER, generation_expression varchar,
		is_updatable varchar=NO`, columnRows)
	defineInformation("sequences", `sequence_catalog name, sequence_schema name, sequence_name name, data_type varchar,
		numeric_precision int4, numeric_precision_radix int4, numeric_scale int4, start_value varchar, minimum_value varchar,
		maximum_value varchar, increment varchar, cycle_option varchar`, nil)
	defineInformation("character_sets", `character_set_catalog name, character_set_schema name, character_set_name name=UTF8,
		character_repertoire name=UCS, form_of_use name=UTF8, default_collate_catalog name, default_collate_schema name,
		default_collate_name name`, func(_ *Catalog, rows *Rows) { rows.Add() })
	defineConstraints()
}

func columnRows(c *Catalog, rows *Rows) {
	c.eachColumn(func(cl *class, column catalog.Column) {
		if cl.kind == indexKind {
			return
		}
		row := named{
			"table_catalog": c.Database, "table_schema": schemaNames[cl.schema], "table_name": cl.name, "column_name": column.Name,
			"ordinal_position": column.ID, "column_default": orNull(column.Default), "is_nullable": yesOrNo(!column.NotNull),
			"data_type": column.Type.OID.String(), "udt_catalog": c.Database, "udt_name": column.Type.OID.Info().Name,
		}
		describeType(row, column.Type)
		rows.addNamed(row)
	})
}

// describeType fills in the columns that depend on the kind of type.
func describeType(row named, t vector.Type) {
	const longestText, maxCharacterBytes = 1 << 30, 4
	switch t.OID {
	case vector.Text, vector.Varchar, vector.Bpchar:
		row["character_octet_length"] = longestText
		if length, ok := t.Length(); ok {
			row["character_maximum_length"], row["character_octet_length"] = length, length*maxCharacterBytes
		}
	case vector.Int2, vector.Int4, vector.Int8:
		row["numeric_precision"], row["numeric_precision_radix"], row["numeric_scale"] = 8*int(t.OID.Info().Size), 2, 0
	case vector.Float4:
		row["numeric_precision"], row["numeric_precision_radix"] = 24, 2
	case vector.Float8:
		row["numeric_precision"], row["numeric_precision_radix"] = 53, 2
	case vector.Numeric:
		precision, scale, ok := t.PrecisionScale()
		row["numeric_precision"], row["numeric_precision_radix"], row["numeric_scale"] = when(ok, precision), 10, when(ok, scale)
	case vector.Date:
		row["datetime_precision"] = 0
	case vector.Interval:
		row["interval_type"] = orNull(strings.ToUpper(intervalFields(t)))
		fallthrough
	case vector.Time, vector.Timestamp, vector.TimestampTZ:
		row["datetime_precision"], _ = secondDigits(t)
	}
	if t.OID.Element() != 0 {
		row["data_type"] = "ARRAY"
	}
}

func defineConstraints() {
	defineInformation("table_constraints", constraintName+tableName+`constraint_type varchar, is_deferrable varchar=NO,
		initially_deferred varchar=NO, enforced varchar=NO, nulls_distinct varchar`, func(c *Catalog, rows *Rows) {
		c.eachKey(func(t *catalog.Table, key catalog.Key) {
			rows.Add(c.Database, "public", key.Name, c.Database, "public", t.Name, constraintTypes[key.Kind])
		})
	})
	defineInformation("key_column_usage", constraintName+tableName+
		"column_name name, ordinal_position int4, position_in_unique_constraint int4", keyColumnRows)
	defineInformation("referential_constraints", constraintName+`unique_constraint_catalog name, unique_constraint_schema name,
		unique_constraint_name name, match_option varchar=NONE, update_rule varchar=NO ACTION, delete_rule varchar=NO ACTION`,
		func(c *Catalog, rows *Rows) {
			c.eachKey(func(_ *catalog.Table, key catalog.Key) {
				if _, target := c.referencedKey(key); key.Kind == catalog.ForeignKey {
					rows.Add(c.Database, "public", key.Name, c.Database, "public", orNull(target.Name))
				}
			})
		})
	defineInformation("constraint_column_usage", tableName+"column_name name, "+strings.TrimSuffix(constraintName, ", "),
		func(c *Catalog, rows *Rows) {
			c.eachKey(func(t *catalog.Table, key catalog.Key) {
				ids := key.Columns
				if target, _ := c.referencedKey(key); target != nil {
					t, ids = target, key.RefColumns
				}
				for _, id := range ids {
					column, _ := columnByID(t.Columns, id)
					rows.Add(c.Database, "public", t.Name, column.Name, c.Database, "public", key.Name)
				}
			})
		})
}

func keyColumnRows(c *Catalog, rows *Rows) {
	c.eachKey(func(t *catalog.Table, key catalog.Key) {
		if key.Kind == catalog.Check {
			return
		}
		_, target := c.referencedKey(key)
		for i, id := range key.Columns {
			column, _ := columnByID(t.Columns, id)
			var place any
			if target.Columns != nil {
				place = slices.Index(target.Columns, key.RefColumns[i]) + 1
			}
			rows.Add(c.Database, "public", key.Name, c.Database, "public", t.Name, column.Name, i+1, place)
		}
	})
}
