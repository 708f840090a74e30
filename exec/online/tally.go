package online

import (
	"slices"

	"oagsrv/estimator"
	"oagsrv/exec/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/spill"
)

// tally is one worker's totals by bucket. Its groups are numbered as in that worker's exact table.
// Methods that return a bool return false when memory has run out.
type tally struct {
	*Aggregator
	worker int
	memory *spill.Budget
	rows   int64

	shape   shape
	sheets  []*sheet
	byKey   map[sheetKey]*sheet
	margins int
	// origins has, for each block of moments, the x and y that each group measures from.
	origins  [][]origin
	sketches []sketch
	// distinctTaken counts, for each call, the distinct slicing keys already tallied.
	distinctTaken []int

	run run
	// sketched evaluates the arguments of the percentiles.
	sketched *expr.Program
	scratch  rowScratch
}

// origin is the first values that a group had.
type origin struct {
	x, y float64
	set  bool
}

// provenance is where a batch came from.
type provenance struct {
	sample.Origin
	positions []sample.Positions
}

// place is the sheet, and the position in each input, of some results. A complete input's position is 0.
type place struct {
	sheetKey
	positions [estimator.MaxInputs]int
}

// run is a stretch of batches from one place. Their counts and sums are not tallied row by row: they are the
// difference that the run makes to the exact table's running totals.
type run struct {
	place
	open bool
	// before has each term's running totals as the run began, if current is set.
	before  [][]float64
	current bool
	now     []float64
}

func newTally(a *Aggregator, worker int) *tally {
	t := &tally{
		Aggregator: a, worker: worker, memory: a.memory.Child(a.memory.Limit()), byKey: map[sheetKey]*sheet{},
		shape:   shape{buckets: estimator.MaxBuckets, terms: a.terms.tallied},
		origins: make([][]origin, len(a.terms.blocks)), sketches: make([]sketch, len(a.terms.sketches)),
		distinctTaken: make([]int, len(a.terms.calls)),
	}
	t.run.before = make([][]float64, a.terms.tallied)
	return t
}

func (t *tally) table() *aggregate.Table { return t.exact.Table(t.worker) }

func (s provenance) complete(input int) bool { return s.Complete&(1<<input) != 0 }

// uniform reports whether all rows are from one place.
func (s provenance) uniform() bool {
	for input, p := range s.positions {
		if p.PerRow != nil && !s.complete(input) {
			return false
		}
	}
	return true
}

func (t *tally) placeOf(from provenance, row int) place {
	p := place{sheetKey: sheetKey{Origin: from.Origin}}
	for input, order := range t.orders {
		if from.complete(input) {
			continue
		}
		p.positions[input] = from.positions[input].Same
		if perRow := from.positions[input].PerRow; perRow != nil {
			p.positions[input] = int(perRow[row])
		}
		for earlier := order; earlier < input; earlier++ {
			if t.orders[earlier] == order && !from.complete(earlier) && p.positions[earlier] == p.positions[input] {
				p.ties = p.ties.With(input, earlier)
				break
			}
		}
	}
	return p
}

// position returns what picks the bucket in a margin.
func (p *place) position(margin, inputs int) int {
	switch margin {
	case noMargin:
		return 0
	case inputs:
		sum := 0
		for _, position := range p.positions[:inputs] {
			sum += position
		}
		return sum
	}
	return p.positions[margin]
}

// prepare comes before the exact table takes a batch. It leaves a run open if the batch belongs to one.
func (t *tally) prepare(from provenance, rows int) bool {
	t.rows += int64(rows)
	r := &t.run
	if !from.uniform() {
		ok := t.closeRun()
		r.current = false
		return ok
	}
	at := t.placeOf(from, 0)
	if r.open && at == r.place {
		return true
	}
	if !t.closeRun() {
		return false
	}
	// Closing a run visits every group, which must not cost more than visiting the rows would.
	if t.table().Len() > max(rows, 8) {
		r.current = false
		return true
	}
	if !r.current {
		t.eachRunningTotal(func(term int, now []float64) { r.before[term] = append(r.before[term][:0], now...) })
	}
	r.place, r.open, r.current = at, true, true
	return true
}

func (t *tally) eachRunningTotal(visit func(term int, now []float64)) {
	table := t.table()
	now, rows := vector.Resize(t.run.now, table.Len()), table.Rows()
	t.run.now = now
	for group := range now {
		now[group] = float64(rows[group])
	}
	visit(rowsTerm, now)
	for _, c := range t.terms.counts {
		table.Counts(now, c.call)
		for group := range now {
			now[group] -= float64(rows[group])
		}
		visit(c.term, now)
	}
	for _, s := range t.terms.sums {
		table.Totals(now, s.call)
		visit(s.term, now)
	}
}

// closeRun tallies the open run, if there is one.
func (t *tally) closeRun() bool {
	r := &t.run
	if !r.open {
		return true
	}
	r.open = false
	s := t.sheet(r.sheetKey)
	if s == nil {
		return false
	}
	size := t.shape.marginSize()
	t.eachRunningTotal(func(term int, now []float64) {
		before := append(r.before[term], make([]float64, len(now)-len(r.before[term]))...)
		for m, margin := range s.margins {
			at := m*size + r.position(margin, len(t.orders))&(t.shape.buckets-1)*t.shape.terms + term
			for group, total := range now {
				// An infinite total has no difference, but stays as it is.
				if total != before[group] {
					s.cells[at] += total - before[group]
				}
				at += len(s.margins) * size
			}
		}
		r.before[term] = append(before[:0], now...)
	})
	return true
}

// sheet returns a sheet with room for every group, or nil.
func (t *tally) sheet(key sheetKey) *sheet {
	s, groups := t.byKey[key], t.table().Len()
	if s != nil && groups <= t.shape.groups {
		return s
	}
	if s == nil {
		s = &sheet{sheetKey: key, number: len(t.sheets), margins: marginsOf(key.Origin, len(t.orders))}
		s.tails = slices.Grow(s.tails, len(t.terms.tails))[:len(t.terms.tails)]
		t.sheets, t.byKey[key] = append(t.sheets, s), s
		t.margins += len(s.margins)
	}
	to := t.allowance.shape(groups, t.margins, t.shape.terms)
	if !t.reserve(to, 0) {
		return nil
	}
	for _, each := range t.sheets {
		if to != t.shape || each.cells == nil {
			each.reshape(t.shape, to)
		}
	}
	for i, origins := range t.origins {
		t.origins[i] = append(origins, make([]origin, to.groups-len(origins))...)
	}
	t.shape = to
	return s
}

// reserve makes the tally's budget cover a shape, and sketches with so many more entries than now.
func (t *tally) reserve(s shape, entries int) bool {
	const originBytes = 24
	bytes := s.bytes(t.margins) + int64(s.groups*(len(t.origins)*originBytes+len(t.sketches)*valuesBytes))
	for i := range t.sketches {
		// A growing slice has up to twice the room that it uses.
		bytes += 2 * entryBytes * int64(t.sketches[i].entries+entries)
	}
	return t.memory.Resize(max(0, bytes-freeBytes))
}
