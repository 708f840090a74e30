package grouping

import (
	"slices"

	"oagsrv/exec/sorting"
	"oagsrv/exec/work"
	"oagsrv/internal/aggregate"
	"oagsrv/internal/vector"
)

// The values of a percentile or a mode are counted in the prepass's set while they repeat, as latencies in whole
// milliseconds do. When they prove too many they go to the workers' numbers, for selection. What neither can hold
// goes to a sorter, and then so does all the rest.

func (p *prepass) startOrderedSet() {
	p.set = newHashAggregate(p.ctx.Share(3), newLayout(p.exprs), cachedGroups/4)
	p.set.trialGroups = fewGroups
	p.totals = newHashAggregate(p.ctx.Share(4), newLayout(p.exprs[:p.keys]), cachedGroups)
	p.sorter = sorting.New(p.ctx.Share(1), p.set.layout.exported, p.order, sorting.NoLimit)
	if slices.ContainsFunc(p.newPickers(), func(picker aggregate.Picker) bool { return picker.Ranks(nil, 1) == nil }) {
		return
	}
	order := numberOrder{valueType: p.exprs[p.keys].Type(), flip: -int64(oneIf(p.order[p.keys].Descending))}
	for worker := range p.workers {
		groups := NewGroups(p.layout.types[:p.keys])
		p.workers[worker].numbers = &numbers{pairs{groups: groups}, p.ctx.Share(len(p.workers)).Memory, order}
	}
}

func (p *prepass) newPickers() (pickers []aggregate.Picker) {
	for _, create := range p.pickers {
		pickers = append(pickers, create())
	}
	return pickers
}

func (p *prepass) addToOrderedSet(worker int, batch *vector.Batch) error {
	if !p.set.workers[worker].frozen {
		return p.set.addRows(worker, batch)
	}
	if n := p.workers[worker].numbers; n != nil && n.add(batch) {
		return nil
	}
	if err := p.dropNumbers(worker); err != nil {
		return err
	}
	return p.sortRows(worker, batch)
}

// dropNumbers moves a worker's numbers to the sorter.
func (p *prepass) dropNumbers(worker int) error {
	n := p.workers[worker].numbers
	if p.workers[worker].numbers = nil; n == nil {
		return nil
	}
	defer n.memory.Close()
	return n.drain(n.order.decode, func(b *vector.Batch) error { return p.sortRows(worker, b) })
}

var ones = slices.Repeat([]int64{1}, vector.BatchRows)

func (p *prepass) sortRows(worker int, batch *vector.Batch) error {
	counts := &vector.Vector{Type: bigint, Ints: ones[:batch.Rows]}
	return p.sortCounted(worker, &vector.Batch{Rows: batch.Rows, Columns: append(slices.Clip(batch.Columns), counts)})
}

// sortCounted takes rows of keys, a value and its count.
func (p *prepass) sortCounted(worker int, batch *vector.Batch) error {
	if err := p.sorter.Add(worker, batch); err != nil {
		return err
	}
	withoutValues := slices.Delete(slices.Clone(batch.Columns), p.keys, p.keys+1)
	return p.totals.addExported(worker, &vector.Batch{Rows: batch.Rows, Columns: withoutValues})
}

// emitPicked emits each group's keys and the value of each call.
func (p *prepass) emitPicked(emit work.Emit) error {
	if all := p.gatherNumbers(); all != nil {
		return p.emitSelected(all, emit)
	}
	if err := p.sortAll(); err != nil {
		return err
	}
	return p.emitSorted(emit)
}

// gatherNumbers moves the set into the workers' numbers, and returns those if they then have every value.
func (p *prepass) gatherNumbers() (all []*numbers) {
	dropped := slices.ContainsFunc(p.workers, func(w prepassWorker) bool { return w.numbers == nil })
	if dropped || !slices.ContainsFunc(p.set.workers, func(w hashWorker) bool { return w.frozen }) {
		return nil
	}
	for worker, w := range p.workers {
		if !w.numbers.addCounted(p.set.table(worker)) {
			return nil
		}
		if p.set.table(worker).Reset(); len(w.numbers.of) == 0 {
			continue
		}
		if all = append(all, w.numbers); w.numbers.order != all[0].order {
			return nil
		}
	}
	return all
}

