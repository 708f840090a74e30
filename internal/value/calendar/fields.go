package calendar

import "oagsrv/internal/vector"

// IntervalField is a bit in the upper half of an interval's type modifier, as in INTERVAL DAY TO MINUTE.
type IntervalField int32

// The fields, with the values that PostgreSQL's grammar gives them.
const (
	MonthField  IntervalField = 1 << 1
	YearField   IntervalField = 1 << 2
	DayField    IntervalField = 1 << 3
	HourField   IntervalField = 1 << 10
	MinuteField IntervalField = 1 << 11
	SecondField IntervalField = 1 << 12
)

// IntervalFields returns the fields that an interval type keeps. With no modifier, every bit is set.
func IntervalFields(t vector.Type) IntervalField { return IntervalField(t.TypeMod() >> 16) }

// LastIntervalField returns the smallest unit that an interval type keeps.
func LastIntervalField(t vector.Type) IntervalField {
	for _, field := range [...]IntervalField{SecondField, MinuteField, HourField, DayField, MonthField, YearField} {
		if IntervalFields(t)&field != 0 {
			return field
		}
	}
	return SecondField
}
