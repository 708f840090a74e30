package postgres

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/vector"
	"oagsrv/source/foreign"
)

// firstWithRanges is the first version of PostgreSQL that has TID range scans.
const firstWithRanges = 14

// relation is what a remote says of a foreign table. It holds for the whole statement, as the remote keeps it locked.
type relation struct {
	// name is qualified and quoted.
	name string
	// types has each column's remote type, and collations what its collation may be used for, by name.
	types      map[string]vector.Type
	collations map[string]collation
	// pages is the size of the table or, if it has partitions or children, of the largest among them.
	pages int64
	// members, if any, is a condition that keeps out the partitions and children that are added during the statement.
	// Adding one takes no lock that conflicts with ours, and only some of its pages would be read.
	members []string
	// obstacle says why it cannot be sampled, or is empty.
	obstacle string
	isUTF8   bool
}

func remoteName(t *catalog.Table) string {
	schema, table := t.Foreign.Options["schema_name"], t.Foreign.Options["table_name"]
	return quoteName(cmp.Or(schema, "public")) + "." + quoteName(cmp.Or(table, t.Name))
}

// relation describes a table once, as two scans of it must agree on its pages. The caller has the turn.
func (l *link) relation(t *catalog.Table) (r *relation, err error) {
	if l.relations[t.OID] == nil {
		if r, err = l.conn.describe(remoteName(t)); err != nil {
			return nil, err
		}
		if !foreign.Bool(t.Foreign.Options["sampling"], true) {
			r.obstacle = "its option sampling is off"
		}
		l.relations[t.OID] = r
	}
	return l.relations[t.OID], nil
}

// Planning a query locks the table and its descendants, so that nobody rewrites them after they have been measured.
// Every row that the snapshot sees lies within the pages that are there by then.
const listFamily = `SELECT FROM %[1]s LIMIT 0;
	WITH RECURSIVE family(oid) AS (
		SELECT %[2]s::regclass::oid UNION SELECT inhrelid FROM pg_inherits, family WHERE inhparent = family.oid)
	SELECT oid, relkind, relam IN (0, 2), has_table_privilege(%[2]s, 'SELECT'),
		pg_relation_size(oid) / current_setting('block_size')::int
	FROM pg_class JOIN family USING (oid)`

// listCollations tells of each column's collation whether it equates, and whether it orders, as bytes do. Going
// through JSON serves the versions that lack a field.
const listCollations = `SELECT attname, coalesce(to_jsonb(c) ->> 'collisdeterministic', 'true') = 'true',
		CASE WHEN collname <> 'default' THEN collcollate IN ('C', 'POSIX')
		ELSE coalesce(to_jsonb(d) ->> 'datlocprovider', 'c') = 'c' AND datcollate IN ('C', 'POSIX') END
	FROM pg_attribute JOIN pg_collation c ON c.oid = attcollation, pg_database d
	WHERE attrelid = %s::regclass AND datname = current_database()`

func (c *conn) describe(name string) (*relation, error) {
	statement, err := c.pg.Prepare(context.Background(), "", "SELECT * FROM "+name, nil)
	if err != nil {
		return nil, c.explain(err)
	}
	r := &relation{
		name: name, types: map[string]vector.Type{}, collations: map[string]collation{},
		isUTF8: c.pg.ParameterStatus("server_encoding") == "UTF8",
	}
	for _, field := range statement.Fields {
		r.types[field.Name] = vector.Type{OID: vector.OID(field.DataTypeOID), Mod: field.TypeModifier + 1}
	}
	major, _, _ := strings.Cut(c.pg.ParameterStatus("server_version"), ".")
	if version, err := strconv.Atoi(major); err == nil && version < firstWithRanges {
		r.obstacle = "PostgreSQL " + major + " has no TID range scans"
	}
	return r, r.measure(c)
}

func (r *relation) measure(c *conn) error {
	rows, err := c.rows(5, fmt.Sprintf(listFamily, r.name, quoteText(r.name)))
	var oids []string
	for _, row := range rows {
		oid, kind, isHeap, readable := row[0], row[1], row[2] == "t", row[3] == "t"
		// Reading tableoid takes the same right as reading ctid.
		if readable && kind != "v" {
			oids = append(oids, oid)
		}
		pages, _ := strconv.ParseInt(row[4], 10, 64)
		r.pages, r.obstacle = max(r.pages, pages), cmp.Or(r.obstacle, obstacle(kind, isHeap && readable))
	}
	if len(oids) > 0 {
		r.members = []string{"tableoid = ANY (" + quoteText("{"+strings.Join(oids, ",")+"}") + "::oid[])"}
	}
	return err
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

// learnCollations asks once, and only for a scan that has a filter on text.
func (r *relation) learnCollations(c *conn) error {
	if len(r.collations) > 0 {
		return nil
	}
	rows, err := c.rows(3, fmt.Sprintf(listCollations, quoteText(r.name)))
	for _, row := range rows {
		r.collations[row[0]] = collation{equates: row[1] == "t", orders: row[2] == "t"}
	}
	return err
}

// checkSize looks for a row beyond the pages, which would never be read, and returns the obstacle that it is.
func (r *relation) checkSize(c *conn) (obstacle string, err error) {
	beyond := slices.Concat(r.members, []string{fmt.Sprintf("ctid >= '(%d,0)'", r.pages)})
	rows, err := c.preferringRanges(selectFrom(nil, r.name, beyond...) + " LIMIT 1")
	if len(rows) > 0 {
		obstacle = "it is larger than the remote server says"
	}
	return obstacle, err
}
