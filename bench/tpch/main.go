// Command tpch makes TPC-H with DuckDB, loads it over the wire into the real server, checks the server's answers
// against DuckDB's, and times both in one run. It prints Markdown tables, and fails if an answer differs.
//
//	go run ./tpch --scale 10 speed
//
// The data is kept in --dir between runs.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"oagsrv/bench/harness"
)

type experiment struct {
	name, about string
	run         func(*bench) error
}

var experiments = []experiment{
	{"speed", "queries.sql: exact, online to the end, first intervals and ±1% (the default)", (*bench).speed},
	{"tpch", "the 22 TPC-H queries, timed", (*bench).tpch},
	{"answers", "the 22 TPC-H queries, checked: plain, in 64 MB and ONLINE; which estimate early", (*bench).answers},
	{"spill", "priority by PR-Join in 64 MB: its reports, spill and the server's memory", (*bench).spill},
	{"cancel", "how soon a cancel or a dropped connection stops the work", (*bench).cancel},
	{"auto", "time to ±1% by each join method against auto, with ample memory and 64 MB", (*bench).auto},
	{"polls", "50 connections poll an online view of priority, which spills", (*bench).polls},
	{"unchanged", "queries as Metabase writes them, exactly and under online.auto", (*bench).unchanged},
	{"limited", "priority in 256 MB, in both engines", (*bench).limited},
	{"sliced", "priority with both tables sliced by order key", (*bench).sliced},
	{"scaling", "growth from a tenth of the scale factor", (*bench).scaling},
	{"cold", "queries.sql with both engines' files out of the page cache", (*bench).cold},
	{"postgres", "queries.sql on the PostgreSQL at --postgres too", (*bench).postgres},
}

// bench is one run's settings, and the databases that it has opened.
type bench struct {
	dir, binary, postgresURL string
	scale                    float64
	repeat                   int
	only                     []string
	reload                   bool

	databases map[layout]*database
}

func main() {
	log.SetFlags(0)
	b := &bench{databases: map[layout]*database{}}
	cache, _ := os.UserCacheDir()
	flag.StringVar(&b.dir, "dir", filepath.Join(cache, "oagsrv-bench"), "where generated and loaded data is kept")
	flag.Float64Var(&b.scale, "scale", 1, "TPC-H scale factor")
	flag.IntVar(&b.repeat, "repeat", 5, "timed runs of each query, after one to warm up; the median counts")
	flag.StringVar(&b.binary, "server", "", "the server's binary (default: built from this tree)")
	flag.StringVar(&b.postgresURL, "postgres", "", "URL of a PostgreSQL in which to create the schema tpch_bench")
	flag.BoolVar(&b.reload, "reload", false, "load the tables again")
	queries := flag.String("queries", "", "only these, such as priority,pairs or q1,q18")
	flag.Usage = usage
	flag.Parse()
	b.only = strings.FieldsFunc(*queries, func(r rune) bool { return r == ',' })
	names := flag.Args()
	if len(names) == 0 {
		names = []string{"speed"}
	}
	if err := b.run(names); err != nil {
		log.Fatal("tpch: ", err)
	}
}

func usage() {
	log.Print("usage: go run ./tpch [flags] [experiment...]\n\n")
	for _, e := range experiments {
		log.Printf("  %-9s %s", e.name, e.about)
	}
	log.Print("\n")
	flag.PrintDefaults()
}

func (b *bench) run(names []string) (err error) {
	var chosen []experiment
	for _, name := range names {
		i := slices.IndexFunc(experiments, func(e experiment) bool { return e.name == name })
		if i < 0 {
			return fmt.Errorf("there is no experiment %q; --help lists them, and flags go first", name)
		}
		chosen = append(chosen, experiments[i])
	}
	if b.repeat < 1 || b.scale <= 0 {
		return fmt.Errorf("--repeat and --scale must be positive")
	}
	if b.binary == "" {
		temporary, err := os.MkdirTemp("", "oagsrv-bench")
		if err != nil {
			return err
		}
		defer os.RemoveAll(temporary)
		if b.binary, err = harness.Build(temporary); err != nil {
			return err
		}
	}
	defer b.closeAll()
	fmt.Printf("TPC-H scale factor %g, %d cores, medians of %d, timed at the client.\n", b.scale, runtime.NumCPU(), b.repeat)
	for _, e := range chosen {
		if err := e.run(b); err != nil {
			return fmt.Errorf("%s: %w", e.name, err)
		}
	}
	return nil
}
