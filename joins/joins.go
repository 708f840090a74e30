// Package joins holds the non-blocking inner joins, which give results long before they have read their inputs.
//
// Each input is cut into units, which come in a random order. Suppose that a join has read 40 of R's 4,096 units and
// 10 of S's, and has emitted every result whose two rows lie within them. Those results are a rectangle, a sample of
// the whole in which each has the probability 40/4096 × 10/4096. A join's job is to grow rectangles cheaply, and
// between steps to say truly which it has. Once memory is full, a method may split the results by the hash of the key
// into pieces, each with a rectangle of its own. Every method keeps these promises:
//
//   - Each result is emitted exactly once.
//   - Regions names only rectangles that are complete, and is nil while there are none.
//   - Steps depend on the data, the seed and the settings, never on the clock, unless an input stalls.
//   - Memory is reserved before it is used, but for each worker's few batches of scratch space.
//
// Each method has a file, in which it is one function that follows its paper and pauses between steps. They share:
//
//   - the reading of inputs in steps (input.go), and the shape that rows are stored in (shape.go);
//   - rows in memory and their indexes (package table), and the turning of pairs of rows into results (match.go);
//   - hash partitioning into spill runs (partition.go), and the join of one partition (segment.go).
//
// A stored row starts with its word, an integer that stands for its key, and its stamp, which says when it came.
package joins

import (
	"context"

	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/spill"
	"oagsrv/spill/memory"
)

// Spec describes a join.
type Spec struct {
	// Method is any but auto.
	Method option.JoinMethod
	// Sides has two entries. The adaptive join takes more, and joins them in this order.
	Sides []Side
	// Estimates asks for positions and regions. Without it emit gets no positions, and Regions is always nil.
	Estimates bool
	// SameOrder says that the sides read one table in one order, so they are best read in equal shares.
	SameOrder bool
	// Enough, unless it is 0, is the share of the results at which the consumer is expected to stop.
	Enough  float64
	Seed    int64
	Workers int
	// Memory is the join's own budget: it plans to use all of Limit, or what is Available at the start if that is less.
	Memory *memory.Budget
	Spill  *spill.Dir
	// Gamma is PR-Join's growth factor.
	Gamma float64
	// Variant tunes the other methods. The zero value is each paper's own choice.
	Variant Variant
}

// Side is an input. Columns are given by their index in its batches.
type Side struct {
	Input sample.Input
	Types []vector.Type
	// Keys and Ranges tie this side to the ones before it, so the first has none. Only the merge join takes Ranges.
	Keys   []Key
	Ranges []Range
	// Output lists the columns that results carry.
	Output []int
	// Rows is an estimate.
	Rows float64
	// Unique is set only when no two rows can have the same keys.
	Unique bool
}

// Key says that column Left of the earlier side LeftSide equals column Right of this one. NULL equals nothing.
// The columns have one type, or are both integers.
type Key struct{ LeftSide, Left, Right int }

// Range says that column Left of the first side is <, <=, > or >= column Right of the second.
type Range struct {
	Left, Right int
	Operator    string
}

// Variant selects among the forms of a method that its paper describes.
type Variant struct {
	// FirstRatio and SecondRatio are how many rows of the smaller input the early hash join reads for each row of the
	// larger, before and after memory fills. 0 means 1 and 5.
	FirstRatio, SecondRatio float64
	// Merge is "multi_level" (or empty), "single_level" or "sorted".
	Merge string
	// Flush is the adaptive join's statistics, "ewma" (or empty), "recent" or "average"; or "largest", the baseline
	// that flushes the largest partition and has no state manager.
	Flush string
}

// Emit receives results: each side's Output columns in turn, and if estimates are wanted, an entry of positions for
// each side. It may keep nothing, and is called by all workers at once.
type Emit func(worker int, results *vector.Batch, origin sample.Origin, positions []sample.Positions) error

// Join is a join in progress. Its methods are for one goroutine.
type Join interface {
	sample.Feed
	Stats() Stats
	// Close frees the join's memory and files.
	Close()
}

// Stats counts a join's work so far.
type Stats struct {
	// RowsRead counts the rows of all inputs.
	RowsRead, Results int64
	PeakMemory        int64
	// BytesWritten and BytesRead are the traffic of spill files.
	BytesWritten, BytesRead int64
}

// New prepares a join, which does its work in Step. The end of ctx stops a step.
func New(ctx context.Context, spec Spec, emit Emit) (Join, error) {
	method, ok := methods[spec.Method]
	if !ok {
		return nil, pgerr.Unsupported("join method %s", spec.Method)
	}
	if err := spec.check(); err != nil {
		return nil, err
	}
	return newJoin(ctx, spec, emit, method), nil
}

var methods = map[option.JoinMethod]func(*join) error{
	option.JoinPR:         (*join).prJoin,
	option.JoinRipple:     (*join).rippleJoin,
	option.JoinGrace:      (*join).graceJoin,
	option.JoinHashRipple: (*join).hashRippleJoin,
	option.JoinEarlyHash:  func(j *join) error { return j.newEarlyHash().run() },
	option.JoinMerge:      func(j *join) error { return j.newMergesort().run() },
	option.JoinAdaptive:   func(j *join) error { return j.newAdaptive().run() },
}

func (s Spec) check() error {
	if n := len(s.Sides); n < 2 || (n > 2 && s.Method != option.JoinAdaptive) {
		return pgerr.Unsupported("join method %s over %d inputs", s.Method, n)
	}
	for _, side := range s.Sides[1:] {
		if len(side.Ranges) > 0 && s.Method != option.JoinMerge {
			return pgerr.Unsupported("join method %s on an inequality", s.Method)
		}
		if len(side.Keys)+len(side.Ranges) == 0 && s.Method != option.JoinRipple {
			return pgerr.Unsupported("join method %s without a key", s.Method)
		}
	}
	return nil
}
