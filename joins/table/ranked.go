package table

import (
	"math/bits"
	"sync/atomic"

	"oagsrv/internal/vector"
)

// maxSparseness is the most values in the range of the key words, for each row, at which ranking them pays.
const maxSparseness = 32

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

// RankedBytes estimates the memory, beyond r's own, that ranking would take for each row once r has n of them.
// It is not ok if the words are too sparse.
func (r *Rows) RankedBytes(n float64, needed []bool) (bytes float64, ok bool) {
	span := float64(r.Bounds(0).Span())
	if r.n == 0 || span > maxSparseness*n {
		return 0, false
	}
	for i := range r.columns {
		bytes += float64(one(needed[i]) * r.columns[i].values.width)
	}
	return bytes + span/4/n + 2, true
}

// Rank moves the needed columns of r into a Ranked and frees r. It returns nil, and leaves r as it is, if the words
// are too sparse or the budget refuses.
func Rank(r *Rows, needed []bool, each Each) (*Ranked, error) {
	if _, ok := r.RankedBytes(float64(r.n), needed); !ok {
		return nil, nil
	}
	t := &Ranked{Rows: Rows{arena: r.arena, columns: make([]column, len(r.columns)), n: r.n}, least: r.Bounds(0).Min}
	ok, err := t.build(r, needed, each)
	if !ok || err != nil {
		t.Free()
		return nil, err
	}
	for i := range t.columns {
		if needed[i] {
			t.columns[i].text, r.columns[i].text = r.columns[i].text, nil
		}
	}
	r.Free()
	return t, nil
}

func (t *Ranked) build(r *Rows, needed []bool, each Each) (ok bool, err error) {
	ok = t.arena.grow(&t.cells, 8*int(r.Bounds(0).Span()/32+2))
	for i := range t.columns {
		if c := &t.columns[i]; ok && needed[i] {
			*c = r.columns[i]
			c.values.data, c.text, c.notes = nil, nil, nil
			ok = t.arena.grow(&c.values.data, r.n*c.values.width) && t.arena.grow(&c.notes, r.n*one(c.hasNotes()))
		}
	}
	if !ok {
		return false, nil
	}
	distinct, err := t.markWords(r, each)
	if err == nil && distinct < r.n {
		if !t.arena.grow(&t.starts, 4*(distinct+1)) {
			return false, nil
		}
		err = t.countRepeats(r, each, distinct)
	}
	if err != nil {
		return false, err
	}
	return true, r.eachChunk(each, 0, func(c *chunk, n int) { t.place(r, needed, c, n) })
}

func (t *Ranked) markWords(r *Rows, each Each) (distinct int, err error) {
	cells := view[uint64](t.cells)
	err = r.eachChunk(each, 0, func(c *chunk, n int) {
		var touched uint64
		for _, word := range c.words[:n] {
			touched += atomic.LoadUint64(&cells[uint64(word-t.least)/32])
		}
		c.touched = touched
		for _, word := range c.words[:n] {
			offset := uint64(word - t.least)
			atomic.OrUint64(&cells[offset/32], 1<<(offset%32))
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

// rankChunk sets c.places to the words' ranks, and fetches their starts into the cache.
func (t *Ranked) rankChunk(c *chunk, n int) []int32 {
	cells, starts, ranks := view[uint64](t.cells), view[int32](t.starts), c.places[:n]
	for i, word := range c.words[:n] {
		offset := uint64(word - t.least)
		ranks[i] = rank(cells[offset/32], offset)
	}
	if len(starts) > 0 {
		var touched int32
		for _, rank := range ranks {
			touched += atomic.LoadInt32(&starts[rank])
		}
		c.touched = uint64(touched)
	}
	return ranks
}

// countRepeats leaves each start at the end of its word's rows, from where place counts it down.
func (t *Ranked) countRepeats(r *Rows, each Each, distinct int) error {
	starts := view[int32](t.starts)
	err := r.eachChunk(each, 0, func(c *chunk, n int) {
		for _, rank := range t.rankChunk(c, n) {
			atomic.AddInt32(&starts[rank], 1)
		}
	})
	for i := range distinct {
		starts[i+1] += starts[i]
	}
	return err
}

func (t *Ranked) place(r *Rows, needed []bool, c *chunk, n int) {
	places := t.rankChunk(c, n)
	if starts := view[int32](t.starts); len(starts) > 0 {
		for i, rank := range places {
			places[i] = atomic.AddInt32(&starts[rank], -1)
		}
	}
	for i := range t.columns {
		if dst, src := &t.columns[i], &r.columns[i]; needed[i] {
			scatter(dst.values.data, src.values.data, src.values.width, c.from, places)
			if src.hasNotes() {
				scatter(dst.notes, src.notes, 1, c.from, places)
			}
		}
	}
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
func (t *Ranked) find(s *Scratch, words []int64, probes *[vector.BatchRows]int32) (n int) {
	cells, loaded, least := view[uint64](t.cells), s.loaded[:len(words)], t.least
	last := uint64(len(cells) - 1)
	for i, word := range words {
		loaded[i] = cells[min(uint64(word-least)/32, last)]
	}
	for i, word := range words {
		cell, offset := loaded[i], uint64(word-least)
		probes[n&mask], s.stored[n&mask] = int32(i), rank(cell, offset)
		n += int(cell >> (offset % 32) & 1)
	}
	return n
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
