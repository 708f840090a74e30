package system

import (
	"fmt"
	"slices"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
)

// defineOfConstraints defines views of information_schema that have some rows for each constraint.
func defineOfConstraints(names string, fill func(c *Catalog, k constraint, name named, rows *Rows)) {
	define(names, func(c *Catalog, rows *Rows) {
		list := c.allConstraints()
		if rows.of.name == "table_constraints" || rows.of.name == "check_constraints" {
			list = slices.Concat(list, c.notNullChecks())
		}
		for _, k := range list {
			if c.shows(k.table) {
				fill(c, k, c.standardName("constraint", k.table.Schema, k.Name), rows)
			}
		}
	})
}

// notNullChecks lists each NOT NULL as the CHECK that the standard takes it for. These have no OID.
func (c *Catalog) notNullChecks() (list []constraint) {
	c.eachColumn(func(cl *class, column catalog.Column) {
		if column.NotNull && cl.writable() {
			list = append(list, constraint{table: cl, Key: catalog.Key{
				Name: fmt.Sprintf("%d_%d_%d_not_null", cl.Schema.OID, cl.OID, column.ID), Kind: catalog.Check,
				Expression: expr.QuoteIdentifier(column.Name) + " IS NOT NULL",
			}})
		}
	})
	return list
}

func init() {
	defineOfConstraints("table_constraints", func(c *Catalog, k constraint, name named, rows *Rows) {
		rows.addNamed(name, c.tableName(k.table), named{
			"constraint_type": constraintTypes[k.Kind], "is_deferrable": "NO", "initially_deferred": "NO",
			"enforced": yesOrNo(k.OID == 0), "nulls_distinct": when(k.Kind == catalog.UniqueKey, "YES"),
		})
	})
	defineOfConstraints("check_constraints", func(_ *Catalog, k constraint, name named, rows *Rows) {
		if k.OID == 0 {
			rows.addNamed(name, named{"check_clause": k.Expression})
		} else if k.Kind == catalog.Check {
			rows.addNamed(name, named{"check_clause": "(" + k.condition(false) + ")"})
		}
	})
	defineOfConstraints("key_column_usage", func(c *Catalog, k constraint, name named, rows *Rows) {
		for i, id := range k.Columns {
			row := named{"column_name": columnByID(k.table.columns, id).Name, "ordinal_position": i + 1}
			if k.targetKey.Columns != nil {
				row["position_in_unique_constraint"] = slices.Index(k.targetKey.Columns, k.RefColumns[i]) + 1
			}
			if k.Kind != catalog.Check {
				rows.addNamed(name, c.tableName(k.table), row)
			}
		}
	})
	defineOfConstraints("referential_constraints", func(c *Catalog, k constraint, name named, rows *Rows) {
		var unique named
		if k.targetKey.OID != 0 {
			unique = c.standardName("unique_constraint", k.target.Schema, k.targetKey.Name)
		}
		if k.Kind == catalog.ForeignKey {
			rows.addNamed(name, unique,
				named{"match_option": "NONE", "update_rule": "NO ACTION", "delete_rule": "NO ACTION"})
		}
	})
	defineOfConstraints("constraint_column_usage", func(c *Catalog, k constraint, name named, rows *Rows) {
		table, ids := k.used()
		for _, id := range ids {
			rows.addNamed(name, c.tableName(table), named{"column_name": columnByID(table.columns, id).Name})
		}
	})
	defineOfConstraints("constraint_table_usage", func(c *Catalog, k constraint, name named, rows *Rows) {
		if table, _ := k.used(); k.Kind != catalog.Check {
			rows.addNamed(name, c.tableName(table))
		}
	})
}

// used returns the columns that the standard says a constraint uses. For a foreign key, those are the ones pointed at.
func (k constraint) used() (*class, []uint32) {
	if k.target != nil {
		return k.target, k.RefColumns
	}
	return k.table, k.Columns
}
