package catalog

import (
	"cmp"
	"slices"

	"oagsrv/internal/pgerr"
)

// A role's rights on an object are the union of:
//
//   - what its kind gives on everything: an administrator has all, a writer all but reading, and every role that is
//     not Restricted reads;
//   - what was granted on the object to it, to a role that it is a member of, or to everyone;
//   - all of them, if it owns the object. A reader that owns a relation may only read it, unless it may also create in
//     the relation's schema. So taking a writer's rights away stops it from changing the tables that it made.

// Privileges is a set of rights on one object. The bits are in PostgreSQL's order, and are stored.
type Privileges uint16

// The privileges.
const (
	Insert Privileges = 1 << iota
	Select
	Update
	Delete
	Truncate
	References
	Trigger
	_ // EXECUTE
	Usage
	Create

	AllOnTable    = Insert | Select | Update | Delete | Truncate | References | Trigger
	AllOnSequence = Select | Update | Usage
	AllOnSchema   = Usage | Create

	// Own is the right to alter or drop a relation, and to grant rights on it. It cannot be granted.
	Own Privileges = 1 << 15
)

// Grants holds what was granted on an object, by the OID of the role. It must be replaced and not written.
type Grants map[uint32]Privileges

// Everyone is the key in Grants for PUBLIC.
const Everyone uint32 = 0

// With returns the grants with some privileges of a role added or, if granted is false, removed.
func (g Grants) With(role uint32, p Privileges, granted bool) Grants {
	g = writable(g)
	if granted {
		g[role] |= p
	} else if g[role] &^= p; g[role] == 0 {
		delete(g, role)
	}
	return g
}

// DefaultGrants are what ALTER DEFAULT PRIVILEGES has set for new relations of a kind in a schema.
type DefaultGrants struct {
	Schema uint32       `json:"schema"`
	Kind   RelationKind `json:"kind"`
	Grants Grants       `json:"grants"`
}

// AnySchema is the Schema of default grants that hold in all of them.
const AnySchema uint32 = 0

// DefaultsFor returns default grants to change, in a role that is being altered.
func (r *Role) DefaultsFor(schema uint32, kind RelationKind) *Grants {
	r.Defaults = slices.Clone(r.Defaults)
	i := slices.IndexFunc(r.Defaults, func(d DefaultGrants) bool { return d.Schema == schema && d.Kind == kind })
	if i < 0 {
		i, r.Defaults = len(r.Defaults), append(r.Defaults, DefaultGrants{Schema: schema, Kind: kind})
	}
	return &r.Defaults[i].Grants
}

// Viewer is whom a snapshot finds names and checks rights for. The zero value sees public, and may do anything.
type Viewer struct {
	Role *Role
	// Path has the names in search_path.
	Path []string
	// TempSchema is the name of the session's temporary schema, whether or not that exists.
	TempSchema string
}

// Viewer returns the role whose rights Check checks, or nil if it may do anything.
func (s *Snapshot) Viewer() *Role { return s.viewer.Role }

// Groups returns a role and all that it is a member of, directly or not.
func (s *Snapshot) Groups(role *Role) []*Role {
	groups := []*Role{role}
	for i := 0; i < len(groups); i++ {
		for _, oid := range groups[i].MemberOf {
			if group := byOID(s.state.roles, oid); group != nil && !slices.Contains(groups, group) {
				groups = append(groups, group)
			}
		}
	}
	return groups
}

// standing is what a role has towards one object.
type standing struct {
	granted                   Privileges
	owns, readsAll, writesAll bool
}

func (s *Snapshot) standing(role *Role, owner string, grants Grants) standing {
	if role == nil || role.Kind == Administrator {
		return standing{owns: true, readsAll: true, writesAll: true}
	}
	// Every role starts as one that reads all, so that right does not pass from a group to its members.
	st := standing{granted: grants[Everyone], readsAll: !role.Restricted}
	for _, group := range s.Groups(role) {
		st.granted |= grants[group.OID]
		st.owns = st.owns || group.Name == owner
		st.writesAll = st.writesAll || group.Kind == Writer
	}
	return st
}

