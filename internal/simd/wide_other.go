//go:build !amd64

package simd

import "unsafe"

// wide is never set here, so none of these is called.
var wide, avx512, vbmi bool

func addWide(dst, a, b []int64) int                                                        { return 0 }
func subtractWide(dst, a, b []int64) int                                                   { return 0 }
func multiplyWide(dst, a, b []int64) int                                                   { return 0 }
func scaleWide(dst, a []int64, factor, offset int64) int                                   { return 0 }
func rangeWide(values []int64, least, greatest *int64) int                                 { return 0 }
func appendDigitWide(numbers []int32, values []int64, base int64, radix int32) int         { return 0 }
func lookUpWide(dst, indexes []int32, table *[32]int32, signs *int32) int                  { return 0 }
func sumByGroupWide(sums *[FewGroups]int64, count int, groups []int32, values []int64) int { return 0 }
func packWide(dst unsafe.Pointer, width int, values []int64, base int64) int               { return 0 }
func unpackWide(dst []int64, src unsafe.Pointer, width int, base int64) int                { return 0 }

func unpackBitsWide(dst []int64, src *byte, width int, l *lanes, base, step int64) int { return 0 }
func unpackFramesWide(dst []int64, frames *Frame, src *byte, base int64)               {}
func prefetchWide(data *byte, bits []int)                                              {}
func unpackMaskedWide(dst []int64, src *byte, width int, l *lanes, base int64, mask []uint64, groups int) {
}
func keepBitsWide(dst []uint64, src *byte, width int, l *lanes, groups int, low, span uint32) {}
func keepWithinWide(mask []uint64, values []int64, low int64, span uint64) int                { return 0 }
func setBitsWide(dst []int32, mask []uint64) int                                              { return 0 }
func selectWide(rows []int32, keys []int64, words []uint64, base int64, slots uint64) int     { return 0 }
func rankWide(rows []int32, keys []int64, words []uint64, base int64, slots uint64, ranks []int32) int {
	return 0
}

func hashWide(dst []uint32, keys []int64, constants *[6]uint32) int { return 0 }
func markHashesWide(mask []uint64, hashes []uint32, low, span uint32, bitmap []uint32, shift uint) int {
	return 0
}

func floatsWide(dst []float64, ints []int64, divisor float64) int { return 0 }
func powersWide(l *powerLanes, xs []float64, origin float64) int  { return 0 }
