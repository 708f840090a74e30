package joins

import (
	"slices"

	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/spill"
)

// adaptive is the pipeline of Levandoski, Khalefa and Mokbel (TKDE 2011): a left-deep tree of symmetric hash joins
// that share memory. Operator k joins the results of the one below, or the first input, with input k+1.
//
// A flush writes both sides of a partition group, stamped with the flush's number. Rows with the same stamp have
// met in memory, and no others have, so a disk merge needs no timestamps.
type adaptive struct {
	*join
	memory    exchangeMemory
	operators []*pipelined
	flushed   bool
	// rowsIn and resultsOut are the whole pipeline's, for each interval.
	rowsIn, resultsOut statistic
}

// pipelined is an operator of the pipeline.
type pipelined struct {
	*exchange
	groups []partitionGroup
}

// partitionGroup is what is known of a pair of partitions.
type partitionGroup struct {
	*pair
	stats   groupStatistics
	flushes int64
	// merged marks the rows on disk that have all been joined with each other.
	merged [2]spill.Mark
	// diverted sends the rows in the inboxes to disk, because all of memory would not hold them.
	diverted bool
}

func (j *join) newAdaptive() *adaptive {
	const mergeShare, leastGroups = 1.0 / 8, 32
	a := &adaptive{join: j}
	ops := a.planOperators()
	groups := max(min(j.exchangePartitions(ops[0], leastGroups), j.mostPartitions()/2/len(ops)), 2)
	// Groups are merged from disk while the tables are full.
	a.memory = j.newExchangeMemory(groups*len(ops), j.prepareWorkers(mergeShare)+int64(mergeShare*float64(j.memory)))
	for _, op := range ops {
		o := &pipelined{exchange: j.newExchange(op, a.memory, groups, 1), groups: make([]partitionGroup, groups)}
		for i := range o.groups {
			o.groups[i].pair = &o.pairs[i]
		}
		a.operators = append(a.operators, o)
	}
	return a
}

func (a *adaptive) run() error {
	for !a.exhausted() {
		if err := a.pause(a.regions()); err != nil {
			return err
		}
		var err error
		targets := a.plan(a.evenly(), a.memory.inboxRows(a.join))
		if k, group := a.manageStates(targets == nil); k >= 0 {
			err = a.merge(k, []int{group})
		} else if targets != nil {
			err = a.arrive(targets)
		} else {
			err = a.await(a.evenly())
		}
		if err != nil {
			return err
		}
	}
	return a.cleanUp()
}

// regions are lost with the first flush.
func (a *adaptive) regions() []sample.Region {
	if a.flushed {
		return nil
	}
	return a.rectangle()
}

// arrive reads up to the targets, and passes the new rows up the pipeline.
func (a *adaptive) arrive(targets []int) error {
	before := a.rowsRead()
	for i, target := range targets {
		o, side := a.operators[max(i-1, 0)], min(i, 1)
		err := a.readSide(i, target, func(w *worker, _ int, b *vector.Batch) error { return o.dealer.add(w, side, b) })
		if err != nil {
			return err
		}
	}
	results := a.results.Load()
	err := a.propagate(0)
	a.rowsIn.add(a.rowsRead() - before)
	a.resultsOut.add(a.results.Load() - results)
	a.endInterval()
	return err
}

// propagate joins in memory what waits at each operator, from operator k up.
func (a *adaptive) propagate(k int) error {
	for ; k < len(a.operators); k++ {
		if err := a.flushStages(); err != nil {
			return err
		}
		if err := a.makeRoom(k); err != nil {
			return err
		}
		if err := a.each(len(a.operators[k].groups),
			func(w *worker, i int) error { return a.joinInboxes(w, k, i) }); err != nil {
			return err
		}
	}
	return nil
}

// order returns operator k's sides, with one that will get no more rows first, and whether there is one.
func (a *adaptive) order(k int) (sides [2]int, ended bool) {
	leftEnded := !slices.ContainsFunc(a.inputs[:k+1], func(in *input) bool { return !in.exhausted() }) &&
		(k == 0 || !a.flushed)
	if leftEnded && !a.inputs[k+1].exhausted() {
		return [2]int{0, 1}, true
	}
	return [2]int{1, 0}, a.inputs[k+1].exhausted()
}

