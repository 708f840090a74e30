package joins

import (
	"math"
	"slices"
	"sort"

	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/spill"
)

// sweep joins intervals that come in the order of their starts, a chunk at a time in the leaf. A pair is found from
// the row that starts first, by scanning forward over the other side's rows that start before it ends.
type sweep struct {
	*mergesort
	match *match
	// area holds each side's rows of earlier chunks that have not ended. Being a run, it may outgrow memory.
	area [2]*spill.Run
	// firstEnd is the least of their ends.
	firstEnd [2]int64
	// covered are the regions that this sweep's results leave valid.
	covered []sample.Region
}

func (m *mergesort) newSweep(origin sample.Origin, covered []sample.Region) *sweep {
	s := &sweep{mergesort: m, area: newRuns(m.file, m.op.shapes), firstEnd: [2]int64{math.MaxInt64, math.MaxInt64},
		covered: covered}
	s.match = &match{join: m.join, op: m.op, origin: origin}
	if slices.Max(append([]int32{0}, m.node[0]...)) > 0 {
		s.match.fresh = m.fresh
	}
	return s
}

// advance joins the chunk with the sweep area and with itself, and brings the area up to the chunk's end.
func (s *sweep) advance() error {
	line := int64(math.MinInt64)
	for _, leaf := range s.leaf {
		if n := leaf.Len(); n > 0 {
			line = max(line, leaf.Keys[n-1])
		}
	}
	for side := range s.area {
		if err := s.fromArea(side, line); err != nil {
			return err
		}
	}
	if err := s.within(); err != nil {
		return err
	}
	for side, leaf := range s.leaf {
		w, unended := s.workers[0], leaf.Order
		if s.reach[side] == wordColumn {
			first, _ := slices.BinarySearch(leaf.Keys, line)
			unended = unended[first:]
		}
		for rows := range slices.Chunk(unended, vector.BatchRows) {
			b := w.stored.get(leaf.Width())
			leaf.GatherAll(b, rows)
			if err := s.retain(side, b, line); err != nil {
				return err
			}
		}
	}
	return nil
}

// fromArea joins one side's area with the other side of the chunk, and drops the rows that end before the line.
func (s *sweep) fromArea(side int, line int64) error {
	area, other, w := s.area[side], s.leaf[1-side], s.workers[0]
	rewrite := s.firstEnd[side] < line
	if rewrite {
		defer area.Free()
		s.area[side], s.firstEnd[side] = s.file.NewRun(s.op.shapes[side].types), math.MaxInt64
	} else if other.Len() == 0 {
		return nil
	}
	return s.scan(area.Whole(), func(b *vector.Batch) error {
		before, pairs := s.results.Load(), s.newPairs(w, side, batchSource{b})
		for row, end := range b.Columns[s.reach[side]].Ints {
			pairs.scan(int32(row), 0, end)
		}
		err := pairs.flush()
		if err == nil && rewrite {
			err = s.retain(side, b, line)
		}
		if err != nil {
			return err
		}
		return s.countWork(s.results.Load()-before, s.covered)
	})
}

// retain adds the rows of b that do not end before the line to the area.
func (s *sweep) retain(side int, b *vector.Batch, line int64) error {
	w := s.workers[0]
	rows := w.rows[:0]
	for row, end := range b.Columns[s.reach[side]].Ints {
		if end >= line {
			rows, s.firstEnd[side] = append(rows, int32(row)), min(s.firstEnd[side], end)
		}
	}
	return s.area[side].Append(w.keyed.gather(b, rows))
}

// within joins the chunk with itself. Where two rows start together, the first side's is taken to start first.
func (s *sweep) within() error {
	wave := 8 * len(s.workers)
	if s.sortsOutput() {
		wave = 1
	}
	for side, leaf := range s.leaf {
		if side == 1 && s.reach[side] == wordColumn {
			break
		}
		for from := 0; from < leaf.Len(); from += wave * vector.BatchRows {
			before, tasks := s.results.Load(), min(wave, (leaf.Len()-from+vector.BatchRows-1)/vector.BatchRows)
			err := s.each(tasks, func(w *worker, i int) error { return s.scanForward(w, side, from+i*vector.BatchRows) })
			if err == nil {
				err = s.countWork(s.results.Load()-before, s.covered)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// scanForward finds the pairs of a batch's worth of one side's rows, from a place in their order on.
func (s *sweep) scanForward(w *worker, side, from int) error {
	leaf, others := s.leaf[side], s.leaf[1-side].Keys
	to := min(from+vector.BatchRows, leaf.Len())
	starts, rows := leaf.Keys[from:to], leaf.Order[from:to]
	ends := starts
	if s.reach[side] != wordColumn {
		v := w.sorted.get(1).Columns[0]
		leaf.Gather(v, s.reach[side], rows)
		ends = v.Ints
	}
	precedes := func(other, start int64) bool { return other < start || (side == 1 && other == start) }
	next := sort.Search(len(others), func(i int) bool { return !precedes(others[i], starts[0]) })
	pairs := s.newPairs(w, side, &leaf.Rows)
	for i, start := range starts {
		for next < len(others) && precedes(others[next], start) {
			next++
		}
		pairs.scan(rows[i], next, ends[i])
	}
	return pairs.flush()
}

// pairList collects candidate pairs of rows of one side with the other side of the chunk.
type pairList struct {
	match   *match
	w       *worker
	side, n int
	sources [2]source
	keys    []int64
	order   []int32
	err     error
}

func (s *sweep) newPairs(w *worker, side int, rows source) pairList {
	other := s.leaf[1-side]
	p := pairList{match: s.match, w: w, side: side, keys: other.Keys, order: other.Order}
	p.sources[side], p.sources[1-side] = rows, &other.Rows
	return p
}

// scan pairs a row with the other side's, from a place in their order, while they start no later than end.
func (p *pairList) scan(row int32, from int, end int64) {
	for i := from; i < len(p.keys) && p.keys[i] <= end && p.err == nil; i++ {
		p.w.pairs[p.side][p.n], p.w.pairs[1-p.side][p.n] = row, p.order[i]
		if p.n++; p.n == vector.BatchRows {
			p.err = p.flush()
		}
	}
}

func (p *pairList) flush() error {
	n := p.n
	if p.n = 0; p.err != nil || n == 0 {
		return p.err
	}
	return p.match.pairs(p.w, p.sources, [2][]int32{p.w.pairs[0][:n], p.w.pairs[1][:n]})
}
