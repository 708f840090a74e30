package online

import (
	"math"

	"oagsrv/estimator"
)

// estimate is a call's estimate for the current group.
type estimate struct {
	value float64
	null  bool
	// rounding is how far the value moved to fit its type.
	rounding float64
	gradient estimator.Gradient
	evidence estimator.Evidence
	// extraVariance is what the gradient does not account for.
	extraVariance float64
}

// estimateCall computes a call from the estimates of the totals. One with no interval has the zero evidence.
func (g *gathering) estimateCall(c *call, totals []float64, e *estimate) {
	*e = estimate{gradient: e.gradient[:0]}
	count := totals[c.count]
	slope := func(term int, slope float64) {
		e.gradient = append(e.gradient, estimator.Partial{Term: term, Slope: slope})
	}
	switch c.method {
	case soFar, distinctValues:
		return
	case ranked:
		g.percentile(c, e)
		return
	case counted, distinctKeys:
		e.value = count
		slope(c.count, 1)
	case summed:
		e.value, e.null = totals[c.total], count == 0
		slope(c.total, 1)
	case averaged:
		e.value, e.null = totals[c.total]/count, count == 0
		slope(c.total, 1/count)
		slope(c.count, -e.value/count)
	case centred:
		b, o := g.terms.blocks[c.block], g.origins[c.block]
		var moments estimator.Moments
		copy(moments[:], totals[b.first:][:b.size])
		smooth := c.statistic(estimator.Centre(moments, o.x, o.y))
		// A statistic of finite totals that is not finite is undefined, as a slope is when x never varies.
		e.value, e.null = smooth.Value, !finite(smooth.Value) && finite(moments[estimator.SumXX]+moments[estimator.SumYY])
		for i, s := range smooth.Slopes[:b.size] {
			slope(b.first+i, s)
		}
	}
	if !g.combined || e.null {
		return
	}
	e.evidence = g.evidence(c)
	if c.method == summed || c.method == averaged {
		e.evidence = g.sample.Support(e.evidence, c.total)
	}
	if c.method != averaged && c.method != centred {
		e.evidence = g.sample.OfTotal(e.evidence, c.count)
	}
	switch {
	case e.evidence.Freedom == 0:
	case c.square && e.value > 0:
		// If r is off by w, its square is off by up to 2|r|w + w², and the gradient gives only the first term.
		linear := g.level.Quantile(e.evidence.Freedom) * math.Sqrt(g.sample.Spread(e.gradient).Variance)
		widening := 1 + linear/(4*e.value)
		e.evidence.Inflation *= widening * widening
	case c.plain == nil:
	case c.method == summed:
		e.extraVariance = g.hiddenVariance(c, e.evidence, e.value/count, count)
	case c.method == averaged && c.plain.HeavyTailed():
		e.extraVariance = g.hiddenVariance(c, e.evidence, e.value, count) / (count * count)
	}
}

// hiddenVariance is what a sum of a stored column may owe to rows unlike any that its group has shown.
func (g *gathering) hiddenVariance(c *call, evidence estimator.Evidence, mean, count float64) float64 {
	if seen := g.sample.Spread(estimator.Gradient{{Term: c.total, Slope: 1}, {Term: c.count, Slope: -mean}}).Variance; seen > 0 {
		return c.plain.UnseenTail(g.design, evidence, count, seen)
	}
	// The values have all been equal, so the buckets show only how the number of rows varies.
	width, ok := g.rangeWidth(c, mean)
	if !ok || c.method != summed {
		return 0
	}
	return math.Pow(count*width/g.level.Quantile(evidence.Freedom), 2)
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// squaresSkewness is that of the squares of normal values.
const squaresSkewness = 2.83

// evidence judges a call's rows, in the light of what storage knows about all rows.
func (g *gathering) evidence(c *call) estimator.Evidence {
	e := g.sample.Evidence(c.count)
	if e.Freedom == 0 {
		return e
	}
	if c.power == 2 {
		e.Skewness = squaresSkewness
	}
	shortfall := 1.0
	for _, s := range c.sources {
		if s.MayHideNotFinite(g.design) {
			return estimator.Evidence{}
		}
		e.Skewness = max(e.Skewness, math.Abs(s.Skewness))
		if c.power == 2 {
			// Storage has no sixth moment. The kurtosis is near the skewness of the squares for common distributions.
			e.Skewness = max(e.Skewness, s.Kurtosis)
		}
		if s.tail >= 0 {
			shortfall = max(shortfall, g.shortfalls[s.tail])
		}
	}
	e.Inflation *= math.Pow(shortfall, float64(c.power))
	for _, clusters := range g.clusters {
		e = e.And(clusters)
	}
	return e
}

// rangeWidth bounds a mean whose values have all been equal, by the rows that could differ and the stored range.
func (g *gathering) rangeWidth(c *call, mean float64) (float64, bool) {
	if c.plain == nil || !g.combined || len(g.clusters) > 0 || c.plain.MayHideNotFinite(g.design) {
		return 0, false
	}
	e := g.sample.Evidence(c.count)
	if e.Freedom == 0 {
		return 0, false
	}
	width := g.level.UnseenShare(g.design, e) * max(c.plain.Max-mean, mean-c.plain.Min)
	return width, width > 0
}
