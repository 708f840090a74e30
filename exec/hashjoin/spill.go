package hashjoin

import (
	"oagsrv/exec/buffer"
	"oagsrv/exec/work"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// partitionContext is the same for both sides, so that they get the same number of partitions.
func (j *Join) partitionContext() work.Context {
	ctx := j.ctx
	ctx.Memory = ctx.Memory.Child(ctx.Memory.Limit() / 2)
	return ctx
}

func (j *Join) startPartitioning(worker int) error {
	j.buildParts = buffer.NewPartitions(j.partitionContext(), work.Types(j.build), j.level)
	var unpacker buffer.Unpacker
	for i, chunk := range j.chunks {
		if err := j.workers[worker].partition(j.buildParts, worker, unpacker.Batch(chunk), j.buildKeys); err != nil {
			return err
		}
		j.chunks[i] = nil
		j.memory.Resize(j.need.bytes() / int64(len(j.chunks)) * int64(len(j.chunks)-i-1))
	}
	j.chunks = nil
	return nil
}

func (w *joinWorker) partition(parts *buffer.Partitions, worker int, batch *vector.Batch, keys []int) error {
	w.keys = pick(w.keys, batch, keys)
	return parts.Add(worker, batch, w.keys)
}

// joinPartitions gives each pair of partitions to one worker.
func (j *Join) joinPartitions(emit work.Emit) error {
	if err := j.probeParts.Finish(); err != nil {
		return err
	}
	inner := *j.layout
	inner.freeSlots = 0
	if inner.kind == plan.NotIn {
		// The rules for NULL need the whole build side, and have been applied.
		inner.kind = plan.Anti
	}
	share, subs := j.ctx.Memory.Available()/int64(j.ctx.Workers), make([]*Join, j.ctx.Workers)
	return j.ctx.Each(j.buildParts.Len(), func(worker, p int) error {
		if subs[worker] == nil {
			ctx := j.ctx.Alone()
			ctx.Memory = ctx.Memory.Child(share)
			subs[worker] = newJoin(ctx, &inner, j.level+1)
		}
		build, probe := j.buildParts.Part(p), j.probeParts.Part(p)
		defer build.Free()
		defer probe.Free()
		out := func(_ int, b *vector.Batch) error { return emit(worker, b) }
		// A partition that took most of the rows has a hot key, which no hash will split.
		if j.level+1 == buffer.MaxLevel || build.Len() > j.buildRows/4*3 {
			return subs[worker].joinInBlocks(build, probe, out)
		}
		return subs[worker].joinWhole(build, probe, out)
	})
}

func (j *Join) joinWhole(build, probe *buffer.Rows, emit work.Emit) error {
	if err := build.Each(func(b *vector.Batch) error { return j.Build(0, b) }); err != nil {
		return err
	}
	if err := j.Seal(); err != nil {
		return err
	}
	if err := probe.Each(func(b *vector.Batch) error { return j.Probe(0, b, emit) }); err != nil {
		return err
	}
	return j.Finish(emit)
}

// joinInBlocks reads the probe side once for each block of the build side that fits in memory.
func (j *Join) joinInBlocks(build, probe *buffer.Rows, emit work.Emit) error {
	var matched []bool
	if j.emitsUnmatchedProbe() || j.filtersProbe() {
		if err := j.ctx.Memory.Require(probe.Len(), "the rows of one join key"); err != nil {
			return err
		}
		defer j.ctx.Memory.Release(probe.Len())
		matched = make([]bool, probe.Len())
	}
	if err := build.Each(func(b *vector.Batch) error {
		chunk := buffer.NewChunk(b)
		if j.keep(chunk) {
			return nil
		}
		defer j.keep(chunk)
		return j.joinBlock(probe, matched, false, emit)
	}); err != nil {
		return err
	}
	return j.joinBlock(probe, matched, true, emit)
}

func (j *Join) joinBlock(probe *buffer.Rows, matched []bool, last bool, emit work.Emit) error {
	if err := j.Seal(); err != nil {
		return err
	}
	p, err := j.prober(0)
	if err != nil {
		return err
	}
	out := func(b *vector.Batch) error { return emit(0, b) }
	if err := probe.Each(func(b *vector.Batch) error {
		var ours []bool
		if matched != nil {
			ours, matched = matched[:b.Rows], matched[b.Rows:]
		}
		if err := p.match(b, ours, out); err != nil || !last {
			return err
		}
		return p.emitProbeRows(b, ours, out)
	}); err != nil {
		return err
	}
	return j.Finish(emit)
}
