// Package hashjoin joins a stream (the probe side) to an input that is read whole first (the build side).
// It runs every kind of join.
//
// Build batches are kept as packed chunks until Seal, when their number and the range of their keys are known. Seal
// indexes them once (see table.Ranks) and copies the columns that are needed into the index's order. From then on the
// table does not change, so workers probe it with no lock, and its bitmap can filter the probe side's scans.
//
// A chunk is kept only if the budget has room for it and for its share of the table. Otherwise both sides are
// partitioned by the hash of the key, and each pair of partitions is joined in the same way. A key whose rows alone do
// not fit is joined in blocks.
package hashjoin

import (
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"oagsrv/exec/buffer"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/spill/memory"
)

const (
	// A build side this small is part of the fixed cost, and so never refused.
	minTableBytes = 128 << 10
	// Places and offsets into text have 32 bits.
	maxTableBytes = 1 << 32
)

// ErrTooLarge says that a build side which must stay in memory does not fit. Reset frees what it has taken.
var ErrTooLarge = errors.New("the build side does not fit in memory")

// Join is used in this order: Build for each build batch, Seal, Probe for each probe batch, Finish. Workers may
// Build together and Probe together. After Finish it can be used again.
type Join struct {
	*layout
	// InMemory makes Build fail with ErrTooLarge, and not spill.
	InMemory bool

	ctx work.Context
	// level counts the partitionings that led here.
	level   int
	memory  *memory.Budget
	builder builder
	workers []joinWorker

	mu           sync.Mutex
	chunks       []*buffer.Chunk
	need         need
	buildRows    int64
	buildHasNull bool

	table        *built
	buildMatched []atomic.Uint32
	// buildParts and probeParts stand in for table when it does not fit.
	buildParts, probeParts *buffer.Partitions
}

type joinWorker struct {
	prober   *prober
	matched  []bool
	keys     []*vector.Vector
	rows     []int32
	withKeys *vector.Batch
	// few gathers short build batches, each of which would cost nearly as much as a full chunk.
	few *vector.Batch
}

// New returns a join of batches with the given columns.
func New(ctx work.Context, node *plan.Join, probe, build, output []*expr.Column) *Join {
	return newJoin(ctx, newLayout(node, probe, build, output), 0)
}

// NewSmall is New for one worker that joins many small build sides, one after another.
func NewSmall(ctx work.Context, node *plan.Join, probe, build, output []*expr.Column) *Join {
	j := New(ctx.Alone(), node, probe, build, output)
	j.freeSlots = 0
	return j
}

func newJoin(ctx work.Context, l *layout, level int) *Join {
	return &Join{
		layout: l, ctx: ctx, level: level, memory: ctx.Memory.Child(min(ctx.Memory.Limit(), maxTableBytes)),
		builder: builder{ctx: ctx, spec: l, workers: make([]buildWorker, ctx.Workers)},
		workers: make([]joinWorker, ctx.Workers),
	}
}

// Build takes a batch of the build side.
func (j *Join) Build(worker int, batch *vector.Batch) error {
	const fewRows, fewBytes = vector.BatchRows / 4, 32 << 10
	w := &j.workers[worker]
	if batch.Rows >= fewRows || j.freeSlots == 0 {
		return j.add(worker, batch)
	}
	if w.few == nil {
		w.few = vector.NewBatch(batch.Types())
	}
	// Batches with other dictionaries would lose their codes by being put together.
	sameCodes := func(a, b *vector.Vector) bool { return a.Dict == b.Dict }
	if w.few.Rows >= 2*fewRows || textBytes(w.few) > fewBytes ||
		!slices.EqualFunc(w.few.Columns, batch.Columns, sameCodes) {
		if err := j.addFew(worker); err != nil {
			return err
		}
	}
	w.few.Append(batch)
	return nil
}

func textBytes(batch *vector.Batch) (total int) {
	for _, v := range batch.Columns {
		total += len(v.Data)
	}
	return total
}

