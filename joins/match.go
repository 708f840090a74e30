package joins

import (
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/joins/table"
)

// match turns pairs of rows into results.
type match struct {
	*join
	op     *operator
	origin sample.Origin
	// split emits each result under the piece that its word belongs to. They are then held until release is called.
	split bool
	// fresh, if set, drops the pairs that have been emitted before.
	fresh freshness
	// observe, if set, sees each side's rows of the pairs that are results.
	observe func(rows [2][]int32)
}

// freshness sets isNew for each pair of stamps.
type freshness func(stamps [2][]int64, isNew []bool)

// source is stored rows or a batch.
type source interface {
	Gather(v *vector.Vector, column int, rows []int32)
	Bounds(column int) vector.Bounds
}

type batchSource struct{ *vector.Batch }

func (s batchSource) Gather(v *vector.Vector, column int, rows []int32) {
	v.Gather(s.Columns[column], rows)
}

func (s batchSource) Bounds(column int) vector.Bounds { return s.Columns[column].Bounds }

// probe emits the results of a batch of one side with an index of the other.
func (m *match) probe(w *worker, side int, b *vector.Batch, index table.Index) error {
	var sources [2]source
	sources[side], sources[1-side] = batchSource{b}, index
	return index.Probe(&w.probing, b.Columns[wordColumn], func(probes, stored []int32) error {
		var rows [2][]int32
		rows[side], rows[1-side] = probes, stored
		return m.pairs(w, sources, rows)
	})
}

// pairs emits the candidates that are new results. It overwrites rows.
func (m *match) pairs(w *worker, sources [2]source, rows [2][]int32) error {
	if err := m.interrupted(); err != nil {
		return err
	}
	if rows = m.filter(w, sources, rows); len(rows[0]) == 0 {
		return nil
	}
	if m.observe != nil {
		m.observe(rows)
	}
	results := m.gather(w, sources, rows)
	if !m.split {
		return m.op.deliver(w, results, m.origin)
	}
	sources[0].Gather(&w.compared[0], wordColumn, rows[0])
	return m.hold(w, results, w.compared[0].Ints)
}

func (m *match) filter(w *worker, sources [2]source, rows [2][]int32) [2][]int32 {
	left, right := &w.compared[0], &w.compared[1]
	load := func(columns [2]int) []bool {
		sources[0].Gather(left, columns[0], rows[0])
		sources[1].Gather(right, columns[1], rows[1])
		return w.passed[:len(rows[0])]
	}
	if m.fresh != nil {
		passed := load([2]int{stampColumn, stampColumn})
		m.fresh([2][]int64{left.Ints, right.Ints}, passed)
		rows = [2][]int32{keep(rows[0], passed), keep(rows[1], passed)}
	}
	for _, t := range m.op.tests {
		passed := load(t.columns)
		t.apply(left, right, passed)
		rows = [2][]int32{keep(rows[0], passed), keep(rows[1], passed)}
	}
	return rows
}

func keep(rows []int32, passed []bool) []int32 {
	n := 0
	for i, row := range rows {
		rows[n] = row
		if passed[i] {
			n++
		}
	}
	return rows[:n]
}

// gather copies no more than it must: nothing of a batch whose rows all matched once, and no positions that are
// all one or are not wanted. The bounds of such positions say so.
func (m *match) gather(w *worker, sources [2]source, rows [2][]int32) *vector.Batch {
	results := w.results.get(len(m.op.picks))
	results.Rows = len(rows[0])
	var whole [2]*vector.Batch
	for side, s := range sources {
		if b, ok := s.(batchSource); ok && b.Rows == results.Rows && isIdentity(rows[side]) {
			whole[side] = b.Batch
		}
	}
	for i, p := range m.op.picks {
		v, from := results.Columns[i], sources[p.side]
		if p.positionsOf != 0 && !m.split {
			if m.origin.Complete&p.positionsOf != 0 {
				v.Bounds = vector.Bounds{Known: true}
				continue
			}
			if v.Bounds = from.Bounds(p.column); v.Bounds.Known && v.Bounds.Span() == 0 {
				continue
			}
		}
		if whole[p.side] != nil {
			results.Columns[i] = whole[p.side].Columns[p.column]
		} else {
			from.Gather(v, p.column, rows[p.side])
		}
	}
	return results
}

func isIdentity(rows []int32) bool {
	var differences int32
	for i, row := range rows {
		differences |= row ^ int32(i)
	}
	return differences == 0
}

// hold keeps results until there are enough to give each piece a batch that is worth emitting.
func (m *match) hold(w *worker, results *vector.Batch, words []int64) error {
	const rowsPerPiece = 256
	if w.held == nil {
		w.held = vector.NewBatch(results.Types())
	}
	w.held.Append(results)
	for _, word := range words {
		w.heldPieces = append(w.heldPieces, uint16(cellOf(word, 0)*m.pieces/cells))
	}
	if w.held.Rows < rowsPerPiece*m.pieces && w.held.MemoryBytes() < max(m.memory/64, leastMemory) {
		return nil
	}
	return m.emitHeld(w)
}

func (m *match) emitHeld(w *worker) error {
	if len(w.heldPieces) == 0 {
		return nil
	}
	defer w.held.Reset()
	pieces := w.heldPieces
	w.heldPieces, w.heldOrder = pieces[:0], vector.Resize(w.heldOrder, len(pieces))
	return table.Deal(pieces, w.heldOrder, make([]int32, m.pieces+1), func(piece int, rows []int32) error {
		return m.op.deliver(w, w.results.gather(w.held, rows), sample.Origin{Piece: piece, Complete: m.origin.Complete})
	})
}

// release emits the results that any worker holds.
func (m *match) release() error {
	if !m.split {
		return nil
	}
	// Only its own thread may emit under a worker's number, and between tasks the caller is every worker's thread.
	for _, w := range m.workers {
		if err := m.emitHeld(w); err != nil {
			return err
		}
	}
	return nil
}
