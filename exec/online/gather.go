package online

import (
	"cmp"
	"slices"

	"oagsrv/estimator"
	"oagsrv/exec/aggregate"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
)

// gathering brings the workers' tallies together, one group at a time, for one snapshot.
type gathering struct {
	*Aggregator
	// merged numbers the groups, and has their exact values so far.
	merged  *aggregate.Table
	workers []gatheredWorker
	strata  []estimator.Stratum
	buckets int
	design  *estimator.Design
	level   *estimator.Level
	// shortfalls has an entry for each heavy-tailed column.
	shortfalls []float64
	// clusters is what is allowed by rows that come together: those of a slicing key, or the matches of a joined row.
	clusters []estimator.Evidence
	// overall has all groups as one, where something needs that.
	overall *estimator.Sample
	// cost measures the work done, in cells.
	cost int

	// The rest is about the current group. combined is set if it has enough rows for intervals.
	sample   *estimator.Sample
	combined bool
	origins  []origin
	rankings []ranking
	// estimates has the calls', and then their totals over all groups.
	estimates []estimate
	bucket    []float64
}

type gatheredWorker struct {
	*tally
	// groups has the worker's number for each merged group, and strata the stratum of each of its sheets.
	groups []int32
	strata []int16
}

const (
	absent = -1
	// waiting is the stratum of a sheet whose piece is in no region.
	waiting = -1
)

// gather returns nil if the regions are no sample of the whole result.
func (a *Aggregator) gather(regions []sample.Region) (*gathering, error) {
	g := &gathering{
		Aggregator: a, merged: aggregate.NewTable(a.exact.Layout()), workers: make([]gatheredWorker, len(a.tallies)),
		origins: make([]origin, len(a.terms.blocks)), rankings: make([]ranking, len(a.terms.sketches)),
		estimates: make([]estimate, len(a.terms.calls)+len(a.terms.overall)), bucket: make([]float64, a.terms.tallied),
	}
	if err := g.mergeGroups(); err != nil {
		return nil, err
	}
	margins := g.assignStrata(regions)
	g.buckets = a.allowance.shape(g.merged.Len(), margins, a.terms.tallied).buckets
	if g.design = estimator.NewDesign(a.orders, g.buckets, g.strata); g.design == nil {
		return nil, nil
	}
	g.sample = estimator.NewSample(g.design, a.terms.all())
	for _, sizes := range a.slicing.sizes {
		g.clusters = append(g.clusters, sizes.Evidence(g.design.LeastShare()))
	}
	for i := range a.terms.tails {
		g.shortfalls = append(g.shortfalls, g.shortfall(i))
	}
	g.gatherOverall()
	g.cost += g.merged.Len() * (groupCost + margins*g.buckets*(a.terms.tallied+2))
	return g, nil
}

// groupCost is about how many cells could be gathered in the time that the rest of a group's estimates take.
const groupCost = 300

func (g *gathering) mergeGroups() error {
	for i, t := range g.tallies {
		w := &g.workers[i]
		w.tally = t
		for from := range slices.Chunk(vector.AllRows(t.table().Len()), vector.BatchRows) {
			to, err := g.merged.Merge(t.table(), from)
			if err = cmp.Or(err, g.ctx.Stopped()); err != nil {
				return err
			}
			w.grow(g.merged.Len())
			for j, group := range to {
				w.groups[group] = from[j]
			}
		}
	}
	for i := range g.workers {
		g.workers[i].grow(g.merged.Len())
	}
	return nil
}

func (w *gatheredWorker) grow(groups int) {
	for len(w.groups) < groups {
		w.groups = append(w.groups, absent)
	}
}

// assignStrata gives each region a stratum, and another for each kind of ties that it has seen.
// It returns how many margins one worker would have if it had read everything.
func (g *gathering) assignStrata(regions []sample.Region) (margins int) {
	regionOf := slices.Repeat([]int{waiting}, sample.MaxPieces)
	for r, region := range regions {
		g.strata = append(g.strata, estimator.Stratum{Shares: region.Shares})
		for _, piece := range region.Pieces {
			regionOf[piece] = r
		}
	}
	type regionTies struct {
		region int
		ties   estimator.Ties
	}
	tied, known := map[regionTies]int{}, map[sheetKey]bool{}
	for i := range g.workers {
		w := &g.workers[i]
		for _, s := range w.sheets {
			if !known[s.sheetKey] {
				known[s.sheetKey] = true
				margins += len(s.margins)
			}
			stratum := regionOf[s.Piece]
			if key := (regionTies{stratum, s.ties}); stratum != waiting && s.ties != 0 {
				if tied[key] == 0 {
					tied[key] = len(g.strata)
					g.strata = append(g.strata, estimator.Stratum{Shares: regions[stratum].Shares, Ties: s.ties})
				}
				stratum = tied[key]
			}
			w.strata = append(w.strata, int16(stratum))
		}
	}
	return margins
}

func (g *gathering) shortfall(tail int) float64 {
	var seen, rows, squares float64
	for _, w := range g.workers {
		for i, s := range w.sheets {
			if stratum := int(w.strata[i]); stratum != waiting {
				seen += s.tails[tail].rows
				rows += s.tails[tail].rows / g.design.Chance(stratum)
				squares += s.tails[tail].squares / g.design.Chance(stratum)
			}
		}
	}
	return g.terms.tails[tail].Shortfall(seen, rows, squares)
}

// load makes a group the current one, and returns how many of its rows the regions hold.
func (g *gathering) load(group int32) (rows float64) {
	g.sample.Reset()
	clear(g.origins)
	buckets := g.merged.Rows()[group] >= estimator.MinRows && g.buckets >= estimator.MinBuckets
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
		for _, s := range w.sheets {
			if w.strata[s.number] != waiting {
				g.addSheet(w, s, own, buckets)
			}
		}
	}
	for stratum := range g.strata {
		rows += g.sample.Seen(stratum)[rowsTerm]
	}
	for i := range g.rankings {
		g.rank(i, group)
	}
	if g.combined = buckets && rows >= estimator.MinRows; g.combined {
		g.addOverall()
		g.sample.Combine()
	}
	return rows
}

// addSheet adds a group's totals in one sheet to the sample, and its buckets too if they are wanted.
func (g *gathering) addSheet(w *gatheredWorker, s *sheet, group int, buckets bool) {
	stratum, size, terms := int(w.strata[s.number]), w.shape.marginSize(), g.terms.all()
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
		for b := range w.shape.buckets {
			totals := cells[b*w.shape.terms:][:w.shape.terms]
			if totals[rowsTerm] == 0 {
				continue
			}
			totals = g.restate(w, group, totals)
			if seen != nil {
				addTo(seen, totals)
			}
			if dst != nil {
				addTo(dst[b&(g.buckets-1)*terms:], totals)
			}
		}
	}
}

// restate returns a bucket's totals with true counts, and moments measured from the gathering's origins.
func (g *gathering) restate(w *gatheredWorker, group int, totals []float64) []float64 {
	restated := g.bucket
	copy(restated, totals)
	for i := range g.terms.counts {
		restated[g.terms.counts[i].term] += totals[rowsTerm]
	}
	for i, b := range g.terms.blocks {
		if own, common := w.origins[i][group], g.origins[i]; own.set && own != common {
			estimator.MoveOrigin(restated[b.first:][:b.size], own.x-common.x, own.y-common.y)
		}
	}
	return restated
}

func addTo(dst, totals []float64) {
	dst = dst[:len(totals)]
	for term, total := range totals {
		dst[term] += total
	}
}
