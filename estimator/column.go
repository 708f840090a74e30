package estimator

import "math"

// Column is what storage knows of the values of a column that a sample is drawn from.
type Column struct {
	// Listed says that its unusual rows are certain, and so are not among those values.
	Listed bool
	// Unmatched says that its unusual rows are certain, but that the rows which they join are left to chance.
	Unmatched                bool
	Min, Max, Mean, Variance float64
	// Kurtosis is 3 for a normal distribution.
	Skewness, Kurtosis float64
	// NotFinite counts the NaNs and infinities, which the other fields leave out.
	NotFinite float64
}

// HeavyTailed reports whether a large sample can still miss much of the column's variance.
func (c Column) HeavyTailed() bool {
	const heavyKurtosis = 20
	return c.Kurtosis > heavyKurtosis
}

// FarFromZero reports whether a plain float sum of the column would lose its variation in rounding.
func (c Column) FarFromZero() bool {
	const deviations = 1000
	return math.Abs(c.Mean) > deviations*math.Sqrt(c.Variance)
}

// Judge adjusts the evidence for a statistic of a power of the column's values. A small sample that has missed their
// tail looks tame, so the stored shape is a floor for its own.
func (c Column) Judge(e Evidence, d *Design, power int) Evidence {
	const sure = 0.99
	if c.NotFinite > 0 && c.NotFinite <= d.MostUnseen(sure) || power > 1 && !c.Listed && c.HeavyTailed() {
		return Evidence{}
	}
	if e.Skewness = max(e.Skewness, math.Abs(c.Skewness)); power > 1 {
		// Storage has no sixth moment. The kurtosis is near the skewness of the squares for common distributions.
		e.Skewness = max(e.Skewness, c.Kurtosis)
	}
	return e
}

// UnlistedTail returns the least standard error of a total of so many of the column's values. It is 0 unless they have
// a heavy tail that no certain rows cover, as in a foreign table.
func (c Column) UnlistedTail(d *Design, rows float64) float64 {
	if c.Listed || !c.HeavyTailed() {
		return 0
	}
	// Variances fall with the share unread, but an outlier that is still unread costs as much as ever.
	const leastOdds = 0.3
	chance := d.leastChance
	if c.Unmatched && d.inputs > 1 {
		chance = max(chance, math.Pow(d.leastShare, float64(d.inputs-1)))
	}
	return math.Sqrt(rows * c.Variance * max(1/chance-1, leastOdds))
}

// SquaresSkewness is that of the squares of normal values.
const SquaresSkewness = 2.83

// UnitSizes is the stored rows of each unit, by position, of a table that is sliced by a key. Whole keys fall in
// single units, so the sizes show a large key before the sample does.
type UnitSizes []int

// Evidence judges a sample of the given share of the units, whatever it has seen in them.
func (sizes UnitSizes) Evidence(share float64) Evidence {
	read := int(share*float64(len(sizes)) + 0.5)
	if read < 2 {
		return Evidence{}
	}
	mean, variance, third := sizes.moments()
	if effective := mean * mean / (variance + mean*mean) * float64(read); effective < justUnderMinBuckets {
		return Evidence{}
	}
	e := Evidence{Freedom: MaxBuckets - 1, Rows: float64(read), Inflation: 1}
	if variance == 0 {
		return e
	}
	_, seen, _ := sizes[:read].moments()
	if seen == 0 {
		return Evidence{}
	}
	e.Skewness, e.Inflation = math.Abs(third)/math.Pow(variance, 1.5), max(1, variance/seen)
	return e
}

func (sizes UnitSizes) moments() (mean, variance, third float64) {
	n := float64(len(sizes))
	for _, size := range sizes {
		mean += float64(size)
	}
	mean /= n
	for _, size := range sizes {
		deviation := float64(size) - mean
		variance += deviation * deviation
		third += deviation * deviation * deviation
	}
	return mean, variance / (n - 1), third / n
}
