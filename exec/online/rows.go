package online

import (
	"slices"

	"oagsrv/estimator"
	"oagsrv/internal/vector"
)

// rowScratch is the buffers for tallying a batch row by row.
type rowScratch struct {
	// cells has, for each margin of a sheet, where each row's terms start.
	cells [estimator.MaxInputs + 1][]int32
	// x and y hold arguments as floats.
	x, y []float64
	ties []estimator.Ties
	// kinds lists the ties that a batch has, and tied the rows with one of them.
	kinds []estimator.Ties
	tied  []int32
}

// part is the rows of a batch that go in one sheet.
type part struct {
	*sheet
	from provenance
	// rows lists them, and groups and each of cells are indexed by row.
	rows, groups []int32
	cells        [][]int32
}

// add comes after the exact table has taken a batch. It tallies what an open run does not cover.
func (t *tally) add(from provenance, input, values *vector.Batch, groups []int32, sketched []*vector.Vector) bool {
	terms := t.terms
	if t.run.open && terms.tallied == 1+len(terms.counts)+len(terms.sums) && len(terms.sketches)+len(terms.tails) == 0 {
		return true
	}
	if len(sketched) > 0 && !t.reserve(t.shape, input.Rows) {
		return false
	}
	kinds := t.findTies(from, input.Rows)
	for _, ties := range kinds {
		p := part{sheet: t.sheet(sheetKey{from.Origin, ties}), from: from, rows: vector.AllRows(input.Rows), groups: groups}
		if p.sheet == nil {
			return false
		}
		if len(kinds) > 1 {
			p.rows = t.rowsWith(ties)
		}
		if !t.run.open || len(terms.blocks) > 0 {
			t.findCells(&p)
		}
		if !t.run.open {
			t.addRunning(&p, values)
		}
		for i := range terms.blocks {
			t.addMoments(&p, i, values)
		}
		for i, column := range terms.tails {
			t.addTail(&p, i, input.Columns[column.place])
		}
		for i, v := range sketched {
			t.addToSketch(&p, &t.sketches[i], v)
		}
		t.addDistinctKeys(&p)
	}
	return true
}

// findTies returns the kinds of ties in a batch. Only a self-join has more than one.
func (t *tally) findTies(from provenance, rows int) []estimator.Ties {
	s := &t.scratch
	s.kinds = append(s.kinds[:0], t.placeOf(from, 0).ties)
	selfJoin := false
	for input, order := range t.orders {
		selfJoin = selfJoin || order != input && !from.complete(input)
	}
	if !selfJoin || from.uniform() {
		return s.kinds
	}
	s.ties = vector.Resize(s.ties, rows)
	for row := range s.ties {
		if s.ties[row] = t.placeOf(from, row).ties; !slices.Contains(s.kinds, s.ties[row]) {
			s.kinds = append(s.kinds, s.ties[row])
		}
	}
	return s.kinds
}

func (t *tally) rowsWith(ties estimator.Ties) []int32 {
	s := &t.scratch
	s.tied = s.tied[:0]
	for row, own := range s.ties {
		if own == ties {
			s.tied = append(s.tied, int32(row))
		}
	}
	return s.tied
}

func (t *tally) findCells(p *part) {
	p.cells = t.scratch.cells[:len(p.margins)]
	size, terms, mask := int32(t.shape.marginSize()), int32(t.shape.terms), int32(t.shape.buckets-1)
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
}

// addRunning tallies the rows, counts and sums.
func (t *tally) addRunning(p *part, values *vector.Batch) {
	totals := p.sheet.cells
	for _, cells := range p.cells {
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
		x, sums := floats(&t.scratch.x, values.Columns[s.args[0]]), totals[s.term:]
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
	xs := floats(&t.scratch.x, last)
	ys := xs
	if len(b.args) > 1 {
		ys = floats(&t.scratch.y, first)
	}
	totals, origins := p.sheet.cells[b.first:], t.origins[index]
	for _, cells := range p.cells {
		for _, row := range p.rows {
			if first.IsNull(int(row)) || last.IsNull(int(row)) {
				continue
			}
			o := &origins[p.groups[row]]
			if !o.set {
				*o = origin{xs[row], ys[row], true}
			}
			m, x := totals[cells[row]:][:b.size], xs[row]-o.x
			m[estimator.Count]++
			m[estimator.SumX] += x
			m[estimator.SumXX] += x * x
			if len(m) > estimator.SumXY {
				y := ys[row] - o.y
				m[estimator.SumY] += y
				m[estimator.SumYY] += y * y
				m[estimator.SumXY] += x * y
			}
		}
	}
}

func (t *tally) addTail(p *part, index int, v *vector.Vector) {
	values, mean := floats(&t.scratch.x, v), t.terms.tails[index].Mean
	rows, squares := 0, 0.0
	for _, row := range p.rows {
		if !v.IsNull(int(row)) {
			rows++
			squares += (values[row] - mean) * (values[row] - mean)
		}
	}
	p.tails[index].rows += float64(rows)
	p.tails[index].squares += squares
}

// floats returns a vector's numbers, with 0 for NULL and an interval in microseconds. It may use *buffer.
func floats(buffer *[]float64, v *vector.Vector) []float64 {
	if v.Form == vector.Floats && !v.HasNulls() {
		return v.Floats
	}
	dst := vector.Resize(*buffer, v.Len())
	*buffer = dst
	switch {
	case v.Form == vector.Ints:
		unit := 1 / float64(vector.Pow10[v.Scale])
		for i, x := range v.Ints {
			dst[i] = float64(x) * unit
		}
	case v.Type.OID == vector.Interval:
		for i := range dst {
			if !v.IsNull(i) {
				d := vector.DurationOf(v.Bytes(i))
				dst[i] = float64(d.Micros) + dayMicros*(float64(d.Days)+30*float64(d.Months))
			}
		}
	default:
		for i := range dst {
			dst[i] = v.Float(i)
		}
	}
	for i, null := range v.Nulls {
		if null {
			dst[i] = 0
		}
	}
	return dst
}
