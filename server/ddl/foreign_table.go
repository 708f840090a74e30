package ddl

import (
	"context"
	"slices"
	"strings"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/source/postgres"
)

// CreateForeignTable runs CREATE FOREIGN TABLE.
func (c *Change) CreateForeignTable(node *pg.CreateForeignTableStmt) (string, error) {
	const tag = "CREATE FOREIGN TABLE"
	server, err := c.server(node.Servername)
	if err != nil {
		return "", err
	}
	options, err := withOptions(nil, node.Options, postgres.TableOptions)
	if err != nil {
		return "", err
	}
	base := node.BaseStmt
	if vacant, err := c.Vacant(base.Relation, base.IfNotExists); !vacant {
		return tag, err
	}
	if _, err := c.CreateTable(base); err != nil {
		return "", err
	}
	oid := c.current().Table(base.Relation.Relname).OID
	return tag, c.attach(oid, catalog.Foreign{Server: server.OID, Options: options})
}

// attach makes a new table a foreign one. The remote is asked about it, but need not answer.
func (c *Change) attach(oid uint32, where catalog.Foreign) error {
	const patience = 5 * time.Second
	table := *c.current().TableByOID(oid)
	where.Rows, table.Foreign = postgres.UnknownRows, &where
	ctx, cancel := context.WithTimeoutCause(c.Env.Cancel, patience, pgerr.New(pgerr.ConnectionFailure, "it took more than %v", patience))
	defer cancel()
	learnt, err := postgres.NewSession(ctx, c.Snapshot, c.Env.User).Analyze(&table)
	if c.Env.Cancel.Err() != nil {
		return context.Cause(c.Env.Cancel)
	} else if err != nil {
		c.Notify(pgerr.New(pgerr.SuccessfulCompletion, `could not analyze foreign table "%s": %v`, table.Name, err).WithHint("ANALYZE it once it can be read."))
	}
	return c.Txn.AlterTable(oid, func(t *catalog.Table) error {
		t.Foreign = learnt
		return nil
	})
}

// remoteName returns the column_name in a column's OPTIONS.
func remoteName(node *pg.ColumnDef) (string, error) {
	options, err := withOptions(nil, node.Fdwoptions, postgres.ColumnOptions)
	return options["column_name"], err
}

// ImportForeignSchema runs IMPORT FOREIGN SCHEMA. As in postgres_fdw, it leaves out partitions unless they are named.
func (c *Change) ImportForeignSchema(node *pg.ImportForeignSchemaStmt) (string, error) {
	server, err := c.server(node.ServerName)
	if err != nil {
		return "", err
	}
	options, err := withOptions(nil, node.Options, postgres.ImportOptions)
	if err != nil {
		return "", err
	}
	if err := checkSchema(&pg.RangeVar{Schemaname: node.LocalSchema, Location: -1}); err != nil {
		return "", err
	}
	tables, err := postgres.NewSession(c.Env.Cancel, c.Snapshot, c.Env.User).List(server, node.RemoteSchema, options, func(name string, isPartition bool) bool {
		named := slices.ContainsFunc(node.TableList, func(n *pg.Node) bool { return n.GetRangeVar().Relname == name })
		if node.ListType == pg.ImportForeignSchemaType_FDW_IMPORT_SCHEMA_LIMIT_TO {
			return named
		}
		return !named && !isPartition
	})
	if err != nil {
		return "", err
	}
	for _, t := range tables {
		table, err := c.Txn.CreateTable(catalog.Table{Name: t.Name, Owner: c.Env.User, Columns: t.Columns})
		if err != nil {
			return "", err
		}
		where := catalog.Foreign{Server: server.OID, Options: map[string]string{"schema_name": node.RemoteSchema, "table_name": t.Name}}
		if err := c.attach(table.OID, where); err != nil {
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
	if table.Foreign == nil {
		return pgerr.New(pgerr.WrongObjectType, `"%s" is not a foreign table`, table.Name)
	}
	clause := action.Def.GetList().GetItems()
	if action.Subtype == pg.AlterTableType_AT_GenericOptions {
		return c.alterForeign(table.OID, func(f *catalog.Foreign) (err error) {
			f.Options, err = withOptions(f.Options, clause, postgres.TableOptions)
			return err
		})
	}
	var old map[string]string
	if i := table.ColumnIndex(action.Name); i >= 0 && table.Columns[i].RemoteName != "" {
		old = map[string]string{"column_name": table.Columns[i].RemoteName}
	}
	options, err := withOptions(old, clause, postgres.ColumnOptions)
	if err != nil {
		return err
	}
	return c.Txn.AlterColumn(table.OID, action.Name, func(column *catalog.Column) { column.RemoteName = options["column_name"] })
}

// Analyze asks again about a foreign table. A stored table's statistics are always current.
func (c *Change) Analyze(name *pg.RangeVar) (*catalog.Table, error) {
	r, err := c.find(name, "relation", false)
	if err != nil || r.kind != pg.ObjectType_OBJECT_FOREIGN_TABLE {
		return c.Table(name)
	}
	if err := c.checkForeign(r); err != nil {
		return nil, err
	}
	learnt, err := postgres.NewSession(c.Env.Cancel, c.Snapshot, c.Env.User).Analyze(r.table)
	if err != nil {
		return nil, err
	}
	return r.table, c.alterForeign(r.oid, func(f *catalog.Foreign) error {
		f.Rows, f.Moments = learnt.Rows, learnt.Moments
		return nil
	})
}
