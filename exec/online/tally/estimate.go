package tally

import (
	"math"
	"slices"

	"oagsrv/estimator"
	"oagsrv/internal/aggregate"
)

// estimate returns a call's value for the current group, or false for NULL. It appends the value's slopes along the
// totals to gradient, unless that is nil.
func (g *gathering) estimate(c *call, totals []float64, gradient *estimator.Gradient) (float64, bool) {
	slope := func(term int, slope float64) {
		if gradient != nil {
			*gradient = append(*gradient, estimator.Partial{Term: term, Slope: slope})
		}
	}
	count := totals[c.count]
	switch c.method {
	case counted:
		slope(c.count, 1)
		if most := g.node.MostRows; most > 0 {
			return min(count, most), true
		}
		return count, true
	case summed:
		slope(c.total, 1)
		if most := g.node.MostRows; most > 0 && c.argument.Counts {
			return min(totals[c.total], most), count > 0
		}
		return totals[c.total], count > 0
	case averaged:
		mean := totals[c.total] / count
		slope(c.total, 1/count)
		slope(c.count, -mean/count)
		return mean, count > 0
	case centred:
		b, o := g.terms.blocks[c.block], g.origins[c.block]
		var sums aggregate.PowerSums
		copy(sums[:], totals[b.first:][:b.size])
		smooth := c.function.Estimation.Statistic(aggregate.Centre(sums, o.x, o.y))
		for i, s := range smooth.Slopes[:b.size] {
			slope(b.first+i, s)
		}
		// A statistic of finite totals that is not finite is undefined, as a slope is when x never varies.
		return smooth.Value, finite(smooth.Value) || !finite(sums[aggregate.SumXX]+sums[aggregate.SumYY])
	default:
		return g.percentile(c)
	}
}

// errorOf returns the error of a call's estimate for the current group.
func (g *gathering) errorOf(c *call, totals []float64) (e estimator.Error) {
	var gradient estimator.Gradient
	value, ok := g.estimate(c, totals, &gradient)
	switch {
	case !ok || !finite(value):
		return e
	case c.method == ranked:
		return g.percentileError(c, value)
	}
	if c.method == counted || c.method == summed {
		// A hard bound has moved the estimate by what its buckets know nothing of, and what a ratio would not cancel.
		e.Slack = totals[gradient[0].Term] - value
	}
	if e.Tail = g.tailBound(c, value, totals[c.count]); !g.combined {
		return e
	}
	e.Deviation, e.Evidence = g.sample.Deviation(gradient), g.evidence(c)
	if c.method == summed || c.method == averaged {
		e.Evidence = g.sample.Support(e.Evidence, c.total)
	}
	if c.method == summed || c.method == counted {
		e.Evidence = g.sample.OfTotal(e.Evidence, c.count)
	}
	switch {
	case e.Evidence.Freedom == 0 || c.method == counted:
	case c.power == 1:
		e.Hidden = g.hiddenError(c, &e, value, totals[c.count])
	case value > 0 && c.function.Estimation.Shape().FlatAtZero:
		// If r is off by w, its square is off by up to 2|r|w + w², and the gradient gives only the first term.
		e.Curvature = g.level.Quantile(e.Evidence.Freedom) * e.StandardError() / (4 * value)
	}
	return e
}

func (g *gathering) hasTailBound(c *call) bool {
	unlisted := func(s estimator.Column) bool { return !s.Listed && s.HeavyTailed() }
	return g.terms.bounded && (c.method == counted || c.method == summed) &&
		!slices.ContainsFunc(c.argument.Sources, unlisted)
}

// tailTerms returns the term of a count or a sum, that of its negative values or -1, and the most that a row has added.
func (g *gathering) tailTerms(c *call) (term, negatives int, largest float64) {
	if c.method == counted {
		return c.count, -1, 1
	}
	sum := slices.IndexFunc(g.terms.sums, func(s runningTerm) bool { return s.term == c.total })
	return c.total, g.terms.negatives[sum], g.largest[sum]
}

func (g *gathering) tailBound(c *call, value, rows float64) estimator.TailBound {
	if !g.hasTailBound(c) {
		return g.storedTailBound(c, value, rows)
	}
	term, negatives, largest := g.tailTerms(c)
	mass := g.sample.Drawn(term)
	if negatives >= 0 {
		// The total has taken them away once, and the mass adds them.
		mass += 2 * g.sample.Drawn(negatives)
	}
	return g.design.TailBound(mass, largest)
}

// storedTailBound needs nothing tallied, since it takes every row to be as large as the stored range allows.
func (g *gathering) storedTailBound(c *call, value, rows float64) estimator.TailBound {
	largest := 1.0
	switch {
	case !g.node.Independent || c.method != counted && (!c.argument.Plain || c.method != summed && c.method != averaged):
		return estimator.TailBound{}
	case c.method == summed:
		largest = max(c.argument.Sources[0].Max, -c.argument.Sources[0].Min)
	case c.method == averaged:
		// A mean is off by the error of the total of the distances from it, over the rows.
		largest = (max(c.argument.Sources[0].Max, value) - min(c.argument.Sources[0].Min, value)) / rows
	}
	return g.design.TailBound(g.sample.Drawn(c.count)*largest, largest)
}

// evidence judges a call's rows, in the light of what storage knows about all rows.
func (g *gathering) evidence(c *call) estimator.Evidence {
	e := g.sample.Evidence(c.count)
	if e.Freedom == 0 {
		return e
	}
	if c.power == 2 {
		e.Skewness = estimator.SquaresSkewness
	}
	for _, source := range c.argument.Sources {
		e = source.Judge(e, g.design, c.power)
	}
	for _, clusters := range g.clusters {
		e = e.And(clusters)
	}
	return e
}

// hiddenError is what a sum or a mean of so many rows may owe to rows unlike any that its group has shown.
func (g *gathering) hiddenError(c *call, e *estimator.Error, value, rows float64) (hidden float64) {
	mean, perRow := value, 1/rows
	if c.method == summed {
		mean, perRow = value/rows, 1
	}
	for _, source := range c.argument.Sources {
		floor := source.UnlistedTail(g.design, rows) * perRow
		if !c.argument.Plain {
			// An expression is taken to vary as much, for its size, as its column does.
			floor *= math.Abs(mean) / max(math.Abs(source.Mean), math.Sqrt(source.Variance/rows))
		}
		if seen := e.StandardError(); floor > seen {
			hidden = max(hidden, math.Sqrt(floor*floor-seen*seen))
		}
	}
	if !c.argument.Plain || !g.allEqual(c) {
		return hidden
	}
	// Some rows could still differ, by as much as the stored range allows.
	source := c.argument.Sources[0]
	width := g.level.UnseenShare(g.design, e.Evidence) * max(source.Max-mean, mean-source.Min) * rows * perRow
	if width > 0 {
		hidden = max(hidden, width/g.level.Quantile(e.Evidence.Freedom))
	}
	return hidden
}

// allEqual reports whether the values that were seen by chance show no variation.
func (g *gathering) allEqual(c *call) bool {
	total := c.total
	if c.method == centred {
		total = g.terms.blocks[c.block].first + aggregate.SumX
	}
	mean := g.sample.Drawn(total) / g.sample.Drawn(c.count)
	return g.sample.Spread(estimator.Gradient{{Term: total, Slope: 1}, {Term: c.count, Slope: -mean}}).Variance == 0
}
