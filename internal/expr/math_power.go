package expr

import (
	"math"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/internal/wide"
)

// These are the special cases, and the sizes that package wide leaves. Each function estimates its result's size to
// choose a scale, as that package explains, then computes with guard digits and rounds once.
const (
	guardDigits    = 12
	maxResultScale = 1000
	// maxExponent bounds x in e^x.
	maxExponent = 6000
)

var errNumericOverflow = pgerr.New(pgerr.NumericValueOutOfRange, "value overflows numeric format")

func init() {
	ofOne := func(name string, quick func(wide.Decimal) (wide.Decimal, bool), big func(d, x *apd.Decimal) error) {
		Define(name+"(numeric) numeric", numericKernel(unary(quick), func(d *apd.Decimal, args []apd.Decimal) error {
			return big(d, &args[0])
		}), takesWide, costly)
	}
	ofTwo := func(names string, quick wideFunc, big func(d, x, y *apd.Decimal) error) {
		Define(names+"(numeric, numeric) numeric", numericKernel(quick, func(d *apd.Decimal, args []apd.Decimal) error {
			return big(d, &args[0], &args[1])
		}), takesWide, costly)
	}
	ofOne("sqrt", wide.Sqrt, value.SqrtNumeric)
	ofOne("exp", wide.Exp, numericExp)
	ofOne("ln", wide.Ln, numericLn)
	ofTwo("log", wide.Log, numericLog)
	ofTwo("^ power pow", wide.Power, numericPower)
	DefineMacro("log log10(numeric) numeric", func(args []Expr) (Expr, error) {
		return Function("log", &Const{Value: vector.IntValue(vector.Numeric, 10)}, args[0])
	})
}

// resultScale gives the decimals of a result that is near 10^weight.
func resultScale(weight int, args ...*apd.Decimal) int {
	scale := max(wide.Significant-weight, 0)
	for _, arg := range args {
		scale = max(scale, int(-arg.Exponent))
	}
	return min(scale, maxResultScale)
}

func approximate(x *apd.Decimal) float64 {
	if x.Form == apd.Finite && x.Coeff.IsInt64() && x.Exponent <= 0 && x.Exponent >= -wide.MaxScale {
		return wide.New(x.Coeff.Int64()*int64(x.Sign()), uint8(-x.Exponent)).NearestFloat()
	}
	// Beyond the range of float64 this is an infinity, which is what the callers want.
	f, _ := x.Float64()
	return f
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
		weight := int(estimate * wide.Log10E)
		value.ExpTo(d, x, weight, resultScale(weight, x))
	}
	return nil
}

// lnWeight estimates the power of ten of ln(|x|).
func lnWeight(x *apd.Decimal) int {
	var excess apd.Decimal
	value.SubtractNumeric(&excess, excess.Abs(x), bigOne)
	switch {
	case excess.IsZero():
		return 0
	case excess.Abs(&excess).Cmp(apd.New(1, -1)) <= 0:
		return int(excess.NumDigits()) + int(excess.Exponent) - 1
	default:
		return wide.LogWeight(value.LeadingGroups(x))
	}
}

func numericLn(d, x *apd.Decimal) error {
	switch {
	case x.Form != apd.NaN && x.Sign() <= 0:
		return checkLog(float64(x.Sign()), 0)
	case x.Form != apd.Finite:
		d.Set(x)
	default:
		value.LnTo(d, x, resultScale(lnWeight(x), x))
	}
	return nil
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
	xWeight, baseWeight := lnWeight(x), lnWeight(base)
	scale := resultScale(xWeight-baseWeight, base, x)
	var top, bottom apd.Decimal
	digits := max(xWeight-baseWeight+scale, 0) + guardDigits
	value.LnTo(&top, x, digits-xWeight)
	value.LnTo(&bottom, base, digits-baseWeight)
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
		d.SetFinite(0, -wide.Significant)
		return nil
	}
	var exponent apd.Decimal
	exponentAt := func(scale int) {
		value.LnTo(&exponent, x, scale)
		value.MultiplyNumeric(&exponent, &exponent, y)
	}
	guessScale := max(wide.GuessDigits-lnWeight(x), 0)
	exponentAt(guessScale)
	value.RoundNumeric(&exponent, &exponent, guessScale)
	switch estimate := approximate(&exponent); {
	case estimate >= maxExponent:
		return errNumericOverflow
	case estimate <= -maxExponent:
		d.SetFinite(0, -maxResultScale)
	default:
		weight := int(estimate * wide.Log10E)
		scale := resultScale(weight, x, y)
		exponentAt(max(weight+scale, 0) + int(whole.NumDigits()) + guardDigits)
		value.ExpTo(d, &exponent, weight, scale)
		d.Negative = x.Negative && whole.Coeff.Bit(0) == 1 && !d.IsZero()
	}
	return nil
}

// integerPower squares and multiplies. It keeps every digit while there are few, which is quicker than rounding.
func integerPower(d, x *apd.Decimal, n int64) error {
	const mostExactDigits = 400
	scale, weight := resultScale(0, x), value.Log10Of(x)*float64(n)
	switch {
	case n == 0 || x.IsZero() || weight < float64(-scale-1):
		value.RoundNumeric(d, d.SetInt64(bit(n == 0)), scale)
		return nil
	case weight >= apd.MaxExponent:
		return errNumericOverflow
	}
	context := apd.BaseContext.WithPrecision(uint32(max(int(weight)+scale, 0) + 2*guardDigits))
	e := apd.MakeErrDecimal(context)
	multiply := func(d, x, y *apd.Decimal) { e.Mul(d, x, y) }
	if x.NumDigits()*max(n, -n) <= mostExactDigits && -int64(x.Exponent)*max(n, -n) <= mostExactDigits {
		multiply = value.MultiplyNumeric
	}
	square := new(apd.Decimal).Set(x)
	d.SetInt64(1)
	for left := max(n, -n); left > 0; left >>= 1 {
		if left&1 == 1 {
			multiply(d, d, square)
		}
		if left > 1 {
			multiply(square, square, square)
		}
	}
	if e.Err() != nil {
		return errNumericOverflow
	}
	if n < 0 {
		return value.DivideNumericTo(d, bigOne, d, scale, true)
	}
	value.RoundNumeric(d, d, scale)
	return nil
}
