// Command coverage prints, as Markdown, how often the engine's intervals hold the exact answer, how wide they are,
// and how many are withheld. It exits with status 1 if a target is missed.
package main

import (
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"

	"oagsrv/test/coverage"
)

func main() {
	seeds := flag.Int("seeds", 1000, "seeds for each case")
	first := flag.Int("first-seed", 1, "the first of them")
	only := flag.String("run", "", "run only the cases whose `part/name` matches this regular expression")
	flights := flag.String("flights", "", "`path` of flights-3m.csv or flights-3m.csv.gz; without it, that case is left out")
	flag.Parse()
	log.SetFlags(0)
	pattern, err := regexp.Compile(*only)
	if err != nil {
		log.Fatal(err)
	}
	cases := slices.DeleteFunc(coverage.Cases(*flights), func(c coverage.Case) bool { return !pattern.MatchString(c.Part + "/" + c.Name) })
	if len(cases) == 0 {
		log.Fatalf("no case matches %q", *only)
	}
	misses, err := run(cases, *first, *seeds)
	if err != nil {
		log.Fatal(err)
	}
	if misses > 0 {
		log.Fatalf("\nCells that miss a target: %d", misses)
	}
}

func run(cases []coverage.Case, first, seeds int) (misses int, err error) {
	dir, err := os.MkdirTemp("", "oagsrv-coverage")
	if err != nil {
		return 0, err
	}
	defer os.RemoveAll(dir)
	db, err := coverage.Open(dir)
	if err != nil {
		return 0, err
	}
	defer db.Close()

	var previous coverage.Case
	for _, c := range cases {
		lines, err := db.Measure(c, first, seeds)
		if err != nil {
			return 0, err
		}
		if c.Part != previous.Part || !slices.Equal(c.Stops, previous.Stops) {
			fmt.Printf("\n| %s | column | %s |\n|---|---|%s\n", c.Part, strings.Join(c.Stops, " | "), strings.Repeat("---|", len(c.Stops)))
		}
		previous = c
		name := c.Name
		for _, line := range lines {
			fmt.Printf("| %s | %s |", name, line.Label)
			for _, t := range line.Tallies {
				missed := c.Misses(line, t, 0)
				fmt.Printf(" %s |", cell(c, t, missed))
				misses += min(1, len(missed))
			}
			fmt.Println()
			name = ""
		}
	}
	return misses, nil
}

// cell gives coverage, width and the share withheld.
func cell(c coverage.Case, t coverage.Tally, missed []string) string {
	var parts []string
	if t.Shown > 0 {
		parts = append(parts, fmt.Sprintf("%.1f%%", 100*t.Coverage()))
	}
	if t.Shown > 0 && t.Shown < 100 {
		parts[0] += fmt.Sprintf(" of %d", t.Shown)
	}
	if width := t.Width(c.Confidence); !math.IsNaN(width) {
		parts = append(parts, fmt.Sprintf("%.2f×", width))
	}
	if t.Reports > 0 {
		parts = append(parts, fmt.Sprintf("%d reports a run", t.Reports/t.Shown))
	}
	if t.Withheld > 0 {
		parts = append(parts, fmt.Sprintf("%.3g%% withheld", 100*t.WithheldShare()))
	}
	if missed != nil {
		parts = append(parts, "**misses on "+strings.Join(missed, " and ")+"**")
	}
	return strings.Join(parts, ", ")
}
