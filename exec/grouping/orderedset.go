package grouping

import (
	"slices"

	"oagsrv/exec/sorting"
	"oagsrv/exec/work"
	"oagsrv/internal/vector"
)

// startCounting gets ready for an ordered set. Counting each distinct value first leaves little to sort when values
// repeat. Once they prove too many for the cache, rows go straight to the sorter.
func (p *prepass) startCounting() {
	p.set = newHashAggregate(p.ctx.Share(3), newLayout(p.exprs), cachedGroups/4)
	p.totals = newHashAggregate(p.ctx.Share(4), newLayout(p.exprs[:p.keys]), cachedGroups)
	p.sorter = sorting.New(p.ctx.Share(1), p.set.layout.exported, p.order, sorting.NoLimit)
}

var ones = func() (ones vector.Vector) {
	ones.Fill(vector.IntValue(vector.Int8, 1), vector.BatchRows)
	return ones
}()

func (p *prepass) count(worker int, batch *vector.Batch) error {
	if !p.set.workers[worker].frozen {
		return p.set.addRows(worker, batch)
	}
	counts := ones.View(0, batch.Rows)
	return p.sortCounted(worker, &vector.Batch{Rows: batch.Rows, Columns: append(slices.Clip(batch.Columns), &counts)})
}

// sortCounted takes rows of keys, a value and its count.
func (p *prepass) sortCounted(worker int, batch *vector.Batch) error {
	if err := p.sorter.Add(worker, batch); err != nil {
		return err
	}
	withoutValues := slices.Delete(slices.Clone(batch.Columns), p.keys, p.keys+1)
	return p.totals.addExported(worker, &vector.Batch{Rows: batch.Rows, Columns: withoutValues})
}

// emitPicked computes percentiles and modes in one pass over sorted rows of (keys, value, count). Each group starts
// with a row whose value is NULL and whose count is the group's total, so the ranks to look for are known in time.
func (p *prepass) emitPicked(emit work.Emit) error {
	if err := p.sortCounts(); err != nil {
		return err
	}
	out, row := vector.NewBatch(work.Types(p.output)), make([]vector.Value, len(p.output))
	var left int64 // The rows of the group that are still to come.
	return p.sorter.Emit(func(b *vector.Batch) (err error) {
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

// sortCounts gives the sorter the counts that are in the set, and then the total of each group.
func (p *prepass) sortCounts() error {
	if err := p.ctx.Each(len(p.set.workers), func(worker, i int) error {
		return emitting(exported, p.sortCounted)(p.ctx.Alone(), worker, p.set.table(i))
	}); err != nil {
		return err
	}
	p.set.ctx.Memory.Close()
	p.set = nil
	return p.totals.finish(emitting(exported, func(worker int, b *vector.Batch) error {
		// Only the group of an aggregate with no keys can be empty.
		if b.Columns[p.keys].Ints[0] == 0 {
			return nil
		}
		nulls := new(vector.Vector)
		nulls.Fill(vector.NullValue(p.exprs[p.keys].Type()), b.Rows)
		b.Columns = slices.Insert(b.Columns, p.keys, nulls)
		return p.sorter.Add(worker, b)
	}))
}
