package estimator

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"oagsrv/internal/sample"
)

// result is a row of a join: the unit that it takes from each input, its region, and a value.
type result struct {
	units  []int
	region int
	value  float64
}

// trial samples results in a random order, and estimates the sum of their values.
func trial(rng *rand.Rand, results []result, orders []int, regions [][]sample.Share) (*Design, *Sample) {
	positions := make([][]int, len(orders))
	for input, order := range orders {
		if positions[input] = positions[order]; order == input {
			positions[input] = rng.Perm(regions[0][input].Units)
		}
	}
	kinds := []Ties{0}
	if len(orders) == 2 && orders[1] == 0 {
		kinds = append(kinds, Ties(0).With(1, 0))
	}
	var strata []Stratum
	for _, shares := range regions {
		for _, ties := range kinds {
			strata = append(strata, Stratum{shares, ties})
		}
	}
	design := NewDesign(orders, MaxBuckets, strata)
	s := NewSample(design, 2)
	add := func(totals []float64, value float64) { totals[0], totals[1] = totals[0]+1, totals[1]+value }
	at := make([]int, len(orders))
	for _, r := range results {
		seen, sum := true, 0
		for input, unit := range r.units {
			at[input] = positions[input][unit]
			seen, sum = seen && at[input] < regions[r.region][input].Read, sum+at[input]
		}
		if !seen {
			continue
		}
		stratum := r.region * len(kinds)
		if len(kinds) > 1 && at[0] == at[1] {
			stratum++
		}
		add(s.Seen(stratum), r.value)
		for margin, position := range append(at, sum)[:Margins(len(orders))] {
			add(s.Margin(stratum, margin)[position%MaxBuckets*2:], r.value)
		}
	}
	s.Combine()
	return design, s
}

const testUnits = 512

// families joins each of some parents with its children, which share an effect on their values.
func families(rng *rand.Rand, parents, children, inputs, regions int) (results []result) {
	for parent := range parents {
		unit, effect := rng.IntN(testUnits), rng.NormFloat64()
		for range children {
			units := []int{unit, rng.IntN(testUnits), rng.IntN(testUnits)}[:inputs]
			results = append(results, result{units, parent % regions, 3 + effect + rng.NormFloat64()})
		}
	}
	return results
}

// pairs joins the rows of each of some keys with each other and themselves.
func pairs(rng *rand.Rand, keys, rows int) (results []result) {
	for range keys {
		units, value := make([]int, rows), 3+rng.NormFloat64()
		for i := range units {
			units[i] = rng.IntN(testUnits)
		}
		for _, a := range units {
			for _, b := range units {
				results = append(results, result{[]int{a, b}, 0, value})
			}
		}
	}
	return results
}

func read(units ...int) (shares []sample.Share) {
	for _, n := range units {
		shares = append(shares, sample.Share{Read: n, Units: testUnits})
	}
	return shares
}

