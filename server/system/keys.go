package system

import (
	"fmt"
	"slices"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// constraint is a key, with its table.
type constraint struct {
	catalog.Key
	table *class
	// A foreign key points at target, and at targetKey if that table has a key of those columns.
	target    *class
	targetKey catalog.Key
}

func (c *Catalog) allConstraints() []constraint {
	return c.constraints.get(func() (list []constraint) {
		for _, cl := range c.allClasses() {
			for _, key := range cl.keys() {
				k := constraint{Key: key, table: cl, target: c.class(int64(key.RefTable))}
				if k.target != nil {
					wanted := slices.Sorted(slices.Values(key.RefColumns))
					k.targetKey = find(k.target.keys(), func(other catalog.Key) bool {
						return hasIndex(other) && slices.Equal(slices.Sorted(slices.Values(other.Columns)), wanted)
					})
				}
				list = append(list, k)
			}
		}
		return list
	})
}

func columnList(t *catalog.Table, ids []uint32) string {
	names := make([]string, len(ids))
	for i, id := range ids {
		names[i] = expr.QuoteIdentifier(columnByID(t.Columns, id).Name)
	}
	return "(" + strings.Join(names, ", ") + ")"
}

var constraintTypes = map[catalog.KeyKind]string{
	catalog.PrimaryKey: "PRIMARY KEY", catalog.UniqueKey: "UNIQUE", catalog.ForeignKey: "FOREIGN KEY",
	catalog.Check: "CHECK",
}

func (k constraint) condition(pretty bool) string {
	return printer{k.table.columns, pretty}.print(k.Expression, vector.Bool.Type())
}

func (c *Catalog) constraintText(k constraint, pretty bool) string {
	if k.Kind == catalog.Check {
		return "CHECK (" + k.condition(pretty) + ")"
	}
	text := constraintTypes[k.Kind] + " " + columnList(k.table.Table, k.Columns)
	if k.target != nil {
		text += " REFERENCES " + c.className(k.target) + columnList(k.target.Table, k.RefColumns)
	}
	return text
}

func (c *Catalog) indexText(index *class, pretty bool) string {
	kind, table := "INDEX", c.class(int64(index.Table.OID))
	if index.Index.Unique {
		kind = "UNIQUE INDEX"
	}
	name := table.qualifiedName()
	if pretty {
		name = c.className(table)
	}
	return fmt.Sprintf("CREATE %s %s ON %s USING btree %s",
		kind, expr.QuoteIdentifier(index.Name), name, columnList(index.Table, index.Index.Columns))
}

func init() {
	define("pg_constraint", constraintRows)
	define("pg_index", indexRows)
	define("pg_indexes", func(c *Catalog, rows *Rows) {
		for _, cl := range c.classesOf(catalog.IndexKind) {
			rows.Add(cl.Schema.Name, cl.Table.Name, cl.Name, nil, c.indexText(cl, false))
		}
	})
	// Each type has one way to be indexed, which is its class and its family.
	define("pg_opclass pg_opfamily", func(_ *Catalog, rows *Rows) {
		for _, t := range vector.Types {
			if oid, name := operatorClass(t.OID), t.Name+"_ops"; oid == firstClassOID+uint32(t.OID) && t.Category != 'P' {
				rows.addNamed(named{
					"oid": oid, "opcmethod": btreeMethod, "opcname": name, "opcnamespace": catalogOID,
					"opcowner": systemOwner, "opcfamily": oid, "opcintype": t.OID, "opcdefault": true,
					"opfmethod": btreeMethod, "opfname": name, "opfnamespace": catalogOID, "opfowner": systemOwner,
				})
			}
		}
	})
}

const firstClassOID uint32 = 10000

func operatorClass(t vector.OID) uint32 {
	if t == vector.Varchar {
		t = vector.Text
	}
	return firstClassOID + uint32(t)
}

// constraintRows shows none as validated, since none is enforced.
func constraintRows(c *Catalog, rows *Rows) {
	for _, k := range c.allConstraints() {
		row := named{
			"oid": k.OID, "conname": k.Name, "connamespace": k.table.Schema.OID, "contype": string(k.Kind),
			"conrelid": k.table.OID, "confrelid": k.RefTable, "conkey": orNull(k.Columns),
			"confkey": orNull(k.RefColumns), "confupdtype": " ", "confdeltype": " ", "confmatchtype": " ",
			"conislocal": true, "connoinherit": k.Kind != catalog.Check,
		}
		switch k.Kind {
		case catalog.Check:
			row["conbin"] = k.condition(false)
		case catalog.ForeignKey:
			row["conindid"], row["confupdtype"], row["confdeltype"], row["confmatchtype"] = k.targetKey.OID, "a", "a", "s"
		default:
			row["conindid"] = k.OID
		}
		rows.addNamed(row)
	}
}

func indexRows(c *Catalog, rows *Rows) {
	for _, cl := range c.classesOf(catalog.IndexKind) {
		var collations, classes []uint32
		for _, column := range cl.columns {
			collations, classes = append(collations, c.collationOf(column)), append(classes, operatorClass(column.Type.OID))
		}
		n := len(cl.columns)
		rows.addNamed(named{
			"indexrelid": cl.OID, "indrelid": cl.Table.OID, "indnatts": n, "indnkeyatts": n,
			"indisunique": cl.Index.Unique, "indisprimary": cl.key != nil && cl.key.Kind == catalog.PrimaryKey,
			"indimmediate": true, "indisvalid": true, "indisready": true, "indislive": true,
			"indkey": cl.Index.Columns, "indcollation": collations, "indclass": classes,
			"indoption": make([]uint32, n),
		})
	}
}
