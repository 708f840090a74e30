package joinplan

import (
	"slices"

	"oagsrv/catalog"
	"oagsrv/internal/option"
)

// exhaustiveLimit is the most relations whose every order is tried. More are joined greedily.
const exhaustiveLimit = 10

// tree is one way to join a set of relations.
type tree struct {
	set  set
	rows float64
	cost cost
	// driver is the relation whose scan streams through the whole tree, or noDriver.
	driver int
	// bySlice says that the driver's rows meet another table's slice by slice.
	bySlice bool

	// The rest is for a tree of more than one relation.
	left, right *tree
	step        step
	method      option.JoinMethod
	lookups     lookups
}

const noDriver = -1

// step is how a tree joins its two halves.
type step uint8

const (
	buildRight step = iota
	buildLeft       // for a left, semi or anti join whose left side is the smaller
	bySlice
	streamed
)

// search finds the cheapest tree of a region for one choice of streamed relations.
type search struct {
	*region
	streams set
	// share is how much of each streamed relation is expected to be read.
	share float64
	// method joins streams, or is JoinAuto to let their conditions decide.
	method option.JoinMethod
	memory float64
	// impatience is how much more than other work counts that which comes before the first row.
	impatience float64
	// enough, unless it is 0, is how many results should reach max_error.
	enough float64
}

// score is what the search makes least.
func (s *search) score(c cost) float64 {
	// The first row of a tree that spills or stalls comes much later than its work says.
	const delayed = 100
	if c.delays() {
		c.first *= delayed
	}
	return c.total() + s.impatience*c.first
}

// run returns nil if the method cannot join the streams.
func (s *search) run() *tree {
	if len(s.relations) > exhaustiveLimit {
		return s.greedy()
	}
	if t := s.exhaustive(false); t != nil {
		return t
	}
	return s.exhaustive(true)
}

func (s *search) exhaustive(crossJoins bool) *tree {
	best := make([]tree, s.all()+1)
	for whole := set(1); whole <= s.all(); whole++ {
		if whole.size() == 1 {
			best[whole] = s.leaf(whole.first())
			continue
		}
		rows := 0.0
		for part := (whole - 1) & whole; part != 0; part = (part - 1) & whole {
			left, right := &best[part], &best[whole^part]
			if left.set == 0 || right.set == 0 {
				continue
			}
			l, ok := s.joinable(left, right)
			if !ok || !l.conditions && !crossJoins {
				continue
			}
			if rows == 0 {
				rows = s.joinedRows(left, right)
			}
			if t, ok := s.join(left, right, l, rows); ok &&
				(best[whole].set == 0 || s.score(t.cost) < s.score(best[whole].cost)) {
				best[whole] = t
			}
		}
	}
	if t := &best[s.all()]; t.set != 0 {
		return t
	}
	return nil
}

// greedy keeps making the join that adds the least cost, and makes cross joins last.
func (s *search) greedy() *tree {
	var trees []*tree
	for i := range s.relations {
		trees = append(trees, new(s.leaf(i)))
	}
	for len(trees) > 1 {
		var best *tree
		var bestAdded float64
		var bestLinked bool
		for _, left := range trees {
			for _, right := range trees {
				l, ok := s.joinable(left, right)
				if !ok || bestLinked && !l.conditions {
					continue
				}
				t, ok := s.join(left, right, l, s.joinedRows(left, right))
				added := s.score(t.cost) - s.score(left.cost) - s.score(right.cost)
				if ok && (best == nil || added < bestAdded || l.conditions && !bestLinked) {
					best, bestAdded, bestLinked = &t, added, l.conditions
				}
			}
		}
		if best == nil {
			return nil
		}
		trees = append(slices.DeleteFunc(trees, func(t *tree) bool { return best.set.covers(t.set) }), best)
	}
	return trees[0]
}

// joinable reports whether right may be joined to left at all, and on what.
func (s *search) joinable(left, right *tree) (link, bool) {
	if left == right || s.attached(left.set) != nil || right.set&s.streams != 0 && left.set&s.streams == 0 {
		return link{}, false
	}
	if rel := s.attached(right.set); rel != nil && !left.set.covers(rel.needs) {
		return link{}, false
	}
	return s.link(left.set, right.set), true
}

// join returns the best step for two joinable trees.
func (s *search) join(left, right *tree, l link, rows float64) (tree, bool) {
	t := tree{set: left.set | right.set, rows: rows, left: left, right: right, driver: left.driver, bySlice: left.bySlice}
	leftStreams, rightStreams := (left.set & s.streams).size(), (right.set & s.streams).size()
	switch {
	case rightStreams > 0:
		t.step, t.driver, t.method = streamed, noDriver, s.streamMethod(l)
		if rightStreams > 1 || t.method == "" {
			return t, false
		}
	case leftStreams > 1 && leftStreams < s.streams.size():
		return t, false // nothing may come between the sides of one StreamJoin
	case s.method == option.JoinLookup && s.indexFor(left, right) != nil:
	case s.slicedAlike(left, right):
		t.step, t.bySlice = bySlice, true
	case leftStreams == 0 && s.attached(right.set) != nil && l.keys && left.rows*2 < right.rows:
		t.step, t.driver = buildLeft, noDriver
	case leftStreams == 0 && s.attached(right.set) == nil && !l.keys && l.ranges && left.rows*right.rows > nestedLoopPairs:
		t.step, t.driver, t.method = streamed, noDriver, option.JoinMerge
	}
	t.cost = s.costOf(&t, l)
	return t, true
}

// streamMethod returns the method that joins two streams with this link, or nothing.
func (s *search) streamMethod(l link) option.JoinMethod {
	switch auto := s.method == option.JoinAuto || s.method == option.JoinLookup; {
	case s.streams.size() > 2:
		if l.columnKeys {
			return option.JoinAdaptive
		}
	case auto && l.keys:
		return option.JoinPR
	case auto && l.ranges:
		return option.JoinMerge
	case auto:
		return option.JoinRipple
	case l.keys, l.ranges && s.method == option.JoinMerge, s.method == option.JoinRipple:
		return s.method
	}
	return ""
}

// slicedAlike reports whether both trees stream from tables sliced by a key of their join, in slices that fit in memory.
func (s *search) slicedAlike(left, right *tree) bool {
	if left.driver == noDriver || right.driver == noDriver {
		return false
	}
	a, b := &s.relations[left.driver], &s.relations[right.driver]
	if a.sliceKey == nil || b.sliceKey == nil || !catalog.SlicedAlike(a.scan.Table, b.scan.Table) ||
		!s.equated(a.sliceKey, b.sliceKey, right.set) {
		return false
	}
	return s.tableBytes(right)/min(s.sizes.Distinct(b.sliceKey), catalog.Slices) < s.memory/16
}
