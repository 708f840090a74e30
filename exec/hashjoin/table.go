package hashjoin

import (
	"slices"

	"oagsrv/exec/buffer"
	"oagsrv/exec/work"
	"oagsrv/internal/vector"
	"oagsrv/joins/table"
)

// fewRowsSpread is how many times the usual slots a small hashed table gets. So small a bitmap costs little, and lets
// fewer absent keys through.
const fewRowsSpread = 16

// Text is stored as codes if there are at most maxCodedRows, and each is expected in oftenGathered results.
const maxCodedRows, oftenGathered = 1 << 20, 4

// built is the build side, in memory. It does not change once built.
type built struct {
	index
	rows    int
	columns []storedColumn
	// sieve, if it has Words, marks the values of one of several keys.
	sieve    index
	sieveKey int
}

// builder makes a table from chunks.
type builder struct {
	ctx     work.Context
	spec    *layout
	chunks  []*buffer.Chunk
	table   *built
	workers []buildWorker
	small   smallTable
}

type buildWorker struct {
	finder   finder
	unpacker buffer.Unpacker
	keys     []*vector.Vector
	recoded  []int64
}

// build indexes the chunks, spending at most spareBytes on a dense index beyond what a hashed one takes.
func (b *builder) build(chunks []*buffer.Chunk, spareBytes int64) (*built, error) {
	b.chunks, b.table = chunks, new(built)
	for _, c := range chunks {
		b.table.rows += c.Rows
	}
	keys, t := b.spec.buildKeys, b.table
	hashedSlots := uint64(table.HashedSlotsPerRow * t.rows)
	t.Slots = max(hashedSlots+1, min(fewRowsSpread*hashedSlots, min(b.spec.freeSlots, cachedSlots/2)))
	spareSlots := uint64(float64(max(0, spareBytes)) / table.RanksBytes(1, 0))
	if len(keys) == 1 {
		if dense, ok := b.denseIndex(0, t.Slots+spareSlots); ok {
			t.index = dense
		}
	}
	if !t.dense && b.fillSmall() {
		t.small = &b.small
		return t, b.store()
	}
	err := t.Mark(b.slots(&t.index, keys))
	if err == nil && len(keys) > 1 && b.spec.freeSlots > 0 {
		err = b.addSieve(spareSlots)
	}
	if err != nil || t.dense && b.spec.onlyKeysMatter {
		return t, err
	}
	return t, b.store()
}

// denseIndex returns an empty index of one key, if that is an integer whose range is dense and within so many slots.
func (b *builder) denseIndex(k int, affordable uint64) (x index, ok bool) {
	if len(b.chunks) == 0 {
		return x, false
	}
	column := b.spec.buildKeys[k]
	bounds := b.chunks[0].Columns[column].Bounds
	for _, c := range b.chunks {
		if !b.spec.mayBeDense(c, k) {
			return x, false
		}
		bounds = bounds.Union(c.Columns[column].Bounds)
	}
	wanted := max(b.spec.freeSlots, table.DenseSlotsPerRow*uint64(b.table.rows))
	x.dense, x.Base, x.Slots = true, bounds.Min, bounds.Span()+1
	return x, bounds.Span() < min(wanted, affordable, 1<<31)
}

// addSieve marks the values of one part of a composite key, which are far quicker to test than the hash of all.
func (b *builder) addSieve(affordable uint64) error {
	// A part is worth testing first only if it drops most rows.
	best := 0.25
	for k := range b.spec.buildKeys {
		sieve, ok := b.denseIndex(k, min(affordable, b.spec.freeSlots, cachedSlots))
		if !ok {
			continue
		}
		if err := sieve.Mark(b.slots(&sieve, b.spec.buildKeys[k:k+1])); err != nil {
			return err
		}
		if share := float64(sieve.Marked) / float64(sieve.Slots); share < best {
			best, b.table.sieve, b.table.sieveKey = share, sieve, k
		}
	}
	return nil
}

func (b *builder) keysOf(worker int, c *buffer.Chunk, columns []int) []*vector.Vector {
	w := &b.workers[worker]
	w.keys = w.keys[:0]
	for _, k := range columns {
		w.keys = append(w.keys, w.unpacker.Column(c, k))
	}
	return w.keys
}

// slots gives the slots in x of some key columns, a chunk at a time.
func (b *builder) slots(x *index, columns []int) table.Slots {
	workers := table.Workers{Count: b.ctx.Workers, Context: b.ctx}
	return table.Slots{Workers: workers, Rows: b.table.rows, Batches: len(b.chunks), Of: func(worker, i int) []int64 {
		c := b.chunks[i]
		return x.slotsOf(&b.workers[worker].finder, b.keysOf(worker, c, columns), b.spec.everyNullMatches, c.Rows)
	}}
}

// store copies the columns that are needed to their places.
func (b *builder) store() error {
	t := b.table
	t.columns = make([]storedColumn, len(b.spec.build))
	often := b.spec.freeSlots > 0 && t.rows <= maxCodedRows && b.spec.results >= oftenGathered*float64(t.rows)
	var needed []int
	for c := range t.columns {
		if b.spec.stored[c] || !t.exact() && slices.Contains(b.spec.buildKeys, c) {
			needed = append(needed, c)
			defer func() { t.columns[c].codes = nil }()
			t.columns[c].prepare(b.spec.build[c].Result, b.chunks, c, t.rows, often)
		}
	}
	if len(needed) == 0 && (t.small != nil || t.Marked == t.rows) {
		return nil
	}
	firstRows := make([]int32, len(b.chunks)+1)
	for i, c := range b.chunks {
		firstRows[i+1] = firstRows[i] + int32(c.Rows)
	}
	put := func(worker, i int, places []int32) {
		for _, c := range needed {
			t.columns[c].put(&b.workers[worker], b.chunks[i], c, firstRows[i], places)
		}
	}
	if t.small == nil {
		return t.Place(b.slots(&t.index, b.spec.buildKeys), put)
	}
	for i, c := range b.chunks {
		_, places := t.find(&b.workers[0].finder, b.keysOf(0, c, b.spec.buildKeys), nil, c.Rows)
		put(0, i, places)
	}
	return nil
}

func (t *built) memoryBytes() int64 {
	size := t.MemoryBytes() + t.sieve.MemoryBytes()
	for i := range t.columns {
		c := &t.columns[i]
		size += c.values.MemoryBytes() + int64(len(c.packed.Data)+4*len(c.order))
	}
	return size
}
