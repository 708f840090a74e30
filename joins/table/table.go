package table

import "oagsrv/internal/vector"

// IndexBytes is about what a Table's index takes for each row when memory is short: 12, and its buffers' slack.
const IndexBytes = 14

// Index finds rows by key word.
type Index interface {
	// Probe passes found every pair of a row of words and a stored row with the same word, at most
	// vector.BatchRows pairs at a time. found may overwrite both slices.
	Probe(s *Scratch, words *vector.Vector, found func(probes, stored []int32) error) error
	Gather(v *vector.Vector, column int, rows []int32)
	Bounds(column int) vector.Bounds
	Len() int
}

// Scratch is one worker's space for probing. A probe is a series of short loops without branches, in which the reads
// that miss the cache have a loop of their own, so that many are under way at once.
type Scratch struct {
	active, probes, stored [vector.BatchRows]int32
	links                  [vector.BatchRows]uint32
	loaded                 [vector.BatchRows]uint64
	words                  [vector.BatchRows]int64
	spans                  [vector.BatchRows]Span
}

// mask leaves an index into a Scratch as it is, and spares its bounds check.
const mask = vector.BatchRows - 1

// Table is Rows with a hash index that grows with them. A symmetric join needs that, since it probes between
// additions; rows that have stopped coming are better served by Ranks.
type Table struct {
	Rows
	// heads has a uint32 for each bucket: 1 plus the first row of its chain.
	heads []byte
	// entries has a uint64 for each row: its word's tag in the high half, and 1 plus the next row in the low.
	entries []byte
	buckets int
	// indexed counts the rows in chains.
	indexed int
}

// New returns an empty table.
func New(a Arena, types []vector.Type) *Table { return &Table{Rows: *NewRows(a, types)} }

// tag tells words apart exactly while their high halves are equal.
func tag(word int64) uint32 { return uint32(word) + uint32(word>>32)*0x9e3779b1 }

// bucket mixes a tag by Fibonacci hashing, and scales the result to the number of buckets.
func bucket(tag uint32, buckets int) int {
	mixed := uint64(tag) * 0x9e3779b97f4a7c15
	return int((mixed ^ mixed<<29) >> 32 * uint64(buckets) >> 32)
}

// Add copies b to the end and sets aside room to index it, unless the budget refuses. Probe finds it after Link.
func (t *Table) Add(b *vector.Batch) bool { return t.fitIndex(t.arena, t.n+b.Rows) && t.Rows.Add(b) }

// Insist is Add for the one batch without which the caller can make no progress. It may overdraw the budget.
func (t *Table) Insist(b *vector.Batch) {
	t.fitIndex(t.arena.insisting(), t.n+b.Rows)
	t.Rows.Insist(b)
}

func (t *Table) fitIndex(a Arena, n int) bool {
	return a.grow(&t.entries, 8*n) && a.grow(&t.heads, 4*n)
}

// Reset forgets the rows and keeps their buffers for the next, which have the given columns.
func (t *Table) Reset(types []vector.Type) {
	t.Rows.Reset(types)
	t.buckets, t.indexed = 0, 0
}

// DropIndex gives up the index's buffers.
func (t *Table) DropIndex() {
	t.arena.free(&t.heads)
	t.arena.free(&t.entries)
	t.buckets, t.indexed = 0, 0
}

// Free forgets the rows and gives up all buffers.
func (t *Table) Free() {
	t.Rows.Free()
	t.DropIndex()
}

