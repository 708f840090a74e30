package expr

import (
	"math"
	"strconv"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/simd"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

var (
	narrowIntCast      = plain(narrowInt, Dense|cheap)
	intToFloatCast     = plain(intToFloat, Safe|Dense|cheap)
	numericToFloatCast = plain(numericToFloat, Dense|cheap)
)

func isFloat(o vector.OID) bool { return o == vector.Float4 || o == vector.Float8 }

func numberCast(from, to vector.OID) *definition {
	switch {
	case from == to, from == vector.Float4 && to == vector.Float8:
		return relabelCast
	case from == vector.Float8 && to == vector.Float4:
		return plain(Floats(func(f *Frame) (float64, error) { return toReal(f.Float(0)) }), 0)
	case isFloat(from) && to == vector.Numeric:
		return plain(floatToNumeric, 0)
	case isFloat(from):
		return plain(Ints(floatToInt), 0)
	case from == vector.Numeric && isFloat(to):
		return numericToFloatCast
	case from == vector.Numeric:
		return plain(Ints(numericToInt), 0)
	case isFloat(to):
		return intToFloatCast
	case from.IsInteger() && to.IsInteger() && from.Info().Size > to.Info().Size:
		return narrowIntCast
	case from.IsInteger() && !to.IsInteger() && to != vector.Numeric:
		return plain(Ints(intToOid), 0)
	case !from.IsInteger() && to == vector.Int4:
		return plain(Ints(func(f *Frame) (int64, error) { return int64(int32(f.Int(0))), nil }), Safe)
	default:
		return relabelCast
	}
}

func narrowInt(f *Frame) error {
	if v, to := f.Args[0], f.Out.Type.OID; !boundsFit(v.Bounds, to) {
		for i, x := range v.Ints {
			if !boundsFit(pointBounds(x), to) && !v.IsNull(i) {
				return outOfRange(to)
			}
		}
	}
	f.Relabel(0)
	return nil
}

func intToOid(f *Frame) (int64, error) {
	x := f.Int(0)
	if f.Args[0].Type.OID == vector.Int8 && x != int64(uint32(x)) {
		return 0, pgerr.New(pgerr.NumericValueOutOfRange, "OID out of range")
	}
	return int64(uint32(x)), nil
}

func intToFloat(f *Frame) error {
	out := f.Out.MakeFloats(f.Out.Type, f.Rows)
	ints := f.Args[0].Ints[:len(out)]
	if f.Out.Type.OID == vector.Float4 {
		for i, x := range ints {
			out[i] = float64(float32(x))
		}
		return nil
	}
	for i, x := range ints {
		out[i] = float64(x)
	}
	return nil
}

func toReal(x float64) (float64, error) {
	switch narrow := float64(float32(x)); {
	case math.IsInf(narrow, 0) && !math.IsInf(x, 0):
		return 0, errFloatOverflow
	case narrow == 0 && x != 0:
		return 0, errFloatUnderflow
	default:
		return narrow, nil
	}
}

func floatToInt(f *Frame) (int64, error) {
	x := math.RoundToEven(f.Float(0))
	if low, _ := rangeOfType(f.Out.Type.OID); x >= float64(low) && x < -float64(low) {
		return int64(x), nil
	}
	return 0, outOfRange(f.Out.Type.OID)
}

func floatToNumeric(f *Frame) error {
	var d apd.Decimal
	for _, x := range f.Args[0].Floats {
		value.FloatToBig(x, 8*int(f.Args[0].Type.OID.Info().Size), &d)
		if err := value.AppendBig(f.Out, &d); err != nil {
			return err
		}
	}
	return nil
}

func numericToFloat(f *Frame) error {
	v, to := f.Args[0], f.Out.Type.OID
	out := f.Out.MakeFloats(f.Out.Type, f.Rows)
	// One division rounds correctly while both of its operands are exact.
	if v.Form == vector.Ints && to == vector.Float8 {
		if b := boundsOf(v); b.Min >= -1<<53 && b.Max <= 1<<53 {
			divisor := float64(vector.Pow10[v.Scale])
			for i, x := range v.Ints[:len(out)] {
				out[i] = float64(x) / divisor
			}
			return nil
		}
	}
	var text []byte
	for i := range out {
		if v.IsNull(i) {
			continue
		}
		text = value.AppendText(nil, text[:0], v, i)
		x, err := strconv.ParseFloat(string(text), 8*int(to.Info().Size))
		if err != nil || (x == 0 && hasNonzeroDigit(text)) {
			return pgerr.New(pgerr.NumericValueOutOfRange, "%q is out of range for type %s", text, to)
		}
		out[i] = x
	}
	return nil
}

func hasNonzeroDigit(text []byte) bool {
	for _, c := range text {
		if c >= '1' && c <= '9' {
			return true
		}
	}
	return false
}

func numericToInt(f *Frame) (int64, error) {
	v, to := f.Args[0], f.Out.Type.OID
	var x int64
	var err error
	if v.Form == vector.Ints {
		x = divideRounding(f.Int(0), vector.Pow10[v.Scale])
	} else {
		var d apd.Decimal
		switch value.ToBig(v, f.Row, &d); d.Form {
		case apd.NaN:
			return 0, pgerr.New(pgerr.FeatureNotSupported, "cannot convert NaN to %s", to)
		case apd.Infinite:
			return 0, pgerr.New(pgerr.FeatureNotSupported, "cannot convert infinity to %s", to)
		}
		value.RoundNumeric(&d, &d, 0)
		x, err = d.Int64()
	}
	if err != nil || !boundsFit(pointBounds(x), to) {
		return 0, outOfRange(to)
	}
	return x, nil
}

// divideRounding rounds halves away from zero. The divisor is a power of ten.
func divideRounding(x, divisor int64) int64 {
	twice := 2 * (x % divisor)
	return x/divisor + bit(twice >= divisor) - bit(-twice >= divisor)
}

func fitNumeric(f *Frame) error {
	t := f.Out.Type
	if precision, scale, _ := t.PrecisionScale(); roundInts(f.Out, f.Args[0], scale, divideRounding) {
		limit := vector.Pow10[min(precision, vector.MaxScale)]
		if b := boundsOf(f.Out); precision > vector.MaxScale || (-limit < b.Min && b.Max < limit) {
			return nil
		}
		f.Out.Reset(t)
	}
	return bigKernel(func(d *apd.Decimal, args []apd.Decimal) error { return value.FitNumeric(d.Set(&args[0]), t) })(f)
}

// roundInts sets out to v at another scale, unless that needs more than Ints form.
func roundInts(out, v *vector.Vector, scale int, divide func(x, divisor int64) int64) bool {
	if v.Form != vector.Ints || scale < 0 || scale > vector.MaxScale {
		return false
	}
	if by := scale - int(v.Scale); by >= 0 {
		bounds := multiplyBounds(boundsOf(v), pointBounds(vector.Pow10[by]))
		if !bounds.Known {
			return false
		}
		simd.Scale(out.MakeInts(out.Type, len(v.Ints)), v.Ints, vector.Pow10[by], 0)
		out.Bounds = bounds
	} else {
		ints := out.MakeInts(out.Type, len(v.Ints))
		for i, x := range v.Ints {
			ints[i] = divide(x, vector.Pow10[-by])
		}
	}
	out.Scale = uint8(scale)
	return true
}
