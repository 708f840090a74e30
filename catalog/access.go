package catalog

import (
	"maps"
	"slices"

	"oagsrv/internal/pgerr"
)

// CreateRole creates a role, whose OID it chooses.
func (tx *Txn) CreateRole(r Role) error {
	r.OID = tx.store.lastOID.Add(1)
	return tx.apply(func(s *state) error { return putUnique(&s.roles, &r, "role") })
}

// AlterRole changes a role. change gets a copy with Settings that it may write, and may be called again later.
func (tx *Txn) AlterRole(oid uint32, change func(*Role) error) error {
	return tx.apply(func(s *state) error {
		r, err := altered(s.roles, oid, "role", func(r *Role) error {
			r.Settings = writable(r.Settings)
			return change(r)
		})
		if err != nil {
			return err
		}
		if old := byOID(s.roles, oid); r.Name != old.Name {
			s.moveMappings(old.Name, r.Name)
		}
		return putUnique(&s.roles, r, "role")
	})
}

// moveMappings gives a role's user mappings to its new name or, if that is empty, drops them. Otherwise a later role
// of the old name would inherit the passwords.
func (s *state) moveMappings(from, to string) {
	for i, old := range s.servers {
		if options, ok := old.Mappings[from]; ok {
			server := *old
			server.Mappings = writable(server.Mappings)
			if delete(server.Mappings, from); to != "" {
				server.Mappings[to] = options
			}
			s.servers[i] = &server
		}
	}
}

// CreateServer creates a foreign server, whose OID it chooses.
func (tx *Txn) CreateServer(server Server) error {
	server.OID = tx.store.lastOID.Add(1)
	return tx.apply(func(s *state) error { return putUnique(&s.servers, &server, "server") })
}

// AlterServer changes a foreign server. change gets a copy in whose Mappings it may set and delete entries, and may
// be called again later.
func (tx *Txn) AlterServer(oid uint32, change func(*Server) error) error {
	return tx.apply(func(s *state) error {
		server, err := altered(s.servers, oid, "server", func(server *Server) error {
			server.Mappings = writable(server.Mappings)
			return change(server)
		})
		if err != nil {
			return err
		}
		return putUnique(&s.servers, server, "server")
	})
}

func (s *Server) mappingsInWords() []string {
	words := slices.Sorted(maps.Keys(s.Mappings))
	for i, role := range words {
		words[i] = "user mapping for " + role + " on server " + s.Name
	}
	return words
}

func writable[K comparable, V any](m map[K]V) map[K]V {
	c := map[K]V{}
	maps.Copy(c, m)
	return c
}

func putUnique[T object](list *[]T, x T, kind string) error {
	oid, name := x.identity()
	var none T
	if other := byName(*list, name); other != none && oidOf(other) != oid {
		return pgerr.New(pgerr.DuplicateObject, "%s \"%s\" already exists", kind, name)
	}
	put(list, x)
	return nil
}
