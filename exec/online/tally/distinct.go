package tally

import (
	"slices"
	"sync"

	"oagsrv/exec/grouping"
	"oagsrv/internal/vector"
	"oagsrv/spill/memory"
)

// distinctCount is the value so far of a count(DISTINCT) that is not sampled by its key. When memory runs out it stops
// rising.
type distinctCount struct {
	mu     sync.Mutex
	memory *memory.Budget
	// values has the keys and argument of every row, and groups numbers the keys alone.
	values, groups *grouping.Groups
	counts         []int64
}

func (d *distinctCount) add(keys []*vector.Vector, argument *vector.Vector, rows int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	batch := vector.Batch{Rows: rows, Columns: append(slices.Clip(keys), argument)}
	if d.values == nil {
		d.values, d.groups = grouping.NewGroups(batch.Types()), grouping.NewGroups(batch.Types()[:len(keys)])
	}
	// The tables double as they grow.
	if !d.memory.Resize(max(0, 2*(d.values.MemoryBytes()+d.groups.MemoryBytes())-freeBytes)) {
		return
	}
	known := d.values.Len()
	if d.values.Assign(batch.Columns, rows); d.values.Len() == known {
		return
	}
	fresh := d.values.Keys().View(known, d.values.Len())
	for row, group := range d.groupsOf(fresh.Columns[:len(keys)], fresh.Rows) {
		if !fresh.Columns[len(keys)].IsNull(row) {
			d.counts[group]++
		}
	}
}

func (d *distinctCount) groupsOf(keys []*vector.Vector, rows int) []int32 {
	groups := d.groups.Assign(keys, rows)
	d.counts = append(d.counts, make([]int64, d.groups.Len()-len(d.counts))...)
	return groups
}

// result sets dst to the counts of the groups with the given keys.
func (d *distinctCount) result(dst *vector.Vector, keys []*vector.Vector, rows int) {
	counts := dst.MakeInts(dst.Type, rows)
	if clear(counts); d.groups == nil {
		return
	}
	for row, group := range d.groupsOf(keys, rows) {
		counts[row] = d.counts[group]
	}
}
