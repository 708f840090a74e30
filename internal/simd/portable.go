// Package simd holds the loops that vector instructions speed up most. Each has a portable twin, and the choice
// between them is made at run time.
package simd

import (
	"encoding/binary"
	"math/bits"
)

// AppendDigit sets each of numbers to numbers[i]*radix + values[i]-base.
func AppendDigit(numbers []int32, values []int64, base int64, radix int32) {
	for i, x := range values[:len(numbers)] {
		numbers[i] = numbers[i]*radix + int32(x-base)
	}
}

// LookUp sets dst[i] to table[indexes[i]]-1, and reports whether none of those entries was 0.
func LookUp(dst, table, indexes []int32) bool {
	var signs int32
	for i, at := range indexes[:len(dst)] {
		dst[i] = table[at] - 1
		signs |= dst[i]
	}
	return signs >= 0
}

// FewGroups is the most groups that SumByGroup and CountByGroup take.
const FewGroups = 8

// SumByGroup adds each value to sums[groups[i]]. There are at most FewGroups sums, and they must not overflow.
func SumByGroup(sums []int64, groups []int32, values []int64) {
	for i, group := range groups[:len(values)] {
		sums[group] += values[i]
	}
}

// CountByGroup adds 1 to counts[group] for each of groups. There are at most FewGroups counts.
func CountByGroup(counts []int64, groups []int32) {
	for _, group := range groups {
		counts[group]++
	}
}

// Slack is how many elements past its result a kernel may write.
const Slack = 16

// SetBits writes the positions of mask's set bits to dst, which has room for them and Slack more.
func SetBits(dst []int32, mask []uint64) {
	n := 0
	for i, word := range mask {
		for ; word != 0; word &= word - 1 {
			dst[n] = int32(64*i + bits.TrailingZeros64(word))
			n++
		}
	}
}

// KeepWithin clears bit i of mask unless the i-th unsigned integer of data is from low to low+span.
func KeepWithin(mask []uint64, data []byte, width int, low, span uint64) {
	for i := range len(data) / width {
		var x [8]byte
		copy(x[:width], data[i*width:])
		if binary.LittleEndian.Uint64(x[:])-low > span {
			mask[i/64] &^= 1 << (i % 64)
		}
	}
}
