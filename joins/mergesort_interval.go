package joins

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"

	"oagsrv/internal/vector"
)

// unbounded, in place of a column, is an interval that never ends.
const unbounded = -1

// intervalJoin returns an operator whose rows are intervals of words, such that two rows can match only if each
// starts no later than the other ends. With keys they are points. Of two opposite inequalities, each supplies the
// start on one side and the end on the other, which covers bands and overlaps. Tests then decide exactly.
func (j *join) intervalJoin() (op *operator, reach [2]int) {
	keys, ranges := j.keyColumns(), j.inputs[1].Ranges
	sources := [2][]vector.Type{j.inputs[0].Types, j.inputs[1].Types}
	switch {
	case len(keys[0]) == 1 && isFractional(sources[0][keys[0][0]].OID):
		// These too have words in their own order.
		points := [2]int{keys[0][0], keys[1][0]}
		op, reach = newIntervalJoin(sources, points, points)
		op.require(points[0], "=", points[1])
	case len(keys[0]) > 0:
		op = newEquiJoin(sources, keys, true)
	default:
		starts, ends := intervalColumns(ranges, sources[0])
		op, reach = newIntervalJoin(sources, starts, ends)
	}
	for _, r := range ranges {
		op.require(r.Left, r.Operator, r.Right)
	}
	j.connect(op)
	return op, reach
}

func isFractional(oid vector.OID) bool {
	return oid == vector.Numeric || oid.Info().Form == vector.Floats
}

// intervalColumns uses the first two opposite inequalities on one type, or else the first alone.
func intervalColumns(ranges []Range, leftTypes []vector.Type) (starts, ends [2]int) {
	for _, less := range ranges {
		i := slices.IndexFunc(ranges, func(r Range) bool {
			a, b := leftTypes[r.Left].OID, leftTypes[less.Left].OID
			return r.Operator[0] == '>' && (a == b || (a.IsInteger() && b.IsInteger()))
		})
		if less.Operator[0] == '<' && i >= 0 {
			return [2]int{less.Left, ranges[i].Right}, [2]int{ranges[i].Left, less.Right}
		}
	}
	only := ranges[0]
	if starts = [2]int{only.Left, only.Right}; only.Operator[0] == '<' {
		return starts, [2]int{unbounded, only.Right}
	}
	return starts, [2]int{only.Left, unbounded}
}

func newIntervalJoin(sources [2][]vector.Type, starts, ends [2]int) (op *operator, reach [2]int) {
	op = new(operator)
	for side, source := range sources {
		s := &shape{source: source}
		s.ordered(starts[side])
		s.compute(stampPosition)
		switch ends[side] {
		case starts[side]:
			reach[side] = wordColumn
		case unbounded:
			reach[side] = s.compute(constant(math.MaxInt64))
		default:
			reach[side] = s.ordered(ends[side])
		}
		op.shapes[side] = s
	}
	return op, reach
}

// ordered returns a stored column of integers that never fall as a source column rises.
func (s *shape) ordered(column int) int {
	if s.source[column].OID.AlwaysInts() {
		return s.carry(column)
	}
	return s.compute(func(_ *worker, dst *vector.Vector, b *vector.Batch, _ int) {
		v := b.Columns[column]
		var key []byte
		for i := range dst.MakeInts(bigint, b.Rows) {
			switch {
			case v.Form == vector.Floats:
				dst.Ints[i] = vector.FloatKey(v.Floats[i])
			case v.Type.OID == vector.Numeric:
				dst.Ints[i] = vector.FloatKey(nearestFloat(v, i))
			default:
				// The first byte of a key only says that it is not NULL.
				key = append(v.AppendKey(key[:0], i), make([]byte, 8)...)
				dst.Ints[i] = int64(binary.BigEndian.Uint64(key[1:]) ^ 1<<63)
			}
		}
	})
}

// nearestFloat rounds a numeric once only, so that it gives one answer whatever the vector's form and scale.
func nearestFloat(v *vector.Vector, i int) float64 {
	if v.Form != vector.Ints || (-1<<53 < v.Ints[i] && v.Ints[i] < 1<<53) {
		return v.Float(i)
	}
	var text [24]byte
	// A decimal's text always parses.
	x, _ := strconv.ParseFloat(string(v.Decimal(i).Append(text[:0])), 64)
	return x
}
