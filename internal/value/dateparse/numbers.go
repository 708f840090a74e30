package dateparse

import (
	"math"
	"regexp"
	"strings"

	"oagsrv/internal/value/calendar"
)

const maxOffsetHours = 15

var datePart = regexp.MustCompile(`[0-9]+|[a-z]+`)

// takeDate reads a whole date whose parts are joined by punctuation.
func (f *fields) takeDate(text string) {
	parts := datePart.FindAllString(text, -1)
	// A month's name settles what the numbers are, so it goes first.
	for _, part := range parts {
		if monthNumber(part) != 0 {
			f.setNamedMonth(part)
		} else if !isDigit(part) {
			f.fail(badFormat)
		}
	}
	for _, part := range parts {
		if isDigit(part) {
			f.takeDatePart(part)
		}
	}
	if f.given&^zoneField != dateFields {
		f.fail(badFormat)
	}
}

// takeNumber reads a number that stands alone.
func (f *fields) takeNumber(text string) {
	whole, _, dotted := strings.Cut(text, ".")
	switch {
	case dotted && f.given&dateFields == 0: // 1999.008
		f.takeDate(text)
	case dotted:
		f.takeCompactTime(text)
	case len(whole) < 6 || f.given&dateFields != 0 && f.has(timeField):
		f.takeDatePart(text)
	case f.has(dateFields):
		f.takeCompactTime(text)
	default: // 19990108
		year, rest := text[:len(text)-4], text[len(text)-4:]
		f.claim(dateFields)
		f.year, f.month, f.day, f.shortYear = f.integer(year), pair(rest), pair(rest[2:]), len(year) == 2
	}
}

func (f *fields) integer(digits string) int64 {
	x, _, p := cutInt(digits, 32)
	f.fail(p)
	return x
}

// takeDatePart decides from what has gone before whether a number is the year, the month or the day.
func (f *fields) takeDatePart(digits string) {
	x, long := f.integer(digits), len(digits) > 2
	switch seen := f.given & dateFields; {
	case seen == dateFields:
		f.takeCompactTime(digits)
	case seen == yearField && len(digits) == 3 && x >= 1 && x <= 366:
		f.claim(monthField | dayField)
		f.dayOfYear = x
	case seen == yearField|monthField && f.namedMonth && long && f.shortYear: // 08-Jan-1999, year first
		f.claim(dayField)
		f.day, f.year, f.shortYear = f.year, x, false
	case seen == monthField|dayField, (long || f.parser.YearFirst) && (seen == 0 || seen == monthField && f.namedMonth):
		f.claim(yearField)
		f.year, f.shortYear = x, !long
	case seen&monthField != 0, seen == 0 && f.parser.DayFirst:
		f.claim(dayField)
		f.day = x
	default:
		f.claim(monthField)
		f.month = x
	}
}

// takeCompactTime reads HHMM or HHMMSS, with any decimals.
func (f *fields) takeCompactTime(text string) {
	whole, _, _ := strings.Cut(text, ".")
	switch len(whole) {
	case 4:
		f.takeClock(whole[:2] + ":" + whole[2:] + ":00" + text[4:])
	case 6:
		f.takeClock(whole[:2] + ":" + whole[2:4] + ":" + text[4:])
	default:
		f.fail(badFormat)
	}
}

func (f *fields) takeClock(text string) {
	micros, p := readClock(text, false)
	if f.fail(p); micros > calendar.Day {
		f.fail(fieldRange)
	}
	f.setTime(micros)
}

// readClock reads H:M, H:M:S, or M:S where decimals or minutesFirst say so.
func readClock(text string, minutesFirst bool) (micros int64, p problem) {
	whole, _, dotted := strings.Cut(text, ".")
	parts := strings.Split(whole, ":")
	if len(parts) == 2 && (dotted || minutesFirst) {
		parts = []string{"0", parts[0], parts[1]}
	}
	decimals, p := fraction(text[len(whole):])
	if p != fine || len(parts) > 3 {
		return 0, badFormat
	}
	micros = int64(math.RoundToEven(decimals * 1e6))
	units, limits := [...]int64{calendar.Hour, calendar.Minute,
		calendar.Second}, [...]int64{math.MaxInt64 / calendar.Hour, 59, 60}
	for i, part := range parts {
		x, rest, p := cutInt(part, 64)
		if rest != "" {
			return 0, badFormat
		}
		if micros += x * units[i]; p != fine || x > limits[i] || micros < 0 {
			return 0, fieldRange
		}
	}
	return micros, fine
}

// takeOffset reads +H, +HHMM, +H:M or +H:M:S.
func (f *fields) takeOffset(text string) {
	var parts [3]int64
	rest, count := text, 0
	for ; count < len(parts) && (count == 0 || strings.HasPrefix(rest, ":")); count++ {
		var p problem
		if parts[count], rest, p = cutInt(rest[1:], 32); p != fine {
			f.fail(offsetRange)
		}
	}
	if count == 1 && rest == "" && len(text) > len("+05") {
		parts[0], parts[1] = parts[0]/100, parts[0]%100
	}
	if parts[0] > maxOffsetHours || parts[1] > 59 || parts[2] > 59 {
		f.fail(offsetRange)
	}
	if rest != "" {
		f.fail(badFormat)
	}
	offset := (parts[0]*3600 + parts[1]*60 + parts[2]) * calendar.Second
	if text[0] == '-' {
		offset = -offset
	}
	f.setOffset(offset)
}

func (f *fields) takeJulianDay(text string) {
	whole, _, dotted := strings.Cut(text, ".")
	f.setDays(f.integer(whole) + calendar.MinDate)
	if dotted {
		part, p := fraction(text[len(whole):])
		f.fail(p)
		f.setTime(int64(part * float64(calendar.Day)))
	}
}
