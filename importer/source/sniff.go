package source

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
)

// sampledRow is a row near the top of a file that is not blank.
type sampledRow struct {
	line   int64
	cells  []string
	filled int
	// quoted says that its first cell is.
	quoted bool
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
		row := sampledRow{line: r.line, quoted: cells[0].Kind == Quoted}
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
func sniff(sample []byte, o Options, skip, padTo int) trial {
	delimiters := []byte("\t;|,")
	if o.Delimiter != 0 {
		delimiters = []byte{o.Delimiter}
	}
	var best trial
	for i, delimiter := range delimiters {
		t := tryQuotes(dialect{delimiter: delimiter, aligned: o.Aligned, padTo: padTo}, sample, o.Quote, skip)
		// One column is read as comma-separated, so that a stray comma is an error, not a guess.
		if i == 0 || t.score() > best.score() ||
			t.score() == best.score() && (t.width == 1 || t.width > 2*best.width || best.broken && !t.broken) {
			best = t
		}
	}
	return best
}

func tryQuotes(d dialect, sample []byte, quote string, skip int) trial {
	mark, delimiter := byte('"'), d.delimiter
	with := func(quote, escape byte) trial {
		d.quote, d.escape = quote, escape
		return try(d, sample, skip)
	}
	switch {
	case quote == "none":
		return with(0, 0)
	case quote != "":
		mark = quote[0]
	case bytes.HasPrefix(sample, []byte("'")) && bytes.Contains(sample, []byte{'\'', delimiter, '\''}):
		mark = '\''
	}
	usual := with(mark, mark)
	if !usual.broken {
		return usual
	}
	if t := with(mark, '\\'); !t.broken {
		return t
	}
	if t := with(0, 0); delimiter == '\t' && quote == "" && t.score() == 1 {
		return t // many programs never quote tab-separated text
	}
	return usual
}

// IsMissingMark reports whether text is one of the usual ways to write that a value is missing.
func IsMissingMark(text []byte) bool {
	switch string(text) {
	case "", "NA", "na", "N.A.", "n.a.", "NaN", "nan", "NAN", "NaT", "None", "none", "nil", "<NA>", "-", "--", "–", "—",
		"?", ".", "missing",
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
