package table

import (
	"bytes"
	"math"

	"oagsrv/internal/vector"
)

// lane is a growing array of integers, as narrow as its bounds allow.
type lane struct {
	data   []byte
	base   int64
	width  int
	bounds vector.Bounds
}

// anyBits are the bounds of values that are not numbers.
var anyBits = vector.Bounds{Min: math.MinInt64, Max: math.MaxInt64, Known: true}

func (l *lane) packed(n int) vector.Packed {
	return vector.Packed{Base: l.base, Width: l.width, Data: l.data[:n*l.width]}
}

func greatestOffset(width int) uint64 { return math.MaxUint64 >> (64 - 8*width) }

func (l *lane) holds(b vector.Bounds) bool {
	lo, hi := uint64(b.Min-l.base), uint64(b.Max-l.base)
	return l.width == 8 || (lo <= hi && hi <= greatestOffset(l.width))
}

// prepare makes room for more values within b, after the n that l has.
func (l *lane) prepare(a Arena, n, more int, b vector.Bounds) bool {
	if n > 0 {
		b = b.Union(l.bounds)
	}
	next := lane{base: l.base, width: l.width, bounds: b}
	if n == 0 || !l.holds(b) {
		// The spare range is left on both sides, so that values drifting either way seldom force a repacking.
		next.width = b.Packing().Width
		next.base = b.Min - int64((greatestOffset(next.width)-b.Span())/2)
	}
	if !a.grow(&l.data, (n+more)*next.width) {
		return false
	}
	next.data = l.data
	if n > 0 && (next.base != l.base || next.width != l.width) {
		next.repack(l.packed(n))
	}
	*l = next
	return true
}

// repack works from the end, because old shares l's buffer and may be narrower.
func (l *lane) repack(old vector.Packed) {
	var chunk [512]int64
	for to := old.Len(); to > 0; to -= len(chunk) {
		from := max(to-len(chunk), 0)
		old.Slice(from, to).Unpack(chunk[:to-from])
		l.write(from, chunk[:to-from])
	}
}

func (l *lane) write(at int, values []int64) {
	p := l.packed(at)
	p.Append(values)
}

// countMarked counts the offsets that are not 0 in a range of a lane narrower than 8 bytes.
func (l *lane) countMarked(from, to int) int {
	switch data := l.data[from*l.width : to*l.width]; l.width {
	case 1:
		return len(data) - bytes.Count(data, []byte{0})
	case 2:
		return countNonzero(view[uint16](data))
	default:
		return countNonzero(view[uint32](data))
	}
}

func countNonzero[T uint16 | uint32](s []T) (n int) {
	for _, x := range s {
		n += one(x != 0)
	}
	return n
}

// scatter copies elements of the given width from some indexes of src to others of dst.
func scatter(dst, src []byte, width int, from, to []int32) {
	switch width {
	case 1:
		scatterAs[uint8](dst, src, from, to)
	case 2:
		scatterAs[uint16](dst, src, from, to)
	case 4:
		scatterAs[uint32](dst, src, from, to)
	default:
		scatterAs[uint64](dst, src, from, to)
	}
}

func scatterAs[T any](dstBytes, srcBytes []byte, from, to []int32) {
	dst, src := view[T](dstBytes), view[T](srcBytes)
	for i, at := range to[:len(from)] {
		dst[at] = src[from[i]]
	}
}
