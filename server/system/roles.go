package system

import (
	"cmp"
	"hash/crc32"
	"slices"
	"strings"

	"oagsrv/catalog"
)

// The predefined roles. The first owns what no user has made.
const (
	systemOwner     uint32 = 6171
	systemOwnerName        = "pg_database_owner"
	readsAllOID     uint32 = 6181
	writesAllOID    uint32 = 6182
)

var predefinedRoles = []*catalog.Role{
	{OID: systemOwner, Name: systemOwnerName, Kind: catalog.Reader, NoLogin: true, Restricted: true},
	{OID: readsAllOID, Name: "pg_read_all_data", Kind: catalog.Reader, NoLogin: true},
	{OID: writesAllOID, Name: "pg_write_all_data", Kind: catalog.Writer, NoLogin: true, Restricted: true},
}

// oidByName gives a lasting OID to an object that is known only by name.
func oidByName(names ...string) uint32 {
	return byNameOIDs | crc32.ChecksumIEEE([]byte(strings.Join(names, "\x00")))&derivedMask
}

// roleOID returns the OID of a role. While no password is set any name may connect and own tables, with no stored role.
func (c *Catalog) roleOID(name string) uint32 {
	if role := c.Snapshot.Role(name); role != nil {
		return role.OID
	} else if name == "" {
		return systemOwner
	}
	return oidByName("role", name)
}

func ownerName(owner string) string { return cmp.Or(owner, systemOwnerName) }

func (c *Catalog) isAdministrator() bool {
	return c.Snapshot.Viewer() == nil || c.Snapshot.Viewer().Kind == catalog.Administrator
}

// allRoles lists the stored roles, the user, the other owners, who cannot be told from dropped roles, and the
// predefined roles.
func (c *Catalog) allRoles() []*catalog.Role {
	return c.roles.get(func() []*catalog.Role {
		roles := slices.Clone(c.Snapshot.Roles())
		add := func(name string, kind catalog.RoleKind) {
			if name != "" && !slices.ContainsFunc(roles, func(r *catalog.Role) bool { return r.Name == name }) {
				roles = append(roles, &catalog.Role{OID: c.roleOID(name), Name: name, Kind: kind, NoLogin: name != c.User})
			}
		}
		add(c.User, cmp.Or(c.Snapshot.Viewer(), &catalog.Role{Kind: catalog.Administrator}).Kind)
		for _, cl := range c.allClasses() {
			add(cl.Owner, catalog.Reader)
		}
		for _, schema := range c.Snapshot.Schemas() {
			add(schema.Owner, catalog.Reader)
		}
		for _, server := range c.Snapshot.Servers() {
			add(server.Owner, catalog.Reader)
		}
		return append(roles, predefinedRoles...)
	})
}

// role returns the role with an OID, or nil.
func (c *Catalog) role(oid int64) *catalog.Role {
	return find(c.allRoles(), func(r *catalog.Role) bool { return int64(r.OID) == oid })
}

// memberships lists the roles that a role is directly a member of. An administrator needs no predefined ones.
func memberships(r *catalog.Role) []uint32 {
	oids := slices.Clone(r.MemberOf)
	if r.Kind == catalog.Administrator || slices.Contains(predefinedRoles, r) {
		return oids
	}
	if !r.Restricted {
		oids = append(oids, readsAllOID)
	}
	if r.Kind == catalog.Writer {
		oids = append(oids, writesAllOID)
	}
	return oids
}

// isMember reports whether a role has the rights of another.
func (c *Catalog) isMember(r *catalog.Role, of uint32) bool {
	return r.Kind == catalog.Administrator || slices.ContainsFunc(c.Snapshot.Groups(r), func(group *catalog.Role) bool {
		// The right to read all does not pass from a group to its members.
		return group.OID == of || slices.Contains(memberships(group), of) && (of != readsAllOID || group == r)
	})
}

func (c *Catalog) user() *catalog.Role { return c.role(int64(c.roleOID(c.User))) }

func init() {
	define("pg_roles pg_user", roleRows)
	defineGuarded("pg_authid", roleRows)
	defineGuarded("pg_shadow", roleRows)
	define("pg_auth_members", func(c *Catalog, rows *Rows) {
		for _, r := range c.allRoles() {
			for _, group := range memberships(r) {
				rows.Add(group, r.OID, systemOwner)
			}
		}
	})
	define("pg_group", func(c *Catalog, rows *Rows) {
		for _, group := range c.allRoles() {
			members := []uint32{}
			for _, r := range c.allRoles() {
				if slices.Contains(memberships(r), group.OID) {
					members = append(members, r.OID)
				}
			}
			if group.NoLogin {
				rows.Add(group.Name, group.OID, members)
			}
		}
	})
	define("pg_db_role_setting", func(c *Catalog, rows *Rows) {
		for _, r := range c.Snapshot.Roles() {
			if len(r.Settings) > 0 {
				rows.Add(0, r.OID, pairs(r.Settings))
			}
		}
	})
	define("enabled_roles", func(c *Catalog, rows *Rows) {
		for _, r := range c.allRoles() {
			if c.isMember(c.user(), r.OID) {
				rows.Add(r.Name)
			}
		}
	})
	define("applicable_roles", func(c *Catalog, rows *Rows) {
		for _, r := range c.allRoles() {
			for _, group := range memberships(r) {
				if c.isMember(c.user(), r.OID) {
					rows.Add(r.Name, c.granteeName(group), "NO")
				}
			}
		}
	})
}

func roleRows(c *Catalog, rows *Rows) {
	// Where PostgreSQL shows a verifier there is NULL, since a dump would take stars for the password itself.
	stars := when(rows.of.name == "pg_roles" || rows.of.name == "pg_user", "********")
	onlyUsers := rows.of.name == "pg_user" || rows.of.name == "pg_shadow"
	for _, r := range c.allRoles() {
		if admin, settings := r.Kind == catalog.Administrator, orNull(pairs(r.Settings)); !onlyUsers || !r.NoLogin {
			rows.addNamed(named{
				"oid": r.OID, "rolname": r.Name, "rolsuper": admin, "rolinherit": true, "rolcreaterole": admin,
				"rolcreatedb": false, "rolcanlogin": !r.NoLogin, "rolreplication": false, "rolconnlimit": -1,
				"rolpassword": stars, "rolbypassrls": false, "rolconfig": settings, "usename": r.Name,
				"usesysid": r.OID, "usecreatedb": false, "usesuper": admin, "userepl": false, "usebypassrls": false,
				"passwd": stars, "useconfig": settings,
			})
		}
	}
}
