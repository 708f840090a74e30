package tally

import (
	"slices"

	"oagsrv/estimator"
	"oagsrv/exec/grouping"
	"oagsrv/internal/aggregate"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// gathering brings the workers' tallies together, one group at a time, for one snapshot.
type gathering struct {
	node      *plan.Estimate
	terms     *terms
	inputs    int
	allowance allowance
	// merged numbers the groups.
	merged  *grouping.Groups
	workers []gatheredWorker
	strata  []estimator.Stratum
	buckets int
	design  *estimator.Design
	level   *estimator.Level
	// clusters is what the sizes of the units allow, for each table that is sliced by a key.
	clusters []estimator.Evidence
	// largest is the workers' together.
	largest []float64
	// cost measures the work done, in cells, and groupCost is that of one group.
	cost, groupCost int

	// The rest is about the current group. combined is set if its buckets have been loaded.
	sample   *estimator.Sample
	combined bool
	origins  []origin
	rankings []ranking
	bucket   []float64
}

type gatheredWorker struct {
	*tally
	// strata has the stratum of each of its grids.
	strata []int16
}

const (
	absent = -1
	// waiting is the stratum of a grid whose piece is in no region.
	waiting = -1
)

// gather returns nil if the regions are no sample of the whole result.
func (a *Aggregator) gather(regions []sample.Region, level *estimator.Level) (*gathering, error) {
	g := &gathering{
		node: a.node, terms: a.terms, inputs: len(a.orders), allowance: a.allowance, level: level,
		merged: a.merged, largest: make([]float64, len(a.terms.sums)),
		origins: make([]origin, len(a.terms.blocks)), rankings: a.rankings,
		bucket: make([]float64, a.terms.tallied),
	}
	for _, t := range a.tallies {
		if g.addWorker(t); a.ctx.Stopped() != nil {
			return nil, a.ctx.Stopped()
		}
	}
	for i := range g.workers {
		g.workers[i].grow(g.merged.Len())
	}
	margins := g.assignStrata(regions)
	g.buckets = a.allowance.shape(g.merged.Len(), margins, a.terms.tallied).buckets
	if g.design = estimator.NewDesign(a.orders, g.buckets, g.strata); g.design == nil {
		return nil, nil
	}
	g.sample = estimator.NewSample(g.design, a.terms.all())
	for _, sizes := range a.unitRows {
		g.clusters = append(g.clusters, estimator.UnitSizes(sizes).Evidence(g.design.LeastShare()))
	}
	// These are how many cells could be gathered in the time that it takes to merge a group, to do the rest of its
	// estimates, and to do the rest of a bucket.
	const mergeCost, estimateCost, bucketCost = 10, 300, 2
	g.cost, g.groupCost = g.merged.Len()*mergeCost, estimateCost+margins*g.buckets*(a.terms.tallied+bucketCost)
	return g, nil
}

// addWorker numbers the groups that a worker has met since the last gathering.
func (g *gathering) addWorker(t *tally) {
	for table := t.table(); len(t.merged) < table.Len(); {
		from, to := len(t.merged), min(len(t.merged)+vector.BatchRows, table.Len())
		t.merged = append(t.merged, g.merged.Assign(table.Keys().View(from, to).Columns, to-from)...)
		t.grow(g.merged.Len())
		for own := from; own < to; own++ {
			t.groups[t.merged[own]] = int32(own)
		}
	}
	for i, x := range t.largest {
		g.largest[i] = max(g.largest[i], x)
	}
	g.workers = append(g.workers, gatheredWorker{tally: t})
}

func (t *tally) grow(groups int) {
	for len(t.groups) < groups {
		t.groups = append(t.groups, absent)
	}
}

// statesOf returns the workers' exact states together, for some groups.
func (g *gathering) statesOf(groups []int32) (*grouping.States, error) {
	states := grouping.NewStates(g.workers[0].exact.Layout())
	states.Grow(len(groups))
	for _, w := range g.workers {
		var from, to []int32
		for at, group := range groups {
			if own := w.groups[group]; own != absent {
				from, to = append(from, own), append(to, int32(at))
			}
		}
		if err := states.Merge(w.table().States, from, to); err != nil {
			return nil, err
		}
	}
	return states, nil
}

// assignStrata gives each region a stratum, and another for each kind of its results that has a chance of its own.
// It returns how many margins one worker would have if it had read everything.
func (g *gathering) assignStrata(regions []sample.Region) (margins int) {
	regionOf := slices.Repeat([]int{waiting}, sample.MaxPieces)
	for r, region := range regions {
		g.strata = append(g.strata, estimator.Stratum{Shares: region.Shares})
		for _, piece := range region.Pieces {
			regionOf[piece] = r
		}
	}
	known := map[kind]bool{}
	for i := range g.workers {
		w := &g.workers[i]
		for _, grid := range w.grids {
			if !known[grid.kind] {
				known[grid.kind] = true
				margins += grid.bucketed()
			}
			stratum := regionOf[grid.Piece]
			if stratum != waiting {
				stratum = g.stratumOf(grid.kind, stratum)
			}
			w.strata = append(w.strata, int16(stratum))
		}
	}
	return margins
}

func (g *gathering) stratumOf(k kind, region int) int {
	own := estimator.Stratum{Shares: slices.Clone(g.strata[region].Shares), Ties: k.ties}
	for input := range own.Shares {
		if k.Complete&(1<<input) != 0 {
			own.Shares[input].Read = own.Shares[input].Units
		}
	}
	same := func(s estimator.Stratum) bool { return s.Ties == own.Ties && slices.Equal(s.Shares, own.Shares) }
	if same(g.strata[region]) {
		return region
	}
	if at := slices.IndexFunc(g.strata, same); at >= 0 {
		return at
	}
	g.strata = append(g.strata, own)
	return len(g.strata) - 1
}

// load makes a group the current one, with its buckets if they are wanted and there are enough.
func (g *gathering) load(group int32, buckets bool) {
	g.sample.Reset()
	clear(g.origins)
	g.combined = buckets && g.buckets >= estimator.MinBuckets
	for i := range g.workers {
		w := &g.workers[i]
		own := int(w.groups[group])
		if own == absent || own >= w.shape.groups {
			continue
		}
		for b := range g.origins {
			if !g.origins[b].set {
				g.origins[b] = w.origins[b][own]
			}
		}
		for _, grid := range w.grids {
			if w.strata[grid.number] != waiting {
				g.addGrid(w, grid, own, g.combined)
			}
		}
	}
	for i := range g.rankings {
		g.rank(i, group)
	}
	if g.combined {
		g.sample.Combine()
	}
}

// seen returns a term's total over all the current group's rows that the regions hold.
func (g *gathering) seen(term int) (total float64) {
	for stratum := range g.strata {
		total += g.sample.Seen(stratum)[term]
	}
	return total
}

// addGrid adds a group's totals in one grid to the sample, and its buckets too if they are wanted.
func (g *gathering) addGrid(w *gatheredWorker, s *grid, group int, buckets bool) {
	stratum, size, terms := int(w.strata[s.number]), s.within(w.shape).marginSize(), g.terms.all()
	for m, margin := range s.margins {
		var seen, dst []float64
		if m == 0 {
			seen = g.sample.Seen(stratum)
		}
		if buckets && margin != noMargin && g.design.Chance(stratum) < 1 {
			dst = g.sample.Margin(stratum, margin)
		} else if m > 0 {
			return
		}
		cells := s.cells[(group*len(s.margins)+m)*size:][:size]
		for b := 0; len(cells) > 0; b, cells = b+1, cells[w.shape.terms:] {
			totals, rows := cells[:w.shape.terms], cells[rowsTerm]
			if rows == 0 {
				continue
			}
			if len(g.origins) > 0 {
				totals = g.restate(w, group, totals)
			}
			if seen != nil {
				g.addBucket(seen, totals)
			}
			if dst != nil {
				g.addBucket(dst[b&(g.buckets-1)*terms:], totals)
			}
		}
	}
}

// addBucket adds a bucket's totals, with true counts in place of the rows that each skips.
func (g *gathering) addBucket(dst, totals []float64) {
	dst = dst[:len(totals)]
	for term, total := range totals {
		dst[term] += total
	}
	for i := range g.terms.counts {
		dst[g.terms.counts[i].term] += totals[rowsTerm]
	}
}

// restate returns a bucket's totals with its moments measured from the gathering's origins.
func (g *gathering) restate(w *gatheredWorker, group int, totals []float64) []float64 {
	restated := g.bucket
	copy(restated, totals)
	for i, b := range g.terms.blocks {
		if own, common := w.origins[i][group], g.origins[i]; own.set && own != common {
			aggregate.MoveOrigin(restated[b.first:][:b.size], own.x-common.x, own.y-common.y)
		}
	}
	return restated
}
