package expr

import (
	"unsafe"

	"oagsrv/internal/vector"
)

// When every branch is cheap, it is quicker to compute them all and combine whole vectors than to list rows.

// connectWhole computes AND or OR of cheap operands that have no NULLs, or reports false.
func (n *node) connectWhole(branches []*branch, decisive int64) bool {
	for _, b := range branches {
		if b.whole == nil {
			return false
		}
	}
	out := n.out.MakeInts(boolType, n.rows)
	for i, b := range branches {
		switch v := b.evalWhole(); {
		case v == nil || v.HasNulls():
			return false
		case i == 0:
			copy(out, v.Ints)
		case decisive == 1:
			for row, x := range v.Ints[:len(out)] {
				out[row] |= x
			}
		default:
			for row, x := range v.Ints[:len(out)] {
				out[row] &= x
			}
		}
	}
	n.out.Bounds = boolBounds
	return true
}

// blend computes a CASE of one condition and two cheap results, or reports false.
func (n *node) blend(branches []*branch) (bool, error) {
	if branches[1].whole == nil || branches[2].whole == nil || n.expr.Type().OID.Info().Form == vector.Bytes {
		return false, nil
	}
	condition, err := branches[0].eval(vector.AllRows(n.rows))
	if err != nil || condition.values.HasNulls() {
		return false, err
	}
	a, b := branches[1].evalWhole(), branches[2].evalWhole()
	return a != nil && b != nil && blendNumbers(&n.out, n.expr.Type(), condition.values.Ints, a, b), nil
}

// mask computes CASE WHEN c THEN x END for a cheap x, or reports false. An aggregate's FILTER becomes this. The
// result is a view of x with other NULLs.
func (n *node) mask(view *vector.Vector, branches []*branch) (bool, error) {
	if branches[1].whole == nil {
		return false, nil
	}
	condition, err := branches[0].eval(vector.AllRows(n.rows))
	if err != nil {
		return false, err
	}
	x := branches[1].evalWhole()
	if x == nil {
		return false, nil
	}
	nulls := vector.Resize(view.Nulls, n.rows)
	for i, holds := range condition.values.Ints[:len(nulls)] {
		nulls[i] = holds == 0
	}
	for _, v := range [...]*vector.Vector{condition.values, x} {
		if v.HasNulls() {
			nulls = orNulls(nulls, v.Nulls)
		}
	}
	*view = *x
	view.Type, view.Nulls = n.expr.Type(), nulls
	return true, nil
}

// blendNumbers sets out to a where chosen is 1 and to b where it is 0, if they are both Floats or both plain Ints.
func blendNumbers(out *vector.Vector, t vector.Type, chosen []int64, a, b *vector.Vector) bool {
	switch {
	case a.Form == vector.Floats:
		blendInts(bitsOf(out.MakeFloats(t, len(chosen))), chosen, bitsOf(a.Floats), bitsOf(b.Floats), 1, 1)
	case !isUniform(a) || !isUniform(b) || !blendScaled(out, t, chosen, a, b):
		return false
	}
	if a.HasNulls() || b.HasNulls() {
		out.Nulls = vector.Resize(out.Nulls, len(chosen))
		for i, x := range chosen {
			out.Nulls[i] = bit(a.IsNull(i))&x|bit(b.IsNull(i))&^x != 0
		}
	}
	return true
}

func blendScaled(out *vector.Vector, t vector.Type, chosen []int64, a, b *vector.Vector) bool {
	scale := max(a.Scale, b.Scale)
	aFactor, bFactor := vector.Pow10[scale-a.Scale], vector.Pow10[scale-b.Scale]
	bounds := multiplyBounds(boundsOf(a), pointBounds(aFactor)).Union(multiplyBounds(boundsOf(b), pointBounds(bFactor)))
	if !bounds.Known {
		return false
	}
	blendInts(out.MakeInts(t, len(chosen)), chosen, a.Ints, b.Ints, aFactor, bFactor)
	if out.Scale, out.Bounds = scale, bounds; a.Scale != b.Scale {
		out.Digits = vector.Resize(out.Digits, len(chosen))
		digits, otherwise, difference := out.Digits[:len(chosen)], b.Scale, a.Scale^b.Scale
		for i, x := range chosen {
			digits[i] = otherwise ^ difference&uint8(-x)
		}
	}
	return true
}

// bitsOf views floats as integers.
func bitsOf(floats []float64) []int64 {
	return unsafe.Slice((*int64)(unsafe.Pointer(unsafe.SliceData(floats))), len(floats))
}
