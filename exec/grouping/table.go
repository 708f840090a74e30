package grouping

import (
	"slices"

	"oagsrv/internal/aggregate"
	"oagsrv/internal/flat"
	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// Table is one worker's groups and their aggregate states.
type Table struct {
	*Groups
	layout     *Layout
	rows       []int64
	states     []tableState
	stateBytes int64

	present    presentRows
	args       []*vector.Vector
	keptGroups []int32
	// merging carries groups from another table.
	merging *vector.Batch
}

type tableState struct {
	aggregate.Accumulator
	// skipped counts each group's rows that the state did not take, and is nil while it has taken all. A borrowed
	// state takes none of the table's rows, and has taken instead.
	skipped, taken []int64
}

// NewTable returns an empty table.
func NewTable(layout *Layout) *Table {
	t := &Table{Groups: NewGroups(layout.types[:layout.keys]), layout: layout}
	for _, s := range layout.states {
		t.states = append(t.states, tableState{Accumulator: s.New()})
	}
	t.grow()
	return t
}

// MemoryBytes returns the size of what grows with the groups.
func (t *Table) MemoryBytes() int64 { return t.Groups.MemoryBytes() + t.stateBytes }

// Rows returns how many rows each group has had.
func (t *Table) Rows() []int64 { return t.rows }

func (t *Table) seen(state int) aggregate.Counts {
	if t.layout.states[state].borrowed {
		return aggregate.Counts{Rows: t.states[state].taken}
	}
	return aggregate.Counts{Rows: t.rows, Skipped: t.states[state].skipped}
}

// Include adds a group that may never have a row.
func (t *Table) Include(key []vector.Value) {
	keys := vector.NewBatch(t.layout.types[:t.layout.keys])
	keys.AppendValues(key...)
	t.Assign(keys.Columns, 1)
	t.grow()
}

// Add takes a batch of the layout's expressions, and returns each row's group, which lasts until the next call.
func (t *Table) Add(batch *vector.Batch) ([]int32, error) {
	groups := t.Assign(batch.Columns[:t.layout.keys], batch.Rows)
	t.grow()
	for s := range t.states {
		if err := t.addTo(s, groups, batch); err != nil {
			return nil, err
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
	return groups, nil
}

func (t *Table) addTo(s int, groups []int32, batch *vector.Batch) error {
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
	if err := t.addSome(state.Add, s, groups, t.args, t.present.without(nulls)); err != nil {
		return err
	}
	state.skipped = flat.Grown(state.skipped, t.Len())
	skipped := state.skipped
	for i, group := range groups {
		skipped[group] += int64(oneIf(nulls[i]))
	}
	return nil
}

type addFunc func(groups []int32, columns []*vector.Vector, seen aggregate.Counts) error

// addSome gives a state only the kept rows.
func (t *Table) addSome(add addFunc, s int, groups []int32, columns []*vector.Vector, kept []int32) error {
	if state := t.layout.states[s]; len(kept) == 0 || state.end == state.count+1 {
		return nil // A state with nothing but its count has nothing to do.
	}
	t.keptGroups = vector.Resize(t.keptGroups, len(kept))
	for i, row := range kept {
		t.keptGroups[i] = groups[row]
	}
	return add(t.keptGroups, t.present.gather(columns, kept), t.seen(s))
}

// export sets dst, which has the layout's exported types, to some groups.
func (t *Table) export(dst *vector.Batch, groups []int32) error {
	dst.Reset()
	dst.Rows = len(groups)
	for c, key := range t.keys.Columns {
		dst.Columns[c].Gather(key, groups)
	}
	exportCounts(dst.Columns[t.layout.keys], aggregate.Counts{Rows: t.rows}, groups)
	for s, placed := range t.layout.states {
		exportCounts(dst.Columns[placed.count], t.seen(s), groups)
		if err := t.states[s].Export(dst.Columns[placed.count+1:placed.end], groups); err != nil {
			return err
		}
	}
	return nil
}

func exportCounts(dst *vector.Vector, counts aggregate.Counts, groups []int32) {
	values := dst.MakeInts(bigint, len(groups))
	for i, group := range groups {
		values[i] = counts.Of(group)
	}
}

// mergeExported takes exported groups, and returns their numbers in t, which last until the next call.
func (t *Table) mergeExported(batch *vector.Batch) ([]int32, error) {
	groups, rows := t.Assign(batch.Columns[:t.layout.keys], batch.Rows), batch.Columns[t.layout.keys].Ints
	t.grow()
	for s, placed := range t.layout.states {
		state, counts := &t.states[s], batch.Columns[placed.count].Ints
		if err := t.mergeState(s, groups, counts, batch.Columns[placed.count+1:placed.end]); err != nil {
			return nil, err
		}
		if placed.borrowed {
			addByGroup(state.taken, groups, counts, 1)
		} else if !slices.Equal(counts, rows) {
			state.skipped = flat.Grown(state.skipped, t.Len())
			addByGroup(state.skipped, groups, rows, 1)
			addByGroup(state.skipped, groups, counts, -1)
		}
	}
	addByGroup(t.rows, groups, rows, 1)
	return groups, nil
}

func (t *Table) mergeState(s int, groups []int32, counts []int64, columns []*vector.Vector) error {
	merge := t.states[s].Add
	if merger, ok := t.states[s].Accumulator.(aggregate.Merger); ok {
		merge = merger.Merge
	}
	if !slices.Contains(counts, 0) {
		return merge(groups, columns, t.seen(s))
	}
	return t.addSome(merge, s, groups, columns, t.present.nonZero(counts))
}

func addByGroup(totals []int64, groups []int32, values []int64, sign int64) {
	for i, group := range groups {
		totals[group] += sign * values[i]
	}
}

// Merge adds some of other's groups to t, and returns their numbers in t, which last until the next call.
func (t *Table) Merge(other *Table, from []int32) ([]int32, error) {
	if t.merging == nil {
		t.merging = vector.NewBatch(t.layout.exported)
	}
	if err := other.export(t.merging, from); err != nil {
		return nil, err
	}
	return t.mergeExported(t.merging)
}

// MergeAll adds all of other's groups to t.
func (t *Table) MergeAll(other *Table) error {
	return other.inBatches(func(groups []int32) error {
		_, err := t.Merge(other, groups)
		return err
	})
}

// inBatches passes the numbers of all groups to visit, a batch's worth at a time.
func (t *Table) inBatches(visit func(groups []int32) error) error {
	groups := make([]int32, min(t.Len(), vector.BatchRows))
	for first := 0; first < t.Len(); first += len(groups) {
		groups = groups[:min(len(groups), t.Len()-first)]
		for i := range groups {
			groups[i] = int32(first + i)
		}
		if err := visit(groups); err != nil {
			return err
		}
	}
	return nil
}

// Result sets dst to the value of a call for some groups.
func (t *Table) Result(dst *vector.Vector, call int, groups []int32) error {
	c := &t.layout.calls[call]
	states := make([]aggregate.Accumulated, len(c.states))
	for i, s := range c.states {
		states[i] = aggregate.Accumulated{Accumulator: t.states[s].Accumulator, Counts: t.seen(s)}
	}
	dst.Reset(c.result)
	return c.finish(dst, states, groups)
}

// Emit passes on every group: its keys, then the value of each call.
func (t *Table) Emit(emit func(*vector.Batch) error) error {
	out := vector.NewBatch(t.layout.resultTypes())
	return t.inBatches(func(groups []int32) error {
		out.Rows = len(groups)
		for c, key := range t.keys.Columns {
			out.Columns[c].Gather(key, groups)
		}
		for call, dst := range out.Columns[t.layout.keys:] {
			if err := t.Result(dst, call, groups); err != nil {
				return err
			}
		}
		return emit(out)
	})
}

// emitExported passes on every group with its states unfinished.
func (t *Table) emitExported(emit func(*vector.Batch) error) error {
	out := vector.NewBatch(t.layout.exported)
	return t.inBatches(func(groups []int32) error {
		if err := t.export(out, groups); err != nil {
			return err
		}
		return emit(out)
	})
}

// Counts sets dst[group] to the rows that a call has taken: those that pass its filter and have no NULL argument.
func (t *Table) Counts(dst []float64, call int) {
	seen := t.seen(t.layout.calls[call].states[0])
	for group := range dst {
		dst[group] = float64(seen.Of(int32(group)))
	}
}

// Totals sets dst[group] to the running sum of a call whose method is Sum or Mean.
func (t *Table) Totals(dst []float64, call int) {
	t.states[t.layout.calls[call].states[0]].Accumulator.(aggregate.Summer).Totals(dst)
}

func (t *Table) grow() {
	t.rows = flat.Grown(t.rows, t.Len())
	t.stateBytes = flat.Bytes(t.rows)
	for s := range t.states {
		state := &t.states[s]
		if t.layout.states[s].borrowed {
			state.taken = flat.Grown(state.taken, t.Len())
		} else if state.skipped != nil {
			state.skipped = flat.Grown(state.skipped, t.Len())
		}
		t.stateBytes += state.Grow(t.Len()) + flat.Bytes(state.skipped) + flat.Bytes(state.taken)
	}
}
