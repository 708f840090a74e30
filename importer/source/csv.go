package source

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// csv reads the table in delimited text.
type csv struct {
	records
	layout Layout
	ragged bool
	// header is kept to notice it again, where files were joined end to end.
	header []string
	// empty and repeats count the rows that were skipped for being so.
	empty, repeats int
	// rowsLeft counts down to the footer. total is the line of the latest row if that may be one, and nobody has said.
	rowsLeft, total int64
	footerGiven     bool
}

// excelHint is the first line by which Excel is told the delimiter.
var excelHint = regexp.MustCompile(`^"?sep=([ -~\t])"?[\r\n]`)

func newCSV(in *bufio.Reader, sample []byte, o Options, padTo int) (*csv, error) {
	skip := 0
	if o.Format == "tsv" && o.Delimiter == 0 {
		o.Delimiter = '\t'
	}
	if hint := excelHint.FindSubmatch(sample); hint != nil {
		if skip = 1; o.Delimiter == 0 {
			o.Delimiter = hint[1][0]
		}
	}
	if o.Skip != nil {
		skip = *o.Skip
	}
	t := sniff(sample, o, skip, padTo)
	c := &csv{records: records{dialect: t.dialect, in: in}, ragged: o.Ragged, rowsLeft: math.MaxInt64,
		footerGiven: o.Footer != nil}
	c.layout = Layout{Delimiter: t.delimiter, Rows: -1}
	c.layout.Summary = "CSV, delimiter " + strconv.QuoteRune(rune(t.delimiter))
	if width := t.alignedWidth(); width > 0 && o.Delimiter == 0 {
		c.note("each line has %d parts with blanks between; if those are columns, give --delimiter blanks", width)
	}
	header, err := c.findTable(t, o, skip)
	switch {
	case err != nil:
		return nil, err
	case header == "no":
		c.layout.Summary, c.layout.Unnamed = c.layout.Summary+", no header (else give --header yes)", true
		c.layout.Columns = make([]Column, t.width)
		return c, nil
	case o.Header == "":
		c.layout.Summary += ", with a header (else give --header no)"
	}
	return c, c.readHeader(header)
}

func (c *csv) note(format string, args ...any) {
	c.layout.Notes = append(c.layout.Notes, fmt.Sprintf(format, args...))
}

// rowNames stands for a header that has no name for the first column.
const rowNames = "row names"

func (c *csv) readHeader(form string) error {
	cells, err := c.nextFilled()
	if errors.Is(err, io.EOF) {
		return errors.New("the file has no rows")
	}
	if form == rowNames {
		c.header = []string{"row_name"}
		c.note("the header has one name too few, as R writes it, so the first column is called row_name (else give --names)")
	}
	for _, cell := range cells {
		c.header = append(c.header, string(Trim(cell.Text)))
	}
	var second []Cell
	if err == nil && (form == "units" || form == "two") {
		second, err = c.nextFilled()
	}
	above := ""
	for i, name := range c.header {
		if form == "two" && i < len(second) {
			// An upper name spans the columns up to the next.
			above = cmp.Or(name, above)
			name = strings.TrimSpace(above + " " + string(Trim(second[i].Text)))
			c.header[i] = name
		}
		c.layout.Columns = append(c.layout.Columns, Column{Name: name})
	}
	return err
}

// findTable reads up to the table's first row, and returns the form of its header, as Options has it or rowNames.
func (c *csv) findTable(t trial, o Options, skip int) (header string, err error) {
	hasHeader, sure, start := true, true, 0
	if len(t.rows) > 0 {
		if o.Skip == nil && o.Header != "two" && !t.hasRowNames() {
			start = t.tableStart()
		}
		skip = int(t.rows[start].line - 1)
		hasHeader, sure = t.isHeader(start)
	}
	switch header = o.Header; {
	case t.hasRowNames() && (header == "" || header == "yes"):
		header = rowNames
	case header != "":
	case hasHeader && t.isUnits(start+1):
		return "", &Error{Line: t.rows[start+1].line, Problem: "this row looks like the columns' units; " +
			"give --header units to leave it out, --header two to add it to the names, or --header yes to load it"}
	case t.isSecondHeader(start + 1):
		return "", &Error{Line: t.rows[start+1].line, Problem: "this row looks like a second header; " +
			"give --header two to join the names, --header units to leave it out, or --header yes to load it"}
	case start > 0 && !hasHeader:
		return "", &Error{Line: t.rows[0].line,
			Problem: fmt.Sprintf("this line has fewer cells than line %d, which does not look "+
				"like a header; say where the table starts with --skip and --header, or give --delimiter", skip+1)}
	case !hasHeader:
		header = "no"
	case !sure:
		c.layout.Doubtful = true
		c.note("line %d is taken for the header, though it could be a row; if it is, give --header no", skip+1)
	}
	if start > 0 {
		c.note("the table starts on line %d, below a title (else give --skip)", skip+1)
	}
	for ; skip > 0 && err == nil; skip-- {
		_, err = c.readLine()
	}
	if errors.Is(err, io.EOF) {
		return "", errors.New("--skip leaves no rows")
	}
	return header, err
}

