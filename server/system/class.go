package system

import (
	"slices"

	"oagsrv/catalog"
	"oagsrv/internal/vector"
)

// The values of relkind.
const (
	tableKind   = "r"
	viewKind    = "v"
	foreignKind = "f"
	indexKind   = "i"
)

// The access methods. A key has an index in the catalogs, where tools look for keys, but nothing enforces it.
const (
	slicedMethod     uint32 = 2
	unenforcedMethod uint32 = 403
)

const (
	classCatalog uint32 = 1259
	// firstViewOID divides the system's tables from its views.
	firstViewOID uint32 = 12000
)

const pageBytes = 8192

// class is a row of pg_class: a table, a view, the index of a key, or a system relation.
type class struct {
	oid, schema                uint32
	name, kind, owner, comment string
	columns                    []catalog.Column
	// table is set for a table and for its indexes, key for an index, and view for a user's view.
	table *catalog.Table
	key   *catalog.Key
	view  *catalog.View
}

func hasIndex(key catalog.Key) bool {
	return key.Kind == catalog.PrimaryKey || key.Kind == catalog.UniqueKey
}

func (c *Catalog) allClasses() []*class {
	c.once.Do(func() {
		for _, t := range c.Snapshot.Tables() {
			c.classes = append(c.classes, tableClasses(t)...)
		}
		for _, v := range c.Snapshot.Views() {
			c.classes = append(c.classes, &class{
				oid: v.OID, schema: publicSchema, name: v.Name, kind: viewKind, owner: v.Owner, comment: v.Comment, columns: v.Columns, view: v,
			})
		}
		for _, r := range relations {
			c.classes = append(c.classes, systemClass(r))
		}
		for i, live := range c.Live {
			c.classes = append(c.classes, systemClass(&relation{oid: firstLiveOID + uint32(i), schema: catalogSchema, name: live.Name, columns: live.Columns}))
		}
		c.classByOID = make(map[uint32]*class, len(c.classes))
		for _, cl := range c.classes {
			c.classByOID[cl.oid] = cl
		}
	})
	return c.classes
}

// class returns the class with an OID, or nil.
func (c *Catalog) class(oid int64) *class {
	c.allClasses()
	return c.classByOID[uint32(oid)]
}

func tableClasses(t *catalog.Table) []*class {
	classes := []*class{{
		oid: t.OID, schema: publicSchema, name: t.Name, kind: tableKind, owner: t.Owner, comment: t.Comment, columns: t.Columns, table: t,
	}}
	if t.Foreign != nil {
		classes[0].kind = foreignKind
	}
	for i, key := range t.Keys {
		if !hasIndex(key) {
			continue
		}
		index := &class{oid: key.OID, schema: publicSchema, name: key.Name, kind: indexKind, owner: t.Owner, table: t, key: &t.Keys[i]}
		for n, id := range key.Columns {
			column, _ := columnByID(t.Columns, id)
			index.columns = append(index.columns, catalog.Column{Name: column.Name, Type: column.Type, ID: uint32(n + 1)})
		}
		classes = append(classes, index)
	}
	return classes
}

func systemClass(r *relation) *class {
	cl := &class{oid: r.oid, schema: r.schema, name: r.name, kind: tableKind}
	if r.oid >= firstViewOID {
		cl.kind = viewKind
	}
	l := parseLayout(r.columns)
	for i, name := range l.names {
		cl.columns = append(cl.columns, catalog.Column{Name: name, Type: l.types[i], ID: uint32(i + 1)})
	}
	return cl
}

func columnByID(columns []catalog.Column, id uint32) (catalog.Column, bool) {
	if i := slices.IndexFunc(columns, func(c catalog.Column) bool { return c.ID == id }); i >= 0 {
		return columns[i], true
	}
	return catalog.Column{}, false
}

// stored reports whether cl is a user's table whose rows are here.
func (cl *class) stored() bool { return cl.kind == tableKind && cl.table != nil }

func (cl *class) bytes() int64 {
	if !cl.stored() {
		return 0
	}
	return cl.table.Bytes()
}

// keys returns the constraints of a table.
func (cl *class) keys() []catalog.Key {
	if cl.table == nil || cl.kind == indexKind {
		return nil
	}
	return cl.table.Keys
}

func (cl *class) countKeys(test func(catalog.Key) bool) (n int) {
	for _, key := range cl.keys() {
		if test(key) {
			n++
		}
	}
	return n
}

