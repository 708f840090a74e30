package dateparse

import (
	"slices"
	"strings"
	"time"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value/calendar"
)

type fieldSet uint16

const (
	yearField fieldSet = 1 << iota
	monthField
	dayField
	timeField
	zoneField
	weekdayField
	eraField
	meridiemField
	specialField

	dateFields = yearField | monthField | dayField
)

// fields gathers the parts of a date and time. Its methods record the first problem and carry on harmlessly.
type fields struct {
	parser   *Parser
	timeOnly bool

	moment
	given                       fieldSet
	year, month, day, dayOfYear int64
	shortYear, namedMonth       bool
	// daysKnown means that moment.days was given outright, as by "today" or a Julian day.
	daysKnown bool
	bc        bool
	// abbreviated means that the zone was given by a name such as PST, which a time of day may use with no date.
	abbreviated bool
	meridiem    string
	// marker is the T or J that the next token belongs to.
	marker string

	problem     problem
	unknownZone string
}

func (f *fields) fail(p problem) {
	if f.problem == fine {
		f.problem = p
	}
}

func (f *fields) has(set fieldSet) bool { return f.given&set == set }

// claim notes that the input has given some fields.
func (f *fields) claim(set fieldSet) {
	if f.given&set != 0 {
		f.fail(badFormat)
	}
	f.given |= set
}

func (f *fields) read(text, typeName string) (moment, error) {
	tokens, p := tokenize(text)
	f.fail(p)
	if f.timeOnly && slices.ContainsFunc(tokens, func(t token) bool { return monthNumber(t.text) != 0 }) {
		f.fail(badFormat)
	}
	for i := 0; i < len(tokens) && f.problem == fine; i++ {
		f.take(tokens[i], i == 0 && len(tokens) > 1 &&
			(tokens[1].kind == clockToken || tokens[len(tokens)-1].kind == joinedToken))
	}
	if f.unknownZone != "" {
		return moment{}, pgerr.New(pgerr.InvalidParameterValue, `time zone "%s" not recognized`, f.unknownZone)
	}
	if f.finish(); f.problem != fine {
		return moment{}, f.problem.explain(typeName, text)
	}
	return f.moment, nil
}

// take reads one token. In a time of day, only one that leads a clock time or a zone can be a date.
func (f *fields) take(t token, leads bool) {
	marker := f.marker
	f.marker = ""
	dateDone := marker == "t" || f.has(monthField|dayField) || f.timeOnly && !leads
	switch {
	case marker == "j" && t.kind == numberToken:
		f.takeJulianDay(t.text)
	case marker == "j" || marker == "t" && t.kind > joinedToken:
		f.fail(badFormat)
	case t.kind == clockToken:
		f.takeClock(t.text)
	case t.kind == signedToken:
		f.takeOffset(t.text)
	case t.kind == wordToken:
		f.takeWord(t.text)
	case t.kind == numberToken && (marker == "t" || f.timeOnly):
		f.takeCompactTime(t.text)
	case t.kind == numberToken:
		f.takeNumber(t.text)
	case !dateDone:
		f.takeDate(t.text)
	case isDigit(t.text): // 040506-08
		clock, offset, _ := strings.Cut(t.text, "-")
		if offset == "" || f.has(timeField) {
			f.fail(badFormat)
		}
		f.takeOffset("-" + offset)
		f.takeCompactTime(clock)
	case !f.takeZone(t.text):
		f.unknownZone = t.text
		f.fail(badFormat)
	}
}

// finish checks the fields together, and works out the date.
func (f *fields) finish() {
	if !f.daysKnown {
		f.finishDate()
	}
	if f.meridiem != "" {
		hour := f.micros / calendar.Hour
		if hour > 12 {
			f.fail(fieldRange)
		}
		if f.micros -= hour / 12 * 12 * calendar.Hour; f.meridiem == "pm" {
			f.micros += 12 * calendar.Hour
		}
	}
	switch {
	case f.marker != "", f.timeOnly && !f.has(timeField):
		f.fail(badFormat)
	case f.timeOnly && (f.zone == nil || f.abbreviated || isFixed(f.zone)), f.has(specialField):
	case !f.has(dateFields):
		f.fail(badFormat)
	}
}

func isFixed(zone *time.Location) bool {
	start, end := time.Unix(0, 0).In(zone).ZoneBounds()
	return start.IsZero() && end.IsZero()
}

func (f *fields) finishDate() {
	switch {
	case !f.has(yearField):
	case f.shortYear && !f.bc && f.year < 70:
		f.year += 2000
	case f.shortYear && !f.bc:
		f.year += 1900
	case f.year == 0:
		f.fail(fieldRange)
	case f.bc:
		f.year = 1 - f.year
	}
	switch {
	case f.dayOfYear != 0:
		f.days = calendar.Days(f.year, 1, f.dayOfYear)
	case f.has(monthField) && (f.month < 1 || f.month > 12), f.has(dayField) && (f.day < 1 || f.day > 31):
		f.fail(dayOrMonthRange)
	case !f.has(dateFields):
	case f.day > calendar.MonthDays(f.year, f.month):
		f.fail(fieldRange)
	default:
		f.days = calendar.Days(f.year, f.month, f.day)
	}
}

func (f *fields) setDays(days int64) {
	f.claim(dateFields)
	f.days, f.daysKnown = days, true
}

func (f *fields) setTime(micros int64) {
	f.claim(timeField)
	f.micros = micros
}

func (f *fields) setOffset(offset int64) {
	f.claim(zoneField)
	f.offset, f.hasOffset = offset, true
}
