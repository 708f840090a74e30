package dateparse

import (
	"slices"
	"strings"

	"oagsrv/internal/value/calendar"
)

// nameNumber returns the position, from 1, of the name that word spells in full or in three letters, or else 0.
func nameNumber(names []string, word string) int64 {
	return int64(1 + slices.IndexFunc(names, func(name string) bool {
		return strings.EqualFold(word, name) || strings.EqualFold(word, name[:3])
	}))
}

func monthNumber(word string) int64 {
	if word == "sept" {
		return 9
	}
	return nameNumber(calendar.MonthNames, word)
}

func isWeekday(word string) bool {
	return nameNumber(calendar.DayNames, word) != 0 || slices.Contains([]string{"tues", "weds", "thur", "thurs"}, word)
}

// isKeyword reports whether a digit may follow word directly without making it a zone's name, as in T04 or 1h30m.
func isKeyword(word string) bool {
	return monthNumber(word) != 0 || isWeekday(word) ||
		slices.Contains([]string{"t", "j", "jd", "julian", "y", "m", "d", "h", "mm", "s", "am", "pm", "ad", "bc", "at",
			"on"}, word)
}

var daysFromToday = map[string]int64{"yesterday": -1, "today": 0, "tomorrow": 1}

func (f *fields) takeWord(word string) {
	if zone, ok := calendar.Abbreviation(word); ok {
		f.claim(zoneField)
		f.zone, f.abbreviated = zone, true
		return
	}
	switch word {
	case "at", "on":
	case "t":
		if f.marker = word; !f.timeOnly && !f.has(dateFields) {
			f.fail(badFormat)
		}
	case "j", "jd", "julian":
		f.marker = "j"
	case "am", "pm":
		f.claim(meridiemField)
		f.meridiem = word
	case "ad", "bc":
		f.claim(eraField)
		f.bc = word == "bc"
	case "allballs":
		f.setTime(0)
		f.setOffset(0)
	case "now":
		offset := f.parser.Clock.Offset(f.parser.Now)
		days, micros := calendar.Split(f.parser.Now + offset)
		f.setDays(days)
		f.setTime(micros)
		f.setOffset(offset)
	default:
		if !f.takeDateWord(word) && !f.takeZone(word) {
			f.fail(badFormat)
		}
	}
}

func (f *fields) takeDateWord(word string) bool {
	switch days, relative := daysFromToday[word]; {
	case f.timeOnly:
		return false
	case relative:
		f.setDays(calendar.FloorDiv(f.parser.Clock.Local(f.parser.Now), calendar.Day) + days)
	case word == "epoch":
		f.claim(specialField)
		f.setDays(calendar.UnixEpoch / calendar.Day)
		f.setOffset(0)
	case word == "infinity":
		f.claim(specialField)
		f.infinite = 1
	case word == "-infinity":
		f.claim(specialField)
		f.infinite = -1
	case isWeekday(word):
		f.claim(weekdayField)
	case monthNumber(word) != 0:
		// In "8 January" the 8 was taken for the month.
		if f.has(monthField) && !f.namedMonth && !f.has(dayField) && f.month >= 1 && f.month <= 31 {
			f.day, f.given = f.month, f.given&^monthField|dayField
		}
		f.setNamedMonth(word)
	default:
		return false
	}
	return true
}

func (f *fields) setNamedMonth(word string) {
	f.claim(monthField)
	f.month, f.namedMonth = monthNumber(word), true
}

func (f *fields) takeZone(name string) (ok bool) {
	if f.zone, ok = calendar.Zone(name); ok {
		f.claim(zoneField)
	}
	return ok
}
