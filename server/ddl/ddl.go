// Package ddl turns the statements that define things into changes of the catalog.
//
// Each exported method of Change that takes a syntax tree runs that statement and returns its command tag. It checks
// the user's rights on the objects that it names. The caller rolls the transaction back after an error.
package ddl

import (
	"cmp"
	"slices"
	"strconv"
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
	// InBlock says that the statement shares its transaction with others.
	InBlock bool
	Notify  func(*pgerr.Error)
	// Rewrite loads a table anew with one column changed. If using is not nil, it computes that column's values.
	Rewrite func(table uint32, column catalog.Column, using *pg.Node) error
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

// kindName spells OBJECT_FOREIGN_TABLE as "foreign table".
func kindName(kind pg.ObjectType) string {
	if kind == pg.ObjectType_OBJECT_MATVIEW {
		return "materialized view"
	}
	return strings.ToLower(strings.ReplaceAll(strings.TrimPrefix(kind.String(), "OBJECT_"), "_", " "))
}

func isRelation(kind pg.ObjectType) bool {
	switch kind {
	case pg.ObjectType_OBJECT_TABLE, pg.ObjectType_OBJECT_FOREIGN_TABLE, pg.ObjectType_OBJECT_MATVIEW,
		pg.ObjectType_OBJECT_VIEW, pg.ObjectType_OBJECT_SEQUENCE, pg.ObjectType_OBJECT_INDEX:
		return true
	}
	return false
}

// rangeVar reads a name that the grammar gives as a list of parts.
func rangeVar(parts []string) *pg.RangeVar {
	name := &pg.RangeVar{Relname: parts[len(parts)-1], Location: -1}
	if len(parts) > 1 {
		name.Schemaname = parts[len(parts)-2]
	}
	return name
}

// lookUp returns a relation on which the user has the wanted rights. For one that does not exist it returns an error
// or, if missingOK, sends a notice and returns nil. word is what the message calls it.
func (c *Change) lookUp(
	name *pg.RangeVar, wanted catalog.Privileges, word string, missingOK bool,
) (*catalog.Relation, error) {
	snapshot := c.current()
	if r := snapshot.Find(name.Schemaname, name.Relname); r != nil {
		if r.Kind == catalog.ForeignKind && wanted == catalog.Own && !c.Administrator {
			// It shows what its owner chose of another server.
			return nil, pgerr.New(pgerr.InsufficientPrivilege,
				"permission denied: only an administrator can change a foreign table")
		}
		if err := snapshot.Check(r, wanted); err != nil {
			return nil, err
		}
		return r, nil
	}
	var err error = pgerr.New(pgerr.UndefinedTable, `%s "%s" does not exist`, word, name.Relname)
	if word == catalog.IndexKind.Words() {
		err = pgerr.New(pgerr.UndefinedObject, `index "%s" does not exist`, name.Relname)
	}
	if found, _ := c.System("pg_catalog", name.Relname); found != nil && name.Schemaname == "" {
		err = isSystem(name.Relname)
	} else if name.Schemaname != "" && name.Schemaname != catalog.TempAlias {
		_, noSchema := c.schema(name.Schemaname)
		err = cmp.Or(noSchema, err)
	}
	return nil, c.skipIf(missingOK && pgerr.From(err).Code != pgerr.InsufficientPrivilege, err)
}

// Relation returns a relation on which the user has the wanted rights. With kinds, it must be one of those.
func (c *Change) Relation(
	name *pg.RangeVar, wanted catalog.Privileges, kinds ...catalog.RelationKind,
) (*catalog.Relation, error) {
	r, err := c.lookUp(name, wanted, "relation", false)
	if err == nil && kinds != nil && !slices.Contains(kinds, r.Kind) {
		return nil, wrongKind(r, kinds[0].Words())
	}
	return r, err
}

func wrongKind(r *catalog.Relation, wanted string) *pgerr.Error {
	article := "a"
	if strings.ContainsRune("io", rune(wanted[0])) {
		article = "an"
	}
	return pgerr.New(pgerr.WrongObjectType, `"%s" is not %s %s`, r.Name, article, wanted)
}

// OnlineView returns an online view that the user may change.
func (c *Change) OnlineView(name *pg.RangeVar) (*catalog.View, error) {
	r, err := c.Relation(name, catalog.Own)
	if err != nil {
		return nil, err
	}
	return r.View, checkOnline(r)
}

func checkOnline(r *catalog.Relation) error {
	if r.View == nil || !r.View.Online {
		return wrongKind(r, "online view")
	}
	return nil
}

// Vacant checks the name of a new relation. It is false, after a notice, for a name in use when ifNotExists is set.
func (c *Change) Vacant(name *pg.RangeVar, ifNotExists bool) (bool, error) {
	schema, err := c.schemaFor(name)
	if err != nil {
		return false, err
	}
	return c.vacantIn(schema, name.Relname, ifNotExists)
}

func (c *Change) vacantIn(schema *catalog.Schema, name string, ifNotExists bool) (bool, error) {
	if c.current().Find(schema.Name, name) == nil {
		return true, nil
	}
	return false, c.duplicate(ifNotExists, duplicateRelation(name))
}

func duplicateRelation(name string) *pgerr.Error {
	return pgerr.New(pgerr.DuplicateTable, `relation "%s" already exists`, name)
}

// duplicate returns err or, for IF NOT EXISTS, sends it as a notice with the same code.
func (c *Change) duplicate(ifNotExists bool, err *pgerr.Error) error {
	if !ifNotExists {
		return err
	}
	c.Notify(pgerr.New(err.Code, "%v, skipping", err))
	return nil
}

// maxNameBytes is PostgreSQL's limit. The parser cuts the names that users write.
const maxNameBytes = 63

// chooseName makes up a name such as orders_id_seq as PostgreSQL does: the longer of the first two parts is cut to
// fit, and a number is added until the name is that of no relation or constraint in the schema.
func (c *Change) chooseName(table *catalog.Table, columns []string, suffix string) string {
	taken := map[string]bool{}
	for _, r := range c.current().Relations() {
		if r.Schema.OID != table.Schema {
			continue
		}
		if taken[r.Name] = true; r.Table != nil {
			for _, key := range r.Table.Keys {
				taken[key.Name] = true
			}
		}
	}
	for n, last := 1, suffix; ; n, last = n+1, suffix+strconv.Itoa(n) {
		parts := [2]string{table.Name, strings.Join(columns, "_")}
		if parts[1] != "" {
			parts[1] = "_" + parts[1]
		}
		for len(parts[0])+len(parts[1])+len("_")+len(last) > maxNameBytes {
			longer := &parts[1]
			if len(parts[0]) >= len(parts[1]) {
				longer = &parts[0]
			}
			*longer = (*longer)[:len(*longer)-1]
		}
		name := strings.ToValidUTF8(parts[0]+parts[1], "") + "_" + last
		if !taken[name] {
			return name
		}
	}
}
