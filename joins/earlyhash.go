package joins

import (
	"cmp"
	"math"

	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/joins/cost"
	"oagsrv/joins/table"
)

// earlyHash is Lawrence's early hash join (VLDB 2005). R is the smaller input and S the larger.
//
// A row's timestamp is the position of its unit, since the rows of a unit arrive together.
type earlyHash struct {
	*join
	exchange *exchange
	memory   exchangeMemory
	r, s     int
	states   []partitionState
	// joined is how many units of each input have left the inboxes.
	joined [2]int
	// rBefore says, for each unit of S, how many units of R had arrived before it.
	rBefore  []int64
	schedule schedule
	// memoryRows is how many rows were in memory when it first filled, and 0 until then.
	memoryRows int
	flushed    bool
}

// partitionState holds a partition's timestamps.
type partitionState struct {
	frozen [2]bool
	// The S rows on disk have met R's units before metR, and those that had arrived before them. But S's units
	// from metS on came when R was frozen, and have met none.
	metR, metS int64
	// spent marks the rows of the S table that have found their one match.
	spent      []bool
	spentCount int
}

func (j *join) newEarlyHash() *earlyHash {
	const leastPartitions = 32
	op := j.equiJoin(true)
	n := j.exchangePartitions(op, leastPartitions)
	e := &earlyHash{join: j, memory: j.newExchangeMemory(n, j.prepareWorkers(partitionTableShare)), r: j.smaller(),
		s: 1 - j.smaller()}
	e.exchange = j.newExchange(op, e.memory, n, 1)
	e.states, e.rBefore = make([]partitionState, len(e.exchange.pairs)), make([]int64, j.inputs[e.s].units)
	e.schedule = j.favouring(e.r, cmp.Or(j.spec.Variant.FirstRatio, cost.FirstRatio))
	return e
}

func (e *earlyHash) run() error {
	var inputs stallDetector
	for !e.exhausted() {
		if err := e.pause(e.regions()); err != nil {
			return err
		}
		var err error
		if targets := e.plan(e.schedule, e.nextRows()); targets != nil {
			err = e.arrive(targets)
		} else if i := e.bestToProbe(); inputs.stalled(e.join) && i >= 0 {
			err = e.each(1, func(w *worker, _ int) error { return e.probeFromDisk(w, i) })
		} else {
			err = e.await(e.schedule)
		}
		if err != nil {
			return err
		}
	}
	return e.cleanUp()
}

// nextRows starts small, since the first results are the point of this join.
func (e *earlyHash) nextRows() float64 {
	return min(e.exchange.stepRows(e.join, e.memory), max(8*vector.BatchRows, float64(e.rowsRead())))
}

// regions are lost with the first flush: what a partition has joined is then a staircase.
func (e *earlyHash) regions() []sample.Region {
	if e.flushed {
		return nil
	}
	return e.rectangle()
}

func (e *earlyHash) complete(side int) bool { return e.joined[side] == e.inputs[side].units }

// arrive reads up to the targets, and joins the new rows of R and then those of S.
func (e *earlyHash) arrive(targets []int) error {
	if err := e.read(targets, e.exchange.dealer.add); err != nil {
		return err
	}
	if err := e.flushStages(); err != nil {
		return err
	}
	for position := e.joined[e.s]; position < targets[e.s]; position++ {
		e.rBefore[position] = int64(targets[e.r])
	}
	for _, side := range [2]int{e.r, e.s} {
		if err := e.makeRoom(side); err != nil {
			return err
		}
		joinInbox := func(w *worker, i int) error { return e.joinInbox(w, i, side) }
		if err := e.each(len(e.exchange.pairs), joinInbox); err != nil {
			return err
		}
		e.joined[side] = targets[side]
		for i := range e.exchange.pairs {
			if e.discards(i, 1-side) {
				e.freeTable(i, 1-side)
			}
		}
	}
	return nil
}

// discards reports whether a side's rows meet all their matches on arrival, because the other side is whole in memory.
func (e *earlyHash) discards(i, side int) bool {
	return e.complete(1-side) && !e.states[i].frozen[1-side]
}

