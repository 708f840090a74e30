package expr

import (
	"bytes"
	"math"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/simd"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/internal/wide"
)

var bigOne = apd.New(1, 0)

func init() {
	Define(withOptional("round(numeric", "numeric", "int4"), roundKernel(wide.Nearest, value.RoundNumeric), takesWide)
	Define(withOptional("trunc(numeric", "numeric", "int4"), roundKernel(wide.TowardZero, value.TruncateNumeric), takesWide)
	Define("floor(numeric) numeric", roundKernel(wide.Down, roundToward(-1)), Safe, takesWide)
	Define("ceil ceiling(numeric) numeric", roundKernel(wide.Up, roundToward(1)), Safe, takesWide)
	Define("sign(numeric) numeric", numericSign, Safe, takesWide)
	Define("width_bucket(numeric, numeric, numeric, int4) int4", Ints(numericBucket))
	Define("width_bucket(anycompatible, anycompatiblearray) int4", Ints(func(f *Frame) (bucket int64, _ error) {
		for _, threshold := range f.Items(1) {
			if threshold.Null {
				return 0, pgerr.New(pgerr.NullValueNotAllowed, "thresholds array must not contain NULLs")
			}
			bucket += bit(vector.CompareValues(threshold, f.Value(0)) <= 0)
		}
		return bucket, nil
	}))
	defineScales()
	defineIntegerFunctions()
}

var roundings = map[string]wide.Rounding{
	"round": wide.Nearest, "trunc": wide.TowardZero, "floor": wide.Down, "ceil": wide.Up, "ceiling": wide.Up,
}

// roundKernel rounds to the decimals that a second argument gives, or to a whole number.
func roundKernel(rounding wide.Rounding, big func(d, x *apd.Decimal, scale int)) Kernel {
	whole := numericKernel(
		func(x, _ wide.Decimal) (wide.Decimal, bool) { return wide.Round(x, 0, rounding) },
		func(d *apd.Decimal, args []apd.Decimal) error { big(d, &args[0], 0); return nil },
	)
	toScale := numericKernel(func(x, decimals wide.Decimal) (wide.Decimal, bool) {
		scale, _ := decimals.Int64()
		return wide.Round(x, int(scale), rounding)
	}, func(d *apd.Decimal, args []apd.Decimal) error {
		scale, err := args[1].Int64()
		big(d, &args[0], int(scale))
		return err
	})
	return func(f *Frame) error {
		switch oneScale := len(f.Args) == 1 || isPoint(f.Args[1].Bounds); {
		case oneScale && roundInts(f.Out, f.Args[0], int(f.intOr(1, 0)), rounding):
			return nil
		case len(f.Args) == 1:
			return whole(f)
		default:
			return toScale(f)
		}
	}
}

// roundInts sets out to v at another scale, unless that needs more than Ints form.
func roundInts(out, v *vector.Vector, scale int, rounding wide.Rounding) bool {
	switch by := scale - int(v.Scale); {
	case v.Form != vector.Ints || scale > vector.MaxScale || -by > vector.MaxScale:
		return false
	case by < 0:
		if !divideBy(out, v, vector.Pow10[-by], rounding) {
			return false
		}
		v, by = out, max(-scale, 0) // a negative scale rounds to tens, hundreds and so on
		fallthrough
	default:
		bounds := multiplyBounds(boundsOf(v), pointBounds(vector.Pow10[by]))
		if in := v.Ints; by > 0 || v != out {
			simd.Scale(out.MakeInts(out.Type, len(in)), in, vector.Pow10[by], 0)
		}
		out.Scale, out.Bounds = uint8(max(scale, 0)), bounds
		return bounds.Known
	}
}

var anySign = numericKernel(
	func(x, _ wide.Decimal) (wide.Decimal, bool) { return wide.New(int64(x.Sign()), 0), true },
	func(d *apd.Decimal, args []apd.Decimal) error {
		if d.Set(&args[0]); d.Form != apd.NaN {
			d.SetInt64(int64(d.Sign()))
		}
		return nil
	},
)

func numericSign(f *Frame) error {
	if f.Args[0].Form != vector.Ints {
		return anySign(f)
	}
	out := f.Out.MakeInts(f.Out.Type, f.Rows)
	for i, x := range f.Args[0].Ints[:len(out)] {
		out[i] = x>>63 | bit(x != 0)
	}
	f.Out.Bounds = vector.Bounds{Min: -1, Max: 1, Known: true}
	return nil
}

func roundToward(direction int) func(d, x *apd.Decimal, scale int) {
	return func(d, x *apd.Decimal, _ int) {
		if value.TruncateNumeric(d, x, 0); value.CompareNumeric(x, d) == direction {
			value.AddNumeric(d, d, apd.New(int64(direction), 0))
		}
	}
}

// wideBucket is numericBucket for the usual case: ascending bounds, and numbers that fit.
func wideBucket(f *Frame) (int64, bool) {
	var args [4]wide.Decimal
	for i := range args {
		var fits bool
		if args[i], fits = f.Args[i].Wide(f.Row); !fits {
			return 0, false
		}
	}
	offset, offsetFits := wide.Subtract(args[0], args[1])
	width, widthFits := wide.Subtract(args[2], args[1])
	switch count := f.Int(3); {
	case !offsetFits || !widthFits || width.Sign() <= 0 || count <= 0 || count == math.MaxInt32:
		return 0, false
	case offset.Negative:
		return 0, true
	case wide.Compare(offset, width) >= 0:
		return count + 1, true
	}
	share, multiplied := wide.Multiply(offset, args[3])
	share, divided := wide.Divide(share, width)
	share, cut := wide.Round(share, 0, wide.TowardZero)
	below, _ := share.Int64()
	return below + 1, multiplied && divided && cut
}

