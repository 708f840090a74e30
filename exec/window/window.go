// Package window computes window functions.
//
// The rows are sorted, numbered by partition and peer group, and stored, on disk if need be. Each call then reads
// them through cursors of its own, which mostly move forward, so no partition has to fit in memory.
package window

import (
	"bytes"
	"slices"

	"oagsrv/exec/buffer"
	"oagsrv/exec/sorting"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// Window runs a plan.Window.
type Window struct {
	ctx   work.Context
	node  *plan.Window
	input []*expr.Column
	// keys sorts by partition, then by order.
	keys   []sorting.Key
	sorter *sorting.Sorter
	// exprs gives the stored columns: the input's, then what the calls need. The two numberings follow them.
	exprs []expr.Expr
	calls []function
	rows  *buffer.Rows

	cursors []*cursor
}

// function appends a call's value for each row in turn.
type function func(dst *vector.Vector, at *position) error

// position is where a row is. All rows are counted from the start of the whole input.
type position struct {
	row, partitionStart, partitionEnd, peerStart, peerEnd int64
	// peerGroup counts from the start of the input too, and firstPeerGroup is the partition's first.
	peerGroup, firstPeerGroup int64
	// batch holds the row, at index.
	batch *vector.Batch
	index int
}

// New returns a window over batches with the given columns.
func New(ctx work.Context, node *plan.Window, input []*expr.Column) (*Window, error) {
	w := &Window{ctx: ctx, node: node, input: input}
	for _, c := range node.Partition {
		w.keys = append(w.keys, sorting.Key{Column: expr.PlaceOf(input, c)})
	}
	w.keys = append(w.keys, sorting.KeysOf(node.Order, input)...)
	for _, c := range input {
		w.exprs = append(w.exprs, c)
	}
	for _, call := range node.Calls {
		f, err := w.newFunction(call)
		if err != nil {
			return nil, err
		}
		w.calls = append(w.calls, f)
	}
	w.sorter = sorting.New(ctx.Share(2), work.Types(input), w.keys, sorting.NoLimit)
	return w, nil
}

// store returns the places at which the values of exprs will be stored.
func (w *Window) store(exprs ...expr.Expr) (places []int) {
	for _, e := range exprs {
		places, w.exprs = append(places, len(w.exprs)), append(w.exprs, e)
	}
	return places
}

func (w *Window) partitionColumn() int { return len(w.exprs) }
func (w *Window) peerColumn() int      { return len(w.exprs) + 1 }

// Add takes a batch. Workers may Add together.
func (w *Window) Add(worker int, batch *vector.Batch) error { return w.sorter.Add(worker, batch) }

// Emit passes on the rows in order, each with the values of the calls.
func (w *Window) Emit(emit func(*vector.Batch) error) error {
	if err := w.storeSorted(); err != nil {
		return err
	}
	defer w.closeCursors()
	results := vector.NewBatch(work.Types(w.node.Columns()[len(w.input):]))
	partitions, peers, at := w.newCursor(), w.newCursor(), new(position)
	return w.rows.Each(func(batch *vector.Batch) error {
		results.Reset()
		for at.batch, at.index = batch, 0; at.index < batch.Rows; at.index, at.row = at.index+1, at.row+1 {
			if at.row == at.peerEnd {
				at.peerGroup = batch.Columns[w.peerColumn()].Ints[at.index]
				at.peerStart, at.peerEnd = at.row, peers.endOfRun(w.peerColumn(), at.row)
			}
			if at.row == at.partitionEnd {
				at.partitionStart, at.partitionEnd = at.row, partitions.endOfRun(w.partitionColumn(), at.row)
				at.firstPeerGroup = at.peerGroup
			}
			for i, call := range w.calls {
				if err := call(results.Columns[i], at); err != nil {
					return err
				}
			}
		}
		if err := w.cursorError(); err != nil {
			return err
		}
		return emit(&vector.Batch{Rows: batch.Rows, Columns: slices.Concat(batch.Columns[:len(w.input)], results.Columns)})
	})
}

// storeSorted relies on the sorter to fill every batch but the last, so that a row's number gives its batch.
func (w *Window) storeSorted() error {
	program, err := expr.Compile(w.exprs, w.input, w.ctx.Env)
	if err != nil {
		return err
	}
	var types []vector.Type
	for _, e := range w.exprs {
		types = append(types, e.Type())
	}
	w.rows = buffer.NewRows(w.ctx.Share(3), append(types, vector.Int8.Type(), vector.Int8.Type()))
	partitions, peers := &numbering{keys: w.keys[:len(w.node.Partition)]}, &numbering{keys: w.keys}
	if err := w.sorter.Emit(func(batch *vector.Batch) error {
		columns, err := program.Eval(batch)
		if err != nil {
			return err
		}
		return w.rows.Add(&vector.Batch{Rows: batch.Rows, Columns: append(slices.Clip(columns), partitions.of(batch), peers.of(batch))})
	}); err != nil {
		return err
	}
	return w.rows.Finish()
}

// numbering counts the runs of sorted rows that are equal in some keys.
type numbering struct {
	keys          []sorting.Key
	last, current []byte
	count         int64
	numbers       vector.Vector
}

func (n *numbering) of(batch *vector.Batch) *vector.Vector {
	numbers := n.numbers.MakeInts(vector.Int8.Type(), batch.Rows)
	for row := range numbers {
		if n.current = sorting.AppendKey(n.current[:0], n.keys, batch, row); !bytes.Equal(n.current, n.last) {
			n.count++
			n.last, n.current = n.current, n.last
		}
		numbers[row] = n.count
	}
	return &n.numbers
}
