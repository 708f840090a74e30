package window

import (
	"oagsrv/exec/grouping"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// framed is an aggregate over each row's frame. Rows with the same frame share one state, into which a sweep for
// each part of the frame merges that part's rows.
type framed struct {
	frame  *frame
	sweeps []*sweep
	states *grouping.States
	// distinct has the first row of each frame, and frameOf each row's place in that.
	distinct, frameOf []int32
	part              stretches
	values            vector.Vector
}

func (p *pass) newAggregate(call plan.WindowCall) (function, error) {
	layout, err := grouping.NewLayout(nil, []plan.AggregateCall{call.AggregateCall})
	if err != nil {
		return nil, err
	}
	f := &framed{states: grouping.NewStates(layout)}
	if f.frame, err = p.newFrame(call.Frame); err != nil {
		return nil, err
	}
	f.frame.joinsValues = call.Function.SeesOrder
	args := p.store(layout.Exprs()...)
	for part := range f.frame.parts {
		startMoves := part > 0 || call.Frame.Start.Kind != plan.UnboundedPreceding
		f.sweeps = append(f.sweeps, p.newSweep(layout, args, startMoves && !call.Function.SeesOrder))
	}
	return f.compute, nil
}

func (f *framed) compute(dst *vector.Vector, _ *positions, from, to int) error {
	f.distinct, f.frameOf = append(f.distinct[:0], int32(from)), vector.Resize(f.frameOf, to-from)
	clear(f.frameOf)
	// Frames only move forward, so if the first is the last they are all one.
	for i, moves := from+1, f.differ(from, to-1); moves && i < to; i++ {
		if f.differ(i-1, i) {
			f.distinct = append(f.distinct, int32(i))
		}
		f.frameOf[i-from] = int32(len(f.distinct) - 1)
	}
	f.states.Reset(len(f.distinct))
	f.part.resize(len(f.distinct))
	for p, part := range f.frame.parts {
		for i, row := range f.distinct {
			f.part.start[i], f.part.end[i] = part.start[row], part.end[row]
		}
		if err := f.sweeps[p].mergeInto(f.states, f.part); err != nil {
			return err
		}
	}
	if err := f.states.Result(&f.values, 0, vector.AllRows(len(f.distinct))); err != nil {
		return err
	}
	dst.Gather(&f.values, f.frameOf)
	return nil
}

func (f *framed) differ(i, j int) bool {
	for _, part := range f.frame.parts {
		if part.start[i] != part.start[j] || part.end[i] != part.end[j] {
			return true
		}
	}
	return false
}
