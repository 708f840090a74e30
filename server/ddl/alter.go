package ddl

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/bind"
	"oagsrv/sql"
)

// findToAlter finds the relation of an ALTER. ALTER TABLE takes any kind, as in PostgreSQL.
func (c *Change) findToAlter(name *pg.RangeVar, kind pg.ObjectType, missingOK bool) (*relation, error) {
	r, err := c.find(name, "relation", missingOK)
	if r != nil && kind != pg.ObjectType_OBJECT_TABLE {
		err = r.is(kind, name)
	}
	if r != nil && err == nil {
		err = c.checkForeign(r)
	}
	if err != nil {
		return nil, err
	}
	return r, nil
}

// checkForeign keeps writers from changing what a foreign table shows of another server.
func (c *Change) checkForeign(r *relation) error {
	if r.kind == pg.ObjectType_OBJECT_FOREIGN_TABLE && !c.Administrator {
		return pgerr.New(pgerr.InsufficientPrivilege, "permission denied: only an administrator can change a foreign table")
	}
	return nil
}

func alterTag(kind pg.ObjectType) string { return "ALTER " + strings.ToUpper(kindName(kind)) }

// AlterTable runs ALTER TABLE and ALTER VIEW, other than RENAME.
func (c *Change) AlterTable(node *pg.AlterTableStmt) (string, error) {
	r, err := c.findToAlter(node.Relation, node.Objtype, node.MissingOk)
	if r == nil {
		return alterTag(node.Objtype), err
	}
	for _, item := range dropsFirst(node.Cmds) {
		switch action := item.GetAlterTableCmd(); {
		case action.Subtype == pg.AlterTableType_AT_ChangeOwner:
			err = c.changeOwner(r, action.Newowner)
		case r.view != nil:
			err = r.is(pg.ObjectType_OBJECT_TABLE, node.Relation)
		default:
			err = c.alter(c.current().TableByOID(r.oid), action)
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
	for _, action := range actions {
		switch action.GetAlterTableCmd().Subtype {
		case pg.AlterTableType_AT_DropColumn, pg.AlterTableType_AT_DropConstraint:
			drops = append(drops, action)
		default:
			others = append(others, action)
		}
	}
	return append(drops, others...)
}

func (c *Change) alter(table *catalog.Table, action *pg.AlterTableCmd) error {
	switch action.Subtype {
	case pg.AlterTableType_AT_AddColumn:
		return c.addColumn(table, action.Def.GetColumnDef(), action.MissingOk)
	case pg.AlterTableType_AT_DropColumn:
		if action.MissingOk && table.ColumnIndex(action.Name) < 0 {
			c.notice(`column "%s" of relation "%s" does not exist, skipping`, action.Name, table.Name)
			return nil
		}
		cascaded, err := c.Txn.DropColumn(table.OID, action.Name, action.Behavior == pg.DropBehavior_DROP_CASCADE)
		c.announceCascade(cascaded)
		return err
	case pg.AlterTableType_AT_ColumnDefault:
		return c.setDefault(table, action.Name, action.Def)
	case pg.AlterTableType_AT_SetNotNull, pg.AlterTableType_AT_DropNotNull:
		return c.Txn.AlterColumn(table.OID, action.Name, func(column *catalog.Column) {
			column.NotNull = action.Subtype == pg.AlterTableType_AT_SetNotNull
		})
	case pg.AlterTableType_AT_AddConstraint:
		return c.addKey(table, declaredKey{Constraint: action.Def.GetConstraint()})
	case pg.AlterTableType_AT_DropConstraint:
		if action.MissingOk && keyIndex(table, action.Name) < 0 {
			c.notice(`constraint "%s" of relation "%s" does not exist, skipping`, action.Name, table.Name)
			return nil
		}
		return c.alterKey(table.OID, action.Name, func(t *catalog.Table, i int) { t.Keys = slices.Delete(t.Keys, i, i+1) })
	case pg.AlterTableType_AT_GenericOptions, pg.AlterTableType_AT_AlterColumnGenericOptions:
		return c.alterForeignOptions(table, action)
	case pg.AlterTableType_AT_AlterColumnType:
		return pgerr.Unsupported("ALTER COLUMN ... TYPE").WithHint(rewriteHint)
	case pg.AlterTableType_AT_SetRelOptions, pg.AlterTableType_AT_ResetRelOptions:
		return pgerr.Unsupported("changing a table's parameters").WithHint(rewriteHint)
	}
	return pgerr.Unsupported("the ALTER TABLE action %s", strings.TrimPrefix(action.Subtype.String(), "AT_"))
}

const rewriteHint = "Copy the table with CREATE TABLE AS."

func (c *Change) addColumn(table *catalog.Table, node *pg.ColumnDef, ifNotExists bool) error {
	if ifNotExists && table.ColumnIndex(node.Colname) >= 0 {
		c.Notify(pgerr.New(pgerr.DuplicateColumn, `column "%s" of relation "%s" already exists, skipping`, node.Colname, table.Name))
		return nil
	}
	column, keys, err := c.column(node)
	if err != nil {
		return err
	}
	initial, err := bind.ColumnDefault(column, c.Context)
	if err != nil {
		return err
	}
	if expr.IsVolatile(initial) && table.Rows() > 0 {
		return pgerr.Unsupported("adding a column with a volatile default to a table with rows").WithHint(rewriteHint)
	}
	backfill, err := expr.Evaluate(initial, c.Env)
	if err != nil {
		return err
	}
	if err := c.Txn.AddColumn(table.OID, column, backfill); err != nil {
		return err
	}
	return c.addKeys(table.OID, keys)
}

func (c *Change) setDefault(table *catalog.Table, name string, value *pg.Node) (err error) {
	var text string
	if i := table.ColumnIndex(name); i >= 0 && value != nil {
		if text, err = bind.Default(value, name, table.Columns[i].Type, c.Context); err != nil {
			return err
		}
	}
	return c.Txn.AlterColumn(table.OID, name, func(column *catalog.Column) { column.Default = text })
}

// labels are what tables and views alike have.
type labels struct{ name, owner, comment *string }

func (c *Change) relabel(r *relation, change func(labels)) error {
	if r.view != nil {
		return c.Txn.AlterView(r.oid, func(v *catalog.View) error {
			change(labels{&v.Name, &v.Owner, &v.Comment})
			return nil
		})
	}
	return c.Txn.AlterTable(r.oid, func(t *catalog.Table) error {
		change(labels{&t.Name, &t.Owner, &t.Comment})
		return nil
	})
}

func (c *Change) changeOwner(r *relation, owner *pg.RoleSpec) error {
	if r.view != nil && r.view.Online && !c.Administrator {
		return pgerr.New(pgerr.InsufficientPrivilege, "permission denied: an online view runs as its owner, whom only an administrator can change")
	}
	role, err := c.role(c.roleName(owner))
	if err != nil {
		return err
	}
	return c.relabel(r, func(l labels) { *l.owner = role.Name })
}

// Rename runs ALTER ... RENAME.
func (c *Change) Rename(node *pg.RenameStmt) (string, error) {
	kind := node.RenameType
	switch kind {
	case pg.ObjectType_OBJECT_TABLE, pg.ObjectType_OBJECT_VIEW, pg.ObjectType_OBJECT_FOREIGN_TABLE:
	case pg.ObjectType_OBJECT_COLUMN:
		kind = node.RelationType
	case pg.ObjectType_OBJECT_TABCONSTRAINT:
		kind = pg.ObjectType_OBJECT_TABLE
	default:
		return "", pgerr.Unsupported("%s ... RENAME", alterTag(kind))
	}
	r, err := c.findToAlter(node.Relation, kind, node.MissingOk)
	switch {
	case r == nil:
	case kind == node.RenameType:
		err = c.relabel(r, func(l labels) { *l.name = node.Newname })
	case r.view != nil:
		err = pgerr.Unsupported("renaming part of a view").WithHint("Drop the view and create it again.")
	case node.RenameType == pg.ObjectType_OBJECT_COLUMN:
		err = c.Txn.AlterColumn(r.oid, node.Subname, func(column *catalog.Column) { column.Name = node.Newname })
	default:
		err = c.alterKey(r.oid, node.Subname, func(t *catalog.Table, i int) { t.Keys[i].Name = node.Newname })
	}
	return alterTag(kind), err
}

// Comment runs COMMENT ON.
func (c *Change) Comment(node *pg.CommentStmt) (string, error) {
	const tag = "COMMENT"
	parts := sql.Names(node.Object.GetList().GetItems())
	switch node.Objtype {
	case pg.ObjectType_OBJECT_TABLE, pg.ObjectType_OBJECT_VIEW, pg.ObjectType_OBJECT_FOREIGN_TABLE:
		r, err := c.find(rangeVar(parts), "relation", false)
		if err == nil {
			err = r.is(node.Objtype, rangeVar(parts))
		}
		if err != nil {
			return "", err
		}
		return tag, c.relabel(r, func(l labels) { *l.comment = node.Comment })
	case pg.ObjectType_OBJECT_COLUMN:
		if len(parts) < 2 {
			return "", pgerr.New(pgerr.SyntaxError, "column name must be qualified")
		}
		return tag, c.commentOnColumn(rangeVar(parts[:len(parts)-1]), parts[len(parts)-1], node.Comment)
	case pg.ObjectType_OBJECT_ROLE:
		return tag, c.alterRole(sql.Literal(node.Object), func(r *catalog.Role) error {
			r.Comment = node.Comment
			return nil
		})
	}
	return "", pgerr.Unsupported("COMMENT ON %s", strings.ToUpper(kindName(node.Objtype)))
}

func (c *Change) commentOnColumn(name *pg.RangeVar, column, comment string) error {
	r, err := c.find(name, "relation", false)
	if err != nil {
		return err
	}
	if r.table != nil {
		return c.Txn.AlterColumn(r.oid, column, func(c *catalog.Column) { c.Comment = comment })
	}
	return c.Txn.AlterView(r.oid, func(v *catalog.View) error {
		i := slices.IndexFunc(v.Columns, func(c catalog.Column) bool { return c.Name == column })
		if i < 0 {
			return pgerr.New(pgerr.UndefinedColumn, `column "%s" of relation "%s" does not exist`, column, v.Name)
		}
		v.Columns[i].Comment = comment
		return nil
	})
}
