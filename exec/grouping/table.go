package grouping

import (
	"oagsrv/exec/work"
	"oagsrv/internal/vector"
)

// Table is one worker's groups and their aggregate states.
type Table struct {
	*Groups
	*States
}

// NewTable returns an empty table.
func NewTable(layout *Layout) *Table {
	t := &Table{NewGroups(layout.types[:layout.keys]), NewStates(layout)}
	t.Grow(t.Len())
	return t
}

// MemoryBytes returns the size of what grows with the groups.
func (t *Table) MemoryBytes() int64 { return t.Groups.MemoryBytes() + t.States.MemoryBytes() }

// groupsOf returns the group of each row of a batch that starts with the keys.
func (t *Table) groupsOf(batch *vector.Batch) []int32 {
	groups := t.Assign(batch.Columns[:t.layout.keys], batch.Rows)
	t.Grow(t.Len())
	return groups
}

// Reset forgets all groups, and keeps most buffers.
func (t *Table) Reset() {
	t.Groups.Reset()
	t.States.Reset(t.Len())
}

// Add takes a batch of the layout's expressions, and returns each row's group, which lasts until the next call.
func (t *Table) Add(batch *vector.Batch) ([]int32, error) {
	groups := t.groupsOf(batch)
	return groups, t.States.Add(groups, batch)
}

// Merge adds some of other's groups to t, and returns their numbers in t, which last until the next call.
func (t *Table) Merge(other *Table, from []int32) ([]int32, error) {
	keys := vector.NewBatch(t.layout.types[:t.layout.keys])
	keys.Gather(other.keys, from)
	to := t.groupsOf(keys)
	return to, t.States.Merge(other.States, from, to)
}

// MergeAll adds all of other's groups to t.
func (t *Table) MergeAll(other *Table) error {
	var groups []int32
	for first := 0; first < other.Len(); first += len(groups) {
		groups = other.batchFrom(groups, first)
		keys := other.keys.View(first, first+len(groups))
		if err := t.States.Merge(other.States, groups, t.groupsOf(keys)); err != nil {
			return err
		}
	}
	return nil
}

// batchFrom sets groups to a batch's worth of them, from first on.
func (t *Table) batchFrom(groups []int32, first int) []int32 {
	groups = vector.Resize(groups, min(vector.BatchRows, t.Len()-first))
	for i := range groups {
		groups[i] = int32(first + i)
	}
	return groups
}

// form is what follows a group's keys when it is emitted.
type form bool

const (
	finished form = true  // the value of each call
	exported form = false // the states
)

// emit passes on every group. Few come in order, on worker 0.
func (t *Table) emit(ctx work.Context, as form, emit work.Emit) error {
	types, fill := t.layout.exported, t.export
	if as == finished {
		types, fill = t.layout.resultTypes(), t.results
	}
	if t.Len() <= fewGroups {
		ctx = ctx.Alone()
	}
	outs, groups := make([]*vector.Batch, ctx.Workers), make([][]int32, ctx.Workers)
	emit = work.Narrowed(emit)
	return ctx.Each((t.Len()+vector.BatchRows-1)/vector.BatchRows, func(worker, i int) error {
		if outs[worker] == nil {
			outs[worker] = vector.NewBatch(types)
		}
		groups[worker] = t.batchFrom(groups[worker], i*vector.BatchRows)
		if err := fill(outs[worker], groups[worker]); err != nil {
			return err
		}
		out := t.keys.View(i*vector.BatchRows, i*vector.BatchRows+len(groups[worker]))
		out.Columns = append(out.Columns, outs[worker].Columns[t.layout.keys:]...)
		return emit(worker, out)
	})
}

func (t *Table) results(out *vector.Batch, groups []int32) error {
	for call, dst := range out.Columns[t.layout.keys:] {
		if err := t.Result(dst, call, groups); err != nil {
			return err
		}
	}
	return nil
}