func (j *Join) addFew(worker int) error {
	few := j.workers[worker].few
	if few == nil || few.Rows == 0 {
		return nil
	}
	defer few.Reset()
	return j.add(worker, few)
}

func (j *Join) add(worker int, batch *vector.Batch) error {
	w, rows := &j.workers[worker], batch.Rows
	if !j.emitsUnmatchedBuild() {
		batch = w.withoutNullKeys(batch, j.buildKeys, j.nullsMatch)
	}
	chunk := buffer.NewChunk(batch)
	j.mu.Lock()
	j.buildRows, j.buildHasNull = j.buildRows+int64(rows), j.buildHasNull || batch.Rows < rows
	var err error
	if j.buildParts == nil && !j.keep(chunk) {
		if err = ErrTooLarge; !j.InMemory {
			err = j.startPartitioning(worker)
		}
	}
	parts := j.buildParts
	j.mu.Unlock()
	if parts == nil || err != nil {
		return err
	}
	return w.partition(parts, worker, batch, j.buildKeys)
}

// keep adds a chunk to those in memory, if there is room for it and for its share of the table.
func (j *Join) keep(chunk *buffer.Chunk) bool {
	need := j.need.with(j.layout, chunk)
	if size := need.bytes(); len(j.chunks) > 0 && size > minTableBytes && !j.memory.Resize(size) {
		return false
	}
	if chunk.Rows > 0 {
		j.chunks, j.need = append(j.chunks, chunk), need
	}
	return true
}

func (w *joinWorker) withoutNullKeys(batch *vector.Batch, keys []int, nullsMatch []bool) *vector.Batch {
	w.keys = w.keys[:0]
	for k, place := range keys {
		if key := batch.Columns[place]; key.HasNulls() && !nullsMatch[k] {
			w.keys = append(w.keys, key)
		}
	}
	if len(w.keys) == 0 {
		return batch
	}
	w.rows = w.rows[:0]
	for row := range batch.Rows {
		if !slices.ContainsFunc(w.keys, func(key *vector.Vector) bool { return key.Nulls[row] }) {
			w.rows = append(w.rows, int32(row))
		}
	}
	if w.withKeys == nil || len(w.withKeys.Columns) != len(batch.Columns) {
		w.withKeys = vector.NewBatch(batch.Types())
	}
	w.withKeys.Gather(batch, w.rows)
	for k, place := range keys {
		if key := w.withKeys.Columns[place]; !nullsMatch[k] {
			key.Nulls = key.Nulls[:0]
		}
	}
	return w.withKeys
}

// Seal ends the build side.
func (j *Join) Seal() (err error) {
	for worker := range j.workers {
		if err := j.addFew(worker); err != nil {
			return err
		}
	}
	if j.buildParts != nil {
		j.probeParts = buffer.NewPartitions(j.partitionContext(), work.Types(j.probe), j.level)
		return j.buildParts.Finish()
	}
	if j.table, err = j.builder.build(j.chunks, j.memory.Available()/2); err != nil {
		return err
	}
	j.chunks, j.builder.chunks = nil, nil
	j.memory.Resize(j.table.memoryBytes())
	if j.tracksBuild() {
		j.buildMatched = make([]atomic.Uint32, j.table.rows/32+1)
	}
	return nil
}

// Empty reports, after Seal, whether the join returns nothing, whatever the probe side holds.
func (j *Join) Empty() bool {
	return j.buildRows == 0 && !j.emitsUnmatchedProbe() || j.kind == plan.NotIn && j.buildHasNull
}

// Streams reports, after Seal, whether Probe emits everything and Finish nothing.
func (j *Join) Streams() bool { return j.buildParts == nil && !j.tracksBuild() }

// Filters returns, after Seal, the filters that the probe side may be put through, in the order to try them.
// The last has all the keys.
func (j *Join) Filters() (filters []Filter) {
	t := j.table
	if t == nil || len(j.probeKeys) == 0 || j.emitsUnmatchedProbe() {
		return nil
	}
	if t.sieve.Words != nil {
		filters = append(filters, Filter{[]int{t.sieveKey}, &t.sieve, []bool{false}})
	}
	all := Filter{index: &t.index, nulls: j.nullsMatch}
	for k := range j.probeKeys {
		all.Keys = append(all.Keys, k)
	}
	return append(filters, all)
}

