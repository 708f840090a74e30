package importer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// target is the table's name as SQL writes it, and the columns that it has if it is to be appended to.
type target struct {
	name     string
	exists   bool
	existing []*column
}

func query(ctx context.Context, conn *pgconn.PgConn, sql, parameter string) *pgconn.Result {
	return conn.ExecParams(ctx, sql, [][]byte{[]byte(parameter)}, nil, nil, nil).Read()
}

// lookUp names the table, and reads its columns if they are wanted. A dot is part of the name unless a schema is before it.
func (t *target) lookUp(ctx context.Context, conn *pgconn.PgConn, name string, withColumns bool) (err error) {
	t.name = quote(strings.TrimPrefix(name, "public."))
	if schema, rest, ok := strings.Cut(name, "."); ok && schema != "public" {
		if found := query(ctx, conn, "SELECT FROM pg_namespace WHERE nspname = $1", schema); found.Err != nil {
			return found.Err
		} else if len(found.Rows) > 0 {
			t.name = quote(schema) + "." + quote(rest)
		}
	}
	if !withColumns {
		return nil
	}
	t.existing, err = columnsOf(ctx, conn, "SELECT * FROM "+t.name)
	if e, ok := errors.AsType[*pgconn.PgError](err); ok && e.Code == string(pgerr.UndefinedTable) {
		return nil
	} else if err != nil {
		return err
	}
	t.exists = true
	comments := query(ctx, conn, "SELECT attname, col_description(attrelid, "+
		"attnum) FROM pg_attribute WHERE attrelid = $1::regclass", t.name)
	for _, row := range comments.Rows {
		if at := slices.IndexFunc(t.existing, func(c *column) bool { return c.name == string(row[0]) }); at >= 0 {
			t.existing[at].original = originalIn(string(row[1]))
		}
	}
	return comments.Err
}

// columnsOf asks the server for a query's columns without running it.
func columnsOf(ctx context.Context, conn *pgconn.PgConn, query string) (columns []*column, err error) {
	description, err := conn.Prepare(ctx, "", query, nil)
	if err != nil {
		return nil, err
	}
	for _, f := range description.Fields {
		typ := vector.Type{OID: vector.OID(f.DataTypeOID), Mod: f.TypeModifier + 1}
		if typ.OID.Info() == nil {
			return nil, fmt.Errorf("the type of column %s is not supported", quote(f.Name))
		}
		columns = append(columns, &column{name: f.Name, typ: typ, fixed: true})
	}
	return columns, nil
}
