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

// Spread estimates the spread of a function of the totals.
func (s *Sample) Spread(g Gradient) Spread { return s.Deviation(g).Spread() }

// Drawn returns a term's total over the rows that were seen by chance.
func (s *Sample) Drawn(term int) (total float64) {
	for i := range s.design.strata {
		if s.design.strata[i].chance < 1 {
			total += s.Seen(i)[term]
		}
	}
	return total
}
