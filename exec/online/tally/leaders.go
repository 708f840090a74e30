package tally

import (
	"cmp"
	"math"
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
	values, masses, largest := g.totalsOfAll(c)
	var best []leader
	for _, group := range all {
		next := leader{group, values[group] + level.TailReach(g.design.TailBound(masses[group], largest))}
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

// totalsOfAll returns every group's estimate of a count or a sum, and what its tail bound needs. There is one sampled input.
func (g *gathering) totalsOfAll(c *call) (values, masses []float64, largest float64) {
	term, negatives, largest := g.tailTerms(c)
	values, masses = make([]float64, g.merged.Len()), make([]float64, g.merged.Len())
	addsRows := c.method == counted && term != rowsTerm
	for _, w := range g.workers {
		for at, grid := range w.grids {
			chance := g.design.Chance(int(w.strata[at]))
			size, weight, drawn := grid.within(w.shape).marginSize(), 1/chance, math.Ceil(1-chance)
			// The worker's own order is that of its cells.
			for own, group := range w.merged[:min(len(w.merged), len(grid.cells)/size)] {
				for cell := own * size; cell < (own+1)*size; cell += w.shape.terms {
					total := grid.cells[cell+term]
					if addsRows {
						total += grid.cells[cell+rowsTerm]
					}
					values[group] += weight * total
					if masses[group] += drawn * total; negatives >= 0 {
						masses[group] += 2 * grid.cells[cell+negatives]
					}
				}
			}
		}
	}
	return values, masses, largest
}
