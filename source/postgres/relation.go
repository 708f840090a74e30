package postgres

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/catalog"
	"oagsrv/internal/vector"
)

// relation is what a remote says of a foreign table. It holds for the whole statement, as the remote keeps it locked.
type relation struct {
	// name is qualified and quoted.
	name string
	// types has each column's remote type, by name.
	types map[string]vector.Type
	// pages is the size of the table or, if it has partitions or children, of the largest among them.
	pages int64
	// obstacle says why it cannot be sampled, or is empty.
	obstacle string
	isUTF8   bool
}

func remoteName(t *catalog.Table) string {
	options := t.Foreign.Options
	return quoteName(cmp.Or(options["schema_name"], "public")) + "." + quoteName(cmp.Or(options["table_name"], t.Name))
}

func (p *pool) relation(t *catalog.Table) (*relation, error) {
	p.mu.Lock()
	r := p.relations[t.OID]
	p.mu.Unlock()
	if r != nil {
		return r, nil
	}
	err := p.use(func(c *conn) (err error) {
		r, err = c.describe(remoteName(t))
		return err
	})
	if err != nil {
		return nil, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	// Two scans of one table must agree on its pages.
	p.relations[t.OID] = cmp.Or(p.relations[t.OID], r)
	return p.relations[t.OID], nil
}

// kindAndSize describes a relation itself, or it and the descendants that a query on it also reads.
const (
	kindAndSize = `SELECT relkind, relam IN (0, 2) AND has_table_privilege(%[1]s, 'SELECT'), relhassubclass,
		pg_relation_size(oid) / current_setting('block_size')::int FROM pg_class WHERE oid `
	itself      = `= %[1]s::regclass`
	descendants = `IN (WITH RECURSIVE family(oid) AS (SELECT %[1]s::regclass::oid
		UNION SELECT inhrelid FROM pg_inherits, family WHERE inhparent = family.oid) SELECT oid FROM family)`
)

func (c *conn) describe(name string) (*relation, error) {
	// Parsing takes a lock that lasts, so nobody rewrites the table after it has been measured. Every row that the
	// snapshot sees lies within the pages that are there by now.
	statement, err := c.prepare("SELECT * FROM " + name)
	if err != nil {
		return nil, err
	}
	r := &relation{name: name, types: map[string]vector.Type{}, isUTF8: c.pg.ParameterStatus("server_encoding") == "UTF8"}
	for _, field := range statement.Fields {
		r.types[field.Name] = typeOf(field)
	}
	major, _, _ := strings.Cut(c.pg.ParameterStatus("server_version"), ".")
	if version, err := strconv.Atoi(major); err == nil && version < 14 {
		r.obstacle = "PostgreSQL " + major + " has no TID range scans"
		return r, nil
	}
	rows, err := c.exec(fmt.Sprintf(kindAndSize+itself, quoteText(name)))
	if err == nil && len(rows) == 1 && len(rows[0]) == 4 && string(rows[0][2]) == "t" {
		// Planning locks the children too.
		rows, err = c.exec("SELECT FROM " + name + " LIMIT 0; " + fmt.Sprintf(kindAndSize+descendants, quoteText(name)))
	}
	if err != nil {
		return nil, err
	}
	for _, row := range rows {
		if len(row) != 4 {
			return nil, c.malformed()
		}
		pages, _ := strconv.ParseInt(string(row[3]), 10, 64)
		r.pages, r.obstacle = max(r.pages, pages), cmp.Or(r.obstacle, obstacle(string(row[0]), string(row[1]) == "t"))
	}
	return r, nil
}

func typeOf(field pgconn.FieldDescription) vector.Type {
	return vector.Type{OID: vector.OID(field.DataTypeOID), Mod: field.TypeModifier + 1}
}

func obstacle(kind string, readable bool) string {
	switch {
	case kind == "v":
		return "it is a view on the remote server"
	case kind != "r" && kind != "m" && kind != "p":
		return "the remote server does not itself store all of it"
	case !readable:
		return "the remote server does not let this user read it by pages"
	}
	return ""
}
