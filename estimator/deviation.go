package estimator

import (
	"math"
)

// Deviation is how a function of a sample's totals differs from bucket to bucket, weighted so that the squares add up
// to its variance. Deviations are linear: that of a sum of estimates is the sum of theirs, covariances included.
// The zero value is that of a constant.
type Deviation struct {
	design *Design
	// byOrder has buckets entries for each order. With several inputs, joint has as many for each stratum.
	buckets        int
	byOrder, joint []float64
	// size is that of the totals behind it, which says how much of it may be floating-point error.
	size float64
}

// Deviation returns that of a function of the totals. Combine must have been called.
func (s *Sample) Deviation(g Gradient) Deviation {
	design := s.design
	d := Deviation{design: design, buckets: design.buckets, byOrder: make([]float64, len(design.filled)*design.buckets)}
	for i := range d.byOrder {
		d.byOrder[i] = g.apply(s.deviations[i*s.terms:])
	}
	for _, p := range g {
		d.size += math.Abs(p.Slope * s.totals[p.Term])
	}
	if design.inputs == 1 {
		return d
	}
	d.joint = make([]float64, len(design.strata)*d.buckets)
	for i := range design.strata {
		if stratum := &design.strata[i]; len(stratum.margins) > 1 && s.used[i] {
			cells, total := s.Margin(i, design.inputs), g.apply(s.Seen(i))
			for b, share := range stratum.joint.shares {
				d.joint[i*d.buckets+b] = (g.apply(cells[b*s.terms:]) - share*total) * stratum.joint.correction / stratum.chance
			}
		}
	}
	return d
}

// Add adds a multiple of another deviation. If they are from different samples, their buckets are added all the same:
// where the samples share units that keeps their covariance, and where they do not the cross terms cancel on average.
func (d *Deviation) Add(other Deviation, slope float64) {
	switch {
	case other.design == nil:
		return
	case d.design == nil:
		d.design, d.buckets = other.design, other.buckets
		d.byOrder, d.joint = make([]float64, len(other.byOrder)), make([]float64, len(other.joint))
	case d.design != other.design || len(d.byOrder) != len(other.byOrder) || len(d.joint) != len(other.joint):
		buckets := min(d.buckets, other.buckets)
		*d, other = d.folded(buckets), other.folded(buckets)
		if other.design.leastShare < d.design.leastShare {
			d.design = other.design
		}
	}
	for i, z := range other.byOrder {
		d.byOrder[i] += slope * z
	}
	for i, z := range other.joint {
		d.joint[i] += slope * z
	}
	d.size += math.Abs(slope) * other.size
}

// folded returns d as one order of so many buckets. Without its joint buckets, a join's variance errs on the high side.
func (d Deviation) folded(buckets int) Deviation {
	folded := Deviation{design: d.design, buckets: buckets, byOrder: make([]float64, buckets), size: d.size}
	// Deviations from their own mean have lost one bucket's worth of freedom, which is more of fewer buckets.
	scale := math.Sqrt((1 - 1/float64(d.buckets)) / (1 - 1/float64(buckets)))
	for i, z := range d.byOrder {
		folded.byOrder[i%buckets] += scale * z
	}
	return folded
}

// Spread is how an estimate varies from sample to sample.
type Spread struct{ Variance, Skewness float64 }

// roundingNoise is the share of its totals below which a standard error may be nothing but floating-point error.
const roundingNoise = 1e-8

// Spread returns the estimate's spread. It is zero when the sample shows no variation.
func (d Deviation) Spread() Spread {
	var floors [MaxInputs]float64
	variance := -d.overlap(floors[:])
	var squares, cubes float64
	for order := 0; order*d.buckets < len(d.byOrder); order++ {
		var own float64
		for _, z := range d.byOrder[order*d.buckets:][:d.buckets] {
			own += z * z
			cubes += z * z * z
		}
		squares += own
		variance += max(own, floors[order])
	}
	if squares == 0 || math.Sqrt(variance) <= roundingNoise*d.size {
		return Spread{}
	}
	return Spread{variance, cubes / (squares * math.Sqrt(squares))}
}

// overlap returns the variance that the margins count more than once: that within single cells, which the joint
// buckets measure. It adds to floors what each order's variance must be at least, since it includes those cells.
func (d Deviation) overlap(floors []float64) (overlap float64) {
	for i := 0; i*d.buckets < len(d.joint); i++ {
		stratum, cells := &d.design.strata[i], d.joint[i*d.buckets:][:d.buckets]
		squares := dot(cells, cells)
		overlap += stratum.overlap * squares
		for _, m := range stratum.margins {
			floors[m.order] += m.unread * squares
		}
	}
	return overlap
}

// Regression returns how far d's estimate is expected to be off when that of on, which includes it, is off by one.
func (d Deviation) Regression(on Deviation) float64 {
	if len(d.byOrder) != len(on.byOrder) && d.design != nil {
		d, on = d.folded(on.buckets), on.folded(on.buckets)
	}
	if squares := dot(on.byOrder, on.byOrder); squares > 0 {
		return dot(d.byOrder, on.byOrder) / squares
	}
	return 0
}

func dot(a, b []float64) (sum float64) {
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}
