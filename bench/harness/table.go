package harness

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// Table prints a Markdown table a row at a time, so that a long run shows its figures as they come.
type Table struct{}

// NewTable prints a heading and the table's header.
func NewTable(title string, columns ...string) Table {
	fmt.Printf("\n### %s\n\n| %s |\n|---|%s\n", title, strings.Join(columns, " | "),
		strings.Repeat("---:|", len(columns)-1))
	return Table{}
}

// Row prints durations in milliseconds, and floats as ratios.
func (Table) Row(cells ...any) {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		switch cell := cell.(type) {
		case time.Duration:
			texts[i] = Milliseconds(cell)
		case float64:
			texts[i] = significant(cell) + "×"
		default:
			texts[i] = fmt.Sprint(cell)
		}
	}
	fmt.Printf("| %s |\n", strings.Join(texts, " | "))
}

// Milliseconds writes a time as a table does.
func Milliseconds(d time.Duration) string { return significant(d.Seconds()*1000) + " ms" }

func significant(x float64) string {
	switch {
	case x >= 100:
		return fmt.Sprintf("%.0f", x)
	case x >= 10:
		return fmt.Sprintf("%.1f", x)
	default:
		return fmt.Sprintf("%.2f", x)
	}
}

// Ratio returns a over b.
func Ratio(a, b time.Duration) float64 { return float64(a) / float64(b) }

// Median returns the middle time, or the later of the middle two.
func Median(times []time.Duration) time.Duration {
	return slices.Sorted(slices.Values(times))[len(times)/2]
}

// GeometricMean returns that of some ratios.
func GeometricMean(ratios []float64) float64 {
	sum := 0.0
	for _, r := range ratios {
		sum += math.Log(r)
	}
	return math.Exp(sum / float64(len(ratios)))
}
