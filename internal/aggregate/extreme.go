package aggregate

import (
	"math"

	"oagsrv/internal/flat"
	"oagsrv/internal/vector"
	"oagsrv/internal/wide"
)

// extreme keeps the least or the greatest value of a type that is not always held as Ints.
//
// Floats, and numerics for as long as all have one scale, go to a fold of integers that sort as they do.
// Any other value is kept whole.
type extreme struct {
	keys intFold
	// scale is that of the keys of numerics, once scaled is set.
	scale  uint8
	scaled bool

	// values is nil while keys serves. A group with no value yet has the zero Value, which has no type.
	values    []vector.Value
	textBytes int
	scratch   vector.Vector
}

// FloatRank returns an integer that sorts as x does, with NaN last. Unlike a key, it tells -0 from 0.
func FloatRank(x float64) int64 {
	if math.IsNaN(x) {
		return math.MaxInt64
	}
	return flipped(int64(math.Float64bits(x)))
}

// FloatAt undoes FloatRank.
func FloatAt(rank int64) float64 { return math.Float64frombits(uint64(flipped(rank))) }

// flipped reverses the order of the negative numbers.
func flipped(bits int64) int64 { return bits ^ (bits >> 63 & math.MaxInt64) }

func (e *extreme) Grow(groups int) int64 {
	if e.values == nil {
		return e.keys.Grow(groups)
	}
	e.values = flat.Grown(e.values, groups)
	return flat.Bytes(e.values) + int64(e.textBytes)
}

func (e *extreme) Add(groups []int32, args []*vector.Vector, seen Counts) error {
	switch v := args[0]; {
	case v.Form == vector.Floats:
		keys := e.scratch.MakeInts(vector.Int8.Type(), len(groups))
		for i, x := range v.Floats[:len(keys)] {
			keys[i] = FloatRank(x)
		}
		return e.keys.Add(groups, []*vector.Vector{&e.scratch}, seen)
	case e.values == nil && v.Form == vector.Ints && len(v.Digits) == 0 && (!e.scaled || v.Scale == e.scale):
		e.scale, e.scaled = v.Scale, true
		return e.keys.Add(groups, args, seen)
	case e.values == nil:
		e.keepWhole(seen)
	}
	v, better := args[0], 1
	if e.keys.by == least {
		better = -1
	}
	asBytes := v.Type.OID.ComparesAsBytes()
	for i, group := range groups {
		best := &e.values[group]
		switch {
		case best.Type.OID == 0:
		case asBytes && (better < 0 && string(v.Bytes(i)) >= best.Bytes || better > 0 && string(v.Bytes(i)) <= best.Bytes):
			continue
		case !asBytes && e.compare(v, i, best) != better:
			continue
		}
		e.textBytes -= len(best.Bytes)
		*best = v.Value(i)
		e.textBytes += len(best.Bytes)
	}
	return nil
}

func (e *extreme) keepWhole(seen Counts) {
	e.values = make([]vector.Value, len(e.keys.values))
	for group, key := range e.keys.values {
		if seen.Of(int32(group)) > 0 {
			e.values[group] = vector.Value{Type: e.keys.result, Int: key, Scale: e.scale}
		}
	}
	e.keys.values = nil
}

func (e *extreme) compare(v *vector.Vector, row int, best *vector.Value) int {
	switch v.Type.OID {
	case vector.Interval:
		return vector.DurationOf(v.Bytes(row)).Compare(vector.DurationOf([]byte(best.Bytes)))
	case vector.Numeric:
		y, fits := wide.New(best.Int, best.Scale), true
		if best.Bytes != "" {
			y, fits = wide.Parse([]byte(best.Bytes))
		}
		if x, ok := v.Wide(row); ok && fits {
			return wide.Compare(x, y)
		}
	}
	e.scratch.Reset(best.Type)
	e.scratch.AppendValue(*best)
	return vector.Compare(v, row, &e.scratch, 0)
}

func (e *extreme) Types() []vector.Type { return e.keys.Types() }

func (e *extreme) Export(dst []*vector.Vector, groups []int32) error {
	switch v := dst[0]; {
	case v.Form == vector.Floats:
		floats := v.MakeFloats(v.Type, len(groups))
		for i, group := range groups {
			floats[i] = FloatAt(e.keys.values[group])
		}
	case e.values == nil && e.scaled:
		gather(v.MakeInts(v.Type, len(groups)), e.keys.values, groups)
		v.Scale = e.scale
	default:
		for _, group := range groups {
			if e.values == nil || e.values[group].Type.OID == 0 {
				v.AppendNull()
			} else {
				v.AppendValue(e.values[group])
			}
		}
	}
	return nil
}
