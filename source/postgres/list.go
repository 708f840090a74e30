package postgres

import (
	"fmt"
	"strconv"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/source"
	"oagsrv/source/foreign"
)

// listColumns gives a domain as the type that it is based on, through any number of other domains.
const listColumns = `WITH RECURSIVE based(domain, base, modifier) AS (
		SELECT oid, typbasetype, typtypmod FROM pg_type WHERE typtype = 'd'
		UNION ALL SELECT domain, typbasetype, typtypmod FROM based JOIN pg_type ON oid = base AND typtype = 'd')
	SELECT relname, relispartition, attname, attnotnull, coalesce(base, atttypid), coalesce(modifier, atttypmod)
	FROM pg_class c LEFT JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped
		LEFT JOIN based ON domain = atttypid AND base NOT IN (SELECT domain FROM based)
	WHERE relnamespace = %s::regnamespace AND relkind IN ('r', 'v', 'm', 'p', 'f') ORDER BY relname, attnum`

func list(
	statement *source.Statement, server *catalog.Server, schema string, options map[string]string,
) (tables []foreign.Listed, err error) {
	l, err := newSession(statement).link(server.OID)
	if err != nil {
		return nil, err
	}
	var rows [][]string
	err = l.use(func(c *conn) (err error) {
		rows, err = c.rows(6, fmt.Sprintf(listColumns, quoteText(quoteName(schema))))
		return err
	})
	if err != nil && pgerr.From(err).Code == pgerr.InvalidSchemaName {
		return nil, pgerr.New(pgerr.FDWSchemaNotFound,
			"schema \"%s\" is not present on foreign server \"%s\"", schema, server.Name)
	}
	for _, row := range rows {
		name, isPartition, column := row[0], row[1] == "t", row[2]
		if len(tables) == 0 || tables[len(tables)-1].Name != name {
			tables = append(tables, foreign.Listed{Name: name, IsPartition: isPartition})
		}
		if column != "" {
			notNull := row[3] == "t" && foreign.Bool(options["import_not_null"], true)
			addColumn(&tables[len(tables)-1], column, notNull, row[4], row[5])
		}
	}
	return tables, err
}

func addColumn(t *foreign.Listed, name string, notNull bool, typeOID, modifier string) {
	oid, _ := strconv.ParseUint(typeOID, 10, 32)
	mod, _ := strconv.ParseInt(modifier, 10, 32)
	c := catalog.Column{Name: name, NotNull: notNull, RemoteName: name}
	c.Type = vector.Type{OID: vector.OID(oid), Mod: int32(mod) + 1}
	if !portable(c.Type.OID) && (c.Type.OID.Info() == nil || !portable(c.Type.OID.Element())) {
		c.Type, t.AsText = vector.Text.Type(), append(t.AsText, name)
	}
	t.Columns = append(t.Columns, c)
}

// portable reports whether a type's values mean the same here as on the remote.
func portable(o vector.OID) bool {
	switch o {
	case vector.RegProc, vector.RegClass, vector.RegType, vector.RegNamespace, vector.RegRole,
		vector.Record, vector.Void, vector.Unknown:
		return false
	}
	return o.Info() != nil && o.Element() == 0
}
