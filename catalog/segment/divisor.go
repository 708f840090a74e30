package segment

import (
	"math"
	"math/bits"
)

// divisor divides its own multiples by a multiplication, which is many times quicker than a division.
type divisor struct {
	// The divisor is an odd number shifted left by twos. inverse times that odd number is 1, modulo 2^64.
	twos           int
	inverse, limit uint64
}

func newDivisor(d uint64) divisor {
	twos := bits.TrailingZeros64(d)
	odd := d >> twos
	// An odd number is its own inverse in the lowest 3 bits, and each of Newton's steps doubles them.
	inverse := odd
	for range 5 {
		inverse *= 2 - odd*inverse
	}
	return divisor{twos, inverse, math.MaxUint64 / d}
}

// quotient is above limit if x is not a multiple.
func (d divisor) quotient(x uint64) uint64 { return bits.RotateLeft64(x*d.inverse, -d.twos) }

// commonDivisor returns the greatest divisor of unit and of each integer's distance from origin. All divide 0.
func commonDivisor(unit uint64, ints []int64, origin int64) uint64 {
	by := newDivisor(max(unit, 1))
	for i := 0; i < len(ints) && unit != 1; i++ {
		distance := uint64(max(ints[i], origin) - min(ints[i], origin))
		if distance == 0 || unit != 0 && by.quotient(distance) <= by.limit {
			continue
		}
		for distance != 0 {
			unit, distance = distance, unit%distance
		}
		by = newDivisor(unit)
	}
	return unit
}
