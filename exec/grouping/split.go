package grouping

import (
	"math/bits"

	"oagsrv/exec/buffer"
	"oagsrv/exec/work"
	"oagsrv/internal/vector"
)

// split is the partitions of a hashAggregate.
//
// Hashing would leave a lone integer key as wide in each of 64 partitions as in all, and too sparse for a memo. So the
// low 6 bits of such a key, turned by a hash of the others, pick its partition, and only the others are kept there.
// Keys from 0 to 6,400,000 become 0 to 100,000 in every partition, and get their low bits back at the end.
type split struct {
	keys int
	// early has the groups of tables. groups and rows have what came after a table froze, in that order.
	early, groups, rows *buffer.Partitions
	// lowBits is 0 unless keys are shortened.
	lowBits int
	workers []splitWorker
}

type splitWorker struct {
	short vector.Vector
	parts []int32
	batch vector.Batch
}

func newSplit(ctx work.Context, layout *Layout, level int) *split {
	s := &split{
		keys: layout.keys, workers: make([]splitWorker, ctx.Workers),
		early:  buffer.NewPartitions(ctx, layout.exported, level),
		groups: buffer.NewPartitions(ctx, layout.exported, level),
		rows:   buffer.NewPartitions(ctx, layout.types, level),
	}
	if s.keys == 1 && layout.types[0].OID.AlwaysInts() {
		s.lowBits = bits.TrailingZeros(uint(s.rows.Len()))
	}
	return s
}

func (s *split) turn(short int64) int64 { return int64(vector.HashInt(uint64(short)) >> 32) }

// add copies a batch that starts with the keys to one of the three sets of partitions.
func (s *split) add(to *buffer.Partitions, worker int, batch *vector.Batch) error {
	if s.lowBits == 0 {
		return to.Add(worker, batch, batch.Columns[:s.keys])
	}
	w, key, low := &s.workers[worker], batch.Columns[0], uint(s.lowBits)%64
	w.parts = vector.Resize(w.parts, batch.Rows)
	short, parts := w.short.MakeInts(key.Type, batch.Rows), w.parts
	for i, x := range key.Ints[:len(parts)] {
		short[i], parts[i] = x>>low, int32(x+s.turn(x>>low))&(1<<low-1)
	}
	for i, null := range key.Nulls {
		parts[i] *= int32(oneIf(!null))
	}
	w.short.Nulls = append(w.short.Nulls, key.Nulls...)
	w.short.Bounds = vector.Bounds{Min: key.Bounds.Min >> low, Max: key.Bounds.Max >> low, Known: key.Bounds.Known}
	w.batch = vector.Batch{Rows: batch.Rows, Columns: append(append(w.batch.Columns[:0], &w.short), batch.Columns[1:]...)}
	return to.AddTo(worker, &w.batch, parts)
}

// restore gives the keys of a finished table of one partition their low bits back.
func (s *split) restore(keys *vector.Batch, part int) {
	if s.lowBits == 0 {
		return
	}
	key, mask := keys.Columns[0], int64(1)<<s.lowBits-1
	for i, short := range key.Ints {
		key.Ints[i] = short<<s.lowBits | (int64(part)-s.turn(short))&mask
	}
	key.Bounds = vector.BoundsOf(key.Ints)
}

func (s *split) all() []*buffer.Partitions { return []*buffer.Partitions{s.early, s.groups, s.rows} }

// size returns the rows of one partition.
func (s *split) size(part int) (rows int) {
	for _, partitions := range s.all() {
		rows += int(partitions.Part(part).Len())
	}
	return rows
}
