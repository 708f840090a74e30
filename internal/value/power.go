package value

import (
	"math"
	"math/big"
	"sync/atomic"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/wide"
)

// Logarithms and exponentials of any size are computed in binary fixed point: a big.Int over 2^point.

// guardBits absorb the errors of a series, and leave a dozen guard digits.
const guardBits = 60

func pointFor(digits int) uint { return uint(float64(max(digits, 0))*math.Ln10/math.Ln2) + guardBits }

// toFixed takes a finite numeric.
func toFixed(x *apd.Decimal, point uint) *big.Int {
	z := x.Coeff.MathBigInt()
	if z.Quo(z.Lsh(z, point), tenTo(int(-x.Exponent))); x.Negative {
		z.Neg(z)
	}
	return z
}

// setFixed sets d to z / 2^point, rounded to a scale.
func setFixed(d *apd.Decimal, z *big.Int, point, scale int) {
	negative := z.Sign() < 0
	point -= wide.TieBits
	z.Mul(z.Abs(z), tenTo(scale)).Lsh(z, uint(max(-point, 0))).Rsh(z, uint(max(point, 0)))
	z.Add(z, big.NewInt(1<<(wide.TieBits-1)+1)).Rsh(z, wide.TieBits)
	d.Coeff.SetMathBigInt(z)
	d.Form, d.Negative, d.Exponent = apd.Finite, negative && z.Sign() != 0, int32(-scale)
}

// scaled is mantissa / 2^point.
type scaled struct {
	mantissa *big.Int
	point    int
}

// multiply keeps so many bits of the product.
func (s *scaled) multiply(by scaled, bits uint, scratch *big.Int) {
	dropped := scratch.Mul(s.mantissa, by.mantissa).BitLen() - int(bits)
	s.mantissa.Rsh(scratch, uint(dropped))
	s.point += by.point - dropped
}

// expSeries sums the series of e^x, for a small x.
func expSeries(x *big.Int, point uint) scaled {
	sum := new(big.Int).Lsh(big.NewInt(1), point)
	var term, scratch, n, rest big.Int
	term.Set(x)
	for i := int64(2); term.BitLen() > 1; i++ {
		sum.Add(sum, &term)
		term.QuoRem(scratch.Rsh(scratch.Mul(&term, x), point), n.SetInt64(i), &rest)
	}
	return scaled{sum, int(point)}
}

// expBySquaring halves x until the series converges quickly, and squares the sum as often.
func expBySquaring(x *big.Int, point uint) scaled {
	halvings := uint(max(0, x.BitLen()-int(point)+int(math.Sqrt(float64(point)))))
	point += halvings // x is now halved, and the squarings have the bits that they will lose
	result, scratch := expSeries(x, point), new(big.Int)
	for range halvings {
		result.multiply(result, point, scratch)
	}
	return result
}

// The leading 64 bits of an exponent have tabledFraction after the point. expOfByte remembers e to the power of each of
// their bytes, of which the highest is signed, to tabledBits.
const tabledFraction, tabledBits = 48, 384

var expOfByte [8][256]atomic.Pointer[scaled]

// expFixed returns e^x, with about point good bits.
func expFixed(x *big.Int, point uint) scaled {
	var leading, rest big.Int
	if leading.Rsh(x, point-tabledFraction); point > tabledBits || !leading.IsInt64() {
		return expBySquaring(x, point)
	}
	result := expSeries(rest.Sub(x, rest.Lsh(&leading, point-tabledFraction)), point)
	for place := range expOfByte {
		part := leading.Int64() >> (8 * place)
		if place < len(expOfByte)-1 {
			part &= math.MaxUint8
		}
		if part == 0 {
			continue
		}
		known := &expOfByte[place][uint8(part)]
		if known.Load() == nil {
			known.Store(new(expBySquaring(rest.Lsh(big.NewInt(part), uint(8*place+tabledBits-tabledFraction)), tabledBits)))
		}
		result.multiply(*known.Load(), point, &rest)
	}
	return result
}

// lnFixed corrects a floating-point guess: ln x is guess + ln(x / e^guess), whose series gains 30 bits or more a term.
func lnFixed(x *apd.Decimal, point uint) *big.Int {
	const guessPoint = 40
	sum := big.NewInt(int64(Log10Of(x) * math.Ln10 * (1 << guessPoint)))
	sum.Lsh(sum, point-guessPoint)
	inverse := expFixed(new(big.Int).Neg(sum), point)
	ratio, ratioPoint := inverse.mantissa, inverse.point
	ratio.Mul(ratio, x.Coeff.MathBigInt()).Lsh(ratio, uint(max(int(point)-ratioPoint, 0)))
	ratio.Quo(ratio, tenTo(int(-x.Exponent))).Rsh(ratio, uint(max(ratioPoint-int(point), 0)))
	shortfall := ratio.Sub(new(big.Int).Lsh(big.NewInt(1), point), ratio)
	power, scratch, n := new(big.Int).Set(shortfall), new(big.Int), new(big.Int)
	for i := int64(1); power.BitLen() > 1; i++ {
		sum.Sub(sum, scratch.Quo(power, n.SetInt64(i)))
		power.Rsh(scratch.Mul(power, shortfall), point)
	}
	return sum
}

// LnTo sets d to the logarithm of a finite number's magnitude, with a count of decimals. x must not be zero.
func LnTo(d, x *apd.Decimal, scale int) {
	point := pointFor(scale)
	setFixed(d, lnFixed(x, point), int(point), scale)
}

// ExpTo sets d to e^x, which is near 10^weight, with a count of decimals.
func ExpTo(d, x *apd.Decimal, weight, scale int) {
	point := pointFor(weight + scale)
	result := expFixed(toFixed(x, point), point)
	setFixed(d, result.mantissa, result.point, scale)
}

// Log10Of approximates the logarithm of a finite number's magnitude, however large.
func Log10Of(x *apd.Decimal) float64 {
	var top apd.BigInt
	dropped := max(x.Coeff.BitLen()-64, 0)
	top.Rsh(&x.Coeff, uint(dropped))
	return math.Log10(float64(top.Uint64())) + float64(dropped)*math.Ln2/math.Ln10 + float64(x.Exponent)
}

// LeadingGroups returns the first two digits of |x| in base 10,000: it is about lead * 10^power.
func LeadingGroups(x *apd.Decimal) (lead uint64, power int) {
	power = (wholeDigits(x)-1)&^3 - 4
	var moved apd.Decimal
	moved.Set(x).Exponent -= int32(power)
	TruncateNumeric(&moved, &moved, 0)
	return moved.Coeff.Uint64(), power
}
