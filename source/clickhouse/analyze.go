package clickhouse

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/sample"
	"oagsrv/source"
	"oagsrv/source/foreign"
)

// listColumns leaves out the tables that a server such as ours has created, which mean nothing without its catalog.
const listColumns = `SELECT table, name, type FROM system.columns WHERE database = %s AND default_kind != 'EPHEMERAL'
	AND NOT match(table, '^oagsrv_[a-z2-7]+_[a-z2-7]+$|^[.]inner') ORDER BY table, position`

func list(
	s *source.Statement, server *catalog.Server, database string, options map[string]string,
) ([]foreign.Listed, error) {
	entry := entryOf(s, server.OID)
	found, err := entry.rows(s.Context, 1, "SELECT name FROM system.databases WHERE name = "+quoteText(database))
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, pgerr.New(pgerr.FDWSchemaNotFound,
			"schema \"%s\" is not present on foreign server \"%s\"", database, server.Name)
	}
	rows, err := entry.rows(s.Context, 3, fmt.Sprintf(listColumns, quoteText(database)))
	var tables []foreign.Listed
	for _, row := range rows {
		if len(tables) == 0 || tables[len(tables)-1].Name != row[0] {
			tables = append(tables, foreign.Listed{Name: row[0]})
		}
		t := &tables[len(tables)-1]
		typ, column, lacked := natural("", row[2])
		notNull := !column.nullable && !lacked && foreign.Bool(options["import_not_null"], true)
		t.Columns = append(t.Columns, catalog.Column{Name: row[1], RemoteName: row[1], Type: typ, NotNull: notNull})
		if lacked {
			t.AsText = append(t.AsText, row[1])
		}
	}
	return tables, err
}

// analyze learns a table's types, size and sampling key, and samples the moments of its numbers.
func analyze(s *source.Statement, t *catalog.Table, learnt *catalog.Foreign) error {
	entry, ctx, name := entryOf(s, t.Foreign.Server), s.Context, remoteName(t)
	learnt.Described = cmp.Or(learnt.Described, new(catalog.Described))
	d := &catalog.Described{Of: name, Types: map[string]string{}}
	database := cmp.Or(t.Foreign.Options["schema_name"], databaseOf(entry.Server))
	remote := cmp.Or(t.Foreign.Options["table_name"], t.Name)
	columns, err := entry.rows(ctx, 2, "SELECT name, type FROM system.columns WHERE database = "+quoteText(database)+
		" AND table = "+quoteText(remote))
	if err != nil {
		return err
	}
	for _, column := range columns {
		d.Types[column[0]] = column[1]
	}
	if err := entry.findStorage(ctx, d, database, remote); err != nil {
		return err
	}
	learnt.Described = d
	if d.Table != "" {
		if learnt.Rows, err = entry.count(ctx, name); err != nil {
			return err
		}
	}
	if d.SamplingKey == "" {
		return nil
	}
	if err := entry.checkKey(ctx, d, learnt.Rows); err != nil || d.Obstacle != "" {
		return err
	}
	analyzed := *t
	analyzed.Foreign = learnt
	learnt.Moments, err = foreign.SampleMoments(t, func(request source.Request) (sample.Input, func(), error) {
		if request.Statement = s; obstacleOf(&analyzed) != "" {
			return nil, nil, nil
		}
		scan, err := table{&analyzed}.Open(ctx, request)
		if err != nil {
			return nil, nil, err
		}
		return scan.Input, scan.Close, nil
	})
	return err
}

func (n node) count(ctx context.Context, from string) (int64, error) {
	rows, err := n.rows(ctx, 1, "SELECT toString(count()) FROM "+from)
	if err != nil || len(rows) == 0 {
		return foreign.UnknownRows, err
	}
	return strconv.ParseInt(rows[0][0], 10, 64)
}

var distributed = regexp.MustCompile(`^Distributed\('([^'\\]*)', '([^'\\]*)', '([^'\\]*)'`)

// findStorage looks through a Distributed table for the MergeTree that holds the rows, and notes its sampling key.
func (n node) findStorage(ctx context.Context, d *catalog.Described, database, name string) error {
	describe := func(tables string) ([][]string, error) {
		const query = "SELECT DISTINCT engine, engine_full, sampling_key FROM %s WHERE database = %s AND name = %s"
		return n.rows(ctx, 3, fmt.Sprintf(query, tables, quoteText(database), quoteText(name)))
	}
	rows, err := describe("system.tables")
	if err == nil && len(rows) == 0 {
		err = pgerr.New(pgerr.UndefinedTable,
			"table \"%s.%s\" does not exist on server \"%s\"", database, name, n.Server.Name)
	}
	if err != nil {
		return err
	}
	if m := distributed.FindStringSubmatch(rows[0][1]); m != nil {
		d.Cluster, database, name = m[1], cmp.Or(m[2], database), m[3]
		if rows, err = describe("cluster(" + quoteText(d.Cluster) + ", system.tables)"); err != nil {
			return err
		}
	}
	if d.Obstacle = "it is not stored in a MergeTree"; len(rows) > 0 && strings.HasSuffix(rows[0][0], "MergeTree") {
		d.Database, d.Table, d.SamplingKey, d.Obstacle = database, name, rows[0][2], "it has no sampling key"
	}
	return nil
}

// checkKey clears the obstacle if the sampling key spreads the rows over its range, as a hash does and a counter does not.
func (n node) checkKey(ctx context.Context, d *catalog.Described, total int64) error {
	// The part is 1 in 2^partBits of the range, and should have its share of the rows within a factor of tolerance.
	const partBits, tolerance, enoughRows = 6, 4, 4096
	rows, err := n.rows(ctx, 1, "SELECT toTypeName(any("+d.SamplingKey+")) FROM "+d.Of+" WHERE false")
	if err != nil || len(rows) == 0 {
		return err
	}
	typ := integerTypes[rows[0][0]]
	if d.SamplingBits = typ.bits; typ.bits != 16 && typ.bits != 32 && typ.bits != 64 {
		d.Obstacle = "its sampling key has too few values"
		return nil
	}
	first := uint64(1) << (typ.bits - 1)
	last := first + 1<<(typ.bits-partBits) - 1
	part, err := n.count(ctx, fmt.Sprintf("%s WHERE (%s) BETWEEN %d AND %d", d.Of, d.SamplingKey, first, last))
	if err != nil {
		return err
	}
	if d.Obstacle = ""; total > enoughRows && (part<<partBits*tolerance < total || part<<partBits > total*tolerance) {
		d.Obstacle = "its sampling key does not spread its rows evenly"
	}
	return nil
}
