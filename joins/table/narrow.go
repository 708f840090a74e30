package table

import (
	"math"

	"oagsrv/internal/vector"
)

// narrowInts is a growing array of integers, as narrow as its bounds allow.
type narrowInts struct {
	data   []byte
	base   int64
	width  int
	bounds vector.Bounds
}

// anyBits are the bounds of values that are not numbers.
var anyBits = vector.Bounds{Min: math.MinInt64, Max: math.MaxInt64, Known: true}

func (v *narrowInts) packed(n int) vector.Packed {
	return vector.Packed{Base: v.base, Width: v.width, Data: v.data[:n*v.width]}
}

func greatestOffset(width int) uint64 { return math.MaxUint64 >> (64 - 8*width) }

func (v *narrowInts) holds(b vector.Bounds) bool {
	lo, hi := uint64(b.Min-v.base), uint64(b.Max-v.base)
	return v.width == 8 || (lo <= hi && hi <= greatestOffset(v.width))
}

// prepare makes room for more values within b, after the n that v has.
func (v *narrowInts) prepare(a Arena, n, more int, b vector.Bounds) bool {
	if n > 0 {
		b = b.Union(v.bounds)
	}
	next := narrowInts{base: v.base, width: v.width, bounds: b}
	if n == 0 || !v.holds(b) {
		// The spare range is left on both sides, so that values drifting either way seldom force a repacking.
		next.width = b.Packing().Width
		next.base = b.Min - int64((greatestOffset(next.width)-b.Span())/2)
	}
	if !a.grow(&v.data, (n+more)*next.width) {
		return false
	}
	next.data = v.data
	if n > 0 && (next.base != v.base || next.width != v.width) {
		next.repack(v.packed(n))
	}
	*v = next
	return true
}

// repack works from the end, because old shares v's buffer and may be narrower.
func (v *narrowInts) repack(old vector.Packed) {
	var chunk [512]int64
	for to := old.Len(); to > 0; to -= len(chunk) {
		from := max(to-len(chunk), 0)
		old.Slice(from, to).Unpack(chunk[:to-from])
		v.write(from, chunk[:to-from])
	}
}

func (v *narrowInts) write(at int, values []int64) {
	p := v.packed(at)
	p.Append(values)
}

// scatter copies elements of the given width from the start of src to some places of dst.
func scatter(dst, src []byte, width int, to []int32) {
	switch width {
	case 1:
		scatterAs[uint8](dst, src, to)
	case 2:
		scatterAs[uint16](dst, src, to)
	case 4:
		scatterAs[uint32](dst, src, to)
	default:
		scatterAs[uint64](dst, src, to)
	}
}

func scatterAs[T any](dstBytes, srcBytes []byte, to []int32) {
	dst, src := view[T](dstBytes), view[T](srcBytes)
	for i, at := range to {
		dst[at] = src[i]
	}
}
