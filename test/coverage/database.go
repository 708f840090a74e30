// Package coverage measures how often the engine's intervals hold the exact answer. It runs the real engine in
// process, over generated tables, with many seeds. Its test runs a quick part; bench/coverage prints the whole table.
package coverage

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"
	"strings"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/server/command"
	"oagsrv/server/engine"
	"oagsrv/server/session"
)

// Database is an engine with one session, which loads tables as cases need them.
type Database struct {
	engine  *engine.Engine
	session *session.Session
	client  client
	loaded  map[string]bool
}

// Open creates a database in an empty directory.
func Open(dir string) (*Database, error) {
	// Spill files are unlinked, and thousands of tiny spilling joins are several times quicker in memory.
	spillDir := ""
	if _, err := os.Stat("/dev/shm"); err == nil {
		spillDir = "/dev/shm"
	}
	e, err := engine.Open(engine.Config{DataDir: dir, SpillDir: spillDir, Memory: 1 << 30,
		Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		return nil, err
	}
	db := &Database{engine: e, loaded: map[string]bool{}}
	if db.session, err = e.Connect(session.Login{User: "admin", Database: "coverage"}, &db.client); err != nil {
		e.Close()
		return nil, err
	}
	// A second worker doubles the cost of such short queries, and a seed gives the same estimates without it.
	if _, err = db.query("SET online.workers = 1"); err != nil {
		db.Close()
		return nil, err
	}
	return db, nil
}

// Close closes the database.
func (db *Database) Close() error {
	db.session.Close()
	return db.engine.Close()
}

// result is a statement's rows.
type result struct {
	names   []string
	batches []*vector.Batch
}

func (db *Database) query(text string) (result, error) {
	db.client.result = result{}
	if err := db.session.Query(text); err != nil {
		return result{}, fmt.Errorf("%s: %w", text, err)
	}
	return db.client.result, nil
}

func (db *Database) load(t Table) error {
	if db.loaded[t.Name] {
		return nil
	}
	if _, err := db.query(fmt.Sprintf("CREATE TABLE %s %s", t.Name, t.Definition)); err != nil {
		return err
	}
	for _, load := range t.Loads {
		var csv strings.Builder
		if err := load(&csv); err != nil {
			return err
		}
		db.client.input = strings.NewReader(csv.String())
		if _, err := db.query(fmt.Sprintf("COPY %s FROM STDIN (FORMAT csv)", t.Name)); err != nil {
			return err
		}
	}
	for _, change := range t.Changes {
		if _, err := db.query(change); err != nil {
			return err
		}
	}
	db.loaded[t.Name], db.client.input = true, nil
	return nil
}

// number returns a cell as a float, with NaN for NULL.
func number(v *vector.Vector, row int) float64 {
	if v.IsNull(row) {
		return math.NaN()
	}
	return v.Float(row)
}

// key returns the first columns of a row as text.
func key(b *vector.Batch, row, columns int) string {
	var text []byte
	for _, v := range b.Columns[:columns] {
		if !v.IsNull(row) {
			text = value.AppendText(&value.Context{}, text, v, row)
		}
		text = append(text, ' ')
	}
	return string(text)
}

// client keeps what the session sends.
type client struct {
	result
	input io.Reader
}

func (c *client) Columns(columns []command.Column) {
	for _, column := range columns {
		c.names = append(c.names, column.Name)
	}
}

func (c *client) Rows(b *vector.Batch) error {
	c.batches = append(c.batches, b.Clone())
	return nil
}

func (c *client) CopyIn(_ context.Context, _ int, _ bool, read func(io.Reader) error) error {
	return read(c.input)
}

func (*client) EndReport(context.Context) error { return nil }
func (*client) Complete(string)                 {}
func (*client) Notice(string, *pgerr.Error)     {}
func (*client) CopyOut(int, bool)               {}
func (*client) CopyData([]byte) error           { return nil }
func (*client) CopyDone()                       {}
