package tally

import (
	"math"
	"math/bits"
	"slices"

	"oagsrv/estimator"
	"oagsrv/internal/vector"
)

// ranking is one group's sketch, gathered from all workers and sorted.
type ranking struct {
	values
	estimator.Distribution
	spare []entry
}

func (r *ranking) keptShare() float64 { return math.Ldexp(1, -int(r.halvings)) }

// rank gathers a group's sketch, and adds the terms of its percentiles to the sample.
func (g *gathering) rank(index int, group int32) {
	r := &g.rankings[index]
	r.halvings = 0
	most := 0
	for _, w := range g.workers {
		if kept := w.values(index, group); kept != nil {
			r.halvings, most = max(r.halvings, kept.halvings), most+len(kept.entries)
		}
	}
	r.entries = slices.Grow(r.entries[:0], most)
	for _, w := range g.workers {
		if kept := w.values(index, group); kept != nil {
			for _, e := range kept.entries {
				if r.keeps(e.ticket) {
					e.grid = uint16(w.strata[e.grid])
					r.entries = append(r.entries, e)
				}
			}
		}
	}
	r.thin(g.allowance.sketchSize(g.merged.Len(), len(g.rankings)))
	r.entries = slices.DeleteFunc(r.entries, func(e entry) bool { return int16(e.grid) == waiting })
	r.sort()
	g.cost += sortCost * len(r.entries)

	r.Values, r.Cumulative = slices.Grow(r.Values[:0], len(r.entries)), slices.Grow(r.Cumulative[:0], len(r.entries))
	var weight float64
	for _, e := range r.entries {
		weight += 1 / g.design.Chance(int(e.grid))
		r.Values, r.Cumulative = append(r.Values, e.value), append(r.Cumulative, weight)
	}
	for i := range g.terms.calls {
		if c := &g.terms.calls[i]; c.method == ranked && c.sketch == index && g.combined && len(r.entries) > 0 {
			g.addShareBelow(c, r)
		}
	}
}

// sortCost is about how many cells could be gathered in the time that sorting takes for each entry.
const sortCost = 20

// sort orders the entries by value, a byte at a time. Bytes that all values share, as most of a small integer's do,
// are skipped.
func (r *ranking) sort() {
	key := func(e *entry) uint64 { return uint64(vector.FloatKey(e.value)) ^ 1<<63 }
	var differing uint64
	for i := range r.entries {
		differing |= key(&r.entries[i]) ^ key(&r.entries[0])
	}
	r.spare = vector.Resize(r.spare, len(r.entries))
	for ; differing != 0; r.entries, r.spare = r.spare, r.entries {
		shift := bits.TrailingZeros64(differing)
		differing &^= math.MaxUint8 << shift
		var starts [math.MaxUint8 + 1]int
		for i := range r.entries {
			starts[uint8(key(&r.entries[i])>>shift)]++
		}
		next := 0
		for digit, count := range starts {
			starts[digit], next = next, next+count
		}
		for i := range r.entries {
			digit := uint8(key(&r.entries[i]) >> shift)
			r.spare[starts[digit]] = r.entries[i]
			starts[digit]++
		}
	}
}

func (w *gatheredWorker) values(sketch int, group int32) *values {
	if own, groups := w.groups[group], w.sketches[sketch].groups; own != absent && int(own) < len(groups) {
		return &groups[own]
	}
	return nil
}

// addShareBelow fills a percentile's term, whose total is how far the share of values below it falls short.
func (g *gathering) addShareBelow(c *call, r *ranking) {
	terms, margins, mask := g.terms.all(), estimator.Margins(g.inputs), g.buckets-1
	// Values that tie with the percentile count in part, so that it does not matter which came first.
	value := r.Values[r.Rank(c.fraction)]
	first, end := r.Ties(value)
	tied := (c.fraction*r.Weight() - r.WeightBefore(first)) / (r.WeightBefore(end) - r.WeightBefore(first))
	cells := make([]float64, len(g.strata)*margins*g.buckets)
	for i := range r.entries {
		e, shortfall := &r.entries[i], c.fraction
		if i < first {
			shortfall--
		} else if i < end {
			shortfall -= tied
		}
		own, sum := cells[int(e.grid)*margins*g.buckets:], 0
		for input, bucket := range e.buckets[:g.inputs] {
			own[input*g.buckets+int(bucket)&mask] += shortfall
			sum += int(bucket)
		}
		if g.inputs > 1 {
			own[g.inputs*g.buckets+sum&mask] += shortfall
		}
	}
	for at, shortfall := range cells {
		stratum, margin := at/g.buckets/margins, at/g.buckets%margins
		if g.sample.Margin(stratum, margin)[at&mask*terms+c.total] += shortfall / r.Weight(); margin == 0 {
			g.sample.Seen(stratum)[c.total] += shortfall / r.Weight()
		}
	}
}

// percentile returns the estimate of a percentile, or false if there are no values.
func (g *gathering) percentile(c *call) (float64, bool) {
	r := &g.rankings[c.sketch]
	switch {
	case len(r.Values) == 0:
		return 0, false
	case c.discrete:
		return r.Values[r.Rank(c.fraction)], true
	}
	return r.Interpolated(c.fraction), true
}

// percentileError is that of the share of values below the estimate, times the slope of the sample's distribution across
// its interval. So a percentile can take part in an expression like any other call.
func (g *gathering) percentileError(c *call, value float64) (e estimator.Error) {
	r := &g.rankings[c.sketch]
	if !g.combined || len(r.Values) < estimator.MinRows {
		return e
	}
	spread := c.fraction * (1 - c.fraction)
	share := estimator.Error{
		Deviation: g.sample.Deviation(estimator.Gradient{{Term: c.total, Slope: 1}}), Evidence: g.evidence(c),
		// The buckets show the variance of thinning too, but it does not fall with the share unread as they assume.
		Hidden: math.Sqrt(spread * (1 - r.keptShare()) / r.Weight()),
	}
	share.Evidence.Rows = min(share.Evidence.Rows, float64(len(r.Values)))
	share.Evidence.Skewness = math.Abs(1-2*c.fraction) / math.Sqrt(spread)
	if share.StandardError() == 0 {
		// The values on one side all tie with it, so only the number of rows can say how far the share may be off.
		share.Hidden = math.Sqrt(spread / float64(len(r.Values)))
	}
	margin, ok := g.level.Width(&share)
	if !ok {
		return e
	}
	if width, ok := r.HalfWidth(value, c.fraction, margin); ok {
		e.Add(&share, width/margin, true)
		e.Evidence = share.Evidence
	}
	return e
}
