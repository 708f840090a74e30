// Command foreign measures online queries on the tables of a real PostgreSQL, which it loads into the schema
// foreign_bench if they are not there.
//
//	go run ./foreign --postgres URL --flights flights-3m.csv.gz --lineitem lineitem.csv [coverage] [speed] [stalls]
//
// The flights are those of the vega-datasets package, in date order. go run ./tpch writes lineitem.csv.
package main

import (
	"compress/gzip"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/bench/harness"
)

var (
	postgresURL = flag.String("postgres", "", "URL of a PostgreSQL 14 or later")
	flights     = flag.String("flights", "", "the flights as CSV with a header, gzipped or not")
	lineitem    = flag.String("lineitem", "", "TPC-H lineitem as CSV with no header")
	seeds       = flag.Int("seeds", 500, "runs of each query for coverage")
	binary      = flag.String("server", "", "the server's binary (default: built from this tree)")
)

const (
	flightsColumns  = "date timestamp, delay int, distance int, origin text, destination text"
	lineitemColumns = `l_orderkey bigint, l_partkey bigint, l_suppkey bigint, l_linenumber int, l_quantity numeric(15, 2),
		l_extendedprice numeric(15, 2), l_discount numeric(15, 2), l_tax numeric(15, 2),
		l_returnflag text, l_linestatus text,
		l_shipdate date, l_commitdate date, l_receiptdate date, l_shipinstruct text, l_shipmode text, l_comment text`
)

// bench has a connection to each server.
type bench struct {
	remote       *pgconn.Config
	ours, theirs *pgconn.PgConn
}

var experiments = map[string]func(*bench) error{
	"coverage": (*bench).coverage, "speed": (*bench).speed, "stalls": (*bench).stalls,
}

func main() {
	log.SetFlags(0)
	flag.Parse()
	names := flag.Args()
	if len(names) == 0 {
		names = []string{"coverage", "speed", "stalls"}
	}
	if err := run(names); err != nil {
		log.Fatal("foreign: ", err)
	}
}

func run(names []string) (err error) {
	if *postgresURL == "" {
		return errors.New("it needs --postgres URL")
	}
	b, ctx := new(bench), context.Background()
	if b.remote, err = pgconn.ParseConfig(*postgresURL); err != nil {
		return err
	}
	if b.theirs, err = pgconn.ConnectConfig(ctx, b.remote); err != nil {
		return err
	}
	defer b.theirs.Close(ctx)
	if err := harness.Exec(b.theirs, "CREATE SCHEMA IF NOT EXISTS foreign_bench; SET search_path = foreign_bench"); err != nil {
		return err
	}
	if err := errors.Join(b.load("flights", flightsColumns, *flights, true),
		b.load("lineitem", lineitemColumns, *lineitem, false)); err != nil {
		return err
	}
	return harness.Temporary(*binary, func(conn *pgconn.PgConn) error {
		b.ours = conn
		return b.measure(names)
	})
}

func (b *bench) measure(names []string) error {
	if err := b.attach("direct", b.remote.Host, fmt.Sprint(b.remote.Port),
		"IMPORT FOREIGN SCHEMA foreign_bench FROM SERVER direct INTO public"); err != nil {
		return err
	}
	for _, name := range names {
		if experiments[name] == nil {
			return fmt.Errorf("there is no experiment %q", name)
		}
		if err := experiments[name](b); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

func (b *bench) load(table, columns, path string, header bool) error {
	if harness.Exec(b.theirs, "SELECT FROM "+table+" LIMIT 0") == nil {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("it needs --%s FILE: %w", table, err)
	}
	defer file.Close()
	var rows io.Reader = file
	if strings.HasSuffix(path, ".gz") {
		if rows, err = gzip.NewReader(file); err != nil {
			return err
		}
	}
	load := fmt.Sprintf("CREATE TABLE %[1]s (%s); COPY %[1]s FROM STDIN (FORMAT csv, HEADER %[3]t, FREEZE)",
		table, columns, header)
	if _, err := b.theirs.CopyFrom(context.Background(), rows, load); err != nil {
		return err
	}
	return harness.Exec(b.theirs, "VACUUM ANALYZE "+table)
}

// attach makes the remote a foreign server, reached at an address, and then runs more statements.
func (b *bench) attach(name, host, port, then string) error {
	quoted := func(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }
	return harness.Exec(b.ours, fmt.Sprintf(`CREATE SERVER %[1]s FOREIGN DATA WRAPPER postgres_fdw
		OPTIONS (host %s, port %s, dbname %s);
		CREATE USER MAPPING FOR PUBLIC SERVER %[1]s OPTIONS (user %[5]s, password %s); %s`,
		name, quoted(host), quoted(port), quoted(b.remote.Database),
		quoted(b.remote.User), quoted(b.remote.Password), then))
}
