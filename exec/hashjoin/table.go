package hashjoin

import (
	"math/bits"
	"slices"

	"oagsrv/exec/buffer"
	"oagsrv/exec/work"
	"oagsrv/internal/vector"
	"oagsrv/spill"
)

const (
	// Integer keys are dense when their range is at most denseSlotsPerRow a row, or small beside the rows to come.
	denseSlotsPerRow = 128
	// With hashedSlotsPerRow, one key in as many that is absent still finds a marked slot.
	hashedSlotsPerRow = 16
	maxMarkers        = 4
)

// table is the build side, in memory. It does not change once built.
type table struct {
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
	table   *table
	workers []buildWorker
	lookup  lookup
}

type buildWorker struct {
	finder
	unpacker buffer.Unpacker
	keys     []*vector.Vector
	recoded  []int64
}

// build indexes the chunks, spending at most spareBytes on a dense index beyond what a hashed one takes.
func (b *builder) build(chunks []*buffer.Chunk, spareBytes int64) (*table, error) {
	b.chunks, b.table = chunks, new(table)
	for _, c := range chunks {
		b.table.rows += c.Rows
	}
	keys, t := b.spec.buildKeys, b.table
	// Few rows get more slots, since so small a bitmap costs little and lets fewer absent keys through.
	t.Slots = max(uint64(hashedSlotsPerRow*t.rows+1), min(uint64(16*hashedSlotsPerRow*t.rows), b.spec.freeSlots/16))
	// A slot takes two bits, and one more for each worker while they mark.
	spareSlots := 8 * uint64(max(0, spareBytes)) / uint64(2+min(b.ctx.Workers, maxMarkers))
	if len(keys) == 1 {
		if dense, ok := b.denseIndex(0, t.Slots+spareSlots); ok {
			t.index = dense
		}
	}
	if !t.dense && b.fillLookup() {
		t.lookup = &b.lookup
		return t, b.store(nil)
	}
	marked, err := b.mark(&t.index, keys)
	if err == nil && len(keys) > 1 && b.spec.freeSlots > 0 {
		err = b.addSieve(spareSlots)
	}
	if err != nil {
		return nil, err
	}
	if b.table.dense && b.spec.onlyKeysMatter {
		return b.table, nil
	}
	var places [][]int32
	if marked < b.table.rows {
		if places, err = b.placeDuplicates(marked); err != nil {
			return nil, err
		}
	}
	return b.table, b.store(places)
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
	wanted := max(b.spec.freeSlots, denseSlotsPerRow*uint64(b.table.rows))
	x.dense, x.Base, x.Slots = true, bounds.Min, bounds.Span()+1
	return x, bounds.Span() < min(wanted, affordable, 1<<31)
}

// addSieve marks the values of one part of a composite key, which are far quicker to test than the hash of all.
func (b *builder) addSieve(affordable uint64) error {
	best := 0.25
	for k := range b.spec.buildKeys {
		sieve, ok := b.denseIndex(k, min(affordable, b.spec.freeSlots))
		if !ok {
			continue
		}
		marked, err := b.mark(&sieve, b.spec.buildKeys[k:k+1])
		if err != nil {
			return err
		}
		if share := float64(marked) / float64(sieve.Slots); share < best {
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

// mark fills a bitmap, and returns how many slots are marked. Each worker marks a copy, so none needs an atomic write.
func (b *builder) mark(x *index, columns []int) (int, error) {
	ctx := b.ctx
	ctx.Workers = min(ctx.Workers, maxMarkers)
	size, copies := int(x.Slots/32+1), make([][]uint32, ctx.Workers)
	if err := ctx.Each(len(b.chunks), func(worker, i int) error {
		if copies[worker] == nil {
			copies[worker] = spill.MakeTable[uint32](size)
		}
		marks, c, base := copies[worker], b.chunks[i], x.Base
		for _, key := range x.slotsOf(&b.workers[worker].finder, b.keysOf(worker, c, columns), b.spec.everyNullMatches, c.Rows) {
			slot := uint64(key - base)
			marks[slot/32] |= 1 << (slot % 32)
		}
		return nil
	}); err != nil {
		return 0, err
	}
	words, marked := spill.MakeTable[uint64](size), 0
	for _, marks := range copies {
		for i, m := range marks {
			words[i] |= uint64(m)
		}
	}
	for i, word := range words {
		words[i] |= uint64(marked) << 32
		marked += bits.OnesCount64(word)
	}
	x.Words, x.full = words, x.dense && uint64(marked) == x.Slots
	return marked, nil
}

// ranksOf returns the rank of each row's slot.
func (b *builder) ranksOf(worker int, c *buffer.Chunk) []int32 {
	_, ranks := b.table.find(&b.workers[worker].finder, b.keysOf(worker, c, b.spec.buildKeys), b.spec.everyNullMatches, c.Rows)
	return ranks
}

// placeDuplicates sets starts, and returns the place of each row of each chunk.
func (b *builder) placeDuplicates(marked int) ([][]int32, error) {
	places := make([][]int32, len(b.chunks))
	if err := b.ctx.Each(len(b.chunks), func(worker, i int) error {
		places[i] = slices.Clone(b.ranksOf(worker, b.chunks[i]))
		return nil
	}); err != nil {
		return nil, err
	}
	// Counting two cells up, then handing places out one cell up, leaves each slot's start in its own cell.
	starts := spill.MakeTable[int32](marked + 2)
	for _, ranks := range places {
		for _, rank := range ranks {
			starts[rank+2]++
		}
	}
	for i := 2; i < len(starts); i++ {
		starts[i] += starts[i-1]
	}
	for _, ranks := range places {
		if err := b.ctx.Stopped(); err != nil {
			return nil, err
		}
		for i, rank := range ranks {
			ranks[i] = starts[rank+1]
			starts[rank+1]++
		}
	}
	b.table.starts = starts
	return places, nil
}

// store copies the columns that are needed to their places, which are their slots' ranks if places is nil.
func (b *builder) store(places [][]int32) error {
	t := b.table
	t.columns = make([]storedColumn, len(b.spec.build))
	var needed []int
	for c := range t.columns {
		if b.spec.stored[c] || !t.exact() && slices.Contains(b.spec.buildKeys, c) {
			needed = append(needed, c)
			t.columns[c].prepare(b.spec.build[c].Result, b.chunks, c, t.rows)
		}
	}
	if len(needed) == 0 {
		return nil
	}
	firstRows := make([]int32, len(b.chunks)+1)
	for i, c := range b.chunks {
		firstRows[i+1] = firstRows[i] + int32(c.Rows)
	}
	return b.ctx.Each(len(b.chunks), func(worker, i int) error {
		var to []int32
		if places == nil {
			to = b.ranksOf(worker, b.chunks[i])
		} else {
			to = places[i]
		}
		for _, c := range needed {
			t.columns[c].put(&b.workers[worker], b.chunks[i], c, firstRows[i], to)
		}
		return nil
	})
}

func (t *table) memoryBytes() int64 {
	size := int64(8*len(t.Words) + 8*len(t.sieve.Words) + 4*len(t.starts))
	for i := range t.columns {
		c := &t.columns[i]
		size += c.values.MemoryBytes() + int64(len(c.packed.Data)+4*len(c.order))
	}
	return size
}
