package aggregate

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

// hashAggregate gives each worker a table. When one may grow no more it is frozen, and that worker's later rows
// are partitioned instead, spilling as they must. So only rows are ever spilled, never states. At the end each
// partition merges its groups of every table with its rows, by the same method.
type hashAggregate struct {
	work.Context
	layout *Layout
	// level counts the partitionings that led here.
	level int
	// maxGroups freezes a table that has outgrown the cache, if it is not 0.
	maxGroups int
	tables    *spill.Budget
	workers   []hashWorker
	deferred  *buffer.Partitions
}

type hashWorker struct {
	table    *Table
	reserved int64
	frozen   bool
}

func newHashAggregate(ctx work.Context, layout *Layout, level, maxGroups int) *hashAggregate {
	return &hashAggregate{
		Context: ctx, layout: layout, level: level, maxGroups: maxGroups,
		tables:   ctx.Memory.Child(ctx.Memory.Available() / 2),
		workers:  make([]hashWorker, ctx.Workers),
		deferred: buffer.NewPartitions(ctx.Share(4), layout.types, level),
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
		return nil, h.deferred.Add(worker, batch, batch.Columns[:h.layout.keys])
	}
	groups, err := h.table(worker).Add(batch)
	if err != nil {
		return nil, err
	}
	return groups, h.reserve(&h.workers[worker])
}

// reserve covers a table's next doubling before it happens, or else freezes the table.
func (h *hashAggregate) reserve(w *hashWorker) error {
	size := w.table.MemoryBytes()
	if size <= minTableBytes {
		return nil
	}
	more := max(0, 2*size-w.reserved)
	switch {
	case h.layout.keys == 0 || h.level == buffer.MaxLevel:
		// Partitioning cannot split this any further.
		if err := h.tables.Require(more, "the state of an aggregate"); err != nil {
			return err
		}
	case size > maxTableBytes || h.maxGroups > 0 && w.table.Len() > h.maxGroups || more > 0 && !h.tables.Reserve(more):
		w.frozen = true
		return nil
	}
	w.reserved += more
	return nil
}

// inherited is the groups of a finished table that fall in one partition.
type inherited struct {
	table  *Table
	groups []int32
}

// finish emits every group. earlier holds states from the level above, which come before all rows here.
func (h *hashAggregate) finish(earlier []inherited, emit work.Emit) error {
	parts, groups, frozen := earlier, 0, false
	for _, w := range h.workers {
		if w.table != nil {
			parts, frozen = append(parts, inherited{w.table, vector.AllRows(w.table.Len())}), frozen || w.frozen
		}
	}
	for _, part := range parts {
		groups += len(part.groups)
	}
	if frozen || len(parts) > 1 && groups > serialMergeGroups {
		return h.finishByPartition(parts, emit)
	}
	merged := h.table(0)
	for _, part := range parts {
		if part.table != merged {
			if err := merged.mergeGroups(part.table, part.groups); err != nil {
				return err
			}
		}
	}
	return merged.Emit(func(b *vector.Batch) error { return emit(0, b) })
}

func (h *hashAggregate) finishByPartition(parts []inherited, emit work.Emit) error {
	if err := h.deferred.Finish(); err != nil {
		return err
	}
	split := make([][][]int32, len(parts))
	if err := h.Each(len(parts), func(_, i int) error {
		split[i] = h.partition(parts[i])
		return nil
	}); err != nil {
		return err
	}
	share := h.Memory.Available() / int64(h.Workers)
	return h.Each(h.deferred.Len(), func(worker, p int) error {
		ctx := h.Alone()
		ctx.Memory = h.Memory.Child(share)
		defer ctx.Memory.Close()
		sub := newHashAggregate(ctx, h.layout, h.level+1, 0)
		defer sub.deferred.Free()
		var earlier []inherited
		for i, part := range parts {
			if len(split[i][p]) == 0 {
				continue
			}
			if sub.workers[0].frozen {
				earlier = append(earlier, inherited{part.table, split[i][p]})
			} else if err := sub.inherit(part.table, split[i][p]); err != nil {
				return err
			}
		}
		if err := h.deferred.Drain(p, func(b *vector.Batch) error {
			_, err := sub.add(0, b)
			return err
		}); err != nil {
			return err
		}
		return sub.finish(earlier, func(_ int, b *vector.Batch) error { return emit(worker, b) })
	})
}

func (h *hashAggregate) inherit(table *Table, groups []int32) error {
	if err := h.table(0).mergeGroups(table, groups); err != nil {
		return err
	}
	return h.reserve(&h.workers[0])
}

func (h *hashAggregate) partition(part inherited) [][]int32 {
	split := make([][]int32, h.deferred.Len())
	keys := vector.NewBatch(h.layout.types[:h.layout.keys])
	hashes := make([]uint64, vector.BatchRows)
	for groups := range slices.Chunk(part.groups, vector.BatchRows) {
		keys.Gather(part.table.keys, groups)
		vector.Hash(hashes[:len(groups)], keys.Columns)
		for i, group := range groups {
			p := h.deferred.Of(hashes[i])
			split[p] = append(split[p], group)
		}
	}
	return split
}
