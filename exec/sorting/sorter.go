// Package sorting sorts rows of any size within a memory budget.
//
// Each worker sorts a block of as many rows as fit, and writes it out as a run. Emit merges the runs. Rows that one
// worker added keep their order among equal keys. When only the first rows are wanted, a block that has enough sets
// a Cutoff, and rows that follow it are dropped as they come.
package sorting

import (
	"math"
	"slices"

	"oagsrv/exec/buffer"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// NoLimit is the limit of a sorter that keeps all its rows.
const NoLimit = math.MaxInt64

const (
	// A block this small is part of a worker's fixed cost, and so never refused.
	minBlockBytes = 256 << 10
	// A larger block would miss the cache at every row, and keep a cancel waiting while it is sorted.
	maxBlockBytes = 8 << 20
	// A block is cut down to the limit when it has twice that, and slackRows more.
	slackRows = 256
)

// Key is a column to sort by.
type Key struct {
	Column                 int
	Descending, NullsFirst bool
}

// KeysOf returns a plan's keys, for rows with the given columns.
func KeysOf(keys []plan.SortKey, columns []*expr.Column) []Key {
	placed := make([]Key, len(keys))
	for i, k := range keys {
		placed[i] = Key{expr.PlaceOf(columns, k.Column), k.Descending, k.NullsFirst}
	}
	return placed
}

// Sorter sorts. Workers may Add together.
type Sorter struct {
	// Cutoff may be replaced before the first Add, by one that a scan is watching.
	Cutoff *Cutoff

	ctx work.Context
	// runCtx has the memory in which finished runs may stay.
	runCtx  work.Context
	types   []vector.Type
	keys    []Key
	limit   int64
	workers []sortWorker
}

type sortWorker struct {
	block    *block
	reserved int64
	runs     []*buffer.Rows
	kept     []int32
}

// New returns a sorter that need only emit the first limit rows. It may emit more.
func New(ctx work.Context, types []vector.Type, keys []Key, limit int64) *Sorter {
	return &Sorter{
		Cutoff: new(Cutoff), ctx: ctx, runCtx: ctx.Share(2), types: types, keys: keys, limit: limit,
		workers: make([]sortWorker, ctx.Workers),
	}
}

// Add takes a batch.
func (s *Sorter) Add(worker int, batch *vector.Batch) error {
	w := &s.workers[worker]
	if len(s.keys) == 0 {
		if w.runs == nil {
			w.runs = append(w.runs, buffer.NewRows(s.runCtx, s.types))
		}
		return w.runs[0].Add(batch)
	}
	if w.block == nil {
		w.block = s.newBlock()
	}
	if s.limit == NoLimit {
		w.block.rows.Append(batch)
	} else {
		w.kept = s.Cutoff.before(w.kept, batch)
		w.block.rows.AppendRows(batch, w.kept)
		s.trim(w.block)
	}
	if s.reserve(w) {
		return nil
	}
	return s.flush(w)
}

// trim leaves only the first rows in a block that has many more, or wide ones.
func (s *Sorter) trim(b *block) {
	surplus := int64(b.rows.Rows)/2 - s.limit
	if surplus < 0 || s.limit == 0 || surplus < slackRows/2 && b.usedBytes() < minBlockBytes {
		return
	}
	first := vector.NewBatch(s.types)
	first.AppendRows(b.rows, b.sort()[:s.limit])
	s.Cutoff.offer(first.View(first.Rows-1, first.Rows).Clone(), s.keys)
	b.rows.Reset()
	b.rows.Append(first)
}

// reserve covers a block's next doubling before it happens.
func (s *Sorter) reserve(w *sortWorker) bool {
	size := w.block.usedBytes()
	if size <= minBlockBytes {
		return true
	}
	more := max(0, 2*size-w.reserved)
	if size > min(maxBlockBytes, s.ctx.Memory.Limit()/int64(4*s.ctx.Workers)) || !s.ctx.Memory.Reserve(more) {
		return false
	}
	w.reserved += more
	return true
}

func (s *Sorter) flush(w *sortWorker) error {
	run := buffer.NewRows(s.runCtx, s.types)
	w.runs = append(w.runs, run)
	if err := w.block.emit(run.Add); err != nil {
		return err
	}
	return run.Finish()
}

// Emit passes on the rows in order. After that a sorter with no limit can be used again.
func (s *Sorter) Emit(emit func(*vector.Batch) error) error {
	if len(s.keys) == 0 {
		return s.emitAsAdded(emit)
	}
	var busy []*sortWorker
	var size int64
	flushed := false
	for i := range s.workers {
		if w := &s.workers[i]; w.block != nil {
			busy, size, flushed = append(busy, w), size+w.block.usedBytes(), flushed || w.runs != nil
		}
	}
	if !flushed && (len(busy) == 1 || len(busy) > 1 && size <= minBlockBytes) {
		for _, w := range busy[1:] {
			busy[0].block.rows.Append(w.block.rows)
			w.block.rows.Reset()
		}
		return busy[0].block.emit(emit)
	}
	if err := s.ctx.Each(len(busy), func(_, i int) error { return s.flush(busy[i]) }); err != nil {
		return err
	}
	var runs []*buffer.Rows
	for _, w := range busy {
		s.ctx.Memory.Release(w.reserved)
		runs = append(runs, w.runs...)
		*w = sortWorker{}
	}
	return s.mergeAll(runs, emit)
}

func (s *Sorter) emitAsAdded(emit func(*vector.Batch) error) error {
	defer clear(s.workers)
	for _, w := range s.workers {
		for _, run := range w.runs {
			defer run.Free()
			if err := run.Finish(); err != nil {
				return err
			}
			if err := run.Each(emit); err != nil {
				return err
			}
		}
	}
	return nil
}

// block is rows that are sorted in memory.
type block struct {
	rows, out *vector.Batch
	keys      []Key
	order     orderer
}

func (s *Sorter) newBlock() *block {
	return &block{rows: vector.NewBatch(s.types), out: vector.NewBatch(s.types), keys: s.keys}
}

func (b *block) usedBytes() int64 {
	// The orderer has a row number and two words for each row.
	const orderingBytes = 4 + 8 + 8
	size := b.rows.Rows * (orderingBytes + 8*len(b.rows.Columns))
	for _, c := range b.rows.Columns {
		size += len(c.Data)
	}
	return int64(size)
}

func (b *block) sort() []int32 { return b.order.sort(b.rows, b.keys) }

// emit passes on the rows in order, and empties the block.
func (b *block) emit(emit func(*vector.Batch) error) error {
	b.sort()
	return b.emitSorted(emit)
}

func (b *block) emitSorted(emit func(*vector.Batch) error) error {
	defer b.rows.Reset()
	for rows := range slices.Chunk(b.order.rows, vector.BatchRows) {
		b.out.Gather(b.rows, rows)
		if err := work.Split(b.out, emit); err != nil {
			return err
		}
	}
	return nil
}
