package expr

import (
	"math"
	"strconv"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/internal/wide"
)

var (
	narrowIntCast      = plain(narrowInt, Dense|cheap)
	intToFloatCast     = plain(intToFloat, Safe|Dense|cheap)
	numericToFloatCast = plain(numericToFloat, Dense|cheap|takesWide)
)

func isFloat(o vector.OID) bool { return o == vector.Float4 || o == vector.Float8 }

func numberCast(from, to vector.OID) *definition {
	switch {
	case from == to, from == vector.Float4 && to == vector.Float8:
		return relabelCast
	case from == vector.Float8 && to == vector.Float4:
		return plain(Floats(func(f *Frame) (float64, error) { return toReal(f.Float(0)) }), 0)
	case isFloat(from) && to == vector.Numeric:
		return plain(floatToNumeric, costly)
	case isFloat(from):
		return plain(floatToInt, 0)
	case from == vector.Numeric && isFloat(to):
		return numericToFloatCast
	case from == vector.Numeric:
		return plain(numericToInt, takesWide)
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

func floatToInt(f *Frame) error {
	out := f.Out.MakeInts(f.Out.Type, f.Rows)
	low, _ := rangeOfType(f.Out.Type.OID)
	for i, x := range f.Args[0].Floats[:len(out)] {
		if x = math.RoundToEven(x); !(x >= float64(low) && x < -float64(low)) {
			return outOfRange(f.Out.Type.OID)
		}
		out[i] = int64(x)
	}
	return nil
}

func floatToNumeric(f *Frame) error {
	var d apd.Decimal
	bits := 8 * int(f.Args[0].Type.OID.Info().Size)
	f.Out.MakeWides(f.Out.Type, 0)
	for _, x := range f.Args[0].Floats {
		if quick, ok := value.FloatToWide(x, bits); ok {
			f.Out.AppendWide(quick)
			continue
		}
		value.FloatToBig(x, bits, &d)
		if err := value.AppendBig(f.Out, &d); err != nil {
			return err
		}
	}
	f.Out.Compact()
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
		if d, fits := v.Wide(i); !fits {
			text = append(text[:0], v.Bytes(i)...)
		} else if to == vector.Float8 {
			out[i] = d.NearestFloat()
			continue
		} else {
			text = d.Append(text[:0])
		}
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

var roundToWhole = roundKernel(wide.Nearest, value.RoundNumeric)

func numericToInt(f *Frame) error {
	t := f.Out.Type
	f.Out.Reset(vector.Numeric.Type())
	if err := roundToWhole(f); err != nil {
		return err
	}
	out := f.Out
	for i := 0; out.Form == vector.Bytes && i < f.Rows; i++ {
		switch string(out.Bytes(i)) {
		case "NaN":
			return pgerr.New(pgerr.FeatureNotSupported, "cannot convert NaN to %s", t.OID)
		case "Infinity", "-Infinity":
			return pgerr.New(pgerr.FeatureNotSupported, "cannot convert infinity to %s", t.OID)
		}
	}
	if out.Type = t; out.Form == vector.Ints && !boundsFit(out.Bounds, t.OID) {
		out.Bounds = vector.BoundsOf(out.Ints)
	}
	if out.Form != vector.Ints || !boundsFit(out.Bounds, t.OID) {
		return outOfRange(t.OID)
	}
	return nil
}

func fitNumeric(f *Frame) error {
	t := f.Out.Type
	precision, scale, _ := t.PrecisionScale()
	if scale >= 0 && roundInts(f.Out, f.Args[0], scale, wide.Nearest) {
		if precision > vector.MaxScale || within(f.Out.Bounds, vector.Pow10[precision]-1) {
			return nil
		}
	}
	return numericKernel(func(x, _ wide.Decimal) (wide.Decimal, bool) {
		x, ok := wide.Round(x, scale, wide.Nearest)
		return x, ok && x.Digits() <= precision
	}, func(d *apd.Decimal, args []apd.Decimal) error { return value.FitNumeric(d.Set(&args[0]), t) })(f)
}
