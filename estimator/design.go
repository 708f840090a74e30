// Package estimator turns the totals of a sample into estimates and intervals. It does no I/O and knows no SQL.
//
// Each input is read a unit at a time in a random order, and the unit at position i goes in bucket i mod R. A Design
// says what has been read. A Sample holds one group's totals by bucket, and gives the estimates of those totals and
// the Spread of any linear function of them. A Level turns a Spread, and the Evidence for it, into a half-width.
// docs/statistics.md has the formulas.
//
// A Design or a Level may be shared; a Sample belongs to one goroutine.
package estimator

import (
	"math"
	"slices"

	"oagsrv/internal/sample"
)

const (
	// MaxBuckets is the most buckets of a margin. Fewer are a power of two, so that buckets fold in pairs.
	MaxBuckets = 64
	// MaxInputs is the most sampled inputs.
	MaxInputs = 10
)

// Ties says which inputs of a result came from one and the same unit, as the sides of a self-join can.
// It has four bits for each input: how far back the first input with that unit is.
type Ties uint64

// With returns t with an input tied to an earlier one.
func (t Ties) With(input, earlier int) Ties { return t | Ties(input-earlier)<<(4*input) }

func (t Ties) first(input int) int { return input - int(t>>(4*input)&15) }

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

	leastRead                         int
	leastShare, leastChance, meanOdds float64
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
		buckets: buckets, inputs: len(orders), strata: make([]stratum, len(strata)), filled: make([]int, slices.Max(orders)+1),
		leastRead: math.MaxInt, leastShare: 1, leastChance: 1,
	}
	for i, s := range strata {
		if !d.describe(&d.strata[i], orders, s) {
			return nil
		}
		chance := d.strata[i].chance
		d.leastChance = min(d.leastChance, chance)
		d.meanOdds += (1 - chance) / chance / float64(len(strata))
	}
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

// LeastRead returns the fewest units that any stratum has read of an input that it has not finished.
func (d *Design) LeastRead() int { return d.leastRead }

// LeastShare returns the smallest share that any stratum has read of an input.
func (d *Design) LeastShare() float64 { return d.leastShare }

// Share returns the smallest share that any stratum has read of one input.
func (d *Design) Share(input int) float64 {
	least := 1.0
	for i := range d.strata {
		for _, m := range d.strata[i].margins {
			if m.input == input {
				least = min(least, 1-m.unread)
			}
		}
	}
	return least
}

// Odds returns the mean odds against a result having been seen. Variances fall no faster than it does.
func (d *Design) Odds() float64 { return d.meanOdds }

// MostUnseen returns how many independently sampled rows a set can have and still be missed altogether with
// probability 1 - confidence.
func (d *Design) MostUnseen(confidence float64) float64 {
	return math.Log1p(-confidence) / math.Log1p(-d.leastChance)
}
