// Package system shows the catalog as PostgreSQL's pg_catalog and information_schema, and defines the functions that
// go with them. A relation's rows are made from the query's snapshot when the query runs, and are then filtered and
// joined like any others.
//
// Relations for features that the server lacks, such as triggers, exist and are empty. No password or verifier
// ever reaches a row.
package system

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/bind"
)

// Catalog is the system catalogs as one statement sees them. Functions find it as their expr.Env's Objects. It is
// safe for concurrent use once its fields are set.
type Catalog struct {
	Snapshot       *catalog.Snapshot
	User, Database string
	// Kind says what User may do.
	Kind catalog.RoleKind
	// Live adds the engine's own views to pg_catalog.
	Live []Live

	once       sync.Once
	classes    []*class
	classByOID map[uint32]*class
}

// Live is a view of the server's running state.
type Live struct {
	Name string
	// Columns is written "pid int4, options text[]", with the type names of pg_type.
	Columns string
	Rows    func(*Rows) error
}

// The OIDs of the objects that every database has.
const (
	catalogSchema     uint32 = 11
	publicSchema      uint32 = 2200
	informationSchema uint32 = 13000
	databaseOID       uint32 = 5
	// systemOwner owns the system's objects, and has no row among the roles.
	systemOwner       uint32 = 10
	defaultTablespace uint32 = 1663
	defaultCollation  uint32 = 100
	// firstLiveOID numbers the engine's views.
	firstLiveOID uint32 = 14000
)

var schemaNames = map[uint32]string{catalogSchema: "pg_catalog", publicSchema: "public", informationSchema: "information_schema"}

func schemaNamed(name string) (uint32, bool) {
	for oid, candidate := range schemaNames {
		if candidate == name {
			return oid, true
		}
	}
	return 0, false
}

// relation is a system table or view. It is always empty if rows is nil.
type relation struct {
	oid, schema uint32
	name        string
	// columns is as Live's, except that "=text" after a type gives the value for rows that leave the column out.
	columns string
	rows    func(*Catalog, *Rows)
}

// relations is written only by init functions.
var relations []*relation

// define adds a relation to pg_catalog, under the OID that it has in PostgreSQL.
func define(oid uint32, name, columns string, rows func(*Catalog, *Rows)) {
	relations = append(relations, &relation{oid, catalogSchema, name, columns, rows})
}

// Lookup returns a system relation, or nil if there is none of that name.
func (c *Catalog) Lookup(schema, name string) (*bind.Relation, error) {
	if i := slices.IndexFunc(relations, func(r *relation) bool { return r.name == name && schemaNames[r.schema] == schema }); i >= 0 {
		r := relations[i]
		found := bindable(fmt.Sprintf("%s, tableoid oid=%d", r.columns, r.oid), func(rows *Rows) error {
			if r.rows != nil {
				r.rows(c, rows)
			}
			return nil
		})
		found.Hidden = 1
		return found, nil
	}
	for _, live := range c.Live {
		if live.Name == name && schema == schemaNames[catalogSchema] {
			return bindable(live.Columns, live.Rows), nil
		}
	}
	if isUnbuilt(schema, name) && c.Snapshot.Table(name) == nil && c.Snapshot.View(name) == nil {
		return nil, pgerr.Unsupported("the system relation %s.%s", schema, name)
	}
	return nil, nil
}

func bindable(columns string, fill func(*Rows) error) *bind.Relation {
	s := &source{parseLayout(columns), fill}
	return &bind.Relation{Names: s.layout.names, Types: s.layout.types, Source: s}
}

// source implements plan.Source.
type source struct {
	layout *layout
	fill   func(*Rows) error
}

func (s *source) Rows(context.Context) (*vector.Batch, error) {
	rows := &Rows{layout: s.layout, batch: vector.NewBatch(s.layout.types)}
	if err := s.fill(rows); err != nil {
		return nil, err
	}
	return rows.batch, nil
}
