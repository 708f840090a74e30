package value

import (
	"math"
	"math/big"
	"strconv"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/internal/wide"
)

// A numeric of any size is an apd.Decimal whose Exponent is minus the count of decimals that it prints with.

// The most digits of a numeric, before and after the point.
const (
	maxWholeDigits = 131072
	maxDecimals    = 16383
)

var errNumericOverflow = pgerr.New(pgerr.NumericValueOutOfRange, "value overflows numeric format")

// ToBig sets d to a row of a numeric or integer vector. A NULL row gives some number.
func ToBig(v *vector.Vector, row int, d *apd.Decimal) {
	if x, ok := v.Wide(row); ok {
		WideToBig(x, d)
	} else {
		setStored(d, view(v.Bytes(row)))
	}
}

// WideToBig sets d to x.
func WideToBig(x wide.Decimal, d *apd.Decimal) {
	if d.Coeff.SetUint64(x.Units.Lo); x.Units.Hi != 0 {
		var high apd.BigInt
		d.Coeff.Add(&d.Coeff, high.Lsh(high.SetUint64(x.Units.Hi), 64))
	}
	d.Form, d.Negative, d.Exponent = apd.Finite, x.Negative, -int32(x.Scale)
}

// ValueToBig sets d to a numeric or integer value.
func ValueToBig(x vector.Value, d *apd.Decimal) {
	if x.Bytes != "" {
		setStored(d, x.Bytes)
		return
	}
	d.SetFinite(x.Int, -int32(x.Scale))
}

func setStored(d *apd.Decimal, text string) {
	// Only the empty text of a NULL row fails.
	if scanBig(d, text) != nil {
		d.SetInt64(0)
	}
}

// FloatToBig sets d as a cast from real (bits is 32) or double precision (64) does.
func FloatToBig(x float64, bits int, d *apd.Decimal) {
	var text [32]byte
	setStored(d, view(strconv.AppendFloat(text[:0], x, 'g', floatDigits(bits), 64)))
}

// FloatToWide is FloatToBig for numbers of ordinary size.
func FloatToWide(x float64, bits int) (wide.Decimal, bool) {
	return wide.FromFloat(x, floatDigits(bits))
}

// AppendBig adds d to a numeric vector. It fails only when d has more digits than a numeric can.
func AppendBig(v *vector.Vector, d *apd.Decimal) error {
	if small, ok := toSmall(d); ok {
		v.AppendDecimal(small)
		return nil
	}
	if err := checkSize(d); err != nil {
		return err
	}
	var text [64]byte
	v.AppendBytes(appendBigText(text[:0], d))
	return nil
}

// BigValue returns d as a numeric value.
func BigValue(d *apd.Decimal) vector.Value {
	if small, ok := toSmall(d); ok {
		return vector.Value{Type: vector.Numeric.Type(), Int: small.Units, Scale: small.Scale}
	}
	return vector.BytesValue(vector.Numeric, string(appendBigText(nil, d)))
}

func toSmall(d *apd.Decimal) (vector.Decimal, bool) {
	if d.Form != apd.Finite || d.Exponent > 0 || d.Exponent < -vector.MaxScale || !d.Coeff.IsInt64() {
		return vector.Decimal{}, false
	}
	units := d.Coeff.Int64()
	if d.Negative {
		units = -units
	}
	return vector.Decimal{Units: units, Scale: uint8(-d.Exponent)}, true
}

func checkSize(d *apd.Decimal) error {
	if d.Form == apd.Finite && (-d.Exponent > maxDecimals || wholeDigits(d) > maxWholeDigits) {
		return errNumericOverflow
	}
	return nil
}

// wholeDigits returns the n for which 10^(n-1) <= |d| < 10^n. For zero it is less than any other's.
func wholeDigits(d *apd.Decimal) int {
	if d.IsZero() {
		return math.MinInt32
	}
	return int(d.NumDigits()) + int(d.Exponent)
}

func appendBigText(dst []byte, d *apd.Decimal) []byte {
	switch {
	case isNaN(d):
		return append(dst, "NaN"...)
	case d.IsZero():
		return apd.New(0, min(d.Exponent, 0)).Append(dst, 'f')
	default:
		return d.Append(dst, 'f')
	}
}

func isNaN(d *apd.Decimal) bool { return d.Form == apd.NaN || d.Form == apd.NaNSignaling }

func setSpecial(d *apd.Decimal, form apd.Form, negative bool) {
	d.SetInt64(0)
	d.Form, d.Negative = form, negative
}

// shifted sets z to x * 10^digits and returns it.
func shifted(z, x *apd.BigInt, digits int) *apd.BigInt {
	var power apd.BigInt
	if digits <= vector.MaxScale {
		power.SetInt64(vector.Pow10[digits])
	} else {
		power.SetMathBigInt(tenTo(digits))
	}
	return z.Mul(x, &power)
}

var smallPowers = func() (powers [128]*big.Int) {
	for i := range powers {
		powers[i] = new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(i)), nil)
	}
	return powers
}()

// tenTo returns a power of ten, which must not be written.
func tenTo(n int) *big.Int {
	if n < len(smallPowers) {
		return smallPowers[n]
	}
	return new(big.Int).Exp(smallPowers[1], big.NewInt(int64(n)), nil)
}

// scanBig reads a numeric in any of its spellings.
func scanBig(d *apd.Decimal, text string) error {
	s := trimSpace(text)
	if equalFold(s, "nan") {
		setSpecial(d, apd.NaN, false)
		return nil
	}
	s, negative := cutSign(s)
	if equalFold(s, "infinity") || equalFold(s, "inf") {
		setSpecial(d, apd.Infinite, negative)
		return nil
	}
	whole, s := cutDigits(s)
	fraction := ""
	if s != "" && s[0] == '.' {
		fraction, s = cutDigits(s[1:])
	}
	if whole == "" && fraction == "" || s != "" && s[0]|0x20 != 'e' {
		return invalidText(vector.Numeric, text)
	}
	exponent := int64(-len(fraction))
	if s != "" {
		written, status := scanInt(s[1:])
		if status == malformed {
			return invalidText(vector.Numeric, text)
		}
		if status == overflowed || written > math.MaxInt32/2 || written < -math.MaxInt32/2 {
			return errNumericOverflow
		}
		exponent += written
	}
	digits := whole + fraction
	for len(digits) > 1 && digits[0] == '0' {
		digits = digits[1:]
	}
	if digits == "0" {
		exponent = min(exponent, 0)
	}
	if -exponent > maxDecimals || int64(len(digits))+exponent > maxWholeDigits {
		return errNumericOverflow
	}
	d.Coeff.SetString(digits, 10)
	shifted(&d.Coeff, &d.Coeff, int(max(exponent, 0)))
	d.Form, d.Negative, d.Exponent = apd.Finite, negative && digits != "0", int32(min(exponent, 0))
	return nil
}
