package hashjoin

import (
	"bytes"
	"slices"
	"sync/atomic"

	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/joins/table"
	"oagsrv/planner/plan"
)

// prober is one worker's side of a join.
type prober struct {
	*layout
	ctx       work.Context
	condition *expr.Filter
	table     *built
	// found, if set, stands in for table: it has the build row of each pair, whose keys are known to be equal.
	found *vector.Batch
	// buildMatched has a bit for each place, shared by all workers.
	buildMatched []atomic.Uint32

	finder          finder
	batch           *vector.Batch
	emit            func(*vector.Batch) error
	keys            []*vector.Vector
	probeMatched    []bool
	pending         []table.Span
	pairRows, pairs []int32
	chosen, scratch []int32
	buildKey        vector.Vector
	testBuffers     gathering
	outBuffers      gathering
}

type gathering struct {
	batch   vector.Batch
	vectors []vector.Vector
}

func newProber(ctx work.Context, l *layout) (p *prober, err error) {
	p = &prober{layout: l, ctx: ctx}
	if len(l.conditions) > 0 {
		p.condition, err = expr.CompileFilter(l.conditions, l.conditionColumns, ctx.Env)
	}
	return p, err
}

// match emits a batch's pairs, if the join has any, and sets matched for the rows that found one.
func (p *prober) match(batch *vector.Batch, matched []bool, emit func(*vector.Batch) error) error {
	p.batch, p.probeMatched, p.emit = batch, matched, emit
	p.keys = pick(p.keys, batch, p.probeKeys)
	rows, ranks := p.table.find(&p.finder, p.keys, p.nullsMatch, batch.Rows)
	if !p.table.Repeats() {
		return p.try(rows, ranks)
	}
	p.pending = p.table.Spans(p.pending, rows, ranks)
	if p.filtersProbe() {
		return p.tryUntilMatched()
	}
	// Where a slot has one key and that is all that counts, a match has matched all of the slot's rows.
	if p.table.dense && p.condition == nil && p.is(plan.RightSemi, plan.RightAnti) {
		p.pending = slices.DeleteFunc(p.pending, func(s table.Span) bool { return p.isMatched(s.Start) })
	}
	p.pairRows, p.pairs = vector.Resize(p.pairRows, vector.BatchRows), vector.Resize(p.pairs, vector.BatchRows)
	return table.Pairs(p.pending, p.pairRows, p.pairs, p.try)
}

// tryUntilMatched tries a few candidates of each row in turn, and no more of them once one matches.
func (p *prober) tryUntilMatched() error {
	for len(p.pending) > 0 {
		turn := int32(vector.BatchRows / len(p.pending))
		p.pairRows, p.pairs = p.pairRows[:0], p.pairs[:0]
		for i := range p.pending {
			c := &p.pending[i]
			for stop := min(c.End, c.Start+turn); c.Start < stop; c.Start++ {
				p.pairRows, p.pairs = append(p.pairRows, c.Probe), append(p.pairs, c.Start)
			}
		}
		if err := p.try(p.pairRows, p.pairs); err != nil {
			return err
		}
		p.pending = slices.DeleteFunc(p.pending, func(c table.Span) bool {
			return c.Start == c.End || p.probeMatched[c.Probe]
		})
	}
	return nil
}

// try takes pairs that share a slot. It may overwrite places.
func (p *prober) try(rows, places []int32) error {
	if err := p.ctx.Stopped(); err != nil || len(rows) == 0 {
		return err
	}
	p.scratch = vector.Resize(p.scratch, len(rows))
	if p.found == nil && !p.table.exact() {
		for k := range p.keys {
			rows, places = p.keep(rows, places, p.equalKeys(k, rows, places))
		}
	}
	if p.condition != nil && len(rows) > 0 {
		passed, err := p.condition.Select(p.gather(&p.testBuffers, p.tested, rows, places))
		if err != nil {
			return err
		}
		rows, places = p.keep(rows, places, passed)
	}
	if p.probeMatched != nil {
		for _, row := range rows {
			p.probeMatched[row] = true
		}
	}
	if p.buildMatched != nil {
		for _, place := range places {
			if !p.isMatched(place) {
				p.buildMatched[place/32].Or(1 << (place % 32))
			}
		}
	}
	if !p.emitsPairs() || len(rows) == 0 {
		return nil
	}
	return p.emit(p.gather(&p.outBuffers, p.output, rows, places))
}

func (p *prober) isMatched(place int32) bool {
	return p.buildMatched[place/32].Load()&(1<<(place%32)) != 0
}

