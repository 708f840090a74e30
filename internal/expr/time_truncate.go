package expr

import (
	"strings"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/simd"
	"oagsrv/internal/value"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

func init() {
	specialized("date_trunc(text, timestamp) timestamp", truncateTimestamp, 0, 0)
	specialized("date_trunc(text, timestamptz) timestamptz", truncateTimestamp, Stable, 0)
	specialized("date_trunc(text, timestamptz, text) timestamptz", truncateTimestamp, Stable, 0, 2)
	specialized("date_trunc(text, interval) interval", truncateInterval, 0, 0)
	Define(forTypes("date_bin(interval, T, T) T", "timestamp", "timestamptz"), dateBins)
}

// unitName returns the first argument of date_trunc or extract.
func unitName(f *Frame) string { return strings.ToLower(f.Text(0)) }

func unknownUnit(f *Frame) error {
	return invalidParameter(`unit "%s" not recognized for type %s`, unitName(f), f.Args[1].Type.OID)
}

func unsuitableUnit(f *Frame) error {
	return pgerr.New(pgerr.FeatureNotSupported, `unit "%s" not supported for type %s`, unitName(f), f.Args[1].Type.OID)
}

func truncateTimestamp(f *Frame) (_ Kernel, err error) {
	line, unit := f.timelineOf(1), calendar.UnitNamed(unitName(f))
	if len(f.Args) > 2 {
		if line, err = f.zoneTimeline(2); err != nil {
			return nil, err
		}
		if zone, ok := calendar.ZoneBehind(f.Text(2)); ok {
			line = timelineIn(zone)
		}
	}
	switch {
	case unit == calendar.NoUnit:
		return nil, unknownUnit(f)
	case unit < calendar.DayUnit:
		return truncateClock(line, unit), nil
	}
	start := func(days int64) (int64, error) { return line.join(firstDayOf(unit, days), 0) }
	return byDay(1, line, start, onTimeline(1, line, line, func(_ *Frame, days, _ int64) (int64, error) {
		return start(days)
	})), nil
}

// truncateClock keeps the instant's own offset, so that the two 01:00s of a night when clocks go back stay apart.
func truncateClock(line *timeline, unit calendar.Unit) Kernel {
	_, _, size := unit.Length()
	return func(f *Frame) error {
		if floorTimestamps(f, line, 0, size) {
			return nil
		}
		out := f.Out.MakeInts(f.Out.Type, f.Rows)
		for i, t := range f.Args[1].Ints[:len(out)] {
			if out[i] = t; calendar.ValidTimestamp(t) {
				out[i] -= calendar.FloorMod(line.clock.Local(t), size)
			}
		}
		return nil
	}
}

// floorTimestamps moves the second argument back to the start of a period, unless that might leave the type's range.
func floorTimestamps(f *Frame, line *timeline, origin, period int64) bool {
	in, b := f.Args[1].Ints, boundsOf(f.Args[1])
	reach := addBounds(b, vector.Bounds{Min: -period, Known: true})
	if !within(reach, maxDividend) || !within(pointBounds(origin), maxDividend) || !allFiniteTimestamps(reach) {
		return false
	}
	out := f.Out.MakeInts(f.Out.Type, f.Rows)
	line.sinceStart(out, in, origin, period)
	simd.Subtract(out, in, out)
	f.Out.Bounds = vector.BoundsOf(out)
	return true
}

func firstDayOf(unit calendar.Unit, days int64) int64 {
	year, month, _ := calendar.Civil(days)
	months, _, _ := unit.Length()
	switch unit {
	case calendar.DayUnit:
		return days
	case calendar.Week:
		return calendar.Monday(days)
	case calendar.Month, calendar.Quarter, calendar.Year:
		return calendar.Days(year, month-(month-1)%months, 1)
	case calendar.Decade:
		return calendar.Days(year-calendar.FloorMod(year, 10), 1, 1)
	default: // centuries and millennia start in a year 1
		return calendar.Days(year-calendar.FloorMod(year-1, months/12), 1, 1)
	}
}

func truncateInterval(f *Frame) (Kernel, error) {
	unit := calendar.UnitNamed(unitName(f))
	switch unit {
	case calendar.NoUnit:
		return nil, unknownUnit(f)
	case calendar.Week:
		return nil, unsuitableUnit(f)
	}
	months, days, micros := unit.Length()
	return durations(func(f *Frame) (vector.Duration, error) {
		switch d := f.Duration(1); {
		case months > 0:
			return vector.Duration{Months: d.Months - d.Months%int32(months)}, nil
		case days > 0:
			return vector.Duration{Months: d.Months, Days: d.Days}, nil
		default:
			d.Micros -= d.Micros % micros
			return d, nil
		}
	}), nil
}

var eachDateBin = Ints(dateBin)

func dateBins(f *Frame) error {
	if size, ok := fixedLength(f.Args[0]); ok && size > 0 && isPoint(f.Args[2].Bounds) &&
		calendar.ValidTimestamp(f.Int(2)) &&
		floorTimestamps(f, newTimeline(nil, vector.Timestamp), f.Int(2), size) {
		return nil
	}
	return eachDateBin(f)
}

func dateBin(f *Frame) (int64, error) {
	stride, t, origin := f.Duration(0), f.Int(1), f.Int(2)
	wholeDays, daysFit := multiplyChecked(int64(stride.Days), calendar.Day)
	size, sizeFits := addChecked(wholeDays, stride.Micros)
	since, sinceFits := subtractChecked(t, origin)
	switch {
	case !calendar.ValidTimestamp(t):
		return t, nil
	case !calendar.ValidTimestamp(origin):
		return 0, pgerr.New(pgerr.DatetimeFieldOverflow, "origin out of range")
	case stride.Months != 0:
		return 0, pgerr.New(pgerr.FeatureNotSupported,
			"timestamps cannot be binned into intervals containing months or years")
	case !daysFit || !sizeFits || !sinceFits:
		return 0, value.ErrIntervalRange
	case size <= 0:
		return 0, pgerr.New(pgerr.DatetimeFieldOverflow, "stride must be greater than zero")
	default:
		return addMicros(t, -calendar.FloorMod(since, size))
	}
}
