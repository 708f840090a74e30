package table

import "oagsrv/internal/vector"

// ranked is a copy of some columns of a Table whose key words are dense, in the order of Ranks.
type ranked struct {
	Rows
	ranks Ranks
	// reserved is the ranks' part of the budget.
	reserved int64
}

// rankedBytes estimates the memory, beyond r's own, that ranking would take for each row once r has n of them.
// It is not ok if the words are too sparse.
func (r *Rows) rankedBytes(n float64, needed []bool) (bytes float64, ok bool) {
	slots := float64(r.Bounds(0).Span()) + 1
	for i := range r.columns {
		bytes += float64(one(needed[i]) * r.columns[i].values.width)
	}
	// Words are taken not to repeat unless they must.
	return bytes + RanksBytes(slots, n*float64(one(slots < n)))/n, r.n > 0 && slots <= DenseSlotsPerRow*n
}

// SealedBytes estimates the memory, beyond the rows' own, that Seal would take for each row once there are n.
func (t *Table) SealedBytes(n float64, needed []bool) float64 {
	if bytes, ok := t.rankedBytes(n, needed); ok {
		return bytes
	}
	return IndexBytes
}

// Seal returns the quickest index of the needed columns that there is room for, or else nil. If that is not t
// itself, t is left empty. No more rows may be added.
func (t *Table) Seal(needed []bool, workers Workers) (Index, error) {
	r, err := newRanked(&t.Rows, needed, workers)
	if r != nil {
		for i := range r.columns {
			if needed[i] {
				r.columns[i].text, t.columns[i].text = t.columns[i].text, nil
			}
		}
		t.Free()
		return r, nil
	}
	if err != nil || !t.fitIndex(t.arena, t.n) {
		return nil, err
	}
	return t, t.Link(workers, t.n)
}

// View returns the quickest index of the needed columns that leaves t whole. t must not change until free is called.
func (t *Table) View(needed []bool, workers Workers) (index Index, free func(), err error) {
	r, err := newRanked(&t.Rows, needed, workers)
	if err != nil {
		return nil, nil, err
	}
	if r == nil {
		return t, func() {}, t.Link(workers, t.n)
	}
	for i := range r.columns {
		r.columns[i].text = t.columns[i].text
	}
	return r, func() {
		// The text was only lent.
		for i := range r.columns {
			r.columns[i].text = nil
		}
		r.free()
	}, nil
}

// newRanked returns nil if the words are too sparse or the budget refuses. The copy's text is left to the caller.
func newRanked(source *Rows, needed []bool, workers Workers) (*ranked, error) {
	bytes, ok := source.rankedBytes(float64(source.n), make([]bool, len(needed)))
	r := &ranked{reserved: int64(bytes * float64(source.n))}
	if !ok || !source.arena.budget.Reserve(r.reserved) {
		return nil, nil
	}
	if ok, err := r.build(source, needed, workers); !ok || err != nil {
		r.free()
		return nil, err
	}
	return r, nil
}

func (r *ranked) build(source *Rows, needed []bool, workers Workers) (ok bool, err error) {
	r.Rows = Rows{arena: source.arena.exact(), columns: make([]column, len(source.columns)), n: source.n}
	for i := range r.columns {
		if c := &r.columns[i]; needed[i] {
			*c = source.columns[i]
			c.values.data, c.text, c.notes = nil, nil, nil
			if !r.arena.grow(&c.values.data, r.n*c.values.width) || !r.arena.grow(&c.notes, r.n*one(c.hasNotes())) {
				return false, nil
			}
		}
	}
	words := make([][vector.BatchRows]int64, workers.Count)
	slots := Slots{workers, r.n, (r.n + vector.BatchRows - 1) / vector.BatchRows, func(worker, batch int) []int64 {
		dst := words[worker][:min(vector.BatchRows, r.n-batch*vector.BatchRows)]
		source.Words(dst, batch*vector.BatchRows)
		return dst
	}}
	r.ranks.Base, r.ranks.Slots = source.Bounds(0).Min, source.Bounds(0).Span()+1
	if err := r.ranks.Mark(slots); err != nil {
		return false, err
	}
	if most := int64(RanksBytes(float64(r.ranks.Slots), float64(r.n))); r.ranks.Marked < r.n {
		if !r.arena.budget.Reserve(most - r.reserved) {
			return false, nil
		}
		r.reserved = most
	}
	return true, r.ranks.Place(slots, func(_, batch int, places []int32) {
		for i := range r.columns {
			if dst, src, from := &r.columns[i], &source.columns[i], batch*vector.BatchRows; needed[i] {
				scatter(dst.values.data, src.values.data[from*src.values.width:], src.values.width, places)
				if src.hasNotes() {
					scatter(dst.notes, src.notes[from:], 1, places)
				}
			}
		}
	})
}

func (r *ranked) free() {
	r.Free()
	r.arena.budget.Release(r.reserved)
}

// Probe implements Index.
func (r *ranked) Probe(s *Scratch, words *vector.Vector, found func(probes, stored []int32) error) error {
	switch n := r.ranks.Rank(s.probes[:], s.stored[:], words.Ints); {
	case n == 0:
		return nil
	case r.ranks.Repeats():
		return Pairs(r.ranks.Spans(s.spans[:], s.probes[:n], s.stored[:n]), s.probes[:], s.stored[:], found)
	default:
		return found(s.probes[:n], s.stored[:n])
	}
}
