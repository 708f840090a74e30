package expr

import (
	"math"
	"strings"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

var bigOne = apd.New(1, 0)

func init() {
	Define(withOptional("round(numeric", "numeric", "int4"), rounding(divideRounding, value.RoundNumeric))
	Define(withOptional("trunc(numeric", "numeric", "int4"), rounding(func(x, by int64) int64 { return x / by }, value.TruncateNumeric))
	Define("floor(numeric) numeric", rounding(func(x, by int64) int64 { return x/by - bit(x%by < 0) }, roundToward(-1)), Safe)
	Define("ceil ceiling(numeric) numeric", rounding(func(x, by int64) int64 { return x/by + bit(x%by > 0) }, roundToward(1)), Safe)
	Define("sign(numeric) numeric", bigKernel(func(d *apd.Decimal, args []apd.Decimal) error {
		if d.Set(&args[0]); d.Form != apd.NaN {
			d.SetInt64(int64(d.Sign()))
		}
		return nil
	}), Safe)
	Define("div(numeric, numeric) numeric", bigKernel(func(d *apd.Decimal, args []apd.Decimal) error {
		return value.DivideNumericTo(d, &args[0], &args[1], 0, false)
	}))
	Define("sqrt(numeric) numeric", bigKernel(func(d *apd.Decimal, args []apd.Decimal) error { return value.SqrtNumeric(d, &args[0]) }))
	Define("width_bucket(numeric, numeric, numeric, int4) int4", Ints(numericBucket))
	Define("width_bucket(anycompatible, anycompatiblearray) int4", Ints(func(f *Frame) (bucket int64, _ error) {
		for _, threshold := range f.Items(1) {
			if threshold.Null {
				return 0, pgerr.New(pgerr.NullValueNotAllowed, "thresholds array must not contain NULLs")
			}
			bucket += bit(compareValues(threshold, f.Value(0)) <= 0)
		}
		return bucket, nil
	}))
	defineScales()
	defineIntegerFunctions()
}

// rounding rounds to the decimals that a second argument gives, or to a whole number.
func rounding(small func(x, divisor int64) int64, big func(d, x *apd.Decimal, scale int)) Kernel {
	anySize := bigKernel(func(d *apd.Decimal, args []apd.Decimal) error {
		var scale int64
		if len(args) > 1 {
			scale, _ = args[1].Int64()
		}
		big(d, &args[0], int(scale))
		return nil
	})
	return func(f *Frame) error {
		oneScale := len(f.Args) == 1 || isPoint(f.Args[1].Bounds)
		if oneScale && roundInts(f.Out, f.Args[0], int(f.intOr(1, 0)), small) {
			return nil
		}
		return anySize(f)
	}
}

func roundToward(direction int) func(d, x *apd.Decimal, scale int) {
	return func(d, x *apd.Decimal, _ int) {
		if value.TruncateNumeric(d, x, 0); value.CompareNumeric(x, d) == direction {
			value.AddNumeric(d, d, apd.New(int64(direction), 0))
		}
	}
}

func numericBucket(f *Frame) (int64, error) {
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

func defineScales() {
	// decimals returns a finite numeric's digits after the point.
	decimals := func(f *Frame) (digits string, finite bool) {
		text := value.Format(nil, f.Value(0))
		_, digits, _ = strings.Cut(text, ".")
		return digits, isDigit(text[len(text)-1])
	}
	Define("scale(numeric) int4", Values(func(f *Frame) (vector.Value, error) {
		digits, finite := decimals(f)
		return vector.Value{Null: !finite, Int: int64(len(digits))}, nil
	}), Safe)
	Define("min_scale(numeric) int4", Values(func(f *Frame) (vector.Value, error) {
		digits, finite := decimals(f)
		return vector.Value{Null: !finite, Int: int64(len(strings.TrimRight(digits, "0")))}, nil
	}), Safe)
	Define("trim_scale(numeric) numeric", Values(func(f *Frame) (vector.Value, error) {
		var d apd.Decimal
		digits, _ := decimals(f)
		value.ToBig(f.Args[0], f.Row, &d)
		value.TruncateNumeric(&d, &d, len(strings.TrimRight(digits, "0")))
		return value.BigValue(&d), nil
	}), Safe)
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
	Define(forTypes("gcd(T, T) T", "int4", "int8"), Ints(func(f *Frame) (int64, error) { return fit(f, gcd(f.Int(0), f.Int(1)), true) }))
	Define(forTypes("lcm(T, T) T", "int4", "int8"), Ints(func(f *Frame) (int64, error) {
		if f.Int(0) == 0 || f.Int(1) == 0 {
			return 0, nil
		}
		multiple, fits := multiplyChecked(f.Int(0)/gcd(f.Int(0), f.Int(1)), f.Int(1))
		return fit(f, multiple, fits)
	}))
	Define("factorial(int8) numeric", bigKernel(func(d *apd.Decimal, args []apd.Decimal) error {
		const largest = 32177
		n, _ := args[0].Int64()
		if n < 0 {
			return pgerr.New(pgerr.NumericValueOutOfRange, "factorial of a negative number is undefined")
		} else if n > largest {
			return errNumericOverflow
		}
		d.SetInt64(0).Coeff.MulRange(1, n)
		return nil
	}))
}

// gcd has either sign.
func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// log10Of approximates the logarithm of a finite number's magnitude, however large.
func log10Of(x *apd.Decimal) float64 {
	var mantissa apd.Decimal
	mantissa.Abs(x).Exponent = 1 - int32(x.NumDigits())
	leading, _ := mantissa.Float64()
	return math.Log10(leading) + float64(x.Exponent-mantissa.Exponent)
}
