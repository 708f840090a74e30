package joinplan

import (
	"fmt"
	"math"
	"slices"
	"time"

	"oagsrv/internal/expr"
	"oagsrv/internal/option"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

const (
	// lookupMargin is how much cheaper look-ups must seem to be chosen for a whole input, as its size is only a guess.
	lookupMargin = 4
	// worthLookingUp is the fewest rows of a table for which look-ups can beat a hash table by enough to notice.
	worthLookingUp = 1 << 16
	// scoutShare is the most that look-ups may add to the cost of a hash join, for the sake of early estimates. They may
	// add stopShare if that is expected to reach max_error.
	scoutShare, stopShare = 0.1, 0.3
	// worthScouting is the cost of the least hash table that estimates should not wait for: 2 ms.
	worthScouting = 2e6
)

// lookupCost is for each key that is looked up in a table of so many rows, and again for each row that is found.
func lookupCost(rows float64) float64 { return 15 + 45*outOfCache(rows) }

// index is an index of a relation, all of whose columns the query reads.
type index struct {
	places  []int
	columns []*expr.Column
	// rowsPerKey is how many stored rows a key finds.
	rowsPerKey float64
}

// indexesOf lists those through which a join could read a relation. A look-up may meet a row many times, so it must
// always give the same one.
func indexesOf(n plan.Node) (indexes []index) {
	scan, ok := n.(*plan.Scan)
	if !ok || slices.ContainsFunc(scan.Filters, expr.IsVolatile) {
		return nil
	}
	for _, places := range source.IndexesOf(scan.Source) {
		x := index{places: places, rowsPerKey: float64(scan.Source.Traits().Rows)}
		for _, place := range places {
			if at := slices.IndexFunc(scan.Read, func(c source.Column) bool { return c.Index == place }); at >= 0 {
				x.columns = append(x.columns, scan.Read[at].Column)
				x.rowsPerKey = max(1, x.rowsPerKey/max(1, scan.Source.Stats(place).Distinct))
			}
		}
		if len(x.columns) == len(places) {
			indexes = append(indexes, x)
		}
	}
	return indexes
}

// indexFor returns the best index of right's driver whose every column is a key of the join, or nil.
func (r *region) indexFor(left, right *tree) (best *index) {
	if right.driver == noDriver || right.bySlice || r.volatile && right.left != nil {
		return nil
	}
	for i := range r.relations[right.driver].indexes {
		x := &r.relations[right.driver].indexes[i]
		keyed := !slices.ContainsFunc(x.columns, func(c *expr.Column) bool { return !r.isKey(c, left.set, right.set) })
		if keyed && (best == nil || x.rowsPerKey < best.rowsPerKey) {
			best = x
		}
	}
	return best
}

// isKey reports whether joining left with right equates a column of right with something of left.
func (r *region) isKey(column *expr.Column, left, right set) bool {
	equates := func(p predicate) bool {
		c := p.comparison
		return p.spans(left, right) && c.Operator == "=" && (expr.Equal(c.Left, column) || expr.Equal(c.Right, column))
	}
	if rel := r.attached(right); rel != nil {
		return slices.ContainsFunc(rel.conditions, equates)
	}
	return slices.ContainsFunc(r.predicates, equates) ||
		slices.ContainsFunc(r.classes, func(c class) bool { return c.has(column) && c.spans(left, right) })
}

// lookups is what a join could do with an index.
type lookups struct {
	index *index
	use   lookupUse
	// limit is the work that look-ups may take before a hash table is built.
	limit float64
}

// lookupUse says why a join looks its matches up.
type lookupUse uint8

const (
	never    lookupUse = iota
	scouting           // only for the first rows, if those are wanted early
	cheaper
	tooLarge
	forced
)

// costHash adds to c a join that reads right whole, or finds its rows by index where that is better.
func (s *search) costHash(t, left, right *tree, c cost) cost {
	read, fits := s.read(left.set), s.fits(left, right)
	build := right.cost.total() + right.rows*buildCost(right.rows) + s.tableBytes(right)*copyCost
	probe := left.rows * probeCost(right.rows) * read
	if !fits {
		build += (left.rows + right.rows) * spillCost
	}
	var look float64
	if t.step == buildRight {
		t.lookups, look = s.planLookups(left, right, build, probe)
	}
	if t.lookups.use >= cheaper {
		c.upfront, c.flow = c.upfront+right.cost.first, c.flow+look
	} else {
		c.upfront, c.flow, c.held = c.upfront+build, c.flow+probe, c.held+s.tableBytes(right)/2
	}
	if t.lookups.use != never {
		c.first, c.early = c.first+right.cost.first, c.early+look
		return c
	}
	c.first, c.early = c.first+build, c.early+probe
	c.spills, c.waits = c.spills || !fits, c.waits || right.set&s.remote != 0
	return c
}

// planLookups weighs an index against a hash table with the given costs. It also returns the cost of all the look-ups.
func (s *search) planLookups(left, right *tree, build, probe float64) (l lookups, cost float64) {
	if l.index = s.indexFor(left, right); l.index == nil {
		return l, 0
	}
	// Each row found goes through the joins that right has already.
	driver := &s.relations[right.driver]
	step, joined := lookupCost(driver.storedRows), (right.cost.early-driver.readCost)/max(1, driver.storedRows)
	perKey := step + l.index.rowsPerKey*(step+joined)
	cost = left.rows * s.read(left.set) * perKey
	// Giving up once look-ups have cost as much as the table is never worse than twice the better of the two.
	allowed := build - right.cost.first
	switch {
	case s.method == option.JoinLookup:
		// At no cost, the order with the most look-ups wins.
		return lookups{l.index, forced, math.Inf(1)}, 0
	case cost*lookupMargin < allowed+probe && s.fits(left, right) && driver.storedRows >= worthLookingUp:
		l.use, cost = cheaper, cost*lookupMargin
	case !s.fits(left, right) && (cost < allowed+probe || s.streams != 0):
		l.use, allowed = tooLarge, math.Inf(1)
	case allowed > worthScouting && allowed > right.cost.first:
		share := scoutShare
		if s.enough > 0 && s.enough*perKey < 2*stopShare*(build+probe) {
			share = stopShare
		}
		l.use, allowed = scouting, min(allowed, share*(build+probe))
	}
	l.limit = allowed
	return l, cost
}

// addLookup gives a join its index, if it is to use one. early says that its first rows are wanted before the rest.
func (b *builder) addLookup(join *plan.Join, t *tree, early bool) {
	if !t.looksUp(early) {
		return
	}
	lookup := &plan.IndexLookup{Index: t.lookups.index.places, Limit: plan.NoLimit}
	for _, column := range t.lookups.index.columns {
		k := slices.IndexFunc(join.Keys, func(key plan.JoinKey) bool {
			return key.Right.ID == column.ID &&
				!key.NullsMatch
		})
		if k < 0 {
			return
		}
		lookup.Keys = append(lookup.Keys, k)
	}
	join.Lookup, join.Reason = lookup, lookupReasons[t.lookups.use]
	if options := b.goal.options; t.lookups.use == scouting && options.MaxTime > 0 &&
		options.MaxTime < 2*b.wallTime(t.cost.upfront-t.left.cost.upfront, options) {
		join.Reason = "max_time leaves no time to read the second input whole"
	} else if t.lookups.limit < float64(plan.NoLimit) {
		lookup.Limit = time.Duration(t.lookups.limit)
		join.Reason += fmt.Sprintf("; after %.0f ms of look-ups, the second input is read whole",
			math.Ceil(t.lookups.limit/1e6))
	}
}

func (t *tree) looksUp(early bool) bool {
	return t.lookups.use >= cheaper || t.lookups.use == scouting && early
}

// looksUpRelation reports whether the driver's rows find a relation's by index.
func (t *tree) looksUpRelation(i int) bool {
	return t.left != nil && (t.lookups.use != never && t.right.driver == i || t.left.looksUpRelation(i))
}

var lookupReasons = map[lookupUse]string{
	scouting: "an index gives the first rows at once",
	cheaper:  "so few rows are joined that an index costs less than a hash table",
	tooLarge: "the second input does not fit in memory, and has an index",
	forced:   "online.join_method asks for it",
}
