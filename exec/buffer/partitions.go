package buffer

import (
	"math/bits"

	"oagsrv/exec/work"
	"oagsrv/internal/vector"
)

// MaxLevel is how often rows may be partitioned again. Those still together then are one key, or as good as one.
const MaxLevel = 10

const (
	minPartitions, maxPartitions = 4, 64
	minStagedBytes               = 4 << 10
)

// Partitions splits rows by the hash of a key. Workers may Add together, and after Finish read together.
type Partitions struct {
	ctx   work.Context
	types []vector.Type
	salt  uint64
	shift int
	// A worker stages each partition's rows until they are worth a chunk.
	stagedBytes int64
	workers     []partitioner
	parts       []*Rows
}

type partitioner struct {
	hashes      []uint64
	parts, rows []int32
	staged      []*vector.Batch
}

// NewPartitions returns as many empty partitions as ctx.Memory has buffers for. Each level splits by other bits.
func NewPartitions(ctx work.Context, types []vector.Type, level int) *Partitions {
	// A partition that spills holds an extent or two, as well as what is staged.
	const partitionBytes = 192 << 10
	n := minPartitions
	for n < maxPartitions && int64(2*n)*partitionBytes <= ctx.Memory.Limit() {
		n *= 2
	}
	p := &Partitions{
		ctx: ctx, types: types, salt: uint64(level), shift: 64 - bits.TrailingZeros(uint(n)),
		stagedBytes: min(max(ctx.Memory.Limit()/int64(4*n*ctx.Workers), minStagedBytes), work.BatchBytes/4),
		workers:     make([]partitioner, ctx.Workers), parts: make([]*Rows, n),
	}
	// The other half is for the staged rows and the extents.
	ctx.Memory = ctx.Memory.Child(ctx.Memory.Limit() / 2)
	for i := range p.parts {
		p.parts[i] = NewRows(ctx, types)
	}
	return p
}

// Len returns the number of partitions.
func (p *Partitions) Len() int { return len(p.parts) }

// Of returns the partition of a key with this hash.
func (p *Partitions) Of(hash uint64) int { return int(vector.HashInt(hash+p.salt) >> p.shift) }

// Part returns a partition's rows.
func (p *Partitions) Part(i int) *Rows { return p.parts[i] }

// Add copies each row of batch to the partition of its keys.
func (p *Partitions) Add(worker int, batch *vector.Batch, keys []*vector.Vector) error {
	w := &p.workers[worker]
	w.hashes, w.parts = vector.Resize(w.hashes, batch.Rows), vector.Resize(w.parts, batch.Rows)
	vector.Hash(w.hashes, keys)
	for row, hash := range w.hashes {
		w.parts[row] = int32(p.Of(hash))
	}
	return p.AddTo(worker, batch, w.parts)
}

// AddTo copies each row of batch to the given partition.
func (p *Partitions) AddTo(worker int, batch *vector.Batch, parts []int32) error {
	w := &p.workers[worker]
	for len(w.staged) < len(p.parts) {
		w.staged = append(w.staged, vector.NewBatch(p.types))
	}
	// A counting sort leaves each partition's rows together, and ends[part] after the last of them.
	var ends [maxPartitions]int32
	for _, part := range parts {
		ends[uint32(part)%maxPartitions]++
	}
	start := int32(0)
	for part, count := range ends {
		ends[part], start = start, start+count
	}
	w.rows, start = vector.Resize(w.rows, len(parts)), 0
	for row, part := range parts {
		w.rows[ends[uint32(part)%maxPartitions]] = int32(row)
		ends[uint32(part)%maxPartitions]++
	}
	for part, staged := range w.staged {
		rows := w.rows[start:ends[part]]
		if start = ends[part]; len(rows) == 0 {
			continue
		}
		if staged.Rows+len(rows) > vector.BatchRows {
			if err := p.unstage(w, part); err != nil {
				return err
			}
		}
		if w.staged[part].AppendRows(batch, rows); p.isFull(w.staged[part]) {
			if err := p.unstage(w, part); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *Partitions) unstage(w *partitioner, part int) error {
	err := p.parts[part].Add(w.staged[part])
	if w.staged[part].Reset(); w.staged[part].MemoryBytes() > 4*p.stagedBytes {
		// Wide rows have left buffers that the budget has no room for.
		w.staged[part] = vector.NewBatch(p.types)
	}
	return err
}

func (p *Partitions) isFull(staged *vector.Batch) bool {
	size := 8 * staged.Rows * len(staged.Columns)
	for _, c := range staged.Columns {
		size += len(c.Data)
	}
	return int64(size) > p.stagedBytes
}

// Finish ends the adding.
func (p *Partitions) Finish() error {
	err := p.ctx.Each(len(p.parts), func(_, part int) error {
		for _, w := range p.workers {
			if w.staged == nil {
				continue
			}
			if err := p.parts[part].Add(w.staged[part]); err != nil {
				return err
			}
		}
		return p.parts[part].Finish()
	})
	p.workers = nil
	return err
}

// Drain passes a partition's rows to emit, and frees them.
func (p *Partitions) Drain(part int, emit func(*vector.Batch) error) error {
	defer p.parts[part].Free()
	return p.parts[part].Each(emit)
}

// Free gives back the memory and the disk space.
func (p *Partitions) Free() {
	for _, part := range p.parts {
		part.Free()
	}
}
