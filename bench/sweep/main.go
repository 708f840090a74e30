// Command sweep times every kind of function, operator, aggregate and window function beside DuckDB and PostgreSQL,
// to find the ones that stand out. It prints Markdown, and fails if an answer is not PostgreSQL's.
//
//	go run ./sweep --postgres URL [--match REGEXP] [--all]
//
// PostgreSQL is compared on fewer rows than DuckDB, as it is much slower. It gets a temporary table.
package main

import (
	"context"
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/bench/duck"
	"oagsrv/bench/harness"
)

var (
	postgresURL  = flag.String("postgres", "", "URL of a PostgreSQL 15 database with the C collation")
	binary       = flag.String("server", "", "the server's binary (default: built from this tree)")
	dir          = flag.String("dir", filepath.Join(os.TempDir(), "oagsrv-sweep"), "where the rows are kept between runs")
	duckRows     = flag.Int("rows", 2*122_880, "rows for the comparison with DuckDB, which shares them out by 122,880")
	postgresRows = flag.Int("postgres-rows", 20_000, "rows for the comparison with PostgreSQL")
	casesPath    = flag.String("cases", "", "a file to use in place of cases.txt")
	match        = flag.String("match", "", "run only the cases that match this regular expression")
	showAll      = flag.Bool("all", false, "list every case, not only those that stand out")

	//go:embed data.sql
	dataFile string
	//go:embed cases.txt
	casesFile string
)

// derived adds the columns whose types do not pass through CSV, and the texts that cases parse.
const derived = `SELECT *, document::jsonb AS j, document::json AS k FROM (
	SELECT *, t::timestamptz AS z, t2::timestamptz AS z2, t::time AS e, t - t2 AS v, t2 - d::timestamp AS v2,
		ARRAY[i, i2, 3] AS a, s::bytea AS y, b2::text AS digits, t::text AS stamp,
		'{"kind": "' || c || '", "user": {"id": ' || b2 || ', "name": "' || s2 || '"}, "tags": [' || i || ', ' || i2 ||
			'], "amount": ' || n || ', "note": null}' AS document
	FROM source) extended`

const zoneSetting = "SET TimeZone = 'America/New_York'"

func main() {
	log.SetFlags(0)
	flag.Parse()
	if err := run(); err != nil {
		log.Fatal("sweep: ", err)
	}
}

func run() error {
	if *postgresURL == "" {
		return errors.New("it needs --postgres URL")
	}
	cases, err := chosenCases()
	if err != nil {
		return err
	}
	e := new(engines)
	if e.duck, err = openDuck(); err != nil {
		return err
	}
	defer e.duck.Close()
	if e.postgres, err = pgconn.Connect(context.Background(), *postgresURL); err != nil {
		return err
	}
	return harness.Temporary(*binary, func(conn *pgconn.PgConn) error {
		e.ours = conn
		if err := e.load(); err != nil {
			return err
		}
		return e.sweep(cases)
	})
}

func chosenCases() (chosen []sweepCase, err error) {
	if *casesPath != "" {
		text, err := os.ReadFile(*casesPath)
		if err != nil {
			return nil, err
		}
		casesFile = string(text)
	}
	pattern, err := regexp.Compile(*match)
	if err != nil {
		return nil, err
	}
	for _, c := range parseCases(casesFile) {
		if pattern.MatchString(c.text) {
			chosen = append(chosen, c)
		}
	}
	return chosen, nil
}

func openDuck() (*duck.Database, error) {
	db, err := duck.Open(filepath.Join(*dir, fmt.Sprint(*duckRows)), duck.Dataset{
		Title: "the sweep's rows",
		Statements: fmt.Sprintf("%s; SET VARIABLE n = %d; %s; CREATE TABLE large AS %s",
			zoneSetting, *duckRows, dataFile, strings.ReplaceAll(derived, "jsonb", "json")),
	})
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1)
	_, err = db.Exec(zoneSetting)
	return db, err
}

// load gives us the tables large and small, and PostgreSQL small.
func (e *engines) load() error {
	definition, err := e.duck.Definition("source")
	if err != nil {
		return err
	}
	definition = strings.NewReplacer(" NOT NULL", "", "DOUBLE", "float8", "VARCHAR", "text").Replace(definition)
	path, err := e.duck.CSV("source")
	if err != nil {
		return err
	}
	source, few := "TABLE source ("+definition+")", fmt.Sprintf(" WHERE id < %d", *postgresRows)
	for conn, statements := range map[*pgconn.PgConn]struct{ before, filter, after string }{
		e.ours: {"CREATE " + source, "", "CREATE TABLE small AS " + derived + few + "; CREATE TABLE large AS " + derived},
		e.postgres: {
			"SET jit = off; SET temp_buffers = '128MB'; SET work_mem = '256MB'; CREATE TEMP " + source, few,
			"CREATE TEMP TABLE small AS " + derived + "; ANALYZE small",
		},
	} {
		if err := harness.Exec(conn, zoneSetting+"; "+statements.before); err != nil {
			return err
		}
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		_, err = conn.CopyFrom(context.Background(), file, "COPY source FROM STDIN (FORMAT csv)"+statements.filter)
		if err = errors.Join(err, file.Close()); err != nil {
			return err
		}
		if err := harness.Exec(conn, statements.after); err != nil {
			return err
		}
	}
	return nil
}
