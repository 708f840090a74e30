package expr

import (
	"math"
	"time"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

// Casts among the date and time types, changes of zone, and the current time.
func init() {
	specialized("CAST(date) timestamp; CAST(timestamp) date", castTime, 0)
	specialized(`CAST(date) timestamptz; CAST(timestamptz) date;
		CAST(timestamp) timestamptz; CAST(timestamptz) timestamp`, castTime, Stable)
	specialized("CAST(timestamp) time", timeOfDay, 0)
	specialized("CAST(timestamptz) time", timeOfDay, Stable)
	Define("CAST(time) interval", durations(func(f *Frame) (vector.Duration, error) {
		return vector.Duration{Micros: f.Int(0)}, nil
	}), Safe)
	Define("CAST(interval) time", Ints(func(f *Frame) (int64, error) {
		return calendar.FloorMod(f.Duration(0).Micros, calendar.Day), nil
	}), Safe)

	specialized("timezone(text, timestamp) timestamptz; timezone(text, timestamptz) timestamp", atTimeZone, 0, 0)
	Define("timezone(interval, timestamp) timestamptz; timezone(interval, timestamptz) timestamp", Ints(atOffset))
	Define("to_timestamp(float8) timestamptz", Ints(fromUnixSeconds))
	specialized("isfinite(date) bool; isfinite(timestamp) bool; isfinite(timestamptz) bool; isfinite(interval) bool",
		isFinite, Safe)

	Define("now transaction_timestamp current_timestamp() timestamptz", Ints(func(f *Frame) (int64, error) {
		return f.Now, nil
	}), Stable, Safe)
	Define("statement_timestamp() timestamptz", Ints(func(f *Frame) (int64, error) {
		return f.StatementTime, nil
	}), Stable, Safe)
	Define("clock_timestamp() timestamptz", Ints(func(*Frame) (int64, error) {
		return value.Timestamp(time.Now()), nil
	}), Volatile, Safe)
	Define("timeofday() text", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		now := time.Now().UTC()
		if f.Zone != nil {
			now = now.In(f.Zone)
		}
		return now.AppendFormat(dst, "Mon Jan 02 15:04:05.000000 2006 MST"), nil
	}), Volatile, Safe)
	DefineMacro("current_date() date", nowAs(vector.Date))
	DefineMacro("localtimestamp() timestamp", nowAs(vector.Timestamp))
	DefineMacro("localtime() time", nowAs(vector.Time))
}

func nowAs(o vector.OID) func([]Expr) (Expr, error) {
	return func([]Expr) (Expr, error) {
		return Coerce(&Call{Name: "now", Result: vector.TimestampTZ.Type()}, o.Type(), Explicit)
	}
}

func castTime(f *Frame) (Kernel, error) {
	return sameLocalTime(0, f.timelineOf(0), newTimeline(f.Env, f.Out.Type.OID)), nil
}

// sameLocalTime moves an argument to another timeline, keeping what the calendar and the clock show.
func sameLocalTime(arg int, from, to *timeline) Kernel {
	general := onTimeline(arg, from, to, func(_ *Frame, days, micros int64) (int64, error) {
		x, err := to.join(days, micros)
		if err != nil && from.oid == vector.Date {
			err = pgerr.New(pgerr.DatetimeFieldOverflow, "date out of range for timestamp")
		}
		return x, err
	})
	if from.oid != vector.Date && to.oid != vector.Date {
		return general
	}
	return byDay(arg, from, func(days int64) (int64, error) { return to.join(days, 0) }, general)
}

func timeOfDay(f *Frame) (Kernel, error) {
	line := f.timelineOf(0)
	return func(f *Frame) error {
		out := f.Out.MakeInts(f.Out.Type, f.Rows)
		if f.Out.Type.OID == vector.Time && allFiniteTimestamps(boundsOf(f.Args[0])) {
			line.sinceStart(out, f.Args[0].Ints, 0, calendar.Day)
			return nil
		}
		for i, x := range f.Args[0].Ints[:f.Rows] {
			if out[i] = 0; line.isInfinite(x) {
				f.Out.SetNull(i)
			} else if _, out[i] = line.split(x); f.Out.Type.OID == vector.TimeTZ {
				out[i] = calendar.ZonedTime{Micros: out[i], Offset: line.clock.Offset(x)}.Pack()
			}
		}
		return nil
	}, nil
}

func atTimeZone(f *Frame) (Kernel, error) {
	zoned, err := f.zoneTimeline(0)
	if err != nil {
		return nil, err
	}
	plain := newTimeline(f.Env, vector.Timestamp)
	if f.Out.Type.OID == vector.Timestamp {
		return sameLocalTime(1, zoned, plain), nil
	}
	return sameLocalTime(1, plain, zoned), nil
}

func atOffset(f *Frame) (int64, error) {
	offset, err := offsetOfInterval(f.Duration(0))
	switch t := f.Int(1); {
	case !calendar.ValidTimestamp(t):
		return t, nil
	case err != nil:
		return 0, err
	case f.Out.Type.OID == vector.TimestampTZ:
		return addMicros(t, -offset)
	default:
		return addMicros(t, offset)
	}
}

func offsetOfInterval(zone vector.Duration) (int64, error) {
	if zone.Months != 0 || zone.Days != 0 {
		return 0, invalidParameter(`interval time zone "%s" must not include months or days`,
			calendar.AppendInterval(nil, zone))
	}
	return zone.Micros / calendar.Second * calendar.Second, nil
}

func fromUnixSeconds(f *Frame) (int64, error) {
	seconds := f.Float(0)
	micros := math.RoundToEven((seconds + float64(calendar.UnixEpoch/calendar.Second)) * 1e6)
	switch {
	case math.IsNaN(seconds):
		return 0, pgerr.New(pgerr.DatetimeFieldOverflow, "timestamp cannot be NaN")
	case math.IsInf(seconds, 1):
		return calendar.LateTimestamp, nil
	case math.IsInf(seconds, -1):
		return calendar.EarlyTimestamp, nil
	case micros < float64(calendar.MinTimestamp) || micros >= float64(calendar.EndTimestamp):
		return 0, pgerr.New(pgerr.DatetimeFieldOverflow, `timestamp out of range: "%.6g"`, seconds)
	default:
		return int64(micros), nil
	}
}

func isFinite(f *Frame) (Kernel, error) {
	line := f.timelineOf(0)
	return Bools(func(f *Frame) (bool, error) {
		return line.oid == vector.Interval || !line.isInfinite(f.Int(0)), nil
	}), nil
}
