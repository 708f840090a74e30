package vector

import (
	"math"
	"slices"
	"unsafe"

	"oagsrv/internal/simd"
)

// Packed is integers stored narrowly: each is Base plus an unsigned little-endian offset of Width bytes.
// Width is 1, 2, 4 or 8.
type Packed struct {
	Base  int64
	Width int
	Data  []byte
}

// BoundsOf returns the tight bounds of some integers.
func BoundsOf(values []int64) Bounds {
	if len(values) == 0 {
		return Bounds{Known: true}
	}
	lo, hi := simd.Range(values)
	return Bounds{lo, hi, true}
}

// Span returns Max - Min, which always fits.
func (b Bounds) Span() uint64 { return uint64(b.Max - b.Min) }

// Packing returns an empty Packed that can hold any integer within b.
func (b Bounds) Packing() Packed {
	p := Packed{Base: b.Min, Width: 8}
	switch span := b.Span(); {
	case span <= math.MaxUint8:
		p.Width = 1
	case span <= math.MaxUint16:
		p.Width = 2
	case span <= math.MaxUint32:
		p.Width = 4
	}
	return p
}

// Len returns the number of integers.
func (p Packed) Len() int { return len(p.Data) / p.Width }

// Slice returns the integers from index from up to index to.
func (p Packed) Slice(from, to int) Packed {
	p.Data = p.Data[from*p.Width : to*p.Width]
	return p
}

// Append packs values, which must fit, onto the end of Data.
func (p *Packed) Append(values []int64) {
	start := len(p.Data)
	p.Data = slices.Grow(p.Data, len(values)*p.Width)[:start+len(values)*p.Width]
	switch tail := p.Data[start:]; p.Width {
	case 1:
		simd.Pack(tail, values, p.Base)
	case 2:
		simd.Pack(offsets[uint16](tail), values, p.Base)
	case 4:
		simd.Pack(offsets[uint32](tail), values, p.Base)
	default:
		simd.Pack(offsets[uint64](tail), values, p.Base)
	}
}

// Unpack fills dst with the first len(dst) integers.
func (p Packed) Unpack(dst []int64) {
	switch p.Width {
	case 1:
		simd.Unpack(dst, p.Data, p.Base)
	case 2:
		simd.Unpack(dst, offsets[uint16](p.Data), p.Base)
	case 4:
		simd.Unpack(dst, offsets[uint32](p.Data), p.Base)
	default:
		simd.Unpack(dst, offsets[uint64](p.Data), p.Base)
	}
}

// Gather fills dst with the integers at the given indexes.
func (p Packed) Gather(dst []int64, rows []int32) {
	switch p.Width {
	case 1:
		unpackRows(dst, p.Data, p.Base, rows)
	case 2:
		unpackRows(dst, offsets[uint16](p.Data), p.Base, rows)
	case 4:
		unpackRows(dst, offsets[uint32](p.Data), p.Base, rows)
	default:
		unpackRows(dst, offsets[uint64](p.Data), p.Base, rows)
	}
}

// offsets reinterprets bytes in place, which is why only little-endian machines are supported.
func offsets[T simd.Offset](data []byte) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(data))), len(data)/int(unsafe.Sizeof(T(0))))
}

func unpackRows[T simd.Offset](dst []int64, src []T, base int64, rows []int32) {
	dst = dst[:len(rows)]
	for i, row := range rows {
		dst[i] = base + int64(src[row])
	}
}

// Scatter stores values, which must fit, at the given indexes.
func (p Packed) Scatter(values []int64, rows []int32) {
	switch p.Width {
	case 1:
		packRows(p.Data, values, p.Base, rows)
	case 2:
		packRows(offsets[uint16](p.Data), values, p.Base, rows)
	case 4:
		packRows(offsets[uint32](p.Data), values, p.Base, rows)
	default:
		packRows(offsets[uint64](p.Data), values, p.Base, rows)
	}
}

func packRows[T simd.Offset](dst []T, values []int64, base int64, rows []int32) {
	values = values[:len(rows)]
	for i, row := range rows {
		dst[row] = T(values[i] - base)
	}
}
