// Package copyio reads and writes the text, CSV and binary formats of COPY, as strictly as PostgreSQL does. It also
// reads the blocks of columns that oagsrv import sends.
//
// Reading is parallel. Workers take turns to cut a chunk of whole rows off the stream, which needs only a quick look
// at its quotes. Each then splits its own chunk into fields, a batch at a time, and parses those column by column.
package copyio

import (
	"context"
	"io"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"oagsrv/internal/parallel"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/spill/memory"
)

// Load describes a COPY FROM.
type Load struct {
	// Table is the name to use in errors.
	Table   string
	Columns []Column
	Options *Options
	Context *value.Context
	Workers int
	// Memory, if set, pays for the buffers while Read runs.
	Memory *memory.Budget

	// chunkBytes overrides the usual size of a chunk, so that tests can put the cuts everywhere.
	chunkBytes int
}

const (
	chunkBytes = 256 << 10
	// orderedChunks go through worker 0 alone, so that a small input keeps its order.
	orderedChunks = 16
)

// Read parses all of r, hands the rows to emit, and returns their count. Calls of emit with one worker number never
// overlap, and a batch is valid until its call returns. Of several errors, the one earliest in the input is returned.
func Read(ctx context.Context, r io.Reader, load Load, emit func(worker int, batch *vector.Batch) error) (int64, error) {
	if load.chunkBytes == 0 {
		load.chunkBytes = chunkBytes
	}
	if load.Memory == nil {
		load.Memory = memory.NewBudget(1 << 62)
	}
	load.Memory = load.Memory.Child(load.Memory.Limit())
	defer load.Memory.Close()

	run := &reading{load: &load, cutter: newCutter(r, &load), emit: emit, loading: map[int]int{}}
	run.finished.L = &run.cutting
	first, err := newWorker(run, 0)
	if err != nil {
		return 0, err
	}
	for i := 0; i < orderedChunks && first.step(ctx); i++ {
	}
	if run.failure == nil && !run.cutter.ended {
		err = parallel.Each(ctx, max(load.Workers, 1), max(load.Workers, 1), func(_, id int) error {
			w := first
			if id > 0 {
				// With too little memory for another worker, the rest carry on.
				w, _ = newWorker(run, id)
			}
			for w != nil && w.step(ctx) {
			}
			return nil
		})
	}
	if run.failure != nil {
		err = run.failure
	}
	return run.rows.Load(), err
}

// reading is what the workers of one Read share.
type reading struct {
	load *Load
	emit func(worker int, batch *vector.Batch) error
	rows atomic.Int64

	cutting sync.Mutex
	cutter  *cutter
	// cuts counts the chunks, and loading has the number of the one that each busy worker has.
	cuts     int
	loading  map[int]int
	finished sync.Cond

	failing     sync.Mutex
	failure     error
	failureLine int64
}

// next waits while another worker lags far behind, since storage's ranges need rows to come nearly in order.
func (r *reading) next(worker int, c *chunk) (bool, error) {
	r.cutting.Lock()
	defer r.cutting.Unlock()
	for len(r.loading) > 0 && r.cuts-slices.Min(slices.Collect(maps.Values(r.loading))) > 2*r.load.Workers {
		r.finished.Wait()
	}
	if r.cutter.ended || r.failed() {
		return false, nil
	}
	r.loading[worker], r.cuts = r.cuts, r.cuts+1
	return true, r.cutter.cut(c)
}

func (r *reading) finish(worker int) {
	r.cutting.Lock()
	defer r.cutting.Unlock()
	delete(r.loading, worker)
	r.finished.Broadcast()
}

func (r *reading) failed() bool {
	r.failing.Lock()
	defer r.failing.Unlock()
	return r.failure != nil
}

// fail records the error of the chunk that starts at a line. Chunks already handed out still finish, since an earlier
// one may fail too.
func (r *reading) fail(line int64, err error) {
	r.failing.Lock()
	defer r.failing.Unlock()
	if r.failure == nil || line < r.failureLine {
		r.failure, r.failureLine = err, line
	}
}
