package joins

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
	"sync"

	"oagsrv/internal/vector"
	"oagsrv/joins/table"
	"oagsrv/spill"
)

const (
	// Words hash to cells. A piece is a range of cells, and a partition is any set of the cells of one piece.
	cellBits = 11
	cells    = 1 << cellBits

	maxPieces     = 16
	maxPartitions = 512
	// cacheBytes is the size of a table that is quick to build and probe.
	cacheBytes = 3 << 19
	// blockRows is how many rows a partition should get at a time.
	blockRows = 1024
)

// cellOf gives an unrelated answer for each salt.
func cellOf(word int64, salt uint64) int {
	return int(vector.HashInt(uint64(word)^salt) >> (64 - cellBits))
}

// partitioner deals the rows of two sides to runs by their words. Unlike the executor's buffer.Partitions, whose rows
// are written once and then read, it keeps a run readable from any mark while it grows, can move cells between
// partitions, and can divert a partition's rows to a table.
type partitioner struct {
	shapes [2]*shape
	salt   uint64
	route  [cells]uint16
	parts  []partition
}

// partition is where a partitioner puts the rows of some cells.
type partition struct {
	mu    sync.Mutex
	runs  [2]*spill.Run
	piece int
	// divert, if set, takes a side's rows in place of its run. All workers call it.
	divert [2]func(*worker, *vector.Batch) error
}

func (p *partition) append(side int, b *vector.Batch) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.runs[side].Append(b)
}

// newPartitioner gives each of n partitions an equal range of cells.
func newPartitioner(file *spill.File, shapes [2]*shape, n, pieces int) *partitioner {
	p := &partitioner{shapes: shapes, parts: make([]partition, n)}
	for cell := range p.route {
		p.route[cell] = uint16(cell * n / cells)
	}
	for i := range p.parts {
		p.parts[i].runs, p.parts[i].piece = newRuns(file, shapes), i*pieces/n
	}
	return p
}

func newRuns(file *spill.File, shapes [2]*shape) [2]*spill.Run {
	return [2]*spill.Run{file.NewRun(shapes[0].types), file.NewRun(shapes[1].types)}
}

// remap evens out the partitions of each piece, given a histogram of the words seen. A cell never changes its piece,
// under which results have been emitted already.
func (p *partitioner) remap(histogram *[cells]int64, pieces int) {
	perPiece := len(p.parts) / pieces
	for piece := range pieces {
		var heaviestFirst []int
		for cell := piece * cells / pieces; cell < (piece+1)*cells/pieces; cell++ {
			heaviestFirst = append(heaviestFirst, cell)
		}
		slices.SortFunc(heaviestFirst, func(a, b int) int { return cmp.Compare(histogram[b], histogram[a]) })
		loads := make([]int64, perPiece)
		for _, cell := range heaviestFirst {
			lightest := slices.Index(loads, slices.Min(loads))
			// The 1 spreads the cells in which nothing has been seen.
			loads[lightest] += histogram[cell] + 1
			p.route[cell] = uint16(piece*perPiece + lightest)
		}
	}
}

// mostPartitions returns how many have pages that take up to a quarter of memory. Half as many still make equal pieces.
func (j *join) mostPartitions() int {
	// A partition fills a page for each side, hence an eighth.
	n := int(min(j.memory/8/int64(j.file.PageSize()), maxPartitions))
	return max(n&^(2*maxPieces-1), 1<<(bits.Len(uint(n))-1))
}

// partitionsFor returns a number, at least least, that cuts a table of the given size into ones that are quick to join.
func (j *join) partitionsFor(tableBytes float64, least int) int {
	// A worker's table should fit in the cache, and all of them in an eighth of memory.
	want := tableBytes / min(cacheBytes, float64(j.memory)/8/float64(len(j.workers)))
	return min(1<<int(math.Ceil(math.Log2(max(want, float64(least))))), j.mostPartitions())
}

// stage is a worker's rows on their way to a side of a partitioner.
type stage struct {
	*table.Staged
	to *partitioner
}

// prepareWorkers gives the workers their stages, and tables that take up to tableShare of memory in all.
// It returns the most that the stages take.
func (j *join) prepareWorkers(tableShare float64) int64 {
	n := int64(len(j.workers))
	// The stages of each side take a sixteenth of memory. Beyond 4 MB they would leave the cache.
	stageBytes := min(j.memory/16/n, 4<<20)
	for _, w := range j.workers {
		w.table = table.New(j.arena.Sub(int64(tableShare*float64(j.memory))/n), nil)
		for side := range w.stages {
			w.stages[side] = &stage{Staged: table.NewStaged(j.arena.Sub(stageBytes))}
		}
	}
	return 2 * n * stageBytes
}

// add takes a batch, whose rows reach their runs by the time that the worker's stages are flushed.
func (p *partitioner) add(w *worker, side int, b *vector.Batch) error {
	s := w.stages[side]
	if s.to == p && s.Len() < blockRows*len(p.parts) && s.Add(b) {
		return nil
	}
	if err := w.flush(w, side); err != nil {
		return err
	}
	s.to = p
	s.Reset(p.shapes[side].types)
	s.Insist(b)
	return nil
}

// flush empties one of the stages of owner, which must be idle if it is another worker.
func (w *worker) flush(owner *worker, side int) error {
	s := owner.stages[side]
	p := s.to
	if p == nil {
		return nil
	}
	s.to = nil
	return s.Deal(len(p.parts), p.routeWords, func(i int, rows []int32) error {
		b := w.staged.get(s.Width())
		s.GatherAll(b, rows)
		if divert := p.parts[i].divert[side]; divert != nil {
			return divert(w, b)
		}
		return p.parts[i].append(side, b)
	})
}

func (p *partitioner) routeWords(words []int64, parts []uint16) {
	for i, word := range words {
		parts[i] = p.route[cellOf(word, p.salt)]
	}
}

// flushStages brings all staged rows to their runs.
func (j *join) flushStages() error {
	return j.each(2*len(j.workers), func(w *worker, i int) error { return w.flush(j.workers[i/2], i%2) })
}
