package aggregate

import (
	"math"

	"oagsrv/internal/flat"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

var errFloatOverflow = pgerr.New(pgerr.NumericValueOutOfRange, "value out of range: overflow")

// floatSum adds real and double precision values.
type floatSum struct{ sums []float64 }

func (s *floatSum) Grow(groups int) int64 {
	s.sums = flat.Grown(s.sums, groups)
	return flat.Bytes(s.sums)
}

func (s *floatSum) Add(groups []int32, args []*vector.Vector, seen Counts) error {
	sums, values := s.sums, args[0].Floats[:len(groups)]
	if len(sums) == 1 {
		// A short sum rounds as PostgreSQL's does. In a long one, a batch's own total keeps digits that the sum would drop.
		const shortRows = 4096
		total, earlier := sums[0], 0.0
		if seen.Of(0) >= shortRows {
			total, earlier = 0, total
		}
		for _, x := range values {
			total += x
		}
		if total += earlier; math.Abs(total) <= math.MaxFloat64 {
			sums[0] = total
			return nil
		}
	}
	for i, group := range groups {
		old, x := sums[group], values[i]
		sums[group] = old + x
		if overflows(old, x) {
			return errFloatOverflow
		}
	}
	return nil
}

func overflows(a, b float64) bool {
	return math.Abs(a+b) > math.MaxFloat64 && !math.IsInf(a, 0) && !math.IsInf(b, 0)
}

func (s *floatSum) Types() []vector.Type { return []vector.Type{vector.Float8.Type()} }

func (s *floatSum) Export(dst []*vector.Vector, groups []int32) error {
	gather(dst[0].MakeFloats(dst[0].Type, len(groups)), s.sums, groups)
	return nil
}

// appendReal appends a sum of type real.
func (s *floatSum) appendReal(dst *vector.Vector, group int32, _ int64) error {
	sum := float64(float32(s.sums[group]))
	if math.IsInf(sum, 0) && !math.IsInf(s.sums[group], 0) {
		return errFloatOverflow
	}
	dst.AppendFloat(sum)
	return nil
}

func (s *floatSum) appendMean(dst *vector.Vector, group int32, n int64) error {
	dst.AppendFloat(s.sums[group] / float64(n))
	return nil
}

func (s *floatSum) Totals(dst []float64) { copy(dst, s.sums) }

// intervalSum adds intervals field by field.
type intervalSum struct{ sums []vector.Duration }

func (s *intervalSum) Grow(groups int) int64 {
	s.sums = flat.Grown(s.sums, groups)
	return flat.Bytes(s.sums)
}

func (s *intervalSum) Add(groups []int32, args []*vector.Vector, _ Counts) (err error) {
	for i, group := range groups {
		if s.sums[group], err = value.AddDurations(s.sums[group], vector.DurationOf(args[0].Bytes(i))); err != nil {
			return err
		}
	}
	return nil
}

func (s *intervalSum) Types() []vector.Type { return []vector.Type{vector.Interval.Type()} }

func (s *intervalSum) Export(dst []*vector.Vector, groups []int32) error {
	var buffer [16]byte
	for _, group := range groups {
		dst[0].AppendBytes(s.sums[group].Append(buffer[:0]))
	}
	return nil
}

func (s *intervalSum) appendMean(dst *vector.Vector, group int32, n int64) error {
	mean, err := value.DivideDuration(s.sums[group], float64(n))
	dst.AppendBytes(mean.Append(nil))
	return err
}

func (s *intervalSum) Totals(dst []float64) {
	const day = 86400e6
	for group := range dst {
		d := s.sums[group]
		dst[group] = float64(d.Micros) + day*(float64(d.Days)+30*float64(d.Months))
	}
}
