// Package sampler has the feeds that read an Estimate's input a step at a time: by slices, and by ranges of a key's hash.
// The non-blocking joins are feeds of their own.
package sampler

import (
	"math"
	"slices"
	"sync"
	"time"

	"oagsrv/estimator"
	"oagsrv/exec/work"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
)

// Branch is an Estimate's one input, or a branch of its UNION ALL, or the certain rows of either.
type Branch struct {
	// Input is sampled. If it is nil, Whole passes on all the rows in the first step, with the workers to itself.
	Input sample.Input
	Whole func(work.Emit) error
	// Rows is the stored rows that it scans, which sizes the steps.
	Rows float64
}

const (
	// stepRows keeps a step to tens of milliseconds.
	stepRows = 4 << 20
	// stepTime is when a step pauses, so that reports and max_time need not wait for it.
	stepTime = 50 * time.Millisecond
)

// Slices reads the same share of every sampled branch. Branches that are read alike are one region.
type Slices struct {
	ctx      work.Context
	branches []branch
	// whole has the other branches until they have been read. Their region is the first.
	whole   []func(work.Emit) error
	regions []sample.Region
	emit    sample.Emit
	// units is the most of any sampled branch. Of those, read have been read, and the step ends at target.
	units, read, target int
	// aim is where the steps may head for without stopping, and first is the length of the first.
	aim, first  int
	sampledRows float64
	done        bool
	// roundTime is how long a round took in the last step.
	roundTime time.Duration
}

type branch struct {
	Branch
	piece, read int
}

func (b branch) stalls() bool {
	_, ok := b.Input.(sample.Stalling)
	return ok
}

// NewSlices returns the feed of an input that has no join of sampled tables.
func NewSlices(ctx work.Context, branches []Branch, emit sample.Emit) *Slices {
	f := &Slices{ctx: ctx, emit: emit, first: estimator.FirstUnits}
	pieces := map[int]int{}
	pieceOf := func(share sample.Share) int {
		if _, ok := pieces[share.Units]; !ok {
			pieces[share.Units] = len(f.regions)
			f.regions = append(f.regions, sample.Region{Pieces: []int{len(f.regions)}, Shares: []sample.Share{share}})
		}
		return pieces[share.Units]
	}
	for _, b := range branches {
		if b.Input == nil {
			pieceOf(sample.Share{Read: 1, Units: 1})
			f.whole = append(f.whole, b.Whole)
		}
	}
	for _, b := range branches {
		if b.Input != nil && b.Input.Units() > 0 {
			f.units, f.sampledRows = max(f.units, b.Input.Units()), f.sampledRows+max(1, b.Rows)
			f.branches = append(f.branches, branch{Branch: b, piece: pieceOf(sample.Share{Units: b.Input.Units()})})
		}
	}
	return f
}

// Aim lets the steps be as long as they may until a share has been read.
func (f *Slices) Aim(share float64) { f.aim = int(math.Ceil(share * float64(f.units))) }

// Glance shortens the first step to about so many stored rows.
func (f *Slices) Glance(rows float64) {
	f.first = min(f.first, int(math.Ceil(rows*float64(f.units)/max(1, f.sampledRows))))
}

func (f *Slices) readWhole() error {
	origin, positions := sample.Origin{Complete: 1}, []sample.Positions{{}}
	emit := func(worker int, b *vector.Batch) error { return f.emit(worker, b, origin, positions) }
	for ; len(f.whole) > 0; f.whole = f.whole[1:] {
		if err := f.whole[0](emit); err != nil {
			return err
		}
	}
	return nil
}

// Step implements sample.Feed. A step whose units are slow to arrive or to read pauses, and the next call resumes it.
func (f *Slices) Step(limit float64) (bool, error) {
	if err := f.readWhole(); err != nil {
		return false, err
	}
	if !f.Paused() {
		f.target = f.nextTarget(limit)
	}
	arrived, err := f.awaitUnits(time.Now().Add(stepTime))
	if err != nil {
		return false, err
	}
	began := time.Now()
	deadline := began.Add(stepTime)
	tasks, resumed := f.tasksUpTo(arrived), f.read
	if f.read > 0 && f.roundTime*time.Duration(arrived-f.read) < 3*stepTime {
		// The step will not need to pause, so its units may come in any order.
		if banded := inBands(tasks); banded != nil {
			tasks = banded
		} else if !slices.ContainsFunc(f.branches, branch.stalls) {
			tasks = byBucket(tasks)
		}
	}
	var mu sync.Mutex
	// take hands out the tasks in order, and stops only between rounds, so what has been read is always a prefix.
	take := func() (t task, ok bool) {
		mu.Lock()
		defer mu.Unlock()
		if len(tasks) == 0 || tasks[0].round > f.read && time.Now().After(deadline) && f.read > resumed {
			return t, false
		}
		t, tasks = tasks[0], tasks[1:]
		t.read, f.read = max(t.read, t.last+1), t.round
		return t, true
	}
	err = f.ctx.Each(len(tasks), func(worker, _ int) error {
		t, ok := take()
		if !ok {
			return nil
		}
		origin, positions := sample.Origin{Piece: t.piece}, []sample.Positions{{}}
		emit := func(b *vector.Batch) error { return f.emit(worker, b, origin, positions) }
		for position := t.position; position <= t.last; position += sample.Buckets {
			positions[0].Same = position
			if err := t.rows.Read(worker, position, emit); err != nil {
				return err
			}
		}
		return nil
	})
	for _, b := range f.branches {
		f.regions[b.piece].Shares[0].Read = b.read
	}
	f.roundTime = time.Since(began) / time.Duration(max(f.read-resumed, 1))
	f.done = err == nil && f.read == f.units
	return f.done, err
}

