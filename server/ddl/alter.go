package ddl

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
)

// findToAlter finds the relation of an ALTER. ALTER TABLE takes any kind, as in PostgreSQL.
func (c *Change) findToAlter(name *pg.RangeVar, kind pg.ObjectType, missingOK bool) (*catalog.Relation, error) {
	r, err := c.lookUp(name, catalog.Own, "relation", missingOK)
	if r != nil && kind != pg.ObjectType_OBJECT_TABLE && r.Kind.Words() != kindName(kind) {
		return nil, wrongKind(r, kindName(kind))
	}
	return r, err
}

func alterTag(kind pg.ObjectType) string { return "ALTER " + strings.ToUpper(kindName(kind)) }

// AlterTable runs ALTER TABLE and its kin for other relations, other than RENAME and SET SCHEMA.
func (c *Change) AlterTable(node *pg.AlterTableStmt) (string, error) {
	r, err := c.findToAlter(node.Relation, node.Objtype, node.MissingOk)
	if r == nil {
		return alterTag(node.Objtype), err
	}
	for _, item := range dropsFirst(node.Cmds) {
		switch action := item.GetAlterTableCmd(); {
		case action.Subtype == pg.AlterTableType_AT_ChangeOwner:
			err = c.changeOwner(r, action.Newowner)
		case r.Kind != catalog.TableKind && r.Kind != catalog.ForeignKind:
			err = wrongKind(r, "table")
		default:
			err = c.alter(c.current().TableByOID(r.OID), action)
		}
		if err != nil {
			return "", err
		}
	}
	return alterTag(node.Objtype), nil
}

// dropsFirst orders an ALTER TABLE's actions as PostgreSQL does, so that one statement can drop a name and use it anew.
func dropsFirst(actions []*pg.Node) []*pg.Node {
	var drops, others []*pg.Node
	for _, item := range actions {
		switch action := item.GetAlterTableCmd(); {
		case action.Subtype == pg.AlterTableType_AT_DropColumn, action.Subtype == pg.AlterTableType_AT_DropConstraint,
			action.Subtype == pg.AlterTableType_AT_ColumnDefault && action.Def == nil:
			drops = append(drops, item)
		default:
			others = append(others, item)
		}
	}
	return append(drops, others...)
}

// readsRows has the actions that need a table's rows to be here.
var readsRows = map[pg.AlterTableType]string{
	pg.AlterTableType_AT_AddColumn: "ADD COLUMN", pg.AlterTableType_AT_SetNotNull: "SET NOT NULL",
	pg.AlterTableType_AT_AlterColumnType: "ALTER COLUMN ... TYPE",
}

func (c *Change) alter(table *catalog.Table, action *pg.AlterTableCmd) error {
	if words, ok := readsRows[action.Subtype]; ok && table.OnCluster() {
		return onCluster(words)
	}
	switch action.Subtype {
	case pg.AlterTableType_AT_AddColumn:
		return c.addColumn(table, action.Def.GetColumnDef(), action.MissingOk)
	case pg.AlterTableType_AT_DropColumn:
		if _, err := table.Column(action.Name); err != nil {
			return c.skipIf(action.MissingOk, err)
		}
		cascaded, err := c.Txn.DropColumn(table.OID, action.Name, action.Behavior == pg.DropBehavior_DROP_CASCADE)
		c.announceCascade(cascaded)
		return err
	case pg.AlterTableType_AT_ColumnDefault, pg.AlterTableType_AT_SetNotNull, pg.AlterTableType_AT_DropNotNull,
		pg.AlterTableType_AT_AlterColumnType, pg.AlterTableType_AT_AddIdentity, pg.AlterTableType_AT_SetIdentity,
		pg.AlterTableType_AT_DropIdentity:
		return c.alterColumn(table, action)
	case pg.AlterTableType_AT_AddConstraint:
		return c.addKey(table, declaredKey{Constraint: action.Def.GetConstraint()})
	case pg.AlterTableType_AT_DropConstraint:
		i := keyIndex(table, action.Name)
		if i < 0 {
			return c.skipIf(action.MissingOk, noSuchKey(table, action.Name))
		}
		cascaded, err := c.Txn.DropKey(table.OID, table.Keys[i], action.Behavior == pg.DropBehavior_DROP_CASCADE)
		c.announceCascade(cascaded)
		return err
	case pg.AlterTableType_AT_GenericOptions, pg.AlterTableType_AT_AlterColumnGenericOptions:
		return c.alterForeignOptions(table, action)
	case pg.AlterTableType_AT_SetRelOptions, pg.AlterTableType_AT_ResetRelOptions:
		if slices.ContainsFunc(action.Def.GetList().Items, func(o *pg.Node) bool { return !onlyTunes(o.GetDefElem()) }) {
			return pgerr.Unsupported("changing a table's parameters").WithHint("Copy the table with CREATE TABLE AS.")
		}
		return nil
	case pg.AlterTableType_AT_DisableTrigAll, pg.AlterTableType_AT_EnableTrigAll:
		// There are no triggers.
		return nil
	case pg.AlterTableType_AT_SetStatistics, pg.AlterTableType_AT_SetStorage, pg.AlterTableType_AT_SetCompression,
		pg.AlterTableType_AT_ClusterOn, pg.AlterTableType_AT_ReplicaIdentity,
		pg.AlterTableType_AT_SetLogged, pg.AlterTableType_AT_SetUnLogged:
		// Dumps have these. They tune PostgreSQL's storage, and change no answer.
		return nil
	}
	return pgerr.Unsupported("the ALTER TABLE action %s", strings.TrimPrefix(action.Subtype.String(), "AT_"))
}
