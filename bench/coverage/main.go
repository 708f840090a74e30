// Command coverage prints, as Markdown, how often the engine's intervals hold the exact answer, how wide they are,
// and how many are withheld. It exits with status 1 if a target is missed.
package main

import (
	"flag"
	"log"
	"os"
	"regexp"
	"runtime/debug"
	"slices"

	"oagsrv/test/coverage"
)

func main() {
	seeds := flag.Int("seeds", 1000, "seeds for each case")
	first := flag.Int("first-seed", 1, "the first of them")
	only := flag.String("run", "", "run only the cases whose `part/name` matches this regular expression")
	flights := flag.String("flights", "", "`path` of flights-3m.csv or flights-3m.csv.gz; without it, that case is left out")
	details := flag.String("details", "", "also write a table with a row for every column of every case to this `file`")
	flag.Parse()
	log.SetFlags(0)
	// The heap is tiny, so by default the collector would run for nearly every query.
	debug.SetGCPercent(800)
	pattern, err := regexp.Compile(*only)
	if err != nil {
		log.Fatal(err)
	}
	cases := slices.DeleteFunc(coverage.Cases(*flights), func(c coverage.Case) bool { return !pattern.MatchString(c.Part + "/" + c.Name) })
	if len(cases) == 0 {
		log.Fatalf("no case matches %q", *only)
	}
	tables := []*table{{out: os.Stdout}}
	if *details != "" {
		file, err := os.Create(*details)
		if err != nil {
			log.Fatal(err)
		}
		tables = append(tables, &table{out: file, everyColumn: true})
	}
	if err := run(cases, *first, *seeds, tables); err != nil {
		log.Fatal(err)
	}
	if misses := tables[0].misses; misses > 0 {
		log.Fatalf("\nCells that miss a target: %d", misses)
	}
}

func run(cases []coverage.Case, first, seeds int, tables []*table) error {
	dir, err := os.MkdirTemp("", "oagsrv-coverage")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	db, err := coverage.Open(dir)
	if err != nil {
		return err
	}
	defer db.Close()
	for _, c := range cases {
		lines, err := db.Measure(c, first, seeds)
		if err != nil {
			return err
		}
		for _, t := range tables {
			if err := t.add(c, lines); err != nil {
				return err
			}
		}
	}
	return nil
}
