package ddl

import (
	"cmp"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/sql"
)

var privilegeNames = map[string]catalog.Privileges{
	"insert": catalog.Insert, "select": catalog.Select, "update": catalog.Update, "delete": catalog.Delete,
	"truncate": catalog.Truncate, "references": catalog.References, "trigger": catalog.Trigger,
	"usage": catalog.Usage, "create": catalog.Create,
}

// regrant returns what a GRANT or REVOKE does to the grants on an object that can have the possible privileges.
func (c *Change) regrant(node *pg.GrantStmt, possible catalog.Privileges) (func(*catalog.Grants), error) {
	if node.GrantOption {
		return nil, pgerr.Unsupported("GRANT OPTION")
	}
	var named catalog.Privileges
	for _, item := range node.Privileges {
		privilege := item.GetAccessPriv()
		switch p, known := privilegeNames[privilege.PrivName]; {
		case privilege.Cols != nil:
			return nil, pgerr.Unsupported("a right on single columns").WithHint("Grant it on a view of those columns.")
		case !known && !slices.Contains([]string{"execute", "connect", "temp", "temporary"}, privilege.PrivName):
			return nil, pgerr.New(pgerr.SyntaxError, `unrecognized privilege type "%s"`, privilege.PrivName)
		case p&possible == 0:
			return nil, pgerr.New(pgerr.InvalidGrantOperation,
				"invalid privilege type %s for %s", strings.ToUpper(privilege.PrivName), kindName(node.Objtype))
		default:
			named |= p
		}
	}
	grantees, err := c.grantees(node.Grantees)
	return func(grants *catalog.Grants) {
		for _, oid := range grantees {
			*grants = grants.With(oid, cmp.Or(named, possible), node.IsGrant)
		}
	}, err
}

func (c *Change) grantees(specs []*pg.Node) (oids []uint32, err error) {
	for _, spec := range specs {
		oid := catalog.Everyone
		if spec.GetRoleSpec().Roletype != pg.RoleSpecType_ROLESPEC_PUBLIC {
			role, err := c.role(c.roleName(spec.GetRoleSpec()))
			if err != nil {
				return nil, err
			}
			oid = role.OID
		}
		oids = append(oids, oid)
	}
	return oids, nil
}

// Grant runs GRANT and REVOKE on objects.
func (c *Change) Grant(node *pg.GrantStmt) (tag string, err error) {
	if tag = "REVOKE"; node.IsGrant {
		tag = "GRANT"
	}
	switch node.Objtype {
	case pg.ObjectType_OBJECT_TABLE, pg.ObjectType_OBJECT_SEQUENCE:
		for i := 0; i < len(node.Objects) && err == nil; i++ {
			err = c.grantOnRelations(node, node.Objects[i])
		}
		return tag, err
	case pg.ObjectType_OBJECT_SCHEMA:
		change, err := c.regrant(node, catalog.AllOnSchema)
		for i := 0; i < len(node.Objects) && err == nil; i++ {
			err = c.alterSchema(sql.Literal(node.Objects[i]), func(s *catalog.Schema) { change(&s.Grants) })
		}
		return tag, err
	case pg.ObjectType_OBJECT_DATABASE:
		// Every role has CONNECT and TEMPORARY.
		isCreate := func(p *pg.Node) bool { return p.GetAccessPriv().PrivName == "create" }
		if node.IsGrant && node.Privileges != nil && !slices.ContainsFunc(node.Privileges, isCreate) {
			_, err := c.grantees(node.Grantees)
			return tag, err
		}
	}
	return "", pgerr.Unsupported("this %s on a %s", tag, kindName(node.Objtype)).
		WithHint("Rights are on tables, views, sequences and schemas. A role in %s may create schemas.", writeAll)
}

// grantOnRelations takes the name of a relation, or of a schema for ALL TABLES or ALL SEQUENCES.
func (c *Change) grantOnRelations(node *pg.GrantStmt, object *pg.Node) error {
	names, sequences := []*pg.RangeVar{object.GetRangeVar()}, node.Objtype == pg.ObjectType_OBJECT_SEQUENCE
	if node.Targtype == pg.GrantTargetType_ACL_TARGET_ALL_IN_SCHEMA {
		schema, err := c.schemaWith(sql.Literal(object), catalog.Usage)
		if names = nil; err != nil {
			return err
		}
		for _, r := range c.Snapshot.Relations() {
			if r.Schema.OID == schema.OID && r.Index == nil && (r.Sequence != nil) == sequences {
				names = append(names, rangeVar([]string{schema.Name, r.Name}))
			}
		}
	}
	for _, name := range names {
		r, err := c.Relation(name, catalog.Own)
		possible := catalog.AllOnTable
		switch {
		case err != nil:
			return err
		case r.Sequence != nil:
			possible = catalog.AllOnSequence
		case r.Index != nil || sequences:
			return wrongKind(r, kindName(node.Objtype))
		}
		change, err := c.regrant(node, possible)
		if err == nil {
			err = c.relabel(r, func(l labels) { change(l.grants) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// AlterDefaultPrivileges sets what is granted on the tables, views or sequences that a role will create.
func (c *Change) AlterDefaultPrivileges(node *pg.AlterDefaultPrivilegesStmt) (string, error) {
	kind, possible := catalog.TableKind, catalog.AllOnTable
	if node.Action.Objtype == pg.ObjectType_OBJECT_SEQUENCE {
		kind, possible = catalog.SequenceKind, catalog.AllOnSequence
	} else if node.Action.Objtype != pg.ObjectType_OBJECT_TABLE {
		return "", pgerr.Unsupported("ALTER DEFAULT PRIVILEGES on a %s", kindName(node.Action.Objtype))
	}
	change, err := c.regrant(node.Action, possible)
	if err != nil {
		return "", err
	}
	var schemas []uint32
	for _, name := range findOption(node.Options, "schemas").GetArg().GetList().GetItems() {
		schema, err := c.schema(sql.Literal(name))
		if err != nil {
			return "", err
		}
		schemas = append(schemas, schema.OID)
	}
	if schemas == nil {
		schemas = []uint32{catalog.AnySchema}
	}
	creators := []string{c.Env.User}
	if o := findOption(node.Options, "roles"); o != nil {
		creators = c.roleNames(o.Arg.GetList().Items)
	}
	for i := 0; i < len(creators) && err == nil; i++ {
		err = c.alterRole(creators[i], func(r *catalog.Role) error {
			for _, schema := range schemas {
				change(r.DefaultsFor(schema, kind))
			}
			return nil
		})
	}
	return "ALTER DEFAULT PRIVILEGES", err
}

// defaultGrants returns the grants that the user's new relation starts with. TableKind stands for views too.
func (c *Change) defaultGrants(schema uint32, kind catalog.RelationKind) (grants catalog.Grants) {
	for _, d := range c.Snapshot.Viewer().Defaults {
		if d.Kind == kind && (d.Schema == schema || d.Schema == catalog.AnySchema) {
			for role, privileges := range d.Grants {
				grants = grants.With(role, privileges, true)
			}
		}
	}
	return grants
}
