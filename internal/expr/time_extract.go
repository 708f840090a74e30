package expr

import (
	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/simd"
	"oagsrv/internal/value"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
	"oagsrv/internal/wide"
)

// microsecondScale makes a count of microseconds a numeric of seconds.
const microsecondScale = 6

func init() {
	specialized("extract(text, date) numeric; extract(text, timestamp) numeric", extractFromTimeline, 0, 0)
	specialized("extract(text, timestamptz) numeric", extractFromTimeline, Stable, 0)
	specialized("extract(text, time) numeric", extractFromTime, 0, 0)
	specialized("extract(text, interval) numeric", extractFromInterval, 0, 0)
	DefineMacro(`date_part(text, date) float8; date_part(text, timestamp) float8; date_part(text, timestamptz) float8;
		date_part(text, time) float8; date_part(text, interval) float8`, datePart)
}

func datePart(args []Expr) (e Expr, err error) {
	if e = args[1]; e.Type().OID == vector.Date {
		if e, err = Coerce(e, vector.Timestamp.Type(), Implicit); err != nil {
			return nil, err
		}
	}
	if e, err = Function("extract", args[0], e); err != nil {
		return nil, err
	}
	return Coerce(e, vector.Float8.Type(), Explicit)
}

// dateField is a field that depends on the date alone.
type dateField struct {
	of func(days int64) int64
	// rises marks a field that is infinite, not NULL, for an infinite date.
	rises bool
}

func ofCivil(field func(year, month, day int64) int64) func(int64) int64 {
	return func(days int64) int64 { return field(calendar.Civil(days)) }
}

// ofEra counts periods of years from 1 AD, with no period 0.
func ofEra(years int64) dateField {
	return dateField{ofCivil(func(y, _, _ int64) int64 {
		return calendar.HistoricYear(calendar.FloorDiv(y+years-1, years))
	}), true}
}

var dateFieldsByUnit = map[calendar.Unit]dateField{
	calendar.DayUnit:    {of: ofCivil(func(_, _, day int64) int64 { return day })},
	calendar.Week:       {of: func(days int64) int64 { _, week := calendar.ISOWeek(days); return week }},
	calendar.Month:      {of: ofCivil(func(_, month, _ int64) int64 { return month })},
	calendar.Quarter:    {of: ofCivil(func(_, month, _ int64) int64 { return (month + 2) / 3 })},
	calendar.Year:       ofEra(1),
	calendar.Decade:     {ofCivil(func(year, _, _ int64) int64 { return calendar.FloorDiv(year, 10) }), true},
	calendar.Century:    ofEra(100),
	calendar.Millennium: ofEra(1000),
}

var dateFieldsByName = map[string]dateField{
	"dow":     {of: calendar.Weekday},
	"isodow":  {of: func(days int64) int64 { return days - calendar.Monday(days) + 1 }},
	"doy":     {of: func(days int64) int64 { year, _, _ := calendar.Civil(days); return days - calendar.Days(year, 1, 0) }},
	"isoyear": {func(days int64) int64 { year, _ := calendar.ISOWeek(days); return calendar.HistoricYear(year) }, true},
	"julian":  {func(days int64) int64 { return days - calendar.MinDate }, true},
	"epoch":   {func(days int64) int64 { return days*86400 - calendar.UnixEpoch/calendar.Second }, true},
}

var zoneFields = map[string]func(offset int64) int64{
	"timezone":        func(offset int64) int64 { return offset / calendar.Second },
	"timezone_hour":   func(offset int64) int64 { return offset / calendar.Hour },
	"timezone_minute": func(offset int64) int64 { return offset / calendar.Minute % 60 },
}

// clockField returns a field of a time of day, or of an interval's time.
func clockField(unit calendar.Unit, micros int64) vector.Decimal {
	switch unit {
	case calendar.HourUnit:
		return vector.Decimal{Units: micros / calendar.Hour}
	case calendar.MinuteUnit:
		return vector.Decimal{Units: micros / calendar.Minute % 60}
	default:
		return vector.Decimal{Units: micros % calendar.Minute, Scale: 3 * uint8(unit-calendar.Microsecond)}
	}
}

func isClockUnit(unit calendar.Unit) bool { return unit != calendar.NoUnit && unit < calendar.DayUnit }

func refuseField(f *Frame) error {
	name := unitName(f)
	if _, ok := dateFieldsByName[name]; ok || zoneFields[name] != nil || calendar.UnitNamed(name) != calendar.NoUnit {
		return unsuitableUnit(f)
	}
	return unknownUnit(f)
}

// finiteField makes the general kernel of extract, which adds one row at a time and knows about infinities.
func finiteField(line *timeline, rises bool, add func(out *vector.Vector, x int64) error) Kernel {
	return func(f *Frame) (err error) {
		for i := 0; i < f.Rows && err == nil; i++ {
			switch x := f.Args[1].Ints[i]; {
			case !line.isInfinite(x):
				err = add(f.Out, x)
			case rises:
				err = value.AppendBig(f.Out, &apd.Decimal{Form: apd.Infinite, Negative: x < 0})
			default:
				f.Out.AppendNull()
			}
		}
		return err
	}
}

// smallField is finiteField for a field that fits an int64 at one scale.
func smallField(line *timeline, rises bool, field func(x int64) vector.Decimal) Kernel {
	general := finiteField(line, rises, func(out *vector.Vector, x int64) error {
		out.AppendDecimal(field(x))
		return nil
	})
	return func(f *Frame) error {
		if b := boundsOf(f.Args[1]); line.isInfinite(b.Min) || line.isInfinite(b.Max) {
			return general(f)
		}
		f.fillDecimals(func(row int) vector.Decimal { return field(f.Args[1].Ints[row]) })
		return nil
	}
}

