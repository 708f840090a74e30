package joinplan

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
)

// choice is a tree, the search that found it, and why it won.
type choice struct {
	search
	tree *tree
	// reason is for the StreamJoin, or for the joins of whole inputs where one was considered.
	reason string
}

func (p *Planner) planRegion(n plan.Node, g goal) plan.Node {
	base := search{region: newRegion(n, p.Sizes), share: 1, method: option.JoinAuto, memory: p.memory(g.options)}
	c, forced := p.forced(base, g)
	switch {
	case forced && g.sample && g.inUnion:
		g.sample = false
		p.Notices = append(p.Notices, pgerr.New(pgerr.SuccessfulCompletion,
			"a branch of UNION ALL is read whole, because join method %q cannot be sampled there", g.options.JoinMethod))
	case forced:
	case g.sample && sampledRows(n) > 0:
		c = p.chooseSampled(base, g)
	default:
		c = choosePlain(base, g)
	}
	return (&builder{Planner: p, choice: c, goal: g}).build(c.tree)
}

// try searches with the given relations streamed until the consumer has enough of the result's rows.
func (s search) try(streams []int, enough, rows float64) choice {
	for _, i := range streams {
		s.streams |= 1 << i
	}
	s.share = shareFor(enough, rows, len(streams))
	return choice{search: s, tree: s.run()}
}

// largest lists the inner relations that pass a test, those that read the most first.
func (r *region) largest(keep func(*relation) bool) []int {
	order := slices.DeleteFunc(slices.Collect(r.inner.all()), func(i int) bool { return !keep(&r.relations[i]) })
	slices.SortStableFunc(order, func(i, j int) int {
		a, b := &r.relations[i], &r.relations[j]
		return cmp.Or(cmp.Compare(b.sampledRows, a.sampledRows), cmp.Compare(b.rows, a.rows))
	})
	return order
}

// isLargeTable reports whether a relation may be a sampled side of a StreamJoin.
func isLargeTable(rel *relation) bool { return rel.scan != nil && rel.sampledRows > 0 }

func (p *Planner) chooseSampled(base search, g goal) choice {
	driver := base.largest(func(*relation) bool { return true })[:1]
	toEnd := base.try(driver, 0, 0)
	tables := base.largest(isLargeTable)
	mayStream := !g.inUnion && len(tables) > 1 && tables[0] == driver[0]
	if g.options.MaxError == 0 {
		// The query may well run to its end, so whole inputs win if they get there first and the wait is short.
		c := toEnd.tree.cost
		cheap := !c.delays() && p.wallTime(c.upfront+c.flow*leastShare, g.options) < patience(g.options)
		if !mayStream || cheap && !base.try(tables[:2], 0, 0).beats(toEnd) {
			toEnd.reason = "reading it whole reaches the exact answer soonest"
			return toEnd
		}
	}
	whole := base.try(driver, g.enough, toEnd.tree.rows)
	whole.reason = "reading it whole reaches a good estimate soonest"
	best := whole
	for count := 2; mayStream && count <= min(len(tables), 4); count++ {
		// The adaptive join is slower and stops narrowing once it flushes, so it is only for inputs that do not fit.
		if count > 2 && !best.tree.cost.delays() {
			break
		}
		if c := base.try(tables[:count], g.enough, toEnd.tree.rows); c.beats(best) {
			best = c
			best.reason = streamReason(c.tree.cost, whole.tree.cost, base.memory)
		}
	}
	return best
}

// beats prefers a plan that gives estimates on time to one that may not, and then the cheaper.
func (c choice) beats(other choice) bool {
	switch {
	case c.tree == nil:
		return false
	case c.tree.cost.delays() != other.tree.cost.delays():
		return other.tree.cost.delays()
	default:
		return c.tree.cost.total() < other.tree.cost.total()
	}
}

func streamReason(streamed, whole cost, memory float64) string {
	if whole.spills {
		return fmt.Sprintf("the smaller input does not fit in %s of memory", option.FormatSize(int64(memory)))
	}
	if whole.waits {
		return "estimates need not wait for all of a foreign table"
	}
	return fmt.Sprintf("sampling both sides reaches a good estimate about %.1f times sooner than reading one whole",
		whole.total()/streamed.total())
}

func (p *Planner) wallTime(work float64, options option.Online) time.Duration {
	return time.Duration(min(work, 1e18) / float64(cmp.Or(options.Workers, p.Workers, 1)))
}

// choosePlain reads the smaller inputs whole, unless a LIMIT makes the early hash join's first rows worth more.
func choosePlain(base search, g goal) choice {
	whole := base.try(nil, 0, 0)
	tables := base.largest(isLargeTable)
	if g.enough == 0 || len(tables) < 2 {
		return whole
	}
	base.method = option.JoinEarlyHash
	early := base.try(tables[:2], g.enough, whole.tree.rows)
	if early.tree == nil || early.tree.cost.total()*2 > whole.tree.cost.upfront {
		return whole
	}
	early.reason = "LIMIT needs only the first rows"
	return early
}

// forced gives online.join_method the largest pair of relations that it can join, or all of them if it is adaptive.
func (p *Planner) forced(base search, g goal) (choice, bool) {
	method, stored := g.options.JoinMethod, false
	for i := range base.relations {
		eachScan(base.relations[i].node, func(*plan.Scan) { stored = true })
	}
	// Joins of catalogs are the client's own queries, which a setting meant for data must not break.
	if method == option.JoinAuto || method == option.JoinLookup || base.inner.size() < 2 || !stored {
		return choice{}, false
	}
	base.method = method
	order := base.largest(func(*relation) bool { return true })
	var candidates [][]int
	for count := len(order); method == option.JoinAdaptive && count > 2; count-- {
		candidates = append(candidates, order[:count])
	}
	for j := 1; j < min(len(order), exhaustiveLimit); j++ {
		for i := range j {
			candidates = append(candidates, []int{order[i], order[j]})
		}
	}
	for _, streams := range candidates {
		if c := base.try(streams, 0, 0); c.tree != nil {
			c.reason, p.forcedRuns = "online.join_method asks for it", true
			return c, true
		}
	}
	needs := "an equality between the two sides"
	if method == option.JoinMerge {
		needs = "an equality or an inequality (<, <=, >, >=, BETWEEN) between the two sides"
	}
	p.refusal = pgerr.New(pgerr.FeatureNotSupported, "join method %q cannot run this query: it needs %s", method, needs).
		WithHint("Set online.join_method to auto. The ripple join takes any condition, and merge takes inequalities.")
	return choice{}, false
}
