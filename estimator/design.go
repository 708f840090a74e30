// Package estimator is all the statistical policy, as pure mathematics. It does no I/O and knows no SQL.
//
// Each input is read a unit at a time in a random order, and the unit at position i goes in bucket i mod R. A Design
// says what has been read: the strata, each with its own chance of a row being seen. A Sample holds one group's totals
// by bucket. Dividing by the chances estimates the totals, and how they differ from bucket to bucket is the Deviation
// of any function of them. An Error adds the Evidence behind that, and a Level turns it into a half-width.
//
// For example, 4 of 8 units have been read, and a group's sums in them are 10, 14, 8 and 12. The estimate is
// 44 / 0.5 = 88. The buckets are off their mean by -1, 3, -3 and 1, whose squares make 20. Times 4/3 for the freedom
// lost to the mean, 1/2 for the share unread, and 1/0.5² for the weight, the variance is 53.
//
// docs/statistics.md has the formulas. A Design or a Level may be shared; a Sample belongs to one goroutine.
package estimator

import (
	"math"
	"slices"

	"oagsrv/internal/sample"
)

const (
	// MaxBuckets is the most buckets of a margin. Fewer are a power of two, so that buckets fold in pairs.
	MaxBuckets = sample.Buckets
	// MaxInputs is the most sampled inputs.
	MaxInputs = 10
)

// Ties says which inputs of a result came from one and the same unit, as the sides of a self-join can.
// It has tieBits for each input: how far back the first input with that unit is.
type Ties uint64

const tieBits = 4

// With returns t with an input tied to an earlier one.
func (t Ties) With(input, earlier int) Ties { return t | Ties(input-earlier)<<(tieBits*input) }

func (t Ties) first(input int) int { return input - int(t>>(tieBits*input)&(1<<tieBits-1)) }

// Stratum is results that all had one chance of being seen: those of a region that have the same ties.
type Stratum struct {
	Shares []sample.Share
	Ties   Ties
}

// Design is how the results seen so far were sampled.
type Design struct {
	buckets, inputs int
	strata          []stratum
	// filled has, for each order, the most buckets that a stratum still sampling it has used.
	filled []int

	// drawn counts the strata that are not certain.
	drawn, leastRead        int
	leastShare, leastChance float64
	// unseenStep is how many rows a set needs for its chance of being missed to fall by a factor of e.
	unseenStep float64
}

type stratum struct {
	chance float64
	// margins has an entry for each distinct unit of a result whose input is not read to the end.
	margins []margin
	// With two margins or more, joint describes the buckets of the sum of the positions, and overlap is how much
	// of their variance the margins count more than once.
	joint   filling
	overlap float64
}

type margin struct {
	input, order int
	unread       float64
	filling
}

// NewDesign describes disjoint strata that make up the whole result. orders has a small number for each input,
// equal for those that are read in one order. It returns nil if some results had no chance of being seen.
func NewDesign(orders []int, buckets int, strata []Stratum) *Design {
	d := &Design{
		buckets: buckets, inputs: len(orders), strata: make([]stratum, len(strata)),
		filled:    make([]int, slices.Max(orders)+1),
		leastRead: math.MaxInt, leastShare: 1, leastChance: 1,
	}
	for i, s := range strata {
		if !d.describe(&d.strata[i], orders, s) {
			return nil
		}
		chance := d.strata[i].chance
		d.leastChance = min(d.leastChance, chance)
		if chance < 1 {
			d.drawn++
		}
	}
	d.unseenStep = -1 / math.Log1p(-d.leastChance)
	return d
}

func (d *Design) describe(dst *stratum, orders []int, s Stratum) bool {
	draws := drawsOf(orders, s)
	dst.chance = chanceOf(draws)
	if dst.chance <= 0 || math.IsNaN(dst.chance) {
		return false
	}
	allRead := 1.0
	for i, draw := range draws {
		if draw.read == draw.units {
			continue
		}
		share := float64(draw.read) / float64(draw.units)
		m := margin{draw.input, draw.order, 1 - share, marginFilling(draws, i, d.buckets)}
		dst.margins = append(dst.margins, m)
		dst.overlap += m.unread
		allRead *= share
		d.filled[m.order] = max(d.filled[m.order], min(draw.read, d.buckets))
		d.leastRead, d.leastShare = min(d.leastRead, draw.read), min(d.leastShare, share)
	}
	dst.overlap -= 1 - allRead
	if len(dst.margins) > 1 {
		dst.joint = fillingOf(draws, d.buckets)
	}
	return true
}

// Margins returns how many sets of buckets results need: one for each input and, with several, one for the sum of
// their positions, which is last.
func Margins(inputs int) int {
	if inputs == 1 {
		return 1
	}
	return inputs + 1
}

// Chance returns the probability that a result of a stratum has been seen.
func (d *Design) Chance(stratum int) float64 { return d.strata[stratum].chance }

// Inputs returns the number of sampled inputs.
func (d *Design) Inputs() int { return d.inputs }

// LeastRead returns the fewest units that any stratum has read of an input that it has not finished.
func (d *Design) LeastRead() int { return d.leastRead }

// LeastShare returns the smallest share that any stratum has read of an input.
func (d *Design) LeastShare() float64 { return d.leastShare }

// MostUnseen returns how many independently sampled rows a set can have and still be missed altogether with
// probability 1 - confidence.
func (d *Design) MostUnseen(confidence float64) float64 {
	return -math.Log1p(-confidence) * d.unseenStep
}
