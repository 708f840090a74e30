package joins

import (
	"math"
	"sync"

	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/joins/table"
	"oagsrv/spill"
)

// turningShare is how much of the smaller input is read before, if it will fit, the rest of it is read alone.
// A row costs about ten times as much in a symmetric join as in a table that is only filled, so by then the early
// estimates have added a fifth to the cost of the whole join.
const turningShare = 1.0 / 25

// turningUnits of the larger input come first too, or there would be no intervals until the smaller had been read.
const turningUnits = 16

// cachedRows is about where the tables leave the cache. A join that is going to be partitioned anyway is quicker
// if that happens then, though its pages stay in memory for as long as they fit.
const cachedRows = 256 << 10

// bufferSlack allows for buffers being larger than their contents.
const bufferSlack = 1.2

// footprint estimates a table's memory from its contents alone, which unlike its buffers do not depend on timing.
func footprint(t *table.Table) float64 { return float64(t.Bytes() + int64(table.IndexBytes*t.Len())) }

// symmetric is the symmetric hash join, with which several methods begin: each input's new rows probe the other's
// table, and are then added to their own. Whenever it pauses, all rows read have been joined.
type symmetric struct {
	*join
	op     *operator
	room   table.Arena
	tables [2]*table.Table
	// overflow takes the rows of a step that turned out not to fit, after which there are no more steps.
	overflow [2]*spill.Run
	mu       sync.Mutex
	// partitions, if spilling would split the results into pieces, is set until it is known whether to expect that.
	partitions bool
}

// newSymmetric returns a join whose tables may take a share of memory.
func (j *join) newSymmetric(share float64) *symmetric {
	s := &symmetric{join: j, op: j.equiJoin(false), room: j.arena.Sub(int64(share * float64(j.memory)))}
	s.overflow = newRuns(j.file, s.op.shapes)
	for side, shape := range s.op.shapes {
		s.tables[side] = table.New(s.room, shape.types)
	}
	return s
}

// run joins until the end, or until memory is full.
func (s *symmetric) run() (done bool, err error) {
	for full, headed := false, false; !s.exhausted(); {
		if !headed && !full && s.shouldHeadForGoal() {
			if full, err = s.headForGoal(); err != nil {
				return false, err
			}
			headed = true
			continue
		}
		if small, ok := s.shouldFinish(); ok {
			return s.finish(small)
		}
		if full || (s.pieces > 1 && s.rowsRead() > cachedRows && !s.nearGoal()) {
			return false, nil
		}
		if err := s.pause(s.rectangle()); err != nil {
			return false, err
		}
		if full, err = s.grow(); err != nil {
			return false, err
		}
	}
	return true, nil
}

// rowBytes estimates what a row of one side takes, without an index.
func (s *symmetric) rowBytes(side int) float64 {
	return s.op.shapes[side].rowBytes(&s.tables[side].Rows)
}

func (s *symmetric) overflowed() bool { return s.overflow[0].Rows()+s.overflow[1].Rows() > 0 }

// freeRows estimates how many more rows would fit.
func (s *symmetric) freeRows() float64 {
	free := float64(s.room.Limit()) / bufferSlack
	for _, t := range s.tables {
		free -= footprint(t)
	}
	return free / (max(s.rowBytes(0), s.rowBytes(1)) + table.IndexBytes)
}

// grow reads one step of both inputs, and reports whether memory is then full.
func (s *symmetric) grow() (full bool, err error) {
	targets := s.plan(s.evenly(), s.freeRows())
	if targets == nil {
		return false, s.await(s.evenly())
	}
	for side, t := range s.tables {
		if s.overflowed() {
			return true, nil
		}
		if err := s.advance(side, targets[side], t.Add); err != nil {
			return false, err
		}
	}
	return s.full(), nil
}

// full says so a little early, since a step that adds under 3% to the tables is not worth taking.
func (s *symmetric) full() bool {
	return s.overflowed() || s.freeRows() < float64(s.tables[0].Len()+s.tables[1].Len())/32
}

// advance reads one side up to a target. Its rows probe the other side's table, and then go to add.
func (s *symmetric) advance(side, target int, add func(*vector.Batch) bool) error {
	if target == s.inputs[side].read {
		return nil
	}
	other := s.tables[1-side]
	if err := s.link(other); err != nil {
		return err
	}
	return s.advancePast(other, side, target, add)
}

