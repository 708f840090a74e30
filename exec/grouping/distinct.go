package grouping

import (
	"slices"

	"oagsrv/exec/work"
	"oagsrv/internal/vector"
)

// startBitmaps is for a prepass that only counts the distinct values of one integer.
func (p *prepass) startBitmaps() {
	if !p.onlyCounts || p.args != 1 || !p.exprs[p.keys].Type().OID.AlwaysInts() {
		return
	}
	for worker := range p.workers {
		p.workers[worker].bitmaps = newBitmaps(p.layout.types[:p.keys], p.ctx.Share(len(p.workers)).Memory)
	}
}

func (p *prepass) addDistinct(worker int, batch *vector.Batch) error {
	if b := p.workers[worker].bitmaps; b != nil && b.add(batch) {
		return nil
	}
	if err := p.dropBitmaps(worker); err != nil {
		return err
	}
	return p.set.addRows(worker, batch)
}

// dropBitmaps moves a worker's values to the set.
func (p *prepass) dropBitmaps(worker int) error {
	b := p.workers[worker].bitmaps
	if p.workers[worker].bitmaps = nil; b == nil {
		return nil
	}
	return b.emitRows(p.exprs[p.keys].Type(), func(rows *vector.Batch) error { return p.set.addRows(worker, rows) })
}

// countBitmaps emits the calls' exported states if bitmaps have all the values. Otherwise it leaves those in the set.
func (p *prepass) countBitmaps(emit work.Emit) (done bool, err error) {
	var used []*bitmaps
	for _, w := range p.workers {
		if w.bitmaps != nil && w.bitmaps.rows > 0 {
			used = append(used, w.bitmaps)
		}
	}
	dropped := slices.ContainsFunc(p.workers, func(w prepassWorker) bool { return w.bitmaps == nil })
	if dropped || len(used) == 0 || !used[0].absorb(used[1:]) {
		return false, p.ctx.Each(len(p.workers), func(_, worker int) error { return p.dropBitmaps(worker) })
	}
	return true, used[0].emitCounts(func(keys *vector.Batch, counts *vector.Vector) error {
		// The calls share one state, which is its count and no more.
		keys.Columns = append(keys.Columns, counts, counts)
		return work.Narrowed(emit)(0, keys)
	})
}
