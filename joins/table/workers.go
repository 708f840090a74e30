package table

import (
	"context"

	"oagsrv/internal/parallel"
)

// Workers is the threads that share a pass over a table, which stops when the context ends.
type Workers struct {
	Count   int
	Context context.Context
}

// Alone is only the caller, for a pass too short to need stopping.
var Alone = Workers{1, context.Background()}

// Each runs tasks 0 to n-1.
func (w Workers) Each(n int, task func(worker, i int) error) error {
	return parallel.Each(w.Context, w.Count, n, task)
}

const (
	// chunkRows are handled together. No pass goes on for more than waveRows without a chance to stop.
	chunkRows = 512
	waveRows  = 1 << 20
	// maxOwners is where reading every word costs an owner as much as its share of the writes.
	maxOwners = 8
)

// chunk is the key words of some neighbouring rows, and space to work on them.
type chunk struct {
	from   int
	words  [chunkRows]int64
	rows   [chunkRows]int32
	places [chunkRows]int32
}

func (r *Rows) visitChunks(c *chunk, from, to int, visit func(c *chunk, n int)) {
	for c.from = from; c.from < to; c.from += chunkRows {
		n := min(chunkRows, to-c.from)
		r.Words(c.words[:n], c.from)
		visit(c, n)
	}
}

// eachOwner shows the rows from start on to several owners. Each picks those that belong in its share of a range
// of the given size, and so can write there without the atomic operations that would cost several times as much.
func (r *Rows) eachOwner(workers Workers, start int, size uint64, visit func(c *chunk, n int, own share)) error {
	owners := min(workers.Count, maxOwners, 1+(r.n-start)/(4*chunkRows))
	chunks := make([]chunk, owners)
	for from := start; from < r.n; from += waveRows {
		to := min(from+waveRows, r.n)
		err := workers.Each(owners, func(_, owner int) error {
			each := size/uint64(owners) + 1
			own := share{uint64(owner) * each, each}
			visitOwn := func(c *chunk, n int) { visit(c, n, own) }
			// Owners start at different rows, to keep out of each other's cache lines.
			middle := from + (to-from)*owner/owners
			r.visitChunks(&chunks[owner], middle, to, visitOwn)
			r.visitChunks(&chunks[owner], from, middle, visitOwn)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// share is part of a range.
type share struct{ start, size uint64 }

func (s share) has(x uint64) bool { return x-s.start < s.size }
