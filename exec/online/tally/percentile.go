package tally

import (
	"math"
	"slices"

	"oagsrv/estimator"
)

// ranking is one group's sketch, gathered from all workers.
type ranking struct {
	estimator.Distribution
	// values has the same ones, each with its stratum in place of its grid.
	values
}

func (r *ranking) keptShare() float64 { return math.Ldexp(1, -int(r.halvings)) }

// rankCost is about how many cells could be gathered in the time that ranking takes for each entry.
const rankCost = 8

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
			r.take(kept.entries, w.strata)
		}
	}
	r.thin(g.allowance.sketchSize(g.merged.Len(), len(g.rankings)))
	if slices.ContainsFunc(g.workers, func(w gatheredWorker) bool { return slices.Contains(w.strata, waiting) }) {
		r.entries = slices.DeleteFunc(r.entries, func(e entry) bool { return int16(e.grid) == waiting })
	}
	g.cost += rankCost * len(r.entries)

	weights := g.design.Weights()
	r.Reset(len(r.entries))
	for i := range r.entries {
		r.Add(r.entries[i].value, weights[r.entries[i].grid])
	}
	for i := range g.terms.calls {
		if c := &g.terms.calls[i]; c.method == ranked && c.sketch == index && g.combined && len(r.entries) > 0 {
			g.addShareBelow(c, r)
		}
	}
}

// take adds those of a worker's entries that thinning keeps.
func (r *ranking) take(entries []entry, strata []int16) {
	start := len(r.entries)
	r.entries = append(r.entries, entries...)
	kept := start
	for i := start; i < len(r.entries); i++ {
		if e := &r.entries[i]; r.keeps(e.ticket) {
			if e.grid = uint16(strata[e.grid]); kept < i {
				r.entries[kept] = *e
			}
			kept++
		}
	}
	r.entries = r.entries[:kept]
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
	run := r.At(c.fraction)
	tied := (c.fraction*r.Weight() - run.Before) / run.Weight
	cells := make([]float64, len(g.strata)*margins*g.buckets)
	for entries := r.entries; len(entries) > 0; {
		e := &entries[0]
		count, below, ties := compareAlike(entries, run.Value)
		shortfall := c.fraction*float64(count) - float64(below) - tied*float64(ties)
		entries = entries[count:]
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

// compareAlike takes the first entries that came from one place, and counts those below a value and those equal to it.
func compareAlike(entries []entry, value float64) (count, below, ties int) {
	oneIf := func(condition bool) (n int) {
		if condition {
			n = 1
		}
		return n
	}
	for first := entries[0].source; count < len(entries) && entries[count].source == first; count++ {
		below += oneIf(entries[count].value < value)
		ties += oneIf(entries[count].value == value)
	}
	return count, below, ties
}

// percentile returns the estimate of a percentile, or false if there are no values.
func (g *gathering) percentile(c *call) (float64, bool) {
	r := &g.rankings[c.sketch]
	switch {
	case r.Len() == 0:
		return 0, false
	case c.discrete:
		return r.At(c.fraction).Value, true
	}
	return r.Interpolated(c.fraction), true
}

// percentileError is that of the share of values below the estimate, times the slope of the sample's distribution across
// its interval. So a percentile can take part in an expression like any other call.
func (g *gathering) percentileError(c *call, value float64) (e estimator.Error) {
	r := &g.rankings[c.sketch]
	if !g.combined || r.Len() < estimator.MinRows {
		return e
	}
	spread := c.fraction * (1 - c.fraction)
	share := estimator.Error{
		Deviation: g.sample.Deviation(estimator.Gradient{{Term: c.total, Slope: 1}}), Evidence: g.evidence(c),
		// The buckets show the variance of thinning too, but it does not fall with the share unread as they assume.
		Hidden: math.Sqrt(spread * (1 - r.keptShare()) / r.Weight()),
	}
	share.Evidence.Rows = min(share.Evidence.Rows, float64(r.Len()))
	share.Evidence.Skewness = math.Abs(1-2*c.fraction) / math.Sqrt(spread)
	if share.StandardError() == 0 {
		// The values on one side all tie with it, so only the number of rows can say how far the share may be off.
		share.Hidden = math.Sqrt(spread / float64(r.Len()))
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
