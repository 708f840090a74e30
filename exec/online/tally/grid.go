package tally

import (
	"math/bits"

	"oagsrv/estimator"
	"oagsrv/internal/flat"
	"oagsrv/internal/sample"
)

// grid is a worker's totals for the results of one kind.
type grid struct {
	kind
	// number is its place in the tally's list.
	number int
	// margins lists what its sets of buckets go by: each input that is not complete and, if there are several,
	// the sum of their positions. With none, it has one set, of one bucket.
	margins []int
	// cells is indexed by group, margin, bucket and term.
	cells []float64
}

// kind is what results must share to have one chance of being seen. An input whose row was certain counts as complete.
type kind struct {
	sample.Origin
	ties estimator.Ties
}

const noMargin = -1

func marginsOf(origin sample.Origin, inputs int) (margins []int) {
	for input := range inputs {
		if origin.Complete&(1<<input) == 0 {
			margins = append(margins, input)
		}
	}
	switch len(margins) {
	case 0:
		return []int{noMargin}
	case 1:
		return margins
	}
	return append(margins, inputs)
}

// shape is the room that every grid of a tally has.
type shape struct{ groups, buckets, terms int }

func (s shape) marginSize() int { return s.buckets * s.terms }

func (s shape) bytes(margins int) int64 { return 8 * int64(s.groups) * int64(margins*s.marginSize()) }

// within returns the grid's part of its tally's shape.
func (s *grid) within(room shape) shape {
	if s.margins[0] == noMargin {
		room.buckets = 1
	}
	return room
}

// bucketed returns how many of the margins have buckets.
func (s *grid) bucketed() int {
	if s.margins[0] == noMargin {
		return 0
	}
	return len(s.margins)
}

// reshape moves the cells to a shape with no fewer groups and no more buckets. Positions that shared a bucket still do.
func (s *grid) reshape(from, to shape) {
	from, to = s.within(from), s.within(to)
	cells := flat.Make[float64](to.groups * len(s.margins) * to.marginSize())
	if from.buckets == to.buckets {
		copy(cells, s.cells)
	} else {
		for at := 0; at < len(s.cells); at += to.marginSize() {
			dst := cells[at/from.marginSize()*to.marginSize():]
			for i, total := range s.cells[at:][:to.marginSize()] {
				dst[i] += total
			}
		}
	}
	s.cells = cells
}

// allowance is the memory that one tally may take. What it allows depends only on how many groups and grids there
// are, and never grows with them. So a snapshot can take what the workers would have had in any other run.
type allowance struct {
	bytes int64
	// lean keeps no buckets for many groups, of which a report will show few.
	lean bool
	// brief keeps few values for percentiles, since the estimates will not be wanted for long.
	brief bool
}

const (
	// So much of a tally, or of a snapshot, is part of a worker's fixed cost, and never refused.
	freeBytes = 2 << 20
	// roomyBytes is where more buckets cost more time than their narrower intervals save.
	roomyBytes = 32 << 20
	// FewGroups is the most groups whose buckets cost little beside their rows.
	FewGroups = 4096
)

// shape returns room for the groups, in as many buckets as fit. One bucket gives estimates but no intervals.
func (a allowance) shape(groups, margins, terms int) shape {
	s := shape{roundUp(groups), estimator.MaxBuckets, terms}
	for s.buckets > estimator.MinBuckets && s.bytes(margins) > min(a.bytes, roomyBytes) {
		s.buckets /= 2
	}
	if s.bytes(margins) > a.bytes || a.lean && groups > FewGroups {
		s.buckets = 1
	}
	return s
}

// sketchSize returns the most values that a group keeps for a percentile.
func (a allowance) sketchSize(groups, sketches int) int {
	const fewest, briefly = 16, 1 << 14
	most := 1 << 19
	if a.brief {
		most = briefly
	}
	return min(max(int(a.bytes)/(2*entryBytes*roundUp(groups)*sketches), fewest), most)
}

func roundUp(groups int) int {
	const handful = 8
	if groups <= handful {
		return max(1, groups)
	}
	return 1 << bits.Len(uint(groups-1))
}
