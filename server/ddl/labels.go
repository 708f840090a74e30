package ddl

import (
	"cmp"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/sql"
)

// labels are what every kind of relation has. An index has only a name and a comment.
type labels struct {
	name, owner, comment *string
	schema               *uint32
	grants               *catalog.Grants
}

func (c *Change) relabel(r *catalog.Relation, change func(labels)) error {
	switch {
	case r.View != nil:
		return c.Txn.AlterView(r.OID, func(v *catalog.View) error {
			change(labels{&v.Name, &v.Owner, &v.Comment, &v.Schema, &v.Grants})
			return nil
		})
	case r.Sequence != nil:
		return c.Txn.AlterSequence(r.OID, func(q *catalog.Sequence) error {
			change(labels{&q.Name, &q.Owner, &q.Comment, &q.Schema, &q.Grants})
			return nil
		})
	}
	return c.Txn.AlterTable(r.Table.OID, func(t *catalog.Table) error {
		if r.Index == nil {
			change(labels{&t.Name, &t.Owner, &t.Comment, &t.Schema, &t.Grants})
		} else if i := slices.IndexFunc(t.Indexes, func(x catalog.Index) bool { return x.OID == r.OID }); i >= 0 {
			change(labels{name: &t.Indexes[i].Name, comment: &t.Indexes[i].Comment})
		}
		return nil
	})
}

// relabelWithSequences is for the owner and the schema, which a table's sequences share with it.
func (c *Change) relabelWithSequences(r *catalog.Relation, change func(labels)) error {
	err := c.relabel(r, change)
	for _, q := range c.ownedSequences(r.OID) {
		err = cmp.Or(err, c.relabel(c.current().Relation(q.OID), change))
	}
	return err
}

func (c *Change) changeOwner(r *catalog.Relation, spec *pg.RoleSpec) error {
	if r.View != nil && r.View.Online && !c.Administrator {
		return pgerr.New(pgerr.InsufficientPrivilege,
			"permission denied: an online view runs as its owner, whom only an administrator can change")
	}
	owner, err := c.newOwner(spec)
	if err != nil || r.Index != nil {
		return err
	}
	return c.relabelWithSequences(r, func(l labels) { *l.owner = owner })
}

// Rename runs ALTER ... RENAME.
func (c *Change) Rename(node *pg.RenameStmt) (string, error) {
	kind := node.RenameType
	switch {
	case kind == pg.ObjectType_OBJECT_SCHEMA:
		if err := checkSchemaName(node.Newname); err != nil {
			return "", err
		}
		return alterTag(kind), c.alterSchema(node.Subname, func(s *catalog.Schema) { s.Name = node.Newname })
	case kind == pg.ObjectType_OBJECT_COLUMN:
		kind = node.RelationType
	case kind == pg.ObjectType_OBJECT_TABCONSTRAINT:
		kind = pg.ObjectType_OBJECT_TABLE
	case kind == pg.ObjectType_OBJECT_INDEX && c.tableOfKey(node.Relation) != nil:
		_, err := c.Rename(&pg.RenameStmt{
			RenameType: pg.ObjectType_OBJECT_TABCONSTRAINT, Relation: c.tableOfKey(node.Relation),
			Subname: node.Relation.Relname, Newname: node.Newname,
		})
		return alterTag(kind), err
	case !isRelation(kind):
		return "", pgerr.Unsupported("%s ... RENAME", alterTag(kind))
	}
	r, err := c.findToAlter(node.Relation, kind, node.MissingOk)
	switch {
	case r == nil:
	case kind == node.RenameType:
		err = c.relabel(r, func(l labels) { *l.name = node.Newname })
	case r.Table == nil || r.Index != nil:
		err = pgerr.Unsupported("renaming part of a %s", r.Kind.Words()).WithHint("Drop it and create it again.")
	case node.RenameType == pg.ObjectType_OBJECT_COLUMN:
		err = c.Txn.AlterColumn(r.OID, node.Subname, func(column *catalog.Column) { column.Name = node.Newname })
		err = cmp.Or(err, c.renameInChecks(r.OID, node.Subname, node.Newname))
	default:
		err = c.alterKey(r.OID, node.Subname, func(t *catalog.Table, i int) { t.Keys[i].Name = node.Newname })
	}
	return alterTag(kind), err
}

// Comment runs COMMENT ON.
func (c *Change) Comment(node *pg.CommentStmt) (string, error) {
	const tag = "COMMENT"
	parts := sql.Names(node.Object.GetList().GetItems())
	switch kind := node.Objtype; {
	case kind == pg.ObjectType_OBJECT_INDEX && c.tableOfKey(rangeVar(parts)) != nil:
		return tag, c.commentOnPart(c.tableOfKey(rangeVar(parts)), parts[len(parts)-1], node)
	case isRelation(kind):
		r, err := c.Relation(rangeVar(parts), catalog.Own)
		if err != nil {
			return "", err
		} else if r.Kind.Words() != kindName(kind) {
			return "", wrongKind(r, kindName(kind))
		}
		return tag, c.relabel(r, func(l labels) { *l.comment = node.Comment })
	case kind == pg.ObjectType_OBJECT_COLUMN && len(parts) < 2:
		return "", pgerr.New(pgerr.SyntaxError, "column name must be qualified")
	case kind == pg.ObjectType_OBJECT_COLUMN || kind == pg.ObjectType_OBJECT_TABCONSTRAINT:
		return tag, c.commentOnPart(rangeVar(parts[:len(parts)-1]), parts[len(parts)-1], node)
	case kind == pg.ObjectType_OBJECT_SCHEMA:
		return tag, c.alterSchema(sql.Literal(node.Object), func(s *catalog.Schema) { s.Comment = node.Comment })
	case kind == pg.ObjectType_OBJECT_ROLE:
		return tag, c.alterRole(sql.Literal(node.Object), func(r *catalog.Role) error {
			r.Comment = node.Comment
			return nil
		})
	}
	return "", pgerr.Unsupported("COMMENT ON %s", strings.ToUpper(kindName(node.Objtype)))
}

// commentOnPart comments on a column or a constraint.
func (c *Change) commentOnPart(name *pg.RangeVar, part string, node *pg.CommentStmt) error {
	kinds := []catalog.RelationKind{catalog.TableKind, catalog.ForeignKind, catalog.MaterializedKind}
	if node.Objtype == pg.ObjectType_OBJECT_COLUMN {
		kinds = append(kinds, catalog.ViewKind)
	}
	r, err := c.Relation(name, catalog.Own, kinds...)
	switch {
	case err != nil:
		return err
	case node.Objtype != pg.ObjectType_OBJECT_COLUMN:
		return c.alterKey(r.OID, part, func(t *catalog.Table, i int) { t.Keys[i].Comment = node.Comment })
	case r.Table != nil:
		return c.Txn.AlterColumn(r.OID, part, func(c *catalog.Column) { c.Comment = node.Comment })
	}
	return c.Txn.AlterView(r.OID, func(v *catalog.View) error {
		i := slices.IndexFunc(v.Columns, func(c catalog.Column) bool { return c.Name == part })
		if i < 0 {
			return pgerr.New(pgerr.UndefinedColumn, `column "%s" of relation "%s" does not exist`, part, v.Name)
		}
		v.Columns[i].Comment = node.Comment
		return nil
	})
}
