package ddl

import (
	"context"
	"slices"
	"strings"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/foreign"
	"oagsrv/internal/pgerr"
)

// CreateForeignTable runs CREATE FOREIGN TABLE. The remote is asked for its size, but need not answer.
func (c *Change) CreateForeignTable(node *pg.CreateForeignTableStmt) (string, error) {
	const tag, patience = "CREATE FOREIGN TABLE", 2 * time.Second
	server, err := c.server(node.Servername)
	if err != nil {
		return "", err
	}
	options, err := withOptions(nil, node.Options, foreign.TableOptions)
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
	table := *c.current().Table(base.Relation.Relname)
	table.Foreign = &catalog.Foreign{Server: server.OID, Options: options, Rows: foreign.UnknownRows}

	ctx, cancel := context.WithTimeoutCause(c.Env.Cancel, patience, pgerr.New(pgerr.ConnectionFailure, "there was no answer within %v", patience))
	defer cancel()
	rows, err := foreign.NewSession(ctx, c.Snapshot, c.Env.User).EstimateRows(&table)
	switch {
	case c.Env.Cancel.Err() != nil:
		return "", context.Cause(c.Env.Cancel)
	case err != nil:
		c.Notify(pgerr.New(pgerr.SuccessfulCompletion, `the size of foreign table "%s" is not known: %v`, table.Name, err).WithHint("ANALYZE it once it can be read."))
	default:
		table.Foreign.Rows = rows
	}
	return tag, c.Txn.AlterTable(table.OID, func(t *catalog.Table) error {
		t.Foreign = table.Foreign
		return nil
	})
}

// remoteName returns the column_name in a column's OPTIONS.
func remoteName(node *pg.ColumnDef) (string, error) {
	options, err := withOptions(nil, node.Fdwoptions, foreign.ColumnOptions)
	return options["column_name"], err
}

// ImportForeignSchema runs IMPORT FOREIGN SCHEMA. As in postgres_fdw, it leaves out partitions unless they are named.
func (c *Change) ImportForeignSchema(node *pg.ImportForeignSchemaStmt) (string, error) {
	server, err := c.server(node.ServerName)
	if err != nil {
		return "", err
	}
	options, err := withOptions(nil, node.Options, foreign.ImportOptions)
	if err != nil {
		return "", err
	}
	if err := checkSchema(&pg.RangeVar{Schemaname: node.LocalSchema, Location: -1}); err != nil {
		return "", err
	}
	tables, err := foreign.NewSession(c.Env.Cancel, c.Snapshot, c.Env.User).List(server, node.RemoteSchema, options, func(name string, isPartition bool) bool {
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
		where := &catalog.Foreign{Server: server.OID, Options: map[string]string{"schema_name": node.RemoteSchema, "table_name": t.Name}, Rows: t.Rows}
		if _, err := c.Txn.CreateTable(catalog.Table{Name: t.Name, Owner: c.Env.User, Columns: t.Columns, Foreign: where}); err != nil {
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
			f.Options, err = withOptions(f.Options, clause, foreign.TableOptions)
			return err
		})
	}
	var old map[string]string
	if i := table.ColumnIndex(action.Name); i >= 0 && table.Columns[i].RemoteName != "" {
		old = map[string]string{"column_name": table.Columns[i].RemoteName}
	}
	options, err := withOptions(old, clause, foreign.ColumnOptions)
	if err != nil {
		return err
	}
	return c.Txn.AlterColumn(table.OID, action.Name, func(column *catalog.Column) { column.RemoteName = options["column_name"] })
}

// Analyze asks again for the size of a foreign table. A stored table's statistics are always current.
func (c *Change) Analyze(name *pg.RangeVar) (*catalog.Table, error) {
	r, err := c.find(name, "relation", false)
	if err != nil || r.kind != pg.ObjectType_OBJECT_FOREIGN_TABLE {
		return c.Table(name)
	}
	if err := c.checkForeign(r); err != nil {
		return nil, err
	}
	rows, err := foreign.NewSession(c.Env.Cancel, c.Snapshot, c.Env.User).EstimateRows(r.table)
	if err != nil {
		return nil, err
	}
	return r.table, c.alterForeign(r.oid, func(f *catalog.Foreign) error {
		f.Rows = rows
		return nil
	})
}
