package exec

import (
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"oagsrv/exec/grouping"
	"oagsrv/exec/hashjoin"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

// lookupJoin is a stage that joins each batch as it comes, with no wait for the right side to be read.
//
// It finds the batch's distinct keys in an index of the right side's table, and passes the rows found through the
// right side's own stages, which may be look-up joins too. What comes out is every right row that the batch can match,
// once. A small hash join of the two then applies the join's kind and its other conditions.
//
// A look-up costs several probes of a hash table. So when the plan's limit is spent, the right side is read whole after
// all, and later batches probe that. If it does not fit in memory the look-ups go on. The rows are the same either way.
type lookupJoin struct {
	runner *runner
	node   *plan.Join
	ctx    work.Context
	right  *stream

	lookup source.Lookup
	// keys has the place in a left batch of each column of the index.
	keys    []int
	workers func(worker int) (*lookupWorker, error)
	spent   atomic.Int64

	// using is shared by the workers that pass rows through right's stages, and held alone to read it whole.
	using     sync.RWMutex
	readWhole func() error
	whole     *hashjoin.Join
	built     atomic.Bool
}

type lookupWorker struct {
	keys     []*vector.Vector
	distinct *grouping.Groups
	join     *hashjoin.Join
}

func (j *lookupJoin) open(down pushed, probe, output []*expr.Column, done func()) (_ *stream, err error) {
	r, right := j.runner, j.node.Right
	for len(right.Inputs()) > 0 {
		right = *right.Inputs()[0]
	}
	scan := right.(*plan.Scan)
	request := source.LookupRequest{Selection: scan.Selection, Index: j.node.Lookup.Index, Env: r.Env, Workers: r.Workers}
	if j.lookup, err = scan.Source.(source.Indexed).OpenLookup(r.Context.Context, request); err != nil {
		return nil, err
	}
	var keys []*expr.Column
	for _, k := range j.node.Lookup.Keys {
		key := j.node.Keys[k].Left
		keys, j.keys = append(keys, key), append(j.keys, expr.PlaceOf(probe, key))
	}
	j.workers = perWorker(r.Workers, func() (*lookupWorker, error) {
		own := j.ctx
		own.Memory = own.Memory.Child(own.Memory.Limit() / int64(own.Workers))
		join := hashjoin.NewSmall(own, j.node, probe, j.right.columns, output)
		return &lookupWorker{distinct: grouping.NewGroups(work.Types(keys)), join: join}, nil
	})
	j.readWhole, j.whole.InMemory = sync.OnceValue(j.build), true
	// Keys that are near each other are quicker to find, in an index as in a hash table.
	down.bandBy = append(slices.Clone(down.bandBy), keys[0])
	if j.node.Kind == plan.Inner || j.node.Kind == plan.Semi {
		down.keys = append(slices.Clone(down.keys), j.lateFilter())
	}
	left, err := r.open(j.node.Left, down)
	if err != nil {
		return nil, err
	}
	return left.then(output, stage{push: j.push, finish: func(emit work.Emit) error {
		defer done()
		if j.built.Load() {
			return j.whole.Finish(emit)
		}
		// No stage of the right side holds rows back, so this only frees them.
		return j.right.finish(emit)
	}}), nil
}

// lateFilter lets the hash table filter the left side's scan, if it comes to be built.
func (j *lookupJoin) lateFilter() source.KeyFilter {
	filter := source.KeyFilter{Ready: j.built.Load, New: func() func([]*vector.Vector, int) []int32 {
		selector := sync.OnceValue(func() func([]*vector.Vector, int) []int32 {
			filters := j.whole.Filters()
			return filters[len(filters)-1].NewSelector()
		})
		return func(keys []*vector.Vector, n int) []int32 { return selector()(keys, n) }
	}}
	for _, key := range j.node.Keys {
		filter.Keys = append(filter.Keys, key.Left)
	}
	return filter
}

func (j *lookupJoin) push(worker int, batch *vector.Batch, emit work.Emit) error {
	if !j.built.Load() && float64(j.spent.Load()) > j.node.Lookup.Limit {
		if err := j.readWhole(); err != nil {
			return err
		}
	}
	matches, err := j.findMatches(worker, batch)
	if err != nil {
		return err
	}
	if matches == nil {
		return j.whole.Probe(worker, batch, emit)
	}
	out := func(_ int, b *vector.Batch) error { return emit(worker, b) }
	if err := matches.Probe(0, batch, out); err != nil {
		return err
	}
	return matches.Finish(out)
}

// findMatches returns the worker's join, built from the right rows with the batch's keys, or nil once whole is built.
func (j *lookupJoin) findMatches(worker int, batch *vector.Batch) (*hashjoin.Join, error) {
	if j.built.Load() {
		return nil, nil
	}
	j.using.RLock()
	defer j.using.RUnlock()
	w, err := j.workers(worker)
	if err != nil || j.built.Load() {
		return nil, err
	}
	w.keys = w.keys[:0]
	for _, place := range j.keys {
		w.keys = append(w.keys, batch.Columns[place])
	}
	w.distinct.Reset()
	w.distinct.Assign(w.keys, batch.Rows)
	keys := w.distinct.Keys()
	j.spent.Add(int64(keys.Rows))
	keep := through(j.right.stages, func(_ int, b *vector.Batch) error { return w.join.Build(0, b) })
	if err := j.lookup.Find(worker, keys.Columns, keys.Rows, func(_ []int32, rows *vector.Batch) error {
		if j.spent.Add(int64(rows.Rows)); j.ctx.Err() != nil {
			return j.ctx.Stopped()
		}
		return keep(worker, rows)
	}); err != nil {
		return nil, err
	}
	return w.join, w.join.Seal()
}

// build reads the right side whole, on threads of its own while the stream's workers wait.
func (j *lookupJoin) build() error {
	j.using.Lock()
	defer j.using.Unlock()
	err := j.runner.run(j.right, j.whole.Build)
	if errors.Is(err, hashjoin.ErrTooLarge) {
		j.whole.Reset()
		return nil
	}
	if err == nil {
		err = j.whole.Seal()
	}
	j.built.Store(err == nil)
	return err
}
