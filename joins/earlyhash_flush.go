package joins

import (
	"cmp"

	"oagsrv/internal/vector"
	"oagsrv/joins/cost"
	"oagsrv/joins/table"
)

// makeRoom flushes partitions until the rows in one side's inboxes fit.
func (e *earlyHash) makeRoom(side int) error {
	for e.lacksRoom(side) {
		if e.dropSpent() {
			continue
		}
		if !e.flushed {
			e.startFlushing()
		}
		if err := e.freeze(e.victim()); err != nil {
			return err
		}
	}
	return nil
}

func (e *earlyHash) lacksRoom(side int) bool {
	var need float64
	for i, state := range e.states {
		if !state.frozen[side] && !e.discards(i, side) {
			need += e.exchange.incoming(i, side)
		}
	}
	return need > 0 && need > e.memory.spare(e.join, e.exchange.footprint())
}

func (e *earlyHash) startFlushing() {
	e.expectCleanup()
	e.flushed, e.schedule = true, e.favouring(e.r, cmp.Or(e.spec.Variant.SecondRatio, cost.SecondRatio))
	for i := range e.exchange.pairs {
		e.memoryRows += e.exchange.pairs[i].tables[e.r].Len() + e.exchange.pairs[i].tables[e.s].Len()
	}
}

// victim is the biased flushing policy: the largest partition of S that is not frozen, or else the smallest of R.
func (e *earlyHash) victim() (i, side int) {
	first := func(side, order int) int {
		best, rows := -1, func(i int) int { return e.exchange.pairs[i].tables[side].Len() }
		for i, state := range e.states {
			if !state.frozen[side] && (best < 0 || order*rows(i) > order*rows(best)) {
				best = i
			}
		}
		return best
	}
	if largest := first(e.s, 1); largest >= 0 {
		return largest, e.s
	}
	return first(e.r, -1), e.r
}

// freeze writes one side of a partition to disk, where all its later rows go too.
func (e *earlyHash) freeze(i, side int) error {
	p, state := &e.exchange.pairs[i], &e.states[i]
	state.frozen[side] = true
	defer e.freeTable(i, side)
	if side == e.s {
		state.metR = int64(e.joined[e.r])
		return e.eachUnspent(i, p.disk[side].Append)
	}
	state.metS = int64(e.joined[e.s])
	e.exchange.bypass(i, e.r)
	e.exchange.bypass(i, e.s)
	return e.workers[0].evict(p.tables[side], p.disk[side].Append)
}

func (e *earlyHash) freeTable(i, side int) {
	if e.exchange.pairs[i].tables[side].Free(); side == e.s {
		e.states[i].spent, e.states[i].spentCount = nil, 0
	}
}

// dropSpent rebuilds the tables of S in which many rows have found their one match, and reports whether any had.
func (e *earlyHash) dropSpent() (dropped bool) {
	for i, state := range e.states {
		if p := &e.exchange.pairs[i]; 8*state.spentCount > p.tables[e.s].Len() {
			rest := table.New(e.memory.room, e.exchange.op.shapes[e.s].types)
			// Keeping rows in memory cannot fail.
			_ = e.eachUnspent(i, func(b *vector.Batch) error {
				rest.Insist(b)
				return nil
			})
			e.freeTable(i, e.s)
			p.tables[e.s], dropped = rest, true
		}
	}
	return dropped
}

func (e *earlyHash) eachUnspent(i int, visit func(*vector.Batch) error) error {
	w, t, spent := e.workers[0], e.exchange.pairs[i].tables[e.s], e.states[i].spent
	return w.eachBatch(&t.Rows, 0, t.Len(), func(b *vector.Batch) error {
		marks := spent[:min(b.Rows, len(spent))]
		spent = spent[len(marks):]
		return visit(w.without(b, marks))
	})
}

// without returns the rows of b that are not marked. There may be fewer marks than rows.
func (w *worker) without(b *vector.Batch, marks []bool) *vector.Batch {
	if len(marks) == 0 {
		return b
	}
	rows := w.rows[:0]
	for row := range b.Rows {
		if row >= len(marks) || !marks[row] {
			rows = append(rows, int32(row))
		}
	}
	return w.keyed.gather(b, rows)
}