func (c *csv) Layout() *Layout { return &c.layout }

func (c *csv) Fill(b *Block) error {
	err := b.fill(&c.text, &c.line, c.nextRow)
	if errors.Is(err, io.EOF) && c.empty > 0 {
		c.note("empty rows skipped: %d", c.empty)
	}
	if errors.Is(err, io.EOF) && c.repeats > 0 {
		c.note("repeats of the header skipped: %d", c.repeats)
	}
	return err
}

func (c *csv) columnName(i int) string {
	if i < len(c.header) && c.header[i] != "" {
		return strconv.Quote(c.header[i])
	}
	return strconv.Itoa(i + 1)
}

func isFilled(cell Cell) bool { return len(cell.Text) > 0 }

// nextFilled skips empty rows.
func (c *csv) nextFilled() ([]Cell, error) {
	for {
		cells, valid, err := c.next()
		if e, ok := errors.AsType[*Error](err); ok {
			e.Column = c.columnName(len(cells))
		}
		if err != nil {
			return nil, err
		}
		for i := 0; !valid && i < len(cells); i++ {
			if problem := textProblem(cells[i].Text); problem != "" {
				return nil, &Error{c.line, c.columnName(i), problem}
			}
		}
		if slices.ContainsFunc(cells, isFilled) {
			return cells, nil
		}
		c.text, c.empty = c.text[:c.base], c.empty+1
	}
}

// countRows reads to the end, or to an error, which the real reading will meet too.
func (c *csv) countRows() (rows int64) {
	for cells, err := c.nextFilled(); !errors.Is(err, io.EOF); cells, err = c.nextFilled() {
		if err != nil {
			return math.MaxInt64
		}
		if !c.repeatsHeader(cells) {
			rows++
		}
		c.text = c.text[:0]
	}
	return rows
}

var totalLabel = regexp.MustCompile(`(?i)^(grand )?(totals?|sum|summe|gesamt):?$`)

func isTotal(label []byte) bool {
	return len(label) > 0 && strings.IndexByte("gst", label[0]|0x20) >= 0 && totalLabel.Match(label)
}

func (c *csv) nextRow() ([]Cell, error) {
	if c.rowsLeft--; c.rowsLeft < 0 {
		return nil, io.EOF
	}
	cells, err := c.nextFilled()
	for ; err == nil && c.repeatsHeader(cells); cells, err = c.nextFilled() {
		c.text, c.repeats = c.text[:c.base], c.repeats+1
	}
	switch {
	case errors.Is(err, io.EOF) && c.total != 0:
		return nil, &Error{Line: c.total, Problem: "the last row looks like a total, which would double every sum; " +
			"give --footer 1 to leave it out, or --footer 0 to load it"}
	case err != nil:
		return nil, err
	}
	if c.total = 0; !c.footerGiven && len(cells) > 1 && isTotal(cells[0].Text) {
		c.total = c.line
	}
	return c.fit(cells)
}

// fit gives a row the table's width.
func (c *csv) fit(cells []Cell) ([]Cell, error) {
	width := len(c.layout.Columns)
	if len(cells) > width {
		if extra := slices.IndexFunc(cells[width:], isFilled); extra >= 0 {
			return nil, &Error{c.line, c.columnName(width + extra),
				fmt.Sprintf("the row has %d cells, but the table has %d columns; "+
					"put quotes round any cell that has %q in it, or give --delimiter", len(cells), width, c.delimiter)}
		}
		return cells[:width], nil
	}
	for present := len(cells); len(cells) < width; cells = append(cells, Cell{}) {
		if unnamed := c.header != nil && c.header[len(cells)] == ""; !c.ragged && !unnamed {
			return nil, &Error{c.line, c.columnName(len(cells)), fmt.Sprintf("the row has only %d of %d cells; "+
				"give --ragged to read the rest as NULL, or --footer if it is below the table", present, width)}
		}
	}
	return cells, nil
}

func (c *csv) repeatsHeader(cells []Cell) bool {
	return len(c.header) > 1 &&
		slices.EqualFunc(cells, c.header, func(cell Cell, name string) bool { return string(cell.Text) == name })
}
