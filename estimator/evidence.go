package estimator

import "math"

const (
	// MinRows is the fewest rows behind an interval.
	MinRows = 10
	// MinBuckets is the fewest buckets that give an interval. Rows must spread over about as many.
	MinBuckets = 8
	// justUnderMinBuckets lets MinBuckets equal buckets pass in spite of rounding.
	justUnderMinBuckets = MinBuckets - 0.01
	// phantomRows are taken to be waiting in the stratum that is least likely to have shown them.
	phantomRows = 2
)

// Evidence is what, besides its Spread, decides whether an estimate gets an interval and how wide that is.
// The zero value gives none.
type Evidence struct {
	// Freedom is the degrees of freedom of the variance.
	Freedom float64
	// Rows is how many independent rows the sample is worth.
	Rows float64
	// Skewness is the least skewness to assume of one such row.
	Skewness float64
	// Inflation multiplies the variance, for what the sample is known or feared to have missed.
	Inflation float64
}

// And returns the evidence for a function of two estimates.
func (e Evidence) And(other Evidence) Evidence {
	if other.Freedom == 0 || other.Skewness*math.Sqrt(e.Rows) > e.Skewness*math.Sqrt(other.Rows) {
		e.Rows, e.Skewness = other.Rows, other.Skewness
	}
	e.Freedom, e.Inflation = min(e.Freedom, other.Freedom), max(e.Inflation, other.Inflation)
	return e
}

// Plus returns the evidence for a sum of totals over different rows. Those with few rows lean on those with many.
func (e Evidence) Plus(other Evidence) Evidence {
	return Evidence{
		Freedom: max(e.Freedom, other.Freedom), Rows: e.Rows + other.Rows,
		Skewness: max(e.Skewness, other.Skewness), Inflation: max(e.Inflation, other.Inflation),
	}
}

// Evidence judges the rows that a term counts.
func (s *Sample) Evidence(count int) Evidence {
	d := s.design
	if d.buckets < MinBuckets || d.leastRead < 2 {
		return Evidence{}
	}
	e := Evidence{Freedom: MaxBuckets - 1, Skewness: 1, Inflation: 1}
	var independent float64
	if e.Rows, independent = s.sampledRows(count); e.Rows < MinRows {
		return Evidence{}
	}
	if d.drawn > 1 {
		e.Inflation += phantomRows * (1 - d.leastChance) / (d.leastChance * d.leastChance) / independent
	}
	for order, filled := range d.filled {
		if filled == 0 {
			continue
		}
		var mass, squares, variance float64
		masses, deviations := s.ofOrder(s.masses, order), s.ofOrder(s.deviations, order)
		for at := count; at < len(masses); at += s.terms {
			mass += masses[at]
			squares += masses[at] * masses[at]
			variance += deviations[at] * deviations[at]
		}
		// Kish's effective number: so many equal buckets would be as concentrated as these.
		effective := mass * mass / squares
		if mass == 0 || effective < fewestBuckets(filled) {
			return Evidence{}
		}
		e.Freedom = min(e.Freedom, effective-1)
		// Rows that come in clusters make the count vary as if there were fewer of them.
		e.Rows = min(e.Rows, mass*mass*(1-d.leastShare)/variance)
	}
	return e
}

// sampledRows returns the rows that were seen by chance, and the variance that their count would have if each had
// been drawn on its own.
func (s *Sample) sampledRows(count int) (rows, variance float64) {
	for i := range s.design.strata {
		if chance, seen := s.design.strata[i].chance, s.Seen(i)[count]; chance < 1 {
			rows += seen
			variance += seen * (1 - chance) / (chance * chance)
		}
	}
	return rows, variance
}

// OfTotal adjusts the evidence for a count or a sum. A few rows get an interval only when they are spread evenly
// over the buckets, which is just when the buckets understate how much their number varies.
func (s *Sample) OfTotal(e Evidence, count int) Evidence {
	const mostInflation = 4
	if rows, independent := s.sampledRows(count); e.Freedom > 0 && rows < MaxBuckets {
		e.Inflation *= min(max(1, independent/s.Spread(Gradient{{count, 1}}).Variance), mostInflation)
	}
	return e
}

// fewestBuckets is just short of MinBuckets, and leaves room for chance when hardly more than those have been filled.
func fewestBuckets(filled int) float64 {
	if filled < MinBuckets {
		return MinBuckets
	}
	const leastFilled = 0.7
	return min(justUnderMinBuckets, leastFilled*float64(filled))
}

// Support narrows the evidence to the rows in which a term is not zero. A sum of mostly zeros rests on those alone.
func (s *Sample) Support(e Evidence, term int) Evidence {
	for order, filled := range s.design.filled {
		var occupied float64
		masses := s.ofOrder(s.masses, order)
		for at := term; at < len(masses); at += s.terms {
			if masses[at] != 0 {
				occupied++
			}
		}
		if filled == 0 || occupied >= float64(filled) {
			continue
		}
		if occupied < fewestBuckets(filled) {
			return Evidence{}
		}
		// Where over half of the buckets have a total, values that cancel explain the rest as well as zeros do.
		if 2*occupied < float64(filled) {
			e.Freedom = min(e.Freedom, occupied-1)
			e.Rows = min(e.Rows, -float64(filled)*math.Log1p(-occupied/float64(filled)))
		}
	}
	return e
}
