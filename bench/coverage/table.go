package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"oagsrv/test/coverage"
)

// table writes a Markdown table for each run of cases that have the same part and stops.
type table struct {
	out io.Writer
	// Without everyColumn, a case's row has the worst figures among its columns.
	everyColumn bool
	previous    coverage.Case
	misses      int
}

func (t *table) add(c coverage.Case, lines []coverage.Line) error {
	var text strings.Builder
	if c.Part != t.previous.Part || !slices.Equal(c.Stops, t.previous.Stops) {
		fmt.Fprintf(&text, "\n| %s | `%s` |\n|---|%s\n", c.Part, strings.Join(c.Stops, "` | `"), strings.Repeat("---|", len(c.Stops)))
	}
	t.previous = c
	row := func(label string, lines ...coverage.Line) {
		fmt.Fprintf(&text, "| %s |", label)
		for stop := range c.Stops {
			fmt.Fprintf(&text, " %s |", t.cell(c, lines, stop))
		}
		text.WriteString("\n")
	}
	if t.everyColumn || c.Bands {
		for _, line := range lines {
			row(c.Name+": "+line.Label, line)
		}
	} else {
		row(c.Name, lines...)
	}
	_, err := io.WriteString(t.out, text.String())
	return err
}

// cell gives the least coverage, the greatest width and the greatest share withheld.
func (t *table) cell(c coverage.Case, lines []coverage.Line, stop int) string {
	var least coverage.Tally
	var width, withheld float64
	var missed, parts []string
	for _, line := range lines {
		tally := line.Tallies[stop]
		if tally.Shown > 0 && (least.Shown == 0 || tally.Coverage() < least.Coverage()) {
			least = tally
		}
		if w := tally.Width(c.Confidence); !math.IsNaN(w) && !c.EveryReport {
			width = max(width, w)
		}
		if tally.Withheld > 0 {
			withheld = max(withheld, tally.WithheldShare())
		}
		missed = append(missed, c.Misses(line, tally, 0)...)
	}
	if least.Shown > 0 {
		parts = append(parts, fmt.Sprintf("%.1f%%", 100*least.Coverage()))
	}
	if least.Shown > 0 && least.Shown < 200 {
		parts[0] += fmt.Sprintf(" of %d", least.Shown)
	}
	if width > 0 {
		parts = append(parts, fmt.Sprintf("%.2f×", width))
	}
	if least.Reports > 0 {
		parts = append(parts, fmt.Sprintf("%d reports a run", least.Reports/least.Shown))
	}
	if withheld > 0 {
		parts = append(parts, fmt.Sprintf("%.3g%% withheld", math.Ceil(1000*withheld)/10))
	}
	if slices.Sort(missed); missed != nil {
		t.misses++
		parts = append(parts, "**misses on "+strings.Join(slices.Compact(missed), " and ")+"**")
	}
	return strings.Join(parts, ", ")
}
