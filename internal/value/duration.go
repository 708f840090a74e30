package value

import (
	"math"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

// ErrIntervalRange is the error of interval arithmetic that overflows.
var ErrIntervalRange = pgerr.New(pgerr.DatetimeFieldOverflow, "interval out of range")

// NewDuration returns an interval, if the months and days fit one.
func NewDuration(months, days, micros int64) (vector.Duration, error) {
	if months != int64(int32(months)) || days != int64(int32(days)) {
		return vector.Duration{}, ErrIntervalRange
	}
	return vector.Duration{Micros: micros, Days: int32(days), Months: int32(months)}, nil
}

// AddDurations returns a + b.
func AddDurations(a, b vector.Duration) (vector.Duration, error) {
	micros := a.Micros + b.Micros
	if (micros < a.Micros) != (b.Micros < 0) {
		return a, ErrIntervalRange
	}
	return NewDuration(int64(a.Months)+int64(b.Months), int64(a.Days)+int64(b.Days), micros)
}

// SubtractDurations returns a - b.
func SubtractDurations(a, b vector.Duration) (vector.Duration, error) {
	micros := a.Micros - b.Micros
	if (micros > a.Micros) != (b.Micros < 0) {
		return a, ErrIntervalRange
	}
	return NewDuration(int64(a.Months)-int64(b.Months), int64(a.Days)-int64(b.Days), micros)
}

// ScaleDuration returns d * factor.
func ScaleDuration(d vector.Duration, factor float64) (vector.Duration, error) {
	return cascade(float64(d.Months)*factor, float64(d.Days)*factor, float64(d.Micros)*factor)
}

// DivideDuration returns d / divisor.
func DivideDuration(d vector.Duration, divisor float64) (vector.Duration, error) {
	if divisor == 0 {
		return d, ErrDivisionByZero
	}
	return cascade(float64(d.Months)/divisor, float64(d.Days)/divisor, float64(d.Micros)/divisor)
}

// cascade hands the fraction of a month down as 30ths, and that of a day as 24ths.
func cascade(months, days, micros float64) (vector.Duration, error) {
	const daySeconds = 86400
	sixDecimals := func(x float64) float64 { return math.RoundToEven(x*1e6) / 1e6 }
	wholeMonths, monthPart := math.Modf(months)
	wholeDays, dayPart := math.Modf(days)
	extraDays, extraPart := math.Modf(sixDecimals(monthPart * 30))
	seconds := sixDecimals((dayPart + extraPart) * daySeconds)
	carried := math.Trunc(seconds / daySeconds)
	micros = math.RoundToEven(micros + float64((seconds-carried*daySeconds)*1e6))
	if !(math.Abs(months) < 1<<40 && math.Abs(days) < 1<<40 && micros >= -(1<<63) && micros < 1<<63) {
		return vector.Duration{}, ErrIntervalRange
	}
	return NewDuration(int64(wholeMonths), int64(wholeDays+extraDays+carried), int64(micros))
}

// FitDuration drops the fields, and rounds away the decimals, that an interval type's modifier leaves out.
func FitDuration(d vector.Duration, t vector.Type) vector.Duration {
	switch calendar.LastIntervalField(t) {
	case calendar.YearField:
		return vector.Duration{Months: d.Months / 12 * 12}
	case calendar.MonthField:
		return vector.Duration{Months: d.Months}
	case calendar.DayField:
		d.Micros = 0
	case calendar.HourField:
		d.Micros -= d.Micros % calendar.Hour
	case calendar.MinuteField:
		d.Micros -= d.Micros % calendar.Minute
	default:
		d.Micros = FitMicros(d.Micros, t)
	}
	return d
}

// FitMicros rounds a time, a timestamp or an interval's time to its type's declared decimals of a second.
func FitMicros(micros int64, t vector.Type) int64 {
	decimals := t.TypeMod() & 0xffff
	if decimals >= 6 || micros > math.MaxInt64-calendar.Second || micros < math.MinInt64+calendar.Second {
		return micros
	}
	unit := vector.Pow10[6-decimals]
	if t.OID == vector.TimeTZ {
		zoned := calendar.UnpackZonedTime(micros)
		zoned.Micros = (zoned.Micros + unit/2) / unit * unit
		return zoned.Pack()
	}
	if micros < 0 {
		return (micros - unit/2) / unit * unit
	}
	return (micros + unit/2) / unit * unit
}
