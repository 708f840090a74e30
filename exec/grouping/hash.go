package grouping

import (
	"slices"
	"sync"

	"oagsrv/exec/buffer"
	"oagsrv/exec/work"
	"oagsrv/internal/vector"
	"oagsrv/spill/memory"
)

const (
	// A table this small is part of a worker's fixed cost, and so never refused.
	minTableBytes = 256 << 10
	// So is a table of what a batch or two of wide values leave, which partitioning could hardly make smaller.
	maxWideBytes, wideGroups = 3 * work.BatchBytes, 64
	// Offsets into a table's text have 32 bits.
	maxTableBytes = 1 << 30
	// One worker merges or emits fewGroups sooner than the others could be given their share.
	fewGroups = 1 << 14
	// cachedGroups is about as many groups as a worker updates at random faster than it can partition their rows.
	cachedGroups = 1 << 20
)

// hashAggregate gives each worker a table. When one may grow no more it is frozen, and what that worker gets later
// is partitioned by key instead, spilling as it must. At the end the tables are merged, or else exported to the
// partitions, each of which is aggregated by the same method.
type hashAggregate struct {
	ctx    work.Context
	layout *Layout
	// level counts the partitionings that led here.
	level int
	// expected is a guess at the groups, or 0. maxGroups freezes a table that has outgrown the cache, unless it is 0.
	expected, maxGroups int
	// trialGroups, unless it is 0, freezes a table with more of them if most of its rows have been new groups.
	trialGroups int
	tables      *memory.Budget
	workers     []hashWorker
	// unsplittable has the memory of tables that have no way to spill, which may take all that the operator has.
	unsplittable *memory.Budget
	split        func() *split
}

type hashWorker struct {
	table *Table
	rows  int
	// reserved is what it has of tables, and required of unsplittable.
	reserved, required int64
	// putOff says that something has come since the table froze.
	frozen, putOff bool
}

// visitor takes finished groups, each key once. It runs on the given worker, and may use as many as ctx has from that
// one on.
type visitor func(ctx work.Context, worker int, finished *Table) error

func newHashAggregate(ctx work.Context, layout *Layout, maxGroups int) *hashAggregate {
	h := &hashAggregate{
		ctx: ctx, layout: layout, maxGroups: maxGroups,
		tables: ctx.Memory.Child(ctx.Memory.Available() / 2), workers: make([]hashWorker, ctx.Workers),
		unsplittable: ctx.Whole().Child(ctx.Whole().Limit()),
	}
	partitioned := ctx.Share(2)
	h.split = sync.OnceValue(func() *split { return newSplit(partitioned, layout, h.level) })
	return h
}

func (h *hashAggregate) table(worker int) *Table {
	w := &h.workers[worker]
	if w.table == nil {
		w.table = NewTable(h.layout)
		// A memo comes before its reservation, so it must be a small part of the budget.
		const memoBytesPerGroup, shares = 4 * cellsPerGroup, 4
		w.table.memos.allow(min(h.expected, int(h.tables.Limit())/(shares*memoBytesPerGroup*len(h.workers))))
	}
	return w.table
}

// add returns the rows' groups in the worker's table, or nil if the rows were put off.
func (h *hashAggregate) add(worker int, batch *vector.Batch) ([]int32, error) {
	if w := &h.workers[worker]; w.frozen {
		w.putOff = true
		return nil, h.split().add(h.split().rows, worker, batch)
	}
	groups, err := h.table(worker).Add(batch)
	if err != nil {
		return nil, err
	}
	h.workers[worker].rows += batch.Rows
	return groups, h.reserve(&h.workers[worker])
}

func (h *hashAggregate) addRows(worker int, batch *vector.Batch) error {
	_, err := h.add(worker, batch)
	return err
}

// addExported takes groups that another table has exported.
func (h *hashAggregate) addExported(worker int, batch *vector.Batch) error {
	if w := &h.workers[worker]; w.frozen {
		w.putOff = true
		return h.split().add(h.split().groups, worker, batch)
	}
	table := h.table(worker)
	if err := table.mergeExported(table.groupsOf(batch), batch); err != nil {
		return err
	}
	return h.reserve(&h.workers[worker])
}

