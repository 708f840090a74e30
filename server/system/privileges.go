package system

import (
	"slices"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// holdsAny reports whether a role has one of some privileges on a class. Anyone may read a system relation.
func (c *Catalog) holdsAny(role *catalog.Role, cl *class, wanted catalog.Privileges) (held bool) {
	if cl.system != nil {
		return wanted&catalog.Select != 0
	}
	each(wanted, func(bit int) { held = held || c.Snapshot.Holds(role, &cl.Relation, 1<<bit) })
	return held
}

func (c *Catalog) holdsAnyOnSchema(role *catalog.Role, schema *catalog.Schema, wanted catalog.Privileges) (held bool) {
	if isSystem(schema) {
		return wanted&catalog.Usage != 0
	}
	each(wanted, func(bit int) { held = held || c.Snapshot.HoldsOnSchema(role, schema, 1<<bit) })
	return held
}

func (c *Catalog) othersTemporary(schema *catalog.Schema) bool {
	return schema.Temporary() && schema != c.Snapshot.TempSchema()
}

// privilegeTest answers for a role, the argument that names the object, and the privileges. It gives nil for an OID
// that names nothing.
type privilegeTest func(c *Catalog, role *catalog.Role, f *expr.Frame, arg int, wanted catalog.Privileges) (any, error)

func init() {
	onClass := func(c *Catalog, role *catalog.Role, f *expr.Frame, arg int, wanted catalog.Privileges) (any, error) {
		oid, err := c.objectArgument(f, arg, vector.RegClass)
		if cl := c.class(oid); cl != nil {
			return c.holdsAny(role, cl, wanted), nil
		}
		return nil, err
	}
	definePrivilege("has_table_privilege has_any_column_privilege", catalog.AllOnTable, onClass, "text", "oid")
	definePrivilege("has_column_privilege", catalog.AllOnTable, onClass,
		"text, text", "text, int2", "oid, text", "oid, int2")
	definePrivilege("has_sequence_privilege", catalog.AllOnSequence, onClass, "text", "oid")
	definePrivilege("has_schema_privilege", catalog.AllOnSchema, onSchema, "text", "oid")

	// Rights on these go with the kind of role.
	byKind := func(_ *Catalog, role *catalog.Role, _ *expr.Frame, _ int, wanted catalog.Privileges) (any, error) {
		return wanted&^catalog.Create != 0 || wanted != 0 && role.Kind != catalog.Reader, nil
	}
	definePrivilege("has_database_privilege", catalog.Create|temporary|connect, byKind, "text", "oid")
	definePrivilege("has_tablespace_privilege", catalog.Create, byKind, "text", "oid")
	definePrivilege("has_function_privilege", execute, byKind, "text", "oid")
	definePrivilege("has_type_privilege has_language_privilege has_server_privilege has_foreign_data_wrapper_privilege",
		catalog.Usage, byKind, "text", "oid")

	for _, asker := range []string{"", "name, ", "oid, "} {
		defineChecked("pg_has_role("+asker+"name, text) bool; pg_has_role("+asker+"oid, text) bool", hasRole)
	}
}

func onSchema(c *Catalog, role *catalog.Role, f *expr.Frame, arg int, wanted catalog.Privileges) (any, error) {
	if f.Args[arg].Type.OID.AlwaysInts() {
		schema := c.schema(f.Int(arg))
		return when(schema != nil, schema != nil && c.holdsAnyOnSchema(role, schema, wanted)), nil
	}
	schema, err := c.schemaNamed(f.Text(arg))
	return err == nil && c.holdsAnyOnSchema(role, schema, wanted), err
}

func hasRole(c *Catalog, f *expr.Frame) (any, error) {
	member, err := c.user(), error(nil)
	if len(f.Args) == 3 {
		if member, err = c.roleArgument(f, 0); member == nil {
			return false, err
		}
	}
	group, err := c.roleArgument(f, len(f.Args)-2)
	if strings.Contains(strings.ToUpper(f.Text(len(f.Args)-1)), "WITH") || group == nil {
		return member.Kind == catalog.Administrator, err
	}
	return c.isMember(member, group.OID), nil
}

// definePrivilege adds functions of ([role,] object, privileges).
func definePrivilege(names string, known catalog.Privileges, test privilegeTest, objects ...string) {
	for _, object := range objects {
		for _, asker := range []string{"", "name, ", "oid, "} {
			defineChecked(names+"("+asker+object+", text) bool", func(c *Catalog, f *expr.Frame) (_ any, err error) {
				role, first := c.user(), 0
				if asker != "" {
					if role, err = c.roleArgument(f, 0); role == nil {
						return nil, err
					}
					first = 1
				}
				wanted, err := parsePrivileges(f.Text(len(f.Args)-1), known, role)
				if err != nil {
					return nil, err
				}
				return test(c, role, f, first, wanted)
			})
		}
	}
}

// roleArgument returns nil for an OID that is no role's, and an error too for such a name.
func (c *Catalog) roleArgument(f *expr.Frame, arg int) (*catalog.Role, error) {
	if f.Args[arg].Type.OID.AlwaysInts() {
		return c.role(f.Int(arg)), nil
	} else if f.Text(arg) == "public" {
		return &catalog.Role{Name: "public", Kind: catalog.Reader, Restricted: true}, nil
	}
	return c.roleNamed(f.Text(arg))
}

// parsePrivileges leaves out those asked for WITH GRANT OPTION, unless the role is an administrator.
func parsePrivileges(list string, known catalog.Privileges, role *catalog.Role) (wanted catalog.Privileges, err error) {
	for text := range strings.SplitSeq(list, ",") {
		text = strings.TrimSpace(text)
		name, toGrant := strings.CutSuffix(strings.ToUpper(text), " WITH GRANT OPTION")
		if name == "TEMP" {
			name = "TEMPORARY"
		}
		bit := slices.Index(privilegeNames, name)
		if bit < 0 || known&(1<<bit) == 0 {
			return 0, pgerr.New(pgerr.InvalidParameterValue, `unrecognized privilege type: "%s"`, text)
		} else if !toGrant || role.Kind == catalog.Administrator {
			wanted |= 1 << bit
		}
	}
	return wanted, nil
}