func (e *earlyHash) joinInbox(w *worker, i, side int) error {
	p, state := &e.exchange.pairs[i], &e.states[i]
	m := &match{join: e.join, op: e.exchange.op, origin: e.origin(0)}
	keep := p.insert(side)
	switch {
	case e.discards(i, side):
		if err := m.receive(w, p, side, true, discard); err != nil || side == e.r {
			return err
		}
		// No partition of R is flushed once all of R is here.
		return m.probeOnArrival(&e.exchange.dealer.parts[i], side, p.tables[e.r], discard)
	case state.frozen[side]:
		keep = p.disk[side].Append
	}
	if e.inputs[e.r].Unique {
		keep = e.oneToMany(w, m, i, side, keep)
	}
	return m.receive(w, p, side, true, keep)
}

// oneToMany has m note the rows of S that match, which can match no more. It returns keep without them.
func (e *earlyHash) oneToMany(w *worker, m *match, i, side int, keep sink) sink {
	state := &e.states[i]
	if side == e.r {
		state.spent = append(state.spent, make([]bool, e.exchange.pairs[i].tables[e.s].Len()-len(state.spent))...)
		m.observe = func(rows [2][]int32) {
			for _, row := range rows[e.s] {
				state.spent[row] = true
			}
			state.spentCount += len(rows[e.s])
		}
		return keep
	}
	m.observe = func(rows [2][]int32) {
		for _, row := range rows[e.s] {
			w.matched[row] = true
		}
	}
	clear(w.matched[:])
	return func(b *vector.Batch) error {
		defer clear(w.matched[:b.Rows])
		return keep(w.without(b, w.matched[:b.Rows]))
	}
}

// fresh is the timestamp check, which passes the pairs that a partition has not joined yet.
func (e *earlyHash) fresh(state partitionState) freshness {
	if !state.frozen[e.r] {
		state.metS = math.MaxInt64
	}
	return func(stamps [2][]int64, isNew []bool) {
		for i, s := range stamps[e.s] {
			isNew[i] = s >= state.metS || stamps[e.r][i] >= max(e.rBefore[s], state.metR)
		}
	}
}

// bestToProbe returns the partition that the background process would find the most results in, or -1.
func (e *earlyHash) bestToProbe() int {
	best, most := -1, 0.0
	for i, state := range e.states {
		unmet := float64(int64(e.joined[e.r])-state.metR) / float64(max(e.joined[e.r], 1))
		if pairs := unmet * float64(e.exchange.pairs[i].tables[e.r].Len()) * float64(e.exchange.pairs[i].disk[e.s].Rows()); pairs > most {
			best, most = i, pairs
		}
	}
	return best
}

// probeFromDisk joins a partition's rows of S on disk with its rows of R in memory. It is the background process
// while the inputs stall, and the first pass of the cleanup.
func (e *earlyHash) probeFromDisk(w *worker, i int) error {
	p, state := &e.exchange.pairs[i], &e.states[i]
	if state.metR < int64(e.joined[e.r]) {
		t := p.tables[e.r]
		if err := t.Link(table.Alone, t.Len()); err != nil {
			return err
		}
		m := &match{join: e.join, op: e.exchange.op, origin: e.origin(0), fresh: e.fresh(*state)}
		if err := m.probeWith(w, e.s, p.disk[e.s].Whole(), t); err != nil {
			return err
		}
	}
	if state.metR = int64(e.joined[e.r]); e.complete(e.r) {
		p.disk[e.s].Free()
	}
	return nil
}

func (e *earlyHash) cleanUp() error {
	var inMemory, onDisk []int
	for i, state := range e.states {
		if state.frozen[e.r] {
			onDisk = append(onDisk, i)
		} else if state.frozen[e.s] {
			inMemory = append(inMemory, i)
		} else {
			e.freeTable(i, e.r)
		}
	}
	partitions := append(inMemory, onDisk...)
	for from := 0; from < len(partitions); {
		if err := e.pause(nil); err != nil {
			return err
		}
		to := min(from+2*len(e.workers), len(partitions))
		if from < len(inMemory) {
			to = min(to, len(inMemory))
		}
		if err := e.each(to-from, func(w *worker, n int) error {
			return e.cleanUpPartition(w,
				partitions[from+n])
		}); err != nil {
			return err
		}
		from, e.meter.cleaned = to, float64(to)/float64(len(partitions))
	}
	return nil
}

func (e *earlyHash) cleanUpPartition(w *worker, i int) error {
	p := &e.exchange.pairs[i]
	defer freeRuns(p.disk)
	if !e.states[i].frozen[e.r] {
		defer e.freeTable(i, e.r)
		return e.probeFromDisk(w, i)
	}
	m := &match{join: e.join, op: e.exchange.op, origin: e.origin(0), fresh: e.fresh(e.states[i])}
	return m.expand(w, allNew(p.disk))
}
