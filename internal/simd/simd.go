// Package simd holds the loops that vector instructions speed up most.
//
// Each function offers its work to a kernel, if the processor has AVX2 or AVX-512, which does a whole number of
// registers' worth and says how much that was. A plain loop does the rest, and so is also the portable twin.
// The AVX-512 kernels are in the .s files, and each of those includes a header with the same kernels for AVX2.
package simd

import "unsafe"

// Slack is how many elements past its result a function may write, where its comment says so.
const Slack = 16

// offer runs a kernel if it can be used, and returns how many elements it did.
func offer(kernel func() int) int {
	if !wide {
		return 0
	}
	return kernel()
}

// Prefetch starts to bring into cache the byte of data with each of some bits. They need not be within it.
func Prefetch(data []byte, bits []int) {
	if wide {
		prefetchWide(unsafe.SliceData(data), bits)
	}
}

// Add sets dst to a + b, wrapping on overflow as the other arithmetic here does.
func Add(dst, a, b []int64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := offer(func() int { return addWide(dst, a, b) }); i < len(dst); i++ {
		dst[i] = a[i] + b[i]
	}
}

// Subtract sets dst to a - b.
func Subtract(dst, a, b []int64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := offer(func() int { return subtractWide(dst, a, b) }); i < len(dst); i++ {
		dst[i] = a[i] - b[i]
	}
}

// Multiply sets dst to a * b.
func Multiply(dst, a, b []int64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := offer(func() int { return multiplyWide(dst, a, b) }); i < len(dst); i++ {
		dst[i] = a[i] * b[i]
	}
}

// Scale sets dst to a*factor + offset.
func Scale(dst, a []int64, factor, offset int64) {
	a = a[:len(dst)]
	for i := offer(func() int { return scaleWide(dst, a, factor, offset) }); i < len(dst); i++ {
		dst[i] = a[i]*factor + offset
	}
}

// Range returns the least and the greatest of at least one value.
func Range(values []int64) (least, greatest int64) {
	least, greatest = values[0], values[0]
	for _, x := range values[offer(func() int { return rangeWide(values, &least, &greatest) }):] {
		least, greatest = min(least, x), max(greatest, x)
	}
	return least, greatest
}
