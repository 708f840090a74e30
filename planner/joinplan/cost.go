package joinplan

import (
	"math"

	"oagsrv/internal/expr"
	"oagsrv/internal/option"
	"oagsrv/internal/sample"
	"oagsrv/joins/table"
	"oagsrv/planner/plan"
)

// Costs are rough nanoseconds of one core for a row. Only their ratios matter, but for the test against patience.
const (
	scanCost   = 1.5
	remoteCost = 300 // to scan a foreign table
	outputCost = 2
	pairCost   = 2  // to test one pair of a nested loop
	streamCost = 25 // to partition, store and probe in a StreamJoin
	sortCost   = 80 // the same in the merge join
	spillCost  = 25
	copyCost   = 0.1 // for each byte of a hash table
	sliceCost  = 4   // to build in cache

	// cachedRows is about where a hash table leaves the cache.
	cachedRows = 1e6
	// nestedLoopPairs is where a merge join's fixed costs are repaid.
	nestedLoopPairs = 4e6
)

func buildCost(rows float64) float64 { return 5 + 6*outOfCache(rows) }
func probeCost(rows float64) float64 { return 1.5 + 5*outOfCache(rows) }

// outOfCache rises from 0 to 1 as a hash table outgrows the processor's caches.
func outOfCache(rows float64) float64 { return rows / (rows + cachedRows) }

// cost is the work of a tree until its consumer has enough.
type cost struct {
	// upfront comes before the first row, and flow with the rows.
	upfront, flow float64
	// first and early are the same two costs if every join that can does look its matches up.
	first, early float64
	// held is the bytes of the hash tables that the rows flow past.
	held float64
	// spills is set if a whole input outgrows the budget, so that no estimate comes until the end.
	spills bool
	// waits is set if a large foreign table is read whole, so that no estimate comes while its server stalls.
	waits bool
}

// delays reports whether estimates may be held up for much longer than the work says.
func (c cost) delays() bool { return c.spills || c.waits }

func (c cost) total() float64 { return c.upfront + c.flow }

// until returns the work for a share of the rows, by look-ups or by hash tables, whichever is less.
func (c cost) until(share float64) float64 { return min(c.first+c.early*share, c.upfront+c.flow*share) }

// read returns the share of a set's rows that are made before the consumer has enough.
func (s *search) read(relations set) float64 {
	share := 1.0
	for range (relations & s.streams).size() {
		share *= s.share
	}
	return share
}

func (s *search) leaf(i int) tree {
	rel := &s.relations[i]
	t := tree{set: 1 << i, rows: rel.rows, driver: noDriver}
	t.cost.flow = rel.readCost * s.read(t.set)
	t.cost.early = t.cost.flow
	if rel.scan != nil {
		t.driver = i
	}
	return t
}

func readCost(n plan.Node) (cost float64) {
	eachScan(n, func(scan *plan.Scan) {
		if scan.Source.Traits().Stalls {
			cost += float64(scan.Source.Traits().Rows) * remoteCost
		} else {
			cost += float64(scan.Source.Traits().Rows) * scanCost
		}
	})
	return cost
}

// tableBytes estimates the memory of a hash table of t's rows, which are held twice while it is built.
func (s *search) tableBytes(t *tree) float64 {
	bytes := table.RanksBytes(table.HashedSlotsPerRow*t.rows, t.rows)
	for i := range t.set.all() {
		bytes += 2 * s.relations[i].width * t.rows
	}
	return bytes
}

// fits reports whether there is room for a hash table of right beside those that left streams past.
func (s *search) fits(left, right *tree) bool {
	bytes, hashedSlots := s.tableBytes(right), table.HashedSlotsPerRow*right.rows
	if key := s.onlyKey(left.set, right.set); key != nil && s.sizes.Span(key) < hashedSlots {
		// A dense key takes fewer slots, and is held only once.
		bytes -= table.RanksBytes(hashedSlots-s.sizes.Span(key), 0) + right.rows*s.sizes.Width([]*expr.Column{key})
	}
	return bytes < (s.memory-left.cost.held)*plan.TableShare
}

// costOf costs t's own join on top of its halves, and decides whether it uses an index.
func (s *search) costOf(t *tree, l link) cost {
	left, right := t.left, t.right
	if t.step == buildLeft {
		left, right = right, left
	}
	c, read := left.cost, s.read(left.set)
	c.spills, c.waits = c.spills || right.cost.spills, c.waits || right.cost.waits
	work := t.rows * outputCost * s.read(t.set)
	if !l.keys && t.method != option.JoinMerge {
		work += left.rows * right.rows * pairCost * s.read(t.set)
	}
	streamedRows := left.rows*read + right.rows*s.read(right.set)
	switch {
	case t.step == buildRight, t.step == buildLeft:
		c.flow, c.early = c.flow+work, c.early+work
		return s.costHash(t, left, right, c)
	case t.step == bySlice:
		work += (right.cost.flow + right.rows*sliceCost + left.rows*probeCost(0)) * read
	case t.method == option.JoinEarlyHash:
		work += right.cost.flow + s.earlyHashCost(t, left, right)
	case t.method == option.JoinMerge:
		work += right.cost.flow + streamedRows*sortCost
	default:
		work += right.cost.flow + streamedRows*streamCost
	}
	c.upfront, c.first = c.upfront+right.cost.upfront, c.first+right.cost.upfront
	c.flow, c.early = c.flow+work, c.early+work
	return c
}

// leastShare is what any interval needs of a stream, however many rows its slices have.
const leastShare = 32.0 / sample.MaxUnits

// shareFor returns how much of each of some streams must be read to make enough of a result's rows.
func shareFor(enough, rows float64, streams int) float64 {
	if enough == 0 || enough >= rows {
		return 1
	}
	return max(leastShare, math.Pow(enough/rows, 1/float64(streams)))
}
