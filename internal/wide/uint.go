package wide

import "math/bits"

// Uint is an unsigned integer of 128 bits. Its arithmetic wraps around.
type Uint struct{ Hi, Lo uint64 }

// maxPower is the exponent of the largest power of ten that a Uint holds.
const maxPower = 38

var pow10 = func() (powers [maxPower + 1]Uint) {
	powers[0].Lo = 1
	for i := 1; i <= maxPower; i++ {
		powers[i] = powers[i-1].times(Uint{Lo: 10})
	}
	return powers
}()

func (a Uint) isZero() bool { return a.Hi|a.Lo == 0 }

func (a Uint) less(b Uint) bool { return a.borrow(b) != 0 }

// borrow is less as 1 or 0, with no branch.
func (a Uint) borrow(b Uint) uint64 {
	_, borrow := bits.Sub64(a.Lo, b.Lo, 0)
	_, borrow = bits.Sub64(a.Hi, b.Hi, borrow)
	return borrow
}

func (a Uint) plus(b Uint) Uint {
	lo, carry := bits.Add64(a.Lo, b.Lo, 0)
	hi, _ := bits.Add64(a.Hi, b.Hi, carry)
	return Uint{hi, lo}
}

func (a Uint) minus(b Uint) Uint {
	lo, borrow := bits.Sub64(a.Lo, b.Lo, 0)
	hi, _ := bits.Sub64(a.Hi, b.Hi, borrow)
	return Uint{hi, lo}
}

func (a Uint) times(b Uint) Uint {
	hi, lo := bits.Mul64(a.Lo, b.Lo)
	return Uint{hi + a.Hi*b.Lo + a.Lo*b.Hi, lo}
}

// timesWord returns the 192 bits of a * b.
func (a Uint) timesWord(b uint64) (top uint64, rest Uint) {
	carried, lo := bits.Mul64(a.Lo, b)
	top, middle := bits.Mul64(a.Hi, b)
	middle, carry := bits.Add64(middle, carried, 0)
	return top + carry, Uint{middle, lo}
}

// product returns the 256 bits of a * b.
func (a Uint) product(b Uint) (hi, lo Uint) {
	top0, rest0 := a.timesWord(b.Lo)
	top1, rest1 := a.timesWord(b.Hi)
	middle, carry := bits.Add64(rest0.Hi, rest1.Lo, 0)
	upper, carry := bits.Add64(top0, rest1.Hi, carry)
	return Uint{top1 + carry, upper}, Uint{middle, rest0.Lo}
}

func (a Uint) shiftedUp(n uint) Uint { return Uint{a.Hi<<n | a.Lo>>(64-n) | a.Lo<<(n-64), a.Lo << n} }

func (a Uint) shiftedDown(n uint) Uint { return Uint{a.Hi >> n, a.Lo>>n | a.Hi<<(64-n) | a.Hi>>(n-64)} }

// extendedUp is shiftedUp into 256 bits.
func (a Uint) extendedUp(n uint) (hi, lo Uint) {
	if n >= 128 {
		return a.shiftedUp(n - 128), Uint{}
	}
	return a.shiftedDown(128 - n), a.shiftedUp(n)
}

func (a Uint) bitLength() int {
	if a.Hi != 0 {
		return 64 + bits.Len64(a.Hi)
	}
	return bits.Len64(a.Lo)
}

// digits counts decimal digits, of which zero has none.
func (a Uint) digits() int {
	atLeast := a.bitLength() * 1233 >> 12 // 1233/4096 is just under log10(2)
	return atLeast + 1 - int(a.borrow(pow10[atLeast]))
}

func (a Uint) float() float64 { return float64(a.Hi)*0x1p64 + float64(a.Lo) }

// divide divides the 256 bits hi and lo by d, which must exceed hi.
func divide(hi, lo, d Uint) (quotient, rest Uint) {
	if d.Hi == 0 {
		if rest.Lo = lo.Hi; hi.Lo != 0 || lo.Hi >= d.Lo {
			quotient.Hi, rest.Lo = bits.Div64(hi.Lo, lo.Hi, d.Lo)
		}
		quotient.Lo, rest.Lo = bits.Div64(rest.Lo, lo.Lo, d.Lo)
		return quotient, rest
	}
	shift := uint(bits.LeadingZeros64(d.Hi))
	d, rest, lo = d.shiftedUp(shift), hi.shiftedUp(shift).plus(lo.shiftedDown(128-shift)), lo.shiftedUp(shift)
	quotient.Hi, rest = divideStep(rest, lo.Hi, d)
	quotient.Lo, rest = divideStep(rest, lo.Lo, d)
	return quotient, rest.shiftedDown(shift)
}

// divideStep brings down one word in a long division. With d's top bit set, a guess from the top words is at most
// 2 too high (Knuth's algorithm D).
func divideStep(rest Uint, next uint64, d Uint) (uint64, Uint) {
	guess, dividend := ^uint64(0), Uint{rest.Lo, next}
	if rest.Hi < d.Hi {
		guess, _ = bits.Div64(rest.Hi, rest.Lo, d.Hi)
	}
	top, taken := d.timesWord(guess)
	for top > rest.Hi || top == rest.Hi && dividend.less(taken) {
		guess, top, taken = guess-1, top-taken.borrow(d), taken.minus(d)
	}
	return guess, dividend.minus(taken)
}

// Reciprocal divides by a fixed number with a multiplication, which is several times as fast.
type Reciprocal struct {
	factor uint64
	shift  uint
}

// ReciprocalOf takes a divisor from 1 to 2^63.
func ReciprocalOf(d uint64) Reciprocal {
	shift := uint(bits.Len64(d - 1))
	scaled := Uint{Lo: 1}.shiftedUp(63 + shift).plus(Uint{Lo: d - 1})
	factor, _ := bits.Div64(scaled.Hi, scaled.Lo, d)
	return Reciprocal{factor, shift}
}

// Divide rounds down. n must be below 2^63.
func (r Reciprocal) Divide(n uint64) uint64 {
	hi, _ := bits.Mul64(2*n, r.factor)
	return hi >> (r.shift & 63)
}

// Floor divides a number of either sign, rounding down.
func (r Reciprocal) Floor(n int64) int64 { return int64(r.Divide(uint64(n^n>>63))) ^ n>>63 }