// equalKeys returns which of the pairs agree in key k.
func (p *prober) equalKeys(k int, rows, places []int32) []int32 {
	ours, theirs := p.keys[k], &p.buildKey
	p.table.columns[p.buildKeys[k]].gather(theirs, places, p.scratch)
	equal, n := p.scratch[:len(rows)], 0
	if ours.Type.OID.AlwaysInts() && !ours.HasNulls() && !theirs.HasNulls() {
		for i, row := range rows {
			equal[n] = int32(i)
			if ours.Ints[row] == theirs.Ints[i] {
				n++
			}
		}
		return equal[:n]
	}
	// A probe row with a NULL key only gets this far if NULLs match.
	areTexts := ours.Type.OID.ComparesAsBytes() && theirs.Type.OID.ComparesAsBytes() && !ours.HasNulls() && !theirs.HasNulls()
	for i, row := range rows {
		if areTexts && i%vector.PrefetchedTexts == 0 {
			theirs.PrefetchTexts(i)
		}
		if areTexts && bytes.Equal(ours.Bytes(int(row)), theirs.Bytes(i)) ||
			!areTexts && vector.Compare(ours, int(row), theirs, i) == 0 {
			equal[n] = int32(i)
			n++
		}
	}
	return equal[:n]
}

func (p *prober) keep(rows, places, which []int32) (keptRows, keptPlaces []int32) {
	if len(which) == len(rows) {
		return rows, places
	}
	// rows may be the shared list of all rows, so it is not written.
	kept := vector.Resize(p.chosen, len(which))
	for i, pair := range which {
		kept[i], places[i] = rows[pair], places[pair]
	}
	p.chosen = kept
	return kept, places[:len(which)]
}

// gather makes a batch of pairs. Where rows or places is nil, that side's columns are NULL.
func (p *prober) gather(g *gathering, columns []origin, rows, places []int32) *vector.Batch {
	if g.vectors == nil {
		g.vectors, g.batch.Columns = make([]vector.Vector, len(columns)), make([]*vector.Vector, len(columns))
	}
	g.batch.Rows = max(len(rows), len(places))
	whole := rows != nil && len(rows) == p.batch.Rows
	// Unless a row can come twice, as many rows as the batch has are all of it, in order.
	if whole && places != nil && (p.found != nil || p.table.Repeats()) {
		whole = slices.Equal(rows, vector.AllRows(len(rows)))
	}
	for i, from := range columns {
		v := &g.vectors[i]
		switch {
		case from.build && places == nil:
			v.Fill(vector.NullValue(p.build[from.column].Result), len(rows))
		case from.build && p.found != nil:
			if v = p.found.Columns[from.column]; len(places) < p.found.Rows {
				g.vectors[i].Gather(v, places)
				v = &g.vectors[i]
			}
		case from.build:
			p.table.columns[from.column].gather(v, places, p.scratch)
		case rows == nil:
			v.Fill(vector.NullValue(p.probe[from.column].Result), len(places))
		case whole:
			v = p.batch.Columns[from.column]
		default:
			v.Gather(p.batch.Columns[from.column], rows)
		}
		g.batch.Columns[i] = v
	}
	return &g.batch
}

// emitProbeRows emits the rows that the join returns on their own, once all their pairs have been tried.
func (p *prober) emitProbeRows(batch *vector.Batch, matched []bool, emit func(*vector.Batch) error) error {
	if matched == nil {
		return nil
	}
	rows, n, wanted := vector.Resize(p.chosen, batch.Rows), 0, p.kind == plan.Semi
	for row, m := range matched {
		rows[n] = int32(row)
		if m == wanted {
			n++
		}
	}
	p.chosen, p.batch = rows, batch
	if n == 0 {
		return nil
	}
	return emit(p.gather(&p.outBuffers, p.output, rows[:n], nil))
}

// emitBuildRows emits those of a batch's worth of places that the join returns on their own.
func (p *prober) emitBuildRows(from int32, emit func(*vector.Batch) error) error {
	p.chosen = p.chosen[:0]
	for place := from; place < min(from+vector.BatchRows, int32(p.table.rows)); place++ {
		if p.isMatched(place) == (p.kind == plan.RightSemi) {
			p.chosen = append(p.chosen, place)
		}
	}
	if len(p.chosen) == 0 {
		return nil
	}
	p.scratch = vector.Resize(p.scratch, len(p.chosen))
	return emit(p.gather(&p.outBuffers, p.output, nil, p.chosen))
}
