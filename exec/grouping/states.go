package grouping

import (
	"slices"

	"oagsrv/internal/aggregate"
	"oagsrv/internal/flat"
	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// States has a layout's aggregate states for some groups, which its user numbers from 0.
type States struct {
	layout *Layout
	rows   []int64
	states []countedState

	present    presentRows
	args       []*vector.Vector
	keptGroups []int32
	ones       []int64
	// merging carries exported groups from other States.
	merging *vector.Batch
}

type countedState struct {
	aggregate.Accumulator
	// skipped counts each group's rows that the state did not take, and is nil while it has taken all. A borrowed
	// state takes none of the added rows, and has taken instead.
	skipped, taken []int64
}

// NewStates returns the states of no groups.
func NewStates(layout *Layout) *States {
	t := &States{layout: layout, states: make([]countedState, len(layout.states))}
	t.Reset(0)
	return t
}

// Reset starts again, with so many empty groups.
func (t *States) Reset(groups int) {
	clear(t.rows)
	t.rows = t.rows[:0]
	for s, placed := range t.layout.states {
		t.states[s] = countedState{Accumulator: placed.New()}
	}
	t.Grow(groups)
}

// Grow adds empty groups until there are so many.
func (t *States) Grow(groups int) {
	t.rows = flat.Grown(t.rows, groups)
	for s := range t.states {
		state := &t.states[s]
		if t.layout.states[s].borrowed {
			state.taken = flat.Grown(state.taken, groups)
		} else if state.skipped != nil {
			state.skipped = flat.Grown(state.skipped, groups)
		}
		state.Grow(groups)
	}
}

// MemoryBytes returns the size of what grows with the groups.
func (t *States) MemoryBytes() int64 {
	total := flat.Bytes(t.rows)
	for _, state := range t.states {
		total += state.Grow(len(t.rows)) + flat.Bytes(state.skipped) + flat.Bytes(state.taken)
	}
	return total
}

// Rows returns how many rows each group has had.
func (t *States) Rows() []int64 { return t.rows }

func (t *States) seen(state int) aggregate.Counts {
	if t.layout.states[state].borrowed {
		return aggregate.Counts{Rows: t.states[state].taken}
	}
	return aggregate.Counts{Rows: t.rows, Skipped: t.states[state].skipped}
}

// Add gives each row of a batch of the layout's expressions to its group.
func (t *States) Add(groups []int32, batch *vector.Batch) error {
	for s := range t.states {
		if err := t.addTo(s, groups, batch); err != nil {
			return err
		}
	}
	switch {
	case len(t.rows) == 1:
		t.rows[0] += int64(len(groups))
	case len(t.rows) <= simd.FewGroups:
		simd.CountByGroup(t.rows, groups)
	default:
		rows := t.rows
		for _, group := range groups {
			rows[group]++
		}
	}
	return nil
}

func (t *States) addTo(s int, groups []int32, batch *vector.Batch) error {
	state := &t.states[s]
	if t.layout.states[s].borrowed {
		return nil
	}
	t.args = t.args[:0]
	for _, column := range t.layout.states[s].args {
		t.args = append(t.args, batch.Columns[column])
	}
	nulls := t.present.nullsIn(t.args)
	if nulls == nil {
		return state.Add(groups, t.args, t.seen(s))
	}
	if t.layout.states[s].hasVectors() {
		if err := t.addSome(state.Add, s, groups, t.args, t.present.without(nulls)); err != nil {
			return err
		}
	}
	state.skipped, t.ones = flat.Grown(state.skipped, len(t.rows)), vector.Resize(t.ones, len(groups))
	ones := t.ones
	for i, null := range nulls[:len(ones)] {
		ones[i] = int64(oneIf(null))
	}
	if len(t.rows) <= simd.FewGroups {
		simd.SumByGroup(state.skipped, groups, ones)
	} else {
		addByGroup(state.skipped, groups, ones, 1)
	}
	return nil
}

type addFunc func(groups []int32, columns []*vector.Vector, seen aggregate.Counts) error

// addSome gives a state only the kept rows.
func (t *States) addSome(add addFunc, s int, groups []int32, columns []*vector.Vector, kept []int32) error {
	if len(kept) == 0 {
		return nil
	}
	t.keptGroups = vector.Resize(t.keptGroups, len(kept))
	keptGroups := t.keptGroups[:len(kept)]
	for i, row := range kept {
		keptGroups[i] = groups[row]
	}
	return add(keptGroups, t.present.gather(columns, kept), t.seen(s))
}

// export sets dst, which has the layout's exported types, to some groups. It leaves the keys empty.
func (t *States) export(dst *vector.Batch, groups []int32) error {
	dst.Reset()
	dst.Rows = len(groups)
	aggregate.Counts{Rows: t.rows}.Export(dst.Columns[t.layout.keys], groups)
	for s, placed := range t.layout.states {
		t.seen(s).Export(dst.Columns[placed.count], groups)
		if err := t.states[s].Export(dst.Columns[placed.count+1:placed.end], groups); err != nil {
			return err
		}
	}
	return nil
}

// mergeExported gives each row of a batch of exported groups to one of t's.
func (t *States) mergeExported(groups []int32, batch *vector.Batch) error {
	rows := batch.Columns[t.layout.keys].Ints
	for s, placed := range t.layout.states {
		state, counts := &t.states[s], batch.Columns[placed.count].Ints
		if err := t.mergeState(s, groups, counts, batch.Columns[placed.count+1:placed.end]); err != nil {
			return err
		}
		if placed.borrowed {
			addByGroup(state.taken, groups, counts, 1)
		} else if !slices.Equal(counts, rows) {
			state.skipped = flat.Grown(state.skipped, len(t.rows))
			addByGroup(state.skipped, groups, rows, 1)
			addByGroup(state.skipped, groups, counts, -1)
		}
	}
	addByGroup(t.rows, groups, rows, 1)
	return nil
}

func (t *States) mergeState(s int, groups []int32, counts []int64, columns []*vector.Vector) error {
	merge := t.states[s].Add
	if merger, ok := t.states[s].Accumulator.(aggregate.Merger); ok {
		merge = merger.Merge
	}
	if !t.layout.states[s].hasVectors() || !slices.Contains(counts, 0) {
		return merge(groups, columns, t.seen(s))
	}
	return t.addSome(merge, s, groups, columns, t.present.nonZero(counts))
}

func addByGroup(totals []int64, groups []int32, values []int64, sign int64) {
	for i, group := range groups {
		totals[group] += sign * values[i]
	}
}

// Merge adds the groups from of other to the groups to.
func (t *States) Merge(other *States, from, to []int32) error {
	if len(from) == 0 {
		return nil
	}
	if t.merging == nil {
		t.merging = vector.NewBatch(t.layout.exported)
	}
	if err := other.export(t.merging, from); err != nil {
		return err
	}
	return t.mergeExported(to, t.merging)
}

// Result sets dst to the value of a call for some groups.
func (t *States) Result(dst *vector.Vector, call int, groups []int32) error {
	c := &t.layout.calls[call]
	states := make([]aggregate.Accumulated, len(c.states))
	for i, s := range c.states {
		states[i] = aggregate.Accumulated{Accumulator: t.states[s].Accumulator, Counts: t.seen(s)}
	}
	dst.Reset(c.result)
	return c.finish(dst, states, groups)
}

// Counts sets dst[group] to the rows that a call has taken: those that pass its filter and have no NULL argument.
func (t *States) Counts(dst []float64, call int) {
	seen := t.seen(t.layout.calls[call].states[0])
	for group := range dst {
		dst[group] = float64(seen.Of(int32(group)))
	}
}

// Totals sets dst[group] to the running sum of a call whose method is Sum or Mean.
func (t *States) Totals(dst []float64, call int) {
	t.states[t.layout.calls[call].states[0]].Accumulator.(aggregate.Summer).Totals(dst)
}
