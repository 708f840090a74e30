package ddl

import (
	"context"
	"slices"
	"strings"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/source"
	"oagsrv/source/clickhouse"
	"oagsrv/source/foreign"
)

// remotely returns what a wrapper needs to reach servers, including those that the statement has made.
func (c *Change) remotely(ctx context.Context) *source.Statement {
	return &source.Statement{Context: ctx, Snapshot: c.Snapshot, User: c.Env.User}
}

func (c *Change) wrapperOfTable(t *catalog.Table) *foreign.Wrapper {
	return wrapperOf(c.Snapshot.ServerByOID(t.Foreign.Server))
}

// CreateForeignTable runs CREATE FOREIGN TABLE.
func (c *Change) CreateForeignTable(node *pg.CreateForeignTableStmt) (string, error) {
	const tag = "CREATE FOREIGN TABLE"
	server, err := c.server(node.Servername)
	if err != nil {
		return "", err
	}
	options, err := withOptions(nil, node.Options, wrapperOf(server).Table)
	if err != nil {
		return "", err
	}
	table, err := c.createTable(node.BaseStmt)
	if table == nil || err != nil {
		return tag, err
	}
	return tag, c.attach(table.OID, catalog.Foreign{Server: server.OID, Options: options})
}

// attach makes a new table a foreign one. The remote is asked about it, but need not answer.
func (c *Change) attach(oid uint32, learnt catalog.Foreign) error {
	const patience = 5 * time.Second
	table := *c.current().TableByOID(oid)
	learnt.Rows = foreign.UnknownRows
	table.Foreign = new(learnt)
	tooLong := pgerr.New(pgerr.ConnectionFailure, "it took more than %v", patience)
	ctx, cancel := context.WithTimeoutCause(c.Env.Cancel, patience, tooLong)
	defer cancel()
	err := c.wrapperOfTable(&table).Analyze(c.remotely(ctx), &table, &learnt)
	if c.Env.Cancel.Err() != nil {
		return context.Cause(c.Env.Cancel)
	} else if err != nil {
		c.Notify(pgerr.New(pgerr.SuccessfulCompletion, `could not analyze foreign table "%s": %v`, table.Name, err).
			WithHint("ANALYZE it once it can be read."))
	}
	return c.Txn.AlterTable(oid, func(t *catalog.Table) error {
		t.Foreign = &learnt
		return nil
	})
}

var columnOptions = foreign.Rules{"column_name": foreign.IsAnything}

// remoteName returns the column_name in a column's OPTIONS.
func remoteName(node *pg.ColumnDef) (string, error) {
	options, err := withOptions(nil, node.Fdwoptions, columnOptions)
	return options["column_name"], err
}

// ImportForeignSchema runs IMPORT FOREIGN SCHEMA. As in postgres_fdw, it leaves out partitions unless they are named.
func (c *Change) ImportForeignSchema(node *pg.ImportForeignSchemaStmt) (string, error) {
	server, err := c.server(node.ServerName)
	if err != nil {
		return "", err
	}
	options, err := withOptions(nil, node.Options, wrapperOf(server).Import)
	if err != nil {
		return "", err
	}
	definition, err := c.newTable(&pg.RangeVar{Schemaname: node.LocalSchema, Location: -1})
	if err != nil {
		return "", err
	}
	tables, err := wrapperOf(server).List(c.remotely(c.Env.Cancel), server, node.RemoteSchema, options)
	if err != nil {
		return "", err
	}
	limited := node.ListType == pg.ImportForeignSchemaType_FDW_IMPORT_SCHEMA_LIMIT_TO
	for _, t := range tables {
		named := slices.ContainsFunc(node.TableList, func(n *pg.Node) bool { return n.GetRangeVar().Relname == t.Name })
		if named != limited || t.IsPartition && !limited {
			continue
		}
		definition.Name, definition.Columns = t.Name, t.Columns
		table, err := c.Txn.CreateTable(definition)
		if err != nil {
			return "", err
		}
		where := map[string]string{"schema_name": node.RemoteSchema, "table_name": t.Name}
		if err := c.attach(table.OID, catalog.Foreign{Server: server.OID, Options: where}); err != nil {
			return "", err
		}
		if len(t.AsText) > 0 {
			c.notice(`foreign table "%s" reads these columns as text: %s`, t.Name, strings.Join(t.AsText, ", "))
		}
	}
	return "IMPORT FOREIGN SCHEMA", nil
}