// OutOfCache reports, after Seal, whether probes are much quicker if their keys are near each other.
func (j *Join) OutOfCache() bool {
	const cacheBytes = 2 << 20
	return j.table != nil && j.table.dense && j.table.memoryBytes() > cacheBytes
}

// Probe joins a batch of the probe side.
func (j *Join) Probe(worker int, batch *vector.Batch, emit work.Emit) error {
	w := &j.workers[worker]
	if j.Empty() {
		return nil
	}
	if j.kind == plan.NotIn && j.buildRows > 0 {
		batch = w.withoutNullKeys(batch, j.probeKeys, j.nullsMatch)
	}
	if j.probeParts != nil {
		return w.partition(j.probeParts, worker, batch, j.probeKeys)
	}
	p, err := j.prober(worker)
	if err != nil {
		return err
	}
	out := func(b *vector.Batch) error { return emit(worker, b) }
	if err := p.match(batch, j.noneMatched(worker, batch.Rows), out); err != nil {
		return err
	}
	return p.emitProbeRows(batch, w.matched, out)
}

// Pairs passes to take the build rows that have the keys of a probe batch's rows: row i matches row probes[i].
type Pairs func(take func(probes []int32, rows *vector.Batch) error) error

// ProbeFound is Probe for an inner or left join whose matches are found some other way. It needs no Build.
func (j *Join) ProbeFound(worker int, batch *vector.Batch, pairs Pairs, emit work.Emit) error {
	p, err := j.prober(worker)
	if err != nil {
		return err
	}
	p.batch, p.probeMatched = batch, j.noneMatched(worker, batch.Rows)
	p.emit = func(b *vector.Batch) error { return emit(worker, b) }
	if err := pairs(func(probes []int32, rows *vector.Batch) error {
		p.found, p.pairs = rows, append(p.pairs[:0], vector.AllRows(rows.Rows)...)
		return p.try(probes, p.pairs)
	}); err != nil {
		return err
	}
	return p.emitProbeRows(batch, p.probeMatched, p.emit)
}

// noneMatched returns a flag for each row of a probe batch, or nil if the join has no use for them.
func (j *Join) noneMatched(worker, rows int) []bool {
	w := &j.workers[worker]
	if j.emitsUnmatchedProbe() || j.filtersProbe() {
		w.matched = vector.Resize(w.matched, rows)
		clear(w.matched)
	}
	return w.matched
}

func (j *Join) prober(worker int) (p *prober, err error) {
	w := &j.workers[worker]
	if w.prober == nil {
		if w.prober, err = newProber(j.ctx, j.layout); err != nil {
			return nil, err
		}
	}
	w.prober.table, w.prober.buildMatched = j.table, j.buildMatched
	return w.prober, nil
}

// Finish emits what had to wait for the end of the probe side, and frees the build side.
func (j *Join) Finish(emit work.Emit) error {
	defer j.Reset()
	if j.buildParts != nil {
		return j.joinPartitions(emit)
	}
	if !j.tracksBuild() {
		return nil
	}
	return j.ctx.Each((j.table.rows+vector.BatchRows-1)/vector.BatchRows, func(worker, i int) error {
		p, err := j.prober(worker)
		if err != nil {
			return err
		}
		return p.emitBuildRows(int32(i*vector.BatchRows), func(b *vector.Batch) error { return emit(worker, b) })
	})
}

// Reset forgets the build side.
func (j *Join) Reset() {
	if j.buildParts != nil {
		j.buildParts.Free()
		j.probeParts.Free()
	}
	j.memory.Resize(0)
	for i := range j.workers {
		j.workers[i].few = nil
	}
	j.chunks, j.need, j.buildRows, j.buildHasNull = nil, need{}, 0, false
	j.table, j.buildMatched, j.buildParts, j.probeParts = nil, nil, nil, nil
}
