package estimator

import (
	"math"
	"math/bits"
	"slices"
	"sort"

	"oagsrv/internal/vector"
)

// Weighted is a value of a sample, and how many of the population it stands for.
type Weighted struct{ Value, Weight float64 }

// Distribution answers questions about the order of a sample's values, and sorts only as much as they need.
//
// The values lie in stretches, each of which has only lower ones before it. A question splits the stretch that has its
// answer, by the leading bits in which its values differ, until that is a run of equal values.
type Distribution struct {
	values, spare []Weighted
	stretches     []Run
}

// Run is the values that equal Value, which are at the places from up to to. Before is the weight of the lower ones.
type Run struct {
	Value, Before, Weight float64
	from, to              int
	// alike is not set in a stretch that may still have several values.
	alike bool
}

// each returns the mean weight of the run's values.
func (r Run) each() float64 { return r.Weight / float64(r.to-r.from) }

// Reset empties d, and makes room for so many values.
func (d *Distribution) Reset(room int) {
	d.values, d.stretches = slices.Grow(d.values[:0], room), append(d.stretches[:0], Run{})
}

// Add adds a value. All are added before the first question.
func (d *Distribution) Add(value, weight float64) {
	d.values = append(d.values, Weighted{value, weight})
	d.stretches[0].to++
	d.stretches[0].Weight += weight
}

// Len returns the number of values.
func (d *Distribution) Len() int { return len(d.values) }

// Weight returns the weight of all the values.
func (d *Distribution) Weight() float64 {
	last := d.stretches[len(d.stretches)-1]
	return last.Before + last.Weight
}

// find returns the first run that has reached something, or else the last.
func (d *Distribution) find(reached func(Run) bool) Run {
	for {
		at := sort.Search(len(d.stretches)-1, func(i int) bool { return reached(d.stretches[i]) })
		if d.stretches[at].alike {
			return d.stretches[at]
		}
		d.stretches = slices.Replace(d.stretches, at, at+1, d.split(d.stretches[at])...)
	}
}

func (d *Distribution) split(whole Run) []Run {
	const mostBits = 10
	values := d.values[whole.from:whole.to]
	least, greatest := int64(math.MaxInt64), int64(math.MinInt64)
	for _, v := range values {
		key := vector.FloatKey(v.Value)
		least, greatest = min(least, key), max(greatest, key)
	}
	if least == greatest {
		whole.Value, whole.alike = values[0].Value, true
		return []Run{whole}
	}
	span := uint64(greatest - least)
	shift := max(bits.Len64(span)-min(bits.Len(uint(len(values))), mostBits), 0)
	parts := make([]Run, span>>shift+1)
	for _, v := range values {
		part := &parts[uint64(vector.FloatKey(v.Value)-least)>>shift]
		part.to++
		part.Weight += v.Weight
	}
	place, before := whole.from, whole.Before
	for i := range parts {
		part, count := &parts[i], parts[i].to
		part.from, part.to, part.Before = place, place, before
		place, before = place+count, before+part.Weight
	}
	d.spare = append(d.spare[:0], values...)
	for _, v := range d.spare {
		part := &parts[uint64(vector.FloatKey(v.Value)-least)>>shift]
		d.values[part.to] = v
		part.to++
	}
	return slices.DeleteFunc(parts, func(part Run) bool { return part.from == part.to })
}

func (d *Distribution) atPlace(place int) Run {
	return d.find(func(r Run) bool { return r.to > place })
}

func (d *Distribution) atWeight(weight float64) Run {
	return d.find(func(r Run) bool { return r.Before+r.Weight >= weight })
}

// roundingAllowance is for a fraction of a weight that should fall exactly on a value.
const roundingAllowance = 1 - 1e-12

// At returns the first run at which the weight reaches a fraction of the whole.
func (d *Distribution) At(fraction float64) Run {
	return d.atWeight(fraction * d.Weight() * roundingAllowance)
}

// Interpolated returns the value at a fraction, on the line between its neighbours.
func (d *Distribution) Interpolated(fraction float64) float64 {
	first := d.atPlace(0).each()
	target := first + fraction*(d.Weight()-first)
	above := d.atWeight(target)
	short := 1 - (target-above.Before)/above.each()
	if above.from == 0 || short <= 0 {
		return above.Value
	}
	return above.Value - short*(above.Value-d.atPlace(above.from-1).Value)
}

// minBeyond is the fewest values on each side of a quantile that has an interval.
const minBeyond = 5

// HalfWidth is Woodruff's interval: that of the share of the values below the quantile, which is fraction ± margin,
// read off the distribution. It is false where the sample does not reach both ends, or has only one value.
func (d *Distribution) HalfWidth(quantile, fraction, margin float64) (float64, bool) {
	run := d.At(fraction)
	rank := run.from + int((fraction*d.Weight()*roundingAllowance-run.Before)/run.each())
	if fraction-margin <= 0 || fraction+margin >= 1 || rank < minBeyond || rank >= d.Len()-minBeyond {
		return 0, false
	}
	width := max(quantile-d.At(fraction-margin).Value, d.At(fraction+margin).Value-quantile)
	if width == 0 {
		// A run of ties covers the interval. If the quantile is wrong, it is by at least the step to another value.
		width = math.Inf(1)
		if run.from > 0 {
			width = quantile - d.atPlace(run.from-1).Value
		}
		if run.to < d.Len() {
			width = min(width, d.atPlace(run.to).Value-quantile)
		}
	}
	return width, width > 0 && !math.IsInf(width, 0)
}

// Weights returns what a row of each stratum stands for. They are rounded to whole multiples of one power of two, so
// that a million of them have the same sum in any order.
func (d *Design) Weights() []float64 {
	const weightBits = 32
	_, exponent := math.Frexp(1 / d.leastChance)
	unit := math.Ldexp(1, exponent-weightBits)
	weights := make([]float64, len(d.strata))
	for i := range weights {
		weights[i] = unit * max(1, math.Round(1/d.Chance(i)/unit))
	}
	return weights
}
