// Package ddl turns the statements that define things into changes of the catalog.
//
// Each exported method of Change that takes a syntax tree runs that statement and returns its command tag.
// The caller has checked the user's rights, and rolls the transaction back after an error.
package ddl

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/bind"
)

// Change is what a statement works with.
type Change struct {
	// Context has the snapshot from before the statement.
	*bind.Context
	Txn *catalog.Txn
	// Administrator says whether the user is one.
	Administrator bool
	Notify        func(*pgerr.Error)
}

func (c *Change) notice(format string, args ...any) {
	c.Notify(pgerr.New(pgerr.SuccessfulCompletion, format, args...))
}

// current returns the definitions with the statement's own changes so far.
func (c *Change) current() *catalog.Snapshot {
	snapshot := c.Txn.Snapshot()
	snapshot.Release()
	return snapshot
}

// relation is a table or a view.
type relation struct {
	oid   uint32
	kind  pg.ObjectType
	table *catalog.Table
	view  *catalog.View
}

// kindName spells OBJECT_FOREIGN_TABLE as "foreign table".
func kindName(kind pg.ObjectType) string {
	if kind == pg.ObjectType_OBJECT_MATVIEW {
		return "materialized view"
	}
	return strings.ToLower(strings.ReplaceAll(strings.TrimPrefix(kind.String(), "OBJECT_"), "_", " "))
}

// rangeVar reads a name that the grammar gives as a list of parts.
func rangeVar(parts []string) *pg.RangeVar {
	name := &pg.RangeVar{Relname: parts[len(parts)-1], Location: -1}
	if len(parts) > 1 {
		name.Schemaname = parts[len(parts)-2]
	}
	return name
}

func checkSchema(name *pg.RangeVar) error {
	switch name.Schemaname {
	case "", "public":
		return nil
	case "pg_catalog", "information_schema":
		return pgerr.New(pgerr.InsufficientPrivilege, "permission denied: %q is a system catalog", name.Schemaname+"."+name.Relname)
	}
	return pgerr.New(pgerr.InvalidSchemaName, "schema %q does not exist", name.Schemaname).WithHint("The only schema for tables is public.").At(int(name.Location))
}

// find returns a relation. For one that does not exist it returns an error or, if missingOK, sends a notice and
// returns nil. word is what the message calls it.
func (c *Change) find(name *pg.RangeVar, word string, missingOK bool) (*relation, error) {
	err := checkSchema(name)
	if err == nil {
		switch t, v := c.Snapshot.Table(name.Relname), c.Snapshot.View(name.Relname); {
		case t != nil && t.Foreign != nil:
			return &relation{oid: t.OID, kind: pg.ObjectType_OBJECT_FOREIGN_TABLE, table: t}, nil
		case t != nil:
			return &relation{oid: t.OID, kind: pg.ObjectType_OBJECT_TABLE, table: t}, nil
		case v != nil:
			return &relation{oid: v.OID, kind: pg.ObjectType_OBJECT_VIEW, view: v}, nil
		}
		err = pgerr.New(pgerr.UndefinedTable, `%s "%s" does not exist`, word, name.Relname)
	}
	if missingOK && pgerr.From(err).Code != pgerr.InsufficientPrivilege {
		c.notice("%v, skipping", err)
		return nil, nil
	}
	return nil, err
}

func (r *relation) is(kind pg.ObjectType, name *pg.RangeVar) error {
	if r.kind == kind {
		return nil
	}
	return pgerr.New(pgerr.WrongObjectType, `"%s" is not a %s`, name.Relname, kindName(kind))
}

// Table returns a stored table.
func (c *Change) Table(name *pg.RangeVar) (*catalog.Table, error) {
	r, err := c.find(name, "relation", false)
	if err != nil {
		return nil, err
	}
	return r.table, r.is(pg.ObjectType_OBJECT_TABLE, name)
}

// OnlineView returns an online view.
func (c *Change) OnlineView(name *pg.RangeVar) (*catalog.View, error) {
	r, err := c.find(name, "relation", false)
	if err != nil {
		return nil, err
	}
	if r.view == nil || !r.view.Online {
		return nil, notOnlineView(name)
	}
	return r.view, nil
}

func notOnlineView(name *pg.RangeVar) error {
	return pgerr.New(pgerr.WrongObjectType, `"%s" is not an online view`, name.Relname)
}

// Vacant checks the name of a new relation. It is false, after a notice, for a name in use when ifNotExists is set.
func (c *Change) Vacant(name *pg.RangeVar, ifNotExists bool) (bool, error) {
	if err := checkNewName(name); err != nil {
		return false, err
	}
	if c.Snapshot.Table(name.Relname) == nil && c.Snapshot.View(name.Relname) == nil {
		return true, nil
	}
	err := pgerr.New(pgerr.DuplicateTable, `relation "%s" already exists`, name.Relname)
	if !ifNotExists {
		return false, err
	}
	c.Notify(pgerr.New(err.Code, "%v, skipping", err))
	return false, nil
}

func checkNewName(name *pg.RangeVar) error {
	if name.Relpersistence == "t" || name.Schemaname == "pg_temp" {
		return pgerr.Unsupported("TEMPORARY").At(int(name.Location))
	}
	return checkSchema(name)
}
