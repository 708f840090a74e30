package expr

import (
	"math"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// An inexact numeric has about 16 significant digits, and no fewer decimals than its arguments, as in PostgreSQL.
// Each function estimates the result's size, computes with guard digits, and rounds once.
const (
	significantDigits = 16
	guardDigits       = 12
	maxResultScale    = 1000
	// maxExponent bounds x in e^x.
	maxExponent = 6000
)

var errNumericOverflow = pgerr.New(pgerr.NumericValueOutOfRange, "value overflows numeric format")

func init() {
	Define("exp(numeric) numeric", bigKernel(func(d *apd.Decimal, args []apd.Decimal) error { return numericExp(d, &args[0]) }))
	Define("ln(numeric) numeric", bigKernel(func(d *apd.Decimal, args []apd.Decimal) error { return numericLn(d, &args[0]) }))
	Define("log(numeric, numeric) numeric", bigKernel(func(d *apd.Decimal, args []apd.Decimal) error { return numericLog(d, &args[0], &args[1]) }))
	DefineMacro("log log10(numeric) numeric", func(args []Expr) (Expr, error) {
		return Function("log", &Const{vector.IntValue(vector.Numeric, 10)}, args[0])
	})
	Define("^ power pow(numeric, numeric) numeric", bigKernel(func(d *apd.Decimal, args []apd.Decimal) error {
		return numericPower(d, &args[0], &args[1])
	}))
}

// resultScale gives the decimals of a result that is near 10^weight.
func resultScale(weight int, args ...*apd.Decimal) int {
	scale := max(significantDigits-weight, 0)
	for _, arg := range args {
		scale = max(scale, int(-arg.Exponent))
	}
	return min(scale, maxResultScale)
}

func working(digits int) *apd.Context {
	return apd.BaseContext.WithPrecision(uint32(max(digits, 0) + guardDigits))
}

func finish(d *apd.Decimal, scale int, err error) error {
	if err != nil {
		return errNumericOverflow
	}
	value.RoundNumeric(d, d, scale)
	return nil
}

func approximate(x *apd.Decimal) float64 {
	// Beyond the range of float64 this is an infinity, which is what the callers want.
	f, _ := x.Float64()
	return f
}

// exponential halves x until the library's series accepts it, and squares the result as often.
func exponential(c *apd.Context, d, x *apd.Decimal) error {
	halvings := max(0, math.Ilogb(approximate(x)))
	e := apd.MakeErrDecimal(c.WithPrecision(c.Precision + uint32(halvings)))
	e.Exp(d, e.Quo(new(apd.Decimal), x, apd.New(1<<halvings, 0)))
	for range halvings {
		e.Mul(d, d, d)
	}
	return e.Err()
}

func numericExp(d, x *apd.Decimal) error {
	estimate := approximate(x)
	switch {
	case x.Form == apd.Infinite && x.Negative:
		d.SetInt64(0)
	case x.Form != apd.Finite:
		d.Set(x)
	case estimate >= maxExponent:
		return errNumericOverflow
	case estimate <= -maxExponent:
		d.SetFinite(0, -maxResultScale)
	default:
		weight := int(estimate * math.Log10E)
		scale := resultScale(weight, x)
		return finish(d, scale, exponential(working(weight+scale), d, x))
	}
	return nil
}

// lnWeight estimates the power of ten of ln(x).
func lnWeight(x *apd.Decimal) int {
	var excess apd.Decimal
	value.SubtractNumeric(&excess, x, bigOne)
	switch {
	case excess.IsZero():
		return 0
	case math.Abs(approximate(&excess)) <= 0.1:
		return int(excess.NumDigits()) + int(excess.Exponent) - 1
	default:
		return int(math.Log10(math.Abs(log10Of(x) * math.Ln10)))
	}
}

// logarithm computes ln(x) to that many significant digits, even next to 1.
func logarithm(d, x *apd.Decimal, digits int) error {
	_, err := working(digits-min(lnWeight(x), 0)).Ln(d, x)
	return err
}

func numericLn(d, x *apd.Decimal) error {
	if x.Form != apd.NaN && x.Sign() <= 0 {
		return checkLog(float64(x.Sign()), 0)
	}
	if x.Form != apd.Finite {
		d.Set(x)
		return nil
	}
	weight := lnWeight(x)
	scale := resultScale(weight, x)
	return finish(d, scale, logarithm(d, x, weight+scale))
}

func numericLog(d, base, x *apd.Decimal) error {
	switch {
	case base.Form == apd.NaN || x.Form == apd.NaN:
		d.SetInt64(0).Form = apd.NaN
		return nil
	case base.Form == apd.Finite && x.Form == apd.Finite && base.IsZero():
		return errLogOfZero
	case base.Sign() <= 0 || x.Sign() <= 0:
		return checkLog(float64(min(base.Sign(), x.Sign())), 0)
	case base.Form == apd.Infinite:
		return value.DivideNumeric(d, x, base)
	case x.Form == apd.Infinite:
		d.Set(x)
		return nil
	}
	weight := lnWeight(x) - lnWeight(base)
	scale := resultScale(weight, base, x)
	var top, bottom apd.Decimal
	if logarithm(&top, x, weight+scale) != nil || logarithm(&bottom, base, weight+scale) != nil {
		return errNumericOverflow
	}
	return value.DivideNumericTo(d, &top, &bottom, scale, true)
}

func numericPower(d, x, y *apd.Decimal) error {
	var whole apd.Decimal
	value.TruncateNumeric(&whole, y, 0)
	isWhole := value.CompareNumeric(&whole, y) == 0
	switch hasNaN := x.Form == apd.NaN || y.Form == apd.NaN; {
	case !hasNaN && x.IsZero() && y.Sign() < 0:
		return errZeroToNegative
	case !hasNaN && x.Sign() < 0 && !isWhole:
		return errComplexPower
	case x.Form != apd.Finite || y.Form != apd.Finite:
		value.FloatToBig(math.Pow(approximate(x), approximate(y)), 64, d)
		d.Negative = d.Negative && !d.IsZero()
		return nil
	}
	if n, err := whole.Int64(); isWhole && err == nil && n == int64(int32(n)) {
		return integerPower(d, x, n)
	}
	if x.IsZero() {
		d.SetFinite(0, -significantDigits)
		return nil
	}
	var magnitude, exponent apd.Decimal
	exponentAt := func(digits int) error {
		err := logarithm(&exponent, magnitude.Abs(x), digits)
		value.MultiplyNumeric(&exponent, &exponent, y)
		return err
	}
	if exponentAt(0) != nil || approximate(&exponent) >= maxExponent {
		return errNumericOverflow
	}
	if approximate(&exponent) <= -maxExponent {
		d.SetFinite(0, -maxResultScale)
		return nil
	}
	weight := int(approximate(&exponent) * math.Log10E)
	scale := resultScale(weight, x, y)
	err := exponentAt(weight + scale + 4)
	if err == nil {
		err = exponential(working(weight+scale), d, &exponent)
	}
	d.Negative = x.Negative && whole.Coeff.Bit(0) == 1
	return finish(d, scale, err)
}

func integerPower(d, x *apd.Decimal, n int64) error {
	scale := resultScale(0, x)
	if x.IsZero() || n == 0 {
		return finish(d.SetInt64(bit(n == 0)), scale, nil)
	}
	switch weight := log10Of(x) * float64(n); {
	case weight >= apd.MaxExponent:
		return errNumericOverflow
	case weight < float64(-scale-1):
		return finish(d.SetInt64(0), scale, nil)
	default:
		e := apd.MakeErrDecimal(working(int(weight) + scale + guardDigits))
		square := new(apd.Decimal).Set(x)
		d.SetInt64(1)
		for left := max(n, -n); left > 0; left >>= 1 {
			if left&1 == 1 {
				e.Mul(d, d, square)
			}
			if left > 1 {
				e.Mul(square, square, square)
			}
		}
		if n < 0 {
			e.Quo(d, bigOne, d)
		}
		return finish(d, scale, e.Err())
	}
}
