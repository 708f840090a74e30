// Package window computes window functions.
//
// The rows are sorted, marked where a partition or a group of peers begins, and stored, on disk if need be. A pass
// then goes through them a batch at a time. Each call reads other rows through cursors of its own, which mostly move
// forward, so no partition has to fit in memory. Many rows are first split by a hash of PARTITION BY, and each
// worker makes passes over parts of its own.
package window

import (
	"sync/atomic"

	"oagsrv/exec/buffer"
	"oagsrv/exec/sorting"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// sortedRows is the most rows that are not worth splitting. They come out in order, as PostgreSQL's do.
const sortedRows = 1 << 16

// Window runs a plan.Window.
type Window struct {
	ctx   work.Context
	node  *plan.Window
	input []*expr.Column
	// keys sorts by partition, then by order.
	keys []sorting.Key
	// sorter takes the first rows, and parts any others.
	added  atomic.Int64
	sorter *sorting.Sorter
	parts  *buffer.Partitions
}

// New returns a window over batches with the given columns.
func New(ctx work.Context, node *plan.Window, input []*expr.Column) (*Window, error) {
	w := &Window{ctx: ctx, node: node, input: input}
	for _, c := range node.Partition {
		w.keys = append(w.keys, sorting.Key{Column: expr.PlaceOf(input, c)})
	}
	w.keys = append(w.keys, sorting.KeysOf(node.Order, input)...)
	w.sorter = w.newSorter(ctx)
	w.parts = buffer.NewPartitions(ctx.Share(1), work.Types(input), 0)
	// A bad frame is an error even when there are no rows.
	_, err := w.newPass(ctx)
	return w, err
}

func (w *Window) newSorter(ctx work.Context) *sorting.Sorter {
	return sorting.New(ctx.Share(2), work.Types(w.input), w.keys, sorting.NoLimit)
}

// Add takes a batch. Workers may Add together.
func (w *Window) Add(worker int, batch *vector.Batch) error {
	if len(w.node.Partition) == 0 || w.added.Add(int64(batch.Rows)) <= sortedRows {
		return w.sorter.Add(worker, batch)
	}
	return w.split(worker, batch)
}

func (w *Window) split(worker int, batch *vector.Batch) error {
	keys := make([]*vector.Vector, len(w.node.Partition))
	for i := range keys {
		keys[i] = batch.Columns[w.keys[i].Column]
	}
	return w.parts.Add(worker, batch, keys)
}

// Emit passes on the rows, each with the values of the calls.
func (w *Window) Emit(emit work.Emit) error {
	if w.added.Load() <= sortedRows {
		return w.compute(w.ctx, w.sorter, func(b *vector.Batch) error { return emit(0, b) })
	}
	if err := w.sorter.Emit(func(b *vector.Batch) error { return w.split(0, b) }); err != nil {
		return err
	}
	if err := w.parts.Finish(); err != nil {
		return err
	}
	contexts, sorters := make([]work.Context, w.ctx.Workers), make([]*sorting.Sorter, w.ctx.Workers)
	for worker := range contexts {
		contexts[worker] = w.ctx.Share(w.ctx.Workers).Alone()
		sorters[worker] = w.newSorter(contexts[worker])
	}
	return w.ctx.Each(w.parts.Len(), func(worker, part int) error {
		sorter := sorters[worker]
		if err := w.parts.Drain(part, func(b *vector.Batch) error { return sorter.Add(0, b) }); err != nil {
			return err
		}
		return w.compute(contexts[worker], sorter, func(b *vector.Batch) error { return emit(worker, b) })
	})
}

// compute makes a pass over the rows of a sorter, which hold whole partitions.
func (w *Window) compute(ctx work.Context, sorter *sorting.Sorter, emit func(*vector.Batch) error) error {
	ctx = ctx.Share(2)
	defer ctx.Memory.Close()
	p, err := w.newPass(ctx)
	if err != nil {
		return err
	}
	defer p.close()
	if err := p.load(sorter); err != nil {
		return err
	}
	return p.emit(emit)
}