func (a *adaptive) joinInboxes(w *worker, k, i int) error {
	g := &a.operators[k].groups[i]
	m := &match{join: a.join, op: a.operators[k].op, origin: a.origin(i)}
	m.observe = func(rows [2][]int32) { g.stats.found(len(rows[0])) }
	sides, ended := a.order(k)
	for _, side := range sides {
		g.stats.arrived(side, g.inbox[side].Rows(), g.tables[1-side].Len())
		keep := g.insert(side)
		if g.diverted {
			keep = g.beginFlush(w, [2]int64{int64(1-side) * g.inbox[0].Rows(), int64(side) * g.inbox[1].Rows()})[side]
		} else if side == sides[1] && ended && g.disk[sides[0]].Rows() == 0 {
			// These rows are about to meet all that they ever will.
			g.tables[side].Free()
			keep = discard
		}
		if err := m.receive(w, g.pair, side, true, keep); err != nil {
			return err
		}
	}
	g.diverted = false
	return nil
}

// beginFlush notes that rows are going to disk, and returns the functions that write each side's with a new stamp.
func (g *partitionGroup) beginFlush(w *worker, rows [2]int64) (write [2]func(*vector.Batch) error) {
	g.flushes++
	g.stats.diskPairs += float64(g.disk[0].Rows()*rows[1] + g.disk[1].Rows()*rows[0])
	stamp := vector.IntValue(vector.Int8, g.flushes)
	for side, run := range g.disk {
		write[side] = func(b *vector.Batch) error {
			stamped := w.sorted.get(len(b.Columns))
			stamps := stamped.Columns[stampColumn]
			stamps.Fill(stamp, b.Rows)
			copy(stamped.Columns, b.Columns)
			stamped.Rows, stamped.Columns[stampColumn] = b.Rows, stamps
			return run.Append(stamped)
		}
	}
	return write
}

func (g *partitionGroup) flushBoth(w *worker) error {
	for side, write := range g.beginFlush(w, [2]int64{int64(g.tables[0].Len()), int64(g.tables[1].Len())}) {
		if err := w.evict(g.tables[side], write); err != nil {
			return err
		}
	}
	return nil
}

// merge puts operator k in the on-disk state for some groups. The operators below are blocked meanwhile, and those
// above join its results in memory.
func (a *adaptive) merge(k int, groups []int) error {
	o := a.operators[k]
	err := a.each(len(groups), func(w *worker, n int) error {
		g := &o.groups[groups[n]]
		m := &match{join: a.join, op: o.op, origin: a.origin(groups[n]), fresh: flushedApart}
		m.observe = func(rows [2][]int32) { g.stats.local.add(int64(len(rows[0]))) }
		err := m.expand(w, rippleOf(g.disk, g.merged))
		g.merged, g.stats.diskPairs = endsOf(g.disk), 0
		return err
	})
	if err != nil {
		return err
	}
	return a.propagate(k + 1)
}

func flushedApart(stamps [2][]int64, isNew []bool) {
	for i := range isNew {
		isNew[i] = stamps[0][i] != stamps[1][i]
	}
}

// cleanUp goes from the base to the root, since an operator is complete only when those below it are.
func (a *adaptive) cleanUp() error {
	for k, o := range a.operators {
		var onDisk []int
		for i := range o.groups {
			g := &o.groups[i]
			if g.diskRows() > 0 {
				onDisk = append(onDisk, i)
				if err := g.flushBoth(a.workers[0]); err != nil {
					return err
				}
			}
			g.tables[0].Free()
			g.tables[1].Free()
		}
		for groups := range slices.Chunk(onDisk, len(a.workers)) {
			if err := a.pause(nil); err != nil {
				return err
			}
			if err := a.merge(k, groups); err != nil {
				return err
			}
			for _, i := range groups {
				freeRuns(o.groups[i].disk)
			}
			a.meter.cleaned = (float64(k) + float64(slices.Max(groups)+1)/float64(len(o.groups))) / float64(len(a.operators))
		}
	}
	return nil
}
