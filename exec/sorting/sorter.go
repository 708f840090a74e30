// Package sorting sorts rows of any size within a memory budget.
//
// Each worker turns its rows' keys into bytes that compare as the rows do, sorts what fits in memory, and writes it
// out as a run. Emit merges the runs. Rows that one worker added keep their order among equal keys.
package sorting

import (
	"bytes"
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
	maxBlockBytes = 24 << 20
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
	// cutoff is a key that limit rows already come before, or nil.
	cutoff []byte
	kept   []int32
}

// New returns a sorter that need only emit the first limit rows. It may emit more.
func New(ctx work.Context, types []vector.Type, keys []Key, limit int64) *Sorter {
	return &Sorter{ctx: ctx, runCtx: ctx.Share(2), types: types, keys: keys, limit: limit, workers: make([]sortWorker, ctx.Workers)}
}

// AppendKey appends bytes that compare as the row does under keys.
func AppendKey(dst []byte, keys []Key, batch *vector.Batch, row int) []byte {
	for _, k := range keys {
		v := batch.Columns[k.Column]
		switch start := len(dst); {
		case v.IsNull(row) && k.NullsFirst:
			dst = append(dst, 0)
		case k.Descending:
			dst = v.AppendKey(dst, row)
			vector.InvertKey(dst[start+1:])
		default:
			dst = v.AppendKey(dst, row)
		}
	}
	return dst
}

// Add takes a batch.
func (s *Sorter) Add(worker int, batch *vector.Batch) error {
	w := &s.workers[worker]
	if w.block == nil {
		w.block = newBlock(s.types)
	}
	b := w.block
	w.kept = w.kept[:0]
	for row := range batch.Rows {
		start := len(b.keys)
		b.keys = AppendKey(b.keys, s.keys, batch, row)
		if w.cutoff != nil && bytes.Compare(b.keys[start:], w.cutoff) >= 0 {
			b.keys = b.keys[:start]
			continue
		}
		b.ends, w.kept = append(b.ends, uint32(len(b.keys))), append(w.kept, int32(row))
	}
	b.rows.AppendRows(batch, w.kept)
	if s.limit > 0 && int64(b.rows.Rows-vector.BatchRows)/2 >= s.limit {
		w.block = b.first(int(s.limit))
		w.cutoff = slices.Clone(w.block.key(int32(s.limit - 1)))
	}
	if s.reserve(w) {
		return nil
	}
	return s.flush(w)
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
	w.block.reset()
	return run.Finish()
}

// Emit passes on the rows in order.
func (s *Sorter) Emit(emit func(*vector.Batch) error) error {
	var busy []*sortWorker
	for i := range s.workers {
		if s.workers[i].block != nil {
			busy = append(busy, &s.workers[i])
		}
	}
	if len(busy) == 1 && len(busy[0].runs) == 0 {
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
