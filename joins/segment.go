package joins

import (
	"cmp"

	"oagsrv/internal/vector"
	"oagsrv/joins/table"
	"oagsrv/spill"
)

const (
	// A join that would take more than maxPasses over its probing side is partitioned again, by at most maxFanout.
	maxPasses = 3
	maxFanout = 16
	maxDepth  = 4
)

// scan passes visit each batch of s.
func (j *join) scan(s spill.Segment, visit func(*vector.Batch) error) error {
	if s.Rows() == 0 {
		return nil
	}
	reader := s.Run.Between(s.From, s.To)
	defer reader.Close()
	return j.scanNext(reader, s.Rows(), visit)
}

// scanNext passes visit the batches of a reader's next segment, which has the given number of rows.
func (j *join) scanNext(reader *spill.Reader, rows int64, visit func(*vector.Batch) error) error {
	for rows > 0 {
		b, err := reader.Next()
		if err != nil {
			return err
		}
		rows -= int64(b.Rows)
		if err := cmp.Or(visit(b), j.interrupted()); err != nil {
			return err
		}
	}
	return nil
}

// probeWith emits the results of a segment of one side with an index of the other.
func (m *match) probeWith(w *worker, side int, s spill.Segment, index table.Index) error {
	if index.Len() == 0 {
		return nil
	}
	return m.scan(s, func(b *vector.Batch) error { return m.probe(w, side, b, index) })
}

// ripple is the rows of both sides of a partition. The old ones have been joined with each other.
type ripple struct{ old, new [2]spill.Segment }

// rippleOf returns the rows of two runs, of which those before the marks are old.
func rippleOf(runs [2]*spill.Run, joined [2]spill.Mark) (r ripple) {
	for side, run := range runs {
		r.old[side], r.new[side] = spill.Segment{Run: run, To: joined[side]},
			spill.Segment{Run: run, From: joined[side], To: run.End()}
	}
	return r
}

func allNew(runs [2]*spill.Run) ripple { return rippleOf(runs, [2]spill.Mark{}) }

func endsOf(runs [2]*spill.Run) [2]spill.Mark { return [2]spill.Mark{runs[0].End(), runs[1].End()} }

func freeRuns(runs [2]*spill.Run) {
	runs[0].Free()
	runs[1].Free()
}

func (r ripple) rows(side int) int64 { return r.old[side].Rows() + r.new[side].Rows() }

// tableBytes estimates the memory that a side would take as a table, with an eighth for its buffers' slack.
func (r ripple) tableBytes(side int) int64 {
	return (r.old[side].Bytes() + r.new[side].Bytes() + table.IndexBytes*r.rows(side)) * 9 / 8
}

// expand emits the results that have a new row, within the memory of the worker's table.
// Unless the smaller side is too large for that table, it reads each row once.
func (m *match) expand(w *worker, r ripple) error { return m.expandAt(w, r, 0) }

func (m *match) expandAt(w *worker, r ripple, depth int) error {
	if r.new[0].Rows()*r.rows(1) == 0 && r.new[1].Rows()*r.rows(0) == 0 {
		return nil
	}
	build := 0
	if r.tableBytes(1) < r.tableBytes(0) {
		build = 1
	}
	if passes := r.tableBytes(build) / max(w.table.Limit(), 1); passes >= maxPasses && depth < maxDepth {
		return m.subdivide(w, r, build, int(min(2*passes, maxFanout)), depth)
	}
	return m.expandInTable(w, r, build)
}

// expandInTable puts the new rows of one side in the table first, so that the other side's old rows meet nothing else.
func (m *match) expandInTable(w *worker, r ripple, build int) error {
	t, probe, types := w.table, 1-build, m.op.shapes[build].types
	if r.new[build].Rows() == 0 {
		r.old[probe] = spill.Segment{}
	}
	if r.new[probe].Rows() == 0 {
		r.old[build] = spill.Segment{}
	}
	reader := m.file.Read(r.new[build], r.old[probe], r.old[build], r.new[probe])
	defer reader.Close()
	link := func() error { return t.Link(table.Alone, int(min(r.rows(build), t.Limit()/table.IndexBytes))) }
	// load empties the table whenever it is full, after probing it with the rows that it has yet to meet.
	load := func(s spill.Segment, unmet ...spill.Segment) error {
		err := m.scanNext(reader, s.Rows(), func(b *vector.Batch) error {
			if t.Add(b) {
				return nil
			}
			err := link()
			for i := 0; i < len(unmet) && err == nil; i++ {
				err = m.probeWith(w, probe, unmet[i], t)
			}
			t.Reset(types)
			t.Insist(b)
			return err
		})
		return cmp.Or(err, link())
	}
	probeTable := func(b *vector.Batch) error { return m.probe(w, probe, b, t) }
	t.Reset(types)
	if err := load(r.new[build], r.old[probe], r.new[probe]); err != nil {
		return err
	}
	if err := m.scanNext(reader, r.old[probe].Rows(), probeTable); err != nil {
		return err
	}
	if err := load(r.old[build], r.new[probe]); err != nil {
		return err
	}
	return m.scanNext(reader, r.new[probe].Rows(), probeTable)
}

// subdivide partitions a ripple again, and expands each part.
func (m *match) subdivide(w *worker, r ripple, build, fanout, depth int) error {
	p := newPartitioner(m.file, m.op.shapes, fanout, 1)
	p.salt = vector.HashInt(uint64(depth))
	joined := make([][2]spill.Mark, fanout)
	for side := range r.old {
		deal := func(s spill.Segment) error {
			if err := m.scan(s, func(b *vector.Batch) error { return p.add(w, side, b) }); err != nil {
				return err
			}
			return w.flush(w, side)
		}
		if err := deal(r.old[side]); err != nil {
			return err
		}
		for i := range p.parts {
			joined[i][side] = p.parts[i].runs[side].End()
		}
		if err := deal(r.new[side]); err != nil {
			return err
		}
		for i := range p.parts {
			if err := p.parts[i].runs[side].Finish(); err != nil {
				return err
			}
		}
	}
	for i := range p.parts {
		part, next := rippleOf(p.parts[i].runs, joined[i]), depth+1
		if 10*part.rows(build) > 9*r.rows(build) {
			// One key holds nearly all of it, and no hash will split that.
			next = maxDepth
		}
		if err := m.expandAt(w, part, next); err != nil {
			return err
		}
		freeRuns(p.parts[i].runs)
	}
	return nil
}
