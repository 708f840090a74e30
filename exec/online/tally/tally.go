package tally

import (
	"slices"

	"oagsrv/estimator"
	"oagsrv/exec/grouping"
	"oagsrv/internal/expr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/spill/memory"
)

// tally is one worker's totals by bucket. Its groups are numbered as in that worker's exact table.
// Methods that return a bool return false when memory has run out.
type tally struct {
	terms     *terms
	orders    []int
	allowance allowance
	exact     *grouping.Aggregator
	worker    int
	memory    *memory.Budget
	rows      int64

	shape   shape
	grids   []*grid
	byKind  map[kind]*grid
	margins int
	// origins has, for each block of moments, the x and y that each group measures from.
	origins  [][]origin
	sketches []sketch
	// largest has, for each sum, the largest magnitude among the rows that were seen by chance.
	largest []float64

	// groups has its number for each of the aggregator's merged groups, and merged is the reverse.
	groups, merged []int32

	run run
	// extra evaluates terms.extra.
	extra   *expr.Program
	scratch rowScratch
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

// place is the kind, and the position in each input, of some results. A complete input's position is 0.
type place struct {
	kind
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
	return &tally{
		terms: a.terms, orders: a.orders, allowance: a.allowance, exact: a.exact, worker: worker,
		memory: a.memory.Child(a.memory.Limit()), byKind: map[kind]*grid{},
		shape:   shape{buckets: estimator.MaxBuckets, terms: a.terms.tallied},
		origins: make([][]origin, len(a.terms.blocks)), sketches: make([]sketch, len(a.terms.sketches)),
		largest: make([]float64, len(a.terms.sums)), run: run{before: make([][]float64, a.terms.tallied)},
	}
}

func (t *tally) table() *grouping.Table { return t.exact.Table(t.worker) }

func (s provenance) complete(input int) bool { return s.Complete&(1<<input) != 0 }

// rows returns the provenance of some of the rows.
func (s provenance) rows(from, to int) provenance {
	s.positions = slices.Clone(s.positions)
	for i, p := range s.positions {
		if p.PerRow != nil {
			s.positions[i].PerRow = p.PerRow[from:to]
		}
	}
	return s
}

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
	p := place{kind: kind{Origin: from.Origin}}
	for input, order := range t.orders {
		if from.complete(input) {
			continue
		}
		p.positions[input] = from.positions[input].Same
		if perRow := from.positions[input].PerRow; perRow != nil {
			p.positions[input] = int(perRow[row])
		}
		if p.positions[input] == sample.Certain {
			p.positions[input], p.Complete = 0, p.Complete|1<<input
			continue
		}
		for earlier := order; earlier < input; earlier++ {
			if t.orders[earlier] == order && p.Complete&(1<<earlier) == 0 && p.positions[earlier] == p.positions[input] {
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
	r := &t.run
	if !from.uniform() {
		ok := t.closeRun()
		r.current = false
		return ok
	}
	at := t.placeOf(from, 0)
	if len(t.orders) == 1 {
		at.positions[0] %= estimator.MaxBuckets
	}
	if r.open && at == r.place {
		return true
	}
	if !t.closeRun() {
		return false
	}
	// Closing a run visits every group, which must not cost more than visiting the rows would.
	const fewestRows = 8
	if t.table().Len() > max(rows, fewestRows) {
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
	s := t.grid(r.kind)
	if s == nil {
		return false
	}
	size := s.within(t.shape).marginSize()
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

// grid returns a grid with room for every group, or nil.
func (t *tally) grid(key kind) *grid {
	s, groups := t.byKind[key], t.table().Len()
	if s != nil && groups <= t.shape.groups {
		return s
	}
	if s == nil {
		s = &grid{kind: key, number: len(t.grids), margins: marginsOf(key.Origin, len(t.orders))}
		t.grids, t.byKind[key] = append(t.grids, s), s
		t.margins += s.bucketed()
	}
	to := t.allowance.shape(groups, t.margins, t.shape.terms)
	if !t.reserve(to, 0) {
		return nil
	}
	for _, each := range t.grids {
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
	bytes := s.bytes(t.margins) + shape{s.groups, 1, s.terms}.bytes(len(t.grids))
	bytes += int64(s.groups * (len(t.origins)*originBytes + len(t.sketches)*valuesBytes))
	for i := range t.sketches {
		// A growing slice has up to twice the room that it uses.
		bytes += int64(2 * entryBytes * (t.sketches[i].entries + entries))
	}
	return t.memory.Resize(max(0, bytes-freeBytes))
}
