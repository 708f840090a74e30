package picture

import (
	"strconv"
	"strings"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

var timePatterns = strings.Fields(`A.D. A.M. AD AM B.C. BC CC DAY DDD DD DY D FF1 FF2 FF3 FF4 FF5 FF6 FM FX HH24 HH12 HH
	IDDD ID IW IYYY IYY IY I J MI MM MONTH MON MS OF P.M. PM Q RM SSSSS SSSS SS TH TM TZH TZM TZ US WW W Y,YYY YYYY YYY YY Y`)

// Time is a template for dates, times and intervals.
type Time struct{ items []timeItem }

type timeItem struct {
	item
	// bare is the prefix FM, which drops padding, and ordinal the suffix TH.
	bare    bool
	ordinal item
	// reading is zero for what can only be written. width is that of a spelled-out field.
	reading reading
	width   int
}

// NewTime compiles a template.
func NewTime(template string) *Time {
	t, prefix := new(Time), ""
	for _, it := range split(template, timePatterns) {
		switch last := len(t.items) - 1; {
		case it.pattern == "FM" || it.pattern == "TM":
			prefix = it.pattern
		case it.pattern == "TH" && last >= 0 && t.items[last].pattern != "":
			t.items[last].ordinal = it
		case it.pattern == "TH":
			t.items = append(t.items, timeItem{item: item{text: it.text}})
		default:
			width, isName := nameWidths[it.pattern]
			bare := prefix == "FM" || prefix == "TM" && isName
			t.items, prefix = append(t.items, timeItem{item: it, bare: bare, reading: readings[it.pattern],
				width: width}), ""
		}
	}
	return t
}

// nameWidths gives the width that each spelled-out field is padded to.
var nameWidths = map[string]int{"MONTH": 9, "MON": 0, "DAY": 9, "DY": 0, "RM": 4}

// moment is a local time, or an interval, broken into fields.
type moment struct {
	days, year, month, day, dayOfYear, micros int64
	isInterval                                bool
	clock                                     *calendar.Clock
	utc, offset                               int64
}

// AppendTimestamp formats a finite timestamp, in a clock's zone unless that is nil.
func (t *Time) AppendTimestamp(dst []byte, timestamp int64, clock *calendar.Clock) ([]byte, error) {
	m := moment{clock: clock, utc: timestamp}
	if clock != nil {
		m.offset = clock.Offset(timestamp)
	}
	m.days, m.micros = calendar.Split(timestamp + m.offset)
	m.year, m.month, m.day = calendar.Civil(m.days)
	m.dayOfYear = m.days - calendar.Days(m.year, 1, 0)
	return t.append(dst, &m)
}

// AppendInterval formats an interval.
func (t *Time) AppendInterval(dst []byte, d vector.Duration) ([]byte, error) {
	months, days := int64(d.Months), int64(d.Days)
	m := moment{year: months / 12, month: months % 12, day: days, dayOfYear: months*30 + days, micros: d.Micros,
		isInterval: true}
	m.days = calendar.Days(m.year, max(m.month, 1), m.day)
	return t.append(dst, &m)
}

func (t *Time) append(dst []byte, m *moment) ([]byte, error) {
	for i := range t.items {
		it := &t.items[i]
		if it.pattern == "" {
			dst = append(dst, it.text...)
			continue
		}
		if m.isInterval && strings.Contains(" A.D. AD B.C. BC DAY DY D ID MONTH MON OF TZH TZM TZ ", " "+it.pattern+" ") {
			return nil, pgerr.New(pgerr.InvalidDatetimeFormat, "invalid format specification for an interval value").
				WithHint("Intervals are not tied to specific calendar dates.")
		}
		x, width, isNumber := m.number(it.pattern)
		if !isNumber {
			dst = m.appendWord(dst, it)
			continue
		}
		if dst = appendNumber(dst, it, x, width); it.ordinal.pattern != "" {
			dst = append(dst, it.ordinal.inCaseOf(ordinalSuffix(strconv.AppendInt(nil, x, 10)))...)
		}
	}
	return dst, nil
}

// appendNumber pads to width digits. A negative width counts the sign among them.
func appendNumber(dst []byte, it *timeItem, x int64, width int) []byte {
	if x < 0 {
		dst, x, width = append(dst, '-'), -x, max(width, -width-1)
	}
	switch width = max(width, -width); {
	case it.pattern == "Y,YYY":
		dst, x = append(strconv.AppendInt(dst, x/1000, 10), ','), x%1000
	case it.bare && it.pattern != "MS" && it.pattern != "US" && it.pattern[0] != 'F':
		width = 0
	}
	return calendar.AppendPadded(dst, x, width)
}

func (m *moment) number(pattern string) (x int64, width int, ok bool) {
	switch pattern {
	case "YYYY", "YYY", "YY", "Y":
		return lastDigits(m.shownYear(m.year), len(pattern)), len(pattern), true
	case "Y,YYY":
		return m.shownYear(m.year), 3, true
	case "IYYY", "IYY", "IY", "I":
		year, _ := calendar.ISOWeek(m.days)
		return lastDigits(m.shownYear(year), len(pattern)), len(pattern), true
	case "CC":
		if m.isInterval {
			return m.year / 100, 2, true
		}
		return calendar.HistoricYear(calendar.FloorDiv(m.year+99, 100)), 2, true
	case "Q":
		return (m.month-1)/3 + 1, 1, m.month != 0
	case "MM":
		return m.month, 2, true
	case "WW":
		return (m.dayOfYear-1)/7 + 1, -2, true
	case "W":
		return (m.day-1)/7 + 1, 1, true
	case "IW":
		_, week := calendar.ISOWeek(m.days)
		return week, 2, true
	case "DDD":
		return m.dayOfYear, -3, true
	case "IDDD":
		year, _ := calendar.ISOWeek(m.days)
		return m.days - calendar.ISOYearStart(year) + 1, 3, true
	case "DD":
		return m.day, -2, true
	case "D":
		return calendar.Weekday(m.days) + 1, 1, true
	case "ID":
		return m.days - calendar.Monday(m.days) + 1, 1, true
	case "J":
		return m.days - calendar.MinDate, 1, true
	default:
		return m.clockNumber(pattern)
	}
}

func (m *moment) clockNumber(pattern string) (x int64, width int, ok bool) {
	switch pattern {
	case "HH24":
		return m.micros / calendar.Hour, 2, true
	case "HH", "HH12":
		if x = m.micros / calendar.Hour % 12; x == 0 && m.micros <= -calendar.Hour {
			return 12, 3, true
		} else if x == 0 {
			x = 12
		}
		return x, 2, true
	case "MI":
		return m.micros / calendar.Minute % 60, 2, true
	case "SS":
		return m.micros / calendar.Second % 60, 2, true
	case "SSSS", "SSSSS":
		return m.micros / calendar.Second, 1, true
	case "MS":
		return m.clockNumber("FF3")
	case "US":
		return m.clockNumber("FF6")
	case "FF1", "FF2", "FF3", "FF4", "FF5", "FF6":
		digits := int(pattern[2] - '0')
		return m.micros % calendar.Second / vector.Pow10[6-digits], -digits, true
	default:
		return 0, 0, false
	}
}

func (m *moment) shownYear(year int64) int64 {
	if year <= 0 && !m.isInterval {
		return 1 - year
	}
	return year
}

func lastDigits(year int64, count int) int64 {
	if count < 4 {
		return year % vector.Pow10[count]
	}
	return year
}

func (m *moment) appendWord(dst []byte, it *timeItem) []byte {
	word := m.word(it)
	if dst = append(dst, word...); !it.bare && word != "" {
		dst = append(dst, "         "[:max(it.width-len(word), 0)]...)
	}
	return dst
}

func (m *moment) word(it *timeItem) string {
	either := func(first bool, a, b string) string {
		if !first {
			a = b
		}
		if len(it.pattern) > 2 {
			a = a[:1] + "." + a[1:] + "."
		}
		return it.inCaseOf(a)
	}
	switch it.pattern {
	case "AM", "PM", "A.M.", "P.M.":
		return either(m.micros%calendar.Day < 12*calendar.Hour, "am", "pm")
	case "AD", "BC", "A.D.", "B.C.":
		return either(m.year > 0, "ad", "bc")
	case "MONTH":
		return it.inCaseOf(calendar.MonthNames[m.month-1])
	case "MON":
		return it.inCaseOf(calendar.MonthNames[m.month-1][:3])
	case "DAY":
		return it.inCaseOf(calendar.DayNames[calendar.Weekday(m.days)])
	case "DY":
		return it.inCaseOf(calendar.DayNames[calendar.Weekday(m.days)][:3])
	case "RM":
		if m.month == 0 && m.year == 0 {
			return ""
		}
		if m.month < 0 || m.month == 0 && m.year < 0 { // an interval's months count back from December
			return it.inCaseOf(roman(calendar.FloorMod(m.month, 12) + 1))
		}
		return it.inCaseOf(roman(calendar.FloorMod(m.month-1, 12) + 1))
	case "TZ":
		if m.clock == nil {
			return ""
		}
		return it.inCaseOf(m.clock.Abbreviation(m.utc))
	case "TZH":
		return string(calendar.AppendOffset(nil, m.offset)[:3])
	case "TZM":
		return string(calendar.AppendPadded(nil, max(m.offset, -m.offset)/calendar.Minute%60, 2))
	case "OF":
		offset := string(calendar.AppendOffset(nil, m.offset/calendar.Minute*calendar.Minute))
		if it.bare && offset[1] == '0' {
			return offset[:1] + offset[2:]
		}
		return offset
	default:
		return ""
	}
}
