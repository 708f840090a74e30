package ddl

import (
	"cmp"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"

	"oagsrv/catalog"
	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/bind"
	"oagsrv/server/setting"
	"oagsrv/sql"
)

// ViewOptions reads a view's WITH (...) into v. That is how a dump, which knows only CREATE VIEW, makes an online view:
//
//	CREATE VIEW v WITH (online = true, paused = false, "online.max_error" = '0.01') AS SELECT ...
func ViewOptions(v *catalog.View, options []*pg.Node) error {
	flags := map[string]*bool{"online": &v.Online, "paused": &v.Paused}
	for _, item := range options {
		name, text := item.GetDefElem().Defname, cmp.Or(sql.Literal(item.GetDefElem().Arg), "true")
		if namespace := item.GetDefElem().Defnamespace; namespace != "" {
			name = namespace + "." + name
		}
		switch on, isBool := option.ParseBool(text); {
		case flags[name] != nil && !isBool:
			return pgerr.New(pgerr.InvalidParameterValue, `invalid value for boolean option "%s": %s`, name, text)
		case flags[name] != nil:
			*flags[name] = on
		case strings.HasPrefix(name, option.Prefix) || name == "timezone" || name == "datestyle":
			v.Settings[name] = text
		default:
			return pgerr.Unsupported("the view option %s", name)
		}
	}
	if !v.Online {
		v.Settings, v.Paused = nil, false
	}
	_, err := setting.Stored(v.Settings)
	return err
}

// CreateView creates a view of a bound query. v has the text, and what makes a view an online one.
func (c *Change) CreateView(node *pg.ViewStmt, bound *bind.Bound, v catalog.View) (*catalog.View, error) {
	name := proto.CloneOf(node.View)
	if c.readsTemporary(bound) && name.Relpersistence != "t" {
		name.Relpersistence = "t"
		c.notice(`view "%s" will be a temporary view`, name.Relname)
	}
	schema, err := c.schemaFor(name)
	if err != nil {
		return nil, err
	}
	switch old := c.Snapshot.Find(schema.Name, name.Relname); {
	case len(node.Aliases) > len(bound.Names):
		err = pgerr.New(pgerr.SyntaxError, "CREATE VIEW specifies more column names than columns")
	case len(node.Aliases) > 0 && v.Online:
		err = pgerr.Unsupported("a list of column names on an online view").WithHint("Name the columns with AS.")
	case schema.Temporary() && v.Online:
		err = pgerr.Unsupported("a temporary online view")
	case node.Replace && old != nil && old.View == nil:
		err = wrongKind(old, "view")
	case node.Replace && old != nil:
		err = c.Snapshot.Check(old, catalog.Own)
	}
	if err != nil {
		return nil, err
	}
	v.Schema, v.Name, v.Owner, v.Selected = schema.OID, name.Relname, c.Env.User, bound.Names
	v.Depends, v.Grants = bound.Depends, c.defaultGrants(schema.OID, catalog.TableKind)
	if v.Columns, err = queryColumns(bound, node.Aliases); err != nil {
		return nil, err
	}
	return c.Txn.CreateView(v, node.Replace)
}

func (c *Change) readsTemporary(bound *bind.Bound) bool {
	return slices.ContainsFunc(bound.Depends, func(d catalog.Dependency) bool {
		return c.Snapshot.Relation(d.OID).Schema.Temporary()
	})
}
