package ddl

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/pgerr"
	"oagsrv/sql"
)

// finder returns the OID of an object that a DROP names, or 0 for one that IF EXISTS skips.
type finder func(c *Change, node *pg.DropStmt, object *pg.Node) (uint32, error)

// droppable has a finder for each kind of object that DROP takes.
var droppable = map[pg.ObjectType]finder{
	pg.ObjectType_OBJECT_TABLE:         (*Change).relationToDrop,
	pg.ObjectType_OBJECT_VIEW:          (*Change).relationToDrop,
	pg.ObjectType_OBJECT_FOREIGN_TABLE: (*Change).relationToDrop,
}

// Drop runs DROP.
func (c *Change) Drop(node *pg.DropStmt) (string, error) {
	tag := "DROP " + strings.ToUpper(kindName(node.RemoveType))
	find, ok := droppable[node.RemoveType]
	if !ok {
		return "", pgerr.Unsupported("%s", tag)
	}
	return tag, c.drop(node, find)
}

// DropOnlineView runs DROP ONLINE VIEW.
func (c *Change) DropOnlineView(node *pg.DropStmt) (string, error) {
	return "DROP VIEW", c.drop(node, func(c *Change, node *pg.DropStmt, object *pg.Node) (uint32, error) {
		oid, err := c.relationToDrop(node, object)
		if oid != 0 && !c.Snapshot.ViewByOID(oid).Online {
			return 0, notOnlineView(rangeVar(sql.Names(object.GetList().Items)))
		}
		return oid, err
	})
}

func (c *Change) drop(node *pg.DropStmt, find finder) error {
	var oids []uint32
	for _, object := range node.Objects {
		oid, err := find(c, node, object)
		if err != nil {
			return err
		}
		if oid != 0 {
			oids = append(oids, oid)
		}
	}
	if len(oids) == 0 {
		return nil
	}
	cascaded, err := c.Txn.Drop(oids, node.Behavior == pg.DropBehavior_DROP_CASCADE)
	c.announceCascade(cascaded)
	return err
}

func (c *Change) relationToDrop(node *pg.DropStmt, object *pg.Node) (uint32, error) {
	name := rangeVar(sql.Names(object.GetList().Items))
	r, err := c.find(name, kindName(node.RemoveType), node.MissingOk)
	if r == nil {
		return 0, err
	}
	if err := r.is(node.RemoveType, name); err != nil {
		return 0, pgerr.From(err).WithHint("Use DROP %s to remove a %s.", strings.ToUpper(kindName(r.kind)), kindName(r.kind))
	}
	return r.oid, c.checkForeign(r)
}

func (c *Change) announceCascade(dropped []string) {
	const words = "drop cascades to "
	switch len(dropped) {
	case 0:
	case 1:
		c.notice(words+"%s", dropped[0])
	default:
		c.Notify(pgerr.New(pgerr.SuccessfulCompletion, words+"%d other objects", len(dropped)).WithDetail(words+"%s", strings.Join(dropped, "\n"+words)))
	}
}

// Truncate runs TRUNCATE. Foreign keys are not enforced, so it never reaches other tables.
func (c *Change) Truncate(node *pg.TruncateStmt) (string, error) {
	for _, name := range node.Relations {
		table, err := c.Table(name.GetRangeVar())
		if err == nil {
			err = c.Txn.Truncate(table.OID)
		}
		if err != nil {
			return "", err
		}
	}
	return "TRUNCATE TABLE", nil
}
