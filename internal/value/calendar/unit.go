package calendar

import "strings"

// Unit is a unit of time, as intervals, date_trunc and extract name it.
type Unit uint8

// The units, shortest first.
const (
	NoUnit Unit = iota
	Microsecond
	Millisecond
	SecondUnit
	MinuteUnit
	HourUnit
	DayUnit
	Week
	Month
	Quarter
	Year
	Decade
	Century
	Millennium
)

var units = [...]struct {
	months, days, micros int64
	spellings            string
}{
	Microsecond: {0, 0, 1, "us usec usecs usecond useconds microsecond microseconds"},
	Millisecond: {0, 0, 1000, "ms msec msecs msecond mseconds millisecond milliseconds"},
	SecondUnit:  {0, 0, Second, "s sec secs second seconds"},
	MinuteUnit:  {0, 0, Minute, "m min mins minute minutes"},
	HourUnit:    {0, 0, Hour, "h hr hrs hour hours"},
	DayUnit:     {0, 1, 0, "d day days"},
	Week:        {0, 7, 0, "w week weeks"},
	Month:       {1, 0, 0, "mon mons month months"},
	Quarter:     {3, 0, 0, "qtr quarter"},
	Year:        {12, 0, 0, "y yr yrs year years"},
	Decade:      {120, 0, 0, "dec decs decade decades"},
	Century:     {1200, 0, 0, "c cent century centuries"},
	Millennium:  {12000, 0, 0, "mil mils millennium millennia"},
}

var unitsByName = func() map[string]Unit {
	byName := map[string]Unit{}
	for u, unit := range units {
		for name := range strings.FieldsSeq(unit.spellings) {
			byName[name] = Unit(u)
		}
	}
	return byName
}()

// UnitNamed returns the unit with a lower-case name, or NoUnit.
func UnitNamed(name string) Unit { return unitsByName[name] }

// Length returns the unit's length in the one field of an interval that holds it.
func (u Unit) Length() (months, days, micros int64) {
	return units[u].months, units[u].days, units[u].micros
}
