package joins

import (
	"context"
	"errors"
	"iter"
	"sync/atomic"

	"oagsrv/internal/parallel"
	"oagsrv/internal/sample"
	"oagsrv/joins/table"
	"oagsrv/spill"
	"oagsrv/spill/memory"
)

const (
	// leastMemory is planned on even if the budget has less, in which case the budget is overdrawn.
	leastMemory = 64 << 10
	// mostMemory keeps shares of an unlimited budget from overflowing.
	mostMemory = 1 << 40
	// workerMemory is the least that is worth sharing with one more worker.
	workerMemory = 128 << 10
)

// errClosed unwinds a method that was paused when its join was closed.
var errClosed = errors.New("the join is closed")

// join is what every method works with. The method runs as a coroutine of Step.
type join struct {
	ctx     context.Context
	spec    Spec
	emit    Emit
	inputs  []*input
	workers []*worker

	// memory is the limit of budget, on which the arena and the files draw.
	memory int64
	budget *memory.Budget
	arena  table.Arena
	// file is the first of files.
	file  *spill.File
	files []*spill.File

	// pieces is how many the results are emitted under.
	pieces  int
	results atomic.Int64
	regions []sample.Region
	meter   meter
	pace    pace
	// banded is set while only one input is read at a time, for an index in the order of its keys.
	banded bool
	// limit is the current step's, and worked says that the step has done something.
	limit  float64
	worked bool

	resume func() (struct{}, bool)
	yield  func(struct{}) bool
	stop   func()
	done   bool
	err    error
}

func newJoin(ctx context.Context, spec Spec, emit Emit, method func(*join) error) *join {
	j := &join{ctx: ctx, spec: spec, emit: emit, pieces: 1, meter: meter{top: 1}}
	j.memory = min(max(spec.Memory.Available(), leastMemory), mostMemory)
	j.budget = spec.Memory.Child(j.memory)
	j.arena = table.NewArena(j.budget)
	j.file = j.newFile(j.budget)
	for _, side := range spec.Sides {
		j.inputs = append(j.inputs, &input{Side: side, units: side.Input.Units()})
	}
	for id := range max(min(spec.Workers, int(j.memory/workerMemory)), 1) {
		j.workers = append(j.workers, takeWorker(id))
	}
	j.resume, j.stop = iter.Pull(func(yield func(struct{}) bool) {
		j.yield = yield
		j.err = parallel.Guard(func() error { return method(j) })
	})
	return j
}

func (j *join) newFile(budget *memory.Budget) *spill.File {
	file := j.spec.Spill.NewFile(budget)
	j.files = append(j.files, file)
	return file
}

// Step implements sample.Feed.
func (j *join) Step(limit float64) (bool, error) {
	j.limit, j.worked = limit, false
	if _, paused := j.resume(); !paused {
		j.regions = nil
		if j.done = j.err == nil; j.done {
			for _, in := range j.inputs {
				in.read = in.units
			}
			j.regions = j.rectangle()
		}
	}
	return j.done, j.err
}

// pause ends the step, if it has done anything, with what has been emitted making up the given regions.
func (j *join) pause(regions []sample.Region) error {
	if !j.worked {
		return nil
	}
	if j.regions = regions; !j.yield(struct{}{}) {
		return errClosed
	}
	return nil
}

// Regions implements sample.Feed.
func (j *join) Regions() []sample.Region {
	if !j.spec.Estimates {
		return nil
	}
	for _, region := range j.regions {
		for _, share := range region.Shares {
			if share.Read == 0 && !j.done {
				return nil
			}
		}
	}
	return j.regions
}

// shares returns how much of each input has been read.
func (j *join) shares() []sample.Share {
	shares := make([]sample.Share, len(j.inputs))
	for i, in := range j.inputs {
		shares[i] = sample.Share{Read: in.read, Units: in.units}
	}
	return shares
}

// rectangle returns the regions of a join that has emitted every result among the rows read.
func (j *join) rectangle() []sample.Region {
	pieces := make([]int, j.pieces)
	for i := range pieces {
		pieces[i] = i
	}
	return []sample.Region{{Pieces: pieces, Shares: j.shares()}}
}

// byPiece returns the regions of a join whose pieces each have a rectangle of their own.
func byPiece(shares [][]sample.Share) []sample.Region {
	regions := make([]sample.Region, len(shares))
	for piece := range regions {
		regions[piece] = sample.Region{Pieces: []int{piece}, Shares: shares[piece]}
	}
	return regions
}

// origin returns where results belong that bring a piece up to all the rows read.
func (j *join) origin(piece int) sample.Origin {
	origin := sample.Origin{Piece: piece}
	for i, in := range j.inputs {
		if in.exhausted() {
			origin.Complete |= 1 << i
		}
	}
	return origin
}

// each runs tasks 0 to n-1 on the workers.
func (j *join) each(n int, task func(w *worker, i int) error) error {
	return j.threads().Each(n, func(id, i int) error { return task(j.workers[id], i) })
}

// threads returns the workers for a pass, which counts as work of this step.
func (j *join) threads() table.Workers {
	j.worked = true
	return table.Workers{Count: len(j.workers), Context: j.ctx}
}

// interrupted returns the error with which the work must stop, if any.
func (j *join) interrupted() error {
	if j.ctx.Err() != nil {
		return context.Cause(j.ctx)
	}
	return nil
}

// Stats implements Join.
func (j *join) Stats() Stats {
	stats := Stats{RowsRead: j.rowsRead(), Results: j.results.Load(), PeakMemory: j.budget.Peak()}
	for _, file := range j.files {
		stats.BytesWritten += file.BytesWritten()
		stats.BytesRead += file.BytesRead()
	}
	return stats
}

// Close implements Join.
func (j *join) Close() {
	j.stop()
	for _, file := range j.files {
		file.Close()
	}
	for _, w := range j.workers {
		w.recycle()
	}
	j.workers = nil
	j.arena.Close()
	j.budget.Close()
}
