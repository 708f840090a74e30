package table

// SealedBytes estimates the memory, beyond the rows' own, that Seal would take for each row once there are n.
func (t *Table) SealedBytes(n float64, needed []bool) float64 {
	if bytes, ok := t.rankedBytes(n, needed); ok {
		return bytes
	}
	return IndexBytes
}

// Seal returns the quickest index of the needed columns that there is room for, or else nil. If that is not t
// itself, t is left empty. No more rows may be added.
func (t *Table) Seal(needed []bool, crew Crew) (Index, error) {
	direct, err := newDirect(&t.Rows, needed, crew)
	if direct != nil {
		direct.adopt(t, needed)
		return direct, nil
	}
	if err != nil {
		return nil, err
	}
	ranked, err := newRanked(&t.Rows, needed, crew)
	if ranked != nil {
		ranked.adopt(t, needed)
		return ranked, nil
	}
	if err != nil || !t.fitIndex(t.arena, t.n) {
		return nil, err
	}
	return t, t.Link(crew, t.n)
}

// View returns the quickest index of the needed columns that leaves t whole. t must not change until free is called.
func (t *Table) View(needed []bool, crew Crew) (index Index, free func(), err error) {
	ranked, err := newRanked(&t.Rows, needed, crew)
	if err != nil {
		return nil, nil, err
	}
	if ranked == nil {
		return t, func() {}, t.Link(crew, t.n)
	}
	for i := range ranked.columns {
		ranked.columns[i].text = t.columns[i].text
	}
	return ranked, func() {
		// The text was only lent.
		for i := range ranked.columns {
			ranked.columns[i].text = nil
		}
		ranked.Free()
	}, nil
}

// mirror makes r n empty rows in the forms of the source's needed columns, unless the budget refuses.
func (r *Rows) mirror(source *Rows, needed []bool, n int) bool {
	*r = Rows{arena: source.arena.exact(), columns: make([]column, len(source.columns)), n: n}
	for i := range r.columns {
		if c := &r.columns[i]; needed[i] {
			*c = source.columns[i]
			c.values.data, c.text, c.notes = nil, nil, nil
			if !r.arena.grow(&c.values.data, n*c.values.width) || !r.arena.grow(&c.notes, n*one(c.hasNotes())) {
				return false
			}
		}
	}
	return true
}

// place copies rows of the source to rows of its mirror.
func (r *Rows) place(source *Rows, needed []bool, from, to []int32) {
	for i := range r.columns {
		if dst, src := &r.columns[i], &source.columns[i]; needed[i] {
			scatter(dst.values.data, src.values.data, src.values.width, from, to)
			if src.hasNotes() {
				scatter(dst.notes, src.notes, 1, from, to)
			}
		}
	}
}

// adopt takes over the text that the placed rows point into, and frees the rest of the source.
func (r *Rows) adopt(source *Table, needed []bool) {
	for i := range r.columns {
		if needed[i] {
			r.columns[i].text, source.columns[i].text = source.columns[i].text, nil
		}
	}
	source.Free()
}
