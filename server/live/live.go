// Package live draws a report of an online query as a small text table, for people watching in a terminal.
package live

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/width"

	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// MaxGroups is the most rows that a table shows.
const MaxGroups = 20

const maxCellWidth = 40

// The columns that end every report, counted from the end.
const (
	reportColumn   = 5
	progressColumn = 3
	elapsedColumn  = 2
	statusColumn   = 1
)

// Table draws a report of the given number of groups. head holds its first rows: at least one, and all up to MaxGroups.
func Table(format *value.Context, names []string, head *vector.Batch, groups int) string {
	shown := min(head.Rows, MaxGroups)
	var columns []column
	for i, end := 0, len(names)-reportColumn; i < end; i++ {
		c := column{name: printable(names[i]), right: head.Columns[i].Type.OID.IsNumber()}
		if i+1 < end && names[i+1] == names[i]+"_ci" && head.Columns[i+1].Type.OID == vector.Float8 {
			c.cells = estimates(format, head.Columns[i], head.Columns[i+1], shown)
			i++
		} else {
			for row := range shown {
				c.cells = append(c.cells, cell(format, head.Columns[i], row))
			}
		}
		columns = append(columns, c)
	}
	lines := append([]string{headline(head)}, align(columns, shown)...)
	if groups > shown {
		lines = append(lines, fmt.Sprintf("(%d of %d groups)", shown, groups))
	}
	return strings.Join(lines, "\n")
}

func headline(report *vector.Batch) string {
	field := func(fromEnd int) vector.Value { return report.Columns[len(report.Columns)-fromEnd].Value(0) }
	elapsed := time.Duration(field(elapsedColumn).Float * float64(time.Millisecond))
	// Rounding down keeps 100% for the exact answer.
	percent := math.Floor(field(progressColumn).Float*1000) / 10
	return fmt.Sprintf("report %d, %.1f%% done, %v, %s",
		field(reportColumn).Int, percent, elapsed.Round(time.Millisecond), field(statusColumn).Bytes)
}

type column struct {
	name  string
	cells []string
	right bool
}

func align(columns []column, rows int) []string {
	lines := make([]string, rows+2)
	for i, c := range columns {
		size := max(displayWidth(c.name), widest(c.cells))
		bar, cross := " | ", "-+-"
		if i == 0 {
			bar, cross = " ", "-"
		}
		lines[0] += bar + pad(c.name, size, c.right)
		lines[1] += cross + strings.Repeat("-", size)
		for row, text := range c.cells {
			lines[row+2] += bar + pad(text, size, c.right)
		}
	}
	lines[1] += "-"
	for i, line := range lines {
		lines[i] = strings.TrimRight(line, " ")
	}
	return lines
}

// estimates spells a column as value ± half-width, with the signs in line.
func estimates(format *value.Context, values, intervals *vector.Vector, rows int) []string {
	cells, margins := make([]string, rows), make([]string, rows)
	for row := range rows {
		cells[row] = cell(format, values, row)
		x, err := strconv.ParseFloat(cells[row], 64)
		switch half := intervals.Value(row); {
		case values.IsNull(row) || !half.Null && half.Float == 0:
		case err != nil || half.Null || math.IsInf(half.Float, 0) || math.IsNaN(half.Float):
			if err == nil && strings.Contains(cells[row], ".") {
				cells[row], _ = round(x, math.Abs(x)/100)
			}
			margins[row] = " ± ?"
		default:
			cells[row], margins[row] = round(x, half.Float)
			margins[row] = " ± " + margins[row]
		}
	}
	size := widest(margins)
	for row := range cells {
		cells[row] += pad(margins[row], size, false)
	}
	return cells
}

// round spells an estimate and its half-width with the decimals that give the half-width two digits.
func round(estimate, half float64) (string, string) {
	decimals := 0
	if half > 0 {
		decimals = max(0, 1-int(math.Floor(math.Log10(half))))
	}
	if decimals > 12 || math.Abs(estimate) >= 1e18 {
		return strconv.FormatFloat(estimate, 'g', 6, 64), strconv.FormatFloat(half, 'g', 2, 64)
	}
	return strconv.FormatFloat(estimate, 'f', decimals, 64), strconv.FormatFloat(half, 'f', decimals, 64)
}

func cell(format *value.Context, v *vector.Vector, row int) string {
	if v.IsNull(row) {
		return ""
	}
	return printable(string(value.AppendText(format, nil, v, row)))
}

// printable keeps stored text from steering the terminal or breaking the table.
func printable(text string) string {
	var b strings.Builder
	count := 0
	for _, r := range text {
		if count++; count > maxCellWidth {
			b.WriteRune('…')
			break
		}
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

func displayWidth(text string) int {
	size := 0
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			size += 2
		case !unicode.Is(unicode.Mn, r):
			size++
		}
	}
	return size
}

func widest(cells []string) int {
	size := 0
	for _, text := range cells {
		size = max(size, displayWidth(text))
	}
	return size
}

func pad(text string, size int, right bool) string {
	spaces := strings.Repeat(" ", size-displayWidth(text))
	if right {
		return spaces + text
	}
	return text + spaces
}
