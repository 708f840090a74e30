package system

import (
	"fmt"
	"slices"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// The views of information_schema show only what the user has some right on.

// standardName is an object's three columns, such as table_catalog, table_schema and table_name.
func (c *Catalog) standardName(prefix string, schema *catalog.Schema, name string) named {
	return named{prefix + "_catalog": c.Database, prefix + "_schema": schema.Name, prefix + "_name": name}
}

func (c *Catalog) tableName(cl *class) named { return c.standardName("table", cl.Schema, cl.Name) }

func yesOrNo(b bool) string {
	if b {
		return "YES"
	}
	return "NO"
}

var tableTypes = map[catalog.RelationKind]string{
	catalog.TableKind: "BASE TABLE", catalog.ViewKind: "VIEW", catalog.ForeignKind: "FOREIGN",
}

// inStandard reports whether the standard counts cl as a table. It knows no materialized views.
func (cl *class) inStandard() bool { return tableTypes[cl.kind()] != "" }

func (c *Catalog) shows(cl *class) bool {
	return !c.othersTemporary(cl.Schema) && c.holdsAny(c.Snapshot.Viewer(), cl, cl.allPrivileges())
}

// defineOfTables defines views that have some rows for each table or view that the user is shown.
func defineOfTables(names string, fill func(*Catalog, *class, *Rows)) {
	define(names, func(c *Catalog, rows *Rows) {
		for _, cl := range c.allClasses() {
			if cl.inStandard() && c.shows(cl) {
				fill(c, cl, rows)
			}
		}
	})
}

func init() {
	define("information_schema_catalog_name", func(c *Catalog, rows *Rows) { rows.Add(c.Database) })
	define("schemata", func(c *Catalog, rows *Rows) {
		for _, s := range c.schemas() {
			if c.holdsAnyOnSchema(c.Snapshot.Viewer(), s, catalog.AllOnSchema) {
				rows.Add(c.Database, s.Name, ownerName(s.Owner))
			}
		}
	})
	defineOfTables("tables", func(c *Catalog, cl *class, rows *Rows) {
		kind := tableTypes[cl.kind()]
		if cl.Schema.Temporary() && cl.isTable() {
			kind = "LOCAL TEMPORARY"
		}
		rows.addNamed(c.tableName(cl),
			named{"table_type": kind, "is_insertable_into": yesOrNo(cl.writable()), "is_typed": "NO"})
	})
	defineOfTables("views", func(c *Catalog, cl *class, rows *Rows) {
		if cl.Kind == catalog.ViewKind {
			rows.Add(c.Database, cl.Schema.Name, cl.Name, orNull(c.definition(cl)), "NONE", "NO", "NO", "NO", "NO", "NO")
		}
	})
	defineOfTables("view_table_usage view_column_usage", viewUsageRows)
	defineOfTables("columns column_udt_usage element_types data_type_privileges", columnRows)
	define("sequences", func(c *Catalog, rows *Rows) {
		for _, cl := range c.classesOf(catalog.SequenceKind) {
			if q := cl.Sequence; c.shows(cl) && c.Snapshot.IdentityOf(q) == nil {
				rows.addNamed(c.standardName("sequence", cl.Schema, cl.Name), describeType(q.Type.Type()), named{
					"start_value": fmt.Sprint(q.Start), "minimum_value": fmt.Sprint(q.Min),
					"maximum_value": fmt.Sprint(q.Max), "increment": fmt.Sprint(q.Increment),
					"cycle_option": yesOrNo(q.Cycle),
				})
			}
		}
	})
	for function, column := range map[string]string{
		"_pg_char_max_length": "character_maximum_length", "_pg_char_octet_length": "character_octet_length",
		"_pg_numeric_precision": "numeric_precision", "_pg_numeric_precision_radix": "numeric_precision_radix",
		"_pg_numeric_scale": "numeric_scale", "_pg_datetime_precision": "datetime_precision",
	} {
		defineFunction(function+"(oid, int4) int4", func(_ *Catalog, f *expr.Frame) any {
			return describeType(vector.Type{OID: vector.OID(f.Int(0)), Mod: int32(f.Int(1)) + 1})[column]
		})
	}
	// These look through a domain, given rows of pg_attribute and pg_type. There are no domains.
	for signature, column := range map[string]string{
		"_pg_truetypid(record, record) oid": "atttypid", "_pg_truetypmod(record, record) int4": "atttypmod",
	} {
		defineFunction(signature, func(_ *Catalog, f *expr.Frame) any {
			i := slices.IndexFunc(catalogTable("pg_attribute").columns, func(c catalog.Column) bool {
				return c.Name == column
			})
			if fields := vector.Items([]byte(f.Value(0).Bytes)); i < len(fields) {
				return fields[i].Int
			}
			return nil
		})
	}
}

func viewUsageRows(c *Catalog, cl *class, rows *Rows) {
	if cl.View == nil {
		return
	}
	view := c.standardName("view", cl.Schema, cl.Name)
	for _, read := range cl.View.Depends {
		if table := c.class(int64(read.OID)); !table.inStandard() {
			continue
		} else if rows.of.name == "view_table_usage" {
			rows.addNamed(view, c.tableName(table))
		} else {
			for _, id := range c.usedColumns(read) {
				rows.addNamed(view, c.tableName(table), named{"column_name": columnByID(table.columns, id).Name})
			}
		}
	}
}

func columnRows(c *Catalog, cl *class, rows *Rows) {
	table, object := c.tableName(cl), c.standardName("object", cl.Schema, cl.Name)
	for _, column := range cl.columns {
		t, id := column.Type, fmt.Sprint(column.ID)
		row := named{
			"column_name": column.Name, "ordinal_position": column.ID,
			"column_default": orNull(c.defaultText(column)), "is_nullable": yesOrNo(!column.NotNull),
			"dtd_identifier": id, "object_type": "TABLE", "is_self_referencing": "NO", "is_identity": "NO",
			"identity_cycle": "NO", "is_generated": "NEVER", "is_updatable": yesOrNo(cl.writable()),
		}
		typed := describeType(t)
		if rows.of.name == "element_types" {
			if t = t.OID.Element().Type(); t.OID == 0 {
				continue
			}
			row["collection_type_identifier"], row["dtd_identifier"] = id, "a"+id
			typed = named{"data_type": standardType(t.OID)}
		}
		var collation, identity named
		if column.Collation != "" {
			collation = c.standardName("collation", catalogSchema, column.Collation)
		}
		if column.Identity != "" {
			identity = describeIdentity(column, c.ownedSequence(cl.OID, column.ID))
		}
		udt := c.standardName("udt", catalogSchema, t.OID.Info().Name)
		rows.addNamed(table, object, row, typed, udt, collation, identity)
	}
}

func describeIdentity(column catalog.Column, q *catalog.Sequence) named {
	return named{
		"is_identity":         "YES",
		"identity_generation": map[string]string{"a": "ALWAYS", "d": "BY DEFAULT"}[column.Identity],
		"identity_start":      fmt.Sprint(q.Start), "identity_increment": fmt.Sprint(q.Increment),
		"identity_maximum": fmt.Sprint(q.Max), "identity_minimum": fmt.Sprint(q.Min),
		"identity_cycle": yesOrNo(q.Cycle),
	}
}

func standardType(t vector.OID) string {
	if t.Info() != nil && t.Element() != 0 {
		return "ARRAY"
	}
	return formatType(t.Type())
}

// describeType gives the columns that depend on the kind of type.
func describeType(t vector.Type) named {
	const longestText, maxCharacterBytes = 1 << 30, 4
	row := named{"data_type": standardType(t.OID)}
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
		row["numeric_precision"], row["numeric_scale"] = when(ok, precision), when(ok, scale)
		row["numeric_precision_radix"] = 10
	case vector.Date:
		row["datetime_precision"] = 0
	case vector.Interval:
		row["interval_type"] = orNull(strings.ToUpper(intervalFields(t)))
		fallthrough
	case vector.Time, vector.TimeTZ, vector.Timestamp, vector.TimestampTZ:
		row["datetime_precision"], _ = secondDigits(t)
	}
	return row
}
