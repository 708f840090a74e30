package estimator

import "math"

// Sample is one group's totals of some terms, by stratum, margin and bucket. The caller adds to Seen and Margin,
// calls Combine, and then asks for estimates. Reset readies it for the next group.
type Sample struct {
	design *Design
	terms  int
	// seen has the terms' totals for each stratum, and cells has those for each bucket of each of its margins.
	seen, cells []float64
	used        []bool

	totals []float64
	// By order, bucket and term: the weighted totals, and their deviations from an even spread.
	masses, deviations []float64
}

// NewSample returns an empty sample.
func NewSample(design *Design, terms int) *Sample {
	strata, byOrder := len(design.strata), len(design.filled)*design.buckets*terms
	return &Sample{
		design: design, terms: terms, used: make([]bool, strata),
		seen: make([]float64, strata*terms), cells: make([]float64, strata*Margins(design.inputs)*design.buckets*terms),
		totals: make([]float64, terms), masses: make([]float64, byOrder), deviations: make([]float64, byOrder),
	}
}

// Reset empties s.
func (s *Sample) Reset() {
	size := len(s.cells) / len(s.used)
	for stratum, used := range s.used {
		if used {
			clear(s.cells[stratum*size:][:size])
		}
	}
	clear(s.seen)
	clear(s.used)
}

// Seen returns a stratum's total of each term, for the caller to add to.
func (s *Sample) Seen(stratum int) []float64 { return s.seen[stratum*s.terms:][:s.terms] }

// Margin returns the terms' totals for each bucket in turn, for the caller to add to. Those of an input that the
// stratum has read to the end are not used.
func (s *Sample) Margin(stratum, margin int) []float64 {
	s.used[stratum] = true
	size := s.design.buckets * s.terms
	return s.cells[(stratum*Margins(s.design.inputs)+margin)*size:][:size]
}

// CopyTerm gives a term the totals that another term has in a sample of the same design and terms.
func (s *Sample) CopyTerm(term int, from *Sample, source int) {
	for at := 0; at < len(s.seen); at += s.terms {
		s.seen[at+term] = from.seen[at+source]
	}
	for at := 0; at < len(s.cells); at += s.terms {
		s.cells[at+term] = from.cells[at+source]
	}
	for stratum, used := range from.used {
		s.used[stratum] = s.used[stratum] || used
	}
}

// Totals returns the estimate of each term's final total. It needs only Seen, and lasts until the next call.
func (s *Sample) Totals() []float64 {
	clear(s.totals)
	for i := range s.design.strata {
		weight := 1 / s.design.strata[i].chance
		for term, seen := range s.Seen(i) {
			s.totals[term] += weight * seen
		}
	}
	return s.totals
}

// Combine adds up the strata bucket by bucket. They read the same units, so this keeps their covariances.
func (s *Sample) Combine() {
	s.Totals()
	clear(s.masses)
	clear(s.deviations)
	for i := range s.design.strata {
		if !s.used[i] {
			continue
		}
		seen, stratum := s.Seen(i), &s.design.strata[i]
		for _, m := range stratum.margins {
			cells, masses, deviations := s.Margin(i, m.input), s.ofOrder(s.masses, m.order), s.ofOrder(s.deviations, m.order)
			weight := 1 / stratum.chance
			scale := math.Sqrt(m.unread) * weight * m.correction
			for b, share := range m.shares {
				for term, total := range seen {
					at := b*s.terms + term
					masses[at] += weight * cells[at]
					deviations[at] += scale * (cells[at] - share*total)
				}
			}
		}
	}
}

func (s *Sample) ofOrder(values []float64, order int) []float64 {
	size := s.design.buckets * s.terms
	return values[order*size:][:size]
}

// Partial is how fast a function changes with the total of one term.
type Partial struct {
	Term  int
	Slope float64
}

// Gradient is a function of the totals, made linear. A term may appear more than once.
type Gradient []Partial

func (g Gradient) apply(terms []float64) float64 {
	var sum float64
	for _, p := range g {
		sum += p.Slope * terms[p.Term]
	}
	return sum
}

// Spread is how an estimate varies from sample to sample.
type Spread struct{ Variance, Skewness float64 }

// roundingNoise is the share of its totals below which a standard error may be nothing but floating-point error.
const roundingNoise = 1e-8

// Spread estimates the spread of a function of the totals. It is zero when the sample shows no variation.
func (s *Sample) Spread(g Gradient) Spread {
	var floors [MaxInputs]float64
	variance := -s.overlap(g, floors[:])
	var squares, cubes float64
	for order := range s.design.filled {
		var own float64
		for cells := s.ofOrder(s.deviations, order); len(cells) > 0; cells = cells[s.terms:] {
			z := g.apply(cells)
			own += z * z
			cubes += z * z * z
		}
		squares += own
		variance += max(own, floors[order])
	}
	var size float64
	for _, p := range g {
		size += math.Abs(p.Slope * s.totals[p.Term])
	}
	if squares == 0 || math.Sqrt(variance) <= roundingNoise*size {
		return Spread{}
	}
	return Spread{variance, cubes / (squares * math.Sqrt(squares))}
}

// overlap returns the variance that the margins count more than once: that within single cells, which the joint
// margin measures. It adds to floors what each order's variance must be at least, since it includes those cells.
func (s *Sample) overlap(g Gradient, floors []float64) float64 {
	var overlap float64
	for i := range s.design.strata {
		stratum := &s.design.strata[i]
		if len(stratum.margins) < 2 || !s.used[i] {
			continue
		}
		cells, total := s.Margin(i, s.design.inputs), g.apply(s.Seen(i))
		var squares float64
		for b, share := range stratum.joint.shares {
			z := g.apply(cells[b*s.terms:]) - share*total
			squares += z * z
		}
		scale := stratum.joint.correction / stratum.chance
		squares *= scale * scale
		overlap += stratum.overlap * squares
		for _, m := range stratum.margins {
			floors[m.order] += m.unread * squares
		}
	}
	return overlap
}

// Regression returns how far the function g is expected to be off when the function on is off by one.
func (s *Sample) Regression(g, on Gradient) float64 {
	var products, squares float64
	for cells := s.deviations; len(cells) > 0; cells = cells[s.terms:] {
		z := on.apply(cells)
		products += z * g.apply(cells)
		squares += z * z
	}
	return products / squares
}
