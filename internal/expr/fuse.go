package expr

import (
	"errors"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
	"oagsrv/internal/wide"
)

// Some pairs of calls are much cheaper together than apart: floor(x / 100.0) needs none of the quotient's decimals.
// A fused kernel takes the inner call's arguments. Where it cannot be sure of the pair's result it returns
// errNotFused, and the two calls run as written.

var errNotFused = errors.New("not fused")

// fusedStep returns direct if call is not such a pair.
func (n *node) fusedStep(call *Call, direct step) step {
	inner, kernel := fusion(call)
	if kernel == nil || IsVolatile(inner) {
		return direct
	}
	fused := n.invocationStep(inner.Args, kernel, takesWide)
	return func() (*vector.Vector, error) {
		if v, err := fused(); !errors.Is(err, errNotFused) {
			return v, err
		}
		return direct()
	}
}

func fusion(call *Call) (inner *Call, kernel Kernel) {
	if scale, rounding, ok := roundingOf(call); ok {
		if inner, ok := call.Args[0].(*Call); ok && inner.Name == "/" && inner.Result.OID == vector.Numeric {
			return inner, roundedQuotient(scale, rounding)
		}
	}
	if call.Name == "extract" && Equal(call.Args[0], &Const{Value: textValue("epoch")}) {
		if inner, ok := call.Args[1].(*Call); ok && inner.Name == "-" && inner.Result.OID == vector.Interval &&
			category(inner.Args[0].Type().OID) == 'D' {
			return inner, secondsBetween
		}
	}
	return nil, nil
}

// roundingOf recognizes the calls that round a numeric to a fixed scale.
func roundingOf(call *Call) (scale int, rounding wide.Rounding, ok bool) {
	if call.Name == Cast {
		return 0, wide.Nearest, call.Result.OID.IsInteger()
	}
	if rounding, ok = roundings[call.Name]; !ok || len(call.Args) == 1 {
		return 0, rounding, ok
	}
	decimals, ok := call.Args[1].(*Const)
	if !ok || decimals.Value.Null {
		return 0, 0, false
	}
	return int(decimals.Value.Int), rounding, decimals.Value.Int >= 0 && decimals.Value.Int <= vector.MaxScale
}

// roundedQuotient rounds once where PostgreSQL rounds twice. In units of the result the quotient is a ratio of
// integers n/d, so it is on a boundary or at least 1/2d from one. The first rounding keeps 16 significant digits,
// and moves it less than that while n is below 10^16.
func roundedQuotient(scale int, rounding wide.Rounding) Kernel {
	const maxNumerator = 1e16 - 1
	var top, bottom vector.Vector
	return func(f *Frame) error {
		a, b := f.Args[0], f.Args[1]
		shift := scale - int(a.Scale) + int(b.Scale)
		if a.Form != vector.Ints || b.Form != vector.Ints || max(shift, -shift) > vector.MaxScale {
			return errNotFused
		}
		a, b = scaledUp(&top, a, max(shift, 0)), scaledUp(&bottom, b, max(-shift, 0))
		if !within(a.Bounds, maxNumerator) || !within(b.Bounds, maxDividend) {
			return errNotFused
		}
		if !isPoint(b.Bounds) || !divideBy(f.Out, a, b.Bounds.Min, rounding) {
			if !divideEach(f.Out.MakeInts(f.Out.Type, f.Rows), a.Ints, b.Ints, rounding) {
				return errNotFused
			}
			f.Out.Bounds = vector.BoundsOf(f.Out.Ints)
		}
		if f.Out.Scale = uint8(scale); !boundsFit(f.Out.Bounds, f.Out.Type.OID) {
			return errNotFused
		}
		return nil
	}
}

// scaledUp returns v's integers times a power of ten, with bounds that are Known unless that overflows.
func scaledUp(scratch, v *vector.Vector, digits int) *vector.Vector {
	if digits == 0 && v.Bounds.Known {
		return v
	}
	simd.Scale(scratch.MakeInts(v.Type, len(v.Ints)), v.Ints, vector.Pow10[digits], 0)
	scratch.Bounds = multiplyBounds(boundsOf(v), pointBounds(vector.Pow10[digits]))
	return scratch
}

// divideEach reports false if a divisor is zero.
func divideEach(out, a, b []int64, rounding wide.Rounding) bool {
	for i, y := range b[:len(out)] {
		if y == 0 {
			return false
		}
		quotient, rest, sign := a[i]/y, a[i]%y, (a[i]^y)>>63|1
		switch rounding {
		case wide.Nearest:
			quotient += sign * bit(2*max(rest, -rest) >= max(y, -y))
		case wide.Down:
			quotient -= bit(rest != 0) & bit(sign < 0)
		case wide.Up:
			quotient += bit(rest != 0) & bit(sign > 0)
		}
		out[i] = quotient
	}
	return true
}

// secondsBetween is extract(epoch FROM a - b), for two timestamps or times.
func secondsBetween(f *Frame) error {
	a, b := boundsOf(f.Args[0]), boundsOf(f.Args[1])
	difference := addBounds(a, multiplyBounds(b, pointBounds(-1)))
	if !difference.Known || !allFiniteTimestamps(a.Union(b)) {
		return errNotFused
	}
	addIntsWithin(f, -1, difference)
	f.Out.Scale = microsecondScale
	return nil
}
