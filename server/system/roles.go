package system

import (
	"hash/crc32"
	"slices"
	"strings"

	"oagsrv/catalog"
)

const roleCatalog uint32 = 1260

// derivedOID gives a lasting OID, far above the stored ones, to an object that is known only by name.
func derivedOID(names ...string) uint32 {
	return 1<<30 | crc32.ChecksumIEEE([]byte(strings.Join(names, "\x00")))>>2
}

// roleOID returns the OID of a role. While no password is set any name may connect and own tables, with no stored role.
func (c *Catalog) roleOID(name string) uint32 {
	if role := c.Snapshot.Role(name); role != nil {
		return role.OID
	} else if name == "" {
		return systemOwner
	}
	return derivedOID("role", name)
}

// roles lists the stored roles, the user, and the other owners, who cannot be told from dropped roles.
func (c *Catalog) roles() []*catalog.Role {
	roles := slices.Clone(c.Snapshot.Roles())
	add := func(name string, kind catalog.RoleKind) {
		if name != "" && !slices.ContainsFunc(roles, func(r *catalog.Role) bool { return r.Name == name }) {
			roles = append(roles, &catalog.Role{OID: c.roleOID(name), Name: name, Kind: kind, NoLogin: name != c.User})
		}
	}
	add(c.User, c.Kind)
	for _, cl := range c.allClasses() {
		add(cl.owner, catalog.Reader)
	}
	for _, server := range c.Snapshot.Servers() {
		add(server.Owner, catalog.Reader)
	}
	return roles
}

// findRole returns the first role that passes the test, or nil.
func (c *Catalog) findRole(test func(*catalog.Role) bool) *catalog.Role {
	roles := c.roles()
	if i := slices.IndexFunc(roles, test); i >= 0 {
		return roles[i]
	}
	return nil
}

const systemOwnerName = "oagsrv"

func (c *Catalog) roleName(oid int64) (string, bool) {
	if role := c.findRole(func(r *catalog.Role) bool { return int64(r.OID) == oid }); role != nil {
		return role.Name, true
	}
	return systemOwnerName, oid == int64(systemOwner)
}

func init() {
	define(12000, "pg_roles", `rolname name, rolsuper bool, rolinherit bool=t, rolcreaterole bool, rolcreatedb bool=f,
		rolcanlogin bool, rolreplication bool=f, rolconnlimit int4=-1, rolpassword text=********, rolvaliduntil timestamptz,
		rolbypassrls bool=f, rolconfig text[], oid oid`, func(c *Catalog, rows *Rows) {
		for _, r := range c.roles() {
			admin := r.Kind == catalog.Administrator
			rows.addNamed(named{
				"oid": r.OID, "rolname": r.Name, "rolsuper": admin, "rolcreaterole": admin, "rolcanlogin": !r.NoLogin,
				"rolconfig": orNull(pairs(r.Settings)),
			})
		}
	})
	define(12014, "pg_user", `usename name, usesysid oid, usecreatedb bool, usesuper bool, userepl bool=f, usebypassrls bool=f,
		passwd text=********, valuntil timestamptz, useconfig text[]`, func(c *Catalog, rows *Rows) {
		for _, r := range c.roles() {
			if !r.NoLogin {
				rows.addNamed(named{
					"usename": r.Name, "usesysid": r.OID, "usecreatedb": false, "usesuper": r.Kind == catalog.Administrator,
					"useconfig": orNull(pairs(r.Settings)),
				})
			}
		}
	})
	define(2964, "pg_db_role_setting", "setdatabase oid, setrole oid, setconfig text[]", func(c *Catalog, rows *Rows) {
		for _, r := range c.Snapshot.Roles() {
			if len(r.Settings) > 0 {
				rows.Add(0, r.OID, pairs(r.Settings))
			}
		}
	})
	define(2396, "pg_shdescription", "objoid oid, classoid oid, description text", func(c *Catalog, rows *Rows) {
		for _, r := range c.Snapshot.Roles() {
			if r.Comment != "" {
				rows.Add(r.OID, roleCatalog, r.Comment)
			}
		}
	})
}
