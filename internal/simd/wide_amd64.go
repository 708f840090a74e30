package simd

import (
	"math/bits"
	"unsafe"

	"golang.org/x/sys/cpu"
)

var (
	wide   = cpu.X86.HasAVX2 && cpu.X86.HasBMI2 && cpu.X86.HasPOPCNT
	avx512 = cpu.X86.HasAVX512F && cpu.X86.HasAVX512BW && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL
	vbmi   = cpu.X86.HasAVX512VBMI
)

// Tables for the AVX2 kernels: the places of each byte's set bits, and a register's worth of each group's number.
var (
	bitPlaces    [256][8]byte
	groupNumbers [FewGroups][4]int64
)

func init() {
	for b := range bitPlaces {
		for n, rest := 0, uint8(b); rest != 0; n, rest = n+1, rest&(rest-1) {
			bitPlaces[b][n] = byte(bits.TrailingZeros8(rest))
		}
	}
	for group := range int64(FewGroups) {
		groupNumbers[group] = [4]int64{group, group, group, group}
	}
}

//go:noescape
func addWide(dst, a, b []int64) int

//go:noescape
func subtractWide(dst, a, b []int64) int

//go:noescape
func multiplyWide(dst, a, b []int64) int

//go:noescape
func scaleWide(dst, a []int64, factor, offset int64) int

//go:noescape
func rangeWide(values []int64, least, greatest *int64) int

//go:noescape
func appendDigitWide(numbers []int32, values []int64, base int64, radix int32) int

//go:noescape
func lookUpWide(dst, indexes []int32, table *[32]int32, signs *int32) int

//go:noescape
func sumByGroupWide(sums *[FewGroups]int64, count int, groups []int32, values []int64) int

//go:noescape
func packWide(dst unsafe.Pointer, width int, values []int64, base int64) int

//go:noescape
func unpackWide(dst []int64, src unsafe.Pointer, width int, base int64) int

//go:noescape
func unpackBitsWide(dst []int64, src *byte, width int, l *lanes, base, step int64) int

//go:noescape
func unpackFramesWide(dst []int64, frames *Frame, src *byte, base int64)

//go:noescape
func prefetchWide(data *byte, bits []int)

//go:noescape
func unpackMaskedWide(dst []int64, src *byte, width int, l *lanes, base int64, mask []uint64, groups int)

//go:noescape
func keepBitsWide(dst []uint64, src *byte, width int, l *lanes, groups int, low, span uint32)

//go:noescape
func keepWithinWide(mask []uint64, values []int64, low int64, span uint64) int

//go:noescape
func setBitsWide(dst []int32, mask []uint64) int

//go:noescape
func selectWide(rows []int32, keys []int64, words []uint64, base int64, slots uint64) int

//go:noescape
func rankWide(rows []int32, keys []int64, words []uint64, base int64, slots uint64, ranks []int32) int

//go:noescape
func hashWide(dst []uint32, keys []int64, constants *[6]uint32) int

//go:noescape
func markHashesWide(mask []uint64, hashes []uint32, low, span uint32, bitmap []uint32, shift uint) int

//go:noescape
func floatsWide(dst []float64, ints []int64, divisor float64) int

//go:noescape
func powersWide(l *powerLanes, xs []float64, origin float64) int
