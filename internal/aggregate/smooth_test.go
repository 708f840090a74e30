package aggregate

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestStatisticsHaveTheirSlopesWhateverTheOrigin(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 4))
	var m PowerSums
	for range 50 {
		x := rng.NormFloat64()
		y := 2*x + rng.NormFloat64()
		for i, term := range (PowerSums{1, x, x * x, y, y * y, x * y}) {
			m[i] += term
		}
	}
	moved := m
	MoveOrigin(moved[:], 3, -5)
	for name, f := range registry {
		statistic := f.Estimation.Statistic
		if statistic == nil {
			continue
		}
		got := statistic(Centre(m, 10, 20))
		if other := statistic(Centre(moved, 7, 25)).Value; math.Abs(other-got.Value) > 1e-9 {
			t.Errorf("%s is %v from one origin and %v from another", name, got.Value, other)
		}
		for i, slope := range got.Slopes {
			const step = 1e-6
			nudged := m
			nudged[i] += step
			if want := (statistic(Centre(nudged, 10, 20)).Value - got.Value) / step; math.Abs(slope-want) > 1e-4 {
				t.Errorf("%s has slope %v along total %d, want %v", name, slope, i, want)
			}
		}
	}
}

func TestShapesFollowFromTheFormulas(t *testing.T) {
	for name, want := range map[string]Shape{
		"avg": {FollowsOrigin: true}, "regr_avgy": {FollowsOrigin: true}, "stddev_samp": {SecondOrder: true},
		"covar_pop": {SecondOrder: true}, "corr": {SecondOrder: true}, "regr_slope": {SecondOrder: true},
		"regr_intercept": {SecondOrder: true, FollowsOrigin: true}, "regr_r2": {SecondOrder: true, FlatAtZero: true},
	} {
		if got := Lookup(name).Estimation.Shape(); got != want {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
}