// alterForeign changes a copy of where a foreign table's rows are.
func (c *Change) alterForeign(oid uint32, change func(*catalog.Foreign) error) error {
	return c.Txn.AlterTable(oid, func(t *catalog.Table) error {
		t.Foreign = new(*t.Foreign)
		return change(t.Foreign)
	})
}

// alterForeignOptions runs the OPTIONS clause of a foreign table or of one of its columns.
func (c *Change) alterForeignOptions(table *catalog.Table, action *pg.AlterTableCmd) error {
	if table.Kind() != catalog.ForeignKind {
		return pgerr.New(pgerr.WrongObjectType, `"%s" is not a foreign table`, table.Name)
	}
	clause := action.Def.GetList().GetItems()
	if action.Subtype == pg.AlterTableType_AT_GenericOptions {
		return c.alterForeign(table.OID, func(f *catalog.Foreign) (err error) {
			f.Options, err = withOptions(f.Options, clause, c.wrapperOfTable(table).Table)
			return err
		})
	}
	var old map[string]string
	if i := table.ColumnIndex(action.Name); i >= 0 && table.Columns[i].RemoteName != "" {
		old = map[string]string{"column_name": table.Columns[i].RemoteName}
	}
	options, err := withOptions(old, clause, columnOptions)
	if err != nil {
		return err
	}
	return c.Txn.AlterColumn(table.OID, action.Name, func(column *catalog.Column) {
		column.RemoteName = options["column_name"]
	})
}

// Analyze asks again about a foreign table. The statistics of any other are always current.
func (c *Change) Analyze(name *pg.RangeVar) (*catalog.Table, error) {
	r, err := c.Relation(name, catalog.Own, catalog.TableKind, catalog.ForeignKind, catalog.MaterializedKind)
	if err != nil {
		return nil, err
	}
	if r.Kind != catalog.ForeignKind {
		return r.Table, nil
	}
	learnt := *r.Table.Foreign
	if err := c.wrapperOfTable(r.Table).Analyze(c.remotely(c.Env.Cancel), r.Table, &learnt); err != nil {
		return nil, err
	}
	return r.Table, c.alterForeign(r.OID, func(f *catalog.Foreign) error {
		f.Rows, f.Moments, f.Described = learnt.Rows, learnt.Moments, learnt.Described
		return nil
	})
}

// placeOn puts the rows of a new table on a cluster, and returns the table.
func (c *Change) placeOn(name string, table *catalog.Table) (*catalog.Table, error) {
	server, err := c.server(name)
	if err != nil {
		return nil, err
	}
	if table.Query != nil || c.current().SchemaByOID(table.Schema).Temporary() {
		return nil, pgerr.Unsupported("a temporary table or a materialized view on a cluster")
	}
	if wrapperOf(server) != clickhouse.Wrapper {
		return nil, pgerr.Unsupported("creating a table on a server of %s", wrapperOf(server).Name).
			WithHint("Use CREATE FOREIGN TABLE for one that is there already.")
	}
	if err := c.layOut(server, table); err != nil {
		return nil, err
	}
	return c.current().TableByOID(table.OID), nil
}

// truncateOnCluster gives a table new, empty storage. Queries that are reading the old go on with it.
func (c *Change) truncateOnCluster(table *catalog.Table) error {
	return c.layOut(c.Snapshot.ServerByOID(table.Foreign.Server), table)
}

func (c *Change) layOut(server *catalog.Server, table *catalog.Table) error {
	layout, err := clickhouse.Create(c.remotely(c.Env.Cancel), server, table)
	if err != nil {
		return err
	}
	return c.Txn.AlterTable(table.OID, func(t *catalog.Table) error {
		t.Foreign, t.Version = &catalog.Foreign{Server: server.OID, Layout: layout}, t.Version+1
		return nil
	})
}
