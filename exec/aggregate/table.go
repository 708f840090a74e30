package aggregate

import (
	"slices"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
	"oagsrv/spill"
)

// accumulator keeps one kind of state for every group, in flat arrays.
type accumulator interface {
	// grow makes room for so many groups, and returns the bytes then held.
	grow(groups int) int64
	// add takes rows with no NULL argument. seen does not count them yet.
	add(groups []int32, args []*vector.Vector, seen counts) error
	// merge adds the groups from of other, an accumulator of the same kind, to the groups to.
	merge(other accumulator, from, to []int32, seen, otherSeen counts) error
}

// counts says how many rows an accumulator has taken for each group. Most take all of them, so they share one array.
type counts struct{ rows, skipped []int64 }

func (c counts) of(group int32) int64 {
	if c.skipped == nil {
		return c.rows[group]
	}
	return c.rows[group] - c.skipped[group]
}

// Table is one worker's groups and their aggregate states.
type Table struct {
	*Groups
	layout     *Layout
	rows       []int64
	states     []accumulator
	skipped    [][]int64
	stateBytes int64

	kept, keptGroups []int32
	args             []*vector.Vector
	keptArgs         [maxArgs]vector.Vector
}

// maxArgs is the most arguments of one accumulator.
const maxArgs = 2

// NewTable returns an empty table.
func NewTable(layout *Layout) *Table {
	t := &Table{Groups: NewGroups(layout.types[:layout.keys]), layout: layout, skipped: make([][]int64, len(layout.states))}
	for _, s := range layout.states {
		t.states = append(t.states, s.kind.newAccumulator())
	}
	t.grow()
	return t
}

// MemoryBytes returns the size of what grows with the groups.
func (t *Table) MemoryBytes() int64 { return t.Groups.MemoryBytes() + t.stateBytes }

// Rows returns how many rows each group has had.
func (t *Table) Rows() []int64 { return t.rows }

func (t *Table) seen(state int) counts { return counts{t.rows, t.skipped[state]} }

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
		for _, group := range groups {
			t.rows[group]++
		}
	}
	return groups, nil
}

func (t *Table) addTo(s int, groups []int32, batch *vector.Batch) error {
	t.args = t.args[:0]
	for _, column := range t.layout.states[s].args {
		t.args = append(t.args, batch.Columns[column])
	}
	if !slices.ContainsFunc(t.args, (*vector.Vector).HasNulls) {
		return t.states[s].add(groups, t.args, t.seen(s))
	}
	first, last := t.args[0], t.args[len(t.args)-1]
	kept, keptGroups := t.kept[:0], t.keptGroups[:0]
	for i, group := range groups {
		if !first.IsNull(i) && !last.IsNull(i) {
			kept, keptGroups = append(kept, int32(i)), append(keptGroups, group)
		}
	}
	t.kept, t.keptGroups = kept, keptGroups
	if len(kept) > 0 {
		for i, arg := range t.args {
			t.keptArgs[i].Gather(arg, kept)
			t.args[i] = &t.keptArgs[i]
		}
		if err := t.states[s].add(keptGroups, t.args, t.seen(s)); err != nil {
			return err
		}
	}
	t.skipped[s] = grown(t.skipped[s], t.Len())
	for i, group := range groups {
		if first.IsNull(i) || last.IsNull(i) {
			t.skipped[s][group]++
		}
	}
	return nil
}

// Merge adds some of other's groups to t, and returns their numbers in t, which last until the next call.
func (t *Table) Merge(other *Table, from []int32) ([]int32, error) {
	keys := vector.NewBatch(t.layout.types[:t.layout.keys])
	keys.Gather(other.keys, from)
	to := t.Assign(keys.Columns, len(from))
	t.grow()
	for s, state := range t.states {
		if err := state.merge(other.states[s], from, to, t.seen(s), other.seen(s)); err != nil {
			return nil, err
		}
		if other.skipped[s] != nil {
			t.skipped[s] = grown(t.skipped[s], t.Len())
			addGroups(t.skipped[s], other.skipped[s], from, to)
		}
	}
	addGroups(t.rows, other.rows, from, to)
	return to, nil
}

// MergeAll adds all of other's groups to t.
func (t *Table) MergeAll(other *Table) error {
	return t.mergeGroups(other, vector.AllRows(other.Len()))
}

func (t *Table) mergeGroups(other *Table, groups []int32) error {
	for from := range slices.Chunk(groups, vector.BatchRows) {
		if _, err := t.Merge(other, from); err != nil {
			return err
		}
	}
	return nil
}

// Result sets dst to the value of a call for some groups.
func (t *Table) Result(dst *vector.Vector, call int, groups []int32) error {
	c := &t.layout.calls[call]
	dst.Reset(c.result)
	return c.finish(dst, t, groups)
}

// Emit passes on every group: its keys, then the value of each call.
func (t *Table) Emit(emit func(*vector.Batch) error) error {
	out := vector.NewBatch(t.layout.resultTypes())
	for groups := range slices.Chunk(vector.AllRows(t.Len()), vector.BatchRows) {
		out.Rows = len(groups)
		for c, key := range t.keys.Columns {
			out.Columns[c].Gather(key, groups)
		}
		for call, dst := range out.Columns[t.layout.keys:] {
			if err := t.Result(dst, call, groups); err != nil {
				return err
			}
		}
		if err := emit(out); err != nil {
			return err
		}
	}
	return nil
}

// Counts sets dst[group] to the rows that a call has taken: those that pass its filter and have no NULL argument.
func (t *Table) Counts(dst []float64, call int) {
	seen := t.seen(t.layout.calls[call].state)
	for group := range dst {
		dst[group] = float64(seen.of(int32(group)))
	}
}

// Totals sets dst[group] to the running sum of a sum or avg call. An interval counts in microseconds.
func (t *Table) Totals(dst []float64, call int) {
	t.states[t.layout.calls[call].state].(summer).totals(dst)
}

func (t *Table) grow() {
	t.rows = grown(t.rows, t.Len())
	t.stateBytes = int64(8 * cap(t.rows))
	for s, state := range t.states {
		if t.skipped[s] != nil {
			t.skipped[s] = grown(t.skipped[s], t.Len())
		}
		t.stateBytes += state.grow(t.Len()) + int64(8*cap(t.skipped[s]))
	}
}

// grown extends s to n elements with zeros.
func grown[T any](s []T, n int) []T {
	if n <= cap(s) {
		return s[:n]
	}
	bigger := spill.MakeTable[T](max(n, 2*cap(s)))
	copy(bigger, s)
	return bigger[:n]
}

func addGroups(dst, src []int64, from, to []int32) {
	for i, group := range from {
		dst[to[i]] += src[group]
	}
}
