// Command everyday makes a shop's tables with DuckDB, loads them over the wire into the real server, and times the
// questions that analysts ask of them in both. It prints Markdown tables, and fails if an exact answer differs.
//
//	go run ./everyday --events 100 --measure plain,error,column
package main

import (
	_ "embed"
	"flag"
	"fmt"
	"strings"

	"oagsrv/bench/duck"
	"oagsrv/bench/suite"
)

var (
	//go:embed data.sql
	dataFile string
	//go:embed queries.sql
	queriesFile string
	//go:embed ranges.sql
	rangesFile string
	//go:embed cliffs.sql
	cliffsFile string
)

func main() {
	// Without this setting, a column that is computed from several estimates would wait for the exact answer.
	b := suite.New(0.02, "SET online.ci_columns = 'all'")
	millions := flag.Float64("events", 10, "millions of events")
	layout := func() suite.Layout {
		return suite.Layout{Dataset: duck.Dataset{
			Name: fmt.Sprintf("shop%g", *millions), Title: fmt.Sprintf("The shop with %g million events", *millions),
			Tables:     []string{"products", "users", "orders", "events"},
			Statements: fmt.Sprintf("SET VARIABLE n = %d;\n%s", int64(*millions*1e6), strings.TrimRight(dataFile, ";\n")),
		}}
	}
	race := func(file, measures string) func() error {
		return func() error { return b.Race(layout(), suite.Parse(file), measures) }
	}
	b.Add("speed", "the thirty questions, timed as --measure says", race(queriesFile, "plain,error"))
	b.Add("ranges", "the latest rows, the extremes of time, and one row by its key", race(rangesFile, "plain"))
	b.Add("cliffs", "expressions and plans that are easy to run slowly", race(cliffsFile, "plain"))
	b.Main(layout)
}
