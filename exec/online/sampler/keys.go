package sampler

import (
	"oagsrv/internal/keysample"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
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
	// The first pass fills every bucket, and takes about firstKeys if that is no more than longestPass.
	firstKeys   = 1000
	longestPass = sample.MaxUnits / 4
	// With no aim, a pass takes the share read to passGrowth times what it was.
	passGrowth = 4
)

// NewKeys returns a feed for a key with about so many values. pass has the seed and the certain keys.
func NewKeys(pass keysample.Pass, distinct float64, run func(pass vector.Value) error) *Keys {
	first := min(max(unitsFor(firstKeys/distinct, sample.MaxUnits), sample.Buckets), longestPass)
	return &Keys{pass: pass, run: run, first: first}
}

// Aim has the next pass go somewhat beyond a share, since falling short would cost another.
func (f *Keys) Aim(share float64) {
	const margin = 1.15
	f.aim = unitsFor(margin*share, sample.MaxUnits)
}

// Step implements sample.Feed.
func (f *Keys) Step(limit float64) (bool, error) {
	read := f.pass.To
	target := max(f.first, passGrowth*read)
	if f.aim > 0 {
		target, f.aim = min(max(f.aim, read+read/2), passGrowth*target), 0
	}
	target = min(target, read+longestPass, max(unitsFor(limit, sample.MaxUnits), read+1), sample.MaxUnits)
	f.pass.From, f.pass.To = read, target
	if err := f.run(f.pass.Value()); err != nil {
		return false, err
	}
	return target == sample.MaxUnits, nil
}

// Regions implements sample.Feed.
func (f *Keys) Regions() []sample.Region {
	return []sample.Region{{Pieces: []int{0}, Shares: []sample.Share{{Read: f.pass.To, Units: sample.MaxUnits}}}}
}

// Progress implements sample.Feed.
func (f *Keys) Progress() float64 { return float64(f.pass.To) / sample.MaxUnits }
