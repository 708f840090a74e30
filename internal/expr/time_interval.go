package expr

import (
	"oagsrv/internal/value"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

func init() {
	type duration = vector.Duration
	for signature, row := range map[string]func(f *Frame) (duration, error){
		"+(interval, interval)":      func(f *Frame) (duration, error) { return value.AddDurations(f.Duration(0), f.Duration(1)) },
		"-(interval, interval)":      func(f *Frame) (duration, error) { return value.SubtractDurations(f.Duration(0), f.Duration(1)) },
		"-(interval)":                func(f *Frame) (duration, error) { return value.SubtractDurations(duration{}, f.Duration(0)) },
		"*(interval, float8)":        func(f *Frame) (duration, error) { return value.ScaleDuration(f.Duration(0), f.Float(1)) },
		"/(interval, float8)":        func(f *Frame) (duration, error) { return value.DivideDuration(f.Duration(0), f.Float(1)) },
		"justify_hours(interval)":    justifyHours,
		"justify_days(interval)":     justifyDays,
		"justify_interval(interval)": justifyInterval,
	} {
		Define(signature+" interval", durations(row))
	}
}

// carry moves whole multiples of size from small into large, and leaves the two with one sign.
func carry(large, small, size int64) (int64, int64) {
	switch large, small = large+small/size, small%size; {
	case large > 0 && small < 0:
		return large - 1, small + size
	case large < 0 && small > 0:
		return large + 1, small - size
	default:
		return large, small
	}
}

func justifyHours(f *Frame) (vector.Duration, error) {
	d := f.Duration(0)
	days, micros := carry(int64(d.Days), d.Micros, calendar.Day)
	return value.NewDuration(int64(d.Months), days, micros)
}

func justifyDays(f *Frame) (vector.Duration, error) {
	d := f.Duration(0)
	months, days := carry(int64(d.Months), int64(d.Days), 30)
	return value.NewDuration(months, days, d.Micros)
}

func justifyInterval(f *Frame) (vector.Duration, error) {
	d := f.Duration(0)
	days, micros := carry(int64(d.Months)*30+int64(d.Days), d.Micros, calendar.Day)
	return value.NewDuration(days/30, days%30, micros)
}
