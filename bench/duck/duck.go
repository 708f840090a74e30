// Package duck runs DuckDB, the benchmarks' peer, oracle and TPC-H generator. It alone links that large library.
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

// TPCH is a TPC-H database at one scale factor, kept in a folder between runs.
type TPCH struct {
	*sql.DB
	dir string
}

// Path returns the database's file in dir.
func Path(dir string) string { return filepath.Join(dir, "tpch.duckdb") }

// OpenTPCH opens the database in dir, and generates it first if it is not there.
func OpenTPCH(dir string, scale float64) (*TPCH, error) {
	path := Path(dir)
	err := create(path, func(partial string) error {
		db, err := sql.Open("duckdb", partial)
		if err != nil {
			return err
		}
		defer db.Close()
		_, err = db.Exec(fmt.Sprintf("CALL dbgen(sf = %g); CHECKPOINT", scale))
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("generating TPC-H: %w", err)
	}
	db, err := sql.Open("duckdb", path+"?access_mode=read_only")
	return &TPCH{db, dir}, err
}

// CSV returns the path of a table's rows as CSV with no header, and writes the file first if it is not there.
func (t *TPCH) CSV(table string) (string, error) {
	path := filepath.Join(t.dir, table+".csv")
	return path, create(path, func(partial string) error {
		_, err := t.Exec(fmt.Sprintf("COPY %s TO '%s' (FORMAT csv, HEADER false)", table, strings.ReplaceAll(partial, "'", "''")))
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
func (t *TPCH) Queries() ([]string, error) {
	return t.Strings("SELECT query FROM tpch_queries() ORDER BY query_nr")
}

// Strings returns the one column of a query.
func (t *TPCH) Strings(query string, args ...any) ([]string, error) {
	rows, err := t.Query(query, args...)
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
func (t *TPCH) Definition(table string) (string, error) {
	columns, err := t.Strings(`SELECT column_name || ' ' || data_type || ' NOT NULL' FROM information_schema.columns
		WHERE table_name = ? ORDER BY ordinal_position`, table)
	return strings.Join(columns, ", "), err
}

// Run times a query until its last row is read.
func (t *TPCH) Run(query string) (*harness.Result, error) {
	start, result := time.Now(), new(harness.Result)
	rows, err := t.Query(query)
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
		return value.Format(time.DateOnly)
	default:
		return fmt.Sprint(value)
	}
}
