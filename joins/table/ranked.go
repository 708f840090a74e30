package table

import (
	"math/bits"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// maxSparseness is the most values in the range of the key words, for each row, at which ranking them pays.
const maxSparseness = 64

// Ranked is a fixed set of rows in the order of their key words, which a bitmap over the words' range turns into row
// numbers. At two bits for each possible word, it stays in cache long after a hash table has left it.
type Ranked struct {
	Rows
	least int64
	// cells has a uint64 for every 32 words: a bit for each that occurs, under the count of those in earlier cells.
	// The last cell is empty, and stands for words outside the range.
	cells []byte
	// starts has a uint32 for each distinct word, its first row. It is empty when no word repeats.
	starts []byte
}

// rankedBytes estimates the memory, beyond r's own, that ranking would take for each row once r has n of them.
// It is not ok if the words are too sparse.
func (r *Rows) rankedBytes(n float64, needed []bool) (bytes float64, ok bool) {
	span := float64(r.Bounds(0).Span())
	if r.n == 0 || span > maxSparseness*n {
		return 0, false
	}
	for i := range r.columns {
		bytes += float64(one(needed[i]) * r.columns[i].values.width)
	}
	// Where there are fewer words than rows, they repeat and need starts.
	return bytes + span/4/n + 4*span/n*float64(one(span < n)), true
}

// newRanked returns nil if the words are too sparse or the budget refuses.
func newRanked(r *Rows, needed []bool, crew Crew) (*Ranked, error) {
	if _, ok := r.rankedBytes(float64(r.n), needed); !ok {
		return nil, nil
	}
	t := &Ranked{least: r.Bounds(0).Min}
	if ok, err := t.build(r, needed, crew); !ok || err != nil {
		t.Free()
		return nil, err
	}
	return t, nil
}

func (t *Ranked) build(r *Rows, needed []bool, crew Crew) (ok bool, err error) {
	if !t.mirror(r, needed, r.n) || !t.arena.grow(&t.cells, 8*int(r.Bounds(0).Span()/32+2)) {
		return false, nil
	}
	distinct, err := t.markWords(r, crew)
	if err == nil && distinct < r.n {
		if !t.arena.grow(&t.starts, 4*(distinct+1)) {
			return false, nil
		}
		err = t.countRepeats(r, crew, distinct)
	}
	if err != nil {
		return false, err
	}
	return true, t.eachOwn(r, crew, func(c *chunk, n int) { t.place(r, needed, c.rows[:n], t.placesOf(c, n)) })
}

// eachOwn visits r's rows, whose offsets from the least word are in c.words. No two visits at once share an offset.
func (t *Ranked) eachOwn(r *Rows, crew Crew, visit func(c *chunk, n int)) error {
	return r.eachOwner(crew, 0, r.Bounds(0).Span()+1, func(c *chunk, n int, own share) {
		owned := 0
		for i, word := range c.words[:n] {
			c.rows[owned%chunkRows], c.words[owned%chunkRows] = int32(c.from+i), word-t.least
			owned += one(own.has(uint64(word - t.least)))
		}
		visit(c, owned)
	})
}

func (t *Ranked) markWords(r *Rows, crew Crew) (distinct int, err error) {
	cells := view[uint64](t.cells)
	err = t.eachOwn(r, crew, func(c *chunk, n int) {
		for _, offset := range c.words[:n] {
			cells[uint64(offset)/32] |= 1 << (uint64(offset) % 32)
		}
	})
	for i, cell := range cells {
		cells[i] |= uint64(distinct) << 32
		distinct += bits.OnesCount64(cell)
	}
	return distinct, err
}

// rank counts the distinct words below the one at an offset.
func rank(cell, offset uint64) int32 {
	return int32(cell>>32) + int32(bits.OnesCount32(uint32(cell)&(1<<(offset%32)-1)))
}

func (t *Ranked) ranksOf(c *chunk, n int) []int32 {
	cells, ranks := view[uint64](t.cells), c.places[:n]
	for i, offset := range c.words[:n] {
		ranks[i] = rank(cells[uint64(offset)/32], uint64(offset))
	}
	return ranks
}

// countRepeats leaves each start at the end of its word's rows, from where placesOf counts it down.
func (t *Ranked) countRepeats(r *Rows, crew Crew, distinct int) error {
	starts := view[int32](t.starts)
	err := t.eachOwn(r, crew, func(c *chunk, n int) {
		for _, rank := range t.ranksOf(c, n) {
			starts[rank]++
		}
	})
	for i := range distinct {
		starts[i+1] += starts[i]
	}
	return err
}

func (t *Ranked) placesOf(c *chunk, n int) []int32 {
	places := t.ranksOf(c, n)
	if starts := view[int32](t.starts); len(starts) > 0 {
		for i, rank := range places {
			starts[rank]--
			places[i] = starts[rank]
		}
	}
	return places
}

// Free gives up all buffers.
func (t *Ranked) Free() {
	t.Rows.Free()
	t.arena.free(&t.cells)
	t.arena.free(&t.starts)
}

// Probe implements Index.
func (t *Ranked) Probe(s *Scratch, words *vector.Vector, found func(probes, stored []int32) error) error {
	if len(t.starts) > 0 {
		return t.expand(s, t.find(s, words.Ints, &s.active), found)
	}
	if n := t.find(s, words.Ints, &s.probes); n > 0 {
		return found(s.probes[:n], s.stored[:n])
	}
	return nil
}

// find lists the probes whose words occur, and puts their ranks in s.stored.
func (t *Ranked) find(s *Scratch, words []int64, probes *[vector.BatchRows]int32) int {
	cells := view[uint64](t.cells)
	marks := simd.Bitmap{Base: t.least, Slots: 32 * uint64(len(cells)-1), Words: cells}
	return marks.Rank(probes[:], s.stored[:], words)
}

// expand pairs each of n active probes with all the rows of its word.
func (t *Ranked) expand(s *Scratch, n int, found func(probes, stored []int32) error) error {
	starts, pairs := view[uint32](t.starts), 0
	for i, rank := range s.stored[:n] {
		s.loaded[i&mask] = uint64(starts[rank]) | uint64(starts[rank+1])<<32
	}
	for i, span := range s.loaded[:n] {
		probe := s.active[i&mask]
		for row := int32(span); row < int32(span>>32); row++ {
			s.probes[pairs&mask], s.stored[pairs&mask] = probe, row
			if pairs++; pairs == vector.BatchRows {
				if err := found(s.probes[:], s.stored[:]); err != nil {
					return err
				}
				pairs = 0
			}
		}
	}
	if pairs == 0 {
		return nil
	}
	return found(s.probes[:pairs], s.stored[:pairs])
}
