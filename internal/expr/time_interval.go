package expr

import (
	"oagsrv/internal/value"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

func init() {
	type duration = vector.Duration
	for signature, row := range map[string]func(f *Frame) (duration, error){
		"+(interval, interval)": func(f *Frame) (duration, error) {
			return value.AddDurations(f.Duration(0), f.Duration(1))
		},
		"-(interval, interval)": func(f *Frame) (duration, error) {
			return value.SubtractDurations(f.Duration(0), f.Duration(1))
		},
		"-(interval)": func(f *Frame) (duration, error) {
			return value.SubtractDurations(duration{}, f.Duration(0))
		},
		"*(interval, float8)": func(f *Frame) (duration, error) {
			return value.ScaleDuration(f.Duration(0), f.Float(1))
		},
		"/(interval, float8)": func(f *Frame) (duration, error) {
			return value.DivideDuration(f.Duration(0), f.Float(1))
		},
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

func extractFromInterval(f *Frame) (Kernel, error) {
	unit, epoch := calendar.UnitNamed(unitName(f)), unitName(f) == "epoch"
	if !epoch && (unit == calendar.NoUnit || unit == calendar.Week) {
		return nil, refuseField(f)
	}
	if epoch {
		return intervalEpoch, nil
	}
	return func(f *Frame) error {
		f.fillDecimals(func(row int) vector.Decimal { return intervalField(unit, vector.DurationOf(f.Args[1].Bytes(row))) })
		return nil
	}, nil
}

// calendarSeconds returns the length of an interval's months and days.
func calendarSeconds(d vector.Duration) int64 {
	const daySeconds, yearSeconds = 86400, 365.25 * 86400
	return int64(d.Months/12)*yearSeconds + (int64(d.Months%12)*30+int64(d.Days))*daySeconds
}

func intervalEpoch(f *Frame) (err error) {
	out, in, allFit := f.Out.MakeInts(f.Out.Type, f.Rows), f.Args[1], true
	for i := range out {
		d := vector.DurationOf(in.Bytes(i))
		scaled, scales := multiplyChecked(calendarSeconds(d), calendar.Second)
		sum, adds := addChecked(scaled, d.Micros)
		out[i], allFit = sum, allFit && scales && adds
	}
	if allFit {
		f.Out.Scale, f.Out.Bounds = microsecondScale, vector.BoundsOf(out)
		return nil
	}
	f.Out.Reset(f.Out.Type)
	for f.Row = 0; f.Row < f.Rows && err == nil; f.Row++ {
		err = appendSeconds(f.Out, calendarSeconds(f.Duration(1)), f.Duration(1).Micros)
	}
	return err
}

func intervalField(unit calendar.Unit, d vector.Duration) vector.Decimal {
	switch months, _, _ := unit.Length(); {
	case isClockUnit(unit):
		return clockField(unit, d.Micros)
	case unit == calendar.DayUnit:
		return vector.Decimal{Units: int64(d.Days)}
	case unit == calendar.Month:
		return vector.Decimal{Units: int64(d.Months % 12)}
	case unit == calendar.Quarter:
		return vector.Decimal{Units: int64(d.Months%12/3 + 1)}
	default:
		return vector.Decimal{Units: int64(d.Months) / months}
	}
}
