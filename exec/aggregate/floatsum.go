package aggregate

import (
	"math"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

var errFloatOverflow = pgerr.New(pgerr.NumericValueOutOfRange, "value out of range: overflow")

// floatSum adds real and double precision values.
type floatSum struct{ sums []float64 }

func (s *floatSum) grow(groups int) int64 {
	s.sums = grown(s.sums, groups)
	return int64(8 * cap(s.sums))
}

func (s *floatSum) add(groups []int32, args []*vector.Vector, _ counts) error {
	sums, values := s.sums, args[0].Floats[:len(groups)]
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

func (s *floatSum) merge(other accumulator, from, to []int32, _, _ counts) error {
	theirs := other.(*floatSum).sums
	for i, group := range from {
		if overflows(s.sums[to[i]], theirs[group]) {
			return errFloatOverflow
		}
		s.sums[to[i]] += theirs[group]
	}
	return nil
}

func (s *floatSum) appendSum(dst *vector.Vector, group int32, _ int64) error {
	sum := s.sums[group]
	if dst.Type.OID == vector.Float4 {
		sum = float64(float32(sum))
		if math.IsInf(sum, 0) && !math.IsInf(s.sums[group], 0) {
			return errFloatOverflow
		}
	}
	dst.AppendFloat(sum)
	return nil
}

func (s *floatSum) appendMean(dst *vector.Vector, group int32, n int64) error {
	dst.AppendFloat(s.sums[group] / float64(n))
	return nil
}

func (s *floatSum) totals(dst []float64) { copy(dst, s.sums) }

// intervalSum adds intervals field by field.
type intervalSum struct{ sums []vector.Duration }

func (s *intervalSum) grow(groups int) int64 {
	s.sums = grown(s.sums, groups)
	return int64(16 * cap(s.sums))
}

func (s *intervalSum) add(groups []int32, args []*vector.Vector, _ counts) (err error) {
	for i, group := range groups {
		if s.sums[group], err = value.AddDurations(s.sums[group], vector.DurationOf(args[0].Bytes(i))); err != nil {
			return err
		}
	}
	return nil
}

func (s *intervalSum) merge(other accumulator, from, to []int32, _, _ counts) (err error) {
	theirs := other.(*intervalSum).sums
	for i, group := range from {
		if s.sums[to[i]], err = value.AddDurations(s.sums[to[i]], theirs[group]); err != nil {
			return err
		}
	}
	return nil
}

func (s *intervalSum) appendSum(dst *vector.Vector, group int32, _ int64) error {
	dst.AppendBytes(s.sums[group].Append(nil))
	return nil
}

func (s *intervalSum) appendMean(dst *vector.Vector, group int32, n int64) error {
	mean, err := value.DivideDuration(s.sums[group], float64(n))
	dst.AppendBytes(mean.Append(nil))
	return err
}

func (s *intervalSum) totals(dst []float64) {
	const day = 86400e6
	for group := range dst {
		d := s.sums[group]
		dst[group] = float64(d.Micros) + day*(float64(d.Days)+30*float64(d.Months))
	}
}
