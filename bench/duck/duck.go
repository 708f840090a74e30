// Package duck runs DuckDB, the benchmarks' peer, oracle and data generator. It alone links that large library.
package duck

import (
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/duckdb/duckdb-go/v2"

	"oagsrv/bench/harness"
)

// Dataset is tables that DuckDB can generate.
type Dataset struct {
	// Name is that of its folder, and Title says what it is in a sentence.
	Name, Title string
	Tables      []string
	// Statements make the tables.
	Statements string
}

// TPCH returns TPC-H at a scale factor.
func TPCH(scale float64) Dataset {
	return Dataset{
		Name: fmt.Sprintf("sf%g", scale), Title: fmt.Sprintf("TPC-H at scale factor %g", scale),
		Tables:     []string{"region", "nation", "supplier", "customer", "part", "partsupp", "orders", "lineitem"},
		Statements: fmt.Sprintf("CALL dbgen(sf = %g)", scale),
	}
}

// Database is a generated dataset, kept in a folder between runs.
type Database struct {
	*sql.DB
	dir string
}

// Path returns the database's file in dir.
func Path(dir string) string { return filepath.Join(dir, "data.duckdb") }

// OpenTPCH opens TPC-H in dir.
func OpenTPCH(dir string, scale float64) (*Database, error) { return Open(dir, TPCH(scale)) }

// Open opens the database in dir to be read, and generates it first if it is not there.
func Open(dir string, set Dataset) (*Database, error) {
	path := Path(dir)
	err := create(path, func(partial string) error {
		db, err := sql.Open("duckdb", partial)
		if err != nil {
			return err
		}
		defer db.Close()
		_, err = db.Exec(set.Statements + "; CHECKPOINT")
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("generating %s: %w", set.Title, err)
	}
	db, err := sql.Open("duckdb", path+"?access_mode=read_only")
	return &Database{db, dir}, err
}

// CSV returns the path of a table's rows as CSV with no header, and writes the file first if it is not there.
func (d *Database) CSV(table string) (string, error) {
	path := filepath.Join(d.dir, table+".csv")
	return path, create(path, func(partial string) error {
		quoted := strings.ReplaceAll(partial, "'", "''")
		_, err := d.Exec(fmt.Sprintf("COPY %s TO '%s' (FORMAT csv, HEADER false)", table, quoted))
		return err
	})
}

// create makes a missing file under another name, so that an interrupted run leaves nothing that looks whole.
func create(path string, write func(partial string) error) error {
	if _, err := os.Stat(path); err == nil {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	partial := path + ".partial"
	for _, leftover := range []string{partial, partial + ".wal"} {
		if err := os.RemoveAll(leftover); err != nil {
			return err
		}
	}
	if err := write(partial); err != nil {
		return err
	}
	return os.Rename(partial, path)
}

// Queries returns the texts of the 22 TPC-H queries, in order.
func (d *Database) Queries() ([]string, error) {
	return d.Strings("SELECT query FROM tpch_queries() ORDER BY query_nr")
}

// Strings returns the one column of a query.
func (d *Database) Strings(query string, args ...any) ([]string, error) {
	rows, err := d.Query(query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var texts []string
	for rows.Next() {
		var text string
		if err := rows.Scan(&text); err != nil {
			return nil, err
		}
		texts = append(texts, text)
	}
	return texts, rows.Err()
}

// Definition returns a table's columns as CREATE TABLE lists them.
func (d *Database) Definition(table string) (string, error) {
	columns, err := d.Strings(`SELECT column_name || ' ' || data_type || ' NOT NULL' FROM information_schema.columns
		WHERE table_name = ? ORDER BY ordinal_position`, table)
	return strings.Join(columns, ", "), err
}

// Run times a query until its last row is read.
func (d *Database) Run(query string) (*harness.Result, error) {
	start, result := time.Now(), new(harness.Result)
	rows, err := d.Query(query)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	if result.Names, err = rows.Columns(); err != nil {
		return nil, err
	}
	var read [][]any
	for rows.Next() {
		values, targets := make([]any, len(result.Names)), make([]any, len(result.Names))
		for i := range values {
			targets[i] = &values[i]
		}
		if err := rows.Scan(targets...); err != nil {
			return nil, err
		}
		read = append(read, values)
	}
	result.Time = time.Since(start)
	for _, values := range read {
		row := make([]string, len(values))
		for i, value := range values {
			row[i] = text(value)
		}
		result.Rows = append(result.Rows, row)
	}
	return result, rows.Err()
}

// text writes a float, and nothing else, with an exponent, which tells a comparison that it is inexact.
func text(value any) string {
	switch value := value.(type) {
	case nil:
		return harness.Null
	case float64:
		return strconv.FormatFloat(value, 'e', -1, 64)
	case duckdb.Decimal:
		return value.String()
	case time.Time:
		return value.Format("2006-01-02 15:04:05.999999")
	case bool:
		return strconv.FormatBool(value)[:1]
	default:
		return fmt.Sprint(value)
	}
}
