// Package infer decides what a file's cells mean.
//
// A Survey sees every cell of a column, and keeps each reading (boolean, number with a decimal point or comma, date
// in each order, time) until a cell contradicts it. Decide picks among the readings left, or says why it cannot, and
// gives a Converter that writes the cells for a binary COPY.
package infer

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"
	"time"

	"oagsrv/importer/source"
	"oagsrv/internal/value/calendar"
)

// Options override the guesses. The zero value guesses everything.
type Options struct {
	// Decimal is '.' or ',', and DateOrder is dmy, mdy or ymd.
	Decimal   byte
	DateOrder string
	// Nulls, unless nil, are all the spellings of NULL besides an empty cell.
	Nulls []string
	// Zone is that of times that name none, in a column with time zone.
	Zone *time.Location
	// Century is the first of the hundred years that two digits can stand for, or 0 for 1970.
	Century int
}

func (o *Options) newMoment() moment { return moment{firstYear: int64(cmp.Or(o.Century, 1970))} }

type reading uint8

const (
	asBoolean reading = iota
	asPointNumber
	asCommaNumber
	asDayFirst
	asMonthFirst
	asYearFirst
	asClock
	readingCount
)

var (
	decimalMarks = [readingCount]byte{asPointNumber: '.', asCommaNumber: ','}
	dateOrders   = [readingCount]string{asDayFirst: "dmy", asMonthFirst: "mdy", asYearFirst: "ymd"}
)

// example is a cell to show the user. Its line is 0 if there is none.
type example struct {
	line int64
	text string
}

func (e example) found() bool { return e.line != 0 }

func (e example) String() string { return fmt.Sprintf("%.60q on line %d", e.text, e.line) }

// keep makes e the first cell for which a condition held.
func (e *example) keep(condition bool, line int64, text []byte) {
	if condition && e.line == 0 {
		*e = example{line, string(text)}
	}
}

// evidence is what the cells say for and against one reading.
type evidence struct {
	// misfit ends the reading, after fitted cells. A cell that is unlikely ends it only as a guess.
	misfit, unlikely example
	fitted           int64
	// conventional is a cell that depends on the decimal mark or the order of the date.
	conventional example

	truths, falsehoods uint16 // a bit for each pair of words

	whole, decimals                    int
	beyondBigint, beyondFloat          bool
	floating, grouped, unitless, exact bool
	unit                               string

	hasTime, undotted, shortYear bool
	zoned, unzoned, rounded      example
	// future is a date that a two-digit year puts after today.
	future example
}

// Survey gathers the evidence about one column of one file.
type Survey struct {
	options  *Options
	readings [readingCount]evidence
	// open has a bit for each reading that has no misfit.
	open uint8
	// values counts the cells that have one, and marks those such as NA, which are NULL except in text.
	values, marks, nulls int64
	mark, null           example
	// figures counts the numbers and dates among the first values, which a misfit at the very top would hide.
	figures int64

	number number
	moment moment
}

const firstValues = 100

// NewSurvey starts a survey.
func NewSurvey(o *Options) *Survey {
	return &Survey{options: o, open: 1<<readingCount - 1, moment: o.newMoment()}
}

// Empty reports whether every cell so far has been NULL.
func (s *Survey) Empty() bool { return s.values+s.marks == 0 }

type presence uint8

const (
	present presence = iota
	absent
	absentUnlessText
)

// presence says whether a cell, given trimmed too, has a value.
func (o *Options) presence(cell source.Cell, trimmed []byte) presence {
	switch {
	case cell.Kind == source.Null:
		return absent
	case cell.Kind == source.Exact:
		return present
	case len(cell.Text) == 0 && cell.Kind != source.String, len(o.Nulls) > 0 && slices.Contains(o.Nulls, string(trimmed)):
		return absent
	case len(trimmed) == 0:
		return absentUnlessText
	case o.Nulls != nil || isDigit(trimmed[0]) || !source.IsMissingMark(trimmed):
		return present
	case cell.Kind != source.String && source.IsNullMark(trimmed):
		return absent
	default:
		return absentUnlessText
	}
}

// ObserveAll takes the next cells from a block.
func (s *Survey) ObserveAll(b *source.Block, column int) {
	var confirmed int64
	count := func() {
		for open := s.open; open != 0; open &= open - 1 {
			s.readings[bits.TrailingZeros8(open)].fitted += confirmed
		}
		s.values, confirmed = s.values+confirmed, 0
	}
	for row := range b.Rows {
		cell := b.Cell(row, column)
		if cell.Kind != source.String && s.values > firstValues && s.options.Nulls == nil && s.confirms(cell) {
			confirmed++
			continue
		}
		count()
		s.Observe(cell, b.Line(row))
	}
	count()
}

