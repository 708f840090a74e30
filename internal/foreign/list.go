package foreign

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// UnknownRows is the estimate for a table whose size is not known. Sampling a small table costs little, and reading
// a large one whole costs much, so it is large.
const UnknownRows = 1_000_000

// EstimateRows asks the remote planner for the rows of a foreign table.
func (s *Session) EstimateRows(t *catalog.Table) (rows int64, err error) {
	p, err := s.pool(t.Foreign.Server)
	if err != nil {
		return 0, err
	}
	err = p.use(func(c *conn) (err error) {
		rows, err = c.estimateRows(remoteName(t))
		return err
	})
	return rows, err
}

func (c *conn) estimateRows(name string) (int64, error) {
	lines, err := c.exec("EXPLAIN SELECT * FROM " + name)
	if err != nil {
		return 0, err
	}
	var rows int64
	if len(lines) > 0 && len(lines[0]) == 1 {
		top := string(lines[0][0])
		if _, err := fmt.Sscanf(top[strings.LastIndex(top, " rows=")+1:], "rows=%d", &rows); err == nil {
			return rows, nil
		}
	}
	return 0, c.malformed()
}

// Listed is a table or view in a remote schema.
type Listed struct {
	Name    string
	Columns []catalog.Column
	// AsText names the columns that were given the type text because the server lacks theirs.
	AsText []string
	Rows   int64
}

// listColumns gives a domain as the type that it is based on.
const listColumns = `SELECT relname, relispartition, attname, attnotnull,
		CASE WHEN typtype = 'd' THEN typbasetype ELSE atttypid END, CASE WHEN typtype = 'd' THEN typtypmod ELSE atttypmod END
	FROM pg_class c LEFT JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped LEFT JOIN pg_type t ON t.oid = atttypid
	WHERE relnamespace = %s::regnamespace AND relkind IN ('r', 'v', 'm', 'p', 'f') ORDER BY relname, attnum`

// List returns the tables and views of a remote schema that are wanted.
func (s *Session) List(server *catalog.Server, schema string, options map[string]string, wanted func(name string, isPartition bool) bool) (tables []Listed, err error) {
	notNull, _ := option.ParseBool(cmp.Or(options["import_not_null"], "true"))
	p, err := s.pool(server.OID)
	if err != nil {
		return nil, err
	}
	err = p.use(func(c *conn) error {
		rows, err := c.exec(fmt.Sprintf(listColumns, quoteText(quoteName(schema))))
		if err != nil && pgerr.From(err).Code == pgerr.InvalidSchemaName {
			return pgerr.New(pgerr.FDWSchemaNotFound, "schema \"%s\" is not present on foreign server \"%s\"", schema, server.Name)
		}
		for _, row := range rows {
			if len(row) != 6 {
				return c.malformed()
			}
			name := string(row[0])
			if !wanted(name, string(row[1]) == "t") {
				continue
			}
			if len(tables) == 0 || tables[len(tables)-1].Name != name {
				table := Listed{Name: name}
				if table.Rows, err = c.guessRows(quoteName(schema) + "." + quoteName(name)); err != nil {
					return err
				}
				tables = append(tables, table)
			}
			if row[2] != nil {
				tables[len(tables)-1].addColumn(string(row[2]), notNull && string(row[3]) == "t", string(row[4]), string(row[5]))
			}
		}
		return err
	})
	return tables, err
}

// guessRows is estimateRows for a relation that may be unreadable, which must not end the transaction.
func (c *conn) guessRows(name string) (int64, error) {
	if _, err := c.exec("SAVEPOINT guess"); err != nil {
		return 0, err
	}
	rows, err := c.estimateRows(name)
	if err != nil && c.pg.IsClosed() {
		return 0, err
	} else if err != nil {
		rows = UnknownRows
	}
	_, err = c.exec("ROLLBACK TO guess; RELEASE guess")
	return rows, err
}

func (t *Listed) addColumn(name string, notNull bool, typeOID, modifier string) {
	oid, _ := strconv.ParseUint(typeOID, 10, 32)
	mod, _ := strconv.ParseInt(modifier, 10, 32)
	c := catalog.Column{Name: name, NotNull: notNull, Type: vector.Type{OID: vector.OID(oid), Mod: int32(mod) + 1}, RemoteName: name}
	if !portable(c.Type.OID) && (c.Type.OID.Info() == nil || !portable(c.Type.OID.Element())) {
		c.Type, t.AsText = vector.Text.Type(), append(t.AsText, name)
	}
	t.Columns = append(t.Columns, c)
}

// portable reports whether a type's values mean the same here as on the remote.
func portable(o vector.OID) bool {
	switch o {
	case vector.RegProc, vector.RegClass, vector.RegType, vector.RegNamespace, vector.RegRole, vector.Record, vector.Void, vector.Unknown:
		return false
	}
	return o.Info() != nil && o.Element() == 0
}