func numericBucket(f *Frame) (int64, error) {
	if bucket, ok := wideBucket(f); ok {
		return bucket, nil
	}
	var x, low, high, count apd.Decimal
	var classes [4]float64
	for i, d := range []*apd.Decimal{&x, &low, &high, &count} {
		if value.ToBig(f.Args[i], f.Row, d); d.Form != apd.Finite {
			classes[i] = f.Float(i)
		}
	}
	direction := value.CompareNumeric(&high, &low)
	switch err := checkBuckets(classes[0], classes[1], classes[2], direction == 0, f.Int(3)); {
	case err != nil:
		return 0, err
	case value.CompareNumeric(&low, &x) == direction:
		return 0, nil
	case value.CompareNumeric(&high, &x) != direction:
		return lastBucket(f.Int(3))
	}
	value.SubtractNumeric(&x, &x, &low)
	value.SubtractNumeric(&high, &high, &low)
	value.MultiplyNumeric(&x, &x, &count)
	if err := value.DivideNumeric(&x, &x, &high); err != nil {
		return 0, err
	}
	value.TruncateNumeric(&x, &x, 0)
	below, err := x.Int64()
	return below + 1, err
}

// decimalsOf counts a numeric's digits after the point, with and without trailing zeros, unless it is not finite.
func decimalsOf(f *Frame) (all, needed int, finite bool) {
	if x, fits := f.Args[0].Wide(f.Row); fits {
		return int(x.Scale), int(x.Trimmed().Scale), true
	}
	text := f.Bytes(0)
	_, digits, _ := bytes.Cut(text, []byte("."))
	return len(digits), len(bytes.TrimRight(digits, "0")), isDigit(text[len(text)-1])
}

func defineScales() {
	Define("scale(numeric) int4", intsOrNull(func(f *Frame) (int64, bool) {
		all, _, finite := decimalsOf(f)
		return int64(all), finite
	}), Safe, takesWide)
	Define("min_scale(numeric) int4", intsOrNull(func(f *Frame) (int64, bool) {
		_, needed, finite := decimalsOf(f)
		return int64(needed), finite
	}), Safe, takesWide)
	Define("trim_scale(numeric) numeric", numericKernel(
		func(x, _ wide.Decimal) (wide.Decimal, bool) { return x.Trimmed(), true },
		func(d *apd.Decimal, args []apd.Decimal) error {
			d.Reduce(&args[0])
			value.TruncateNumeric(d, &args[0], int(max(-d.Exponent, 0)))
			return nil
		},
	), Safe, takesWide)
}

func defineIntegerFunctions() {
	binary := func(signatures string, fn func(a, b int64, bits int) int64) {
		Define(integerTypes(signatures), Ints(func(f *Frame) (int64, error) {
			bits := 8 * int(f.Out.Type.OID.Info().Size)
			return fn(f.Int(0), f.intOr(1, 0), max(bits, 32)) << (64 - bits) >> (64 - bits), nil
		}), Safe, Dense)
	}
	binary("&(T, T) T", func(a, b int64, _ int) int64 { return a & b })
	binary("|(T, T) T", func(a, b int64, _ int) int64 { return a | b })
	binary("#(T, T) T", func(a, b int64, _ int) int64 { return a ^ b })
	binary("~(T) T", func(a, _ int64, _ int) int64 { return ^a })
	binary("<<(T, int4) T", func(a, b int64, bits int) int64 { return a << (b & int64(bits-1)) })
	binary(">>(T, int4) T", func(a, b int64, bits int) int64 { return a >> (b & int64(bits-1)) })
	fit := func(f *Frame, x int64, fits bool) (int64, error) {
		if x = max(x, -x); !fits || x < 0 || !boundsFit(pointBounds(x), f.Out.Type.OID) {
			return 0, outOfRange(f.Out.Type.OID)
		}
		return x, nil
	}
	Define(forTypes("gcd(T, T) T", "int4", "int8"), Ints(func(f *Frame) (int64, error) {
		return fit(f, gcd(f.Int(0), f.Int(1)), true)
	}))
	Define(forTypes("lcm(T, T) T", "int4", "int8"), Ints(func(f *Frame) (int64, error) {
		if f.Int(0) == 0 || f.Int(1) == 0 {
			return 0, nil
		}
		multiple, fits := multiplyChecked(f.Int(0)/gcd(f.Int(0), f.Int(1)), f.Int(1))
		return fit(f, multiple, fits)
	}))
	Define("factorial(int8) numeric", numericKernel(nil, func(d *apd.Decimal, args []apd.Decimal) error {
		const largest = 32177
		n, _ := args[0].Int64()
		if n < 0 {
			return pgerr.New(pgerr.NumericValueOutOfRange, "factorial of a negative number is undefined")
		} else if n > largest {
			return errNumericOverflow
		}
		d.SetInt64(0).Coeff.MulRange(1, n)
		return nil
	}), costly)
}

// gcd has either sign.
func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
