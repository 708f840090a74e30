package ddl

import (
	"cmp"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
)

// RequireWriter is for what needs the right to write in general, not a right on some object.
func (c *Change) RequireWriter() error {
	user := c.Snapshot.Viewer()
	if user.Kind == catalog.Administrator ||
		slices.ContainsFunc(c.Snapshot.Groups(user), func(r *catalog.Role) bool { return r.Kind == catalog.Writer }) {
		return nil
	}
	return user.CannotWrite()
}

// newOwner returns the name of a role that the user may give things to. A view reads with its owner's rights, so one
// who cannot read everything may give only to its own groups.
func (c *Change) newOwner(spec *pg.RoleSpec) (string, error) {
	name, user := c.roleName(spec), c.Snapshot.Viewer()
	// While anyone is trusted, every name is that of a user. So a dump restores whoever owned its tables.
	if _, err := c.role(name); err != nil && (c.Snapshot.Role(Admin).Verifier != "" || name == "public") {
		return "", err
	}
	if !c.Administrator && (user.Restricted || c.RequireWriter() != nil) &&
		!slices.ContainsFunc(c.Snapshot.Groups(user), func(r *catalog.Role) bool { return r.Name == name }) {
		return "", pgerr.New(pgerr.InsufficientPrivilege, `must be member of role "%s"`, name)
	}
	return name, nil
}

// eachHolding calls visit with the labels of each schema and relation that a role owns or has a grant on.
func (c *Change) eachHolding(role *catalog.Role, visit func(labels)) (err error) {
	snapshot := c.current()
	for _, s := range snapshot.Schemas() {
		if !s.Temporary() && (s.Owner == role.Name || s.Grants[role.OID] != 0) {
			err = cmp.Or(err, c.Txn.AlterSchema(s.OID, func(s *catalog.Schema) {
				visit(labels{name: &s.Name, owner: &s.Owner, grants: &s.Grants})
			}))
		}
	}
	for _, r := range snapshot.Relations() {
		if r.Index == nil && !r.Schema.Temporary() && (r.Owner == role.Name || r.Grants[role.OID] != 0) {
			err = cmp.Or(err, c.relabel(r, visit))
		}
	}
	return err
}

// checkDroppable refuses a role that has been granted rights. Relations outlive their owners, but a view whose owner
// is gone may read anything, so a role that may not must own none.
func (c *Change) checkDroppable(role *catalog.Role) error {
	var reasons []string
	for _, s := range c.Snapshot.Schemas() {
		if s.Grants[role.OID] != 0 {
			reasons = append(reasons, "privileges for schema "+s.Name)
		}
	}
	for _, r := range c.Snapshot.Relations() {
		if r.Grants[role.OID] != 0 {
			reasons = append(reasons, "privileges for "+r.Kind.Words()+" "+r.Name)
		} else if role.Restricted && r.Owner == role.Name && r.Index == nil && !r.Schema.Temporary() {
			reasons = append(reasons, "owner of "+r.Kind.Words()+" "+r.Name)
		}
	}
	if reasons == nil {
		return nil
	}
	return pgerr.New(pgerr.DependentObjectsStillExist,
		`role "%s" cannot be dropped because some objects depend on it`, role.Name).
		WithDetail("%s", strings.Join(reasons, "\n")).WithHint("Use REASSIGN OWNED and DROP OWNED first.")
}

// ReassignOwned runs REASSIGN OWNED.
func (c *Change) ReassignOwned(node *pg.ReassignOwnedStmt) (string, error) {
	heir, err := c.newOwner(node.Newrole)
	if err != nil {
		return "", err
	}
	return "REASSIGN OWNED", c.eachRole(node.Roles, func(role *catalog.Role) error {
		return c.eachHolding(role, func(l labels) {
			if *l.owner == role.Name {
				*l.owner = heir
			}
		})
	})
}

// DropOwned runs DROP OWNED, which also revokes what the roles were granted.
func (c *Change) DropOwned(node *pg.DropOwnedStmt) (string, error) {
	return "DROP OWNED", c.eachRole(node.Roles, func(role *catalog.Role) error {
		var owned []uint32
		for _, r := range c.current().Relations() {
			if r.Owner == role.Name && r.Index == nil && !r.Schema.Temporary() {
				owned = append(owned, r.OID)
			}
		}
		for _, s := range c.current().Schemas() {
			if s.Owner == role.Name && !s.Temporary() {
				owned = append(owned, s.OID)
			}
		}
		if err := c.dropAll(owned, node.Behavior); err != nil {
			return err
		}
		return c.eachHolding(role, func(l labels) { *l.grants = l.grants.With(role.OID, ^catalog.Privileges(0), false) })
	})
}

func (c *Change) eachRole(specs []*pg.Node, visit func(*catalog.Role) error) error {
	for _, name := range c.roleNames(specs) {
		role, err := c.role(name)
		if err == nil {
			err = visit(role)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
