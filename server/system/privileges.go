package system

import (
	"slices"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// Rights go with the kind of role, not with objects: every role reads, and all but readers write.
var (
	readPrivileges  = []string{"SELECT", "USAGE", "CONNECT", "EXECUTE"}
	writePrivileges = []string{"INSERT", "UPDATE", "DELETE", "TRUNCATE", "REFERENCES", "TRIGGER", "CREATE", "TEMP", "TEMPORARY"}
)

func init() {
	definePrivilege("has_table_privilege has_any_column_privilege", vector.RegClass, "text", "oid")
	definePrivilege("has_column_privilege", vector.RegClass, "text, text", "text, int2", "oid, text", "oid, int2")
	definePrivilege("has_schema_privilege", vector.RegNamespace, "text", "oid")
	definePrivilege("has_database_privilege has_function_privilege", 0, "text", "oid")
	defineChecked("pg_has_role(name, text) bool; pg_has_role(oid, text) bool", func(c *Catalog, f *expr.Frame) (any, error) {
		role, err := c.roleArgument(f, 0)
		return c.Kind == catalog.Administrator || role != nil && role.Name == c.User, err
	})
	for _, name := range []string{"table_privileges", "role_table_grants"} {
		defineInformation(name, "grantor name, grantee name, "+tableName+"privilege_type varchar, is_grantable varchar=NO, with_hierarchy varchar=NO", grantRows)
	}
}

func grantRows(c *Catalog, rows *Rows) {
	for _, role := range c.roles() {
		for _, cl := range c.allClasses() {
			if cl.schema != publicSchema || cl.kind == indexKind {
				continue
			}
			privileges := []string{"SELECT"}
			if role.Kind != catalog.Reader && cl.stored() {
				privileges = append(privileges, "INSERT", "DELETE", "TRUNCATE")
			}
			for _, privilege := range privileges {
				rows.Add(cl.owner, role.Name, c.Database, "public", cl.name, privilege)
			}
		}
	}
}

// definePrivilege adds functions of ([role,] object, privileges). A kind of zero does not look the object up.
func definePrivilege(names string, kind vector.OID, objects ...string) {
	for _, object := range objects {
		for _, role := range []string{"", "name, ", "oid, "} {
			defineChecked(names+"("+role+object+", text) bool", func(c *Catalog, f *expr.Frame) (any, error) {
				rights, first := c.Kind, 0
				if role != "" {
					who, err := c.roleArgument(f, 0)
					if who == nil {
						return nil, err
					}
					rights, first = who.Kind, 1
				}
				writes := rights != catalog.Reader
				if kind != 0 {
					oid, err := c.objectArgument(f, first, kind)
					if _, exists := c.ObjectName(kind, oid); err != nil || !exists {
						return nil, err
					}
					writes = writes && (kind == vector.RegClass && c.class(oid).schema == publicSchema || oid == int64(publicSchema))
				}
				return holdsAny(f.Text(len(f.Args)-1), writes)
			})
		}
	}
}

// roleArgument returns nil for an OID that is no role's, and an error too for such a name.
func (c *Catalog) roleArgument(f *expr.Frame, arg int) (*catalog.Role, error) {
	if f.Args[arg].Type.OID.AlwaysInts() {
		return c.findRole(func(r *catalog.Role) bool { return int64(r.OID) == f.Int(arg) }), nil
	}
	return c.roleNamed(f.Text(arg))
}

func holdsAny(privileges string, writes bool) (held bool, err error) {
	for privilege := range strings.SplitSeq(privileges, ",") {
		name, grant := strings.CutSuffix(strings.ToUpper(strings.TrimSpace(privilege)), " WITH GRANT OPTION")
		reads := slices.Contains(readPrivileges, name)
		if !reads && !slices.Contains(writePrivileges, name) {
			return false, pgerr.New(pgerr.InvalidParameterValue, `unrecognized privilege type: "%s"`, strings.TrimSpace(privilege))
		}
		held = held || !grant && (reads || writes)
	}
	return held, nil
}
