package expr

import (
	"math"
	"math/bits"

	"oagsrv/internal/vector"
)

// Arithmetic on bounds proves that a whole batch cannot overflow. A result that is not Known proves nothing.

func boundsOf(v *vector.Vector) vector.Bounds {
	if v.Bounds.Known {
		return v.Bounds
	}
	return vector.BoundsOf(v.Ints)
}

func pointBounds(x int64) vector.Bounds { return vector.Bounds{Min: x, Max: x, Known: true} }

func isPoint(b vector.Bounds) bool { return b.Known && b.Min == b.Max }

func addBounds(a, b vector.Bounds) vector.Bounds {
	low, lowFits := addChecked(a.Min, b.Min)
	high, highFits := addChecked(a.Max, b.Max)
	return vector.Bounds{Min: low, Max: high, Known: a.Known && b.Known && lowFits && highFits}
}

func multiplyBounds(a, b vector.Bounds) vector.Bounds {
	product := vector.Bounds{Min: math.MaxInt64, Max: math.MinInt64, Known: a.Known && b.Known}
	for _, x := range [...]int64{a.Min, a.Max} {
		for _, y := range [...]int64{b.Min, b.Max} {
			corner, fits := multiplyChecked(x, y)
			product = product.Union(vector.Bounds{Min: corner, Max: corner, Known: fits})
		}
	}
	return product
}

// rangeOfType returns the values that a type held in Ints can take.
func rangeOfType(o vector.OID) (low, high int64) {
	switch o {
	case vector.Int2:
		return math.MinInt16, math.MaxInt16
	case vector.Int4:
		return math.MinInt32, math.MaxInt32
	default:
		return math.MinInt64, math.MaxInt64
	}
}

func boundsFit(b vector.Bounds, o vector.OID) bool {
	low, high := rangeOfType(o)
	return b.Known && low <= b.Min && b.Max <= high
}

func addChecked(a, b int64) (int64, bool) {
	sum := a + b
	return sum, (a^sum)&(b^sum) >= 0
}

func subtractChecked(a, b int64) (int64, bool) {
	difference := a - b
	return difference, (a^b)&(a^difference) >= 0
}

func multiplyChecked(a, b int64) (int64, bool) {
	high, low := bits.Mul64(uint64(a), uint64(b))
	signedHigh := int64(high) - a>>63&b - b>>63&a
	return int64(low), signedHigh == int64(low)>>63
}
