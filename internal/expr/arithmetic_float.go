package expr

import (
	"math"
	"strings"

	"oagsrv/internal/vector"
)

func init() {
	const pairs = "?(float4, float4) float4; ?(float4, float8) float8; ?(float8, float4) float8; ?(float8, float8) float8"
	for _, symbol := range []string{"+", "-", "*", "/"} {
		Define(strings.ReplaceAll(pairs, "?", symbol), floatOperator(symbol[0]).run, Dense, cheap)
	}
	Define(Shift+"(float8, float8) float8", Floats(func(f *Frame) (float64, error) {
		return f.Float(0) + f.Float(1), nil
	}), Safe)
	Define("-(float4) float4; -(float8) float8", mapFloats(func(x float64) float64 { return -x }), Safe, Dense, cheap)
	Define("@ abs(float4) float4; @ abs(float8) float8", mapFloats(math.Abs), Safe, Dense, cheap)
}

func mapFloats(fn func(float64) float64) Kernel {
	return func(f *Frame) error {
		out := f.Out.MakeFloats(f.Out.Type, f.Rows)
		for i, x := range f.Args[0].Floats[:len(out)] {
			out[i] = fn(x)
		}
		return nil
	}
}

// floatOperator is the symbol of +, -, * or /.
type floatOperator byte

func (op floatOperator) run(f *Frame) error {
	out := f.Out.MakeFloats(f.Out.Type, f.Rows)
	a, b := f.Args[0].Floats[:len(out)], f.Args[1].Floats[:len(out)]
	switch op {
	case '+':
		for i := range out {
			out[i] = a[i] + b[i]
		}
	case '-':
		for i := range out {
			out[i] = a[i] - b[i]
		}
	case '*':
		for i := range out {
			out[i] = a[i] * b[i]
		}
	default:
		for i := range out {
			out[i] = a[i] / b[i]
		}
	}
	if f.Out.Type.OID == vector.Float4 {
		for i, x := range out {
			out[i] = float64(float32(x))
		}
	}
	for i, x := range out {
		// Only a zero, an infinity or NaN can be an error; the subtraction wraps zero round to the top.
		if math.Float64bits(x)<<1-1 >= 0x7ff<<53-1 {
			if err := op.check(a[i], b[i], x); err != nil && !f.anyNull(i) {
				return err
			}
		}
	}
	return nil
}

func (op floatOperator) check(a, b, result float64) error {
	finite := !math.IsInf(a, 0) && !math.IsInf(b, 0)
	switch {
	case op == '/' && b == 0 && !math.IsNaN(a):
		return errDivisionByZero
	case math.IsInf(result, 0) && finite:
		return errFloatOverflow
	case result == 0 && a != 0 && b != 0 && finite && (op == '*' || op == '/'):
		return errFloatUnderflow
	default:
		return nil
	}
}
