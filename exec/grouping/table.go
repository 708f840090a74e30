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

// Include adds a group that may never have a row.
func (t *Table) Include(key []vector.Value) {
	keys := vector.NewBatch(t.layout.types[:t.layout.keys])
	keys.AppendValues(key...)
	t.groupsOf(keys)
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

// Emit passes on every group: its keys, then the value of each call.
func (t *Table) Emit(emit func(*vector.Batch) error) error {
	return t.emitWith(t.layout.resultTypes(), emit, func(out *vector.Batch, groups []int32) error {
		for call, dst := range out.Columns[t.layout.keys:] {
			if err := t.Result(dst, call, groups); err != nil {
				return err
			}
		}
		return nil
	})
}

// emitExported passes on every group with its states unfinished.
func (t *Table) emitExported(emit func(*vector.Batch) error) error {
	return t.emitWith(t.layout.exported, emit, t.export)
}

func (t *Table) emitWith(types []vector.Type, emit func(*vector.Batch) error, fill func(*vector.Batch, []int32) error) error {
	out := vector.NewBatch(types)
	return t.inBatches(func(groups []int32) error {
		if err := fill(out, groups); err != nil {
			return err
		}
		out.Rows = len(groups)
		for c, key := range t.keys.Columns {
			out.Columns[c].Gather(key, groups)
		}
		return work.Split(out, emit)
	})
}