func TestEstimatesAreUnbiasedAndIntervalsCover(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct {
		name    string
		results []result
		orders  []int
		regions [][]sample.Share
		// loosest is the most that the mean estimated variance may exceed the true one by.
		loosest float64
	}{
		{"one input, uneven buckets", families(rng, 8000, 1, 1, 1), []int{0}, [][]sample.Share{read(70)}, 1.2},
		{"one input, few units", families(rng, 8000, 1, 1, 1), []int{0}, [][]sample.Share{read(16)}, 1.2},
		{"one input, nearly all read", families(rng, 8000, 1, 1, 1), []int{0}, [][]sample.Share{read(480)}, 1.2},
		{"one to one", families(rng, 12000, 1, 2, 1), []int{0, 1}, [][]sample.Share{read(100, 70)}, 1.4},
		{"one to 50", families(rng, 400, 50, 2, 1), []int{0, 1}, [][]sample.Share{read(90, 40)}, 1.2},
		{"staggered regions", families(rng, 3000, 4, 2, 4), []int{0, 1}, [][]sample.Share{read(60, 60), read(85, 85), read(130, 512), read(512, 512)}, 1.4},
		{"three inputs", families(rng, 2000, 8, 3, 1), []int{0, 1, 2}, [][]sample.Share{read(150, 130, 170)}, 1.4},
		{"self-join", pairs(rng, 800, 4), []int{0, 0}, [][]sample.Share{read(100, 70)}, 1.4},
	} {
		t.Run(c.name, func(t *testing.T) {
			const trials = 1000
			var truth, errors, squares, variances, covered float64
			for _, r := range c.results {
				truth += r.value
			}
			level := Pointwise(0.95)
			for range trials {
				design, s := trial(rng, c.results, c.orders, c.regions)
				spread, miss := s.Spread(Gradient{{1, 1}}), s.Totals()[1]-truth
				if width, ok := level.HalfWidth(design, spread, s.Evidence(0)); ok && math.Abs(miss) <= width {
					covered++
				}
				errors, squares, variances = errors+miss, squares+miss*miss, variances+spread.Variance
			}
			if z := errors / math.Sqrt(squares); math.Abs(z) > 3.5 {
				t.Errorf("the mean error is %.1f standard errors from zero", z)
			}
			if ratio := variances / squares; ratio < 0.85 || ratio > c.loosest {
				t.Errorf("the estimated variance is %.2f times the true one", ratio)
			}
			if covered < 0.93*trials {
				t.Errorf("%v of %d intervals cover", covered, trials)
			}
		})
	}
}

