package infer

import (
	"fmt"
	"slices"
	"strings"

	"oagsrv/importer/source"
	"oagsrv/internal/vector"
)

var (
	numberReadings = []reading{asPointNumber, asCommaNumber}
	dateReadings   = []reading{asDayFirst, asMonthFirst, asYearFirst}
)

// Habits are the conventions that some column of a file proves. They settle the columns that prove nothing.
type Habits struct {
	delimiter byte
	proven    [readingCount]bool
}

// HabitsOf pools the surveys of a file's columns.
func HabitsOf(surveys []*Survey, delimiter byte) *Habits {
	h := &Habits{delimiter: delimiter}
	for _, s := range surveys {
		for _, family := range [][]reading{numberReadings, dateReadings} {
			if left := s.candidates(family); len(left) == 1 && s.readings[left[0]].conventional.found() &&
				!s.readings[left[0]].unlikely.found() {
				h.proven[left[0]] = true
			}
		}
	}
	return h
}

// allowed reports whether the options leave a reading open.
func (s *Survey) allowed(r reading) bool {
	o, e := s.options, &s.readings[r]
	switch {
	case decimalMarks[r] != 0:
		return o.Decimal == 0 || o.Decimal == decimalMarks[r] || e.exact
	case dateOrders[r] == "":
		return true
	case o.DateOrder != "":
		return o.DateOrder == dateOrders[r]
	default: // people who put a short year first join it with hyphens
		return r != asYearFirst || strings.Count(e.conventional.text, "-") >= 2
	}
}

func (s *Survey) candidates(family []reading) []reading {
	return slices.DeleteFunc(slices.Clone(family),
		func(r reading) bool { return s.readings[r].misfit.found() || !s.allowed(r) })
}

// Guess returns the narrowest type that holds every value, which is zero if there are no values.
func (s *Survey) Guess(h *Habits) vector.Type {
	truth := &s.readings[asBoolean]
	numbers, dates := s.candidates(numberReadings), s.candidates(dateReadings)
	switch {
	case s.values == 0:
		return vector.Type{}
	case !truth.misfit.found() && !truth.unlikely.found() &&
		(truth.truths&truth.falsehoods != 0 || (truth.truths|truth.falsehoods)>>certainPairs == 0):
		return vector.Bool.Type()
	case len(numbers) > 0:
		r, _ := s.choose(numbers, h)
		// Beside numbers with decimal points, a comma-separated file's "1,2" is a list.
		if s.readings[r].unlikely.found() || r == asCommaNumber && h.delimiter == ',' && h.proven[asPointNumber] {
			return vector.Text.Type()
		}
		return s.readings[r].numberType().Type()
	case len(dates) > 0:
		return s.readings[dates[0]].dateType().Type()
	case !s.readings[asClock].misfit.found():
		return vector.Time.Type()
	default:
		return vector.Text.Type()
	}
}

func (e *evidence) numberType() vector.OID {
	switch {
	case !e.beyondBigint:
		return vector.Int8
	case !e.beyondFloat && e.unit == "" && (e.floating || e.decimals > 0 && e.whole+e.decimals > vector.MaxScale):
		return vector.Float8
	default:
		return vector.Numeric
	}
}

func (e *evidence) dateType() vector.OID {
	switch {
	case e.zoned.found():
		return vector.TimestampTZ
	case e.hasTime:
		return vector.Timestamp
	default:
		return vector.Date
	}
}

func isDate(t vector.Type) bool {
	return t.OID == vector.Date || t.OID == vector.Timestamp || t.OID == vector.TimestampTZ
}

// Widen returns a type that holds the values of both. The zero type holds none.
func Widen(a, b vector.Type) vector.Type {
	isNumber := func(t vector.Type) bool { return t.OID.IsNumber() }
	switch {
	case a == b || b.OID == 0:
		return a
	case a.OID == 0:
		return b
	case isNumber(a) && isNumber(b):
		return vector.Numeric.Type()
	case isDate(a) && isDate(b):
		return max(a.OID, b.OID).Type() // date, timestamp, timestamptz
	default:
		return vector.Text.Type()
	}
}

// choose picks among readings that all fit, and reports whether it had grounds.
func (s *Survey) choose(candidates []reading, h *Habits) (reading, bool) {
	first := &s.readings[candidates[0]]
	proven := slices.DeleteFunc(slices.Clone(candidates), func(r reading) bool { return !h.proven[r] })
	switch {
	case len(candidates) == 1 || !first.conventional.found():
		return candidates[0], true
	case len(proven) == 1:
		return proven[0], true
	case candidates[0] == asPointNumber:
		// Whoever writes decimal commas does not separate cells with commas.
		return asPointNumber, h.delimiter == ',' || h.delimiter == 0 ||
			h.delimiter != ';' && !strings.Contains(first.conventional.text, ",")
	default:
		return candidates[0], candidates[0] == asDayFirst && !first.undotted
	}
}

