package online

import (
	"oagsrv/estimator"
	"oagsrv/internal/expr"
)

// overallCall is one of plan.Estimate's Totals: a count or a sum, added up over all groups.
type overallCall struct {
	column *expr.Column
	call   int
}

// gatherOverall does what needs all groups as one.
func (g *gathering) gatherOverall() {
	if len(g.fanouts)+len(g.terms.overall) == 0 {
		return
	}
	g.loadAll()
	totals := g.sample.Totals()
	variance := g.sample.Spread(estimator.Gradient{{Term: rowsTerm, Slope: 1}}).Variance
	for _, f := range g.fanouts {
		if share := g.design.Share(f.input); share < 1 {
			g.clusters = append(g.clusters, f.Evidence(share, min(totals[rowsTerm], f.mostMatches), variance))
		}
	}
	for i, o := range g.terms.overall {
		e := &g.estimates[len(g.terms.calls)+i]
		g.estimateCall(&g.terms.calls[o.call], totals, e)
		e.gradient[0].Term = g.terms.overallTerm(i)
	}
	g.overall, g.sample = g.sample, estimator.NewSample(g.design, g.terms.all())
}

func (t *terms) overallTerm(i int) int { return t.tallied + t.percentiles + i }

// loadAll makes all groups together the current one. Only its counts and sums mean anything.
func (g *gathering) loadAll() {
	for i := range g.workers {
		w := &g.workers[i]
		for _, s := range w.sheets {
			if w.strata[s.number] == waiting {
				continue
			}
			for group := range min(w.table().Len(), w.shape.groups) {
				g.addSheet(w, s, group, true)
			}
		}
	}
	g.sample.Combine()
	g.combined = true
}

// addOverall sets the totals over all groups beside the current group's own, so that their covariances count.
func (g *gathering) addOverall() {
	for i, o := range g.terms.overall {
		c := &g.terms.calls[o.call]
		source := c.count
		if c.method == summed {
			source = c.total
		}
		g.sample.CopyTerm(g.terms.overallTerm(i), g.overall, source)
	}
}
