package joins

import (
	"math"

	"oagsrv/internal/sample"
)

const (
	// openingShare of the results wanted are found side by side, which gives the first intervals soonest.
	openingShare = 1.0 / 200
	// overrun allows for more results being wanted than was expected.
	overrun = 4
	// goalShare is the most of the smaller input that is quicker to join this way than to read whole.
	goalShare = 0.4
)

// found returns the results so far as a share of those at which the consumer is expected to stop.
func (s *symmetric) found() float64 { return s.inputs[0].share() * s.inputs[1].share() / s.spec.Enough }

// goalRows returns how many rows of each input would make those results.
func (s *symmetric) goalRows() float64 {
	return math.Sqrt(s.spec.Enough * s.inputs[0].expectedRows() * s.inputs[1].expectedRows())
}

// nearGoal reports whether the consumer is expected to stop before memory is full, and soon.
func (s *symmetric) nearGoal() bool {
	return s.spec.Enough > 0 && s.found() < overrun && s.goalRows() < goalShare*s.inputs[s.smaller()].expectedRows() &&
		2*s.goalRows()-float64(s.rowsRead()) < s.freeRows()
}

func (s *symmetric) shouldHeadForGoal() bool {
	a, b := s.inputs[0], s.inputs[1]
	if !s.nearGoal() || s.limit < 1 || s.spec.SameOrder || a.stalls() || b.stalls() {
		return false
	}
	opened := min(a.read, b.read) >= turningUnits && (s.found() >= openingShare || s.rowsRead() > cachedRows)
	return opened && float64(s.inputs[s.smaller()].rows.Load()) < s.goalRows()
}

// headForGoal aims at the results at which the consumer will stop. It takes the smaller input to its goal alone, indexes
// it once, and then takes the larger, whose rows are kept but need no index unless the consumer wants many more.
func (s *symmetric) headForGoal() (full bool, err error) {
	s.banded = true
	defer func() { s.banded = false }()
	small, goalRows := s.smaller(), s.goalRows()
	large, t := 1-small, s.tables[small]
	if err := s.readAlone(small, goalRows, func(target int) error {
		return s.advance(small, target,
			t.Rows.Add)
	}); err != nil || s.full() {
		return true, err
	}
	index, free, err := t.View(s.op.needed(small, sample.Origin{}), s.threads())
	if err != nil {
		return false, err
	}
	defer free()
	read := func(target int) error { return s.advancePast(index, large, target, s.tables[large].Rows.Add) }
	// This stops short, as fewer results may do.
	err = s.readAlone(large, goalRows/2, read)
	for err == nil && !s.full() && !s.inputs[large].exhausted() && s.found() < overrun {
		err = s.step(large, read)
	}
	return s.full(), err
}

// readAlone takes one side to about so many rows in the longest steps, in which bands save the most.
func (s *symmetric) readAlone(side int, rows float64, read func(target int) error) error {
	for in := s.inputs[side]; !s.full(); {
		wanted := min(rows-float64(in.rows.Load()), float64(stepRows*len(s.workers)))
		target := min(in.read+min(int(wanted/in.rowsPerUnit()), stepUnits), in.units)
		if target <= in.read {
			break
		}
		if err := s.pause(s.rectangle()); err != nil {
			return err
		}
		if err := read(in.rounded(target)); err != nil {
			return err
		}
	}
	return nil
}
