package source

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// A sheet is written out as CSV, so that its titles, headers and totals are found as in any other file.
//
// A cell's number is a date only by its format, and the library streams nothing but formatted text. So the workbook's
// formats are replaced first: those of dates by one that puts a mark before the number, and most others by none.

// sheet describes such a CSV file. Its rows lack the empty cells at their ends.
type sheet struct {
	name  string
	width int
	notes []string
}

func (s *sheet) read(text io.Reader, o Options) (Reader, error) {
	lines, sample, err := sampled(text)
	if err != nil {
		return nil, fmt.Errorf("the sheet %q is empty; choose another with --sheet", s.name)
	}
	o.Delimiter, o.Quote, o.Aligned = ',', `"`, false
	c, err := newCSV(lines, sample, o, s.width)
	if err != nil {
		return nil, err
	}
	_, header, _ := strings.Cut(c.layout.Summary, "','")
	c.layout.Summary, c.layout.Notes = fmt.Sprintf("Excel, sheet %q%s", s.name, header), append(c.layout.Notes, s.notes...)
	return c, nil
}

func (u *unpacking) addWorkbook(f *File) (err error) {
	defer survive(&err, "workbook")
	const inMemory = 16 << 20
	left := max(1, u.limit-u.written)
	book, err := excelize.OpenReader(f.bytes(),
		excelize.Options{UnzipSizeLimit: left, UnzipXMLSizeLimit: min(left, inMemory)})
	if err != nil && strings.Contains(err.Error(), "unzip size exceeds") {
		return u.tooLarge()
	} else if err != nil {
		return fmt.Errorf("the workbook is damaged: %w", err)
	}
	defer book.Close()
	if err := markDates(book); err != nil {
		return fmt.Errorf("the workbook's formats are damaged: %w", err)
	}
	names := book.GetSheetList()
	choices, err := chooseSheets(book, u.options.Sheet)
	for _, name := range choices {
		out := &File{Name: f.Name, Keys: f.Keys, Named: f.Named, sheet: &sheet{name: name}}
		if err := u.spool.write(out, func(w io.Writer) error { return out.sheet.write(limited{u, w}, book) }); err != nil {
			return err
		}
		if out.sheet.width == 0 && name != choices[len(choices)-1] {
			continue
		}
		if len(names) > 1 && u.options.Sheet == "" {
			out.sheet.notes = []string{fmt.Sprintf("the workbook has the sheets %q (else give --sheet)", names)}
		}
		u.Files = append(u.Files, out)
		return nil
	}
	return cmp.Or(err, errors.New("the workbook has no visible sheet; name one with --sheet"))
}

// chooseSheets returns the one with a name or a number, or else all that are visible.
func chooseSheets(book *excelize.File, wanted string) ([]string, error) {
	names := book.GetSheetList()
	if wanted == "" {
		return slices.DeleteFunc(names, func(name string) bool {
			visible, _ := book.GetSheetVisible(name)
			return !visible
		}), nil
	}
	at := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, wanted) })
	if number, err := strconv.Atoi(wanted); at < 0 && err == nil && number <= len(names) {
		at = number - 1
	}
	if at < 0 {
		return nil, fmt.Errorf("--sheet: there is no sheet %q, only %q", wanted, names)
	}
	return names[at : at+1], nil
}

// The marks are of Unicode's private use.
const dateMark, clockMark = "\ue000", "\ue001"

var (
	// literals are the parts of a format that are shown as they are, or that give a colour, a condition or a locale.
	literals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[([^hms\]]|[hms]+[^hms\]])[^\]]*\]|general|e[-+]`)
	// padded is the format of a code that is kept as a number, such as 00000.
	padded = regexp.MustCompile(`^00+$`)
)

// markOf returns the mark for a built-in format, or for a custom one if there is a code. Most have none.
func markOf(id int, code *string) string {
	if code != nil {
		switch fields := literals.ReplaceAllString(strings.ToLower(*code), ""); {
		case strings.ContainsAny(fields, "yd"), strings.Contains(fields, "m") && !strings.ContainsAny(fields, "hs"):
			return dateMark
		case strings.ContainsAny(fields, "hs"):
			return clockMark
		}
		return ""
	}
	switch {
	case id >= 18 && id <= 21, id >= 45 && id <= 47, id >= 32 && id <= 33:
		return clockMark
	case id >= 14 && id <= 22, id >= 27 && id <= 36, id >= 50 && id <= 58:
		return dateMark
	}
	return ""
}

func markDates(book *excelize.File) error {
	// No format has this number, so a cell with it is given as it is.
	formats := map[string]*int{"": new(163)}
	for _, mark := range []string{dateMark, clockMark} {
		style, err := book.NewStyle(&excelize.Style{CustomNumFmt: new(`"` + mark + `"0.0000000000`)})
		if err != nil {
			return err
		}
		formats[mark] = book.Styles.CellXfs.Xf[style].NumFmtID
	}
	codes := map[int]*string{}
	for _, custom := range book.Styles.NumFmts.NumFmt {
		codes[custom.NumFmtID] = &custom.FormatCode
	}
	for i, style := range book.Styles.CellXfs.Xf {
		if id := style.NumFmtID; id != nil && (codes[*id] == nil || !padded.MatchString(*codes[*id])) {
			book.Styles.CellXfs.Xf[i].NumFmtID = formats[markOf(*id, codes[*id])]
		}
	}
	return nil
}

func (s *sheet) write(w io.Writer, book *excelize.File) error {
	properties, err := book.GetWorkbookProps()
	rows, opening := book.Rows(s.name)
	if err = cmp.Or(err, opening); err != nil {
		return fmt.Errorf("the workbook is damaged: %w", err)
	}
	defer rows.Close()
	var line []byte
	for rows.Next() {
		cells, err := rows.Columns()
		if err != nil {
			return fmt.Errorf("the workbook is damaged: %w", err)
		}
		line, s.width = line[:0], max(s.width, len(cells))
		for i, cell := range cells {
			if i > 0 {
				line = append(line, ',')
			}
			if cell = spellDate(cell, properties.Date1904 != nil && *properties.Date1904); cell != "" {
				line = append(append(append(line, '"'), strings.ReplaceAll(cell, `"`, `""`)...), '"')
			}
		}
		if _, err := w.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	return rows.Error()
}

// spellDate rewrites a marked number of days, to the millisecond, which is all that Excel keeps.
func spellDate(cell string, from1904 bool) string {
	before, number, isDate := strings.Cut(cell, dateMark)
	if !isDate {
		before, number, _ = strings.Cut(cell, clockMark)
	}
	days, err := strconv.ParseFloat(before+number, 64)
	if err != nil || number == "" {
		return cell
	}
	const dayMillis, lastDay, falseLeapDay = 24 * 60 * 60 * 1000, 2958466, 60
	millis, epoch := int64(math.Round(days*dayMillis)), time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	switch {
	case days < 0 || days >= lastDay:
		return strconv.FormatFloat(days, 'f', -1, 64)
	case !isDate:
		// A duration may be longer than a day.
		return fmt.Sprintf("%02d:%s", millis/(dayMillis/24), time.UnixMilli(millis).UTC().Format("04:05.999"))
	case from1904:
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	case days < falseLeapDay:
		// Excel counts a 29 February in 1900.
		epoch = epoch.AddDate(0, 0, 1)
	}
	return strings.TrimSuffix(time.UnixMilli(epoch.UnixMilli()+millis).UTC().Format("2006-01-02 15:04:05.999"), " 00:00:00")
}
