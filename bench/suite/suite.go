// Package suite is what the query benchmarks share: their flags, the same tables in the server and in DuckDB, and
// the race between the two. DuckDB generates the data, gives the right answers, and is timed in the same run.
package suite

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"oagsrv/bench/harness"
)

// Bench is one run's settings, and the databases that it has opened.
type Bench struct {
	// Repeat is how often a query is timed.
	Repeat int

	dir, dataDir, binary, beside string
	only, file, measures, peer   string
	setup                        string
	maxError                     float64
	long, timeout                time.Duration
	reload, cold                 bool

	experiments []experiment
	databases   map[string]*Database
}

type experiment struct {
	name, about string
	run         func() error
}

// New declares the shared flags, two of whose defaults are the benchmark's own.
func New(maxError float64, setup string) *Bench {
	b := &Bench{databases: map[string]*Database{}}
	cache, _ := os.UserCacheDir()
	flag.StringVar(&b.dir, "dir", filepath.Join(cache, "oagsrv-bench"), "where generated data is kept; runs may share it")
	flag.StringVar(&b.dataDir, "data", "", "where the server's data directories are kept (default: --dir)")
	flag.StringVar(&b.binary, "server", "", "the server's binary (default: built from this tree)")
	flag.StringVar(&b.beside, "beside", "", "a second binary, timed side by side on a data directory of its own")
	flag.StringVar(&b.only, "queries", "", "only these, such as priority,pairs or q1,q18")
	flag.StringVar(&b.file, "file", "", "race this file's queries in place of the experiment's own")
	flag.StringVar(&b.measures, "measure", "", "what to time (default: the experiment's choice):"+measuresHelp())
	flag.StringVar(&b.peer, "peer", "run", "DuckDB's part: run, none, or saved (its best time in earlier runs)")
	flag.StringVar(&b.setup, "setup", setup, "statements for the connection to --server")
	flag.Float64Var(&b.maxError, "error", maxError, "the max_error of the measures error, column and auto")
	flag.IntVar(&b.Repeat, "repeat", 5, "timed runs of each query, after one to warm up; the median counts")
	flag.DurationVar(&b.long, "long", time.Second, "in a race, a first run that takes longer counts alone")
	flag.DurationVar(&b.timeout, "timeout", time.Minute, "the server's statement_timeout in a race")
	flag.BoolVar(&b.cold, "cold", false, "before each run of a race, restart the engines and evict their files")
	flag.BoolVar(&b.reload, "reload", false, "load the tables again")
	return b
}

// Add offers an experiment. The first is the default.
func (b *Bench) Add(name, about string, run func() error) {
	b.experiments = append(b.experiments, experiment{name, about, run})
}

// Main runs the experiments that the command line names, and exits if one fails. It calls layout once flags are read.
func (b *Bench) Main(layout func() Layout) {
	b.Add("generate", "only make DuckDB's file and the files to load", func() error { return b.generate(layout()) })
	b.Add("load", "only load the tables, and compare the disk that they take", func() error { return b.disk(layout()) })
	log.SetFlags(0)
	flag.Usage = func() {
		log.Printf("usage: %s [flags] [experiment...]\n\n", filepath.Base(os.Args[0]))
		for _, e := range b.experiments {
			log.Printf("  %-9s %s", e.name, e.about)
		}
		log.Print("\n")
		flag.PrintDefaults()
	}
	flag.Parse()
	names := flag.Args()
	if len(names) == 0 {
		names = []string{b.experiments[0].name}
	}
	if err := b.run(names); err != nil {
		log.Fatal(err)
	}
}

func (b *Bench) run(names []string) (err error) {
	var chosen []experiment
	for _, name := range names {
		i := slices.IndexFunc(b.experiments, func(e experiment) bool { return e.name == name })
		if i < 0 {
			return fmt.Errorf("there is no experiment %q; --help lists them, and flags go first", name)
		}
		chosen = append(chosen, b.experiments[i])
	}
	if b.Repeat < 1 || !slices.Contains([]string{"run", "none", "saved"}, b.peer) {
		return errors.New("--repeat must be positive, and --peer must be run, none or saved")
	}
	if b.dataDir = cmp.Or(b.dataDir, b.dir); b.binary == "" {
		temporary, err := os.MkdirTemp("", "oagsrv-bench")
		if err != nil {
			return err
		}
		defer os.RemoveAll(temporary)
		if b.binary, err = harness.Build(temporary); err != nil {
			return err
		}
	}
	defer b.stopAll()
	fmt.Printf("%d cores, medians of %d, timed at the client.\n", runtime.NumCPU(), b.Repeat)
	for _, e := range chosen {
		if failure := e.run(); failure != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", e.name, failure))
		}
	}
	return err
}

// Timed runs something once and returns the times that it measures.
type Timed func() ([]time.Duration, error)

// Medians runs the cases in turn, so that a slow spell of the machine falls on all alike. The first round warms up.
func (b *Bench) Medians(cases ...Timed) ([]time.Duration, error) {
	var rounds [][]time.Duration
	for range b.Repeat + 1 {
		var round []time.Duration
		for _, run := range cases {
			times, err := run()
			if err != nil {
				return nil, err
			}
			round = append(round, times...)
		}
		rounds = append(rounds, round)
	}
	medians := make([]time.Duration, len(rounds[0]))
	for i := range medians {
		var times []time.Duration
		for _, round := range rounds[1:] {
			times = append(times, round[i])
		}
		medians[i] = harness.Median(times)
	}
	return medians, nil
}

// TimeOf turns a query's result into a Timed's.
func TimeOf(result *harness.Result, err error) ([]time.Duration, error) {
	if err != nil {
		return nil, err
	}
	return []time.Duration{result.Time}, nil
}

// Ratios gathers a column of ratios for the row that sums a table up.
type Ratios []float64

// Add notes a over b, and returns it.
func (r *Ratios) Add(a, b time.Duration) float64 {
	*r = append(*r, harness.Ratio(a, b))
	return harness.Ratio(a, b)
}

// Mean returns the geometric mean.
func (r Ratios) Mean() float64 { return harness.GeometricMean(r) }
