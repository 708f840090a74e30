package table

import (
	"slices"
	"sync/atomic"

	"oagsrv/internal/vector"
)

// maxDirectBytes is the most that a Direct may take for each row, unless it has few gaps.
const maxDirectBytes = 8

// Direct is a fixed set of rows with distinct key words, in which a row's number is its word less the least.
// A narrow column doubles as the index, with an offset of 0 where there is no row, so a probe and the gathering of
// that column share one cache miss.
type Direct struct {
	Rows
	least int64
	// marker is that column, and count the number of rows.
	marker, count int
}

// directBytes returns the memory that a Direct would take for each of n rows. It is not ok if one would not suit.
func (r *Rows) directBytes(n float64, needed []bool) (bytes float64, ok bool) {
	slots := float64(r.Bounds(0).Span()) + 1
	for i := range r.columns {
		bytes += float64(one(needed[i])*(r.columns[i].values.width+one(r.columns[i].hasNotes()))) * slots / n
	}
	return bytes, r.marker(needed) >= 0 && slots >= n && slots < maxRows && (bytes <= maxDirectBytes || slots <= 1.5*n)
}

// marker returns a needed column in which no row has the offset 0, or -1.
func (r *Rows) marker(needed []bool) int {
	for i := range r.columns {
		if l := &r.columns[i].values; needed[i] && l.width < 8 && l.bounds.Min != l.base {
			return i
		}
	}
	return -1
}

// newDirect returns nil if a Direct does not suit, a word repeats, or the budget refuses.
func newDirect(r *Rows, needed []bool, crew Crew) (*Direct, error) {
	if _, ok := r.directBytes(float64(r.n), needed); !ok {
		return nil, nil
	}
	t := &Direct{least: r.Bounds(0).Min, marker: r.marker(needed), count: r.n}
	slots := int(r.Bounds(0).Span()) + 1
	// One more slot stands for words outside the range.
	if !t.mirror(r, needed, slots+1) {
		t.Free()
		return nil, nil
	}
	// Workers write the same slot only if a word repeats, and then all of this is thrown away.
	err := r.eachChunk(crew, func(c *chunk, n int) {
		for i, word := range c.words[:n] {
			c.rows[i], c.places[i] = int32(c.from+i), int32(word-t.least)
		}
		t.place(r, needed, c.rows[:n], c.places[:n])
	})
	var filled atomic.Int64
	if err == nil {
		const taskSlots = 1 << 20
		err = crew.Each((slots+taskSlots-1)/taskSlots, func(_, i int) error {
			filled.Add(int64(t.columns[t.marker].values.countMarked(i*taskSlots, min((i+1)*taskSlots, slots))))
			return nil
		})
	}
	if err != nil || int(filled.Load()) < r.n {
		t.Free()
		return nil, err
	}
	return t, nil
}

// Len returns the number of rows.
func (t *Direct) Len() int { return t.count }

// Probe implements Index.
func (t *Direct) Probe(s *Scratch, words *vector.Vector, found func(probes, stored []int32) error) error {
	slots, values, outside := s.stored[:len(words.Ints)], s.words[:len(words.Ints)], uint64(t.n-1)
	for i, word := range words.Ints {
		slots[i] = int32(min(uint64(word-t.least), outside))
	}
	marker := t.columns[t.marker].values.packed(t.n)
	marker.Gather(values, slots)
	n := len(slots)
	if slices.Contains(values, marker.Base) {
		n = 0
		for i, value := range values {
			s.probes[n&mask], s.stored[n&mask] = int32(i), slots[i]
			n += one(value != marker.Base)
		}
	} else {
		copy(s.probes[:], vector.AllRows(n))
	}
	if n == 0 {
		return nil
	}
	return found(s.probes[:n], s.stored[:n])
}
