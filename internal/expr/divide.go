package expr

import (
	"math"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/internal/wide"
)

func init() {
	Define(integerPairs("/"), divideInts, Dense)
	Define(integerTypes("% mod(T, T) T"), moduloInts, Dense)
	DefinePrepared("/(numeric, numeric) numeric", prepareNumericDivision, takesWide)
	Define("% mod(numeric, numeric) numeric", moduloNumerics, takesWide)
	Define("div(numeric, numeric) numeric", numericKernel(
		func(x, y wide.Decimal) (wide.Decimal, bool) { return wide.DivideTo(x, y, 0, wide.TowardZero) },
		func(d *apd.Decimal, args []apd.Decimal) error {
			return value.DivideNumericTo(d, &args[0], &args[1], 0, false)
		},
	), takesWide)
}

// maxDividend leaves room to round a dividend without overflow.
const maxDividend = math.MaxInt64 / 2

func within(b vector.Bounds, limit int64) bool { return b.Known && -limit <= b.Min && b.Max <= limit }

// divideBy sets out to v's integers over a positive divisor, unless they are too large.
func divideBy(out, v *vector.Vector, divisor int64, rounding wide.Rounding) bool {
	b := boundsOf(v)
	if !within(b, maxDividend) || divisor <= 0 || divisor > maxDividend {
		return false
	}
	// Every rounding is a floor, after an addition that may depend on the sign.
	var added, addedIfNegative int64
	switch rounding {
	case wide.Nearest:
		added, addedIfNegative = divisor/2, divisor%2-1
	case wide.TowardZero:
		addedIfNegative = divisor - 1
	case wide.Up:
		added = divisor - 1
	}
	inverse := wide.ReciprocalOf(uint64(divisor))
	divide := func(x int64) int64 { return inverse.Floor(x + added + x>>63&addedIfNegative) }
	ints, in := out.MakeInts(out.Type, len(v.Ints)), v.Ints
	switch out.Bounds = (vector.Bounds{Min: divide(b.Min), Max: divide(b.Max), Known: true}); {
	case isPoint(out.Bounds):
		fillWith(ints, out.Bounds.Min)
	case b.Min >= 0:
		for i, x := range in[:len(ints)] {
			ints[i] = int64(inverse.Divide(uint64(x + added)))
		}
	default:
		for i, x := range in[:len(ints)] {
			ints[i] = divide(x)
		}
	}
	return true
}

func divideInts(f *Frame) error {
	a, b := f.Args[0], f.Args[1]
	if isPoint(b.Bounds) && divideBy(f.Out, a, b.Bounds.Min, wide.TowardZero) {
		return nil
	}
	out := f.Out.MakeInts(f.Out.Type, f.Rows)
	low, _ := rangeOfType(f.Out.Type.OID)
	for i := range out {
		switch x, y := a.Ints[i], b.Ints[i]; {
		case y != 0 && (y != -1 || x != low):
			out[i] = x / y
		case f.anyNull(i):
			out[i] = 0
		case y == 0:
			return errDivisionByZero
		default:
			return outOfRange(f.Out.Type.OID)
		}
	}
	return nil
}

func moduloInts(f *Frame) error {
	a, b := f.Args[0], f.Args[1]
	if isPoint(b.Bounds) && moduloBy(f.Out, a, b.Bounds.Min) {
		return nil
	}
	out := f.Out.MakeInts(f.Out.Type, f.Rows)
	for i := range out {
		switch y := b.Ints[i]; {
		case y != 0:
			out[i] = a.Ints[i] % y
		case f.anyNull(i):
			out[i] = 0
		default:
			return errDivisionByZero
		}
	}
	if b.Bounds.Known && b.Bounds.Min > 0 {
		f.Out.Bounds = remainderBounds(a, b.Bounds.Max)
	}
	return nil
}

func moduloBy(out, v *vector.Vector, divisor int64) bool {
	if !divideBy(out, v, divisor, wide.TowardZero) {
		return false
	}
	for i, x := range v.Ints[:len(out.Ints)] {
		out.Ints[i] = x - out.Ints[i]*divisor
	}
	out.Bounds = remainderBounds(v, divisor)
	return true
}

func remainderBounds(dividends *vector.Vector, divisor int64) vector.Bounds {
	mayBeNegative := !dividends.Bounds.Known || dividends.Bounds.Min < 0
	return vector.Bounds{Min: (1 - divisor) * bit(mayBeNegative), Max: divisor - 1, Known: true}
}

// isUniform reports whether a numeric vector is in Ints form with one scale for every row.
func isUniform(v *vector.Vector) bool { return v.Form == vector.Ints && len(v.Digits) == 0 }

var moduloAnyNumerics = numericKernel(wide.Modulo, func(d *apd.Decimal, args []apd.Decimal) error {
	return value.ModNumeric(d, &args[0], &args[1])
})

func moduloNumerics(f *Frame) error {
	if a, b := f.Args[0], f.Args[1]; isUniform(a) && isUniform(b) && isPoint(b.Bounds) && a.Scale >= b.Scale {
		if divisor, fits := vector.ScaleUp(b.Bounds.Min, a.Scale-b.Scale); fits && moduloBy(f.Out, a, divisor) {
			f.Out.Scale = a.Scale
			return nil
		}
	}
	return moduloAnyNumerics(f)
}

var divideAnyNumerics = numericKernel(wide.Divide, func(d *apd.Decimal, args []apd.Decimal) error {
	return value.DivideNumeric(d, &args[0], &args[1])
})

func prepareNumericDivision(call *Call) (Kernel, error) {
	var divider *wide.Divider
	var small wide.SmallDividers
	byConstant, rowsSeen := isConst(call.Args[1]), 0
	return func(f *Frame) error {
		a, b := f.Args[0], f.Args[1]
		if !isUniform(a) || !isUniform(b) || b.Ints[0] == 0 {
			return divideAnyNumerics(f)
		}
		// A Divider takes a few hundred rows' time to make.
		if byConstant && f.Rows >= vector.BatchRows/4 && !divider.Suits(a.Scale, b.Ints[0], b.Scale) {
			divider = wide.NewDivider(a.Scale, b.Ints[0], b.Scale)
		}
		out := f.Out.MakeWides(f.Out.Type, f.Rows)
		done := divider.Suits(a.Scale, b.Ints[0], b.Scale) && divider.Divide(out, a.Ints)
		// So many rows pay for all the small ones.
		if rowsSeen += f.Rows; !done && b.Scale == 0 && rowsSeen > 16*vector.BatchRows {
			bounds := vector.BoundsOf(b.Ints)
			done = small.Divide(out, a.Ints, a.Scale, b.Ints, bounds.Min, bounds.Max)
		}
		if !done && !wide.DivideInts(out, a.Ints, a.Scale, b.Ints, b.Scale) {
			return divideAnyNumerics(f)
		}
		f.Out.Compact()
		return nil
	}, nil
}
