package aggregate

import (
	"math"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/flat"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/simd"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// exactSum adds integers and numerics without rounding or overflow. A group's sum is that of its lanes and wide part.
type exactSum struct {
	groups int
	lanes  []*lane
	// digits has each group's most decimals. It is nil while every row has had the scale of the only lane.
	digits []uint8
	// wide sums the numerics that came in Bytes form. It is nil until one does.
	wide []apd.Decimal
}

// lane sums the values of one scale, as low + carry * 2^64. carry is nil until a sum overflows.
type lane struct {
	scale      uint8
	low, carry []int64
}

func (s *exactSum) Grow(groups int) int64 {
	s.groups = groups
	size := 0
	for _, l := range s.lanes {
		l.low = flat.Grown(l.low, groups)
		if l.carry != nil {
			l.carry = flat.Grown(l.carry, groups)
		}
		size += 8 * (cap(l.low) + cap(l.carry))
	}
	if s.digits != nil {
		s.digits = flat.Grown(s.digits, groups)
	}
	if s.wide != nil {
		s.wide = flat.Grown(s.wide, groups)
	}
	const wideBytes = 48
	return int64(size + cap(s.digits) + wideBytes*cap(s.wide))
}

func (s *exactSum) lane(scale uint8) *lane {
	for _, l := range s.lanes {
		if l.scale == scale {
			return l
		}
	}
	s.lanes = append(s.lanes, &lane{scale: scale, low: flat.Grown([]int64(nil), s.groups)})
	return s.lanes[len(s.lanes)-1]
}

func (s *exactSum) Add(groups []int32, args []*vector.Vector, seen Counts) error {
	v := args[0]
	if v.Form != vector.Ints {
		s.trackDigits(seen)
		var x apd.Decimal
		for i, group := range groups {
			value.ToBig(v, i, &x)
			s.addWide(group, &x)
		}
		return nil
	}
	if len(v.Digits) > 0 || len(s.lanes) > 0 && s.lanes[0].scale != v.Scale {
		s.trackDigits(seen)
	}
	s.noteDigits(groups, v)
	s.lane(v.Scale).addAll(groups, v)
	return nil
}

func (s *exactSum) trackDigits(seen Counts) {
	if s.digits != nil {
		return
	}
	digits := make([]uint8, s.groups)
	for group := range int32(s.groups) {
		if seen.Of(group) > 0 {
			digits[group] = s.digitsOf(group)
		}
	}
	s.digits = digits
}

func (s *exactSum) digitsOf(group int32) uint8 {
	if s.digits != nil {
		return s.digits[group]
	}
	return s.lanes[0].scale
}

func (s *exactSum) noteDigits(groups []int32, v *vector.Vector) {
	// One group soon has the most decimals that a row can.
	if s.digits == nil || s.groups == 1 && s.digits[0] >= v.Scale {
		return
	}
	for i, group := range groups {
		digits := v.Scale
		if len(v.Digits) > 0 {
			digits = v.Digits[i]
		}
		s.digits[group] = max(s.digits[group], digits)
	}
}

func (l *lane) addAll(groups []int32, v *vector.Vector) {
	limit := math.MaxInt64 / int64(max(1, len(groups)))
	if len(l.low) <= simd.FewGroups && v.Bounds.Known && -limit <= v.Bounds.Min && v.Bounds.Max <= limit {
		var few [simd.FewGroups]int64
		simd.SumByGroup(few[:len(l.low)], groups, v.Ints)
		for group := range l.low {
			l.add(int32(group), few[group])
		}
		return
	}
	low, values := l.low, v.Ints[:len(groups)]
	for i, group := range groups {
		x, old := values[i], low[group]
		sum := old + x
		low[group] = sum
		if (old^sum)&(x^sum) < 0 {
			l.addCarry(group, x>>63|1)
		}
	}
}

func (l *lane) add(group int32, x int64) {
	old := l.low[group]
	sum := old + x
	l.low[group] = sum
	if (old^sum)&(x^sum) < 0 {
		l.addCarry(group, x>>63|1)
	}
}

func (l *lane) addCarry(group int32, carry int64) {
	l.carry = flat.Grown(l.carry, len(l.low))
	l.carry[group] += carry
}

func (l *lane) carryOf(group int32) int64 {
	if l.carry == nil {
		return 0
	}
	return l.carry[group]
}

func (s *exactSum) addWide(group int32, x *apd.Decimal) {
	s.wide = flat.Grown(s.wide, s.groups)
	value.AddNumeric(&s.wide[group], &s.wide[group], x)
}

func (s *exactSum) Types() []vector.Type { return []vector.Type{vector.Numeric.Type()} }

func (s *exactSum) Export(dst []*vector.Vector, groups []int32) error {
	v := dst[0]
	if s.wide == nil && len(s.lanes) == 1 && s.lanes[0].carry == nil {
		gather(v.MakeInts(v.Type, len(groups)), s.lanes[0].low, groups)
		if v.Scale = s.lanes[0].scale; s.digits != nil {
			v.Digits = vector.Resize(v.Digits, len(groups))
			gather(v.Digits, s.digits, groups)
		}
		return nil
	}
	for _, group := range groups {
		if sum, ok := s.small(group); ok {
			v.AppendDecimal(sum)
		} else if v.Type.OID != vector.Numeric {
			return pgerr.New(pgerr.NumericValueOutOfRange, "bigint out of range")
		} else if err := value.AppendBig(v, s.big(group)); err != nil {
			return err
		}
	}
	return nil
}

// small returns a sum that one int64 holds.
func (s *exactSum) small(group int32) (vector.Decimal, bool) {
	if s.wide != nil || len(s.lanes) != 1 || s.lanes[0].carryOf(group) != 0 {
		return vector.Decimal{}, s.wide == nil && len(s.lanes) == 0
	}
	l := s.lanes[0]
	if s.digits == nil {
		return vector.Decimal{Units: l.low[group], Scale: l.scale}, true
	}
	return vector.Decimal{Units: l.low[group] / vector.Pow10[l.scale-s.digits[group]], Scale: s.digits[group]}, true
}

// big returns any sum, with the most decimals of its rows.
func (s *exactSum) big(group int32) *apd.Decimal {
	digits := s.digitsOf(group)
	sum := apd.New(0, -int32(digits))
	for _, l := range s.lanes {
		var units apd.BigInt
		units.Lsh(apd.NewBigInt(l.carryOf(group)), 64).Add(&units, apd.NewBigInt(l.low[group]))
		// The decimals that a lane has beyond the group's are zeros.
		scale := min(l.scale, digits)
		units.Quo(&units, apd.NewBigInt(vector.Pow10[l.scale-scale]))
		value.AddNumeric(sum, sum, apd.NewWithBigInt(&units, -int32(scale)))
	}
	if s.wide != nil {
		value.AddNumeric(sum, sum, &s.wide[group])
	}
	return sum
}

func (s *exactSum) appendMean(dst *vector.Vector, group int32, n int64) error {
	var mean, sum apd.Decimal
	if small, ok := s.small(group); ok {
		sum.SetFinite(small.Units, -int32(small.Scale))
	} else {
		sum.Set(s.big(group))
	}
	if err := value.DivideNumeric(&mean, &sum, apd.New(n, 0)); err != nil {
		return err
	}
	return value.AppendBig(dst, &mean)
}

func (s *exactSum) Totals(dst []float64) {
	clear(dst)
	for _, l := range s.lanes {
		one := float64(vector.Pow10[l.scale])
		for group := range dst {
			dst[group] += (float64(l.low[group]) + float64(l.carryOf(int32(group)))*0x1p64) / one
		}
	}
	for group := range s.wide[:min(len(s.wide), len(dst))] {
		// A sum beyond float64's range gives the infinity that we want.
		x, _ := s.wide[group].Float64()
		dst[group] += x
	}
}