// Observe takes the next cell.
func (s *Survey) Observe(cell source.Cell, line int64) {
	text := source.Trim(cell.Text)
	switch s.options.presence(cell, text) {
	case absent:
		if s.null.keep(len(text) > 0, line, text); len(text) > 0 {
			s.nulls++
		}
	case absentUnlessText:
		if s.mark.keep(len(text) > 0, line, text); len(text) > 0 {
			s.marks++
		}
	default:
		if s.values++; s.open > 0 {
			s.weigh(text, cell.Kind, line)
		} else if s.values <= firstValues && (s.number.read(text, '.') || s.number.read(text, ',') ||
			s.moment.read(text, "dmy")) {
			s.figures++
		}
	}
}

// confirms reports whether a cell is the usual kind, which tells nothing new: a plain number or date in a column of
// such, or a word in a column of text.
func (s *Survey) confirms(cell source.Cell) bool {
	const point, numbers = 1 << asPointNumber, 1<<asPointNumber | 1<<asCommaNumber
	const dates = 1<<asDayFirst | 1<<asMonthFirst | 1<<asYearFirst
	switch s.open {
	case 0:
		return cell.Kind == source.Bare && !source.IsMissingMark(cell.Text)
	case point, numbers:
		e := &s.readings[asPointNumber]
		d, digits := plainNumber(cell.Text)
		decimals := int(d.Scale)
		return digits > 0 && digits-decimals <= e.whole && decimals <= e.decimals && e.unit == "" &&
			(decimals == 0 || s.open == point)
	case dates:
		_, ok := plainDate(cell.Text)
		return ok && s.readings[asDayFirst].unzoned.found()
	}
	return false
}

func (s *Survey) weigh(text []byte, kind source.Kind, line int64) {
	// A cell that depends on no convention is read once for all the readings of its family.
	numberRead, dateRead := false, false
	for r := range readingCount {
		e, fits := &s.readings[r], false
		switch {
		case e.misfit.found():
			continue
		case r == asBoolean:
			fits = e.weighBoolean(text)
		case r == asClock:
			fits = s.moment.readClock(text)
		case decimalMarks[r] != 0:
			if fits = numberRead || s.number.read(text, decimalMarks[r]) &&
				(kind != source.Exact || r == asPointNumber || !s.number.marked); fits {
				numberRead, e.exact = !s.number.marked, e.exact || kind == source.Exact
				e.weighNumber(&s.number, line, text)
			}
		default:
			if fits = dateRead || s.moment.read(text, dateOrders[r]); fits {
				dateRead = !s.moment.ordered && r != asDayFirst || !s.moment.ordered && countDigits(text) == 4
				e.weighMoment(&s.moment, line, text)
			}
		}
		// JSON that meant a number or a boolean would not have put it in quotes.
		e.unlikely.keep(kind == source.String && r <= asCommaNumber, line, text)
		if e.misfit.keep(!fits, line, text); fits {
			e.fitted++
		} else {
			s.open &^= 1 << r
		}
	}
}

func (e *evidence) weighBoolean(text []byte) bool {
	truth, pair, ok := readBoolean(text)
	if truth {
		e.truths |= 1 << pair
	} else {
		e.falsehoods |= 1 << pair
	}
	return ok
}

func (e *evidence) weighNumber(n *number, line int64, text []byte) {
	e.conventional.keep(n.marked, line, text)
	if e.unit == "" {
		e.unit = n.unit
	}
	e.unitless = e.unitless || n.unit == ""
	e.unlikely.keep(n.code || n.unit != "" && n.unit != e.unit || e.unit == "%" && e.unitless, line, text)
	e.whole, e.decimals = max(e.whole, n.whole), max(e.decimals, n.decimals)
	e.beyondBigint, e.beyondFloat = e.beyondBigint || !n.fitsBigint(), e.beyondFloat || !n.fitsFloat(64)
	e.floating, e.grouped = e.floating || n.floating, e.grouped || n.grouped
}

var today = calendar.FromTime(time.Now()) / calendar.Day

func (e *evidence) weighMoment(m *moment, line int64, text []byte) {
	e.conventional.keep(m.ordered, line, text)
	e.zoned.keep(m.hasOffset, line, text)
	e.unzoned.keep(!m.hasOffset, line, text)
	e.rounded.keep(m.rounded, line, text)
	e.future.keep(m.shortYear && m.days > today, line, text)
	e.hasTime, e.shortYear, e.undotted = e.hasTime || m.hasTime, e.shortYear || m.shortYear, e.undotted ||
		m.ordered && !m.dotted
}