// Link indexes the rows added since it was last called. If it must lay the buckets
// out anew, it does so for the expected number of rows, as far as memory is plentiful.
func (t *Table) Link(workers Workers, expected int) error {
	if t.indexed == t.n {
		return nil
	}
	// This takes nothing unless rows were added without their index, and then the caller has left room.
	t.fitIndex(t.arena.insisting(), t.n)
	// Chains are kept short: at most three rows to four buckets, and one to two after a new layout.
	if 4*t.n > 3*t.buckets {
		t.layOut(2 * max(expected, t.n))
	}
	heads, entries := view[uint32](t.heads)[:t.buckets], view[uint64](t.entries)
	start := t.indexed
	t.indexed = t.n
	return t.eachOwner(workers, start, uint64(len(heads)), func(c *chunk, n int, own share) {
		owned := 0
		for i, word := range c.words[:n] {
			b := bucket(tag(word), len(heads))
			c.rows[owned%chunkRows], c.places[owned%chunkRows] = int32(i), int32(b)
			owned += one(own.has(uint64(b)))
		}
		for k, i := range c.rows[:owned] {
			head, row := &heads[c.places[k%chunkRows]], c.from+int(i)
			entries[row] = uint64(tag(c.words[i]))<<32 | uint64(*head)
			*head = uint32(row + 1)
		}
	})
}

func (t *Table) layOut(buckets int) {
	dirty := len(t.heads)
	if t.arena.budget.Available()-4*int64(buckets) > t.Limit()/2 {
		t.arena.exact().grow(&t.heads, 4*buckets)
	}
	// Linking everything again must be worth it.
	if buckets = min(buckets, len(t.heads)/4); 2*buckets >= 3*t.buckets {
		clear(t.heads[:min(dirty, 4*buckets)])
		t.buckets, t.indexed = buckets, 0
	}
}

// Probe implements Index for the rows that have been linked.
func (t *Table) Probe(s *Scratch, words *vector.Vector, found func(probes, stored []int32) error) error {
	if t.indexed == 0 {
		return nil
	}
	all := BoundsOf(words).Union(t.Bounds(0))
	pass := func(pairs int) error {
		if all.Min>>32 != all.Max>>32 {
			pairs = t.confirm(s, words.Ints, pairs)
		}
		if pairs == 0 {
			return nil
		}
		return found(s.probes[:pairs], s.stored[:pairs])
	}
	pairs := 0
	for active := t.enter(s, words.Ints); active > 0; {
		if pairs+active > vector.BatchRows {
			if err := pass(pairs); err != nil {
				return err
			}
			pairs = 0
		}
		active, pairs = t.follow(s, words.Ints, active, pairs)
	}
	return pass(pairs)
}

// enter finds the probes whose buckets are not empty.
func (t *Table) enter(s *Scratch, words []int64) (active int) {
	heads, links := view[uint32](t.heads)[:t.buckets], s.links[:len(words)]
	for i, word := range words {
		links[i] = heads[bucket(tag(word), len(heads))]
	}
	for i, link := range links {
		s.active[active&mask], s.links[active&mask] = int32(i), link
		active += one(link != 0)
	}
	return active
}

// follow takes each active probe one link along its chain.
func (t *Table) follow(s *Scratch, words []int64, active, pairs int) (stillActive, morePairs int) {
	entries, loaded := view[uint64](t.entries), s.loaded[:active]
	for i, link := range s.links[:active] {
		loaded[i] = entries[link-1]
	}
	for i, entry := range loaded {
		probe := s.active[i&mask]
		s.probes[pairs&mask], s.stored[pairs&mask] = probe, int32(s.links[i&mask]-1)
		pairs += one(uint32(entry>>32) == tag(words[probe]))
		s.active[stillActive&mask], s.links[stillActive&mask] = probe, uint32(entry)
		stillActive += one(uint32(entry) != 0)
	}
	return stillActive, pairs
}

// confirm keeps the pairs whose words are equal, and not only their tags.
func (t *Table) confirm(s *Scratch, words []int64, pairs int) (kept int) {
	t.columns[0].values.packed(t.n).Gather(s.words[:pairs], s.stored[:pairs])
	for i, word := range s.words[:pairs] {
		probe := s.probes[i]
		s.probes[kept], s.stored[kept] = probe, s.stored[i]
		kept += one(word == words[probe])
	}
	return kept
}
