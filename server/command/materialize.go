package command

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/bind"
	"oagsrv/sql"
)

// These statements fill a whole table from a query.
func init() {
	Register[*pg.CreateTableAsStmt](Command{
		needs: ToWrite, Describe: (*Call).describeCreateTableAs, Start: Tagged((*Call).createTableAs),
	})
	handle(ToWrite, (*Call).refresh)
}

func (c *Call) describeCreateTableAs() (Description, error) {
	if selected := c.Inner(c.Statement.Node.GetCreateTableAsStmt().Query); isPlanned(selected.Statement) {
		return selected.DescribeParameters()
	}
	return Description{}, nil
}

// createTableAs also runs SELECT INTO and CREATE MATERIALIZED VIEW.
func (c *Call) createTableAs(node *pg.CreateTableAsStmt) (string, error) {
	tag := "CREATE TABLE AS"
	if node.Objtype == pg.ObjectType_OBJECT_MATVIEW {
		if tag = "CREATE MATERIALIZED VIEW"; c.Statement.Parameters > 0 {
			return "", pgerr.New(pgerr.FeatureNotSupported, "a materialized view cannot have parameters")
		}
	}
	selected, err := c.Inner(node.Query).executed()
	if err != nil {
		return "", err
	}
	if selected.Statement.Node.GetSelectStmt() == nil {
		return "", pgerr.New(pgerr.WrongObjectType, "prepared statement is not a SELECT")
	}
	sc := selected.scope()
	defer sc.Release()
	bound, err := selected.planWrite(sc)
	if err != nil {
		return "", err
	}
	change := c.change(sc)
	if vacant, err := change.Vacant(node.Into.Rel, node.IfNotExists); !vacant {
		return tag, err
	}
	table, err := change.CreateTableFor(node.Into, bound, c.Statement.Definition)
	if err != nil || node.Into.SkipData {
		return tag, err
	}
	rows, err := c.fill(sc, table, bound)
	return Counted("SELECT", rows), err
}

// refresh runs REFRESH MATERIALIZED VIEW. Readers keep the old rows until it commits, with or without CONCURRENTLY.
func (c *Call) refresh(node *pg.RefreshMatViewStmt) (string, error) {
	const tag = "REFRESH MATERIALIZED VIEW"
	sc := c.scope()
	defer sc.Release()
	r, err := c.change(sc).Relation(node.Relation, catalog.Own, catalog.MaterializedKind)
	if err != nil {
		return "", err
	}
	err = cmp.Or(c.Txn.Truncate(r.OID), c.Txn.AlterTable(r.OID, func(t *catalog.Table) error {
		t.Unpopulated = node.SkipData
		return nil
	}))
	if err != nil || node.SkipData {
		return tag, err
	}
	stored := *c
	if stored.Statement, err = sql.ParseView(r.Table.Query.SQL, false); err != nil {
		return "", err
	}
	sc.Snapshot = sc.Snapshot.SeenBy(&catalog.View{Owner: r.Owner, Depends: r.Table.Query.Depends})
	bound, err := stored.planWrite(sc)
	if err != nil {
		return "", withoutPosition(err)
	}
	// A view under a * may have gained columns, which the load leaves out.
	columns, wanted := bound.Root.Columns(), r.Table.Columns
	if !slices.EqualFunc(columns[:min(len(columns), len(wanted))], wanted,
		func(a *expr.Column, b catalog.Column) bool { return a.Result == b.Type }) {
		return "", pgerr.New(pgerr.InvalidObjectDefinition, `the query of "%s" no longer has its columns`, r.Name)
	}
	_, err = c.fill(sc, c.emptied(r.OID), bound)
	return tag, err
}

// emptied returns the transaction's version of a table that has no rows, and so needs no snapshot.
func (c *Call) emptied(oid uint32) *catalog.Table {
	snapshot := c.Txn.Snapshot()
	defer snapshot.Release()
	return snapshot.TableByOID(oid)
}

// rewrite is ddl.Change.Rewrite.
func (c *Call) rewrite(oid uint32, column catalog.Column, using *pg.Node) error {
	sc := c.scope()
	defer sc.Release()
	table := sc.Snapshot.TableByOID(oid)
	if table == nil || table.ColumnIndex(column.Name) < 0 {
		return pgerr.New(pgerr.SerializationFailure, "could not serialize access: the table was changed meanwhile")
	}
	at := table.ColumnIndex(column.Name)
	redefine := func(t *catalog.Table) error {
		t.Columns[at], t.Columns[at].Backfill = column, nil
		return nil
	}
	if table.Foreign != nil {
		return c.Txn.Rewrite(table, redefine)
	}
	bound, err := bind.Rewritten(table, at, column.Type, using, &sc.Context.Context)
	if err != nil {
		return err
	}
	if err := c.Txn.Rewrite(table, redefine); err != nil {
		return err
	}
	_, err = c.fill(sc, c.emptied(oid), bound)
	return err
}
