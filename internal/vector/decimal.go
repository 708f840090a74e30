package vector

import (
	"math"
	"math/bits"
	"strconv"

	"oagsrv/internal/wide"
)

// MaxScale is the most decimals of a numeric in Ints form.
const MaxScale = 18

// Pow10 holds the powers of ten that fit an int64.
var Pow10 = [MaxScale + 1]int64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
	1e16, 1e17, 1e18}

// Decimal is a numeric small enough for Ints form: Units / 10^Scale, printed with Scale decimals.
type Decimal struct {
	Units int64
	Scale uint8
}

// Append appends d as PostgreSQL prints it.
func (d Decimal) Append(dst []byte) []byte {
	magnitude := uint64(d.Units)
	if d.Units < 0 {
		dst, magnitude = append(dst, '-'), -magnitude
	}
	one := uint64(Pow10[d.Scale])
	dst = strconv.AppendUint(dst, magnitude/one, 10)
	if d.Scale == 0 {
		return dst
	}
	// Adding one keeps the fraction's leading zeros; its own digit then becomes the point.
	point := len(dst)
	dst = strconv.AppendUint(dst, one+magnitude%one, 10)
	dst[point] = '.'
	return dst
}

// ScaleUp returns x * 10^digits, unless that overflows.
func ScaleUp(x int64, digits uint8) (int64, bool) {
	factor := Pow10[digits]
	hi, lo := bits.Mul64(uint64(max(x, -x)), uint64(factor))
	return x * factor, digits == 0 || hi == 0 && lo <= math.MaxInt64
}

// Decimal returns row i of a numeric vector in Ints form, at that row's own scale.
func (v *Vector) Decimal(i int) Decimal {
	if len(v.Digits) == 0 || v.Digits[i] == v.Scale {
		return Decimal{v.Ints[i], v.Scale}
	}
	return Decimal{v.Ints[i] / Pow10[v.Scale-v.Digits[i]], v.Digits[i]}
}

// AppendDecimal adds a row to a numeric vector, which stays in Ints form while one scale can hold every row.
func (v *Vector) AppendDecimal(d Decimal) {
	if v.Form == Wide {
		v.AppendWide(wide.New(d.Units, d.Scale))
		return
	}
	if v.Form == Ints && v.raiseScale(d.Scale) {
		if units, ok := ScaleUp(d.Units, v.Scale-d.Scale); ok {
			if d.Scale != v.Scale || len(v.Digits) > 0 {
				v.Digits = append(padded(v.Digits, len(v.Ints), v.Scale), d.Scale)
			}
			v.AppendInt(units)
			return
		}
	}
	var text [24]byte
	v.AppendBytes(d.Append(text[:0]))
}

func (v *Vector) raiseScale(scale uint8) bool {
	if scale <= v.Scale {
		return true
	}
	by, anyValue := scale-v.Scale, false
	for i, x := range v.Ints {
		if v.IsNull(i) {
			continue
		}
		if _, ok := ScaleUp(x, by); !ok {
			return false
		}
		anyValue = true
	}
	for i := range v.Ints {
		v.Ints[i] *= Pow10[by]
	}
	if anyValue {
		v.Digits = padded(v.Digits, len(v.Ints), v.Scale)
	}
	v.Scale, v.Bounds = scale, Bounds{}
	return true
}

// Float returns row i of an integer, floating-point or numeric vector as a float64.
func (v *Vector) Float(i int) float64 {
	switch v.Form {
	case Floats:
		return v.Floats[i]
	case Ints:
		return float64(v.Ints[i]) / float64(Pow10[v.Scale])
	case Wide:
		return v.Wides[i].Float()
	default:
		// Stored text always parses, and one beyond float64's range gives the infinity that we want.
		x, _ := strconv.ParseFloat(string(v.Bytes(i)), 64)
		return x
	}
}
