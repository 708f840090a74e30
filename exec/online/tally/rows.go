package tally

import (
	"slices"

	"oagsrv/estimator"
	"oagsrv/exec/online/uncertain"
	"oagsrv/internal/aggregate"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
)

// rowScratch is the buffers for tallying a batch row by row.
type rowScratch struct {
	// cells has, for each margin of a grid, where each row's terms start.
	cells [estimator.MaxInputs + 1][]int32
	// x and y hold arguments as floats.
	x, y []float64
	// kinds lists those that a batch has, kindOf has each row's place in that list, and alike the rows of one kind.
	kinds  []kind
	kindOf []uint16
	alike  []int32
}

// part is the rows of a batch that go in one grid.
type part struct {
	*grid
	from provenance
	// rows lists them, and groups and each of cells are indexed by row. cells is nil until it is needed.
	rows, groups []int32
	cells        [][]int32
}

// add comes after the exact table has taken a batch. It tallies what an open run does not cover.
func (t *tally) add(from provenance, values *vector.Batch, groups []int32, extra []*vector.Vector) bool {
	terms := t.terms
	if t.run.open && len(terms.blocks)+len(terms.sketches)+len(terms.negatives) == 0 {
		return true
	}
	if len(terms.sketches) > 0 && !t.reserve(t.shape, values.Rows) {
		return false
	}
	kinds := t.findKinds(from, values.Rows)
	for i, k := range kinds {
		p := part{grid: t.grid(k), from: from, rows: vector.AllRows(values.Rows), groups: groups}
		if p.grid == nil {
			return false
		}
		if p.from.Origin = k.Origin; len(kinds) > 1 {
			p.rows = t.rowsOfKind(i)
		}
		if !t.run.open {
			t.addRunning(&p, values)
		}
		for i := range terms.blocks {
			t.addMoments(&p, i, values)
		}
		for i := range terms.negatives {
			t.addMagnitudes(&p, i, values)
		}
		for i, at := range terms.sketches {
			t.addToSketch(&p, &t.sketches[i], extra[at])
		}
	}
	return true
}

// findKinds returns the kinds of the rows of a batch. Only self-joins and certain rows make more than one.
func (t *tally) findKinds(from provenance, rows int) []kind {
	s := &t.scratch
	s.kinds = append(s.kinds[:0], t.placeOf(from, 0).kind)
	if from.uniform() {
		return s.kinds
	}
	mixed := false
	for input, order := range t.orders {
		if !from.complete(input) {
			mixed = mixed || order != input || slices.Contains(from.positions[input].PerRow, sample.Certain)
		}
	}
	if !mixed {
		return s.kinds
	}
	s.kindOf = vector.Resize(s.kindOf, rows)
	for row := range s.kindOf {
		k := t.placeOf(from, row).kind
		at := slices.Index(s.kinds, k)
		if at < 0 {
			at, s.kinds = len(s.kinds), append(s.kinds, k)
		}
		s.kindOf[row] = uint16(at)
	}
	return s.kinds
}

func (t *tally) rowsOfKind(at int) []int32 {
	s := &t.scratch
	s.alike = s.alike[:0]
	for row, own := range s.kindOf {
		if int(own) == at {
			s.alike = append(s.alike, int32(row))
		}
	}
	return s.alike
}

// cellsOf returns, for each margin, where each row's terms start.
func (t *tally) cellsOf(p *part) [][]int32 {
	if p.cells != nil {
		return p.cells
	}
	p.cells = t.scratch.cells[:len(p.margins)]
	room := p.within(t.shape)
	size, terms, mask := int32(room.marginSize()), int32(room.terms), int32(room.buckets-1)
	stride := size * int32(len(p.margins))
	for m, margin := range p.margins {
		cells := vector.Resize(p.cells[m], len(p.groups))
		p.cells[m] = cells
		clear(cells)
		var same int32
		for input := range t.orders {
			if p.from.complete(input) || margin != input && margin != len(t.orders) {
				continue
			}
			positions := p.from.positions[input]
			if positions.PerRow == nil {
				same += int32(positions.Same)
				continue
			}
			for row, position := range positions.PerRow[:len(cells)] {
				cells[row] += int32(position)
			}
		}
		first := int32(m) * size
		for row, group := range p.groups {
			cells[row] = group*stride + first + (cells[row]+same)&mask*terms
		}
	}
	return p.cells
}

// addRunning tallies the rows, counts and sums.
func (t *tally) addRunning(p *part, values *vector.Batch) {
	totals := p.grid.cells
	for _, cells := range t.cellsOf(p) {
		for _, row := range p.rows {
			totals[cells[row]+rowsTerm]++
		}
	}
	for _, c := range t.terms.counts {
		first, last := values.Columns[c.args[0]], values.Columns[c.args[len(c.args)-1]]
		if !first.HasNulls() && !last.HasNulls() {
			continue
		}
		for _, row := range p.rows {
			if first.IsNull(int(row)) || last.IsNull(int(row)) {
				for _, cells := range p.cells {
					totals[int(cells[row])+c.term]--
				}
			}
		}
	}
	for _, s := range t.terms.sums {
		x, sums := uncertain.Floats(&t.scratch.x, values.Columns[s.args[0]]), totals[s.term:]
		for _, cells := range p.cells {
			for _, row := range p.rows {
				sums[cells[row]] += x[row]
			}
		}
	}
}

func (t *tally) addMoments(p *part, index int, values *vector.Batch) {
	b := t.terms.blocks[index]
	first, last := values.Columns[b.args[0]], values.Columns[b.args[len(b.args)-1]]
	xs := uncertain.Floats(&t.scratch.x, last)
	ys := xs
	if len(b.args) > 1 {
		ys = uncertain.Floats(&t.scratch.y, first)
	}
	totals, origins := p.grid.cells[b.first:], t.origins[index]
	for _, cells := range t.cellsOf(p) {
		for _, row := range p.rows {
			if first.IsNull(int(row)) || last.IsNull(int(row)) {
				continue
			}
			o := &origins[p.groups[row]]
			if !o.set {
				*o = origin{xs[row], ys[row], true}
			}
			m, x := totals[cells[row]:][:b.size], xs[row]-o.x
			m[aggregate.SumOnes]++
			m[aggregate.SumX] += x
			m[aggregate.SumXX] += x * x
			if len(m) > aggregate.SumXY {
				y := ys[row] - o.y
				m[aggregate.SumY] += y
				m[aggregate.SumYY] += y * y
				m[aggregate.SumXY] += x * y
			}
		}
	}
}

// addMagnitudes keeps what a tail bound needs of a sum: its largest value, and the total of its negative ones.
func (t *tally) addMagnitudes(p *part, sum int, values *vector.Batch) {
	if p.Complete != 0 {
		return
	}
	v := values.Columns[t.terms.sums[sum].args[0]]
	var least, greatest float64
	if v.Form == vector.Ints && !v.HasNulls() {
		bounds, unit := vector.BoundsOf(v.Ints), float64(vector.Pow10[v.Scale])
		least, greatest = float64(bounds.Min)/unit, float64(bounds.Max)/unit
	} else {
		x := uncertain.Floats(&t.scratch.x, v)
		least, greatest = slices.Min(x), slices.Max(x)
	}
	if t.largest[sum] = max(t.largest[sum], greatest, -least); least >= 0 {
		return
	}
	x, cells, totals := uncertain.Floats(&t.scratch.x, v), t.cellsOf(p)[0], p.grid.cells[t.terms.negatives[sum]:]
	for _, row := range p.rows {
		if x[row] < 0 {
			totals[cells[row]] -= x[row]
		}
	}
}
