package aggregate

import (
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// Recipe is how a call is computed. The rows that its first state takes are the rows of the call.
type Recipe struct {
	States []State
	// Finish sets dst, which is empty and has the result's type, to the value of each of groups.
	Finish func(dst *vector.Vector, states []Accumulated, groups []int32) error
}

// State is an accumulator over some arguments. States with equal names and arguments are kept once.
type State struct {
	Name string
	Args []expr.Expr
	New  func() Accumulator
	// TakesWide says that numerics may come in Wide form.
	TakesWide bool
}

// Accumulator keeps one state for every group.
type Accumulator interface {
	// Grow makes room for so many groups, and returns the bytes then held.
	Grow(groups int) int64
	// Add takes rows with no NULL argument. seen does not count them yet.
	Add(groups []int32, args []*vector.Vector, seen Counts) error
	// Types returns the types of the exported state.
	Types() []vector.Type
	// Export sets dst, which is empty, to the state of each of groups. It only reads, so workers may call it together.
	// Unless the accumulator is a Merger, that is the arguments of one row that stands for all of the group's.
	// What it gives for a group that has taken no row is never merged.
	Export(dst []*vector.Vector, groups []int32) error
}

// Merger is an accumulator whose exported state is not simply added.
type Merger interface {
	Merge(groups []int32, state []*vector.Vector, seen Counts) error
}

// Summer is the first state of every function whose Method is Sum or Mean.
type Summer interface {
	// Totals sets dst[group] to the running sum. An interval counts in microseconds.
	Totals(dst []float64)
}

// Counts says how many rows an accumulator has taken for each group. Most take all of them, so they share Rows.
// Skipped is nil until one is left out.
type Counts struct{ Rows, Skipped []int64 }

// Of returns a group's count.
func (c Counts) Of(group int32) int64 {
	if c.Skipped == nil {
		return c.Rows[group]
	}
	return c.Rows[group] - c.Skipped[group]
}

// Export sets dst, a bigint, to the counts of some groups.
func (c Counts) Export(dst *vector.Vector, groups []int32) {
	counts := dst.MakeInts(dst.Type, len(groups))
	if gather(counts, c.Rows, groups); c.Skipped != nil {
		for i, group := range groups {
			counts[i] -= c.Skipped[group]
		}
	}
}

// Accumulated is a state and the counts of its rows.
type Accumulated struct {
	Accumulator Accumulator
	Counts      Counts
}

// EachGroup returns the recipe of one state, whose accumulator is an A. A group that has taken n rows gets what value
// appends, or NULL if n is 0.
func EachGroup[A Accumulator](state State, value func(a A, dst *vector.Vector, group int32, n int64) error) Recipe {
	return Recipe{[]State{state}, func(dst *vector.Vector, states []Accumulated, groups []int32) error {
		a, seen := states[0].Accumulator.(A), states[0].Counts
		for _, group := range groups {
			if n := seen.Of(group); n == 0 {
				dst.AppendNull()
			} else if err := value(a, dst, group, n); err != nil {
				return err
			}
		}
		return nil
	}}
}

// AsExported returns the recipe of a call whose value is the first vector of its exported state.
func AsExported(state State) Recipe { return Recipe{[]State{state}, finishAsExported} }

func finishAsExported(dst *vector.Vector, states []Accumulated, groups []int32) error {
	result, columns := dst.Type, []*vector.Vector{dst}
	for _, t := range states[0].Accumulator.Types()[1:] {
		columns = append(columns, vector.New(t))
	}
	if err := states[0].Accumulator.Export(columns, groups); err != nil {
		return err
	}
	dst.Type = result
	seen := states[0].Counts
	for i, group := range groups {
		if seen.Of(group) == 0 {
			dst.SetNull(i)
		}
	}
	return nil
}

func gather[T any](dst, src []T, groups []int32) {
	for i, group := range groups {
		dst[i] = src[group]
	}
}
