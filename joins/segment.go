package joins

import (
	"errors"
	"io"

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

// segment is part of a run. The zero value is empty.
type segment struct {
	run      *spill.Run
	from, to spill.Mark
}

func whole(run *spill.Run) segment { return segment{run: run, to: run.End()} }

func (s segment) rows() int64  { return s.to.Rows - s.from.Rows }
func (s segment) bytes() int64 { return s.to.Bytes - s.from.Bytes }

// scan passes visit each batch of s.
func (j *join) scan(s segment, visit func(*vector.Batch) error) error {
	if s.rows() == 0 {
		return nil
	}
	reader := s.run.Between(s.from, s.to)
	defer reader.Close()
	for {
		b, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = visit(b)
		}
		if err == nil {
			err = j.interrupted()
		}
		if err != nil {
			return err
		}
	}
}

// probeWith emits the results of a segment of one side with an index of the other.
func (m *match) probeWith(w *worker, side int, s segment, index table.Index) error {
	if index.Len() == 0 {
		return nil
	}
	return m.scan(s, func(b *vector.Batch) error { return m.probe(w, side, b, index) })
}

// ripple is the rows of both sides of a partition. The old ones have been joined with each other.
type ripple struct{ old, new [2]segment }

// rippleOf returns the rows of two runs, of which those before the marks are old.
func rippleOf(runs [2]*spill.Run, joined [2]spill.Mark) (r ripple) {
	for side, run := range runs {
		r.old[side], r.new[side] = segment{run: run, to: joined[side]}, segment{run, joined[side], run.End()}
	}
	return r
}

func allNew(runs [2]*spill.Run) ripple { return rippleOf(runs, [2]spill.Mark{}) }

func endsOf(runs [2]*spill.Run) [2]spill.Mark { return [2]spill.Mark{runs[0].End(), runs[1].End()} }

func freeRuns(runs [2]*spill.Run) {
	runs[0].Free()
	runs[1].Free()
}

func (r ripple) rows(side int) int64 { return r.old[side].rows() + r.new[side].rows() }

// tableBytes estimates the memory that a side would take as a table.
func (r ripple) tableBytes(side int) int64 {
	return (r.old[side].bytes() + r.new[side].bytes() + table.IndexBytes*r.rows(side)) * 9 / 8
}

// expand emits the results that have a new row, within the memory of the worker's table.
// Unless the smaller side is too large for that table, it reads each row once.
func (m *match) expand(w *worker, r ripple) error { return m.expandAt(w, r, 0) }

func (m *match) expandAt(w *worker, r ripple, depth int) error {
	if r.new[0].rows()*r.rows(1) == 0 && r.new[1].rows()*r.rows(0) == 0 {
		return nil
	}
	build := 0
	if r.tableBytes(1) < r.tableBytes(0) {
		build = 1
	}
	if passes := r.tableBytes(build) / max(w.table.Limit(), 1); passes >= maxPasses && depth < maxDepth {
		return m.subdivide(w, r, build, int(min(2*passes, maxFanout)), depth)
	}
	t, probe := w.table, 1-build
	t.Reset(m.op.shapes[build].types)
	probeWith := func(segments ...segment) error {
		err := t.Link(table.Alone, int(min(r.rows(build), t.Limit()/table.IndexBytes)))
		for _, s := range segments {
			if err == nil {
				err = m.probeWith(w, probe, s, t)
			}
		}
		return err
	}
	// load empties the table whenever it is full, after probing it with the rows that it has yet to meet.
	load := func(s segment, unmet ...segment) error {
		return m.scan(s, func(b *vector.Batch) (err error) {
			if !t.Add(b) {
				err = probeWith(unmet...)
				t.Reset(m.op.shapes[build].types)
				t.Insist(b)
			}
			return err
		})
	}
	// The new rows go in first, so that the other side's old rows meet nothing else.
	if err := load(r.new[build], r.old[probe], r.new[probe]); err != nil {
		return err
	}
	if err := probeWith(r.old[probe]); err != nil || r.new[probe].rows() == 0 {
		return err
	}
	if err := load(r.old[build], r.new[probe]); err != nil {
		return err
	}
	return probeWith(r.new[probe])
}

// subdivide partitions a ripple again, and expands each part.
func (m *match) subdivide(w *worker, r ripple, build, fanout, depth int) error {
	p := newPartitioner(m.file, m.op.shapes, fanout, 1)
	p.salt = vector.HashInt(uint64(depth))
	joined := make([][2]spill.Mark, fanout)
	for side := range r.old {
		deal := func(s segment) error {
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
