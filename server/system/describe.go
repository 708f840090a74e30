package system

import (
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
)

func init() {
	defineChecked("pg_describe_object(oid, oid, int4) text", func(c *Catalog, f *expr.Frame) (any, error) {
		listing := c.class(f.Int(0))
		if listing == nil {
			return nil, pgerr.New(pgerr.InvalidParameterValue, "unrecognized object class: %d", f.Int(0))
		}
		text, known := c.describe(address{listing.Name, uint32(f.Int(1)), uint32(f.Int(2))})
		if !known {
			return nil, pgerr.Unsupported("describing an object in %s", listing.Name)
		}
		return orNull(text), nil
	})
}

// describe names an object of a kind that can be in pg_depend. The text is empty if there is no such object.
func (c *Catalog) describe(a address) (text string, known bool) {
	is := func(oid uint32, words ...string) {
		if oid == a.oid {
			text = strings.Join(words, " ")
		}
	}
	whole := func(cl *class) string { return cl.kind().Words() + " " + c.className(cl) }
	switch a.catalog {
	case "pg_class":
		if cl := c.class(int64(a.oid)); cl != nil && a.column == 0 {
			text = whole(cl)
		} else if cl != nil {
			is(cl.OID, "column", columnByID(cl.columns, a.column).Name, "of", whole(cl))
		}
	case "pg_rewrite":
		if cl := c.class(int64(a.oid ^ ruleOIDs)); cl != nil {
			text = "rule _RETURN on " + whole(cl)
		}
	case "pg_attrdef":
		c.eachColumn(func(cl *class, column catalog.Column) {
			if column.Default != "" {
				is(defaultOID(cl, column), "default value for column", column.Name, "of", whole(cl))
			}
		})
	case "pg_constraint":
		for _, k := range c.allConstraints() {
			is(k.OID, "constraint", k.Name, "on", whole(k.table))
		}
	case "pg_namespace":
		for _, s := range c.schemas() {
			is(s.OID, "schema", s.Name)
		}
	case "pg_foreign_server", "pg_user_mapping":
		for _, s := range c.Snapshot.Servers() {
			is(s.OID, "server", s.Name)
			for user := range s.Mappings {
				is(mappingOID(s, user), "user mapping for", user, "on server", s.Name)
			}
		}
	case "pg_foreign_data_wrapper":
		for _, name := range wrappers {
			is(wrapperOID(name), "foreign-data wrapper", name)
		}
	case "pg_extension":
		for _, name := range wrappers {
			is(c.extensionOID(name), "extension", name)
		}
	default:
		return "", false
	}
	return text, true
}
