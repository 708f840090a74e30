package exec

import (
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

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
// once. A small hash join of the two then applies the join's kind and its other conditions. Where the right side is
// only a scan, the pairs that the index finds are used as they are.
//
// A look-up costs many probes of a hash table. So when the plan's time for them is up, the right side is read whole after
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
	// direct says that the pairs which the index finds are the join's, but for its conditions.
	direct bool
	// spent is the workers' time on look-ups, in nanoseconds.
	spent atomic.Int64

	// using is shared by the workers that pass rows through right's stages, and held alone to read it whole.
	using     sync.RWMutex
	readWhole func() error
	whole     *hashjoin.Join
	built     atomic.Bool
}

type lookupWorker struct {
	keys     []*vector.Vector
	distinct distinctKeys
	join     *hashjoin.Join
}

func (j *lookupJoin) open(down pushed, probe, output []*expr.Column, done func()) (_ *stream, err error) {
	r, right := j.runner, j.node.Right
	for len(right.Inputs()) > 0 {
		right = *right.Inputs()[0]
	}
	scan := right.(*plan.Scan)
	request := source.LookupRequest{Selection: scan.Selection, Index: j.node.Lookup.Index, Env: r.Env, Workers: r.Workers}
	if j.lookup, err = r.openLookup(scan, request); err != nil {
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
		return &lookupWorker{distinct: distinctKeys{groups: grouping.NewGroups(work.Types(keys))}, join: join}, nil
	})
	j.direct = len(j.right.stages) == 0 && len(keys) == len(j.node.Keys) &&
		(j.node.Kind == plan.Inner || j.node.Kind == plan.Left)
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

// timeIsUp weighs the time so far by how much more an online query expects to read.
func (j *lookupJoin) timeIsUp() bool {
	spent, limit := float64(j.spent.Load()), j.node.Lookup.Limit
	if outlook := j.runner.outlook; outlook != nil {
		spent *= outlook.Weight
	}
	return limit != plan.NoLimit && spent > float64(limit)
}

func (j *lookupJoin) push(worker int, batch *vector.Batch, emit work.Emit) error {
	if !j.built.Load() && j.timeIsUp() {
		if err := j.readWhole(); err != nil {
			return err
		}
	}
	if j.built.Load() {
		return j.whole.Probe(worker, batch, emit)
	}
	w, err := j.workers(worker)
	if err != nil {
		return err
	}
	w.keys = w.keys[:0]
	for _, place := range j.keys {
		w.keys = append(w.keys, batch.Columns[place])
	}
	start := time.Now()
	defer func() { j.spent.Add(int64(time.Since(start))) }()
	out := func(_ int, b *vector.Batch) error {
		// What is done with the results is no cost of the look-ups.
		defer func(paused time.Time) { start = start.Add(time.Since(paused)) }(time.Now())
		return emit(worker, b)
	}
	if j.direct {
		return w.join.ProbeFound(0, batch, func(take func([]int32, *vector.Batch) error) error {
			return j.lookup.Find(worker, w.keys, batch.Rows, take)
		}, out)
	}
	if found, err := j.findMatches(worker, w, batch.Rows); err != nil {
		return err
	} else if !found {
		return j.whole.Probe(worker, batch, emit)
	}
	if err := w.join.Probe(0, batch, out); err != nil {
		return err
	}
	return w.join.Finish(out)
}

// findMatches builds the worker's join from the right rows that have its n keys, unless whole has been built meanwhile.
func (j *lookupJoin) findMatches(worker int, w *lookupWorker, n int) (found bool, err error) {
	j.using.RLock()
	defer j.using.RUnlock()
	if j.built.Load() {
		return false, nil
	}
	keys := w.distinct.of(w.keys, n)
	keep := through(j.right.stages, func(_ int, b *vector.Batch) error { return w.join.Build(0, b) })
	err = j.lookup.Find(worker, keys.Columns, keys.Rows, func(_ []int32, b *vector.Batch) error { return keep(worker, b) })
	if err != nil {
		return false, err
	}
	return true, w.join.Seal()
}

// build reads the right side whole, on threads of its own while the stream's workers wait.
func (j *lookupJoin) build() error {
	j.using.Lock()
	defer j.using.Unlock()
	if outlook := j.runner.outlook; outlook != nil {
		defer func(began time.Time, before int64) {
			// The builds of joins inside this one are part of its time.
			outlook.Built.Store(before + int64(time.Since(began)))
		}(time.Now(), outlook.Built.Load())
	}
	err := j.runner.run(j.right, j.whole.Build)
	if err == nil {
		err = j.whole.Seal()
	}
	if errors.Is(err, hashjoin.ErrTooLarge) {
		j.whole.Reset()
		return nil
	}
	j.built.Store(err == nil)
	return err
}