// advancePast is advance with a given index of the other side's rows.
func (s *symmetric) advancePast(other table.Index, side, target int, add func(*vector.Batch) bool) error {
	if s.partitions && other.Len() > 0 {
		if s.partitions = false; !s.fits(s.smaller(), 0) {
			s.pieces = min(maxPieces, s.mostPartitions()/2)
		}
	}
	m := &match{join: s.join, op: s.op, split: s.pieces > 1 && s.spec.Estimates}
	err := s.readSide(side, target, func(w *worker, _ int, b *vector.Batch) error {
		if err := m.probe(w, side, b, other); err != nil {
			return err
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.overflow[side].Rows() == 0 && add(b) {
			return nil
		}
		return s.overflow[side].Append(b)
	})
	if err != nil {
		return err
	}
	return m.release()
}

// link lays buckets out for the rows that the table will have soon, since linking them all again is costly.
func (s *symmetric) link(t *table.Table) error {
	const growth = 6
	atTurn := turningShare * s.inputs[s.smaller()].expectedRows()
	return t.Link(s.threads(), max(min(growth*t.Len(), int(atTurn)), t.Len()))
}

// fits predicts whether all of one side fits, beside the other side's table grown by a factor.
func (s *symmetric) fits(side int, otherGrowth float64) bool {
	rows, other := s.inputs[side].expectedRows(), otherGrowth*float64(s.tables[1-side].Len())
	indexBytes := s.tables[side].SealedBytes(rows, s.op.needed(side, sample.Origin{Complete: 1 << side}))
	need := rows*s.rowBytes(side) + other*s.rowBytes(1-side) + max(rows*indexBytes, other*table.IndexBytes)
	// This errs on the side of hope, since a side that does not fit after all is only partitioned later.
	return (1+bufferSlack)/2*need <= float64(s.room.Limit())
}

// shouldFinish reports whether it is time to read the rest of one side alone: at the turning share, or sooner if
// the other side's rows are about to take the room that it needs.
func (s *symmetric) shouldFinish() (side int, ok bool) {
	side = s.smaller()
	for i, in := range s.inputs {
		if in.exhausted() {
			return i, !s.overflowed()
		}
	}
	in := s.inputs[side]
	if s.overflowed() || in.read == 0 || !s.fits(side, 1) {
		return side, false
	}
	other := s.inputs[1-side]
	bounded := !s.spec.Estimates || other.read >= min(turningUnits, other.units)
	// Reading a side alone would waste its stalls, so one that has them goes on side by side for as long as there is room.
	return side, !in.stalls() && bounded && in.share() >= turningShare || !s.fits(side, 1.5)
}

// finish reads the rest of one side, then streams the other past it and stores no more. It is not done if that
// side does not fit after all.
func (s *symmetric) finish(small int) (done bool, err error) {
	t := s.tables[small]
	s.banded = true
	defer func() { s.banded = false }()
	for !s.inputs[small].exhausted() {
		t.DropIndex()
		err := s.step(small, func(target int) error { return s.advance(small, target, t.Rows.Add) })
		if err != nil || s.overflowed() {
			return s.exhausted(), err
		}
	}
	if s.exhausted() || t.Len() == 0 {
		return true, nil
	}
	if err := s.pause(s.rectangle()); err != nil {
		return false, err
	}
	large := 1 - small
	m := &match{join: s.join, op: s.op, origin: s.origin(0)}
	s.tables[large].DropIndex()
	index, err := t.Seal(s.op.needed(small, m.origin), s.threads())
	if index == nil || err != nil {
		return false, err
	}
	s.tables[large].Free()
	s.inputs[large].shape.passing = true
	probe := func(w *worker, side int, b *vector.Batch) error { return m.probe(w, side, b, index) }
	for !s.exhausted() && err == nil {
		err = s.step(large, func(target int) error { return s.readSide(large, target, probe) })
	}
	return true, err
}

// step pauses, then has read take one side on, or waits for it.
func (s *symmetric) step(side int, read func(target int) error) error {
	if err := s.pause(s.rectangle()); err != nil {
		return err
	}
	if targets := s.plan(s.only(side), math.Inf(1)); targets != nil {
		return read(targets[side])
	}
	return s.await(s.only(side))
}

// drain passes take every row that has been kept of one side, and frees them.
func (s *symmetric) drain(side int, take func(w *worker, b *vector.Batch) error) error {
	const taskRows = 32 << 10
	t := s.tables[side]
	tasks := (t.Len() + taskRows - 1) / taskRows
	err := s.each(tasks+1, func(w *worker, i int) error {
		visit := func(b *vector.Batch) error { return take(w, b) }
		if i == 0 {
			return s.scan(s.overflow[side].Whole(), visit)
		}
		return w.eachBatch(&t.Rows, (i-1)*taskRows, min(i*taskRows, t.Len()), visit)
	})
	t.Free()
	s.overflow[side].Free()
	return err
}
