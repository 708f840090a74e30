package joins

import (
	"cmp"
	"slices"
	"sync/atomic"
)

const (
	// flushShare is the least of memory that a flush frees.
	flushShare = 0.05
	// diskSpeed is the paper's dskConst over its memConst: how fast rows are merged, against how fast they arrive.
	diskSpeed = 0.5
	// decay is the weight of the past in the moving average.
	decay = 0.5
)

// statistic is a count for each interval, where an interval is one step of reading.
type statistic struct {
	current atomic.Int64
	// last holds the newest counts first.
	last  [3]float64
	value float64
}

func (s *statistic) add(n int64) { s.current.Add(n) }

func (s *statistic) endInterval(method string) {
	observed := float64(s.current.Swap(0))
	s.last = [3]float64{observed, s.last[0], s.last[1]}
	switch method {
	case "recent":
		s.value = observed
	case "average":
		s.value = (s.last[0] + s.last[1] + s.last[2]) / 3
	default:
		s.value = decay*s.value + (1-decay)*observed
	}
}

// groupStatistics are those of the paper's table I.
type groupStatistics struct {
	input         [2]statistic
	local, global statistic
	// Of the pairs of rows that have met in memory, a share of 1/unique has matched. That stands in for counting keys.
	met, matched float64
	// diskPairs counts the pairs of rows on disk that have not met.
	diskPairs float64
}

func (g *groupStatistics) arrived(side int, rows int64, others int) {
	g.input[side].add(rows)
	g.met += float64(rows) * float64(others)
}

func (g *groupStatistics) found(results int) {
	g.local.add(int64(results))
	g.matched += float64(results)
}

// globalPerPair is the overall results expected of one more pair of rows meeting in this group.
func (g *groupStatistics) globalPerPair() float64 {
	return (g.matched + 1) / (g.met + 1) * (g.global.value + 1) / (g.local.value + 1)
}

func (a *adaptive) endInterval() {
	method := a.spec.Variant.Flush
	a.rowsIn.endInterval(method)
	a.resultsOut.endInterval(method)
	for _, o := range a.operators {
		for i := range o.groups {
			g := &o.groups[i]
			for _, s := range []*statistic{&g.stats.input[0], &g.stats.input[1], &g.stats.local, &g.stats.global} {
				s.endInterval(method)
			}
		}
	}
}

// isBaseline reports whether to flush the largest group and do without the state manager.
func (a *adaptive) isBaseline() bool { return a.spec.Variant.Flush == "largest" }

// makeRoom flushes groups until the rows in operator k's inboxes fit.
func (a *adaptive) makeRoom(k int) error {
	o := a.operators[k]
	sides, ended := a.order(k)
	incoming := func(i int) float64 {
		if ended && o.groups[i].disk[sides[0]].Rows() == 0 {
			return o.incoming(i, sides[0])
		}
		return o.incoming(i, 0) + o.incoming(i, 1)
	}
	shortfall := func() float64 {
		var used, need float64
		for _, other := range a.operators {
			used += other.footprint()
		}
		for i := range o.groups {
			if !o.groups[i].diverted {
				need += incoming(i)
			}
		}
		return min(need, need-a.memory.spare(a.join, used))
	}
	for next := 0; shortfall() > 0; {
		a.flushed = true
		a.expectCleanup()
		sides, ended = a.order(k)
		freed, err := a.globalFlush(max(shortfall(), flushShare*float64(a.memory.room.Limit())))
		if err != nil {
			return err
		}
		if freed == 0 {
			o.groups[next].diverted = true
			next++
		}
	}
	return nil
}

// globalFlush is AdaptiveGlobalFlush: across all operators, it flushes the groups that are expected to give the
// fewest overall results for their size before the next flush.
func (a *adaptive) globalFlush(amount float64) (freed float64, err error) {
	type scored struct {
		group *partitionGroup
		score float64
	}
	var totalInput float64
	for _, o := range a.operators {
		for i := range o.groups {
			totalInput += o.groups[i].stats.input[0].value + o.groups[i].stats.input[1].value
		}
	}
	var candidates []scored
	for _, o := range a.operators {
		for i := range o.groups {
			g := &o.groups[i]
			if g.footprint() == 0 {
				continue
			}
			var size, expected [2]float64
			for side, t := range g.tables {
				size[side] = float64(t.Len())
				expected[side] = amount * g.stats.input[side].value / max(totalInput, 1) / o.op.shapes[side].rowBytes(&t.Rows)
			}
			pairs := size[0]*expected[1] + size[1]*expected[0] + expected[0]*expected[1]
			if a.isBaseline() {
				candidates = append(candidates, scored{g, -g.footprint()})
			} else {
				candidates = append(candidates, scored{g, pairs * g.stats.globalPerPair() / g.footprint()})
			}
		}
	}
	slices.SortStableFunc(candidates, func(a, b scored) int { return cmp.Compare(a.score, b.score) })
	n := 0
	for ; n < len(candidates) && freed < amount; n++ {
		freed += candidates[n].group.footprint()
	}
	return freed, a.each(n, func(w *worker, i int) error { return candidates[i].group.flushBoth(w) })
}

// manageStates is the state manager. From the root down, it finds the first operator that would give more overall
// results by merging a group on disk than by joining in memory. It returns -1 if there is none.
func (a *adaptive) manageStates(stalled bool) (k, group int) {
	memoryThroughput := a.resultsOut.value / max(a.rowsIn.value, 1)
	if stalled {
		memoryThroughput = 0
	}
	for k := len(a.operators) - 1; k >= 0 && !a.isBaseline(); k-- {
		best, bestThroughput := -1, memoryThroughput
		for i := range a.operators[k].groups {
			g := &a.operators[k].groups[i]
			// While there is input to read, a group must double between merges, or their cost would be quadratic.
			if g.stats.diskPairs == 0 || (!stalled && g.diskRows() < 2*(g.merged[0].Rows+g.merged[1].Rows)) {
				continue
			}
			throughput := diskSpeed * g.stats.diskPairs * g.stats.globalPerPair() / float64(g.diskRows())
			if throughput > bestThroughput {
				best, bestThroughput = i, throughput
			}
		}
		if best >= 0 {
			return k, best
		}
	}
	return -1, -1
}
