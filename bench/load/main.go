// Command load times loading TPC-H's lineitem from CSV and Parquet into the server and into DuckDB, and compares their
// disk space. It then shows whether memory grows with the input: in one large COPY, and in importing folders of files.
package main

import (
	"context"
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"oagsrv/bench/duck"
	"oagsrv/bench/harness"
)

type bench struct {
	binary, scratch, memory string
	// csv and parquet have the same rows, and columns is their table's definition.
	csv, parquet, columns string
	// folders has the rows again, in each count of Parquet files.
	folders map[int]string
	// want is what check gives for one copy of the file.
	want []string
}

// check touches a column of each kind, so that a load that is fast but wrong is caught.
const check = `SELECT count(*), sum(l_orderkey), sum(l_extendedprice), sum(l_shipdate - DATE '1992-01-01'), sum(length(trim(l_comment))) FROM lineitem`

// outcome is one load.
type outcome struct {
	time         time.Duration
	disk, memory int64
	// clientMemory is that of oagsrv import.
	clientMemory int64
}

func main() {
	var b bench
	cache, _ := os.UserCacheDir() // with none, the data goes in the current directory
	dir := flag.String("dir", filepath.Join(cache, "oagsrv-bench"), "where the generated TPC-H files are kept")
	scale := flag.Float64("scale", 1, "TPC-H scale factor")
	repeat := flag.Int("repeat", 3, "loads by each engine; the median counts")
	times := flag.Int("times", 10, "copies of the file in the large load, or 0 for none")
	files := flag.Int("files", 2000, "Parquet files in the larger folder, or 0 for no folders")
	flag.StringVar(&b.binary, "server", "", "the server's binary (default: build it)")
	flag.StringVar(&b.memory, "memory", "1GB", "the server's --memory")
	flag.Parse()
	err := b.prepare(filepath.Join(*dir, fmt.Sprintf("sf%g", *scale)), *scale, *files)
	if err == nil && *repeat > 0 {
		err = b.compare(*repeat)
	}
	if err == nil && *times > 0 {
		err = b.grow(*times)
	}
	if err == nil && *files > 0 {
		err = b.importFolders()
	}
	if err = errors.Join(err, os.RemoveAll(b.scratch)); err != nil {
		log.Fatal(err)
	}
}

func (b *bench) prepare(dir string, scale float64, files int) error {
	tpch, err := duck.OpenTPCH(dir, scale)
	if err != nil {
		return err
	}
	defer tpch.Close()
	if b.csv, err = tpch.CSV("lineitem"); err != nil {
		return err
	}
	if b.columns, err = tpch.Definition("lineitem"); err != nil {
		return err
	}
	answer, err := tpch.Run(check)
	if err != nil {
		return err
	}
	b.want = answer.Rows[0]
	if b.scratch, err = os.MkdirTemp(dir, "load"); err == nil && b.binary == "" {
		b.binary, err = harness.Build(b.scratch)
	}
	if err != nil {
		return err
	}
	b.parquet, b.folders = filepath.Join(b.scratch, "lineitem.parquet"), map[int]string{}
	if _, err := tpch.Exec("COPY lineitem TO " + quoted(b.parquet)); err != nil {
		return err
	}
	for _, n := range []int{files / 10, files} {
		if n == 0 {
			continue
		}
		b.folders[n] = filepath.Join(b.scratch, fmt.Sprint("files", n))
		_, err := tpch.Exec(fmt.Sprintf(`COPY (SELECT *, rowid * %d // (SELECT count(*) FROM lineitem) AS part FROM lineitem)
			TO %s (FORMAT parquet, PARTITION_BY part)`, n, quoted(b.folders[n])))
		if err != nil {
			return err
		}
	}
	// Both engines find the file in the page cache.
	return b.stream(1, func(r io.Reader) error {
		_, err := io.Copy(io.Discard, r)
		return err
	})
}

