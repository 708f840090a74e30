package joins

import (
	"cmp"
	"math"
	"slices"
)

// prJoin is the partitioned expanding ripple join of Chen, Gibbons and Nath (SIGMOD 2010).
//
// What the paper calls a partition is here a piece. It is stored as several partitions, small enough for the cache,
// which are joined together and so share a rectangle.
func (j *join) prJoin() error {
	// Phase 1: a symmetric hash join, while the rows fit in memory.
	s := j.newSymmetric(symmetricShare)
	s.partitions = true
	if done, err := s.run(); done || err != nil {
		return err
	}
	if err := j.pause(j.rectangle()); err != nil {
		return err
	}
	p, err := s.partition()
	if err != nil {
		return err
	}

	// Phase 2: a piece is joined whenever it has grown by a factor. The first joins are staggered, so that all
	// later ones are spread evenly too.
	growth := 1 + cmp.Or(j.spec.Gamma, 1)
	due := make([]float64, j.pieces)
	for piece := range due {
		due[piece] = float64(max(j.rowsRead(), 1)) * math.Pow(growth, 1+float64(piece)/float64(j.pieces))
	}
	var inputs stallDetector
	for !j.exhausted() {
		if err := j.pause(byPiece(p.covered)); err != nil {
			return err
		}
		piece, size := slices.Index(due, slices.Min(due)), float64(j.rowsRead())
		// The stop constraint: with less than one more growth left, the last join is too near.
		worthJoining := max(size, due[piece])*growth <= j.expectedRows()
		wanted := math.Inf(1)
		if worthJoining {
			wanted = due[piece] - size
		}
		var targets []int
		if wanted > 0 {
			targets = j.plan(j.evenly(), max(wanted, size/64))
		}
		switch {
		case targets != nil:
			err = j.read(targets, p.dealer.add)
		case wanted <= 0 || (inputs.stalled(j) && !slices.Equal(p.covered[piece], j.shares())):
			// The piece is due, or else there is nothing better to do than to join it early.
			due[piece] = max(size*growth, math.Nextafter(slices.Max(due), math.Inf(1)))
			err = p.joinPiece(piece)
		default:
			err = j.await(j.evenly())
		}
		if err != nil {
			return err
		}
	}

	// Phase 3: all has been read.
	return p.finish()
}
