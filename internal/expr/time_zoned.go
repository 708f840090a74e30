package expr

import (
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

// The functions of time with time zone. A zone whose offset varies is taken as it stands today.
func init() {
	Define("CAST(timetz) time", Ints(func(f *Frame) (int64, error) { return f.zonedTime(0).Micros, nil }), Safe)
	specialized("CAST(time) timetz", func(f *Frame) (Kernel, error) {
		clock := f.Clock()
		today := calendar.FloorDiv(clock.Local(f.Now), calendar.Day) * calendar.Day
		return zonedTimes(func(f *Frame) (calendar.ZonedTime, error) {
			local := today + f.Int(0)
			return calendar.ZonedTime{Micros: f.Int(0), Offset: local - clock.UTC(local)}, nil
		}), nil
	}, Stable|Safe)
	specialized("CAST(timestamptz) timetz", timeOfDay, Stable)
	DefineMacro("current_time() timetz", nowAs(vector.TimeTZ))

	for symbol, sign := range map[string]int64{"+": 1, "-": -1} {
		Define(symbol+"(timetz, interval) timetz", zonedTimes(func(f *Frame) (calendar.ZonedTime, error) {
			t := f.zonedTime(0)
			t.Micros = calendar.FloorMod(t.Micros+sign*(f.Duration(1).Micros%calendar.Day), calendar.Day)
			return t, nil
		}), Safe)
	}
	Define("+(date, timetz) timestamptz", Ints(func(f *Frame) (int64, error) {
		utc, t := newTimeline(f.Env, vector.Timestamp), f.zonedTime(1)
		if !calendar.ValidDate(f.Int(0)) {
			return utc.infinity(f.Int(0)), nil
		}
		return utc.join(f.Int(0), t.Micros-t.Offset)
	}))
	DefineMacro("+(interval, timetz) timetz; +(timetz, date) timestamptz", commuted("+"))

	specialized("timezone(text, timetz) timetz", func(f *Frame) (Kernel, error) {
		line, err := f.zoneTimeline(0)
		return zonedTimes(func(f *Frame) (calendar.ZonedTime, error) {
			return f.zonedTime(1).In(line.clock.Offset(f.Now)), nil
		}), err
	}, Stable, 0)
	Define("timezone(interval, timetz) timetz", zonedTimes(func(f *Frame) (calendar.ZonedTime, error) {
		offset, err := offsetOfInterval(f.Duration(0))
		if err == nil && max(offset, -offset) > calendar.MaxOffset {
			err = invalidParameter(`interval time zone "%s" out of range`, calendar.AppendInterval(nil, f.Duration(0)))
		}
		return f.zonedTime(1).In(offset), err
	}))
	specialized("extract(text, timetz) numeric", extractFromZonedTime, 0, 0)
	DefineMacro("date_part(text, timetz) float8", datePart)
}

func (f *Frame) zonedTime(arg int) calendar.ZonedTime { return calendar.UnpackZonedTime(f.Int(arg)) }

func zonedTimes(row func(f *Frame) (calendar.ZonedTime, error)) Kernel {
	return Ints(func(f *Frame) (int64, error) {
		t, err := row(f)
		return t.Pack(), err
	})
}

func extractFromZonedTime(f *Frame) (Kernel, error) {
	name := unitName(f)
	unit, ofZone := calendar.UnitNamed(name), zoneFields[name]
	if name != "epoch" && ofZone == nil && !isClockUnit(unit) {
		return nil, refuseField(f)
	}
	return smallField(f.timelineOf(1), false, func(x int64) vector.Decimal {
		switch t := calendar.UnpackZonedTime(x); {
		case ofZone != nil:
			return vector.Decimal{Units: ofZone(t.Offset)}
		case isClockUnit(unit):
			return clockField(unit, t.Micros)
		default:
			return vector.Decimal{Units: t.Micros - t.Offset, Scale: microsecondScale}
		}
	}), nil
}
