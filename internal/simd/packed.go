package simd

import (
	"math/bits"
	"unsafe"
)

// Offset is a narrow integer, which stands for its sum with a base.
type Offset interface {
	uint8 | uint16 | uint32 | uint64
}

func start[T Offset](s []T) unsafe.Pointer { return unsafe.Pointer(unsafe.SliceData(s)) }

func width[T Offset]() int { return int(unsafe.Sizeof(T(0))) }

// Pack sets dst to values - base.
func Pack[T Offset](dst []T, values []int64, base int64) {
	dst = dst[:len(values)]
	for i := offer(func() int { return packWide(start(dst), width[T](), values, base) }); i < len(values); i++ {
		dst[i] = T(values[i] - base)
	}
}

// Unpack sets dst to base + src.
func Unpack[T Offset](dst []int64, src []T, base int64) {
	src = src[:len(dst)]
	for i := offer(func() int { return unpackWide(dst, start(src), width[T](), base) }); i < len(dst); i++ {
		dst[i] = base + int64(src[i])
	}
}

// SetBits writes the positions of mask's set bits to dst, which has room for them and Slack more.
func SetBits(dst []int32, mask []uint64) {
	if wide {
		setBitsWide(dst, mask)
		return
	}
	n := 0
	for i, word := range mask {
		for ; word != 0; word &= word - 1 {
			dst[n] = int32(64*i + bits.TrailingZeros64(word))
			n++
		}
	}
}
