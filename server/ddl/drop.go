package ddl

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/sql"
)

// finder returns the OID of an object that a DROP names, or 0 for one that IF EXISTS skips.
type finder func(c *Change, node *pg.DropStmt, object *pg.Node) (uint32, error)

// droppable has a finder for each kind of object that DROP takes, other than relations.
var droppable = map[pg.ObjectType]finder{pg.ObjectType_OBJECT_SCHEMA: (*Change).schemaToDrop}

// Drop runs DROP.
func (c *Change) Drop(node *pg.DropStmt) (string, error) {
	tag := "DROP " + strings.ToUpper(kindName(node.RemoveType))
	find, ok := droppable[node.RemoveType]
	switch {
	case node.Concurrent && c.InBlock:
		return "", NotInBlock("DROP INDEX CONCURRENTLY")
	case isRelation(node.RemoveType):
		find = (*Change).relationToDrop
	case !ok:
		return "", pgerr.Unsupported("%s", tag)
	}
	return tag, c.drop(node, find)
}

// DropOnlineView runs DROP ONLINE VIEW.
func (c *Change) DropOnlineView(node *pg.DropStmt) (string, error) {
	return "DROP VIEW", c.drop(node, func(c *Change, node *pg.DropStmt, object *pg.Node) (uint32, error) {
		oid, err := c.relationToDrop(node, object)
		if oid != 0 {
			err = checkOnline(c.current().Relation(oid))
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
	return c.dropAll(oids, node.Behavior)
}

func (c *Change) dropAll(oids []uint32, behavior pg.DropBehavior) error {
	if len(oids) == 0 {
		return nil
	}
	cascaded, err := c.Txn.Drop(oids, behavior == pg.DropBehavior_DROP_CASCADE)
	c.announceCascade(cascaded)
	return err
}

func (c *Change) relationToDrop(node *pg.DropStmt, object *pg.Node) (uint32, error) {
	kind, name := kindName(node.RemoveType), rangeVar(sql.Names(object.GetList().Items))
	if node.RemoveType == pg.ObjectType_OBJECT_INDEX && c.tableOfKey(name) != nil {
		return 0, pgerr.New(pgerr.DependentObjectsStillExist,
			"cannot drop index %s because its constraint requires it", name.Relname).WithHint("Drop the constraint.")
	}
	r, err := c.lookUp(name, catalog.Own, kind, node.MissingOk)
	switch {
	case r == nil:
		return 0, err
	case r.Kind.Words() != kind:
		return 0, wrongKind(r, kind).WithHint("Use DROP %s to remove it.", strings.ToUpper(r.Kind.Words()))
	case r.Sequence != nil && c.current().IdentityOf(r.Sequence) != nil:
		return 0, pgerr.New(pgerr.DependentObjectsStillExist,
			"cannot drop sequence %s because an identity column requires it", r.Name)
	}
	return r.OID, nil
}

func (c *Change) announceCascade(dropped []string) {
	const words = "drop cascades to "
	switch len(dropped) {
	case 0:
	case 1:
		c.notice(words+"%s", dropped[0])
	default:
		c.Notify(pgerr.New(pgerr.SuccessfulCompletion, words+"%d other objects", len(dropped)).
			WithDetail(words+"%s", strings.Join(dropped, "\n"+words)))
	}
}

// Truncate runs TRUNCATE. Foreign keys are not enforced, so it never reaches other tables.
func (c *Change) Truncate(node *pg.TruncateStmt) (string, error) {
	for _, name := range node.Relations {
		r, err := c.Relation(name.GetRangeVar(), catalog.Truncate, catalog.TableKind)
		if err == nil && r.Table.OnCluster() {
			err = c.truncateOnCluster(r.Table)
		} else if err == nil {
			err = c.Txn.Truncate(r.OID)
		}
		if err == nil && node.RestartSeqs {
			err = c.restartSequences(r)
		}
		if err != nil {
			return "", err
		}
	}
	return "TRUNCATE TABLE", nil
}

func (c *Change) restartSequences(r *catalog.Relation) error {
	err := c.Snapshot.Check(r, catalog.Own)
	for _, q := range c.ownedSequences(r.OID) {
		if err == nil {
			err = c.alterSequence(q, []*pg.Node{pg.MakeSimpleDefElemNode("restart", nil, -1)})
		}
	}
	return err
}
