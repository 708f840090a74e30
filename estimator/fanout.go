package estimator

import "math"

// Fanout is how a join's results are shared among the rows of a sampled input. A row with very many matches is an
// outlier that no stored column shows.
type Fanout struct {
	// Squares and Cubes are the sums of those powers of each row's share of the results.
	Squares, Cubes float64
}

// unevenFanout is how many times the Squares of equal shares make a Fanout worth allowing for.
const unevenFanout = 4

// FanoutOf estimates a Fanout from how often each key occurs in two disjoint samples of the other input, which has
// so many keys in all. It is false unless they show that the keys are uneven.
func FanoutOf(counts [][2]float64, keys float64) (Fanout, bool) {
	var first, second, pairs, triples float64
	for _, n := range counts {
		first, second = first+n[0], second+n[1]
		pairs += n[0] * n[1]
		triples += n[0] * n[1] * (n[0] + n[1] - 2)
	}
	if surely := pairs - 3*math.Sqrt(pairs); surely <= unevenFanout*first*second/max(keys, 1) {
		return Fanout{}, false
	}
	return Fanout{pairs / (first * second), triples / (first * second * (first + second - 2))}, true
}

// FanoutOfSlices is FanoutOf for an input that is sliced by the key, and has so many rows in each slice.
func FanoutOfSlices(sliceRows []int64, keys float64) (f Fanout, uneven bool) {
	var rows float64
	for _, n := range sliceRows {
		rows += float64(n)
	}
	for _, n := range sliceRows {
		excess := float64(n)/rows - 1/float64(len(sliceRows))
		f.Squares += excess * excess
		f.Cubes += excess * excess * excess
	}
	return f, f.Squares > unevenFanout/keys
}

// Evidence judges a sample of a share of the input. It has estimated the count of all results, with some variance.
func (f Fanout) Evidence(share, results, variance float64) Evidence {
	if variance == 0 {
		return Evidence{}
	}
	expected := results * results * f.Squares * (1 - share) / share
	return Evidence{
		Freedom: MaxBuckets - 1, Rows: share / f.Squares, Skewness: f.Cubes / (f.Squares * f.Squares),
		Inflation: lateInflation(expected/variance, share),
	}
}
