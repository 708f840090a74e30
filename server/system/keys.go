package system

import (
	"fmt"
	"slices"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
)

func (c *Catalog) eachKey(visit func(*catalog.Table, catalog.Key)) {
	for _, t := range c.Snapshot.Tables() {
		for _, key := range t.Keys {
			visit(t, key)
		}
	}
}

// referencedKey returns the table that a foreign key points at, and the key of it that has those columns, if any.
func (c *Catalog) referencedKey(foreign catalog.Key) (*catalog.Table, catalog.Key) {
	t := c.Snapshot.TableByOID(foreign.RefTable)
	if t == nil {
		return nil, catalog.Key{}
	}
	for _, key := range t.Keys {
		if hasIndex(key) && slices.Equal(slices.Sorted(slices.Values(key.Columns)), slices.Sorted(slices.Values(foreign.RefColumns))) {
			return t, key
		}
	}
	return t, catalog.Key{}
}

func columnList(t *catalog.Table, ids []uint32) string {
	names := make([]string, len(ids))
	for i, id := range ids {
		column, _ := columnByID(t.Columns, id)
		names[i] = expr.QuoteIdentifier(column.Name)
	}
	return "(" + strings.Join(names, ", ") + ")"
}

func (c *Catalog) constraintText(t *catalog.Table, key catalog.Key) string {
	switch key.Kind {
	case catalog.Check:
		return "CHECK (" + key.Expression + ")"
	case catalog.ForeignKey:
		text := "FOREIGN KEY " + columnList(t, key.Columns)
		if target, _ := c.referencedKey(key); target != nil {
			text += " REFERENCES " + expr.QuoteIdentifier(target.Name) + columnList(target, key.RefColumns)
		}
		return text
	}
	return constraintTypes[key.Kind] + " " + columnList(t, key.Columns)
}

var constraintTypes = map[catalog.KeyKind]string{
	catalog.PrimaryKey: "PRIMARY KEY", catalog.UniqueKey: "UNIQUE", catalog.ForeignKey: "FOREIGN KEY", catalog.Check: "CHECK",
}

func indexText(t *catalog.Table, key catalog.Key) string {
	return fmt.Sprintf("CREATE UNIQUE INDEX %s ON public.%s USING unenforced %s",
		expr.QuoteIdentifier(key.Name), expr.QuoteIdentifier(t.Name), columnList(t, key.Columns))
}

func init() {
	define(2606, "pg_constraint", `oid oid, conname name, connamespace oid=2200, contype char, condeferrable bool=f,
		condeferred bool=f, convalidated bool=f, conrelid oid, contypid oid=0, conindid oid=0, conparentid oid=0, confrelid oid,
		confupdtype char=, confdeltype char=, confmatchtype char=, conislocal bool=t, coninhcount int4=0, connoinherit bool=f,
		conkey int2[], confkey int2[], conpfeqop oid[], conppeqop oid[], conffeqop oid[], confdelsetcols int2[],
		conexclop oid[], conbin text`, constraintRows)
	define(2610, "pg_index", `indexrelid oid, indrelid oid, indnatts int2, indnkeyatts int2, indisunique bool=t,
		indnullsnotdistinct bool=f, indisprimary bool, indisexclusion bool=f, indimmediate bool=t, indisclustered bool=f,
		indisvalid bool=t, indcheckxmin bool=f, indisready bool=t, indislive bool=t, indisreplident bool=f, indkey int2vector,
		indcollation oidvector, indclass oidvector, indoption int2vector, indexprs text, indpred text`, indexRows)
	define(12043, "pg_indexes", "schemaname name, tablename name, indexname name, tablespace name, indexdef text", func(c *Catalog, rows *Rows) {
		c.eachKey(func(t *catalog.Table, key catalog.Key) {
			if hasIndex(key) {
				rows.Add("public", t.Name, key.Name, nil, indexText(t, key))
			}
		})
	})
}

func constraintRows(c *Catalog, rows *Rows) {
	c.eachKey(func(t *catalog.Table, key catalog.Key) {
		row := named{
			"oid": key.OID, "conname": key.Name, "contype": string(key.Kind), "conrelid": t.OID, "confrelid": key.RefTable,
			"conkey": orNull(key.Columns), "confkey": orNull(key.RefColumns), "conbin": orNull(key.Expression),
		}
		if hasIndex(key) {
			row["conindid"] = key.OID
		} else if key.Kind == catalog.ForeignKey {
			_, target := c.referencedKey(key)
			row["conindid"], row["confupdtype"], row["confdeltype"], row["confmatchtype"] = target.OID, "a", "a", "s"
		}
		rows.addNamed(row)
	})
}

func indexRows(c *Catalog, rows *Rows) {
	c.eachKey(func(t *catalog.Table, key catalog.Key) {
		if n := len(key.Columns); hasIndex(key) {
			zeros := make([]uint32, n)
			rows.addNamed(named{
				"indexrelid": key.OID, "indrelid": t.OID, "indnatts": n, "indnkeyatts": n, "indisprimary": key.Kind == catalog.PrimaryKey,
				"indkey": key.Columns, "indcollation": zeros, "indclass": zeros, "indoption": zeros,
			})
		}
	})
}
