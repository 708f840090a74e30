package calendar

// ZonedTime is a time with time zone: a time of day, and how far its zone is ahead of UTC, both in microseconds.
type ZonedTime struct{ Micros, Offset int64 }

// A vector holds a ZonedTime as one integer that sorts as PostgreSQL sorts the values: the time in UTC, above
// offsetBits bits that count the seconds by which the zone is west of MaxOffset. This is part of the data format.
const (
	offsetBits = 21
	// MaxOffset bounds the offset of any zone.
	MaxOffset = 169 * Hour
)

// Pack returns t as a vector holds it.
func (t ZonedTime) Pack() int64 { return (t.Micros-t.Offset)<<offsetBits | (MaxOffset-t.Offset)/Second }

// UnpackZonedTime undoes Pack.
func UnpackZonedTime(x int64) ZonedTime {
	offset := MaxOffset - x&(1<<offsetBits-1)*Second
	return ZonedTime{x>>offsetBits + offset, offset}
}

// In returns the same instant at another offset.
func (t ZonedTime) In(offset int64) ZonedTime {
	return ZonedTime{FloorMod(t.Micros-t.Offset+offset, Day), offset}
}

// Append appends t's text.
func (t ZonedTime) Append(dst []byte) []byte {
	return AppendOffset(AppendTime(dst, uint64(t.Micros)), t.Offset)
}
