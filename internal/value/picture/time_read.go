package picture

import (
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

// field is something that a template can read.
type field uint8

const (
	year field = iota
	century
	era
	month
	week
	weekOfMonth
	dayOfYear
	day
	weekday
	julian
	hour
	meridiem
	minute
	second
	secondOfDay
	micros
	zoneHour
	zoneMinute
	ignored
	fieldCount
)

// reading says how to read a pattern: as a number of so many digits, or as one of some words.
type reading struct {
	field  field
	digits int
	words  []string
}

func abbreviated(names []string) (short []string) {
	for _, name := range names {
		short = append(short, name[:3])
	}
	return short
}

var readings = map[string]reading{
	"YYYY": {year, 4, nil}, "YYY": {year, 3, nil}, "YY": {year, 2, nil}, "Y": {year, 1, nil}, "Y,YYY": {year, 4, nil},
	"IYYY": {year, 4, nil}, "IYY": {year, 3, nil}, "IY": {year, 2, nil}, "I": {year, 1, nil}, "CC": {century, 2, nil},
	"Q": {ignored, 1, nil}, "MM": {month, 2, nil}, "WW": {week, 2, nil}, "IW": {week, 2, nil}, "W": {weekOfMonth, 1, nil},
	"DDD": {dayOfYear, 3, nil}, "IDDD": {dayOfYear, 3, nil}, "DD": {day, 2, nil}, "D": {weekday, 1, nil},
	"ID": {weekday, 1, nil},
	"J":  {julian, 1, nil}, "HH24": {hour, 2, nil}, "HH12": {hour, 2, nil}, "HH": {hour, 2, nil}, "MI": {minute, 2, nil},
	"SS": {second, 2, nil}, "SSSS": {secondOfDay, 4, nil}, "SSSSS": {secondOfDay, 5, nil}, "MS": {micros, 3, nil},
	"US":  {micros, 6, nil},
	"FF1": {micros, 1, nil}, "FF2": {micros, 2, nil}, "FF3": {micros, 3, nil}, "FF4": {micros, 4, nil},
	"FF5": {micros, 5, nil},
	"FF6": {micros, 6, nil}, "TZH": {zoneHour, 2, nil}, "TZM": {zoneMinute, 2, nil},
	"AM": {meridiem, 0, []string{"am", "pm"}}, "A.M.": {meridiem, 0, []string{"a.m.", "p.m."}},
	"PM": {meridiem, 0, []string{"am", "pm"}}, "P.M.": {meridiem, 0, []string{"a.m.", "p.m."}},
	"AD": {era, 0, []string{"ad", "bc"}}, "A.D.": {era, 0, []string{"a.d.", "b.c."}},
	"BC": {era, 0, []string{"ad", "bc"}}, "B.C.": {era, 0, []string{"a.d.", "b.c."}},
	"MONTH": {month, 0, calendar.MonthNames}, "MON": {month, 0, abbreviated(calendar.MonthNames)},
	"DAY": {weekday, 0, calendar.DayNames}, "DY": {weekday, 0, abbreviated(calendar.DayNames)},
	"RM": {month, 0, strings.Fields("i ii iii iv v vi vii viii ix x xi xii")},
}

// secondWord is the value read for PM and for BC.
const secondWord = 2

// reader holds the fields read so far. Zero means that one was not given.
type reader struct {
	input, rest string
	fields      [fieldCount]int64
	// spare counts the spaces skipped beyond those in the template, which later literals may stand for.
	spare                                   int
	exact, iso, gregorian, twelve, longYear bool
	zoneSign                                int64
}

func badInput(format string, args ...any) *pgerr.Error {
	return pgerr.New(pgerr.InvalidDatetimeFormat, format, args...)
}

// Local is a date and time as read, with its offset from UTC if the input gave one.
type Local struct {
	Days, Micros, Offset int64
	HasOffset            bool
}

// Read reads a date and time.
func (t *Time) Read(text string) (Local, error) {
	r := reader{input: text, rest: text}
	for i := 0; i < len(t.items) && r.rest != ""; i++ {
		it := &t.items[i]
		if r.exact = r.exact || it.pattern == "FX"; it.pattern != "" || i == 0 {
			r.skipSpaces()
		}
		if it.pattern == "" {
			r.literal(it)
		} else if it.pattern != "FX" {
			if err := r.pattern(it, t.numberFollows(i)); err != nil {
				return Local{}, err
			}
			r.spare = 0
			r.skipSpaces()
		}
	}
	return r.finish()
}

// numberFollows reports whether only its width can tell where item i ends.
func (t *Time) numberFollows(i int) bool {
	if i+1 == len(t.items) || t.items[i].ordinal.pattern != "" || t.items[i].bare {
		return false
	}
	next := &t.items[i+1]
	return next.reading.digits > 0 || next.pattern == "" && isDigit(next.text[0])
}

func (r *reader) skipSpaces() {
	if !r.exact && r.rest != "" && r.rest[0] <= ' ' {
		trimmed := strings.TrimLeft(r.rest, " \t\n\v\f\r")
		r.spare, r.rest = r.spare+len(r.rest)-len(trimmed), trimmed
	}
}

func isSeparator(c byte) bool { return c < 0x7f && !isDigit(c) && c|0x20-'a' >= 26 }

func (r *reader) skipCharacters(count int) {
	for range count {
		_, size := utf8.DecodeRuneInString(r.rest)
		r.rest = r.rest[size:]
	}
}

func (r *reader) literal(it *timeItem) {
	switch separator := isSeparator(it.text[0]) && !it.quoted; {
	case r.exact, !separator && r.spare <= 0:
		r.skipCharacters(1)
	case separator && r.rest != "" && isSeparator(r.rest[0]):
		r.rest = r.rest[1:]
	default:
		r.spare--
	}
}

func (r *reader) pattern(it *timeItem, fixedWidth bool) error {
	how := it.reading
	if how.digits == 0 && how.words == nil {
		return pgerr.New(pgerr.FeatureNotSupported, `formatting field "%s" is only supported in to_char`, it.text)
	}
	if how.field >= year && how.field <= weekday && how.field != century && how.field != era &&
		(how.field != weekday || how.words == nil) {
		r.iso, r.gregorian = r.iso || it.pattern[0] == 'I', r.gregorian || it.pattern[0] != 'I'
	}
	if r.iso && r.gregorian {
		return badInput("invalid combination of date conventions").
			WithHint("Do not mix Gregorian and ISO week date conventions in a formatting template.")
	}
	r.twelve = r.twelve || how.field == meridiem || it.pattern == "HH" || it.pattern == "HH12"
	var x int64
	var err error
	if how.words != nil {
		x, err = r.word(it, how.words)
	} else {
		x, err = r.number(it, how, fixedWidth)
	}
	if err != nil {
		return err
	}
	if old := r.fields[how.field]; old != 0 && old != x && how.field != ignored {
		return badInput(`conflicting values for "%s" field in formatting string`, it.text).
			WithDetail("This value contradicts a previous setting for the same field type.")
	}
	r.fields[how.field] = x
	return nil
}

// word returns the position, from 1, of the longest word that the input starts with.
func (r *reader) word(it *timeItem, words []string) (position int64, err error) {
	size := 0
	for i, word := range words {
		if len(word) > size && len(r.rest) >= len(word) && strings.EqualFold(r.rest[:len(word)], word) {
			position, size = int64(i+1), len(word)
		}
	}
	if position == 0 {
		found, _, _ := strings.Cut(r.rest, " ")
		return 0, badInput(`invalid value "%s" for "%s"`, found, it.text).
			WithDetail("The given value did not match any of the allowed values for this field.")
	}
	r.rest = r.rest[size:]
	return position, nil
}

func (r *reader) number(it *timeItem, how reading, fixedWidth bool) (int64, error) {
	switch {
	case how.field == zoneHour:
		r.readZoneSign()
	case it.pattern == "Y,YYY":
		r.rest = strings.Replace(r.rest, ",", "", 1)
	}
	r.rest = strings.TrimLeft(r.rest, " ")
	window := r.rest[:min(len(r.rest), how.digits)]
	source := r.rest
	if fixedWidth {
		if source = window; len(window) < how.digits {
			return 0, badInput(`source string too short for "%s" formatting field`, it.text)
		}
	}
	size := 0
	for size < len(source) && (isDigit(source[size]) || size == 0 && (source[0] == '-' || source[0] == '+')) {
		size++
	}
	x, err := strconv.ParseInt(source[:size], 10, 32)
	switch {
	case x == math.MaxInt32 || x == math.MinInt32:
		return 0, pgerr.New(pgerr.DatetimeFieldOverflow, `value for "%s" in source string is out of range`, it.text)
	case err != nil || fixedWidth && size < how.digits:
		return 0, badInput(`invalid value "%s" for "%s"`, strings.ToValidUTF8(window, ""),
			it.text).WithDetail("Value must be an integer.")
	}
	if r.rest = r.rest[size:]; it.ordinal.pattern != "" {
		r.skipCharacters(2)
	}
	return r.adjust(it.pattern, how, x, size), nil
}

func (r *reader) readZoneSign() {
	r.zoneSign = 1
	consumed := len(r.input) - len(r.rest)
	switch {
	case r.rest != "" && strings.IndexByte("+- ", r.rest[0]) >= 0:
		if r.rest[0] == '-' {
			r.zoneSign = -1
		}
		r.rest = r.rest[1:]
	case r.spare > 0 && consumed > 0 && r.input[consumed-1] == '-': // a separator took the sign
		r.zoneSign = -1
	}
}

// adjust turns a number of size digits into its field's value.
func (r *reader) adjust(pattern string, how reading, x int64, size int) int64 {
	switch {
	case pattern == "MS" && size > 3:
		return x * 1000
	case how.field == micros:
		return x * vector.Pow10[max(6-size, 0)]
	case pattern == "ID":
		return x%7 + 1
	case how.field != year:
		return x
	}
	// A year with few digits is the one nearest to 2020.
	switch r.longYear = how.digits > 2; {
	case how.digits == 4 || size >= 4 || x >= 1000:
		return x
	case x < 70 || x >= 100 && x < 520:
		return x + 2000
	case x < 100:
		return x + 1900
	default:
		return x + 1000
	}
}
