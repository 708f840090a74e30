package source

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// sampledRow is a row near the top of a file that is not blank.
type sampledRow struct {
	line   int64
	cells  []string
	filled int
}

// trial is the top of a file as one dialect reads it.
type trial struct {
	dialect
	rows []sampledRow
	// width is the commonest count of cells, and fitting the rows that have it.
	width, fitting int
	broken         bool
}

const sampledRows = 1000

func try(d dialect, sample []byte, skip int) trial {
	t, r := trial{dialect: d}, records{dialect: d, in: bufio.NewReader(bytes.NewReader(sample))}
	for ; skip > 0; skip-- {
		if _, err := r.readLine(); err != nil {
			return t
		}
	}
	widths := map[int]int{}
	for len(t.rows) < sampledRows {
		cells, _, err := r.next()
		if err != nil {
			cutOff := len(sample) == sniffBytes && strings.HasSuffix(err.Error(), unclosedQuote)
			t.broken = !errors.Is(err, io.EOF) && !cutOff
			break
		}
		row := sampledRow{line: r.line}
		for _, cell := range cells {
			if row.cells = append(row.cells, string(Trim(cell.Text))); row.cells[len(row.cells)-1] != "" {
				row.filled++
			}
		}
		if row.filled == 0 {
			continue
		}
		t.rows = append(t.rows, row)
		if widths[len(cells)]++; widths[len(cells)] > t.fitting || widths[len(cells)] == t.fitting && len(cells) > t.width {
			t.width, t.fitting = len(cells), widths[len(cells)]
		}
	}
	return t
}

// score is high for a dialect that cuts most rows into the same number of cells, and more than one.
func (t trial) score() float64 {
	switch {
	case len(t.rows) == 0:
		return -1
	case t.width == 1:
		return 0
	default:
		return float64(t.fitting) / float64(len(t.rows))
	}
}

// sniff returns the best reading of the sample. Ties go to the delimiter least likely to be in the data by chance.
func sniff(sample []byte, o Options, skip int) trial {
	delimiters := []byte("\t;|,")
	if o.Delimiter != 0 {
		delimiters = []byte{o.Delimiter}
	}
	var best trial
	for i, delimiter := range delimiters {
		t := tryQuotes(delimiter, sample, o.Quote, skip)
		// One column is read as comma-separated, so that a stray comma is an error, not a guess.
		if i == 0 || t.score() > best.score() || t.score() == best.score() && (t.width == 1 || t.width > 2*best.width || best.broken && !t.broken) {
			best = t
		}
	}
	return best
}

func tryQuotes(delimiter byte, sample []byte, quote string, skip int) trial {
	mark := byte('"')
	switch {
	case quote == "none":
		return try(dialect{delimiter: delimiter}, sample, skip)
	case quote != "":
		mark = quote[0]
	case bytes.HasPrefix(sample, []byte("'")) && bytes.Contains(sample, []byte{'\'', delimiter, '\''}):
		mark = '\''
	}
	usual := try(dialect{delimiter, mark, mark}, sample, skip)
	if !usual.broken {
		return usual
	}
	if t := try(dialect{delimiter, mark, '\\'}, sample, skip); !t.broken {
		return t
	}
	if t := try(dialect{delimiter: delimiter}, sample, skip); delimiter == '\t' && quote == "" && t.score() == 1 {
		return t // many programs never quote tab-separated text
	}
	return usual
}

// figure matches what looks like a number, a date or a time, and so is seldom a column's name.
var figure = regexp.MustCompile(`^[-+($€£]*\.?\d[\d.,:/' \x{a0}TZ+-]*([eE][-+]?\d+|[%)$€£]|[AP]M)?$`)

func (row sampledRow) hasFigure() bool { return slices.ContainsFunc(row.cells, figure.MatchString) }

// tableStart returns the first row of the table, which titles and comments may precede.
func (t trial) tableStart() int {
	const mostTitleRows = 50
	for i, row := range t.rows[:min(len(t.rows)-1, mostTitleRows)] {
		next := t.rows[i+1]
		comment := strings.HasPrefix(row.cells[0], "#") && (len(row.cells) != t.width || row.filled == 1 && t.width > 1)
		short := len(row.cells) < t.width && (row.filled == 1 || 2*row.filled <= t.width || len(row.cells) < next.filled-1 || next.line > row.line+1)
		// A spreadsheet pads its title with delimiters, so that it looks like a header with names missing.
		padded := row.cells[0] != "" && 2*row.filled <= t.width && slices.ContainsFunc(t.rows[i+1:min(i+6, len(t.rows))], func(later sampledRow) bool {
			return later.filled > row.filled && 2*later.filled > t.width && !later.hasFigure()
		})
		if !comment && !short && !padded {
			return i
		}
	}
	return min(len(t.rows)-1, mostTitleRows)
}

// isHeader reports whether a row names the columns: it has no figures, or has words above a column of figures.
func (t trial) isHeader(start int) bool {
	first, rest := t.rows[start], t.rows[start+1:]
	if !first.hasFigure() {
		return true
	}
	var years []int
	for column, name := range first.cells {
		if !figure.MatchString(name) && !IsMissingMark([]byte(name)) && mostlyFigures(rest, column) {
			return true
		}
		if year, _ := strconv.Atoi(name); year >= 1900 && year <= 2100 {
			years = append(years, year)
		}
	}
	// country,2019,2020
	return len(years) > 1 && years[len(years)-1]-years[0] == len(years)-1 && slices.IsSorted(years)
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

// IsMissingMark reports whether text is one of the usual ways to write that a value is missing.
func IsMissingMark(text []byte) bool {
	switch string(text) {
	case "", "NA", "na", "N.A.", "n.a.", "NaN", "nan", "NAN", "NaT", "None", "none", "nil", "<NA>", "-", "--", "–", "—", "?", ".", "missing",
		"#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!":
		return true
	default:
		return IsNullMark(text)
	}
}

// IsNullMark reports whether text means a missing value even among words, where NA may be Namibia.
func IsNullMark(text []byte) bool {
	switch string(text) {
	case "", "NULL", "null", "(null)", `\N`, "N/A", "n/a", "#N/A":
		return true
	default:
		return false
	}
}
