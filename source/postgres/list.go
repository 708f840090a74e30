package postgres

import (
	"cmp"
	"fmt"
	"strconv"

	"oagsrv/catalog"
	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// Listed is a table or view in a remote schema.
type Listed struct {
	Name    string
	Columns []catalog.Column
	// AsText names the columns that were given the type text because the server lacks theirs.
	AsText []string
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
				tables = append(tables, Listed{Name: name})
			}
			if row[2] != nil {
				tables[len(tables)-1].addColumn(string(row[2]), notNull && string(row[3]) == "t", string(row[4]), string(row[5]))
			}
		}
		return err
	})
	return tables, err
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
