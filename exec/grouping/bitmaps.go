package grouping

import (
	"math/bits"

	"oagsrv/internal/flat"
	"oagsrv/internal/vector"
	"oagsrv/spill/memory"
)

const (
	// bitmapBytesPerRow is about what can be cleared and counted in the time that a set takes for one row.
	bitmapBytesPerRow = 48
	// Bitmaps larger than maxBitmapBytes would miss the cache at every row.
	maxBitmapBytes = 1 << 28
	wordBits       = 64
)

// bitmaps is one worker's distinct values of an integer argument, as a bit for each group and each value in range.
// Thirty days of five million users take 19 MB, where a hash table would take a gigabyte.
//
// Rows wait in a list until there are enough of them to pay for the bits. If the range or the groups outgrow the
// memory, everything moves to the prepass's set, and so do later rows.
type bitmaps struct {
	// pairs has the rows that wait.
	pairs
	memory *memory.Budget
	rows   int64
	// seen is the range of all values, in words.
	seen vector.Bounds
	// words has a run for each group, whose first word is number first, and whose length is stride.
	words         []uint64
	first, stride int64
	// places, if set, has the group of each run.
	places []int32
}

func newBitmaps(keys []vector.Type, budget *memory.Budget) *bitmaps {
	return &bitmaps{pairs: pairs{groups: NewGroups(keys)}, memory: budget}
}

func (b *bitmaps) neededBytes() int64 {
	return int64(min(b.seen.Span()+1, maxBitmapBytes)) * int64(b.groups.Len()) * (wordBits / 8)
}

func (b *bitmaps) worthwhile() bool { return b.neededBytes() <= bitmapBytesPerRow*b.rows }

// fits reserves for the bits, their next doubling, and the rows that may wait for them.
func (b *bitmaps) fits() bool {
	needed := b.neededBytes() + b.groups.MemoryBytes()
	return needed <= maxBitmapBytes && b.groups.Len() <= cachedGroups && b.memory.Resize(max(0, 3*needed-minTableBytes))
}

func (b *bitmaps) include(words vector.Bounds) {
	if b.seen.Known {
		words = words.Union(b.seen)
	}
	b.seen = words
}

// add takes rows of keys and then a value that is not NULL. It reports whether they fit, and if not has left them out.
func (b *bitmaps) add(batch *vector.Batch) bool {
	values := batch.Columns[len(batch.Columns)-1]
	groups, bounds := b.groupsOf(batch), values.Bounds
	if !bounds.Known || bounds.Span() > 8*maxBitmapBytes {
		bounds = vector.BoundsOf(values.Ints)
	}
	if b.include(vector.Bounds{Min: bounds.Min >> 6, Max: bounds.Max >> 6, Known: true}); !b.fits() {
		return false
	}
	if b.rows += int64(batch.Rows); b.worthwhile() {
		b.settle()
		b.set(groups, values.Ints)
	} else {
		copy(b.extend(groups), values.Ints)
	}
	return true
}

func (b *bitmaps) set(groups []int32, values []int64) {
	words, first, stride := b.words, b.first, b.stride
	for i, x := range values[:len(groups)] {
		words[int64(groups[i])*stride+x>>6-first] |= 1 << (uint64(x) % wordBits)
	}
}

func (b *bitmaps) run(group int) []uint64 { return b.words[int64(group)*b.stride:][:b.stride] }

// runs returns how many groups have bits.
func (b *bitmaps) runs() int { return len(b.words) / int(max(1, b.stride)) }

// settle makes room for all that has been seen, and sets the bits of the rows that waited.
func (b *bitmaps) settle() {
	if old := *b; b.stride == 0 || b.seen.Min < b.first || b.seen.Max >= b.first+b.stride {
		// A range that has grown may go on growing, so it gets room on both sides.
		spare := old.stride / 4
		b.first, b.stride = b.seen.Min-spare, int64(b.seen.Span())+1+2*spare
		b.words = flat.Make[uint64](int(b.stride) * b.groups.Len())
		for group := range old.runs() {
			b.unite(group, &old, group)
		}
	}
	b.words = flat.Grown(b.words, int(b.stride)*b.groups.Len())
	b.set(b.of, b.values)
	b.of, b.values = nil, nil
}

// unite sets in one group the bits of one of other's.
func (b *bitmaps) unite(group int, other *bitmaps, theirs int) {
	from, to := max(b.first, other.first), min(b.first+b.stride, other.first+other.stride)
	ours := b.run(group)[from-b.first : to-b.first]
	for i, word := range other.run(theirs)[from-other.first:][:len(ours)] {
		ours[i] |= word
	}
}

// absorb takes in the values of others, if that fits and is worthwhile. If not, they can still be drained.
func (b *bitmaps) absorb(others []*bitmaps) bool {
	for _, other := range others {
		b.rows += other.rows
		b.include(other.seen)
		other.places = other.renumber(b.groups)
	}
	if !b.fits() || !b.worthwhile() {
		return false
	}
	b.settle()
	for _, other := range others {
		for run := range other.runs() {
			b.unite(int(other.places[run]), other, run)
		}
		b.set(other.of, other.values)
	}
	return true
}

// emitCounts emits each group's keys and its count of values.
func (b *bitmaps) emitCounts(emit func(keys *vector.Batch, counts *vector.Vector) error) error {
	group, counts := 0, new(vector.Vector)
	return b.groups.keys.Split(func(keys *vector.Batch) error {
		for i := range counts.MakeInts(bigint, keys.Rows) {
			count := 0
			for _, word := range b.run(group) {
				count += bits.OnesCount64(word)
			}
			counts.Ints[i], group = int64(count), group+1
		}
		return emit(keys, counts)
	})
}

// emitRows emits every row that it has, with values of the given type, and frees its memory.
func (b *bitmaps) emitRows(t vector.Type, emit func(*vector.Batch) error) error {
	defer b.memory.Close()
	decode := func(dst *vector.Vector, values []int64) { copy(dst.MakeInts(t, len(values)), values) }
	for run := range b.runs() {
		group := int32(run)
		if b.places != nil {
			group = b.places[run]
		}
		for i, word := range b.run(run) {
			for ; word != 0; word &= word - 1 {
				x := (b.first+int64(i))*wordBits + int64(bits.TrailingZeros64(word))
				b.of, b.values = append(b.of, group), append(b.values, x)
			}
			if len(b.of) < 8*vector.BatchRows {
				continue
			}
			if err := b.drain(decode, emit); err != nil {
				return err
			}
		}
	}
	return b.drain(decode, emit)
}
