// Package sample is the contract between what reads rows at random and what estimates from them.
//
// An input is cut into units, read in a random order; a unit is known by its position in that order. A Feed works in
// steps. Within a step its workers emit results freely, each batch under a piece. Between steps nothing runs, and
// Regions says which pieces make up a probability sample. Steps depend on the data, the seed and the settings,
// never on the clock (but for stalled inputs), so a seed repeats its estimates.
package sample

import (
	"errors"
	"oagsrv/internal/vector"
)

// MaxUnits is the most units of an input, and the number of slices of a stored table.
const MaxUnits = 4096

// Buckets is the most totals that are kept of one input. The unit at a position goes in bucket position % Buckets.
const Buckets = 64

// Certain is the position of a row that was read with probability 1, and not as part of a unit.
const Certain = -1

// ErrChanged is wrapped by the error of an input whose rows have changed while they were read. The estimates so far
// may stand, but no sum of its units is exact.
var ErrChanged = errors.New("the rows changed during the query")

// MaxPieces bounds Origin.Piece. Every piece in use costs each group a set of buckets, so feeds use few.
const MaxPieces = 256

// Input is rows that can be read a unit at a time.
type Input interface {
	// Units returns the number of units, at most MaxUnits.
	Units() int
	// Read passes the unit at a position to emit, which may keep nothing of a batch. Workers may read different
	// units together. A unit is read at most once.
	Read(worker, position int, emit func(*vector.Batch) error) error
}

// Stalling is an Input whose units arrive in their own time, in order. Reading one that has not arrived waits for it.
type Stalling interface {
	Input
	// Arrived returns how many units can be read without waiting, and a channel that is closed when that changes.
	Arrived() (units int, changed <-chan struct{})
}

// Banded is an Input whose units are long enough to be read in parts. Rows in one band of any units were loaded at
// about the same time, so their keys tend to be near each other. Reading many units band by band then keeps a large
// join or grouping in cache, as reading an unsliced table would.
type Banded interface {
	Input
	// Bands returns inputs with the same units, which between them hold each row once.
	Bands() []Input
}

// Bands returns an input's bands, or else the input alone.
func Bands(in Input) []Input {
	if banded, ok := in.(Banded); ok {
		return banded.Bands()
	}
	return []Input{in}
}

// Share is how much of one input a region has read: positions 0 to Read-1 of Units.
type Share struct{ Read, Units int }

// Region is a sample of one part of the result, such as a hash partition. Its pieces hold, once each, exactly the
// results of that part whose rows all lie within Shares, which has an entry for each input.
type Region struct {
	Pieces []int
	Shares []Share
}

// Origin says where a batch of results belongs.
type Origin struct {
	Piece int
	// Complete has bit i set when every region that lists this piece from now on will have read all of input i.
	// That input adds no variance any more, so its positions may be left out.
	Complete uint
}

// Positions gives the position of the unit that each row of a batch took from one input.
type Positions struct {
	// PerRow is nil when every row has the position Same.
	PerRow []int64
	Same   int
}

// Emit takes a worker's results from a feed, with their positions in each input.
type Emit = func(worker int, batch *vector.Batch, origin Origin, positions []Positions) error

// Feed produces a query's rows in steps.
type Feed interface {
	// Step does some more of the work, and no more than takes Progress to limit unless the least step does.
	// Early steps are short, and later ones add about a tenth to the work done, up to tens of milliseconds.
	Step(limit float64) (done bool, err error)
	// Regions returns regions whose parts are disjoint and together make the whole result. Pieces in none of them
	// wait. It returns nil when what has been emitted holds no such sample, and the last estimate must stand.
	Regions() []Region
	// Progress returns the share of the work done. It never falls, and is 1 only when done.
	Progress() float64
}

// Costly is a Feed whose steps each have a large fixed cost, so that it takes few.
type Costly interface {
	// Aim says what share will be needed. The next step heads there.
	Aim(share float64)
}
