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

	// nestedLoopPairs is where a merge join's fixed costs are repaid.
	nestedLoopPairs = 4e6
)

func buildCost(rows float64) float64 { return 5 + 6*outOfCache(rows) }
func probeCost(rows float64) float64 { return 1.5 + 5*outOfCache(rows) }

// outOfCache rises from 0 to 1 as a hash table outgrows the processor's caches.
func outOfCache(rows float64) float64 { return rows / (rows + 1e6) }

// cost is the work of a tree until its consumer has enough.
type cost struct {
	// upfront comes before the first row, and flow with the rows.
	upfront, flow float64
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

func (s *search) costOf(t *tree, l link) cost {
	left, right := t.left, t.right
	if t.step == buildLeft {
		left, right = right, left
	}
	read := s.read(left.set)
	c := cost{
		upfront: left.cost.upfront + right.cost.upfront,
		flow:    left.cost.flow + t.rows*outputCost*s.read(t.set),
		held:    left.cost.held,
		spills:  left.cost.spills || right.cost.spills,
		waits:   left.cost.waits || right.cost.waits,
	}
	if !l.keys && t.method != option.JoinMerge {
		c.flow += left.rows * right.rows * pairCost * s.read(t.set)
	}
	switch t.step {
	case streamed:
		if t.method == option.JoinEarlyHash {
			c.flow += right.cost.flow + s.earlyHashCost(t, left, right)
			break
		}
		perRow := float64(streamCost)
		if t.method == option.JoinMerge {
			perRow = sortCost
		}
		c.flow += right.cost.flow + (left.rows*read+right.rows*s.read(right.set))*perRow
	case bySlice:
		c.flow += (right.cost.flow + right.rows*sliceCost + left.rows*probeCost(0)) * read
	default:
		c.upfront += right.cost.flow + right.rows*buildCost(right.rows) + s.tableBytes(right)*copyCost
		c.flow += left.rows * probeCost(right.rows) * read
		c.waits = c.waits || right.set&s.remote != 0
		c.held += s.tableBytes(right) / 2
		if !s.fits(left, right) {
			c.upfront += (left.rows + right.rows) * spillCost
			c.spills = true
		}
	}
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
