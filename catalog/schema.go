package catalog

import (
	"slices"
	"strings"

	"oagsrv/internal/pgerr"
)

const (
	// Public is the schema that a database starts with, and PublicOID its OID in PostgreSQL.
	Public           = "public"
	PublicOID uint32 = 2200
	// TempAlias is what any session may call its own temporary schema. The schema's real name adds "_" and a number.
	TempAlias = "pg_temp"
)

// Schema is a space of names for relations. It never changes.
type Schema struct {
	OID     uint32 `json:"oid"`
	Name    string `json:"name"`
	Owner   string `json:"owner,omitempty"`
	Comment string `json:"comment,omitempty"`
	Grants  Grants `json:"grants,omitempty"`
	// Dropped is set only for public, which is taken to exist unless the state says otherwise.
	Dropped bool `json:"dropped,omitempty"`
}

// initialPublic stands for public until someone changes it, so that a directory from before schemas needs no upgrade.
var initialPublic = &Schema{
	OID: PublicOID, Name: Public, Comment: "standard public schema", Grants: Grants{Everyone: Usage},
}

// Temporary reports whether the schema holds a session's temporary relations.
func (s *Schema) Temporary() bool { return strings.HasPrefix(s.Name, TempAlias+"_") }

// liveSchemas relies on public having the lowest OID.
func (s *state) liveSchemas() []*Schema {
	switch public := byOID(s.schemas, PublicOID); {
	case public == nil:
		return slices.Concat([]*Schema{initialPublic}, s.schemas)
	case public.Dropped:
		return s.schemas[1:]
	}
	return s.schemas
}

func (s *state) schema(oid uint32) *Schema { return byOID(s.liveSchemas(), oid) }

// Schemas lists the schemas, but for pg_catalog and information_schema, which are not stored.
func (s *Snapshot) Schemas() []*Schema { return s.state.liveSchemas() }

// SchemaByOID finds a schema.
func (s *Snapshot) SchemaByOID(oid uint32) *Schema { return s.state.schema(oid) }

// Schema finds a schema by name.
func (s *Snapshot) Schema(name string) *Schema {
	if name == TempAlias {
		name = s.viewer.TempSchema
	}
	return byName(s.Schemas(), name)
}

// TempSchema returns the viewer's temporary schema, or nil if it has yet to need one.
func (s *Snapshot) TempSchema() *Schema { return s.Schema(TempAlias) }

// CreateSchema creates a schema, and returns it with its OID set.
func (tx *Txn) CreateSchema(schema Schema) (*Schema, error) {
	schema.OID = tx.store.lastOID.Add(1)
	return &schema, tx.apply(func(s *state) error { return s.putSchema(&schema) })
}

// AlterSchema changes a schema. change may be called again later.
func (tx *Txn) AlterSchema(oid uint32, change func(*Schema)) error {
	return tx.apply(func(s *state) error {
		old := s.schema(oid)
		if old == nil {
			return concurrently("the schema with OID %d was dropped", oid)
		}
		schema := *old
		change(&schema)
		return s.putSchema(&schema)
	})
}

func (s *state) putSchema(schema *Schema) error {
	if other := byName(s.liveSchemas(), schema.Name); other != nil && other.OID != schema.OID {
		return pgerr.New(pgerr.DuplicateSchema, `schema "%s" already exists`, schema.Name)
	}
	put(&s.schemas, schema)
	return nil
}

// checkName checks that a relation can have a name in a schema.
func (s *state) checkName(own, in uint32, wanted string) error {
	if s.schema(in) == nil {
		return concurrently(`the schema of "%s" was dropped`, wanted)
	}
	rival := func(oid, schema uint32, name string) bool { return schema == in && name == wanted && oid != own }
	if s.relations(rival) != nil {
		return pgerr.New(pgerr.DuplicateTable, `relation "%s" already exists`, wanted)
	}
	return nil
}
