package dateparse

import (
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

// span sums the parts of an interval. Its methods record the first problem and carry on harmlessly.
type span struct {
	months, days, micros int64
	given                [calendar.Millennium + 1]bool
	problem              problem
}

// Interval reads an interval. The type's fields say what a bare number means; they are not applied to the result.
func Interval(text string, t vector.Type) (vector.Duration, error) {
	var s span
	if strings.HasPrefix(text, "P") {
		s.readISO(text[1:])
	} else {
		s.readWords(text, t)
	}
	switch {
	case s.problem == fieldRange || s.problem == fine && s.days != int64(int32(s.days)):
		return vector.Duration{}, pgerr.New(pgerr.IntervalFieldOverflow, `interval field value out of range: "%s"`, text)
	case s.problem != fine:
		return vector.Duration{}, s.problem.explain("interval", text)
	case s.months != int64(int32(s.months)):
		return vector.Duration{}, pgerr.New(pgerr.DatetimeFieldOverflow, "interval out of range")
	default:
		return vector.Duration{Micros: s.micros, Days: int32(s.days), Months: int32(s.months)}, nil
	}
}

func (s *span) fail(p problem) {
	if s.problem == fine {
		s.problem = p
	}
}

func (s *span) claim(units ...calendar.Unit) {
	for _, u := range units {
		if s.given[u] {
			s.fail(badFormat)
		}
		s.given[u] = true
	}
}

var bareUnits = map[calendar.IntervalField]calendar.Unit{
	calendar.YearField: calendar.Year, calendar.MonthField: calendar.Month, calendar.DayField: calendar.DayUnit,
	calendar.HourField: calendar.HourUnit, calendar.MinuteField: calendar.MinuteUnit,
	calendar.SecondField: calendar.SecondUnit,
}

// readWords goes from right to left, so that each number meets its unit first.
func (s *span) readWords(text string, t vector.Type) {
	tokens, p := tokenize(text)
	s.fail(p)
	unit, ago := bareUnits[calendar.LastIntervalField(t)], false
	for _, token := range slices.Backward(tokens) {
		switch {
		case token.text == "ago":
			ago, unit = true, calendar.NoUnit
		case token.kind == wordToken:
			if unit = calendar.UnitNamed(token.text); unit == calendar.NoUnit {
				s.fail(badFormat)
			}
		case strings.Contains(token.text, ":"):
			s.takeClock(token.text, calendar.IntervalFields(t) == calendar.MinuteField|calendar.SecondField)
			unit = calendar.DayUnit
		default:
			if unit = s.takeNumber(token.text, unit); unit == calendar.HourUnit {
				unit = calendar.DayUnit // '1 2' DAY TO HOUR
			}
		}
	}
	if !slices.Contains(s.given[:], true) {
		s.fail(badFormat)
	}
	if ago {
		if s.micros == math.MinInt64 {
			s.fail(fieldRange)
		}
		s.months, s.days, s.micros = -s.months, -s.days, -s.micros
	}
}

func cutSign(text string) (sign int64, rest string) {
	if rest, negative := strings.CutPrefix(text, "-"); negative {
		return -1, rest
	}
	return 1, strings.TrimPrefix(text, "+")
}

func (s *span) takeClock(text string, minutesFirst bool) {
	sign, unsigned := cutSign(text)
	micros, p := readClock(unsigned, minutesFirst)
	if p != fine && unsigned != text {
		p = badFormat
	}
	s.fail(p)
	s.claim(calendar.HourUnit, calendar.MinuteUnit, calendar.SecondUnit, calendar.Millisecond, calendar.Microsecond)
	s.addTo(&s.micros, sign, micros)
}

// takeNumber reads a count of some unit, or years-months. It returns the unit that it used.
func (s *span) takeNumber(text string, unit calendar.Unit) calendar.Unit {
	sign, text := cutSign(text)
	whole, rest, p := cutInt(text, 64)
	s.fail(p)
	if months, ok := strings.CutPrefix(rest, "-"); ok {
		var extra int64
		if extra, rest, p = cutInt(months, 32); p != fine || extra > 11 || whole > math.MaxInt32 {
			s.fail(fieldRange)
		}
		if whole, unit = whole*12+extra, calendar.Month; rest != "" {
			s.fail(badFormat)
		}
	}
	part, p := fraction(rest)
	s.fail(p)
	s.add(unit, sign*whole, float64(sign)*part)
	if s.claim(unit); unit == calendar.SecondUnit && part != 0 {
		s.claim(calendar.Millisecond, calendar.Microsecond)
	}
	return unit
}

// add adds whole + part of a unit. A fraction goes to the smaller fields, except that a year's stops at months.
func (s *span) add(unit calendar.Unit, whole int64, part float64) {
	months, days, micros := unit.Length()
	switch {
	case unit == calendar.NoUnit || unit == calendar.Quarter:
		s.fail(badFormat)
	case micros == 0 && whole != int64(int32(whole)):
		s.fail(fieldRange)
	case months > 1:
		s.months += whole*months + int64(math.RoundToEven(part*float64(months/12)*12))
	case months == 1:
		s.months += whole
		s.addDays(part * 30)
	case days > 0:
		s.days += whole * days
		s.addDays(part * float64(days))
	default:
		s.addTo(&s.micros, whole, micros)
		s.addMicros(part * float64(micros))
	}
}

func (s *span) addDays(days float64) {
	whole, part := math.Modf(days)
	s.days += int64(whole)
	s.addMicros(part * float64(calendar.Day))
}

func (s *span) addMicros(micros float64) {
	whole, part := math.Modf(micros)
	s.addTo(&s.micros, int64(whole+math.RoundToEven(part)), 1)
}

// addTo adds count * size, where size is not negative.
func (s *span) addTo(sum *int64, count, size int64) {
	high, low := bits.Mul64(uint64(max(count, -count)), uint64(size))
	total := *sum + count*size
	if high != 0 || low > math.MaxInt64 || (total < *sum) != (count*size < 0) {
		s.fail(fieldRange)
	}
	*sum = total
}

// readISO reads what follows the P of ISO 8601: 1Y2M3DT4H5M6S, or 0001-02-03T04:05:06.
func (s *span) readISO(text string) {
	date, clock, _ := strings.Cut(text, "T")
	if text == "" {
		s.fail(badFormat)
	}
	s.readISOHalf(date, "YMDW", "-", 8, []calendar.Unit{calendar.Year, calendar.Month, calendar.DayUnit, calendar.Week})
	s.readISOHalf(clock, "HMS", ":", 6, []calendar.Unit{calendar.HourUnit, calendar.MinuteUnit, calendar.SecondUnit})
}

func (s *span) readISOHalf(text, designators, joiner string, compactWidth int, units []calendar.Unit) {
	if text != "" && !strings.ContainsAny(text, designators) {
		parts := strings.Split(text, joiner)
		if n := len(text); n == compactWidth && strings.Trim(text, digits) == "" {
			parts = []string{text[:n-4], text[n-4 : n-2], text[n-2:]}
		}
		if len(parts) > 3 {
			s.fail(badFormat)
			return
		}
		for i, part := range parts {
			s.addISONumber(part, units[i])
		}
		return
	}
	for text != "" {
		end := strings.IndexAny(text, designators)
		if end < 0 {
			s.fail(badFormat)
			return
		}
		s.addISONumber(text[:end], units[strings.IndexByte(designators, text[end])])
		text = text[end+1:]
	}
}

func (s *span) addISONumber(text string, unit calendar.Unit) {
	switch x, err := strconv.ParseFloat(text, 64); {
	case err != nil || !startsWithAny(text, digits+"-."):
		s.fail(badFormat)
	case !(math.Abs(x) <= 1e15):
		s.fail(fieldRange)
	default:
		whole, part := math.Modf(x)
		s.add(unit, int64(whole), part)
	}
}
