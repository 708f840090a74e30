package expr

import (
	"time"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
	"oagsrv/internal/wide"
)

var (
	errDateRange      = pgerr.New(pgerr.DatetimeFieldOverflow, "date out of range")
	errTimestampRange = pgerr.New(pgerr.DatetimeFieldOverflow, "timestamp out of range")
)

// timeline lets one kernel serve dates, timestamps and timestamps with time zone, as a local date and time of day.
type timeline struct {
	oid vector.OID
	// clock is UTC unless the type has a zone.
	clock calendar.Clock
	// local is the buffer of localTimes.
	local []int64
}

func newTimeline(env *Env, o vector.OID) *timeline {
	if o == vector.TimestampTZ {
		return &timeline{oid: o, clock: env.Clock()}
	}
	return &timeline{oid: o, clock: calendar.NewClock(nil)}
}

func timelineIn(zone *time.Location) *timeline {
	return &timeline{oid: vector.TimestampTZ, clock: calendar.NewClock(zone)}
}

// localTimes returns what the clock shows at some finite timestamps.
func (t *timeline) localTimes(instants []int64) []int64 {
	if t.clock.IsUTC() {
		return instants
	}
	t.local = vector.Resize(t.local, len(instants))
	for i, x := range instants {
		t.local[i] = t.clock.Local(x)
	}
	return t.local
}

// sinceStart sets out to how far each of some finite timestamps is into a local minute, hour, day or other period,
// where one period starts at origin.
func (t *timeline) sinceStart(out, instants []int64, origin, period int64) {
	inverse := wide.ReciprocalOf(uint64(period))
	for i, x := range t.localTimes(instants)[:len(out)] {
		out[i] = x - origin - inverse.Floor(x-origin)*period
	}
}

func allFiniteTimestamps(b vector.Bounds) bool {
	return b.Known && calendar.ValidTimestamp(b.Min) && calendar.ValidTimestamp(b.Max)
}

// infinity returns the type's infinity on the side of sign.
func (t *timeline) infinity(sign int64) int64 {
	early, late := calendar.EarlyTimestamp, calendar.LateTimestamp
	if t.oid == vector.Date {
		early, late = calendar.EarlyDate, calendar.LateDate
	}
	if sign < 0 {
		return early
	}
	return late
}

func (t *timeline) isInfinite(x int64) bool { return x == t.infinity(x) }

func (t *timeline) split(x int64) (days, micros int64) {
	if t.oid == vector.Date {
		return x, 0
	}
	return calendar.Split(t.clock.Local(x))
}

func (t *timeline) join(days, micros int64) (int64, error) {
	if t.oid == vector.Date {
		return checkDate(days)
	}
	local, ok := calendar.Join(days, micros)
	if !ok {
		return 0, errTimestampRange
	}
	return checkTimestamp(t.clock.UTC(local))
}

func checkDate(days int64) (int64, error) {
	if !calendar.ValidDate(days) {
		return 0, errDateRange
	}
	return days, nil
}

func checkTimestamp(t int64) (int64, error) {
	if !calendar.ValidTimestamp(t) {
		return 0, errTimestampRange
	}
	return t, nil
}

// onTimeline makes the kernel of a function of one date or timestamp. Infinities pass through.
func onTimeline(arg int, from, to *timeline, row func(f *Frame, days, micros int64) (int64, error)) Kernel {
	return Ints(func(f *Frame) (int64, error) {
		x := f.Int(arg)
		if from.isInfinite(x) {
			return to.infinity(x), nil
		}
		days, micros := from.split(x)
		return row(f, days, micros)
	})
}

// timelineOf returns the timeline of an argument's type.
func (f *Frame) timelineOf(arg int) *timeline { return newTimeline(f.Env, f.Args[arg].Type.OID) }

// zoneTimeline returns the timeline of timestamps in the zone that an argument names.
func (f *Frame) zoneTimeline(arg int) (*timeline, error) {
	zone, ok := calendar.ZoneOrAbbreviation(f.Text(arg))
	if !ok {
		return nil, invalidParameter(`time zone "%s" not recognized`, f.Text(arg))
	}
	return timelineIn(zone), nil
}
