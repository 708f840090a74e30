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

// mostStreams is the most tables that are sampled together.
const mostStreams = 4

// choice is a tree, the search that found it, and why it won.
type choice struct {
	search
	tree *tree
	// reason is for the StreamJoin, or for the joins of whole inputs where one was considered.
	reason string
}

func (p *Planner) planRegion(n plan.Node, g goal) plan.Node {
	base := search{region: newRegion(n, p.Sizes), share: 1, method: option.JoinAuto, memory: p.memory(g.options)}
	if g.options.JoinMethod == option.JoinLookup {
		base.method = option.JoinLookup
	}
	c, forced := p.forced(base, g)
	switch {
	case forced && g.sample && g.inUnion:
		g.sample = false
		p.Notices = append(p.Notices, pgerr.New(pgerr.SuccessfulCompletion,
			"a branch of UNION ALL is read whole, because join method %q cannot be sampled there", g.options.JoinMethod))
	case forced:
	case g.sample && SampledRows(n) > 0:
		c = p.chooseSampled(base, g)
	default:
		c = choosePlain(base, g)
	}
	if base.method == option.JoinLookup {
		p.checkLookups(c.tree)
	}
	return (&builder{Planner: p, choice: c, goal: g}).build(c.tree, g.sample && c.streams != 0 || !g.sample && g.enough > 0)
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

// Impatience, for a query that may well run to its end, and for one that stops at an error.
const patient, impatient = 0.5, 4

// chooseDriver picks the one relation to sample, with every other read whole or looked up. It also returns the work
// until a good estimate. The largest is sampled, unless looking it up from another gets there much sooner.
func chooseDriver(base search, g goal) (best choice, least float64) {
	const tried, muchSooner = 3, 2
	// The way to the end may be a little longer, or for a query that should stop early, as long as a PR-Join's.
	longer := 1.1
	if g.options.MaxError > 0 {
		longer = 3
	}
	order := base.largest(func(*relation) bool { return true })
	for n, i := range order[:min(len(order), tried)] {
		rel := &base.relations[i]
		if n > 0 && (!isLargeTable(rel) || len(base.relations[order[0]].indexes) == 0) {
			break
		}
		c := base.try([]int{i}, 0, 0)
		// The results of one sampled row come together, so they are worth no more than one.
		work := c.tree.cost.until(shareFor(g.enough, min(c.tree.rows, rel.rows), 1))
		if n == 0 || c.tree.looksUpRelation(order[0]) && work*muchSooner < least &&
			c.tree.cost.total() < longer*best.tree.cost.total() {
			best, least = c, work
		}
	}
	return best, least
}

func (p *Planner) chooseSampled(base search, g goal) choice {
	if base.impatience = patient; g.options.MaxError > 0 {
		base.impatience, base.enough = impatient, g.enough
	}
	whole, wholeWork := chooseDriver(base, g)
	base.impatience = 0
	tables := base.largest(isLargeTable)
	mayStream := !g.inUnion && len(tables) > 1 && base.method != option.JoinLookup &&
		tables[0] == base.largest(func(*relation) bool { return true })[0]
	if mayStream && !whole.tree.cost.delays() {
		// A share p of one table gives p of the results by index, but only p² beside a share of the other.
		mayStream = !whole.tree.looksUpRelation(tables[0]) && !whole.tree.looksUpRelation(tables[1])
	}
	if c := whole.tree.cost; g.options.MaxError == 0 {
		// The query may well run to its end, so whole inputs win if they get there first and the wait is short.
		cheap := !c.delays() && p.wallTime(c.until(leastShare), g.options) < patience(g.options)
		if !mayStream || cheap && !base.try(tables[:2], 0, 0).beats(c, c.total()) {
			whole.reason = "reading it whole reaches the exact answer soonest"
			return whole
		}
	}
	whole.reason = "reading it whole reaches a good estimate soonest"
	best, least := whole, wholeWork
	for count := 2; mayStream && count <= min(len(tables), mostStreams); count++ {
		// The adaptive join is slower and stops narrowing once it flushes, so it is only for inputs that do not fit.
		if count > 2 && !best.tree.cost.delays() {
			break
		}
		if c := base.try(tables[:count], g.enough, whole.tree.rows); c.beats(best.tree.cost, least) {
			best, least = c, c.tree.cost.until(1)
			best.reason = streamReason(wholeWork/least, whole.tree.cost, base.memory)
		}
	}
	return best
}

// beats prefers a plan that gives estimates on time to another that may not, and then the one with less work.
func (c choice) beats(other cost, work float64) bool {
	switch {
	case c.tree == nil:
		return false
	case c.tree.cost.delays() != other.delays():
		return other.delays()
	default:
		return c.tree.cost.until(1) < work
	}
}

func streamReason(sooner float64, whole cost, memory float64) string {
	if whole.spills {
		return fmt.Sprintf("the smaller input does not fit in %s of memory", option.FormatSize(int64(memory)))
	}
	if whole.waits {
		return "estimates need not wait for all of a foreign table"
	}
	return fmt.Sprintf("sampling both sides reaches a good estimate about %.1f times sooner than reading one whole",
		sooner)
}

func (p *Planner) wallTime(work float64, options option.Online) time.Duration {
	return time.Duration(min(work, 1e18) / float64(cmp.Or(options.Workers, p.Workers, 1)))
}

// choosePlain reads the smaller inputs whole, unless a LIMIT makes the early hash join's first rows worth more.
func choosePlain(base search, g goal) choice {
	whole := base.try(nil, 0, 0)
	tables := base.largest(isLargeTable)
	if g.enough == 0 || len(tables) < 2 || base.method == option.JoinLookup {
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

// checkLookups notes whether online.join_method = lookup has found a join, or has met one that needs an index.
// A table that is too small to be sampled needs none.
func (p *Planner) checkLookups(t *tree) {
	if t.left == nil {
		return
	}
	if t.lookups.use == forced {
		p.forcedRuns = true
	} else if min(t.left.rows, t.right.rows) > smallTable {
		p.refusal = pgerr.New(pgerr.FeatureNotSupported,
			`join method "lookup" cannot run this query: it needs an index on the keys of a joined table`).
			WithHint("Use CREATE INDEX, or set online.join_method to auto.")
	}
	p.checkLookups(t.left)
	p.checkLookups(t.right)
}
