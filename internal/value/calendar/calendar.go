// Package calendar is the proleptic Gregorian calendar and time zones, in integer arithmetic.
//
// Days and microseconds count from 2000-01-01, as vectors hold them. Years are astronomical: 0 is 1 BC.
package calendar

import "math"

// Lengths of time, in microseconds.
const (
	Second int64 = 1_000_000
	Minute       = 60 * Second
	Hour         = 60 * Minute
	Day          = 24 * Hour
)

// The finite dates and timestamps are those from Min up to, but not including, End.
const (
	MinDate      int64 = -2451545   // 4714-11-24 BC
	EndDate      int64 = 2145031949 // 5874898-01-01
	MinTimestamp       = MinDate * Day
	EndTimestamp       = 106751983 * Day // 294277-01-01
)

// The infinities.
const (
	EarlyDate      int64 = math.MinInt32
	LateDate       int64 = math.MaxInt32
	EarlyTimestamp int64 = math.MinInt64
	LateTimestamp  int64 = math.MaxInt64
)

// UnixEpoch is the timestamp of 1970-01-01.
const UnixEpoch = -10957 * Day

// MonthNames and DayNames are the English names, January and Sunday first.
var (
	MonthNames = []string{"January", "February", "March", "April", "May", "June", "July", "August", "September",
		"October", "November", "December"}
	DayNames = []string{"Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"}
)

// ValidDate reports whether days is a finite date.
func ValidDate(days int64) bool { return days >= MinDate && days < EndDate }

// ValidTimestamp reports whether t is a finite timestamp.
func ValidTimestamp(t int64) bool { return t >= MinTimestamp && t < EndTimestamp }

// The calendar repeats every era of 400 years. Counting from a far-off 1 March keeps every quantity positive, and
// puts the leap day last in its year.
const (
	eraDays    = 146097
	shiftEras  = 1 << 24
	shiftYears = 400*shiftEras - 2000
	shiftDays  = eraDays*shiftEras - 60
)

// Days returns the date of a year, month and day. A day past the month's end runs on into the next.
func Days(year, month, day int64) int64 {
	if month <= 2 {
		year, month = year-1, month+12
	}
	y := uint64(year + shiftYears)
	return int64(y*365+y/4-y/100+y/400+(153*uint64(month-3)+2)/5) + day - 1 - shiftDays
}

// Civil returns a date's year, month and day.
func Civil(days int64) (year, month, day int64) {
	quarters := 4*uint64(days+shiftDays) + 3
	century, inCentury := quarters/eraDays, uint32(quarters%eraDays)|3
	inYear := inCentury % 1461 / 4
	sinceMarch := (5*inYear + 2) / 153
	year = int64(100*century+uint64(inCentury/1461)) - shiftYears
	month, day = int64(sinceMarch)+3, int64(inYear-(153*sinceMarch+2)/5)+1
	if month > 12 {
		return year + 1, month - 12, day
	}
	return year, month, day
}

// MonthDays returns the length of a month.
func MonthDays(year, month int64) int64 {
	switch {
	case month != 2:
		return 30 + (month+month/8)&1
	case year%4 == 0 && (year%100 != 0 || year%400 == 0):
		return 29
	default:
		return 28
	}
}

// Weekday returns 0 for a Sunday up to 6 for a Saturday.
func Weekday(days int64) int64 { return FloorMod(days+6, 7) }

// Monday returns the first day of a date's week.
func Monday(days int64) int64 { return days - FloorMod(days+5, 7) }

// ISOWeek returns a date's ISO 8601 year and week.
func ISOWeek(days int64) (year, week int64) {
	thursday := Monday(days) + 3
	year, _, _ = Civil(thursday)
	return year, (thursday-Days(year, 1, 1))/7 + 1
}

// ISOYearStart returns the Monday of an ISO 8601 year's first week.
func ISOYearStart(year int64) int64 { return Monday(Days(year, 1, 4)) }

// AddMonths moves a date by whole months, stopping at the end of a shorter one.
func AddMonths(days, months int64) int64 {
	year, month, day := Civil(days)
	months += month - 1
	year, month = year+FloorDiv(months, 12), FloorMod(months, 12)+1
	return Days(year, month, min(day, MonthDays(year, month)))
}

// Split returns a timestamp's date and time of day.
func Split(t int64) (days, micros int64) {
	days = FloorDiv(t, Day)
	return days, t - days*Day
}

// Join returns the timestamp of a date and a time of day, unless the date is too far off to have one.
// It allows a day either side of the valid range, which a zone's offset may undo.
func Join(days, micros int64) (int64, bool) {
	return days*Day + micros, days >= MinDate-1 && days <= EndTimestamp/Day
}

// FloorDiv divides by a positive number, rounding down.
func FloorDiv(x, by int64) int64 { return x/by + x%by>>63 }

// FloorMod is the remainder of FloorDiv.
func FloorMod(x, by int64) int64 {
	r := x % by
	return r + by&(r>>63)
}

// HistoricYear turns an astronomical year into one with no year 0, where -1 is 1 BC.
func HistoricYear(year int64) int64 {
	if year <= 0 {
		return year - 1
	}
	return year
}