// Decide settles how to read the column as a type. The notes tell the user what was assumed. An error has its line set.
func (s *Survey) Decide(t vector.Type, h *Habits) (c *Converter, notes []string, err *source.Error) {
	c = newConverter(s.options, t)
	var family []reading
	switch {
	case c.isText:
		return c, s.textNotes(), nil
	case t.OID.IsNumber():
		family = numberReadings
	case isDate(t):
		family = dateReadings
	default:
		return c, s.nullNotes(true), nil
	}
	r, sure := s.bestFit(family), true
	if candidates := s.candidates(family); len(candidates) > 0 {
		r, sure = s.choose(candidates, h)
	}
	e := &s.readings[r]
	c.decimal, c.order = decimalMarks[r], dateOrders[r]
	switch {
	case !sure:
		return nil, nil, e.ambiguity(r)
	case t.OID == vector.TimestampTZ && e.unzoned.found() && s.options.Zone == nil:
		return nil, nil, &source.Error{Line: e.unzoned.line,
			Problem: fmt.Sprintf("%q names no time zone, but the column has them; "+
				"say which it is in, as with --timezone UTC or --timezone Europe/Paris", e.unzoned.text)}
	default:
		return c, append(e.notes(r, s.moment.firstYear), s.nullNotes(true)...), nil
	}
}

// bestFit returns the allowed reading that got furthest, for a type that the user asked for. Its misfit may yet be
// an error, or a spelling such as infinity.
func (s *Survey) bestFit(family []reading) reading {
	allowed := slices.DeleteFunc(slices.Clone(family), func(r reading) bool { return !s.allowed(r) })
	return slices.MaxFunc(allowed, func(a, b reading) int { return int(s.readings[a].fitted - s.readings[b].fitted) })
}

func (e *evidence) ambiguity(r reading) *source.Error {
	problem := "%q may have a decimal mark or a thousands separator, and nothing else in the file tells which; " +
		"give --decimal point or --decimal comma"
	if dateOrders[r] != "" {
		problem = "%q may have the day or the month first, and no date in the file tells which; " +
			"give --date-order dmy or --date-order mdy"
		if e.shortYear {
			problem = "%q can be read in more than one order, and no date in the file tells which; " +
				"give --date-order dmy, mdy or ymd"
		}
	}
	return &source.Error{Line: e.conventional.line, Problem: fmt.Sprintf(problem, e.conventional.text)}
}

// Warning starts a note that the user must not miss.
const Warning = "Warning: "

func (e *evidence) notes(r reading, firstYear int64) (notes []string) {
	note := func(applies bool, text string) {
		if applies {
			notes = append(notes, text)
		}
	}
	note(r == asCommaNumber && e.conventional.found(), "decimal comma")
	note(e.grouped, "thousands separators")
	note(e.unit != "", "read without the "+e.unit)
	note(dateOrders[r] != "" && e.conventional.found(), "date order "+dateOrders[r])
	note(e.shortYear, fmt.Sprintf("two-digit years are %d to %d", firstYear, firstYear+99))
	note(e.future.found(), Warning+e.future.String()+" is read as a date in the future; "+
		"if it is not one, give the first of the hundred years, as in --century 1930")
	note(e.rounded.found(), "rounded to microseconds, from "+e.rounded.String())
	return notes
}

func (s *Survey) nullNotes(marksToo bool) []string {
	count, first := s.nulls, s.null
	if marksToo && s.marks > 0 {
		count, first = count+s.marks, s.mark
	}
	if count == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%d read as NULL, such as %q", count, first.text)}
}

// textNotes explains a column that nearly had another type.
func (s *Survey) textNotes() []string {
	notes := s.nullNotes(false)
	if s.marks > 0 {
		notes = append(notes, fmt.Sprintf("%q is kept as text (else give --null)", s.mark.text))
	}
	best := s.bestFit([]reading{asBoolean, asPointNumber, asCommaNumber, asDayFirst, asMonthFirst, asYearFirst, asClock})
	switch e := &s.readings[best]; {
	case e.misfit.found() && (e.fitted > 0 || 2*s.figures > min(s.values, firstValues)):
		notes = append(notes, "text because of "+e.misfit.String())
	case !e.misfit.found() && e.unlikely.found():
		notes = append(notes, "text to keep "+e.unlikely.String()+" as it is")
	}
	return notes
}
