package estimator

import "math"

// Column is what storage knows of all the values of a column.
type Column struct {
	Rows, Min, Max, Mean, Variance float64
	// Kurtosis is 3 for a normal distribution.
	Skewness, Kurtosis float64
	// NotFinite counts the NaNs and infinities, which the other fields leave out.
	NotFinite float64
}

// HeavyTailed reports whether a large sample can still miss much of the column's variance.
func (c Column) HeavyTailed() bool { return c.Kurtosis > 20 }

// MayHideNotFinite reports whether a sample could well have missed all the values that would make a sum NaN or infinite.
func (c Column) MayHideNotFinite(d *Design) bool {
	return c.NotFinite > 0 && c.NotFinite <= d.MostUnseen(0.99)
}

const (
	// A subset with less than smallSubset of the rows most likely lacks any one outlier, so its Shortfall is bounded.
	smallSubset             = 0.05
	maxSmallSubsetShortfall = 25
)

// Shortfall returns how many times larger the column's variance is than a sample shows, and at least 1.
// The sample has seen so many rows, and estimates the final count of rows and their squared deviations from c.Mean.
func (c Column) Shortfall(seen, rows, squares float64) float64 {
	if seen == 0 || squares == 0 {
		return 1
	}
	shortfall := lateInflation(c.Variance/(squares/rows), seen/rows)
	if rows < smallSubset*c.Rows {
		shortfall = min(shortfall, maxSmallSubsetShortfall)
	}
	// By Maurer's inequality, chance alone lowers a mean of squares by more than this once in a hundred samples.
	// Beyond that, a subset of the rows really differs from the column.
	if drop := math.Sqrt(2 * c.Kurtosis * math.Log(100) / seen); drop < 1 && rows < 0.8*c.Rows {
		shortfall = min(shortfall, 1/(1-drop))
	}
	return shortfall
}

// UnseenTail returns the variance to add to a sum of so many rows, whose values' variation has given it the variance
// seen. A small group's sample often lacks its whole tail, so a few rows as varied as the column are taken to be missing.
func (c Column) UnseenTail(d *Design, e Evidence, rows, seen float64) float64 {
	const missingRows = 4
	if !c.HeavyTailed() {
		return 0
	}
	stored := rows * rows * c.Variance * (1 - d.leastShare) / e.Rows
	return missingRows / e.Rows * min(stored, maxSmallSubsetShortfall*seen)
}

// lateInflation adjusts a ratio of true to seen variance for the share read. Variances fall with the share unread,
// but an outlier that is still unread costs as much as ever.
func lateInflation(ratio, share float64) float64 {
	const most = 4
	return 1 + max(0, ratio-1)*min(max(1, share/(1-share)), most)
}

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
	if effective := mean * mean / (variance + mean*mean) * float64(read); effective < MinBuckets-0.01 {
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
