package infer

import (
	"bytes"
	"strings"

	"oagsrv/internal/value/calendar"
	"oagsrv/internal/value/dateparse"
	"oagsrv/internal/vector"
)

// moment is a cell read as a date, a time of day, or both.
type moment struct {
	days, micros, offset int64
	hasTime, hasOffset   bool
	// ordered means that another order of day, month and year would read it differently, or not at all.
	ordered bool
	// dotted is the form 03.04.2021.
	dotted, shortYear bool
	// rounded means that it had digits beyond a microsecond.
	rounded bool
	// firstYear starts the hundred years that two digits stand for. Reading leaves it alone.
	firstYear int64
}

// cursor reads a cell from left to right.
type cursor struct{ rest []byte }

func (c *cursor) take(set string) (taken byte) {
	if len(c.rest) > 0 && strings.IndexByte(set, c.rest[0]) >= 0 {
		taken, c.rest = c.rest[0], c.rest[1:]
	}
	return taken
}

func (c *cursor) skipSpaces() {
	if len(c.rest) > 0 && !isDigit(c.rest[0]) {
		c.rest = bytes.TrimLeft(c.rest, " \u00a0\u202f")
	}
}

// number reads at most the given count of digits.
func (c *cursor) number(most int) (x int64, digits int) {
	for ; digits < min(most, len(c.rest)) && isDigit(c.rest[digits]); digits++ {
		x = x*10 + int64(c.rest[digits]-'0')
	}
	c.rest = c.rest[digits:]
	return x, digits
}

// word returns the letters ahead without taking them.
func (c *cursor) word() []byte {
	n := 0
	for n < len(c.rest) && c.rest[n]|0x20-'a' < 26 {
		n++
	}
	return c.rest[:n]
}

// name takes a word that is one of names, perhaps shortened, and returns its position from 1.
func (c *cursor) name(names ...string) int64 {
	word := c.word()
	for i, name := range names {
		if len(word) >= min(len(name), 3) && len(word) <= len(name) && bytes.EqualFold(word, []byte(name[:len(word)])) {
			c.rest = c.rest[len(word):]
			return int64(i + 1)
		}
	}
	return 0
}

// datePart is a number, or a month's name, which has no digits.
type datePart struct {
	x      int64
	digits int
}

func plainDate(text []byte) (days int64, ok bool) {
	if len(text) != len("2001-02-03") {
		return 0, false
	}
	return dateparse.ISODate(string(text))
}

// read reads a date in the order dmy, mdy or ymd, with or without a time.
func (m *moment) read(text []byte, order string) (ok bool) {
	*m = moment{firstYear: m.firstYear}
	c := cursor{text[min(len(text), 10):]}
	if m.days, ok = dateparse.ISODate(string(text[:min(len(text), 10)])); !ok {
		if c.rest = text; !m.readDate(&c, order) {
			return false
		}
	}
	if len(c.rest) == 0 {
		return true
	}
	if c.take("T ,_") == 0 {
		return false
	}
	c.skipSpaces()
	return m.readTime(&c) && m.readZone(&c)
}

func (m *moment) readDate(c *cursor, order string) bool {
	if c.name(calendar.DayNames...) != 0 {
		c.take(",.")
		c.skipSpaces()
	}
	var parts [3]datePart
	var separators [2]byte
	for i := range parts {
		if parts[i].x, parts[i].digits = c.number(4); parts[i].digits == 0 {
			if parts[i].x = c.name(calendar.MonthNames...); parts[i].x == 0 {
				return false
			}
		} else if i < 2 {
			c.name("st", "nd", "rd", "th")
		}
		if i < 2 {
			separators[i] = c.take("-/., ")
			c.skipSpaces()
		}
	}
	year, month, day, ok := m.arrange(parts, separators, order)
	if m.shortYear = year.digits == 2; m.shortYear {
		year.x = m.firstYear + calendar.FloorMod(year.x-m.firstYear, 100)
	}
	ok = ok && (year.digits == 4 || m.shortYear) && year.x > 0 && month.digits <= 2 && month.x >= 1 && month.x <= 12 &&
		day.digits >= 1 && day.digits <= 2 && day.x >= 1 && day.x <= calendar.MonthDays(year.x, month.x)
	if ok {
		m.days = calendar.Days(year.x, month.x, day.x)
	}
	return ok
}

func (m *moment) arrange(p [3]datePart, separators [2]byte, order string) (year, month, day datePart, ok bool) {
	switch {
	case p[0].digits == 0:
		return p[2], p[0], p[1], true
	case p[1].digits == 0 && p[0].digits == 4:
		return p[0], p[1], p[2], true
	case p[1].digits == 0:
		return p[2], p[1], p[0], true
	}
	ok = separators[0] == separators[1] && strings.IndexByte("-/.", separators[0]) >= 0
	if p[0].digits == 4 {
		return p[0], p[1], p[2], ok
	}
	m.ordered, m.dotted = p[0].x != p[1].x || p[2].digits != 4, separators[0] == '.'
	// 1.2.10 is a version.
	ok = ok && (!m.dotted || p[2].digits == 4 || p[0].digits == 2 && p[1].digits == 2)
	switch order {
	case "dmy":
		return p[2], p[1], p[0], ok
	case "mdy":
		return p[2], p[0], p[1], ok
	default:
		m.ordered = true
		return p[0], p[1], p[2], ok
	}
}

// readTime reads H:MM, with any seconds, decimals and AM or PM.
func (m *moment) readTime(c *cursor) bool {
	hour, hourDigits := c.number(2)
	ok := hourDigits > 0 && c.take(":") != 0
	minute, minuteDigits := c.number(2)
	second, secondDigits := int64(0), 2
	if c.take(":") != 0 {
		if second, secondDigits = c.number(2); c.take(".,") != 0 {
			fraction, digits := c.number(12)
			picos := fraction * vector.Pow10[12-digits]
			m.micros, m.rounded = (picos+5e5)/1e6, picos%1e6 != 0
		}
	}
	if c.skipSpaces(); len(c.rest) > 0 {
		if half := c.name("am", "pm"); half != 0 {
			hour, ok = hour%12+12*(half-1), ok && hour >= 1 && hour <= 12
			c.skipSpaces()
		}
	}
	m.micros, m.hasTime = m.micros+(hour*3600+minute*60+second)*calendar.Second, true
	return ok && minuteDigits == 2 && secondDigits == 2 && minute < 60 && second <= 60 && m.micros <= calendar.Day
}

// readZone reads the rest as Z, UTC, GMT or an offset. Other abbreviations mean different zones in different places.
func (m *moment) readZone(c *cursor) bool {
	if len(c.rest) == 0 {
		return true
	}
	m.hasOffset = c.name("z", "utc", "gmt") != 0
	if sign := c.take("+-"); sign != 0 {
		hours, digits := c.number(2)
		c.take(":")
		minutes, _ := c.number(2)
		if m.offset = hours*calendar.Hour + minutes*calendar.Minute; sign == '-' {
			m.offset = -m.offset
		}
		m.hasOffset = digits > 0 && hours < 16 && minutes < 60
	}
	return m.hasOffset && len(c.rest) == 0
}

// readClock reads a time of day alone.
func (m *moment) readClock(text []byte) bool {
	*m = moment{firstYear: m.firstYear}
	c := cursor{text}
	return m.readTime(&c) && len(c.rest) == 0
}
