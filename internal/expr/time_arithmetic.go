package expr

import (
	"oagsrv/internal/pgerr"
	"oagsrv/internal/simd"
	"oagsrv/internal/value"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

func init() {
	Define("+(date, int4) date", shiftDate(1))
	Define("-(date, int4) date", shiftDate(-1))
	Define("-(date, date) int4", subtractDates)
	Define("+(date, time) timestamp", Ints(func(f *Frame) (int64, error) {
		line := timeline{oid: vector.Date}
		if line.isInfinite(f.Int(0)) {
			line.oid = vector.Timestamp
			return line.infinity(f.Int(0)), nil
		}
		return newTimeline(f.Env, vector.Timestamp).join(f.Int(0), f.Int(1))
	}))
	for symbol, sign := range map[string]int64{"+": 1, "-": -1} {
		specialized(symbol+"(date, interval) timestamp;"+symbol+"(timestamp, interval) timestamp", shiftTimestamp(sign), 0)
		specialized(symbol+"(timestamptz, interval) timestamptz", shiftTimestamp(sign), Stable)
		Define(symbol+"(time, interval) time", Ints(func(f *Frame) (int64, error) {
			return calendar.FloorMod(f.Int(0)+sign*(f.Duration(1).Micros%calendar.Day), calendar.Day), nil
		}), Safe)
	}
	DefineMacro(`+(int4, date) date; +(time, date) timestamp; +(interval, date) timestamp; +(interval, time) time;
		+(interval, timestamp) timestamp; +(interval, timestamptz) timestamptz`, commuted("+"))
	DefineMacro("*(float8, interval) interval", commuted("*"))

	Define("-(time, time) interval", durations(func(f *Frame) (vector.Duration, error) {
		return vector.Duration{Micros: f.Int(0) - f.Int(1)}, nil
	}), Safe)
	Define("-(timestamp, timestamp) interval; -(timestamptz, timestamptz) interval", subtractTimestamps)
	specialized("age(timestamp, timestamp) interval", age, 0)
	specialized("age(timestamptz, timestamptz) interval", age, Stable)
	DefineMacro("age(timestamp) interval; age(timestamptz) interval", func(args []Expr) (Expr, error) {
		today, err := Function("current_date")
		if err != nil {
			return nil, err
		}
		return Function("age", today, args[0])
	})
	DefineSet(`generate_series(timestamp, timestamp, interval) timestamp;
		generate_series(timestamptz, timestamptz, interval) timestamptz`, timestampSeries)
}

func commuted(symbol string) func(args []Expr) (Expr, error) {
	return func(args []Expr) (Expr, error) { return Operator(symbol, args[1], args[0]) }
}

// durations is Ints for an interval result.
func durations(row func(f *Frame) (vector.Duration, error)) Kernel {
	return Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		d, err := row(f)
		return d.Append(dst), err
	})
}

func allFiniteDates(b vector.Bounds) bool {
	return b.Known && calendar.ValidDate(b.Min) && calendar.ValidDate(b.Max)
}

// addIntsWithin sets the result to the first argument plus sign times the second, which b is known to enclose.
func addIntsWithin(f *Frame, sign int64, b vector.Bounds) {
	loop := simd.Add
	if sign < 0 {
		loop = simd.Subtract
	}
	loop(f.Out.MakeInts(f.Out.Type, f.Rows), f.Args[0].Ints, f.Args[1].Ints)
	f.Out.Bounds = b
}

func shiftDate(sign int64) Kernel {
	checked := Ints(func(f *Frame) (int64, error) {
		if !calendar.ValidDate(f.Int(0)) {
			return f.Int(0), nil
		}
		return checkDate(f.Int(0) + sign*f.Int(1))
	})
	return func(f *Frame) error {
		dates := boundsOf(f.Args[0])
		result := addBounds(dates, multiplyBounds(boundsOf(f.Args[1]), pointBounds(sign)))
		if !allFiniteDates(dates) || !allFiniteDates(result) {
			return checked(f)
		}
		addIntsWithin(f, sign, result)
		return nil
	}
}

func subtractDates(f *Frame) error {
	a, b := boundsOf(f.Args[0]), boundsOf(f.Args[1])
	if !allFiniteDates(a) || !allFiniteDates(b) {
		a, b = vector.BoundsOf(f.Args[0].Ints), vector.BoundsOf(f.Args[1].Ints)
		if f.Rows > 0 && (!allFiniteDates(a) || !allFiniteDates(b)) {
			return pgerr.New(pgerr.DatetimeFieldOverflow, "cannot subtract infinite dates")
		}
	}
	addIntsWithin(f, -1, addBounds(a, multiplyBounds(b, pointBounds(-1))))
	return nil
}

func shiftTimestamp(sign int64) func(f *Frame) (Kernel, error) {
	return func(f *Frame) (Kernel, error) {
		from, to := f.timelineOf(0), newTimeline(f.Env, f.Out.Type.OID)
		general := Ints(func(f *Frame) (t int64, err error) {
			if t = f.Int(0); from.isInfinite(t) {
				return to.infinity(t), nil
			}
			if from.oid == vector.Date {
				if t, err = to.join(t, 0); err != nil {
					return 0, err
				}
			}
			return to.add(t, f.Duration(1), sign)
		})
		unit := int64(1)
		if from.oid == vector.Date {
			unit = calendar.Day
		}
		return func(f *Frame) error {
			length, ok := fixedLength(f.Args[1])
			before := multiplyBounds(boundsOf(f.Args[0]), pointBounds(unit))
			after := addBounds(before, pointBounds(sign*length))
			if !ok || f.Duration(1).Days != 0 && !to.clock.IsUTC() || !allFiniteTimestamps(before.Union(after)) {
				return general(f)
			}
			simd.Scale(f.Out.MakeInts(f.Out.Type, f.Rows), f.Args[0].Ints, unit, sign*length)
			f.Out.Bounds = after
			return nil
		}, nil
	}
}

