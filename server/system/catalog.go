// Package system shows the catalog as PostgreSQL's pg_catalog and information_schema, and defines the functions that
// go with them. A relation's rows are made from the query's snapshot when the query runs, and are then filtered and
// joined like any others.
//
// Every relation of PostgreSQL 15 exists, with the columns that relations.txt gives it, and is one of three kinds:
//
//   - define gives it rows;
//   - refuse makes reading it an error, because the server has what it lists but cannot describe it in those terms;
//   - any other is empty, because the server has none of what it lists, such as triggers.
//
// No password or verifier ever reaches a row.
package system

import (
	"context"
	"slices"
	"sync"

	"oagsrv/catalog"
	"oagsrv/internal/vector"
	"oagsrv/planner/bind"
	"oagsrv/server/setting"
)

// Catalog is the system catalogs as one statement sees them. Functions find it as their expr.Env's Objects. It is
// safe for concurrent use once its fields are set.
type Catalog struct {
	// Snapshot's viewer gives the search path and the rights.
	Snapshot       *catalog.Snapshot
	User, Database string
	// Settings returns the settings in force, and those that RESET returns to.
	Settings func() (current, initial *setting.Values)
	// Live has the views of the server's running state.
	Live []Live

	classes       lazy[[]*class]
	classByOID    lazy[map[uint32]*class]
	classesByName lazy[map[string][]*class]
	roles         lazy[[]*catalog.Role]
	comments      lazy[[]comment]
	constraints   lazy[[]constraint]
	collationSet  lazy[[]collation]
}

// lazy is a value that is made when it is first wanted. Most statements want none of the catalogs.
type lazy[T any] struct {
	once  sync.Once
	value T
}

func (l *lazy[T]) get(build func() T) T {
	l.once.Do(func() { l.value = build() })
	return l.value
}

// Live is a view in pg_catalog of the server's running state.
type Live struct {
	Name string
	// Columns is written "pid int4, options text[]", with the type names of pg_type. A view that PostgreSQL has too
	// gets PostgreSQL's columns instead.
	Columns string
	Rows    func(*Rows) error
}

// DatabaseOID is that of the one database.
const DatabaseOID uint32 = 5

const (
	catalogOID        uint32 = 11
	informationOID    uint32 = 13000
	defaultTablespace uint32 = 1663
)

var (
	catalogSchema     = &catalog.Schema{OID: catalogOID, Name: "pg_catalog", Comment: "system catalog schema"}
	informationSchema = &catalog.Schema{OID: informationOID, Name: "information_schema"}
)

func isSystem(schema *catalog.Schema) bool {
	return schema == catalogSchema || schema == informationSchema
}

func (c *Catalog) schemas() []*catalog.Schema {
	return slices.Concat([]*catalog.Schema{catalogSchema, informationSchema}, c.Snapshot.Schemas())
}

// schema returns the schema with an OID, or nil.
func (c *Catalog) schema(oid int64) *catalog.Schema {
	return find(c.schemas(), func(s *catalog.Schema) bool { return int64(s.OID) == oid })
}

// find returns the first item that passes the test, or the zero value.
func find[T any](list []T, test func(T) bool) (found T) {
	if i := slices.IndexFunc(list, test); i >= 0 {
		return list[i]
	}
	return found
}

func (c *Catalog) settings() (current, initial *setting.Values) {
	if c.Settings == nil {
		return setting.Defaults(), setting.Defaults()
	}
	return c.Settings()
}

func (c *Catalog) setting(name string) string {
	current, _ := c.settings()
	return current.Get(name)
}

// Lookup returns a system relation, or nil if there is none of that name.
func (c *Catalog) Lookup(schema, name string) (*bind.Relation, error) {
	r := c.relation(schema, name)
	if r == nil {
		return nil, nil
	}
	found := &bind.Relation{Source: &source{c, r}, Hidden: len(systemColumns)}
	for _, column := range slices.Concat(r.columns, systemColumns) {
		found.Names, found.Types = append(found.Names, column.Name), append(found.Types, column.Type)
	}
	return found, nil
}

// source implements plan.Source.
type source struct {
	catalog  *Catalog
	relation *relation
}

func (s *source) Rows(context.Context) (*vector.Batch, error) { return s.catalog.read(s.relation) }

func (c *Catalog) read(r *relation) (*vector.Batch, error) {
	rows := newRows(r)
	if live := c.live(r.name); live.Rows != nil && r.schema == catalogSchema {
		return rows.batch, live.Rows(rows)
	} else if fill := fillers[r.name]; fill != nil {
		return rows.batch, fill(c, rows)
	}
	return rows.batch, nil
}

func (c *Catalog) live(name string) Live {
	return find(c.Live, func(live Live) bool { return live.Name == name })
}
