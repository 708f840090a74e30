package expr

import (
	"math"
	"math/rand/v2"

	"oagsrv/internal/expr/libm"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

var (
	errInputRange     = pgerr.New(pgerr.NumericValueOutOfRange, "input is out of range")
	errLogOfZero      = pgerr.New(pgerr.InvalidArgumentForLog, "cannot take logarithm of zero")
	errLogOfNegative  = pgerr.New(pgerr.InvalidArgumentForLog, "cannot take logarithm of a negative number")
	errRootOfNegative = pgerr.New(pgerr.InvalidArgumentForPowerFunction, "cannot take square root of a negative number")
	errZeroToNegative = pgerr.New(pgerr.InvalidArgumentForPowerFunction, "zero raised to a negative power is undefined")
	errComplexPower   = pgerr.New(pgerr.InvalidArgumentForPowerFunction,
		"a negative number raised to a non-integer power yields a complex result")
)

const radiansPerDegree = math.Pi / 180

func init() {
	for names, fn := range map[string]func(float64) float64{
		"ceil ceiling": math.Ceil, "floor": math.Floor, "round": math.RoundToEven, "trunc": math.Trunc,
		"sign": func(x float64) float64 { return float64(bit(x > 0) - bit(x < 0)) },
	} {
		Define(names+"(float8) float8", mapFloats(fn), Safe, Dense)
	}
	for names, fn := range map[string]checkedFloat{
		"exp": {libm.Exp, checkMagnitude}, "ln": {libm.Log, checkLog}, "log log10": {libm.Log10, checkLog},
		"cbrt ||/": {libm.Cbrt, nil},
		"sin":      {libm.Sin, checkDomain}, "cos": {libm.Cos, checkDomain}, "tan": {libm.Tan, checkDomain},
		"asin": {libm.Asin, checkDomain}, "acos": {libm.Acos, checkDomain}, "atan": {libm.Atan, nil},
		"sinh": {libm.Sinh, nil}, "cosh": {libm.Cosh, nil}, "tanh": {libm.Tanh, nil},
		"asinh": {libm.Asinh, nil}, "acosh": {libm.Acosh, checkDomain}, "atanh": {libm.Atanh, checkDomain},
	} {
		Define(names+"(float8) float8", fn.run, costly)
	}
	Define("sqrt |/(float8) float8", Floats(func(f *Frame) (float64, error) {
		if f.Float(0) < 0 {
			return 0, errRootOfNegative
		}
		return math.Sqrt(f.Float(0)), nil
	}))
	Define("atan2(float8, float8) float8", func(f *Frame) error {
		libm.Atan2(f.Out.MakeFloats(f.Out.Type, f.Rows), f.Args[0].Floats, f.Args[1].Floats)
		return nil
	}, Safe, Dense)
	Define("cot(float8) float8", func(f *Frame) error {
		err := checkedFloat{libm.Tan, checkDomain}.run(f)
		for i, x := range f.Out.Floats {
			f.Out.Floats[i] = 1 / x
		}
		return err
	})
	Define("^ power pow(float8, float8) float8", floatPower, costly)
	for name, symbol := range map[string]string{"degrees": "/", "radians": "*"} {
		DefineMacro(name+"(float8) float8", func(args []Expr) (Expr, error) {
			return Operator(symbol, args[0], &Const{Value: vector.FloatValue(radiansPerDegree)})
		})
	}
	Define("pi() float8", Floats(func(*Frame) (float64, error) { return math.Pi, nil }), Safe)
	Define("random() float8", Floats(func(*Frame) (float64, error) { return rand.Float64(), nil }), Volatile, Safe)
	Define("width_bucket(float8, float8, float8, int4) int4", Ints(floatBucket))
}

// checkedFloat is a function whose errors show in its argument and result.
type checkedFloat struct {
	apply libm.Func
	check func(x, result float64) error
}

func (c checkedFloat) run(f *Frame) (err error) {
	out, in := f.Out.MakeFloats(f.Out.Type, f.Rows), f.Args[0].Floats
	c.apply(out, in)
	for i := 0; i < len(out) && c.check != nil && err == nil; i++ {
		err = c.check(in[i], out[i])
	}
	return err
}

func checkDomain(x, result float64) error {
	if math.IsNaN(result) && !math.IsNaN(x) {
		return errInputRange
	}
	return nil
}

func checkMagnitude(x, result float64) error {
	switch {
	case math.IsInf(x, 0):
	case math.IsInf(result, 0):
		return errFloatOverflow
	case result == 0:
		return errFloatUnderflow
	}
	return nil
}

func checkLog(x, _ float64) error {
	switch {
	case x == 0:
		return errLogOfZero
	case x < 0:
		return errLogOfNegative
	}
	return nil
}

func floatPower(f *Frame) (err error) {
	out := f.Out.MakeFloats(f.Out.Type, f.Rows)
	libm.Pow(out, f.Args[0].Floats, f.Args[1].Floats)
	for i := 0; i < len(out) && err == nil; i++ {
		switch x, y := f.Args[0].Floats[i], f.Args[1].Floats[i]; {
		case math.IsNaN(x) || math.IsNaN(y):
		case x == 0 && y < 0:
			err = errZeroToNegative
		case x < 0 && math.Floor(y) != y:
			err = errComplexPower
		case x != 0 && !math.IsInf(y, 0):
			err = checkMagnitude(x, out[i])
		}
	}
	return err
}

// checkBuckets takes the arguments of width_bucket, of which only the class and the equality of the bounds matter.
func checkBuckets(x, low, high float64, boundsEqual bool, count int64) error {
	var problem string
	switch {
	case count <= 0:
		problem = "count must be greater than zero"
	case math.IsNaN(x) || math.IsNaN(low) || math.IsNaN(high):
		problem = "operand, lower bound, and upper bound cannot be NaN"
	case math.IsInf(low, 0) || math.IsInf(high, 0):
		problem = "lower and upper bounds must be finite"
	case boundsEqual:
		problem = "lower bound cannot equal upper bound"
	default:
		return nil
	}
	return pgerr.New(pgerr.InvalidArgumentForWidthBucketFunction, "%s", problem)
}

func floatBucket(f *Frame) (int64, error) {
	x, low, high, count := f.Float(0), f.Float(1), f.Float(2), f.Int(3)
	if err := checkBuckets(x, low, high, low == high, count); err != nil {
		return 0, err
	}
	if low > high {
		x, low, high = -x, -low, -high
	}
	switch {
	case x < low:
		return 0, nil
	case x >= high:
		return lastBucket(count)
	case math.IsInf(float64(count)*(high-low), 0):
		return min(int64(float64(count)*((x/2-low/2)/(high/2-low/2)))+1, count), nil
	default:
		return int64(float64(count)*(x-low)/(high-low) + 1), nil
	}
}

func lastBucket(count int64) (int64, error) {
	if count == math.MaxInt32 {
		return 0, outOfRange(vector.Int4)
	}
	return count + 1, nil
}
