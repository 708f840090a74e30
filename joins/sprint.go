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
	// sprintShare is the most of the smaller input that is quicker to join this way than to read whole.
	sprintShare = 0.4
)

// found returns the results so far as a share of those at which the consumer is expected to stop.
func (s *symmetric) found() float64 { return s.inputs[0].share() * s.inputs[1].share() / s.spec.Enough }

// shouldSprint reports whether it is time to, and how many rows of each input would make enough results.
func (s *symmetric) shouldSprint() (goalRows float64, ok bool) {
	a, b, small := s.inputs[0], s.inputs[1], s.inputs[s.smaller()]
	if s.spec.Enough == 0 || s.limit < 1 || s.spec.SameOrder || a.stalls() || b.stalls() {
		return 0, false
	}
	goalRows = math.Sqrt(s.spec.Enough * a.expectedRows() * b.expectedRows())
	opened := min(a.read, b.read) >= turningUnits && (s.found() >= openingShare || s.rowsRead() > cachedRows)
	return goalRows, opened && float64(small.rows.Load()) < goalRows && goalRows < min(sprintShare*small.expectedRows(), s.freeRows()/2)
}

// sprint heads for the results at which the consumer will stop. It takes the smaller input to its goal alone, indexes
// it once, and then takes the larger, whose rows are kept but need no index unless the consumer wants many more.
func (s *symmetric) sprint(goalRows float64) (full bool, err error) {
	s.banded = true
	defer func() { s.banded = false }()
	small := s.smaller()
	large, t := 1-small, s.tables[small]
	if err := s.leap(small, goalRows, func(target int) error { return s.advance(small, target, t.Add) }); err != nil || s.full() {
		return true, err
	}
	index, free, err := t.View(s.op.needed(small, sample.Origin{}), s.crew())
	if err != nil {
		return false, err
	}
	defer free()
	read := func(target int) error { return s.advancePast(index, large, target, s.tables[large].Add) }
	// The leap stops short, as fewer results may do.
	err = s.leap(large, goalRows/2, read)
	for err == nil && !s.full() && !s.inputs[large].exhausted() && s.found() < overrun {
		err = s.step(large, read)
	}
	return s.full(), err
}

// leap takes one side to about so many rows in the longest steps, in which bands save the most.
func (s *symmetric) leap(side int, rows float64, read func(target int) error) error {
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
