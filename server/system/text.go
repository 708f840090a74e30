package system

import (
	"slices"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/charset"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

type collation struct {
	oid  uint32
	name string
}

const (
	defaultCollation   uint32 = 100
	cCollation         uint32 = 950
	posixCollation     uint32 = 951
	firstConversionOID uint32 = 4400
)

// allCollations lists those that are built in, and any other names that columns have been given.
func (c *Catalog) allCollations() []collation {
	return c.collationSet.get(func() []collation {
		list := []collation{{defaultCollation, "default"}, {cCollation, "C"}, {posixCollation, "POSIX"}}
		add := func(name string) {
			if name != "" && !slices.ContainsFunc(list, func(x collation) bool { return x.name == name }) {
				list = append(list, collation{oidByName("collation", name), name})
			}
		}
		for _, name := range expr.Collations() {
			add(name)
		}
		c.eachColumn(func(_ *class, column catalog.Column) { add(column.Collation) })
		return list
	})
}

func (c *Catalog) collationNamed(name string) collation {
	return find(c.allCollations(), func(x collation) bool { return x.name == name })
}

// collationOf is zero for a column that holds no text.
func (c *Catalog) collationOf(column catalog.Column) uint32 {
	t := column.Type.OID
	if t.Element() != 0 {
		t = t.Element()
	}
	switch {
	case column.Collation != "":
		return c.collationNamed(column.Collation).oid
	case t == vector.Name:
		return cCollation
	case t.Info().Category == 'S' || t == vector.NodeTree:
		return defaultCollation
	}
	return 0
}

func init() {
	define("pg_collation collations collation_character_set_applicability", func(c *Catalog, rows *Rows) {
		for _, x := range c.allCollations() {
			row := named{
				"oid": x.oid, "collname": x.name, "collnamespace": catalogOID, "collowner": systemOwner,
				"collisdeterministic": true, "collencoding": -1, "pad_attribute": "NO PAD",
				"character_set_name": charset.UTF8.Name,
			}
			if locale, isICU := strings.CutSuffix(x.name, "-x-icu"); isICU {
				row["collprovider"], row["colliculocale"] = "i", locale
			} else if x.oid == defaultCollation {
				row["collprovider"] = "d"
			} else {
				row["collprovider"], row["collcollate"], row["collctype"] = "c", x.name, x.name
			}
			rows.addNamed(row, c.standardName("collation", catalogSchema, x.name))
		}
	})
	define("character_sets", func(c *Catalog, rows *Rows) {
		rows.Add(nil, nil, charset.UTF8.Name, "UCS", charset.UTF8.Name, c.Database, catalogSchema.Name, "C")
	})
	define("pg_conversion", func(_ *Catalog, rows *Rows) {
		add := func(from, to *charset.Charset) {
			rows.Add(firstConversionOID+uint32(rows.batch.Rows), strings.ToLower(from.Name+"_to_"+to.Name),
				catalogOID, systemOwner, from.Number, to.Number, 0, true)
		}
		for _, other := range charset.All {
			if other.Converts() {
				add(&other, charset.UTF8)
				add(charset.UTF8, &other)
			}
		}
	})
	defineFunction("pg_encoding_to_char(int4) name", func(_ *Catalog, f *expr.Frame) any {
		return find(charset.All, func(x charset.Charset) bool { return int64(x.Number) == f.Int(0) }).Name
	})
	defineFunction("pg_char_to_encoding(name) int4", func(_ *Catalog, f *expr.Frame) any {
		if found := charset.Named(f.Text(0)); found != nil {
			return found.Number
		}
		return -1
	})
}