func TestCellsAreCountedExactly(t *testing.T) {
	const buckets = 8
	draws := []draw{{uses: 1, order: 0, read: 11}, {uses: 2, order: 0, read: 6}, {uses: 1, order: 2, read: 3}, {uses: 1, order: 0, read: 9}}
	want := make([]float64, buckets)
	for a := range 11 {
		for b := range 6 {
			for c := range 3 {
				for d := range 9 {
					if a != b && a != d && b != d {
						want[(a+2*b+c+d)%buckets]++
					}
				}
			}
		}
	}
	if got := countCells(draws, buckets); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAnUnreadRegionIsNoSample(t *testing.T) {
	if NewDesign([]int{0, 1}, MaxBuckets, []Stratum{{Shares: read(10, 10)}, {Shares: read(10, 0)}}) != nil {
		t.Error("got a design")
	}
}

func TestIntervalsAreWithheld(t *testing.T) {
	everyUnit := func(rows func(unit int) int) (results []result) {
		for unit := range testUnits {
			results = append(results, slices.Repeat([]result{{[]int{unit}, 0, 7}}, rows(unit))...)
		}
		return results
	}
	mean := func(s *Sample) Gradient {
		totals := s.Totals()
		return Gradient{{1, 1 / totals[0]}, {0, -totals[1] / (totals[0] * totals[0])}}
	}
	sum := func(*Sample) Gradient { return Gradient{{1, 1}} }
	for name, c := range map[string]struct {
		results  []result
		gradient func(*Sample) Gradient
	}{
		"no rows":             {nil, sum},
		"nine rows":           {everyUnit(func(unit int) int { return max(0, min(1, 9-unit)) }), sum},
		"rows in a few units": {everyUnit(func(unit int) int { return 1000 * max(0, min(1, 5-unit)) }), sum},
		"equal values":        {everyUnit(func(unit int) int { return unit % 5 }), mean},
	} {
		design, s := trial(rand.New(rand.NewPCG(1, 2)), c.results, []int{0}, [][]sample.Share{read(400)})
		if width, ok := Pointwise(0.95).HalfWidth(design, s.Spread(c.gradient(s)), s.Evidence(0)); ok {
			t.Errorf("%s: got a half-width of %v", name, width)
		}
	}
}

func TestAnytimeBoundHoldsAlongARandomWalk(t *testing.T) {
	const walks, first, last = 2000, 16, 2000
	bounds := make([]float64, last+1)
	for n := first; n <= last; n++ {
		bounds[n] = -math.Sqrt2 * math.Erfinv(2*Anytime(0.95, 1.0/first, 1/float64(n)).tail-1) * math.Sqrt(float64(n))
	}
	rng, crossed := rand.New(rand.NewPCG(1, 3)), 0
	for range walks {
		sum := 0.0
		for n := 1; n <= last; n++ {
			if sum += rng.NormFloat64(); n >= first && math.Abs(sum) > bounds[n] {
				crossed++
				break
			}
		}
	}
	if share := float64(crossed) / walks; share > 0.05 || share < 0.005 {
		t.Errorf("%.1f%% of the walks cross the bound", 100*share)
	}
}

func TestQuantileIntervals(t *testing.T) {
	distribution := func(value func(i int) float64) *Distribution {
		d := new(Distribution)
		d.Reset(0)
		for i := range 101 {
			d.Add(value(i), 0.1)
		}
		return d
	}
	line := distribution(func(i int) float64 { return float64(i) })
	if got := line.Interpolated(0.255); math.Abs(got-25.5) > 1e-9 {
		t.Errorf("the 25.5th percentile of 0 to 100 is %v", got)
	}
	if width, ok := line.HalfWidth(50, 0.5, 0.1); !ok || width != 10 {
		t.Errorf("the median has half-width %v, %v", width, ok)
	}
	if _, ok := line.HalfWidth(99, 0.99, 0.005); ok {
		t.Error("a percentile with one value beyond it has an interval")
	}
	steps := distribution(func(i int) float64 { return float64(i / 34 * 5) })
	if width, ok := steps.HalfWidth(5, 0.5, 0.01); !ok || width != 5 {
		t.Errorf("a tied median has half-width %v, %v", width, ok)
	}
	if _, ok := distribution(func(int) float64 { return 1 }).HalfWidth(1, 0.5, 0.1); ok {
		t.Error("equal values have an interval")
	}
}

func TestADistributionAgreesWithSorting(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for name, draw := range map[string]func() float64{
		"ties":       func() float64 { return float64(rng.IntN(7) - 3) },
		"any size":   func() float64 { return math.Exp(100*rng.NormFloat64()) * float64(rng.IntN(3)-1) },
		"very close": func() float64 { return 1e12 + rng.Float64() },
		"not finite": func() float64 { return []float64{math.Inf(-1), rng.Float64(), math.Inf(1)}[rng.IntN(3)] },
	} {
		for _, n := range []int{1, 2, 3, 50, 5000} {
			var d Distribution
			var copies []float64
			d.Reset(n)
			for range n {
				value, weight := draw(), 1+rng.IntN(3)
				d.Add(value, float64(weight))
				copies = append(copies, slices.Repeat([]float64{value}, weight)...)
			}
			slices.Sort(copies)
			for range 100 {
				place := rng.IntN(len(copies))
				before, _ := slices.BinarySearch(copies, copies[place])
				if got := d.At(float64(place+1) / float64(len(copies))); got.Value != copies[place] || got.Before != float64(before) {
					t.Fatalf("%s, %d values: place %d has %+v, not %v after %d", name, n, place, got, copies[place], before)
				}
			}
		}
	}
}

func TestUnitSizesShowAKeyThatTheSampleLacks(t *testing.T) {
	sizes := make(UnitSizes, 1000)
	for i := range sizes {
		sizes[i] = 100 + i%7
	}
	if e := sizes.Evidence(0.1); e.Freedom == 0 || e.Inflation > 1.1 {
		t.Errorf("even sizes give %+v", e)
	}
	sizes[999] = 2000
	if e := sizes.Evidence(0.1); e.Freedom == 0 || e.Inflation < 100 {
		t.Errorf("a large unread key gives %+v", e)
	}
	sizes[999] = 100_000
	if e := sizes.Evidence(0.1); e.Freedom != 0 {
		t.Errorf("a key with half of the rows gives %+v", e)
	}
}
