package system

import (
	"oagsrv/catalog"
	"oagsrv/internal/expr"
)

type comment struct {
	address
	text string
}

func (c *Catalog) allComments() []comment {
	return c.comments.get(func() (list []comment) {
		add := func(on address, text string) {
			if text != "" {
				list = append(list, comment{on, text})
			}
		}
		for _, s := range c.schemas() {
			add(address{"pg_namespace", s.OID, 0}, s.Comment)
		}
		for _, cl := range c.allClasses() {
			add(inClass(cl.OID, 0), cl.Comment)
		}
		c.eachColumn(func(cl *class, column catalog.Column) { add(inClass(cl.OID, column.ID), column.Comment) })
		for _, k := range c.allConstraints() {
			add(address{"pg_constraint", k.OID, 0}, k.Comment)
		}
		for _, r := range c.Snapshot.Roles() {
			add(address{"pg_authid", r.OID, 0}, r.Comment)
		}
		return list
	})
}

// commentOn is NULL if there is none. An address with no catalog matches any.
func (c *Catalog) commentOn(a address) any {
	return orNull(find(c.allComments(), func(x comment) bool {
		return x.oid == a.oid && x.column == a.column && (x.catalog == a.catalog || a.catalog == "")
	}).text)
}

func init() {
	define("pg_description pg_shdescription", func(c *Catalog, rows *Rows) {
		for _, x := range c.allComments() {
			if catalogTable(x.catalog).shared == rows.of.shared {
				rows.addNamed(named{
					"objoid": x.oid, "classoid": x.catalogOID(), "objsubid": x.column, "description": x.text,
				})
			}
		}
	})
	defineFunction("obj_description(oid) text", func(c *Catalog, f *expr.Frame) any {
		return c.commentOn(address{oid: uint32(f.Int(0))})
	})
	defineFunction("obj_description shobj_description(oid, name) text", func(c *Catalog, f *expr.Frame) any {
		return c.commentOn(address{f.Text(1), uint32(f.Int(0)), 0})
	})
	defineFunction("col_description(oid, int4) text", func(c *Catalog, f *expr.Frame) any {
		return c.commentOn(inClass(uint32(f.Int(0)), uint32(f.Int(1))))
	})
}
