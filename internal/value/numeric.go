package value

import (
	"cmp"
	"strconv"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/internal/wide"
)

// The functions here set d, which may be one of their operands, to PostgreSQL's result with PostgreSQL's scale.
// They all take NaN and the infinities.

// ErrDivisionByZero is the error of every division.
var ErrDivisionByZero = pgerr.New(pgerr.DivisionByZero, "division by zero")

// maxResultScale bounds the decimals of an inexact result.
const maxResultScale = 1000

// AddNumeric sets d to x + y.
func AddNumeric(d, x, y *apd.Decimal) {
	switch {
	case isNaN(x) || isNaN(y) || x.Form == apd.Infinite && y.Form == apd.Infinite && x.Negative != y.Negative:
		setSpecial(d, apd.NaN, false)
	case x.Form == apd.Infinite:
		d.Set(x)
	case y.Form == apd.Infinite:
		d.Set(y)
	default:
		var a, b apd.BigInt
		exponent := aligned(&a, &b, x, y)
		setSigned(d, a.Add(&a, &b), exponent)
	}
}

// SubtractNumeric sets d to x - y.
func SubtractNumeric(d, x, y *apd.Decimal) {
	var negated apd.Decimal
	AddNumeric(d, x, negated.Neg(y))
}

// MultiplyNumeric sets d to x * y.
func MultiplyNumeric(d, x, y *apd.Decimal) {
	negative, infinite := x.Negative != y.Negative, x.Form == apd.Infinite || y.Form == apd.Infinite
	switch {
	case isNaN(x) || isNaN(y) || infinite && (x.IsZero() || y.IsZero()):
		setSpecial(d, apd.NaN, false)
	case infinite:
		setSpecial(d, apd.Infinite, negative)
	default:
		d.Coeff.Mul(&x.Coeff, &y.Coeff)
		d.Form, d.Negative, d.Exponent = apd.Finite, negative, x.Exponent+y.Exponent
		if -d.Exponent > maxDecimals {
			RoundNumeric(d, d, maxDecimals)
		}
	}
}

// DivideNumeric sets d to x / y.
func DivideNumeric(d, x, y *apd.Decimal) error {
	if done, err := divideSpecial(d, x, y); done {
		return err
	}
	quotient(d, x, y, DivisionScale(x, y), true)
	return nil
}

// DivideNumericTo sets d to x / y with the given count of decimals, rounded or else cut off.
func DivideNumericTo(d, x, y *apd.Decimal, scale int, round bool) error {
	if done, err := divideSpecial(d, x, y); done {
		return err
	}
	quotient(d, x, y, scale, round)
	return nil
}

func divideSpecial(d, x, y *apd.Decimal) (done bool, err error) {
	switch {
	case isNaN(x) || isNaN(y) || x.Form == apd.Infinite && y.Form == apd.Infinite:
		setSpecial(d, apd.NaN, false)
	case y.IsZero():
		return true, ErrDivisionByZero
	case x.Form == apd.Infinite:
		setSpecial(d, apd.Infinite, x.Negative != y.Negative)
	case y.Form == apd.Infinite:
		d.SetInt64(0)
	default:
		return false, nil
	}
	return true, nil
}

// DivisionScale returns the count of decimals in x / y, for finite operands.
func DivisionScale(x, y *apd.Decimal) int {
	xWeight, xLead := leadingGroup(x)
	yWeight, yLead := leadingGroup(y)
	scale := wide.QuotientScale(xWeight, yWeight, xLead, yLead)
	return min(max(scale, int(-x.Exponent), int(-y.Exponent), 0), maxResultScale)
}

// leadingGroup returns the power and value of the first digit of |d| in base 10,000, on which PostgreSQL bases scales.
func leadingGroup(d *apd.Decimal) (weight int, lead uint64) {
	if d.IsZero() {
		return 0, 0
	}
	lead, power := LeadingGroups(d)
	return power/4 + 1, lead / 10_000
}

// quotient divides finite numbers. A negative scale rounds to tens, hundreds and so on.
func quotient(d, x, y *apd.Decimal, scale int, round bool) {
	var top, bottom, rest apd.BigInt
	shift := scale + int(x.Exponent) - int(y.Exponent)
	shifted(&top, &x.Coeff, max(shift, 0))
	shifted(&bottom, &y.Coeff, max(-shift, 0))
	negative := x.Negative != y.Negative
	d.Coeff.QuoRem(&top, &bottom, &rest)
	if round && rest.Add(&rest, &rest).Cmp(&bottom) >= 0 {
		d.Coeff.Add(&d.Coeff, &one.Coeff)
	}
	if scale < 0 {
		shifted(&d.Coeff, &d.Coeff, -scale)
	}
	d.Form, d.Negative, d.Exponent = apd.Finite, negative && d.Coeff.Sign() != 0, int32(-max(scale, 0))
}

