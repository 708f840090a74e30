package grouping

import (
	"slices"

	"oagsrv/exec/buffer"
	"oagsrv/exec/work"
	"oagsrv/internal/vector"
	"oagsrv/spill"
)

const (
	// A table this small is part of a worker's fixed cost, and so never refused.
	minTableBytes = 256 << 10
	// Offsets into a table's text have 32 bits.
	maxTableBytes = 1 << 30
	// Up to serialMergeGroups, one worker merges the tables sooner than they could be partitioned.
	serialMergeGroups = 1 << 15
)

// hashAggregate gives each worker a table. When one may grow no more it is frozen, and what that worker gets later
// is partitioned by key instead, spilling as it must. At the end the tables' groups are exported to the partitions,
// and each partition is aggregated by the same method.
type hashAggregate struct {
	ctx    work.Context
	layout *Layout
	// level counts the partitionings that led here.
	level int
	// maxGroups freezes a table that has outgrown the cache, if it is not 0.
	maxGroups int
	tables    *spill.Budget
	workers   []hashWorker
	// early has the tables' groups. groups and rows have what came after a table froze, in that order.
	early, groups, rows *buffer.Partitions
}

type hashWorker struct {
	table    *Table
	reserved int64
	frozen   bool
}

// visitor takes finished groups. Each key is in just one of the tables that it gets.
type visitor func(worker int, finished *Table) error

func newHashAggregate(ctx work.Context, layout *Layout, level, maxGroups int) *hashAggregate {
	partitioned := ctx.Share(3)
	return &hashAggregate{
		ctx: ctx, layout: layout, level: level, maxGroups: maxGroups,
		tables:  ctx.Memory.Child(ctx.Memory.Available() / 2),
		workers: make([]hashWorker, ctx.Workers),
		early:   buffer.NewPartitions(partitioned, layout.exported, level),
		groups:  buffer.NewPartitions(partitioned, layout.exported, level),
		rows:    buffer.NewPartitions(partitioned, layout.types, level),
	}
}

func (h *hashAggregate) table(worker int) *Table {
	w := &h.workers[worker]
	if w.table == nil {
		w.table = NewTable(h.layout)
	}
	return w.table
}

// add returns the rows' groups in the worker's table, or nil if the rows were put off.
func (h *hashAggregate) add(worker int, batch *vector.Batch) ([]int32, error) {
	if h.workers[worker].frozen {
		return nil, h.rows.Add(worker, batch, batch.Columns[:h.layout.keys])
	}
	groups, err := h.table(worker).Add(batch)
	if err != nil {
		return nil, err
	}
	return groups, h.reserve(&h.workers[worker])
}

func (h *hashAggregate) addRows(worker int, batch *vector.Batch) error {
	_, err := h.add(worker, batch)
	return err
}

// addExported takes groups that another table has exported.
func (h *hashAggregate) addExported(worker int, batch *vector.Batch) error {
	if h.workers[worker].frozen {
		return h.groups.Add(worker, batch, batch.Columns[:h.layout.keys])
	}
	table := h.table(worker)
	if err := table.mergeExported(table.groupsOf(batch), batch); err != nil {
		return err
	}
	return h.reserve(&h.workers[worker])
}

// reserve covers a table's next doubling before it happens, or else freezes the table.
func (h *hashAggregate) reserve(w *hashWorker) error {
	size := w.table.MemoryBytes()
	if size <= minTableBytes {
		return nil
	}
	more := max(0, 2*size-w.reserved)
	switch outgrown := size > maxTableBytes || h.maxGroups > 0 && w.table.Len() > h.maxGroups; {
	case h.layout.keys == 0 || h.level == buffer.MaxLevel:
		// Partitioning cannot split this any further.
		if err := h.tables.Require(more, "the state of an aggregate"); err != nil {
			return err
		}
	case outgrown || more > 0 && !h.tables.Reserve(more):
		w.frozen = true
		return nil
	}
	w.reserved += more
	return nil
}

func (h *hashAggregate) overflowed() bool {
	return slices.ContainsFunc(h.workers, func(w hashWorker) bool { return w.frozen })
}

// finish passes every group to visit, and uses up the tables.
func (h *hashAggregate) finish(visit visitor) error {
	var tables []*Table
	groups := 0
	for _, w := range h.workers {
		if w.table != nil {
			tables, groups = append(tables, w.table), groups+w.table.Len()
		}
	}
	switch {
	case h.overflowed() || len(tables) > 1 && groups > serialMergeGroups:
		return h.finishByPartition(visit)
	case len(tables) == 0:
		return visit(0, h.table(0))
	}
	for _, other := range tables[1:] {
		if err := tables[0].MergeAll(other); err != nil {
			return err
		}
	}
	return visit(0, tables[0])
}

func (h *hashAggregate) finishByPartition(visit visitor) error {
	if err := h.ctx.Each(len(h.workers), func(_, worker int) error { return h.flush(worker) }); err != nil {
		return err
	}
	for _, partitions := range []*buffer.Partitions{h.early, h.groups, h.rows} {
		defer partitions.Free()
		if err := partitions.Finish(); err != nil {
			return err
		}
	}
	share := h.ctx.Memory.Available() / int64(h.ctx.Workers)
	return h.ctx.Each(h.rows.Len(), func(worker, part int) error {
		ctx := h.ctx.Alone()
		ctx.Memory = h.ctx.Memory.Child(share)
		defer ctx.Memory.Close()
		sub := newHashAggregate(ctx, h.layout, h.level+1, 0)
		for _, exported := range []*buffer.Partitions{h.early, h.groups} {
			if err := exported.Drain(part, func(b *vector.Batch) error { return sub.addExported(0, b) }); err != nil {
				return err
			}
		}
		if err := h.rows.Drain(part, func(b *vector.Batch) error { return sub.addRows(0, b) }); err != nil {
			return err
		}
		return sub.finish(func(_ int, finished *Table) error { return visit(worker, finished) })
	})
}

// flush moves a worker's groups to their partitions.
func (h *hashAggregate) flush(worker int) error {
	w := &h.workers[worker]
	if w.table == nil {
		return nil
	}
	err := w.table.emitExported(func(b *vector.Batch) error { return h.early.Add(worker, b, b.Columns[:h.layout.keys]) })
	h.tables.Release(w.reserved)
	w.table, w.reserved = nil, 0
	return err
}

// results returns a visitor that emits each group's keys and values.
func results(emit work.Emit) visitor {
	return func(worker int, t *Table) error {
		return t.Emit(func(b *vector.Batch) error { return emit(worker, b) })
	}
}

// unfinished returns a visitor that emits exported groups.
func unfinished(emit work.Emit) visitor {
	return func(worker int, t *Table) error {
		return t.emitExported(func(b *vector.Batch) error { return emit(worker, b) })
	}
}
