package tally

import (
	"cmp"
	"slices"

	"oagsrv/internal/vector"
)

// candidates returns the groups that a snapshot needs, and whether they are only the leaders of very many.
//
// Under ORDER BY a total DESC LIMIT k, those are the groups whose tail bounds reach highest. The last of them stands for
// all the rest: if it is surely out of the report, so are they.
func (g *gathering) candidates() (groups []int32, leaders bool) {
	const spare = 256
	ranking, all := g.node.Ranking, vector.AllRows(g.merged.Len())
	if ranking == nil || !g.lean() || !g.hasTailBound(&g.terms.calls[ranking.Call]) || 2*ranking.Rows+spare >= len(all) {
		return all, false
	}
	type leader struct {
		group int32
		reach float64
	}
	c, keep, level := &g.terms.calls[ranking.Call], 2*ranking.Rows+spare, g.level.Among(float64(ranking.Rows))
	term, negatives, largest := g.tailTerms(c)
	var best []leader
	for _, group := range all {
		var value, mass float64
		g.eachBucket(group, func(stratum int, totals []float64) {
			total, chance := totals[term], g.design.Chance(stratum)
			if c.method == counted && term != rowsTerm {
				total += totals[rowsTerm]
			}
			if value += total / chance; chance < 1 {
				mass += total
			}
			if negatives >= 0 {
				mass += 2 * totals[negatives]
			}
		})
		next := leader{group, value + level.TailReach(g.design.TailBound(mass, largest))}
		if len(best) < keep || next.reach > best[keep-1].reach {
			at, _ := slices.BinarySearchFunc(best, next, func(a, b leader) int { return cmp.Compare(b.reach, a.reach) })
			best = slices.Insert(best[:min(len(best), keep-1)], at, next)
		}
	}
	for _, l := range best {
		groups = append(groups, l.group)
	}
	return groups, true
}

func (g *gathering) lean() bool { return g.allowance.lean && g.buckets == 1 }

// eachBucket visits a group's totals as the workers have them, where there is one sampled input.
func (g *gathering) eachBucket(group int32, visit func(stratum int, totals []float64)) {
	for i := range g.workers {
		w := &g.workers[i]
		own := int(w.groups[group])
		for at := 0; own != absent && own < w.shape.groups && at < len(w.grids); at++ {
			size := w.grids[at].within(w.shape).marginSize()
			for cells := w.grids[at].cells[own*size:][:size]; len(cells) > 0; cells = cells[w.shape.terms:] {
				visit(int(w.strata[at]), cells)
			}
		}
	}
}
