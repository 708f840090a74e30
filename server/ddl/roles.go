package ddl

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/server/password"
	"oagsrv/server/setting"
	"oagsrv/sql"
)

// Admin is the role that always exists, and whose password turns authentication on.
const Admin = "admin"

// The predefined roles of PostgreSQL that stand for the rights of readers and writers.
const (
	readAll  = "pg_read_all_data"
	writeAll = "pg_write_all_data"
)

var errManageRoles = pgerr.New(pgerr.InsufficientPrivilege, "permission denied: only an administrator can manage roles")

func (c *Change) roleName(spec *pg.RoleSpec) string {
	switch spec.Roletype {
	case pg.RoleSpecType_ROLESPEC_CSTRING:
		return spec.Rolename
	case pg.RoleSpecType_ROLESPEC_PUBLIC:
		return "public"
	}
	return c.Env.User
}

func (c *Change) roleNames(specs []*pg.Node) (names []string) {
	for _, spec := range specs {
		names = append(names, c.roleName(spec.GetRoleSpec()))
	}
	return names
}

func (c *Change) role(name string) (*catalog.Role, error) {
	if role := c.Snapshot.Role(name); role != nil {
		return role, nil
	}
	return nil, pgerr.New(pgerr.UndefinedObject, `role "%s" does not exist`, name)
}

// alterRole changes the user's own role or, for an administrator, any.
func (c *Change) alterRole(name string, change func(*catalog.Role) error) error {
	if !c.Administrator && name != c.Env.User {
		return errManageRoles
	}
	role, err := c.role(name)
	if err != nil {
		return err
	}
	return c.Txn.AlterRole(role.OID, func(r *catalog.Role) error {
		hadPassword := r.Verifier != ""
		if err := change(r); err != nil {
			return err
		}
		if r.Name == Admin && (r.Kind != catalog.Administrator || r.NoLogin || hadPassword && r.Verifier == "") {
			return pgerr.New(pgerr.InsufficientPrivilege, `role "%s" must keep its rights and its password`, Admin)
		}
		return nil
	})
}

// CreateRole runs CREATE ROLE and CREATE USER. A new role reads everything, and writes nothing.
func (c *Change) CreateRole(node *pg.CreateRoleStmt) (string, error) {
	if strings.HasPrefix(node.Role, "pg_") {
		return "", pgerr.New(pgerr.ReservedName, `role name "%s" is reserved`, node.Role)
	}
	change, err := c.roleOptions(node.Role, node.Options)
	if err != nil {
		return "", err
	}
	role := catalog.Role{Name: node.Role, Kind: catalog.Reader, NoLogin: node.StmtType != pg.RoleStmtType_ROLESTMT_USER}
	if err := change(&role); err != nil {
		return "", err
	}
	return "CREATE ROLE", c.Txn.CreateRole(role)
}

// AlterRole runs ALTER ROLE. Any user may change their own password.
func (c *Change) AlterRole(node *pg.AlterRoleStmt) (string, error) {
	name := c.roleName(node.Role)
	change, err := c.roleOptions(name, node.Options)
	if err != nil {
		return "", err
	}
	return "ALTER ROLE", c.alterRole(name, change)
}

func (c *Change) roleOptions(name string, options []*pg.Node) (change func(*catalog.Role) error, err error) {
	var verifier string
	for _, item := range options {
		switch option := item.GetDefElem(); {
		case !c.Administrator && (option.Defname != "password" || name != c.Env.User):
			return nil, errManageRoles
		case option.Defname == "password":
			if verifier, err = c.verifier(name, sql.Literal(option.Arg)); err != nil {
				return nil, err
			}
		}
	}
	return func(r *catalog.Role) error {
		for _, item := range options {
			if err := c.applyRoleOption(r, item.GetDefElem(), verifier); err != nil {
				return err
			}
		}
		return nil
	}, nil
}

func (c *Change) verifier(role, text string) (string, error) {
	switch {
	case text == "":
		return "", nil
	case len(text) == 35 && strings.HasPrefix(text, "md5"):
		return "", pgerr.Unsupported("an MD5 password").WithHint("Give the password itself, or a SCRAM-SHA-256 verifier.")
	case role != Admin && c.Snapshot.Role(Admin).Verifier == "":
		c.notice("no password is checked until the role %s has one", Admin)
	}
	return password.Verifier(text)
}

