package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/bench/duck"
	"oagsrv/bench/harness"
)

var tables = []string{"region", "nation", "supplier", "customer", "part", "partsupp", "orders", "lineitem"}

// orderKeys are what the sliced layout slices by. It has only these tables.
var orderKeys = map[string]string{"orders": "o_orderkey", "lineitem": "l_orderkey"}

// layout is one way to store TPC-H.
type layout struct {
	scale  float64
	sliced bool
}

// database is the same tables in both engines.
type database struct {
	layout
	dir, binary string
	duck        *duck.TPCH
	server      *harness.Server
	conn        *pgconn.PgConn
	// notices has what the server has said since it was last cleared.
	notices []string
}

// open starts both engines, and loads whatever the server lacks.
func (b *bench) open(l layout) (*database, error) {
	if d := b.databases[l]; d != nil {
		return d, nil
	}
	d := &database{layout: l, dir: filepath.Join(b.dir, fmt.Sprintf("sf%g", l.scale)), binary: b.binary}
	b.databases[l] = d
	if b.reload {
		if err := os.RemoveAll(d.dataDir()); err != nil {
			return nil, err
		}
	}
	if err := d.start(); err != nil {
		return nil, err
	}
	for _, table := range tables {
		with := ""
		if l.sliced {
			if orderKeys[table] == "" {
				continue
			}
			with = fmt.Sprintf("WITH (slice_by = '%s')", orderKeys[table])
		}
		if _, err := d.load(d.conn, table, with); err != nil {
			return nil, fmt.Errorf("loading %s: %w", table, err)
		}
	}
	return d, nil
}

func (b *bench) closeAll() {
	for _, d := range b.databases {
		d.stop()
	}
}

func (d *database) dataDir() string {
	if d.sliced {
		return filepath.Join(d.dir, "oagsrv-sliced")
	}
	return filepath.Join(d.dir, "oagsrv")
}

func (d *database) start() (err error) {
	if d.duck, err = duck.OpenTPCH(d.dir, d.scale); err != nil {
		return err
	}
	if d.server, err = harness.Start(d.binary, d.dataDir()); err != nil {
		return err
	}
	config, err := pgconn.ParseConfig(d.server.URL)
	if err != nil {
		return err
	}
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { d.notices = append(d.notices, n.Message) }
	d.conn, err = pgconn.ConnectConfig(context.Background(), config)
	return err
}

func (d *database) stop() {
	if d.conn != nil {
		d.conn.Close(context.Background())
	}
	if d.server != nil {
		d.server.Stop()
	}
	if d.duck != nil {
		d.duck.Close()
	}
	d.conn, d.server, d.duck = nil, nil, nil
}

// load copies a table unless it already has the right number of rows, and reports whether it did.
func (d *database) load(conn *pgconn.PgConn, table, with string) (bool, error) {
	count := "SELECT count(*) FROM " + table
	want, err := d.duck.Run(count)
	if err != nil {
		return false, err
	}
	if got, err := harness.Query(conn, count); err == nil && got.Rows[0][0] == want.Rows[0][0] {
		return false, nil
	}
	columns, err := d.duck.Definition(table)
	if err != nil {
		return false, err
	}
	path, err := d.duck.CSV(table)
	if err != nil {
		return false, err
	}
	file, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer file.Close()
	if err := harness.Exec(conn, fmt.Sprintf("DROP TABLE IF EXISTS %[1]s; CREATE TABLE %[1]s (%s) %s", table, columns, with)); err != nil {
		return false, err
	}
	start := time.Now()
	if _, err := conn.CopyFrom(context.Background(), file, "COPY "+table+" FROM STDIN (FORMAT csv)"); err != nil {
		return false, err
	}
	log.Printf("loaded %s rows of %s in %.1f s", want.Rows[0][0], table, time.Since(start).Seconds())
	return true, nil
}

// exact runs a query that must give the wanted answer.
func (d *database) exact(q query, text string, want *harness.Result) (*harness.Result, error) {
	got, err := harness.Query(d.conn, text)
	if err == nil {
		err = compare(q, got.Answer, want.Answer)
	}
	if err == nil && len(got.Reports) > 0 && got.Status() != "exact" {
		err = fmt.Errorf("the last report is %s", got.Status())
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", q.name, err)
	}
	return got, nil
}

// toOnePercent runs a query that must end with every interval within 1% of its estimate.
func (d *database) toOnePercent(q query, options ...string) (*harness.Result, error) {
	got, err := harness.Query(d.conn, q.online(append(options, onePercent)...))
	if err == nil && !got.Reached(0.01) {
		err = fmt.Errorf("it ended as %q before it reached ±1%%", got.Status())
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", q.name, err)
	}
	return got, nil
}

const onePercent = "max_error = 0.01"
