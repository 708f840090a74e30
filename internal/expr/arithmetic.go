package expr

import (
	"fmt"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/simd"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/internal/wide"
)

// exactOperator is +, - or * for integers and numerics.
type exactOperator struct {
	// unchecked computes the whole batch if the operands' bounds rule out overflow.
	unchecked func(out, a, b *vector.Vector) bool
	checked   func(a, b int64) (int64, bool)
	// anySize computes numerics row by row.
	anySize   Kernel
	isProduct bool
}

func init() {
	anySize := func(quick wideFunc, big func(d, x, y *apd.Decimal)) Kernel {
		return numericKernel(quick, func(d *apd.Decimal, args []apd.Decimal) error {
			big(d, &args[0], &args[1])
			return nil
		})
	}
	sum := func(sign int64) func(out, a, b *vector.Vector) bool {
		return func(out, a, b *vector.Vector) bool { return sumUnchecked(out, a, b, sign) }
	}
	for symbol, op := range map[string]exactOperator{
		"+": {sum(1), addChecked, anySize(wide.Add, value.AddNumeric), false},
		"-": {sum(-1), subtractChecked, anySize(wide.Subtract, value.SubtractNumeric), false},
		"*": {productUnchecked, multiplyChecked, anySize(wide.Multiply, value.MultiplyNumeric), true},
	} {
		Define(integerPairs(symbol), op.integers, Dense, cheap)
		Define(symbol+"(numeric, numeric) numeric", op.numerics, Dense, cheap, takesWide)
	}
	register(integerTypes("+(T) T")+"; +(numeric) numeric; +(float4) float4; +(float8) float8", *relabelCast)
	Define(integerTypes("-(T) T")+"; -(numeric) numeric", signKernel(false, wide.Decimal.Negated, (*apd.Decimal).Neg),
		takesWide)
	Define(integerTypes("@ abs(T) T")+"; @ abs(numeric) numeric",
		signKernel(true, wide.Decimal.Abs, (*apd.Decimal).Abs), takesWide)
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
	if a.Form != vector.Ints || b.Form != vector.Ints || !op.unchecked(f.Out, a, b) {
		return op.anySize(f)
	}
	op.combineDigits(f.Out, a, b)
	return nil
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
func signKernel(isAbs bool, quick func(wide.Decimal) wide.Decimal, big func(d, x *apd.Decimal) *apd.Decimal) Kernel {
	anySize := numericKernel(
		func(x, _ wide.Decimal) (wide.Decimal, bool) { return quick(x), true },
		func(d *apd.Decimal, args []apd.Decimal) error { big(d, &args[0]); return nil },
	)
	return func(f *Frame) error {
		v, t := f.Args[0], f.Out.Type
		if v.Form != vector.Ints {
			return anySize(f)
		}
		b := boundsOf(v)
		if low, _ := rangeOfType(t.OID); b.Min <= low {
			if b = vector.BoundsOf(v.Ints); b.Min <= low && t.OID == vector.Numeric {
				return anySize(f)
			} else if b.Min <= low {
				return outOfRange(t.OID)
			}
		}
		out := f.Out.MakeInts(t, f.Rows)
		if f.Out.Bounds = multiplyBounds(b, pointBounds(-1)); isAbs {
			for i, x := range v.Ints[:len(out)] {
				out[i] = max(x, -x)
			}
			f.Out.Bounds.Min, f.Out.Bounds.Max = max(0, b.Min, -b.Max), max(b.Max, -b.Min)
		} else {
			simd.Scale(out, v.Ints, -1, 0)
		}
		f.Out.Scale, f.Out.Digits = v.Scale, append(f.Out.Digits, v.Digits...)
		return nil
	}
}