// HoldsOnSchema reports whether a role has all the wanted privileges on a schema.
func (s *Snapshot) HoldsOnSchema(role *Role, schema *Schema, wanted Privileges) bool {
	st := s.standing(role, schema.Owner, schema.Grants)
	switch {
	case schema.Temporary():
		return schema.Name == s.viewer.TempSchema
	case st.owns || st.writesAll && st.readsAll:
		return true
	case st.writesAll:
		st.granted |= AllOnSchema
	case st.readsAll:
		st.granted |= Usage
	}
	return wanted&^st.granted == 0
}

// Holds reports whether a role has all the wanted privileges on a relation, whatever it has on the schema.
func (s *Snapshot) Holds(role *Role, r *Relation, wanted Privileges) bool {
	st := s.standing(role, r.Owner, r.Grants)
	if st.writesAll && st.readsAll || st.owns && s.HoldsOnSchema(role, r.Schema, Create) {
		return true
	}
	if st.writesAll {
		st.granted |= AllOnTable&^Select | Usage
	}
	if st.readsAll || st.owns {
		st.granted |= Select
	}
	return wanted&^st.granted == 0
}

// Check returns an error unless the viewer may use a relation in the wanted ways.
func (s *Snapshot) Check(r *Relation, wanted Privileges) error {
	if r.Kind == MaterializedKind && wanted&(Insert|Update|Delete|Truncate) != 0 {
		return pgerr.New(pgerr.WrongObjectType, `cannot change materialized view "%s"`, r.Name)
	}
	// A view's names were looked up when it was made.
	if s.view == nil {
		if err := s.CheckSchema(r.Schema, Usage); err != nil {
			return err
		}
	}
	switch {
	case s.Holds(s.viewer.Role, r, wanted):
		return nil
	case wanted != Select && s.viewer.Role.onlyReads():
		return s.viewer.Role.CannotWrite()
	case wanted&Own != 0:
		return pgerr.New(pgerr.InsufficientPrivilege, "must be owner of %s %s", r.Kind.Words(), r.Name)
	}
	return pgerr.New(pgerr.InsufficientPrivilege, "permission denied for %s %s", r.Kind.Words(), r.Name)
}

// CheckView returns an error unless the owners of a view, and of the views under it, may read what those read.
func (s *Snapshot) CheckView(v *View) (err error) {
	_, inner := s.Sources(v)
	for _, view := range append(inner, v) {
		seen := s.SeenBy(view)
		for _, d := range view.Depends {
			err = cmp.Or(err, seen.Check(s.Relation(d.OID), Select))
		}
	}
	return err
}

// CheckSchema returns an error unless the viewer may use a schema in the wanted ways.
func (s *Snapshot) CheckSchema(schema *Schema, wanted Privileges) error {
	switch {
	case s.HoldsOnSchema(s.viewer.Role, schema, wanted):
		return nil
	case schema.Temporary():
		return pgerr.New(pgerr.FeatureNotSupported, "cannot access temporary tables of other sessions")
	case wanted != Usage && s.viewer.Role.onlyReads():
		return s.viewer.Role.CannotWrite()
	case wanted&Own != 0:
		return pgerr.New(pgerr.InsufficientPrivilege, "must be owner of schema %s", schema.Name)
	}
	return pgerr.New(pgerr.InsufficientPrivilege, "permission denied for schema %s", schema.Name).
		WithHint("Its owner can GRANT USAGE or CREATE on it.")
}

func (r *Role) onlyReads() bool { return r.Kind == Reader && !r.Restricted }

// CannotWrite is the answer to a reader that tries to change something.
func (r *Role) CannotWrite() error {
	return pgerr.New(pgerr.InsufficientPrivilege, `permission denied: role "%s" can only read`, r.Name).
		WithHint("An administrator can GRANT pg_write_all_data to it, or rights on single tables and schemas.")
}