var one = apd.New(1, 0)

// ModNumeric sets d to the remainder of x / y, which has x's sign.
func ModNumeric(d, x, y *apd.Decimal) error {
	switch {
	case y.IsZero() && !isNaN(x):
		return ErrDivisionByZero
	case x.Form != apd.Finite || isNaN(y):
		setSpecial(d, apd.NaN, false)
	case y.Form == apd.Infinite:
		d.Set(x)
	default:
		var a, b apd.BigInt
		exponent := aligned(&a, &b, x, y)
		setSigned(d, a.Rem(&a, &b), exponent)
	}
	return nil
}

// RoundNumeric sets d to x with the given count of decimals, which may be negative. Halves round away from zero.
func RoundNumeric(d, x *apd.Decimal, scale int) { rescale(d, x, scale, true) }

// TruncateNumeric is RoundNumeric, but toward zero.
func TruncateNumeric(d, x *apd.Decimal, scale int) { rescale(d, x, scale, false) }

func rescale(d, x *apd.Decimal, scale int, round bool) {
	if x.Form != apd.Finite {
		d.Set(x)
		return
	}
	quotient(d, x, one, min(max(scale, -maxWholeDigits-1), maxDecimals), round)
}

// SqrtNumeric sets d to the square root of x.
func SqrtNumeric(d, x *apd.Decimal) error {
	scale := 0
	if x.Form == apd.Finite {
		weight, _ := leadingGroup(x)
		scale = min(max(wide.RootScale(weight), int(-x.Exponent), 0), maxResultScale)
	}
	return SqrtNumericTo(d, x, scale)
}

// SqrtNumericTo sets d to the square root of x, rounded to the given count of decimals.
func SqrtNumericTo(d, x *apd.Decimal, scale int) error {
	switch {
	case !isNaN(x) && x.Sign() < 0:
		return pgerr.New(pgerr.InvalidArgumentForPowerFunction, "cannot take square root of a negative number")
	case x.Form != apd.Finite:
		d.Set(x)
	default:
		// One more decimal, cut off, decides the rounding.
		quotient(d, x, one, 2*(scale+1), false)
		d.Coeff.Sqrt(&d.Coeff)
		d.Exponent /= 2
		RoundNumeric(d, d, scale)
	}
	return nil
}

// CompareNumeric orders numerics. NaN equals itself and is above everything else.
func CompareNumeric(x, y *apd.Decimal) int {
	rank := func(d *apd.Decimal) int {
		switch {
		case isNaN(d):
			return 2
		case d.Form == apd.Infinite:
			return d.Sign()
		default:
			return 0
		}
	}
	if x.Form != apd.Finite || y.Form != apd.Finite {
		return cmp.Compare(rank(x), rank(y))
	}
	return x.Cmp(y)
}

// FitNumeric rounds d to a type's declared scale and checks it against the declared precision, if there are any.
func FitNumeric(d *apd.Decimal, t vector.Type) error {
	precision, scale, declared := t.PrecisionScale()
	if !declared || isNaN(d) {
		return nil
	}
	problem := "cannot hold an infinite value"
	if d.Form == apd.Finite {
		if RoundNumeric(d, d, scale); wholeDigits(d) <= precision-scale {
			return nil
		}
		problem = "must round to an absolute value less than 1"
		if precision != scale {
			problem += "0^" + strconv.Itoa(precision-scale)
		}
	}
	return pgerr.New(pgerr.NumericValueOutOfRange, "numeric field overflow").
		WithDetail("A field with precision %d, scale %d %s.", precision, scale, problem)
}

// aligned sets a and b to the signed coefficients of x and y at one exponent, which it returns.
func aligned(a, b *apd.BigInt, x, y *apd.Decimal) int32 {
	exponent := min(x.Exponent, y.Exponent)
	if shifted(a, &x.Coeff, int(x.Exponent-exponent)); x.Negative {
		a.Neg(a)
	}
	if shifted(b, &y.Coeff, int(y.Exponent-exponent)); y.Negative {
		b.Neg(b)
	}
	return exponent
}

func setSigned(d *apd.Decimal, coefficient *apd.BigInt, exponent int32) {
	d.Form, d.Negative, d.Exponent = apd.Finite, coefficient.Sign() < 0, exponent
	d.Coeff.Abs(coefficient)
}
