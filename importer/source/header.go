package source

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// This file judges, from the top of a file, where its table starts and how its columns are named.

// figure matches what looks like a number, a date or a time, and so is seldom a column's name.
var figure = regexp.MustCompile(`^[-+($€£]*\.?\d[\d.,:/' \x{a0}TZ+-]*([eE][-+]?\d+|[%)$€£]|[AP]M)?$`)

func (row sampledRow) hasFigure() bool { return slices.ContainsFunc(row.cells, figure.MatchString) }

// tableStart returns the first row of the table, which titles and comments may precede.
func (t trial) tableStart() int {
	const mostTitleRows = 50
	for i, row := range t.rows[:min(len(t.rows)-1, mostTitleRows)] {
		next := t.rows[i+1]
		comment := strings.HasPrefix(row.cells[0], "#") && (len(row.cells) != t.width || row.filled == 1 && t.width > 1)
		short := len(row.cells) < t.width && (row.filled == 1 || 2*row.filled <= t.width ||
			len(row.cells) < next.filled-1 || next.line > row.line+1)
		// A spreadsheet pads its title with delimiters, so that it looks like a header with names missing.
		padded := row.cells[0] != "" && 2*row.filled <= t.width &&
			slices.ContainsFunc(t.rows[i+1:min(i+6, len(t.rows))], func(later sampledRow) bool {
				return later.filled > row.filled && 2*later.filled > t.width && !later.hasFigure()
			})
		if !comment && !short && (!padded || t.isSecondHeader(i+1) && next.filled < t.width) {
			return i
		}
	}
	return min(len(t.rows)-1, mostTitleRows)
}

// dated matches a figure that starts as a date does.
var dated = regexp.MustCompile(`^(\d{4}[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d)`)

// isHeader reports whether a row names the columns. It is sure to if it has words above a column of figures, or dates
// above one of other figures. A row with no figure is taken to.
func (t trial) isHeader(start int) (header, sure bool) {
	first, rest := t.rows[start], t.rows[start+1:]
	var years []int
	for column, name := range first.cells {
		unlike := !figure.MatchString(name) && !IsMissingMark([]byte(name)) || dated.MatchString(name) &&
			!slices.ContainsFunc(rest, func(row sampledRow) bool {
				return column < len(row.cells) &&
					dated.MatchString(row.cells[column])
			})
		if unlike && mostlyFigures(rest, column) {
			return true, true
		}
		if year, _ := strconv.Atoi(name); year >= 1900 && year <= 2100 {
			years = append(years, year)
		}
	}
	// country,2019,2020
	return !first.hasFigure() || len(years) > 1 && years[len(years)-1]-years[0] == len(years)-1 &&
		slices.IsSorted(years), false
}

func mostlyFigures(rows []sampledRow, column int) bool {
	figures := 0
	for _, row := range rows {
		if column < len(row.cells) && figure.MatchString(row.cells[column]) {
			figures++
		}
	}
	return 2*figures > len(rows)
}

// isUnits reports whether a row has words only where the rows below have figures, and has no figure itself.
func (t trial) isUnits(i int) bool {
	if i+2 >= len(t.rows) || t.width < 2 || t.rows[i].hasFigure() {
		return false
	}
	words := 0
	for column, text := range t.rows[i].cells {
		if IsMissingMark([]byte(text)) {
			continue
		}
		if words++; !mostlyFigures(t.rows[i+1:], column) {
			return false
		}
	}
	return words > 0
}

// isSecondHeader reports whether a row goes on with the names above it, as in a survey's export: it has words under the
// gaps of that row, and no figure where the rows below have them.
func (t trial) isSecondHeader(i int) bool {
	if i+1 >= len(t.rows) {
		return false
	}
	upper, lower := t.rows[i-1], t.rows[i]
	if upper.filled < 2 || len(upper.cells) != len(lower.cells) || lower.hasFigure() {
		return false
	}
	fills, figures := false, false
	for column, name := range lower.cells {
		fills = fills || !IsMissingMark([]byte(name)) && upper.cells[column] == ""
		figures = figures || mostlyFigures(t.rows[i+1:], column)
	}
	return fills && figures
}

// hasRowNames reports whether the first row lacks a name for the first column, as R writes tables. Without quotes, a
// comma too many may as well be a decimal mark.
func (t trial) hasRowNames() bool {
	if len(t.rows) < 2 || len(t.rows[0].cells) != t.width-1 || t.rows[0].filled != t.width-1 || t.fitting < len(t.rows)-2 {
		return false
	}
	names, endsFilled := map[string]bool{}, false
	for _, row := range t.rows[1:] {
		names[row.cells[0]], endsFilled = true, endsFilled || len(row.cells) == t.width && row.cells[t.width-1] != ""
	}
	quoted := t.rows[0].quoted && t.rows[1].quoted
	return endsFilled && len(names) == len(t.rows)-1 && (quoted || t.delimiter != ',' && t.width > 2 && t.rows[1].hasFigure())
}

// alignedWidth returns how many columns a file of one column would have if blanks separated them, or 0 if it is uneven.
func (t trial) alignedWidth() (width int) {
	for i, row := range t.rows {
		words := len(strings.Fields(row.cells[0]))
		if t.width > 1 || words < 2 || i > 0 && words != width {
			return 0
		}
		width = words
	}
	return width
}