func (b *bench) compare(repeat int) error {
	fromCSV := fmt.Sprintf("CREATE TABLE lineitem (%s); COPY lineitem FROM %s (FORMAT csv, HEADER false)", b.columns, quoted(b.csv))
	// peer is the place of DuckDB's load of the same file.
	loads := []struct {
		name string
		peer int
		run  func() (outcome, error)
	}{
		{"CSV, DuckDB", 0, func() (outcome, error) { return b.intoDuckDB(fromCSV) }},
		{"CSV, COPY", 0, func() (outcome, error) { return b.byCopy(1) }},
		{"CSV, oagsrv import", 0, func() (outcome, error) { return b.byImport(b.csv) }},
		{"Parquet, DuckDB", 3, func() (outcome, error) { return b.intoDuckDB("CREATE TABLE lineitem AS FROM " + quoted(b.parquet)) }},
		{"Parquet, oagsrv import", 3, func() (outcome, error) { return b.byImport(b.parquet) }},
	}
	times, disks := make([][]time.Duration, len(loads)), make([]int64, len(loads))
	for range repeat {
		for i, load := range loads {
			o, err := load.run()
			if err != nil {
				return fmt.Errorf("%s: %w", load.name, err)
			}
			times[i], disks[i] = append(times[i], o.time), o.disk
		}
	}
	table := harness.NewTable("Loading lineitem, to a durable commit", "Load", "Time", "Over DuckDB", "Disk", "Over DuckDB")
	for i, load := range loads {
		took := harness.Median(times[i])
		table.Row(load.name, took, harness.Ratio(took, harness.Median(times[load.peer])),
			megabytes(disks[i]), float64(disks[i])/float64(disks[load.peer]))
	}
	return nil
}

func (b *bench) grow(times int) error {
	table := harness.NewTable("Memory of one COPY, with --memory "+b.memory, "Copies of the file", "Time", "Peak anonymous memory")
	for _, copies := range []int{1, times} {
		o, err := b.byCopy(copies)
		if err != nil {
			return err
		}
		table.Row(copies, o.time, megabytes(o.memory))
	}
	return nil
}

func megabytes(n int64) string { return fmt.Sprintf("%.0f MB", float64(n)/1e6) }

func (b *bench) stream(copies int, consume func(io.Reader) error) error {
	var files []io.Reader
	for range copies {
		file, err := os.Open(b.csv)
		if err != nil {
			return err
		}
		defer file.Close()
		files = append(files, file)
	}
	return consume(io.MultiReader(files...))
}

func quoted(path string) string { return "'" + strings.ReplaceAll(path, "'", "''") + "'" }

func (b *bench) intoDuckDB(statements string) (o outcome, err error) {
	dir, err := os.MkdirTemp(b.scratch, "duckdb")
	if err != nil {
		return o, err
	}
	defer os.RemoveAll(dir)
	db, err := sql.Open("duckdb", duck.Path(dir))
	if err != nil {
		return o, err
	}
	defer db.Close()
	start := time.Now()
	_, err = db.Exec(statements + "; CHECKPOINT")
	if o.time = time.Since(start); err != nil {
		return o, err
	}
	o.disk, err = diskUsed(dir)
	return o, err
}

func (b *bench) byCopy(copies int) (outcome, error) {
	return b.intoServer(copies, func(server *harness.Server) error {
		conn, err := server.Connect()
		if err != nil {
			return err
		}
		defer conn.Close(context.Background())
		if err := harness.Exec(conn, "CREATE TABLE lineitem ("+b.columns+")"); err != nil {
			return err
		}
		return b.stream(copies, func(r io.Reader) error {
			_, err := conn.CopyFrom(context.Background(), r, "COPY lineitem FROM STDIN (FORMAT csv)")
			return err
		})
	})
}

func (b *bench) byImport(path string) (outcome, error) {
	var names []string
	for column := range strings.SplitSeq(b.columns, ", ") {
		names = append(names, strings.Fields(column)[0])
	}
	var resident int64
	o, err := b.intoServer(1, func(server *harness.Server) error {
		cmd := exec.Command(b.binary, "import", "--url", server.URL, "--table", "lineitem", "--names", strings.Join(names, ","), path)
		cmd.Stderr = os.Stderr
		if err := cmd.Start(); err != nil {
			return err
		}
		peak := watchMemory(func() (int64, error) { return harness.AnonymousMemory(cmd.Process.Pid) })
		defer func() { resident = peak() }()
		return cmd.Wait()
	})
	o.clientMemory = resident
	return o, err
}

func (b *bench) importFolders() error {
	table := harness.NewTable("Importing those rows from a folder of Parquet files, with --memory "+b.memory,
		"Files", "Time", "Peak anonymous memory of the importer", "Of the server")
	for _, files := range slices.Sorted(maps.Keys(b.folders)) {
		o, err := b.byImport(b.folders[files])
		if err != nil {
			return err
		}
		table.Row(files, o.time, megabytes(o.clientMemory), megabytes(o.memory))
	}
	return nil
}
