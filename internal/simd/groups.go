package simd

import "slices"

// FewGroups is the most groups that SumByGroup and CountByGroup take.
const FewGroups = 8

// AppendDigit sets each of numbers to numbers[i]*radix + values[i]-base.
func AppendDigit(numbers []int32, values []int64, base int64, radix int32) {
	values = values[:len(numbers)]
	for i := offer(func() int { return appendDigitWide(numbers, values, base, radix) }); i < len(numbers); i++ {
		numbers[i] = numbers[i]*radix + int32(values[i]-base)
	}
}

// LookUp sets dst[i] to table[indexes[i]]-1, and reports whether none of those entries was 0.
func LookUp(dst, table, indexes []int32) bool {
	var signs int32
	done, indexes := 0, indexes[:len(dst)]
	// A table this small fits in two AVX-512 registers, and a quarter of it in one of AVX2.
	var small [32]int32
	if wide && (len(table) <= len(small)/4 || avx512 && len(table) <= len(small)) {
		copy(small[:], table)
		done = lookUpWide(dst, indexes, &small, &signs)
	}
	all := signs
	for i := done; i < len(dst); i++ {
		group := table[indexes[i]] - 1
		dst[i], all = group, all|group
	}
	return all >= 0
}

// SumByGroup adds each value to sums[groups[i]]. The sums must not overflow.
func SumByGroup(sums []int64, groups []int32, values []int64) {
	groups = groups[:len(values)]
	var few [FewGroups]int64
	for i := offer(func() int { return sumByGroupWide(&few, len(sums), groups, values) }); i < len(values); i++ {
		few[groups[i]%FewGroups] += values[i]
	}
	for group := range sums {
		sums[group] += few[group]
	}
}

var ones = slices.Repeat([]int64{1}, 1024)

// CountByGroup adds 1 to counts[group] for each of groups.
func CountByGroup(counts []int64, groups []int32) {
	for some := range slices.Chunk(groups, len(ones)) {
		SumByGroup(counts, some, ones[:len(some)])
	}
}
