package expr

// These are the loops that analytic queries spend their time in. None checks for overflow or NULL. A flip of 1
// negates a test.

// intRange holds x when x-low, taken as unsigned, is at most span. Any comparison with a constant is one.
type intRange struct {
	low  int64
	span uint64
	flip int64
}

func (r intRange) holds(x int64) int64 { return bit(uint64(x-r.low) <= r.span) ^ r.flip }

func testInRange(dst, a []int64, r intRange) {
	for i, x := range a[:len(dst)] {
		dst[i] = r.holds(x)
	}
}

func testEqual(dst, a, b []int64, flip int64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] = bit(a[i] == b[i]) ^ flip
	}
}

func testLess(dst, a, b []int64, flip int64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] = bit(a[i] < b[i]) ^ flip
	}
}

func selectInRange(dst, rows []int32, a []int64, r intRange) []int32 {
	count := int64(0)
	for _, row := range rows {
		dst[count] = row
		count += r.holds(a[row])
	}
	return dst[:count]
}

func selectEqual(dst, rows []int32, a, b []int64, flip int64) []int32 {
	count, b := int64(0), b[:len(a)]
	for _, row := range rows {
		dst[count] = row
		count += bit(a[row] == b[row]) ^ flip
	}
	return dst[:count]
}

func selectLess(dst, rows []int32, a, b []int64, flip int64) []int32 {
	count, b := int64(0), b[:len(a)]
	for _, row := range rows {
		dst[count] = row
		count += bit(a[row] < b[row]) ^ flip
	}
	return dst[:count]
}

// blendInts takes a*aFactor where chosen is 1, and b*bFactor where it is 0.
func blendInts(dst, chosen, a, b []int64, aFactor, bFactor int64) {
	chosen, a, b = chosen[:len(dst)], a[:len(dst)], b[:len(dst)]
	for i := range dst {
		x, y := a[i]*aFactor, b[i]*bFactor
		dst[i] = y ^ (x^y)&-chosen[i]
	}
}

func lookUpAll[T any](dst, table []T, codes []int64) {
	for i, code := range codes[:len(dst)] {
		dst[i] = table[code]
	}
}