func init() {
	define(classCatalog, "pg_class", `oid oid, relname name, relnamespace oid, reltype oid=0, reloftype oid=0, relowner oid,
		relam oid=0, relfilenode oid=0, reltablespace oid=0, relpages int4=0, reltuples float4=-1, relallvisible int4=0,
		reltoastrelid oid=0, relhasindex bool, relisshared bool=f, relpersistence char=p, relkind char, relnatts int2,
		relchecks int2, relhasrules bool=f, relhastriggers bool, relhassubclass bool=f, relrowsecurity bool=f,
		relforcerowsecurity bool=f, relispopulated bool=t, relreplident char=d, relispartition bool=f, relrewrite oid=0,
		relfrozenxid oid=0, relminmxid oid=0, relacl text[], reloptions text[], relpartbound text`, classRows)
	define(1249, "pg_attribute", `attrelid oid, attname name, atttypid oid, attstattarget int4=-1, attlen int2, attnum int2,
		attndims int4=0, attcacheoff int4=-1, atttypmod int4, attbyval bool, attalign char=i, attstorage char=p,
		attcompression char=, attnotnull bool, atthasdef bool, atthasmissing bool=f, attidentity char=, attgenerated char=,
		attisdropped bool=f, attislocal bool=t, attinhcount int4=0, attcollation oid, attacl text[], attoptions text[],
		attfdwoptions text[], attmissingval text[]`, attributeRows)
	define(2604, "pg_attrdef", "oid oid, adrelid oid, adnum int2, adbin text", func(c *Catalog, rows *Rows) {
		c.eachColumn(func(cl *class, column catalog.Column) {
			if column.Default != "" {
				rows.Add(derivedOID("default", cl.name, column.Name), cl.oid, column.ID, column.Default)
			}
		})
	})
	define(2609, "pg_description", "objoid oid, classoid oid, objsubid int4, description text", func(c *Catalog, rows *Rows) {
		for _, cl := range c.allClasses() {
			if cl.comment != "" {
				rows.Add(cl.oid, classCatalog, 0, cl.comment)
			}
		}
		c.eachColumn(func(cl *class, column catalog.Column) {
			if column.Comment != "" {
				rows.Add(cl.oid, classCatalog, column.ID, column.Comment)
			}
		})
	})
	define(2601, "pg_am", "oid oid, amname name, amhandler regproc, amtype char", func(_ *Catalog, rows *Rows) {
		rows.Add(slicedMethod, "sliced", 0, "t")
		rows.Add(unenforcedMethod, "unenforced", 0, "i")
	})
}

func classRows(c *Catalog, rows *Rows) {
	linked := map[uint32]bool{}
	c.eachKey(func(t *catalog.Table, key catalog.Key) {
		if key.Kind == catalog.ForeignKey {
			linked[t.OID], linked[key.RefTable] = true, true
		}
	})
	for _, cl := range c.allClasses() {
		row := named{
			"oid": cl.oid, "relname": cl.name, "relnamespace": cl.schema, "relowner": c.roleOID(cl.owner), "relkind": cl.kind,
			"relnatts": len(cl.columns), "relhasindex": cl.countKeys(hasIndex) > 0,
			"relchecks": cl.countKeys(func(key catalog.Key) bool { return key.Kind == catalog.Check }),
			// psql looks for foreign keys only where PostgreSQL would have made triggers for them.
			"relhastriggers": linked[cl.oid],
		}
		switch {
		case cl.stored():
			row["relam"], row["relfilenode"] = slicedMethod, cl.oid
			row["reltuples"], row["relpages"] = float64(float32(cl.table.Rows())), (cl.bytes()+pageBytes-1)/pageBytes
			row["reloptions"] = when(cl.table.SliceBy != "", []string{"slice_by=" + cl.table.SliceBy})
		case cl.kind == indexKind:
			row["relam"] = unenforcedMethod
		case cl.view != nil && cl.view.Online:
			row["reloptions"] = []string{"online=true"}
		}
		rows.addNamed(row)
	}
}

func (c *Catalog) eachColumn(visit func(*class, catalog.Column)) {
	for _, cl := range c.allClasses() {
		for _, column := range cl.columns {
			visit(cl, column)
		}
	}
}

func attributeRows(c *Catalog, rows *Rows) {
	c.eachColumn(func(cl *class, column catalog.Column) {
		info := column.Type.OID.Info()
		rows.addNamed(named{
			"attrelid": cl.oid, "attname": column.Name, "atttypid": info.OID, "attlen": int(info.Size), "attnum": column.ID,
			"atttypmod": column.Type.TypeMod(), "attbyval": byValue(info), "attnotnull": column.NotNull,
			"atthasdef": column.Default != "", "attcollation": collationOf(info.OID),
			"attfdwoptions": when(column.RemoteName != "", []string{"column_name=" + column.RemoteName}),
		})
	})
}

func byValue(info *vector.TypeInfo) bool { return info.Size > 0 && info.Size <= 8 }