// fixedLength returns the microseconds of a constant interval that has no months, with a day as 24 hours.
func fixedLength(v *vector.Vector) (micros int64, ok bool) {
	// If the data has room for only one value, every row has it.
	if v.Form != vector.Bytes || len(v.Data) != int(vector.Interval.Info().Size) {
		return 0, false
	}
	d := vector.DurationOf(v.Data)
	days, scales := multiplyChecked(int64(d.Days), calendar.Day)
	micros, adds := addChecked(days, d.Micros)
	return micros, d.Months == 0 && scales && adds && (days^d.Micros >= 0 || days == 0 || d.Micros == 0)
}

// add moves a finite timestamp: by months and then days on the local calendar, and then by elapsed time.
func (t *timeline) add(x int64, d vector.Duration, sign int64) (_ int64, err error) {
	if d.Months != 0 {
		days, micros := t.split(x)
		if x, err = t.join(calendar.AddMonths(days, sign*int64(d.Months)), micros); err != nil {
			return 0, err
		}
	}
	if d.Days != 0 {
		days, micros := t.split(x)
		if x, err = t.join(days+sign*int64(d.Days), micros); err != nil {
			return 0, err
		}
	}
	return addMicros(x, sign*d.Micros)
}

func addMicros(t, micros int64) (int64, error) {
	sum, fits := addChecked(t, micros)
	if !fits {
		return 0, errTimestampRange
	}
	return checkTimestamp(sum)
}

func subtractTimestamps(f *Frame) error {
	if both := boundsOf(f.Args[0]).Union(boundsOf(f.Args[1])); !allFiniteTimestamps(both) || !within(both, maxDividend) {
		return durations(timestampDifference)(f)
	}
	out, a, b := f.Out, f.Args[0].Ints, f.Args[1].Ints
	data, spans := out.Data, vector.Resize(out.Spans, f.Rows)
	for i := range spans {
		start, micros := len(data), a[i]-b[i]
		data = vector.Duration{Days: int32(micros / calendar.Day), Micros: micros % calendar.Day}.Append(data)
		spans[i] = vector.Span{Start: uint32(start), End: uint32(len(data))}
	}
	out.Data, out.Spans = data, spans
	return nil
}

func timestampDifference(f *Frame) (vector.Duration, error) {
	if !calendar.ValidTimestamp(f.Int(0)) || !calendar.ValidTimestamp(f.Int(1)) {
		return vector.Duration{}, pgerr.New(pgerr.DatetimeFieldOverflow, "cannot subtract infinite timestamps")
	}
	micros, fits := subtractChecked(f.Int(0), f.Int(1))
	if !fits {
		return vector.Duration{}, value.ErrIntervalRange
	}
	return value.NewDuration(0, micros/calendar.Day, micros%calendar.Day)
}

// age subtracts field by field. Days are borrowed from the earlier timestamp's month.
func age(f *Frame) (Kernel, error) {
	line := f.timelineOf(0)
	return durations(func(f *Frame) (vector.Duration, error) {
		later, earlier, sign := f.Int(0), f.Int(1), int64(1)
		if line.isInfinite(later) || line.isInfinite(earlier) {
			return vector.Duration{}, errTimestampRange
		}
		if later < earlier {
			later, earlier, sign = earlier, later, -1
		}
		toDays, toMicros := line.split(later)
		fromDays, fromMicros := line.split(earlier)
		toYear, toMonth, toDay := calendar.Civil(toDays)
		fromYear, fromMonth, fromDay := calendar.Civil(fromDays)
		borrowed, micros := calendar.Split(toMicros - fromMicros)
		months, days := (toYear-fromYear)*12+toMonth-fromMonth, toDay-fromDay+borrowed
		for days < 0 {
			months, days = months-1, days+calendar.MonthDays(fromYear, fromMonth)
		}
		return value.NewDuration(sign*months, sign*days, sign*micros)
	}), nil
}

func timestampSeries(env *Env, args []vector.Value, emit emitter) (err error) {
	line, last, step := newTimeline(env, args[0].Type.OID), args[1].Int, vector.DurationOf([]byte(args[2].Bytes))
	wholeDays, rest := calendar.Split(step.Micros)
	days := int64(step.Months)*30 + int64(step.Days) + wholeDays
	if days == 0 && rest == 0 {
		return invalidParameter("step size cannot equal zero")
	}
	for t := args[0].Int; days >= 0 && t <= last || days < 0 && t >= last; {
		if line.isInfinite(t) {
			return invalidParameter("a series cannot start at an infinite timestamp")
		}
		if err = emit(vector.IntValue(line.oid, t)); err != nil {
			return err
		}
		if t, err = line.add(t, step, 1); err != nil {
			return err
		}
	}
	return nil
}