func (p *prepass) emitSelected(all []*numbers, emit work.Emit) error {
	values, starts, err := byGroup(p.ctx, all)
	if err != nil {
		return err
	}
	// Several tasks for each worker even out groups of different sizes.
	keys := all[0].groups.keys
	step := min(vector.BatchRows, max(1, keys.Rows/(8*p.ctx.Workers)))
	return p.ctx.Each((keys.Rows+step-1)/step, func(worker, task int) error {
		first := task * step
		out := keys.View(first, min(first+step, keys.Rows))
		results := vector.NewBatch(work.Types(p.output[p.keys:]))
		s := selector{pickers: p.newPickers(), order: all[0].order}
		for group := first; group < first+out.Rows; group++ {
			s.pick(values[starts[group]:starts[group+1]])
			if err := appendPicked(results.Columns, s.pickers); err != nil {
				return err
			}
		}
		out.Columns = append(out.Columns, results.Columns...)
		return work.Narrowed(emit)(worker, out)
	})
}

// selector gives pickers just the values that they want.
type selector struct {
	pickers                 []aggregate.Picker
	order                   numberOrder
	ranks, selected, counts []int64
	decoded                 vector.Vector
}

func (s *selector) pick(values []int64) {
	s.ranks, s.selected, s.counts = s.ranks[:0], s.selected[:0], s.counts[:0]
	for _, picker := range s.pickers {
		s.ranks = picker.Ranks(s.ranks, int64(len(values)))
	}
	slices.Sort(s.ranks)
	s.ranks = slices.Compact(s.ranks)
	selectRanks(values, 0, s.ranks)
	// Each value stands for itself and for those that were skipped before it.
	last := int64(-1)
	for _, rank := range s.ranks {
		s.selected, s.counts, last = append(s.selected, values[rank]), append(s.counts, rank-last), rank
	}
	s.order.decode(&s.decoded, s.selected)
	for _, picker := range s.pickers {
		picker.Start(int64(len(values)))
		picker.Take(&s.decoded, s.counts, 0, len(s.counts))
	}
}

func appendPicked(columns []*vector.Vector, pickers []aggregate.Picker) error {
	for i, picker := range pickers {
		x, err := picker.Result()
		if err != nil {
			return err
		}
		columns[i].AppendValue(x)
	}
	return nil
}

// sortAll gives the sorter the rest of the values. It then adds, to come first in each group, a row whose value is
// NULL and whose count is the group's total, so that the ranks to look for are known in time.
func (p *prepass) sortAll() error {
	if err := p.ctx.Each(len(p.workers), func(_, worker int) error {
		if err := p.dropNumbers(worker); err != nil {
			return err
		}
		return emitting(exported, p.sortCounted)(p.ctx.Alone(), worker, p.set.table(worker))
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

func (p *prepass) emitSorted(emit work.Emit) error {
	out, pickers := vector.NewBatch(work.Types(p.output)), p.newPickers()
	var left int64 // The rows of the group that are still to come.
	var ended []int32
	return p.sorter.Emit(func(b *vector.Batch) error {
		out.Reset()
		ended = ended[:0]
		values, counts := b.Columns[p.keys], b.Columns[p.keys+1].Ints
		for from, to := 0, 0; from < b.Rows; from = to {
			if left == 0 {
				left, to = counts[from], from+1
				for _, picker := range pickers {
					picker.Start(left)
				}
				continue
			}
			for ; to < b.Rows && left > 0; to++ {
				left -= counts[to]
			}
			for _, picker := range pickers {
				picker.Take(values, counts, from, to)
			}
			if left == 0 {
				ended = append(ended, int32(from))
				if err := appendPicked(out.Columns[p.keys:], pickers); err != nil {
					return err
				}
			}
		}
		if out.Rows = len(ended); out.Rows == 0 {
			return nil
		}
		for c, key := range b.Columns[:p.keys] {
			out.Columns[c].Gather(key, ended)
		}
		return work.Narrowed(emit)(0, out)
	})
}