func (c *Change) applyRoleOption(r *catalog.Role, option *pg.DefElem, verifier string) error {
	switch on := sql.Literal(option.Arg) == "true"; option.Defname {
	case "password":
		r.Verifier = verifier
	case "canlogin":
		r.NoLogin = !on
	case "superuser":
		if on {
			r.Kind = catalog.Administrator
		} else if r.Kind == catalog.Administrator {
			r.Kind = catalog.Reader
		}
	case "addroleto":
		for _, group := range option.Arg.GetList().GetItems() {
			if err := c.setMembership(r, group.GetRoleSpec().Rolename, true); err != nil {
				return err
			}
		}
	case "inherit":
	default:
		// NOCREATEDB and its kin only say what is so already.
		if sql.Literal(option.Arg) != "false" {
			return pgerr.Unsupported("the role option %s", option.Defname).
				WithHint("A role has LOGIN, PASSWORD, SUPERUSER and IN ROLE %s.", writeAll)
		}
	}
	return nil
}

func (c *Change) setMembership(r *catalog.Role, name string, member bool) error {
	switch {
	case name == readAll:
		r.Restricted = !member
	case name == writeAll && r.Kind == catalog.Administrator:
	case name == writeAll && member:
		r.Kind = catalog.Writer
	case name == writeAll:
		r.Kind = catalog.Reader
	case strings.HasPrefix(name, "pg_"):
		return pgerr.Unsupported("membership of %s", name).
			WithHint("The predefined roles are %s and %s.", readAll, writeAll)
	default:
		group, err := c.role(name)
		if err != nil {
			return err
		}
		if member && slices.ContainsFunc(c.Snapshot.Groups(group), func(g *catalog.Role) bool { return g.OID == r.OID }) {
			return pgerr.New(pgerr.InvalidGrantOperation, `role "%s" is a member of role "%s"`, name, r.Name)
		}
		r.MemberOf = slices.DeleteFunc(slices.Clone(r.MemberOf), func(oid uint32) bool { return oid == group.OID })
		if member {
			r.MemberOf = append(r.MemberOf, group.OID)
		}
	}
	return nil
}

// GrantRole runs GRANT role TO and REVOKE role FROM.
func (c *Change) GrantRole(node *pg.GrantRoleStmt) (string, error) {
	for _, grantee := range node.GranteeRoles {
		for _, group := range node.GrantedRoles {
			err := c.alterRole(c.roleName(grantee.GetRoleSpec()), func(r *catalog.Role) error {
				return c.setMembership(r, group.GetAccessPriv().PrivName, node.IsGrant)
			})
			if err != nil {
				return "", err
			}
		}
	}
	if node.IsGrant {
		return "GRANT ROLE", nil
	}
	return "REVOKE ROLE", nil
}

// AlterRoleSet runs ALTER ROLE ... SET and RESET. There is one database, so IN DATABASE changes nothing.
func (c *Change) AlterRoleSet(node *pg.AlterRoleSetStmt) (string, error) {
	if node.Role == nil {
		return "", pgerr.Unsupported("ALTER ROLE ALL")
	}
	set := node.Setstmt
	name, text := strings.ToLower(set.Name), ""
	switch set.Kind {
	case pg.VariableSetKind_VAR_SET_VALUE:
		var err error
		if text, err = setting.Text(set); err == nil {
			_, err = setting.Defaults().With(name, text)
		}
		if err != nil {
			return "", err
		}
	case pg.VariableSetKind_VAR_SET_MULTI, pg.VariableSetKind_VAR_SET_CURRENT:
		return "", pgerr.Unsupported("this form of ALTER ROLE ... SET")
	}
	return "ALTER ROLE", c.alterRole(c.roleName(node.Role), func(r *catalog.Role) error {
		switch set.Kind {
		case pg.VariableSetKind_VAR_SET_VALUE:
			r.Settings[name] = text
		case pg.VariableSetKind_VAR_RESET_ALL:
			clear(r.Settings)
		default:
			delete(r.Settings, name)
		}
		// What is stored must be good for a login, which could not be repaired from inside.
		_, err := setting.Stored(r.Settings)
		return err
	})
}

// DropRole runs DROP ROLE. Tables outlive their owners.
func (c *Change) DropRole(node *pg.DropRoleStmt) (string, error) {
	for _, spec := range node.Roles {
		role, err := c.role(c.roleName(spec.GetRoleSpec()))
		switch {
		case err != nil && node.MissingOk:
			c.notice("%v, skipping", err)
			continue
		case err != nil:
		case role.Name == c.Env.User:
			err = pgerr.New(pgerr.ObjectInUse, "current user cannot be dropped")
		case role.Name == Admin:
			err = pgerr.New(pgerr.DependentObjectsStillExist,
				"cannot drop role %s because the server requires it", Admin)
		default:
			if err = c.checkDroppable(role); err == nil {
				_, err = c.Txn.Drop([]uint32{role.OID}, false)
			}
		}
		if err != nil {
			return "", err
		}
	}
	return "DROP ROLE", nil
}
