package table

// Crew is the workers that share a pass over a table.
type Crew struct {
	Size int
	// Each runs tasks 0 to n-1, up to Size at once.
	Each func(n int, task func(worker, i int) error) error
}

// Alone is a crew of only the caller.
var Alone = Crew{1, func(n int, task func(worker, i int) error) (err error) {
	for i := 0; i < n && err == nil; i++ {
		err = task(0, i)
	}
	return err
}}

const (
	// chunkRows are handled together, and taskRows make a task. No pass goes on for more than waveRows without
	// the crew having a chance to stop it.
	chunkRows = 512
	taskRows  = 32 << 10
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

// eachChunk visits every row once, n at a time.
func (r *Rows) eachChunk(crew Crew, visit func(c *chunk, n int)) error {
	chunks := make([]chunk, crew.Size)
	return crew.Each((r.n+taskRows-1)/taskRows, func(worker, i int) error {
		r.visitChunks(&chunks[worker], i*taskRows, min((i+1)*taskRows, r.n), visit)
		return nil
	})
}

// eachOwner shows the rows from start on to several owners. Each picks those that belong in its share of a range
// of the given size, and so can write there without the atomic operations that would cost several times as much.
func (r *Rows) eachOwner(crew Crew, start int, size uint64, visit func(c *chunk, n int, own share)) error {
	owners := min(crew.Size, maxOwners, 1+(r.n-start)/(4*chunkRows))
	chunks := make([]chunk, owners)
	for from := start; from < r.n; from += waveRows {
		to := min(from+waveRows, r.n)
		err := crew.Each(owners, func(_, owner int) error {
			// Shares end on multiples of 64, so that no two owners write one word of a bitmap.
			each := (size/uint64(owners) + 64) &^ 63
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