// reserve covers a table's next doubling before it happens, or else freezes the table.
func (h *hashAggregate) reserve(w *hashWorker) error {
	size, groups := w.table.MemoryBytes(), w.table.Len()
	if size <= minTableBytes || size <= maxWideBytes && groups <= wideGroups {
		return nil
	}
	more := max(0, 2*size-w.reserved)
	futile := h.trialGroups > 0 && groups > h.trialGroups && groups > w.rows-w.rows/4
	switch outgrown := size > maxTableBytes || h.maxGroups > 0 && groups > h.maxGroups || futile; {
	case h.layout.keys == 0 || h.level == buffer.MaxLevel || h.level > 0 && groups == 1:
		// Partitioning cannot split this any further.
		more = max(0, more-w.required)
		w.required += more
		return h.unsplittable.Require(more, "the state of an aggregate")
	case outgrown || more > 0 && !h.tables.Reserve(more):
		w.frozen = true
		return nil
	}
	w.reserved += more
	return nil
}

func (h *hashAggregate) overflowed() bool {
	return slices.ContainsFunc(h.workers, func(w hashWorker) bool { return w.putOff })
}

// finish passes every group to visit, and uses up the tables.
func (h *hashAggregate) finish(visit visitor) error {
	defer h.unsplittable.Close()
	var tables []*Table
	for _, w := range h.workers {
		if w.table != nil {
			tables = append(tables, w.table)
		}
	}
	if len(tables) == 0 {
		return visit(h.ctx, 0, h.table(0))
	}
	if h.overflowed() || !h.mergesAlone(tables) {
		return h.finishByPartition(visit)
	}
	for _, other := range tables[1:] {
		if err := tables[0].MergeAll(other); err != nil {
			return err
		}
	}
	return visit(h.ctx, 0, tables[0])
}

// mergesAlone reports whether to merge all tables into the first, and if so reserves room for that.
func (h *hashAggregate) mergesAlone(tables []*Table) bool {
	// Going through the partitions takes about so many times the work of a merge.
	const partitioningCost = 3
	others, bytes := 0, int64(0)
	for _, t := range tables[1:] {
		others, bytes = others+t.Len(), bytes+t.MemoryBytes()
	}
	sooner := others*h.ctx.Workers <= partitioningCost*(others+tables[0].Len())
	return h.layout.keys == 0 || bytes <= minTableBytes || (others <= fewGroups || sooner) && h.tables.Reserve(bytes)
}

func (h *hashAggregate) finishByPartition(visit visitor) error {
	split := h.split()
	if err := h.ctx.Each(len(h.workers), func(_, worker int) error { return h.flush(worker) }); err != nil {
		return err
	}
	for _, partitions := range split.all() {
		defer partitions.Free()
		if err := partitions.Finish(); err != nil {
			return err
		}
	}
	share, spare := h.ctx.Memory.Available()/int64(h.ctx.Workers), make([]*Table, h.ctx.Workers)
	return h.ctx.Each(split.rows.Len(), func(worker, part int) error {
		ctx := h.ctx.Within(share).Alone()
		defer ctx.Memory.Close()
		sub := newHashAggregate(ctx, h.layout, 0)
		sub.level, sub.expected = h.level+1, split.size(part)/rowsPerExpectedGroup
		sub.reuse(spare[worker])
		addExported := func(b *vector.Batch) error { return sub.addExported(0, b) }
		for _, exported := range []*buffer.Partitions{split.early, split.groups} {
			if err := exported.Drain(part, addExported); err != nil {
				return err
			}
		}
		if err := split.rows.Drain(part, func(b *vector.Batch) error { return sub.addRows(0, b) }); err != nil {
			return err
		}
		defer func() { spare[worker] = sub.workers[0].table }()
		return sub.finish(func(ctx work.Context, _ int, finished *Table) error {
			split.restore(finished.keys, part)
			return visit(ctx, worker, finished)
		})
	})
}

// rowsPerExpectedGroup lets a partition's memo have a few cells for each of its rows.
const rowsPerExpectedGroup = 8

// reuse gives worker 0 the buffers of a finished table, which are still in its cache. That may be nil.
func (h *hashAggregate) reuse(finished *Table) {
	if finished == nil || 4*finished.MemoryBytes() > h.tables.Limit() {
		return
	}
	allowed := h.table(0).memos.allowed
	finished.Reset()
	h.workers[0].table, finished.memos.allowed = finished, allowed
}

// flush moves a worker's groups to their partitions.
func (h *hashAggregate) flush(worker int) error {
	w := &h.workers[worker]
	if w.table == nil {
		return nil
	}
	err := w.table.emit(h.ctx.Alone(), exported, func(_ int, b *vector.Batch) error {
		return h.split().add(h.split().early, worker, b)
	})
	h.tables.Release(w.reserved)
	w.table, w.reserved = nil, 0
	return err
}

// emitting returns a visitor that emits the groups in some form.
func emitting(as form, emit work.Emit) visitor {
	return func(ctx work.Context, first int, t *Table) error {
		return t.emit(ctx, as, func(worker int, b *vector.Batch) error { return emit(first+worker, b) })
	}
}
