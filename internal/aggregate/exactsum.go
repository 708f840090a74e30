package aggregate

import (
	"math"
	"math/bits"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/flat"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/simd"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/internal/wide"
)

// exactSum adds integers and numerics without rounding or overflow. A group's sum is that of its lanes and its huge part.
type exactSum struct {
	groups int
	lanes  []*lane
	// digits has each group's most decimals. It is nil while every row has had the scale of the only lane.
	digits []uint8
	// huge sums the numerics that no lane can take. It is nil until there is one.
	huge []apd.Decimal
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
	if s.huge != nil {
		s.huge = flat.Grown(s.huge, groups)
	}
	const hugeBytes = 48
	return int64(size + cap(s.digits) + hugeBytes*cap(s.huge))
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
		s.addEach(groups, v)
		return nil
	}
	if len(v.Digits) > 0 || len(s.lanes) > 0 && s.lanes[0].scale != v.Scale {
		s.trackDigits(seen)
	}
	s.noteDigits(groups, v)
	s.lane(v.Scale).addAll(groups, v)
	return nil
}

// addEach takes numerics that each have a scale of their own.
func (s *exactSum) addEach(groups []int32, v *vector.Vector) {
	// Below roomy, the high words of a value and of a sum cannot overflow together.
	const roomy = 1 << 61
	var lanes [wide.MaxScale + 1]*lane
	for i, group := range groups {
		x, ok := v.Wide(i)
		if ok = ok && x.Scale <= wide.MaxScale && x.Units.Hi < roomy; ok && lanes[x.Scale] == nil {
			lanes[x.Scale] = s.lane(x.Scale)
			lanes[x.Scale].addCarry(group, 0)
		}
		if !ok || uint64(lanes[x.Scale].carry[group]+roomy) >= 2*roomy {
			var big apd.Decimal
			value.ToBig(v, i, &big)
			s.addHuge(group, &big)
			continue
		}
		l, sign := lanes[x.Scale], int64(1)
		if x.Negative {
			sign = -1
		}
		low, high := uint64(sign)*x.Units.Lo, sign*int64(x.Units.Hi)
		if x.Negative && low != 0 {
			high--
		}
		// The low word is signed, so the carry changes with its sign too.
		sum, carried := bits.Add64(uint64(l.low[group]), low, 0)
		l.carry[group] += high + int64(carried) + l.low[group]>>63 - int64(sum)>>63
		l.low[group], s.digits[group] = int64(sum), max(s.digits[group], x.Scale)
	}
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

func (s *exactSum) addHuge(group int32, x *apd.Decimal) {
	s.huge = flat.Grown(s.huge, s.groups)
	value.AddNumeric(&s.huge[group], &s.huge[group], x)
}

func (s *exactSum) Types() []vector.Type { return []vector.Type{vector.Numeric.Type()} }

func (s *exactSum) Export(dst []*vector.Vector, groups []int32) error {
	v := dst[0]
	if s.huge == nil && len(s.lanes) == 1 && s.lanes[0].carry == nil {
		gather(v.MakeInts(v.Type, len(groups)), s.lanes[0].low, groups)
		if v.Scale = s.lanes[0].scale; s.digits != nil {
			v.Digits = vector.Resize(v.Digits, len(groups))
			gather(v.Digits, s.digits, groups)
		}
		return nil
	}
	for _, group := range groups {
		sum, ok := s.sum(group)
		if _, fits := sum.Int64(); (!ok || !fits) && v.Type.OID != vector.Numeric {
			return pgerr.New(pgerr.NumericValueOutOfRange, "bigint out of range")
		}
		if ok {
			v.AppendWide(sum)
		} else if err := value.AppendBig(v, s.big(group)); err != nil {
			return err
		}
	}
	return nil
}

// part returns a group's sum in one lane. The decimals that the lane has beyond so many are zeros, and are dropped.
func (l *lane) part(group int32, digits uint8) wide.Decimal {
	low := l.low[group]
	x := wide.New(low, l.scale)
	if carry := l.carryOf(group); carry != 0 {
		high := wide.Decimal{Units: wide.Uint{Hi: uint64(max(carry, -carry))}, Scale: l.scale, Negative: carry < 0}
		x, _ = wide.Add(x, high) // Two signed words always fit.
	}
	if l.scale > digits {
		x, _ = wide.DivideTo(x, wide.New(1, 0), int(digits), wide.TowardZero)
	}
	return x
}

// sum returns a sum that 128 bits hold, with the most decimals of its rows.
func (s *exactSum) sum(group int32) (sum wide.Decimal, ok bool) {
	if len(s.lanes) == 0 || s.huge != nil {
		return sum, s.huge == nil
	}
	digits := s.digitsOf(group)
	sum, ok = s.lanes[0].part(group, digits), true
	for i := 1; i < len(s.lanes) && ok; i++ {
		sum, ok = wide.Add(sum, s.lanes[i].part(group, digits))
	}
	return sum, ok
}

// big returns any sum.
func (s *exactSum) big(group int32) *apd.Decimal {
	var sum, part apd.Decimal
	for _, l := range s.lanes {
		value.WideToBig(l.part(group, s.digitsOf(group)), &part)
		value.AddNumeric(&sum, &sum, &part)
	}
	if s.huge != nil {
		value.AddNumeric(&sum, &sum, &s.huge[group])
	}
	return &sum
}

func (s *exactSum) appendMean(dst *vector.Vector, group int32, n int64) error {
	if sum, ok := s.sum(group); ok {
		if mean, ok := wide.Divide(sum, wide.New(n, 0)); ok {
			dst.AppendWide(mean)
			return nil
		}
	}
	var mean apd.Decimal
	if err := value.DivideNumeric(&mean, s.big(group), apd.New(n, 0)); err != nil {
		return err
	}
	return value.AppendBig(dst, &mean)
}

func (s *exactSum) Totals(dst []float64) {
	clear(dst)
	for _, l := range s.lanes {
		one := math.Pow10(int(l.scale))
		for group := range dst {
			dst[group] += (float64(l.low[group]) + float64(l.carryOf(int32(group)))*0x1p64) / one
		}
	}
	for group := range s.huge[:min(len(s.huge), len(dst))] {
		// A sum beyond float64's range gives the infinity that we want.
		x, _ := s.huge[group].Float64()
		dst[group] += x
	}
}
