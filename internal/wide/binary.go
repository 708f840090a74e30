package wide

import (
	"math"
	"sync"
)

// Logarithms and exponentials are computed in binary fixed point, to about 34 decimals. A fraction is a Uint over
// 2^128. A real is a two's complement Uint over 2^realBits, which leaves room for magnitudes below 256.
//
// Both functions take their argument apart a byte at a time with tables. After four bytes what is left is below
// 2^-31, and three terms of a series finish it.
const (
	realBits = 119
	stages   = 4
)

type tables struct {
	// For a number whose excess over 1 has byte k at a stage, multiplying by 1 - shrink[k]/2^64 clears that byte.
	// logs[k] is minus the logarithm of that factor, as a fraction. A rounding may leave k at 256.
	shrink [stages][257]uint64
	logs   [stages][257]Uint
	// growth[k] is e^x - 1 as a fraction, for the x that has only byte k at a stage and is below ln 2.
	growth    [stages][256]Uint
	ln2, ln10 Uint // reals
}

func (a Uint) timesFraction(b Uint) Uint {
	hi, _ := a.product(b)
	return hi
}

func (a Uint) over(n uint64) Uint {
	quotient, _ := divide(Uint{}, a, Uint{Lo: n})
	return quotient
}

// minusLog sums the series of -ln(1 - u), for a fraction of at most a half.
func minusLog(u Uint) (sum Uint) {
	for power, n := u, uint64(1); !power.isZero(); power, n = power.timesFraction(u), n+1 {
		sum = sum.plus(power.over(n))
	}
	return sum
}

var getTables = sync.OnceValue(func() *tables {
	t := new(tables)
	for stage := range stages {
		position := uint(8 * (stage + 1))
		for k := range uint64(257) {
			// The factor is 1/(1 + k/2^position), rounded up so that the product stays above 1.
			shrink := Uint{Hi: k}.over(1<<position + k).Lo
			t.shrink[stage][k], t.logs[stage][k] = shrink, minusLog(Uint{Hi: shrink})
		}
		for k := range uint64(256) {
			x := Uint{Hi: k << (64 - position)}
			for term, n := x, uint64(2); !term.isZero(); term, n = term.timesFraction(x).over(n), n+1 {
				t.growth[stage][k] = t.growth[stage][k].plus(term)
			}
		}
	}
	t.ln2 = minusLog(Uint{Hi: 1 << 63}).shiftedDown(128 - realBits)
	t.ln10 = t.logOfInteger(pow10[1])
	return t
})

// third is a fraction.
var third = Uint{math.MaxUint64 / 3, math.MaxUint64 / 3}

// logOfInteger returns a real.
func (t *tables) logOfInteger(n Uint) Uint {
	exponent := n.bitLength() - 1
	excess, sum := n.shiftedUp(uint(128-exponent)), Uint{} // n is 2^exponent * (1 + excess)
	for stage := range stages {
		k := excess.Hi >> (56 - 8*stage)
		shrink := t.shrink[stage][k]
		// (1 + excess)(1 - shrink) is 1 + excess - shrink - excess*shrink.
		top, rest := excess.timesWord(shrink)
		excess, sum = excess.minus(Uint{Hi: shrink}).minus(Uint{top, rest.Hi}), sum.plus(t.logs[stage][k])
	}
	square := excess.timesFraction(excess)
	sum = sum.plus(excess).minus(square.shiftedDown(1)).plus(square.timesFraction(excess).timesFraction(third))
	return sum.shiftedDown(128 - realBits).plus(t.ln2.times(Uint{Lo: uint64(exponent)}))
}

// log returns the logarithm of a positive number, as a real.
func (t *tables) log(x Decimal) Uint {
	return t.logOfInteger(x.Units).minus(t.ln10.times(Uint{Lo: uint64(x.Scale)}))
}

func magnitude(real Uint) (_ Uint, negative bool) {
	if int64(real.Hi) < 0 {
		return Uint{}.minus(real), true
	}
	return real, false
}

// TieBits is how closely a result must fall short of a half to be rounded as one, as it is by PostgreSQL's eight guard
// digits. That does happen: exp(1e-13) is 1 + 1e-13 + 0.5e-26 and very little more.
const TieBits = 28

// toDecimal rounds x / 2^point to a scale. The result must fit, with TieBits to spare.
func toDecimal(x Uint, point uint, scale int, negative bool) Decimal {
	hi, lo := x.product(pow10[scale])
	var fine Uint
	if point -= TieBits; point >= 128 {
		fine = hi.shiftedDown(point - 128)
	} else {
		fine = hi.shiftedUp(128 - point).plus(lo.shiftedDown(point))
	}
	return signed(fine.plus(Uint{Lo: 1<<(TieBits-1) + 1}).shiftedDown(TieBits), scale, negative)
}

func realToDecimal(real Uint, scale int) Decimal {
	size, negative := magnitude(real)
	return toDecimal(size, realBits, scale, negative)
}

// timesDecimal multiplies a real. The result must fit.
func timesDecimal(real Uint, y Decimal) Uint {
	size, negative := magnitude(real)
	hi, lo := size.product(y.Units)
	if size, _ = divide(hi, lo, pow10[y.Scale]); negative != y.Negative {
		return Uint{}.minus(size)
	}
	return size
}

// exp returns e to the power of a real below maxExponent in magnitude.
func (t *tables) exp(real Uint, scale int) Decimal {
	// With enough times ln 2 added to make it positive, x is doublings*ln 2 + rest.
	const added = 128
	doublings, rest := divide(Uint{}, real.plus(t.ln2.times(Uint{Lo: added})), t.ln2)
	rest = rest.shiftedUp(128 - realBits)
	tail := Uint{rest.Hi << (8 * stages) >> (8 * stages), rest.Lo}
	halfSquare := tail.timesFraction(tail).shiftedDown(1)
	excess := tail.plus(halfSquare).plus(halfSquare.timesFraction(tail).timesFraction(third))
	const point = 126
	result := excess.shiftedDown(128 - point).plus(Uint{Lo: 1}.shiftedUp(point))
	for stage := range stages {
		result = result.plus(result.timesFraction(t.growth[stage][byte(rest.Hi>>(56-8*stage))]))
	}
	return toDecimal(result, uint(point+added-doublings.Lo), scale, false)
}
