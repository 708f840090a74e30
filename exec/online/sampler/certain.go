package sampler

import (
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
)

// A non-blocking join gets each side's certain rows as an extra unit at position 0. Every region has read that
// position, so the join needs to know nothing of them. This file adds the unit, and takes it out of the positions again.

// CertainFirst returns an input with one more unit, before the others. certain may be nil.
func CertainFirst(certain, rest sample.Input) sample.Input {
	in := certainFirst{certain, rest}
	if stalling, ok := rest.(sample.Stalling); ok {
		return stallingCertainFirst{in, stalling}
	}
	return in
}

type certainFirst struct{ certain, rest sample.Input }

func (in certainFirst) Units() int { return in.rest.Units() + 1 }

func (in certainFirst) Read(worker, position int, emit func(*vector.Batch) error) error {
	if position > 0 {
		return in.rest.Read(worker, position-1, emit)
	}
	for unit := 0; in.certain != nil && unit < in.certain.Units(); unit++ {
		if err := in.certain.Read(worker, unit, emit); err != nil {
			return err
		}
	}
	return nil
}

func (in certainFirst) Bands() []sample.Input {
	bands, certain := sample.Bands(in.rest), in.certain
	for i, band := range bands {
		bands[i], certain = certainFirst{certain, band}, nil
	}
	return bands
}

type stallingCertainFirst struct {
	certainFirst
	source sample.Stalling
}

func (in stallingCertainFirst) Arrived() (int, <-chan struct{}) {
	units, changed := in.source.Arrived()
	return units + 1, changed
}

// WithoutFirstUnit returns the feed of a join whose sides are all CertainFirst, with regions of the other units.
func WithoutFirstUnit(join sample.Feed) sample.Feed { return withoutFirstUnit{join} }

type withoutFirstUnit struct{ sample.Feed }

func (f withoutFirstUnit) Regions() (regions []sample.Region) {
	for _, region := range f.Feed.Regions() {
		shares := make([]sample.Share, len(region.Shares))
		for i, share := range region.Shares {
			shares[i] = sample.Share{Read: max(0, share.Read-1), Units: share.Units - 1}
		}
		regions = append(regions, sample.Region{Pieces: region.Pieces, Shares: shares})
	}
	return regions
}
