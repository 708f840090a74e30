package system

import (
	"fmt"
	"maps"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/vector"
	"oagsrv/server/setting"
)

// Tables and indexes go under the names of PostgreSQL's own access methods, which tools and dumps expect.
const (
	heapMethod  uint32 = 2
	btreeMethod uint32 = 403
)

const pageBytes = 8192

func init() {
	define("pg_class", classRows)
	define("pg_attribute", attributeRows)
	define("pg_attrdef", func(c *Catalog, rows *Rows) {
		c.eachColumn(func(cl *class, column catalog.Column) {
			if text := c.defaultText(column); text != "" {
				rows.Add(defaultOID(cl, column), cl.OID, column.ID, text)
			}
		})
	})
	define("pg_am", func(_ *Catalog, rows *Rows) {
		rows.Add(heapMethod, "heap", 0, "t")
		rows.Add(btreeMethod, "btree", 0, "i")
	})
	define("pg_tables", func(c *Catalog, rows *Rows) {
		for _, cl := range c.classesOf(catalog.TableKind) {
			rows.Add(cl.Schema.Name, cl.Name, ownerName(cl.Owner), nil, cl.indexed(), false, false, false)
		}
	})
	define("pg_views", func(c *Catalog, rows *Rows) {
		for _, cl := range c.classesOf(catalog.ViewKind) {
			rows.Add(cl.Schema.Name, cl.Name, ownerName(cl.Owner), orNull(c.definition(cl)))
		}
	})
	define("pg_matviews", func(c *Catalog, rows *Rows) {
		for _, cl := range c.classesOf(catalog.MaterializedKind) {
			rows.Add(cl.Schema.Name, cl.Name, ownerName(cl.Owner), nil, cl.indexed(),
				!cl.Table.Unpopulated, c.definition(cl))
		}
	})
	define("pg_sequence", func(c *Catalog, rows *Rows) {
		for _, q := range c.Snapshot.Sequences() {
			rows.Add(q.OID, q.Type, q.Start, q.Increment, q.Max, q.Min, q.Cache, q.Cycle)
		}
	})
	define("pg_sequences", func(c *Catalog, rows *Rows) {
		for _, cl := range c.classesOf(catalog.SequenceKind) {
			if q := cl.Sequence; !c.othersTemporary(cl.Schema) {
				rows.Add(cl.Schema.Name, q.Name, ownerName(q.Owner), q.Type,
					q.Start, q.Min, q.Max, q.Increment, q.Cycle, q.Cache, c.lastValue(cl))
			}
		}
	})
}

// lastValue is NULL for a sequence that has not been used, or that the user may not read.
func (c *Catalog) lastValue(cl *class) any {
	if cl.Sequence == nil || !c.holdsAny(c.Snapshot.Viewer(), cl, catalog.Select|catalog.Usage) {
		return nil
	}
	last, called := cl.Sequence.Position()
	return when(called, last)
}

func classRows(c *Catalog, rows *Rows) {
	// psql and pg_dump look for foreign keys only where PostgreSQL would have made triggers for them.
	linked, checks := map[uint32]bool{}, map[uint32]int{}
	for _, k := range c.allConstraints() {
		switch k.Kind {
		case catalog.ForeignKey:
			linked[k.table.OID], linked[k.RefTable] = true, true
		case catalog.Check:
			checks[k.table.OID]++
		}
	}
	for _, cl := range c.allClasses() {
		row := named{
			"oid": cl.OID, "relname": cl.Name, "relnamespace": cl.Schema.OID, "relowner": c.roleOID(cl.Owner),
			"relkind": string(cl.kind()), "relnatts": cl.lastColumnID(), "relhasindex": cl.indexed(),
			"relchecks": checks[cl.OID], "relhastriggers": linked[cl.OID], "relhasrules": cl.query() != nil,
			"relisshared": cl.system != nil && cl.system.shared, "reltuples": -1.0, "relreplident": "n",
			"relpersistence": "p", "relispopulated": !cl.isTable() || !cl.Table.Unpopulated,
			"relacl": orNull(c.classACL(cl)), "reloptions": orNull(c.options(cl)),
		}
		if cl.Schema.Temporary() {
			row["relpersistence"] = "t"
		}
		switch {
		case cl.holdsRows():
			row["relam"], row["relfilenode"], row["relreplident"] = heapMethod, cl.OID, "d"
			row["reltuples"], row["relpages"] = float64(cl.Table.Rows()), (cl.bytes()+pageBytes-1)/pageBytes
		case cl.Index != nil:
			row["relam"] = btreeMethod
		}
		rows.addNamed(row)
	}
}

// options lists what makes a relation again when it is given to WITH.
func (c *Catalog) options(cl *class) []string {
	options := map[string]string{}
	if cl.holdsRows() && cl.Table.SliceBy != "" {
		options["slice_by"] = cl.Table.SliceBy
	}
	if cl.holdsRows() && cl.Table.Foreign != nil {
		options["server"] = c.Snapshot.ServerByOID(cl.Table.Foreign.Server).Name
	}
	if v := cl.View; v != nil && v.Online {
		maps.Copy(options, v.Settings)
		if options["online"] = "true"; v.Paused {
			options["paused"] = "true"
		}
	}
	if len(options) > 0 && c.setting(setting.PortableDump) == "on" {
		return nil
	}
	return pairs(options)
}

func (c *Catalog) eachColumn(visit func(*class, catalog.Column)) {
	for _, cl := range c.allClasses() {
		for _, column := range cl.columns {
			visit(cl, column)
		}
	}
}

func attributeRows(c *Catalog, rows *Rows) {
	usual := named{"attstattarget": -1, "attcacheoff": -1, "attislocal": true}
	add := func(cl *class, column catalog.Column, number int) {
		t := typeFacts(column.Type.OID)
		rows.addNamed(usual, named{
			"attrelid": cl.OID, "attname": column.Name, "attnum": number, "atttypid": t.oid,
			"atttypmod": column.Type.TypeMod(), "attlen": t.length, "attbyval": t.byValue(), "attalign": t.align,
			"attstorage": t.storage, "attndims": strings.Count(t.sqlName(), "[]"), "attnotnull": column.NotNull,
			"attidentity": column.Identity, "atthasdef": column.Default != "" && column.Identity == "",
			"attcollation": c.collationOf(column),
			"attfdwoptions": when(column.RemoteName != "" && cl.kind() == catalog.ForeignKind,
				[]string{"column_name=" + column.RemoteName}),
		})
	}
	for _, cl := range c.allClasses() {
		if cl.system != nil && cl.Kind == catalog.TableKind {
			for i, column := range systemColumns {
				add(cl, column, -1-i)
			}
		}
		// The numbers have no gaps: a dropped column keeps its row.
		for id, rest := uint32(1), cl.columns; id <= cl.lastColumnID(); id++ {
			if len(rest) > 0 && rest[0].ID == id {
				add(cl, rest[0], int(id))
				rest = rest[1:]
				continue
			}
			rows.addNamed(usual, named{
				"attrelid": cl.OID, "attname": fmt.Sprintf("........pg.dropped.%d........", id), "attnum": id,
				"attisdropped": true, "atttypid": vector.OID(0), "atttypmod": -1, "attlen": -1, "attalign": "i",
				"attstorage": "p",
			})
		}
	}
}