// fillDecimals gives the result its rows, which have one scale.
func (f *Frame) fillDecimals(at func(row int) vector.Decimal) {
	out := f.Out.MakeInts(f.Out.Type, f.Rows)
	for i := range out {
		out[i] = at(i).Units
	}
	f.Out.Scale, f.Out.Bounds = at(0).Scale, vector.BoundsOf(out)
}

func extractFromTimeline(f *Frame) (Kernel, error) {
	line, name := f.timelineOf(1), unitName(f)
	unit, hasClock := calendar.UnitNamed(name), line.oid != vector.Date
	field, ok := dateFieldsByUnit[unit]
	if !ok {
		field, ok = dateFieldsByName[name]
	}
	switch {
	case hasClock && name == "epoch":
		return extractEpoch(line), nil
	case hasClock && name == "julian":
		return extractJulianDay(line), nil
	case hasClock && isClockUnit(unit):
		return extractClock(line, unit), nil
	case line.oid == vector.Timestamp && zoneFields[name] != nil:
		refusal := unsuitableUnit(f)
		return finiteField(line, false, func(*vector.Vector, int64) error { return refusal }), nil
	case line.oid == vector.TimestampTZ && zoneFields[name] != nil:
		return smallField(line, false, func(x int64) vector.Decimal {
			return vector.Decimal{Units: zoneFields[name](line.clock.Offset(x))}
		}), nil
	case !ok:
		return nil, refuseField(f)
	}
	general := smallField(line, field.rises, func(x int64) vector.Decimal {
		days, _ := line.split(x)
		return vector.Decimal{Units: field.of(days)}
	})
	return byDay(1, line, func(days int64) (int64, error) { return field.of(days), nil }, general), nil
}

func extractClock(line *timeline, unit calendar.Unit) Kernel {
	field := func(x int64) vector.Decimal {
		return clockField(unit, calendar.FloorMod(line.clock.Local(x), calendar.Day))
	}
	general, highest := smallField(line, false, field), clockField(unit, calendar.Day-1)
	_, _, size := unit.Length()
	// The field counts within the next larger unit. Seconds and their parts all count within the minute.
	period, inverse := min(60*max(size, calendar.Second), calendar.Day), wide.ReciprocalOf(uint64(size))
	return func(f *Frame) error {
		if b := boundsOf(f.Args[1]); line.isInfinite(b.Min) || line.isInfinite(b.Max) {
			return general(f)
		}
		out := f.Out.MakeInts(f.Out.Type, f.Rows)
		line.sinceStart(out, f.Args[1].Ints, 0, period)
		for i := 0; i < len(out) && unit >= calendar.MinuteUnit; i++ {
			out[i] = int64(inverse.Divide(uint64(out[i])))
		}
		f.Out.Scale, f.Out.Bounds = highest.Scale, vector.Bounds{Max: highest.Units, Known: true}
		return nil
	}
}

// appendSeconds adds seconds plus micros, which together may not fit an int64.
func appendSeconds(out *vector.Vector, seconds, micros int64) error {
	if scaled, fits := multiplyChecked(seconds, calendar.Second); fits {
		if sum, fits := addChecked(scaled, micros); fits {
			out.AppendDecimal(vector.Decimal{Units: sum, Scale: microsecondScale})
			return nil
		}
	}
	var sum apd.Decimal
	value.AddNumeric(&sum, apd.New(seconds, 0), apd.New(micros, -6))
	return value.AppendBig(out, &sum)
}

func extractEpoch(line *timeline) Kernel {
	general := finiteField(line, true, func(out *vector.Vector, x int64) error {
		return appendSeconds(out, -calendar.UnixEpoch/calendar.Second, x)
	})
	return func(f *Frame) error {
		b := boundsOf(f.Args[1])
		shifted := addBounds(b, pointBounds(-calendar.UnixEpoch))
		if !shifted.Known || line.isInfinite(b.Min) {
			return general(f)
		}
		simd.Scale(f.Out.MakeInts(f.Out.Type, f.Rows), f.Args[1].Ints, 1, -calendar.UnixEpoch)
		f.Out.Scale, f.Out.Bounds = microsecondScale, shifted
		return nil
	}
}

func extractJulianDay(line *timeline) Kernel {
	return finiteField(line, true, func(out *vector.Vector, x int64) error {
		var julian apd.Decimal
		days, micros := line.split(x)
		if err := value.DivideNumeric(&julian, apd.New(micros, 0), apd.New(calendar.Day, 0)); err != nil {
			return err
		}
		value.AddNumeric(&julian, &julian, apd.New(days-calendar.MinDate, 0))
		return value.AppendBig(out, &julian)
	})
}

func extractFromTime(f *Frame) (Kernel, error) {
	line, unit := f.timelineOf(1), calendar.UnitNamed(unitName(f))
	switch {
	case unitName(f) == "epoch":
		return smallField(line, false, func(x int64) vector.Decimal {
			return vector.Decimal{Units: x, Scale: microsecondScale}
		}), nil
	case isClockUnit(unit):
		return smallField(line, false, func(x int64) vector.Decimal { return clockField(unit, x) }), nil
	default:
		return nil, refuseField(f)
	}
}
