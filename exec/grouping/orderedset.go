package grouping

import (
	"slices"

	"oagsrv/exec/sorting"
	"oagsrv/exec/work"
	"oagsrv/internal/vector"
)

// emitPicked computes percentiles and modes in one pass over sorted rows of (keys, value, count). Each group starts
// with a row whose value is NULL and whose count is the group's total, so the ranks to look for are known in time.
// Counting each distinct value first leaves little to sort when values repeat.
func (p *prepass) emitPicked(emit work.Emit) error {
	sorter := sorting.New(p.ctx.Share(2), p.set.layout.exported, p.order, sorting.NoLimit)
	if err := p.sortCounts(sorter); err != nil {
		return err
	}
	out, row := vector.NewBatch(work.Types(p.output)), make([]vector.Value, len(p.output))
	var left int64 // The rows of the group that are still to come.
	return sorter.Emit(func(b *vector.Batch) (err error) {
		out.Reset()
		values, counts := b.Columns[p.keys], b.Columns[p.keys+1].Ints
		for from, to := 0, 0; from < b.Rows; from = to {
			if left == 0 {
				left, to = counts[from], from+1
				for _, picker := range p.pickers {
					picker.Start(left)
				}
				continue
			}
			for ; to < b.Rows && left > 0; to++ {
				left -= counts[to]
			}
			for _, picker := range p.pickers {
				picker.Take(values, counts, from, to)
			}
			if left > 0 {
				break
			}
			for c, key := range b.Columns[:p.keys] {
				row[c] = key.Value(from)
			}
			for i, picker := range p.pickers {
				if row[p.keys+i], err = picker.Result(); err != nil {
					return err
				}
			}
			out.AppendValues(row...)
		}
		if out.Rows == 0 {
			return nil
		}
		return emit(0, out)
	})
}

// sortCounts gives the sorter the count of each value, and the total of each group.
func (p *prepass) sortCounts(sorter *sorting.Sorter) error {
	totals := newHashAggregate(p.ctx.Share(4), newLayout(p.exprs[:p.keys]), 0, cachedGroups)
	err := p.set.finish(unfinished(func(worker int, b *vector.Batch) error {
		if err := sorter.Add(worker, b); err != nil {
			return err
		}
		withoutValues := slices.Delete(slices.Clone(b.Columns), p.keys, p.keys+1)
		return totals.addExported(worker, &vector.Batch{Rows: b.Rows, Columns: withoutValues})
	}))
	if err != nil {
		return err
	}
	return totals.finish(unfinished(func(worker int, b *vector.Batch) error {
		// Only the group of an aggregate with no keys can be empty.
		if b.Columns[p.keys].Ints[0] == 0 {
			return nil
		}
		nulls := new(vector.Vector)
		nulls.Fill(vector.NullValue(p.exprs[p.keys].Type()), b.Rows)
		return sorter.Add(worker, &vector.Batch{Rows: b.Rows, Columns: slices.Insert(slices.Clone(b.Columns), p.keys, nulls)})
	}))
}
