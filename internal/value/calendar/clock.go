package calendar

import (
	"math"
	"time"
)

// Clock converts between UTC and one zone's local time. It remembers the latest stretches of constant offset that it
// has seen, so most conversions are a comparison or two. It belongs to one goroutine.
type Clock struct {
	zone   *time.Location
	last   period
	recent []period
}

type period struct{ start, end, offset int64 }

// A slot of recent covers 2^43 microseconds, about 100 days, and has two ways for the two sides of a transition.
const (
	slotBits    = 43
	recentSlots = 256
)

// NewClock returns a clock for a zone. Nil means UTC.
func NewClock(zone *time.Location) Clock {
	if zone == nil || zone.String() == "UTC" {
		return Clock{zone: time.UTC, last: period{math.MinInt64, math.MaxInt64, 0}}
	}
	return Clock{zone: zone}
}

// IsUTC reports whether local time is always UTC.
func (c *Clock) IsUTC() bool { return c.zone == time.UTC }

// Offset returns how far local time is ahead of UTC at an instant.
func (c *Clock) Offset(utc int64) int64 {
	if utc < c.last.start || utc >= c.last.end {
		c.seek(utc)
	}
	return c.last.offset
}

func (c *Clock) seek(utc int64) {
	if c.last == (period{}) { // a clock used for one value needs no table
		c.last = c.lookUp(utc)
		return
	}
	if c.recent == nil {
		c.recent = make([]period, 2*recentSlots)
	}
	ways := c.recent[2*(utc>>slotBits&(recentSlots-1)):][:2]
	for _, p := range ways {
		if utc >= p.start && utc < p.end {
			c.last = p
			return
		}
	}
	c.last = c.lookUp(utc)
	ways[0], ways[1] = c.last, ways[0]
}

func (c *Clock) lookUp(utc int64) period {
	t := ToTime(utc).In(c.zone)
	_, seconds := t.Zone()
	p := period{math.MinInt64, math.MaxInt64, int64(seconds) * Second}
	start, end := t.ZoneBounds()
	if !start.IsZero() {
		p.start = FromTime(start)
	}
	if !end.IsZero() {
		p.end = FromTime(end)
	}
	return p
}

// Local returns the local time at an instant.
func (c *Clock) Local(utc int64) int64 { return utc + c.Offset(utc) }

// UTC returns the instant of a local time. One that a transition skips is read with the earlier offset, and one that
// it repeats with the later, as in PostgreSQL.
func (c *Clock) UTC(local int64) int64 {
	before, after := c.Offset(local-Day), c.Offset(local+Day)
	if before == after || c.Offset(local-after) == after {
		return local - after
	}
	if named, _ := Abbreviation(c.zone.String()); named == c.zone && c.Offset(local-before) == after {
		return local - after // an abbreviation has its new meaning in the skipped hour
	}
	return local - before
}

// Abbreviation returns the zone's short name at an instant.
func (c *Clock) Abbreviation(utc int64) string {
	name, seconds := ToTime(utc).In(c.zone).Zone()
	if short, _, ok := splitPOSIXName(name); ok && seconds != 0 && short != "" {
		return short
	}
	return name
}

// ToTime converts a finite timestamp.
func ToTime(t int64) time.Time {
	return time.Unix(FloorDiv(t, Second)-UnixEpoch/Second, FloorMod(t, Second)*1000).UTC()
}

// FromTime returns the timestamp of t.
func FromTime(t time.Time) int64 {
	return (t.Unix()+UnixEpoch/Second)*Second + int64(t.Nanosecond()/1000)
}