// Paused reports whether the clock has cut a step short. What a seed must repeat cannot depend on such a moment.
func (f *Slices) Paused() bool { return f.read < f.target }

func (f *Slices) nextTarget(limit float64) int {
	// A step adds a tenth, so that a query stops soon after it could.
	const growth, fewestUnits = 10, 4
	step := max(f.read/growth, fewestUnits, f.aim-f.read)
	if f.read == 0 {
		step = max(f.first, f.aim)
	} else if f.read < estimator.ConvergedUnits {
		step = max(step, estimator.FirstUnits-f.read%estimator.FirstUnits)
	}
	step = min(step, max(f.ctx.Workers, int(stepRows*float64(f.units)/max(1, f.sampledRows))))
	return min(f.read+step, max(unitsFor(limit, f.units), f.read+1), f.units)
}

// unitsFor returns how many units make a share. One such as 0.25, reached exactly, does not ask for one more.
func unitsFor(share float64, units int) int { return int(math.Ceil(share*float64(units) - 1e-9)) }

// awaitUnits waits until a deadline for a new round, and returns the step's last whose units have all arrived. To wait
// for more would be in vain if their source has no room for them.
func (f *Slices) awaitUnits(deadline time.Time) (round int, err error) {
	round = f.target
	for _, b := range f.branches {
		stalling, ok := b.Input.(sample.Stalling)
		for ok {
			units, changed := stalling.Arrived()
			arrived := units * f.units / stalling.Units()
			if arrived >= min(round, f.read+1) || time.Now().After(deadline) {
				round = min(round, arrived)
				break
			}
			select {
			case <-changed:
			case <-time.After(time.Until(deadline)):
			case <-f.ctx.Done():
				return 0, f.ctx.Stopped()
			}
		}
	}
	return round, nil
}

// task is some units to read. Round n takes every sampled branch to n out of the feed's units.
type task struct {
	*branch
	// rows is the branch's input, or a band of it.
	rows sample.Input
	// It has the unit at position, and those after it in the same bucket up to last.
	position, last, round int
}

// inBands makes the tasks one round, and reads them band by band. It returns nil if none has bands.
func inBands(tasks []task) []task {
	bands, most := map[*branch][]sample.Input{}, 1
	for _, t := range tasks {
		if bands[t.branch] == nil {
			bands[t.branch] = sample.Bands(t.Input)
			most = max(most, len(bands[t.branch]))
		}
	}
	if most == 1 {
		return nil
	}
	banded := make([]task, 0, most*len(tasks))
	for band := range most {
		for _, t := range tasks {
			if own := bands[t.branch]; band < len(own) {
				banded = append(banded, task{t.branch, own[band], t.position, t.last, tasks[len(tasks)-1].round})
			}
		}
	}
	return banded
}

// byBucket makes the tasks one round, and joins those of one bucket. A worker's tally changes bucket by visiting every
// group, so that saves most of its work.
func byBucket(tasks []task) (joined []task) {
	type bucket struct {
		*branch
		number int
	}
	at := map[bucket]int{}
	for _, t := range tasks {
		key := bucket{t.branch, t.position % sample.Buckets}
		if i, ok := at[key]; ok {
			joined[i].last = t.position
			continue
		}
		t.round, at[key] = tasks[len(tasks)-1].round, len(joined)
		joined = append(joined, t)
	}
	return joined
}

func (f *Slices) tasksUpTo(last int) (tasks []task) {
	for i := range f.branches {
		b := &f.branches[i]
		units := b.Input.Units()
		for position := b.read; position < units; position++ {
			round := position*f.units/units + 1
			if round > last {
				break
			}
			tasks = append(tasks, task{b, b.Input, position, position, round})
		}
	}
	slices.SortStableFunc(tasks, func(a, b task) int { return a.round - b.round })
	return tasks
}

// Regions implements sample.Feed.
func (f *Slices) Regions() []sample.Region { return f.regions }

// Progress implements sample.Feed. Like other inputs that are read first, whole branches do not count.
func (f *Slices) Progress() float64 {
	if f.done {
		return 1
	}
	return float64(f.read) / float64(max(1, f.units))
}
