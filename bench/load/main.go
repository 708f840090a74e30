// Load times loading TPC-H's lineitem from CSV into the server and into DuckDB, and compares their disk space.
// It then loads the file several times over in one COPY, to show whether memory grows with the input.
package main

import (
	"context"
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"oagsrv/bench/duck"
	"oagsrv/bench/harness"
)

type bench struct {
	binary, scratch, memory string
	// csv is the file, and columns its table's definition.
	csv, columns string
	// want is what check gives for one copy of the file.
	want []string
}

// check touches a column of each kind, so that a load that is fast but wrong is caught.
const check = `SELECT count(*), sum(l_orderkey), sum(l_extendedprice), sum(l_shipdate - DATE '1992-01-01'), sum(length(trim(l_comment))) FROM lineitem`

// outcome is one load.
type outcome struct {
	time         time.Duration
	disk, memory int64
}

func main() {
	var b bench
	cache, _ := os.UserCacheDir() // with none, the data goes in the current directory
	dir := flag.String("dir", filepath.Join(cache, "oagsrv-bench"), "where the generated TPC-H files are kept")
	scale := flag.Float64("scale", 1, "TPC-H scale factor")
	repeat := flag.Int("repeat", 3, "loads by each engine; the median counts")
	times := flag.Int("times", 10, "copies of the file in the large load, or 0 for none")
	withImport := flag.Bool("import", false, "also time oagsrv import, which works out the types itself")
	flag.StringVar(&b.binary, "server", "", "the server's binary (default: build it)")
	flag.StringVar(&b.memory, "memory", "1GB", "the server's --memory")
	flag.Parse()
	err := b.prepare(filepath.Join(*dir, fmt.Sprintf("sf%g", *scale)), *scale)
	if err == nil && *repeat > 0 {
		err = b.compare(*repeat, *withImport)
	}
	if err == nil && *times > 0 {
		err = b.grow(*times)
	}
	if err = errors.Join(err, os.RemoveAll(b.scratch)); err != nil {
		log.Fatal(err)
	}
}

func (b *bench) prepare(dir string, scale float64) error {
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
	// Both engines find the file in the page cache.
	return b.stream(1, func(r io.Reader) error {
		_, err := io.Copy(io.Discard, r)
		return err
	})
}

func (b *bench) compare(repeat int, withImport bool) error {
	names := []string{"DuckDB", "oagsrv, COPY", "oagsrv import"}
	loads := []func() (outcome, error){b.intoDuckDB, func() (outcome, error) { return b.byCopy(1) }}
	if withImport {
		loads = append(loads, b.byImport)
	}
	times, disks := make([][]time.Duration, len(loads)), make([]int64, len(loads))
	for range repeat {
		for i, load := range loads {
			o, err := load()
			if err != nil {
				return fmt.Errorf("%s: %w", names[i], err)
			}
			times[i], disks[i] = append(times[i], o.time), o.disk
		}
	}
	table := harness.NewTable("Loading lineitem from CSV, to a durable commit", "Engine", "Time", "Over DuckDB", "Disk", "Over DuckDB")
	for i := range loads {
		took := harness.Median(times[i])
		table.Row(names[i], took, harness.Ratio(took, harness.Median(times[0])), megabytes(disks[i]), float64(disks[i])/float64(disks[0]))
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

func (b *bench) intoDuckDB() (o outcome, err error) {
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
	_, err = db.Exec(fmt.Sprintf("CREATE TABLE lineitem (%s); COPY lineitem FROM '%s' (FORMAT csv, HEADER false); CHECKPOINT",
		b.columns, strings.ReplaceAll(b.csv, "'", "''")))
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

func (b *bench) byImport() (outcome, error) {
	var names []string
	for column := range strings.SplitSeq(b.columns, ", ") {
		names = append(names, strings.Fields(column)[0])
	}
	return b.intoServer(1, func(server *harness.Server) error {
		cmd := exec.Command(b.binary, "import", "--url", server.URL, "--names", strings.Join(names, ","), b.csv)
		cmd.Stderr = os.Stderr
		return cmd.Run()
	})
}
