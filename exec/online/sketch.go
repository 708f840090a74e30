package online

import (
	"cmp"
	"math"
	"slices"
	"unsafe"

	"oagsrv/estimator"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// sketch is a bounded random sample of each group's values, for percentiles.
type sketch struct {
	groups  []values
	entries int
	size    int
}

// values has the entries whose lot starts with at least so many zero bits as it has had halvings. A row's lot does
// not depend on which worker read it, so neither does what the workers keep between them.
type values struct {
	entries  []entry
	halvings uint8
}

type entry struct {
	value float64
	lot   uint32
	// sheet is the number of the row's sheet or, in a snapshot, of its stratum.
	sheet   uint16
	buckets [estimator.MaxInputs]uint8
}

const (
	entryBytes  = 24
	valuesBytes = int(unsafe.Sizeof(values{}))
)

func (v *values) keeps(lot uint32) bool { return lot <= math.MaxUint32>>v.halvings }

// thin halves v until it has at most size entries, and returns how many it lost.
func (v *values) thin(size int) int {
	before := len(v.entries)
	for len(v.entries) > size && v.halvings < 32 {
		v.halvings++
		v.entries = slices.DeleteFunc(v.entries, func(e entry) bool { return !v.keeps(e.lot) })
	}
	return before - len(v.entries)
}

func (t *tally) evaluateSketched(batch *vector.Batch) (_ []*vector.Vector, err error) {
	if len(t.sketches) == 0 {
		return nil, nil
	}
	if t.sketched == nil {
		if t.sketched, err = expr.Compile(t.terms.sketches, t.input, t.ctx.Env); err != nil {
			return nil, err
		}
	}
	return t.sketched.Eval(batch)
}

func (t *tally) addToSketch(p *part, s *sketch, v *vector.Vector) {
	if size := t.allowance.sketchSize(t.shape.groups, len(t.sketches)); size != s.size {
		s.size = size
		for group := range s.groups {
			s.entries -= s.groups[group].thin(size)
			s.groups[group].entries = slices.Clone(s.groups[group].entries)
		}
	}
	s.groups = append(s.groups, make([]values, t.shape.groups-len(s.groups))...)

	numbers := floats(&t.scratch.x, v)
	// Batches from one place differ in their values, and that keeps their rows from drawing the same lots.
	salt := uint64(len(numbers))
	for _, x := range numbers[:min(len(numbers), 64)] {
		salt = vector.HashInt(salt + math.Float64bits(x) + 1)
	}
	uniform, at := p.from.uniform(), t.placeOf(p.from, 0)
	for _, row := range p.rows {
		if v.IsNull(int(row)) {
			continue
		}
		if !uniform {
			at = t.placeOf(p.from, int(row))
		}
		lot := salt + uint64(row)<<32
		for _, position := range at.positions[:len(t.orders)] {
			lot = vector.HashInt(vector.HashInt(lot) + uint64(position))
		}
		kept := &s.groups[p.groups[row]]
		if !kept.keeps(uint32(lot >> 32)) {
			continue
		}
		e := entry{value: numbers[row], lot: uint32(lot >> 32), sheet: uint16(p.number)}
		if v.Form == vector.Ints {
			// floats multiplies, which can be off in the last place, and this value may be shown.
			e.value = v.Float(int(row))
		}
		for input, position := range at.positions[:len(t.orders)] {
			e.buckets[input] = uint8(position % estimator.MaxBuckets)
		}
		kept.entries = append(kept.entries, e)
		s.entries += 1 - kept.thin(s.size)
	}
}

// ranking is one group's sketch, gathered from all workers and sorted.
type ranking struct {
	values
	estimator.Distribution
}

func (r *ranking) keptShare() float64 { return math.Ldexp(1, -int(r.halvings)) }

// rank gathers a group's sketch, and adds the terms of its percentiles to the sample.
func (g *gathering) rank(index int, group int32) {
	r := &g.rankings[index]
	r.entries, r.halvings = r.entries[:0], 0
	for _, w := range g.workers {
		if kept := w.values(index, group); kept != nil {
			r.halvings = max(r.halvings, kept.halvings)
		}
	}
	for _, w := range g.workers {
		if kept := w.values(index, group); kept != nil {
			for _, e := range kept.entries {
				if r.keeps(e.lot) {
					e.sheet = uint16(w.strata[e.sheet])
					r.entries = append(r.entries, e)
				}
			}
		}
	}
	r.thin(g.allowance.sketchSize(g.merged.Len(), len(g.rankings)))
	r.entries = slices.DeleteFunc(r.entries, func(e entry) bool { return int16(e.sheet) == waiting })
	slices.SortFunc(r.entries, func(a, b entry) int {
		return cmp.Or(cmp.Compare(vector.FloatKey(a.value), vector.FloatKey(b.value)), cmp.Compare(a.lot, b.lot))
	})
	g.cost += sortCost * len(r.entries)

	r.Values, r.Cumulative = r.Values[:0], r.Cumulative[:0]
	var weight float64
	for _, e := range r.entries {
		weight += 1 / g.design.Chance(int(e.sheet))
		r.Values, r.Cumulative = append(r.Values, e.value), append(r.Cumulative, weight)
	}
	for i := range g.terms.calls {
		if c := &g.terms.calls[i]; c.method == ranked && c.sketch == index && len(r.entries) > 0 {
			g.addShareBelow(c, r)
		}
	}
}

// sortCost is about how many cells could be gathered in the time that sorting takes for each entry.
const sortCost = 100

func (w *gatheredWorker) values(sketch int, group int32) *values {
	if own, groups := w.groups[group], w.sketches[sketch].groups; own != absent && int(own) < len(groups) {
		return &groups[own]
	}
	return nil
}

// addShareBelow fills a percentile's term, whose total is how far the share of values below it falls short.
func (g *gathering) addShareBelow(c *call, r *ranking) {
	inputs, terms, rank := len(g.orders), g.terms.all(), r.Rank(c.fraction)
	for i, e := range r.entries {
		shortfall := c.fraction / r.Weight()
		if i <= rank {
			shortfall -= 1 / r.Weight()
		}
		g.sample.Seen(int(e.sheet))[c.total] += shortfall
		sum := 0
		for input, bucket := range e.buckets[:inputs] {
			g.sample.Margin(int(e.sheet), input)[int(bucket)&(g.buckets-1)*terms+c.total] += shortfall
			sum += int(bucket)
		}
		if inputs > 1 {
			g.sample.Margin(int(e.sheet), inputs)[sum&(g.buckets-1)*terms+c.total] += shortfall
		}
	}
}

// percentile estimates a percentile. Its gradient is that of the share below it, times the slope of the sample's
// distribution across its interval, so it can take part in an expression like any other call.
func (g *gathering) percentile(c *call, e *estimate) {
	r := &g.rankings[c.sketch]
	if len(r.Values) == 0 {
		e.null = true
		return
	}
	if e.value = r.Interpolated(c.fraction); c.discrete {
		e.value = r.Values[r.Rank(c.fraction)]
	}
	if !g.combined || len(r.Values) < estimator.MinRows {
		return
	}
	spread := c.fraction * (1 - c.fraction)
	evidence := g.evidence(c)
	evidence.Rows, evidence.Skewness = min(evidence.Rows, float64(len(r.Values))), math.Abs(1-2*c.fraction)/math.Sqrt(spread)
	// The buckets show the variance of thinning too, but it does not fall with the share unread as they assume.
	thinning := spread * (1 - r.keptShare()) / r.Weight()
	share := g.sample.Spread(estimator.Gradient{{Term: c.total, Slope: 1}})
	share.Variance += thinning
	margin, ok := g.level.HalfWidth(g.design, share, evidence)
	if !ok {
		return
	}
	if width, ok := r.HalfWidth(e.value, c.fraction, margin); ok {
		slope := width / margin
		e.gradient = append(e.gradient, estimator.Partial{Term: c.total, Slope: slope})
		e.evidence, e.extraVariance = evidence, thinning*slope*slope
	}
}
