package sampler

import (
	"oagsrv/internal/keysample"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// Keys runs an input once for each of a few growing ranges of a key's hash. Every pass reads the whole key column, so
// there are few. Between them they take each key once, so the last one ends on the exact answer.
type Keys struct {
	pass keysample.Pass
	// run passes on the rows of the input for one value of the pass column.
	run func(pass vector.Value) error
	// first is the units of the first pass, and aim is where the next should end, or 0.
	first, aim int
}

const (
	longestPass = keysample.Units / 4
	// With no aim, a pass takes the share read to passGrowth times what it was.
	passGrowth = 4
	// A variance may be too far off to aim further than this many times the share read.
	longestAim = 64
)

// NewKeys returns a feed for a sampling. pass has the seed and the certain keys.
//
// The first pass takes the keys that an ordinary total needs for maxError, if those are a small share. Otherwise it takes
// enough for a first impression.
func NewKeys(pass keysample.Pass, keys *plan.KeySampling, maxError float64, run func(pass vector.Value) error) *Keys {
	// A total whose keys vary by under three times their mean needs keysAtUnitError/error² of them.
	const keysAtUnitError, impression, fewestKeys, smallShare = 30, 15_000, 1000, 1.0 / 32
	share := keysAtUnitError / (maxError * maxError) / keys.InGroup
	if share > smallShare {
		share = min(impression/keys.Distinct, smallShare)
	}
	share = max(share, fewestKeys/keys.Distinct)
	return &Keys{pass: pass, run: run, first: min(max(unitsFor(share, keysample.Units), sample.Buckets), longestPass)}
}

// Aim implements sample.Costly. It goes somewhat beyond the share, since falling short would cost another pass.
func (f *Keys) Aim(share float64) {
	const margin = 1.15
	f.aim = unitsFor(margin*share, keysample.Units)
}

// Step implements sample.Feed.
func (f *Keys) Step(limit float64) (bool, error) {
	read := f.pass.To
	target := max(f.first, passGrowth*read)
	if f.aim > 0 {
		target, f.aim = min(max(f.aim, read+read/2), longestAim*read), 0
	}
	target = min(target, read+longestPass, max(unitsFor(limit, keysample.Units), read+1), keysample.Units)
	if target > read+sample.Buckets && target < unitsFor(limit, keysample.Units) {
		// Buckets of equal size give the steadiest variance.
		target -= target % sample.Buckets
	}
	f.pass.From, f.pass.To = read, target
	if err := f.run(f.pass.Value()); err != nil {
		return false, err
	}
	return target == keysample.Units, nil
}

// Regions implements sample.Feed.
func (f *Keys) Regions() []sample.Region {
	return []sample.Region{{Pieces: []int{0}, Shares: []sample.Share{{Read: f.pass.To, Units: keysample.Units}}}}
}

// Progress implements sample.Feed.
func (f *Keys) Progress() float64 { return float64(f.pass.To) / keysample.Units }
