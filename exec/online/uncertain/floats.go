package uncertain

import (
	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// DayMicros is the length of a day in an interval, and monthDays that of a month.
const DayMicros, monthDays = 86400e6, 30

// IsQuantity reports whether values of a type can have an interval.
func IsQuantity(t vector.Type) bool { return t.OID.IsNumber() || t.OID == vector.Interval }

// Float returns a row of a quantity, with an interval in microseconds.
func Float(v *vector.Vector, row int) float64 {
	if v.Type.OID != vector.Interval {
		return v.Float(row)
	}
	d := vector.DurationOf(v.Bytes(row))
	return float64(d.Micros) + DayMicros*(float64(d.Days)+monthDays*float64(d.Months))
}

// Floats is Float for every row, with 0 for NULL. It may use *buffer.
func Floats(buffer *[]float64, v *vector.Vector) []float64 {
	if v.Form == vector.Floats && !v.HasNulls() {
		return v.Floats
	}
	dst := vector.Resize(*buffer, v.Len())
	*buffer = dst
	if v.Form == vector.Ints {
		simd.Floats(dst, v.Ints, float64(vector.Pow10[v.Scale]))
	} else {
		for i := range dst {
			if !v.IsNull(i) {
				dst[i] = Float(v, i)
			}
		}
	}
	for i, null := range v.Nulls {
		if null {
			dst[i] = 0
		}
	}
	return dst
}
