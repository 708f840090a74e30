package wide

import (
	"math/bits"
	"sort"
)

// groupPowers[g] is 10,000^g, and groupsAtLeast[n] the g of the smallest number of n bits.
var (
	groupPowers   = [8]uint64{1, 1e4, 1e8, 1e12, 1e16}
	groupsAtLeast = func() (groups [64]uint8) {
		for n := 1; n < len(groups); n++ {
			groups[n] = uint8((Uint{Lo: 1 << (n - 1)}.digits() - 1) / 4)
		}
		return groups
	}()
)

// groupOf returns the place of the first digit, in base 10,000, of a number below 10^16.
func groupOf(n uint64) uint64 {
	group := uint64(groupsAtLeast[bits.Len64(n)&63])
	return group + (groupPowers[(group+1)&7]-1-n)>>63
}

// DivideInts is Divide for the units of two columns, each of one scale. It reports false if a row is not of the
// usual size, or divides by zero.
func DivideInts(quotients []Decimal, xs []int64, xScale uint8, ys []int64, yScale uint8) bool {
	const maxScale, maxUnits = 12, 1e13
	if max(xScale, yScale) > maxScale {
		return false
	}
	// With zeros added to make the decimals whole groups, a number's groups are those of its units.
	xPadding, yPadding := pow10[-xScale&3].Lo, pow10[-yScale&3].Lo
	xDecimalGroups, yDecimalGroups := uint64(xScale+3)/4, uint64(yScale+3)/4
	base, least := Significant+4*int(1+xDecimalGroups-yDecimalGroups), int(max(xScale, yScale))
	xs, ys = xs[:len(quotients)], ys[:len(quotients)]
	for i := range quotients {
		x, y := uint64(max(xs[i], -xs[i])), uint64(max(ys[i], -ys[i]))
		if x >= maxUnits || y-1 >= maxUnits-1 {
			return false
		}
		xGroup, yGroup := groupOf(x*xPadding), groupOf(y*yPadding)
		if x == 0 {
			xGroup = xDecimalGroups
		}
		yLead := tens[4*(yGroup&3)].Divide(y * yPadding)
		leadsHigher := ((yLead+1)*groupPowers[xGroup&7] - 1 - x*xPadding) >> 63
		scale := max(base-4*int(xGroup-yGroup+leadsHigher), least)
		shift := scale - int(xScale) + int(yScale)
		if max(scale, shift) > MaxScale {
			return false
		}
		top, dividend := pow10[shift].timesWord(x)
		if top|dividend.Hi>>63 != 0 {
			return false
		}
		var units Uint
		if dividend = dividend.plus(Uint{Lo: y / 2}); dividend.Hi >= y {
			units.Hi, dividend.Hi = dividend.Hi/y, dividend.Hi%y
		}
		units.Lo, _ = bits.Div64(dividend.Hi, dividend.Lo, y)
		quotients[i] = Decimal{units, uint8(scale), (xs[i]^ys[i])&-int64(x) < 0}
	}
	return true
}

// Divider divides many numbers of one scale by one divisor, with no division.
//
// A quotient's scale falls in steps as the dividend grows, at most once between two powers of two. For each step,
// with 10^shift = whole*divisor + rest, the quotient's units are x*whole + x*rest/divisor.
type Divider struct {
	scale   uint8
	divisor Decimal
	sign    int64
	inverse Reciprocal
	// limit bounds the dividends that the steps serve.
	limit uint64
	// byLength is indexed by a dividend's count of bits.
	byLength [64]struct {
		threshold uint64
		steps     [2]step
	}
}

type step struct {
	whole Uint
	rest  uint64
	scale uint8
}

// NewDivider prepares to divide by units / 10^divisorScale, which is not zero.
func NewDivider(dividendScale uint8, units int64, divisorScale uint8) *Divider {
	d := &Divider{scale: dividendScale, divisor: New(units, divisorScale)}
	by := d.divisor.Units.Lo
	d.inverse, d.sign = ReciprocalOf(by), int64(d.divisor.Sign())
	scaleOf := func(x uint64) int { return quotientScale(New(int64(x), dividendScale), d.divisor) }
	for length := range bits.Len64(1 << 62 / by) {
		low, end := uint64(1)<<length>>1, uint64(1)<<length
		entry, first := &d.byLength[length], scaleOf(low)
		entry.threshold = low + uint64(sort.Search(int(end-low), func(i int) bool {
			return scaleOf(low+uint64(i)) != first
		}))
		for i, scale := range [...]int{first, scaleOf(end - 1)} {
			shift := scale - int(dividendScale) + int(divisorScale)
			if scale > MaxScale || shift > maxPower {
				return d
			}
			whole, rest := divide(Uint{}, pow10[shift], d.divisor.Units)
			if entry.steps[i] = (step{whole, rest.Lo, uint8(scale)}); whole.bitLength()+length >= 128 {
				return d
			}
		}
		d.limit = end
	}
	return d
}

// Suits reports whether d was made for these arguments.
func (d *Divider) Suits(dividendScale uint8, units int64, divisorScale uint8) bool {
	return d != nil && d.scale == dividendScale && d.divisor == New(units, divisorScale)
}

// Divide sets the quotients of some dividends' units, or reports false if one is too large.
func (d *Divider) Divide(quotients []Decimal, dividends []int64) bool {
	return divideEach(quotients, dividends, []*Divider{d}, dividends)
}

// divideEach divides by the Divider that the low bits of each pick name. Their count is a power of two.
func divideEach(quotients []Decimal, dividends []int64, dividers []*Divider, picks []int64) bool {
	dividends, picks = dividends[:len(quotients)], picks[:len(quotients)]
	for i, units := range dividends {
		d, x := dividers[int(picks[i])&(len(dividers)-1)], uint64(max(units, -units))
		if x >= d.limit {
			return false
		}
		entry := &d.byLength[bits.Len64(x)&63]
		s := &entry.steps[(entry.threshold-1-x)>>63]
		hi, lo := bits.Mul64(x, s.whole.Lo)
		lo, carry := bits.Add64(lo, d.inverse.Divide(x*s.rest+d.divisor.Units.Lo/2), 0)
		// Sixteen significant digits leave no quotient of a negative number at zero.
		quotients[i] = Decimal{Uint{hi + x*s.whole.Hi + carry, lo}, s.scale, units*d.sign < 0}
	}
	return true
}

// SmallDividers has a Divider for each of the first few whole numbers, such as quantities, that it has needed.
type SmallDividers [64]*Divider

// Divide is DivideInts for whole divisors, which are from least to greatest. It is false unless those are small.
func (s *SmallDividers) Divide(quotients []Decimal, xs []int64, scale uint8, ys []int64, least, greatest int64) bool {
	if least < 1 || greatest >= int64(len(s)) {
		return false
	}
	for y := least; y <= greatest; y++ {
		if s[y] == nil {
			s[y] = NewDivider(scale, y, 0)
		} else if s[y].scale != scale {
			return false
		}
	}
	return divideEach(quotients, xs, s[:], ys)
}
