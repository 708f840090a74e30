package suite

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/bench/duck"
	"oagsrv/bench/harness"
)

// Layout is one way to store a dataset.
type Layout struct {
	duck.Dataset
	// SliceBy gives the key of each table that is sliced by one.
	SliceBy map[string]string
}

// Database is the same tables in both engines.
type Database struct {
	Duck   *duck.Database
	Server *harness.Server
	Conn   *pgconn.PgConn
	// Notices has what the server has said since it was last cleared.
	Notices []string

	layout                          Layout
	duckDir, dataDir, binary, setup string
}

// Open starts both engines, and loads whatever the server lacks.
func (b *Bench) Open(l Layout) (*Database, error) { return b.open(l, "oagsrv", b.binary, b.setup) }

func (b *Bench) open(l Layout, folder, binary, setup string) (*Database, error) {
	if l.SliceBy != nil {
		folder += "-sliced"
	}
	dataDir := filepath.Join(b.dataDir, l.Name, folder)
	if d := b.databases[dataDir]; d != nil {
		return d, nil
	}
	d := &Database{layout: l, duckDir: filepath.Join(b.dir, l.Name), dataDir: dataDir, binary: binary, setup: setup}
	b.databases[dataDir] = d
	if b.reload {
		if err := os.RemoveAll(dataDir); err != nil {
			return nil, err
		}
	}
	if err := d.start(); err != nil {
		return nil, err
	}
	for _, table := range l.Tables {
		with := ""
		if key := l.SliceBy[table]; key != "" {
			with = fmt.Sprintf("WITH (slice_by = '%s')", key)
		}
		if _, err := d.Load(d.Conn, table, with); err != nil {
			return nil, fmt.Errorf("loading %s: %w", table, err)
		}
	}
	return d, nil
}

func (b *Bench) generate(l Layout) error {
	db, err := duck.Open(filepath.Join(b.dir, l.Name), l.Dataset)
	if err != nil {
		return err
	}
	defer db.Close()
	for _, table := range l.Tables {
		if _, err := db.CSV(table); err != nil {
			return err
		}
	}
	return nil
}

// contenders opens the server, and the one beside it if there is one.
func (b *Bench) contenders(l Layout) ([]*Database, error) {
	d, err := b.Open(l)
	if err != nil || b.beside == "" {
		return []*Database{d}, err
	}
	beside, err := b.open(l, "beside", b.beside, "")
	return []*Database{d, beside}, err
}

func (b *Bench) disk(l Layout) error {
	databases, err := b.contenders(l)
	if err != nil {
		return err
	}
	peer, err := os.Stat(duck.Path(databases[0].duckDir))
	if err != nil {
		return err
	}
	table := harness.NewTable(l.Title+" on disk", "Engine", "Size", "÷ DuckDB")
	table.Row("DuckDB", megabytes(peer.Size()), 1.0)
	for _, d := range databases {
		var size int64
		err = errors.Join(err, eachFile(d.dataDir, func(path string) error {
			info, err := os.Stat(path)
			if err == nil {
				size += info.Size()
			}
			return err
		}))
		table.Row(filepath.Base(d.dataDir), megabytes(size), float64(size)/float64(peer.Size()))
	}
	return err
}

func megabytes(bytes int64) string { return fmt.Sprintf("%.1f MB", float64(bytes)/(1<<20)) }

// eachFile visits the files under a path. The server may remove some meanwhile.
func eachFile(root string, visit func(path string) error) error {
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			err = visit(path)
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	})
}

// warm brings a file into the page cache.
func warm(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.CopyBuffer(struct{ io.Writer }{io.Discard}, struct{ io.Reader }{file}, make([]byte, 256<<10))
	return err
}

func (b *Bench) stopAll() {
	for _, d := range b.databases {
		d.stop()
	}
}

// chill restarts every engine with its files out of the page cache. Pages that are mapped cannot be evicted.
func (b *Bench) chill() (err error) {
	b.stopAll()
	for _, d := range b.databases {
		err = errors.Join(err, eachFile(d.dataDir, evict), evict(duck.Path(d.duckDir)))
	}
	for _, d := range b.databases {
		err = errors.Join(err, d.start())
	}
	return err
}

// Restart gives both engines new processes and default settings.
func (d *Database) Restart() error {
	d.stop()
	return d.start()
}

func (d *Database) start() (err error) {
	if d.Duck, err = duck.Open(d.duckDir, d.layout.Dataset); err != nil {
		return err
	}
	if d.Server, err = harness.Start(d.binary, d.dataDir); err != nil {
		return err
	}
	config, err := pgconn.ParseConfig(d.Server.URL)
	if err != nil {
		return err
	}
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { d.Notices = append(d.Notices, n.Message) }
	if d.Conn, err = pgconn.ConnectConfig(context.Background(), config); err != nil {
		return err
	}
	return harness.Exec(d.Conn, d.setup)
}

func (d *Database) stop() {
	if d.Conn != nil {
		d.Conn.Close(context.Background())
	}
	if d.Server != nil {
		d.Server.Stop()
	}
	if d.Duck != nil {
		d.Duck.Close()
	}
	d.Conn, d.Server, d.Duck = nil, nil, nil
}

// Load copies a table unless it already has the right number of rows, and reports whether it did.
func (d *Database) Load(conn *pgconn.PgConn, table, with string) (bool, error) {
	count := "SELECT count(*) FROM " + table
	want, err := d.Duck.Run(count)
	if err != nil {
		return false, err
	}
	if got, err := harness.Query(conn, count); err == nil && got.Rows[0][0] == want.Rows[0][0] {
		return false, nil
	}
	columns, err := d.Duck.Definition(table)
	if err != nil {
		return false, err
	}
	path, err := d.Duck.CSV(table)
	if err != nil {
		return false, err
	}
	file, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer file.Close()
	create := fmt.Sprintf("DROP TABLE IF EXISTS %[1]s; CREATE TABLE %[1]s (%s) %s", table, columns, with)
	if err := harness.Exec(conn, create); err != nil {
		return false, err
	}
	start := time.Now()
	if _, err := conn.CopyFrom(context.Background(), file, "COPY "+table+" FROM STDIN (FORMAT csv)"); err != nil {
		return false, err
	}
	log.Printf("loaded %s rows of %s in %.1f s", want.Rows[0][0], table, time.Since(start).Seconds())
	return true, nil
}

// Exact runs a query that must give the wanted answer, if there is one.
func (d *Database) Exact(q Query, text string, want *harness.Result) (*harness.Result, error) {
	got, err := harness.Query(d.Conn, text)
	if err == nil && want != nil {
		err = compare(q, got.Answer, want.Answer)
	}
	if err == nil && len(got.Reports) > 0 && got.Status() != "exact" {
		err = fmt.Errorf("the last report is %s", got.Status())
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", q.Name, err)
	}
	return got, nil
}

// ToError runs a query that must end with every interval within a share of its estimate.
func (d *Database) ToError(q Query, share float64, options ...string) (*harness.Result, error) {
	got, err := harness.Query(d.Conn, q.Online(append(options, fmt.Sprint("max_error = ", share))...))
	if err == nil && got.Status() != "exact" && len(got.Reports) > 0 && !got.Reached(share) {
		err = fmt.Errorf("it ended as %q before it reached ±%g%%", got.Status(), 100*share)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", q.Name, err)
	}
	return got, nil
}
