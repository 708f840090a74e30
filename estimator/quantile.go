package estimator

import (
	"math"
	"sort"
)

// Distribution is a sample's values in ascending order, with the running sum of their weights.
type Distribution struct{ Values, Cumulative []float64 }

// Weight returns the weight of all the values.
func (d Distribution) Weight() float64 { return d.Cumulative[len(d.Cumulative)-1] }

// Rank returns the place of the first value at which the weight reaches a fraction of the whole.
func (d Distribution) Rank(fraction float64) int {
	// The allowance is for the rounding in a sum of equal weights.
	return min(sort.SearchFloat64s(d.Cumulative, fraction*d.Weight()*(1-1e-12)), len(d.Values)-1)
}

// WeightBefore returns the weight of the values before a place.
func (d Distribution) WeightBefore(place int) float64 {
	if place == 0 {
		return 0
	}
	return d.Cumulative[place-1]
}

// Ties returns the places of the values that equal one of them: from first up to end.
func (d Distribution) Ties(value float64) (first, end int) {
	return sort.SearchFloat64s(d.Values, value), sort.SearchFloat64s(d.Values, math.Nextafter(value, math.Inf(1)))
}

// Interpolated returns the value at a fraction, on the line between its neighbours.
func (d Distribution) Interpolated(fraction float64) float64 {
	first := d.Cumulative[0]
	target := first + fraction*(d.Weight()-first)
	above := min(sort.SearchFloat64s(d.Cumulative, target), len(d.Values)-1)
	if above == 0 || d.Values[above] == d.Values[above-1] {
		return d.Values[above]
	}
	short := (d.Cumulative[above] - target) / (d.Cumulative[above] - d.Cumulative[above-1])
	return d.Values[above] - short*(d.Values[above]-d.Values[above-1])
}

// minBeyond is the fewest values on each side of a quantile that has an interval.
const minBeyond = 5

// HalfWidth is Woodruff's interval: that of the share of the values below the quantile, which is fraction ± margin,
// read off the distribution. It is false where the sample does not reach both ends, or has only one value.
func (d Distribution) HalfWidth(quantile, fraction, margin float64) (float64, bool) {
	rank := d.Rank(fraction)
	if fraction-margin <= 0 || fraction+margin >= 1 || rank < minBeyond || rank >= len(d.Values)-minBeyond {
		return 0, false
	}
	width := max(quantile-d.Values[d.Rank(fraction-margin)], d.Values[d.Rank(fraction+margin)]-quantile)
	if width == 0 {
		// A run of ties covers the interval. If the quantile is wrong, it is by at least the step to another value.
		width = math.Inf(1)
		below, above := d.Ties(quantile)
		if below > 0 {
			width = quantile - d.Values[below-1]
		}
		if above < len(d.Values) {
			width = min(width, d.Values[above]-quantile)
		}
	}
	return width, width > 0 && !math.IsInf(width, 0)
}
