package online

import (
	"math"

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
	stepRows = 2 << 20
)

// feed reads the same share of every sampled branch. Branches that are read alike are one region.
type feed struct {
	ctx      work.Context
	branches []branch
	regions  []sample.Region
	emit     Emit
	// units is the most of any sampled branch, and read is how many of those have been read.
	read, units int
	sampledRows float64
	done        bool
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

// Step implements sample.Feed.
func (f *feed) Step(limit float64) (bool, error) {
	step := max(f.read/10, 4)
	if f.read < 2*firstUnits {
		step = firstUnits
	}
	step = min(step, max(f.ctx.Workers, int(stepRows*float64(f.units)/max(1, f.sampledRows))))
	// The allowance keeps a limit such as 0.25, reached exactly, from asking for one more unit.
	wanted := int(math.Ceil(limit*float64(f.units) - 1e-9))
	f.read = min(f.read+step, max(wanted, f.read+1), f.units)

	type task struct {
		*branch
		position int
	}
	var tasks []task
	for i := range f.branches {
		b := &f.branches[i]
		share, end := &f.regions[b.piece].Shares[0], b.Input.Units()
		if share.Read = 1; !b.Whole {
			end = (f.read*end + f.units - 1) / f.units
			share.Read = end
		}
		for ; b.read < end; b.read++ {
			tasks = append(tasks, task{b, b.read})
		}
	}
	err := f.ctx.Each(len(tasks), func(worker, i int) error {
		t := tasks[i]
		origin, positions := sample.Origin{Piece: t.piece}, []sample.Positions{{Same: t.position}}
		if t.Whole {
			origin.Complete = 1
		}
		return t.Input.Read(worker, t.position, func(b *vector.Batch) error { return f.emit(worker, b, origin, positions) })
	})
	f.done = err == nil && f.read == f.units
	return f.done, err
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
