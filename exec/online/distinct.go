package online

import (
	"oagsrv/exec/aggregate"
	"oagsrv/internal/vector"
	"oagsrv/spill"
)

// addDistinctKeys tallies the slicing keys that the last batch added to a group. No other unit can have them.
// It spoils the batch's group numbers, so it comes last.
func (t *tally) addDistinctKeys(p *part) {
	for i := range t.terms.calls {
		c := &t.terms.calls[i]
		if c.method != distinctKeys {
			continue
		}
		seen, all := t.exact.DistinctSoFar(t.worker, i)
		fresh := seen.View(t.distinctTaken[i], seen.Rows)
		if t.distinctTaken[i] = seen.Rows; !all || fresh.Rows == 0 {
			continue
		}
		keys, at := len(t.node.Groups), t.placeOf(p.from, 0)
		totals := p.sheet.cells[at.position(p.margins[0], 1)&(t.shape.buckets-1)*t.shape.terms+c.count:]
		for row, group := range t.table().Assign(fresh.Columns[:keys], fresh.Rows) {
			if !fresh.Columns[keys].IsNull(row) {
				totals[int(group)*t.shape.marginSize()]++
			}
		}
	}
}

// keptAllDistinct reports whether the exact aggregator still has all of a call's distinct values in memory.
func (a *Aggregator) keptAllDistinct(call int) bool {
	for worker := range a.tallies {
		if _, all := a.exact.DistinctSoFar(worker, call); !all {
			return false
		}
	}
	return true
}

// distinctCount is the value so far of a count(DISTINCT). When memory runs out it stops rising.
type distinctCount struct {
	memory *spill.Budget
	// values has the keys and argument of every row that any worker has kept, and taken counts those of each worker.
	values *aggregate.Groups
	taken  []int
	groups *aggregate.Groups
	counts []int64
}

// update takes in what the workers have seen since the last call.
func (d *distinctCount) update(a *Aggregator, call int) {
	keys := len(a.node.Groups)
	for worker := range a.tallies {
		seen, _ := a.exact.DistinctSoFar(worker, call)
		if d.memory == nil {
			d.memory, d.taken = a.memory.Child(a.memory.Limit()/4), make([]int, len(a.tallies))
			d.values, d.groups = aggregate.NewGroups(seen.Types()), aggregate.NewGroups(seen.Types()[:keys])
		}
		for d.taken[worker] < seen.Rows && d.memory.Resize(max(0, 2*(d.values.MemoryBytes()+d.groups.MemoryBytes())-freeBytes)) {
			end := min(d.taken[worker]+vector.BatchRows, seen.Rows)
			d.add(seen.View(d.taken[worker], end), keys)
			d.taken[worker] = end
		}
	}
}

func (d *distinctCount) add(rows *vector.Batch, keys int) {
	known := d.values.Len()
	d.values.Assign(rows.Columns, rows.Rows)
	if d.values.Len() == known {
		return
	}
	fresh := d.values.Keys().View(known, d.values.Len())
	for row, group := range d.groupsOf(fresh.Columns[:keys], fresh.Rows) {
		if !fresh.Columns[keys].IsNull(row) {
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
	for row, group := range d.groupsOf(keys, rows) {
		counts[row] = d.counts[group]
	}
}

func (d *distinctCount) free() {
	if d != nil && d.memory != nil {
		d.memory.Close()
		*d = distinctCount{}
	}
}
