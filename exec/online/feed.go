package online

import (
	"math"
	"slices"
	"sync"
	"time"

	"oagsrv/exec/work"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
)

// Branch is a query's one input, or a branch of its UNION ALL.
type Branch struct {
	Input sample.Input
	// Whole branches are not sampled, and are read in the first step.
	Whole bool
	// Rows is the stored rows that it scans, which sizes the steps.
	Rows float64
}

// Emit takes a worker's results, as Aggregator.Add does.
type Emit func(worker int, batch *vector.Batch, origin sample.Origin, positions []sample.Positions) error

const (
	// firstUnits is enough for first intervals, and twice as many for a query to converge.
	firstUnits = 16
	// stepRows keeps a step to tens of milliseconds.
	stepRows = 4 << 20
	// stepTime is when a step pauses, so that reports and max_time need not wait for it.
	stepTime = 50 * time.Millisecond
)

// feed reads the same share of every sampled branch. Branches that are read alike are one region.
type feed struct {
	ctx      work.Context
	branches []branch
	regions  []sample.Region
	emit     Emit
	// units is the most of any sampled branch. Of those, read have been read, and the step ends at target.
	units, read, target int
	sampledRows         float64
	done                bool
	// roundTime is how long a round took in the last step.
	roundTime time.Duration
}

type branch struct {
	Branch
	piece, read int
}

// NewFeed returns the feed of a query that has no join of sampled inputs.
func NewFeed(ctx work.Context, branches []Branch, emit Emit) sample.Feed {
	f := &feed{ctx: ctx, emit: emit}
	pieces := map[int]int{}
	for _, b := range branches {
		b.Rows, b.Whole = max(1, b.Rows), b.Whole || b.Input.Units() == 0
		units := 1
		if !b.Whole {
			units = b.Input.Units()
			f.units, f.sampledRows = max(f.units, units), f.sampledRows+b.Rows
		}
		if _, ok := pieces[units]; !ok {
			pieces[units] = len(f.regions)
			f.regions = append(f.regions, sample.Region{Pieces: []int{len(f.regions)}, Shares: []sample.Share{{Units: units}}})
		}
		f.branches = append(f.branches, branch{Branch: b, piece: pieces[units]})
	}
	return f
}

// Step implements sample.Feed. A step whose units are slow to arrive or to read pauses, and the next call resumes it.
func (f *feed) Step(limit float64) (bool, error) {
	if !f.paused() {
		f.target = f.nextTarget(limit)
	}
	began := time.Now()
	deadline := began.Add(stepTime)
	arrived, err := f.awaitUnits(deadline)
	if err != nil {
		return false, err
	}
	tasks, resumed := f.tasksUpTo(arrived), f.read
	if f.read > 0 && f.roundTime*time.Duration(arrived-f.read) < 3*stepTime {
		tasks = inBands(tasks)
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
		t.read, f.read = t.position+1, t.round
		return t, true
	}
	err = f.ctx.Each(len(tasks), func(worker, _ int) error {
		t, ok := take()
		if !ok {
			return nil
		}
		origin, positions := sample.Origin{Piece: t.piece}, []sample.Positions{{Same: t.position}}
		if t.Whole {
			origin.Complete = 1
		}
		return t.rows.Read(worker, t.position, func(b *vector.Batch) error { return f.emit(worker, b, origin, positions) })
	})
	for _, b := range f.branches {
		if f.regions[b.piece].Shares[0].Read = b.read; b.Whole {
			f.regions[b.piece].Shares[0].Read = 1
		}
	}
	f.roundTime = time.Since(began) / time.Duration(max(f.read-resumed, 1))
	f.done = err == nil && f.read == f.units
	return f.done, err
}

func (f *feed) paused() bool { return f.read < f.target }

func (f *feed) nextTarget(limit float64) int {
	step := max(f.read/10, 4)
	if f.read < 2*firstUnits {
		step = firstUnits
	}
	step = min(step, max(f.ctx.Workers, int(stepRows*float64(f.units)/max(1, f.sampledRows))))
	// The allowance keeps a limit such as 0.25, reached exactly, from asking for one more unit.
	wanted := int(math.Ceil(limit*float64(f.units) - 1e-9))
	return min(f.read+step, max(wanted, f.read+1), f.units)
}

// awaitUnits returns the last round of the step whose units have all arrived by the deadline.
func (f *feed) awaitUnits(deadline time.Time) (round int, err error) {
	round = f.target
	for _, b := range f.branches {
		stalling, ok := b.Input.(sample.Stalling)
		for ok && !b.Whole {
			units, changed := stalling.Arrived()
			arrived := units * f.units / stalling.Units()
			if arrived >= round || time.Now().After(deadline) {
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

// task is a unit to read. Round n takes every sampled branch to n out of the feed's units.
type task struct {
	*branch
	// rows is the branch's input, or a band of it.
	rows            sample.Input
	position, round int
}

// inBands makes the tasks one round, and reads them band by band, if any has bands.
func inBands(tasks []task) []task {
	bands, most := map[*branch][]sample.Input{}, 1
	for _, t := range tasks {
		if bands[t.branch] == nil {
			bands[t.branch] = sample.Bands(t.Input)
			most = max(most, len(bands[t.branch]))
		}
	}
	if most == 1 {
		return tasks
	}
	banded := make([]task, 0, most*len(tasks))
	for band := range most {
		for _, t := range tasks {
			if own := bands[t.branch]; band < len(own) {
				banded = append(banded, task{t.branch, own[band], t.position, tasks[len(tasks)-1].round})
			}
		}
	}
	return banded
}

func (f *feed) tasksUpTo(last int) (tasks []task) {
	for i := range f.branches {
		b := &f.branches[i]
		units := b.Input.Units()
		for position := b.read; position < units; position++ {
			round := 0
			if !b.Whole {
				round = position*f.units/units + 1
			}
			if round > last {
				break
			}
			tasks = append(tasks, task{b, b.Input, position, round})
		}
	}
	slices.SortStableFunc(tasks, func(a, b task) int { return a.round - b.round })
	return tasks
}

// Regions implements sample.Feed.
func (f *feed) Regions() []sample.Region { return f.regions }

// Progress implements sample.Feed. Like other inputs that are read first, whole branches do not count.
func (f *feed) Progress() float64 {
	if f.done {
		return 1
	}
	return float64(f.read) / float64(max(1, f.units))
}
