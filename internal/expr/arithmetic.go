package expr

import (
	"fmt"
	"math"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/simd"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// exactOperator is +, - or * for integers and numerics.
type exactOperator struct {
	// unchecked computes the whole batch if the operands' bounds rule out overflow.
	unchecked func(out, a, b *vector.Vector) bool
	checked   func(a, b int64) (int64, bool)
	big       func(d, x, y *apd.Decimal)
	isProduct bool
}

func init() {
	for symbol, op := range map[string]exactOperator{
		"+": {func(out, a, b *vector.Vector) bool { return sumUnchecked(out, a, b, 1) }, addChecked, value.AddNumeric, false},
		"-": {func(out, a, b *vector.Vector) bool { return sumUnchecked(out, a, b, -1) }, subtractChecked, value.SubtractNumeric, false},
		"*": {productUnchecked, multiplyChecked, value.MultiplyNumeric, true},
	} {
		Define(integerPairs(symbol), op.integers, Dense, cheap)
		Define(symbol+"(numeric, numeric) numeric", op.numerics, Dense, cheap)
	}
	Define(integerPairs("/"), divideInts, Dense)
	Define(integerTypes("% mod(T, T) T"), moduloInts, Dense)
	Define("/(numeric, numeric) numeric", divideNumerics)
	Define("% mod(numeric, numeric) numeric", bigKernel(func(d *apd.Decimal, args []apd.Decimal) error {
		return value.ModNumeric(d, &args[0], &args[1])
	}))
	register(integerTypes("+(T) T")+"; +(numeric) numeric; +(float4) float4; +(float8) float8", *relabelCast)
	Define(integerTypes("-(T) T")+"; -(numeric) numeric", signKernel(func(x int64) int64 { return -x }, (*apd.Decimal).Neg))
	Define(integerTypes("@ abs(T) T")+"; @ abs(numeric) numeric", signKernel(func(x int64) int64 { return max(x, -x) }, (*apd.Decimal).Abs))
}

func integerPairs(symbol string) (signatures string) {
	for _, a := range []int{2, 4, 8} {
		for _, b := range []int{2, 4, 8} {
			signatures += fmt.Sprintf(";%s(int%d, int%d) int%d", symbol, a, b, max(a, b))
		}
	}
	return signatures[1:]
}

func integerTypes(signature string) string { return forTypes(signature, "int2", "int4", "int8") }

func (op exactOperator) integers(f *Frame) error {
	a, b, t := f.Args[0], f.Args[1], f.Out.Type
	if op.unchecked(f.Out, a, b) && boundsFit(f.Out.Bounds, t.OID) {
		return nil
	}
	out := f.Out.MakeInts(t, f.Rows)
	low, high := rangeOfType(t.OID)
	for i := range out {
		x, fits := op.checked(a.Ints[i], b.Ints[i])
		if (!fits || x < low || x > high) && !f.anyNull(i) {
			return outOfRange(t.OID)
		}
		out[i] = x
	}
	return nil
}

func (op exactOperator) numerics(f *Frame) error {
	a, b := f.Args[0], f.Args[1]
	small := a.Form == vector.Ints && b.Form == vector.Ints
	if small && op.unchecked(f.Out, a, b) {
		op.combineDigits(f.Out, a, b)
		return nil
	}
	var x, y, result apd.Decimal
	for i := range f.Rows {
		if f.anyNull(i) {
			f.Out.AppendNull()
			continue
		}
		if small {
			if d, fits := op.decimals(a.Decimal(i), b.Decimal(i)); fits {
				f.Out.AppendDecimal(d)
				continue
			}
		}
		value.ToBig(a, i, &x)
		value.ToBig(b, i, &y)
		op.big(&result, &x, &y)
		if err := value.AppendBig(f.Out, &result); err != nil {
			return err
		}
	}
	return nil
}

func (op exactOperator) decimals(a, b vector.Decimal) (vector.Decimal, bool) {
	if op.isProduct {
		units, fits := op.checked(a.Units, b.Units)
		return vector.Decimal{Units: units, Scale: a.Scale + b.Scale}, fits && a.Scale+b.Scale <= vector.MaxScale
	}
	scale := max(a.Scale, b.Scale)
	x, xFits := vector.ScaleUp(a.Units, scale-a.Scale)
	y, yFits := vector.ScaleUp(b.Units, scale-b.Scale)
	units, fits := op.checked(x, y)
	return vector.Decimal{Units: units, Scale: scale}, fits && xFits && yFits
}

func (op exactOperator) combineDigits(out, a, b *vector.Vector) {
	if len(a.Digits)+len(b.Digits) == 0 {
		return
	}
	out.Digits = vector.Resize(out.Digits, len(out.Ints))
	for i := range out.Digits {
		if x, y := digitsOf(a, i), digitsOf(b, i); op.isProduct {
			out.Digits[i] = x + y
		} else {
			out.Digits[i] = max(x, y)
		}
	}
}

func digitsOf(v *vector.Vector, row int) uint8 {
	if len(v.Digits) == 0 {
		return v.Scale
	}
	return v.Digits[row]
}

// sumUnchecked computes a + sign*b at the larger of their scales.
func sumUnchecked(out, a, b *vector.Vector, sign int64) bool {
	scale := max(a.Scale, b.Scale)
	aFactor, bFactor := vector.Pow10[scale-a.Scale], sign*vector.Pow10[scale-b.Scale]
	aBounds, bBounds := multiplyBounds(boundsOf(a), pointBounds(aFactor)), multiplyBounds(boundsOf(b), pointBounds(bFactor))
	bounds := addBounds(aBounds, bBounds)
	if !bounds.Known {
		return false
	}
	switch ints := out.MakeInts(out.Type, len(a.Ints)); {
	case isPoint(bBounds):
		simd.Scale(ints, a.Ints, aFactor, bBounds.Min)
	case isPoint(aBounds):
		simd.Scale(ints, b.Ints, bFactor, aBounds.Min)
	case a.Scale == b.Scale && sign == 1:
		simd.Add(ints, a.Ints, b.Ints)
	case a.Scale == b.Scale:
		simd.Subtract(ints, a.Ints, b.Ints)
	default:
		for i := range ints {
			ints[i] = a.Ints[i]*aFactor + b.Ints[i]*bFactor
		}
	}
	out.Scale, out.Bounds = scale, bounds
	return true
}

func productUnchecked(out, a, b *vector.Vector) bool {
	bounds := multiplyBounds(boundsOf(a), boundsOf(b))
	if !bounds.Known || a.Scale+b.Scale > vector.MaxScale {
		return false
	}
	switch ints := out.MakeInts(out.Type, len(a.Ints)); {
	case isPoint(b.Bounds):
		simd.Scale(ints, a.Ints, b.Bounds.Min, 0)
	case isPoint(a.Bounds):
		simd.Scale(ints, b.Ints, a.Bounds.Min, 0)
	default:
		simd.Multiply(ints, a.Ints, b.Ints)
	}
	out.Scale, out.Bounds = a.Scale+b.Scale, bounds
	return true
}

// signKernel is negation or abs, which overflow only on the least integer of a type.
func signKernel(small func(int64) int64, big func(d, x *apd.Decimal) *apd.Decimal) Kernel {
	return func(f *Frame) error {
		v, t := f.Args[0], f.Out.Type
		if t.OID == vector.Numeric && (v.Form != vector.Ints || boundsOf(v).Min == math.MinInt64) {
			return bigKernel(func(d *apd.Decimal, args []apd.Decimal) error {
				big(d, &args[0])
				return nil
			})(f)
		}
		out := f.Out.MakeInts(t, f.Rows)
		low, _ := rangeOfType(t.OID)
		for i, x := range v.Ints {
			if x == low {
				return outOfRange(t.OID)
			}
			out[i] = small(x)
		}
		f.Out.Scale, f.Out.Digits = v.Scale, append(f.Out.Digits, v.Digits...)
		return nil
	}
}

// bigKernel makes a kernel of a function of numerics, or integers, of any size.
func bigKernel(compute func(d *apd.Decimal, args []apd.Decimal) error) Kernel {
	return func(f *Frame) error {
		var d apd.Decimal
		args := make([]apd.Decimal, len(f.Args))
		for row := range f.Rows {
			for i, arg := range f.Args {
				value.ToBig(arg, row, &args[i])
			}
			if err := compute(&d, args); err != nil {
				return err
			}
			if err := value.AppendBig(f.Out, &d); err != nil {
				return err
			}
		}
		return nil
	}
}
