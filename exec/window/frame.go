package window

import (
	"cmp"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// frame has the rows that a call sees, for each row of the current batch.
type frame struct {
	first, afterLast edge
	exclude          plan.Exclusion
	// joinsValues says that the call's value grows with the frame.
	joinsValues bool
	whole       stretches
	// parts are what EXCLUDE leaves of whole, in order.
	parts []stretches
}

// stretches has a range of rows for each row of a batch. From one row to the next, neither end moves back.
type stretches struct{ start, end []int64 }

// edge sets dst to the first row of each frame, or the one after its last.
type edge func(dst []int64, at *positions) error

func (p *pass) newFrame(spec plan.Frame) (f *frame, err error) {
	f = &frame{exclude: spec.Exclude}
	p.frames = append(p.frames, f)
	switch spec.Exclude {
	case plan.ExcludeNone:
		f.parts = make([]stretches, 1)
	case plan.ExcludeTies:
		f.parts = make([]stretches, 3) // The current row stays, between the rows before and after its peers.
	default:
		f.parts = make([]stretches, 2)
	}
	if f.first, err = p.newEdge(spec.Mode, spec.Start, 0); err == nil {
		f.afterLast, err = p.newEdge(spec.Mode, spec.End, 1)
	}
	return f, err
}

func (s *stretches) resize(n int) {
	s.start, s.end = vector.Resize(s.start, n), vector.Resize(s.end, n)
}

func (f *frame) advance(at *positions) error {
	f.whole.resize(at.batch.Rows)
	if err := cmp.Or(f.first(f.whole.start, at), f.afterLast(f.whole.end, at)); err != nil {
		return err
	}
	for i, start := range f.whole.start {
		f.whole.end[i] = max(start, f.whole.end[i])
	}
	if f.exclude == plan.ExcludeNone {
		f.parts[0] = f.whole
		return nil
	}
	for i := range f.parts {
		f.parts[i].resize(at.batch.Rows)
	}
	for i, start := range f.whole.start {
		row, end := at.first+int64(i), f.whole.end[i]
		set := func(part int, from, to int64) {
			f.parts[part].start[i], f.parts[part].end[i] = min(max(from, start), end), min(max(to, start), end)
		}
		from, to := at.peers.start[i], at.peers.end[i]
		switch f.exclude {
		case plan.ExcludeCurrentRow:
			from, to = row, row+1
		case plan.ExcludeTies:
			set(1, row, row+1)
		}
		set(0, start, from)
		set(len(f.parts)-1, to, end)
	}
	return nil
}

func (f *frame) longest() (rows int64) {
	for i, start := range f.whole.start {
		rows = max(rows, f.whole.end[i]-start)
	}
	return rows
}

// nth returns the row that has so many before it in the frame of row i, or noRow.
func (f *frame) nth(i int, before int64) int64 {
	for _, part := range f.parts {
		if row := part.start[i] + before; row < part.end[i] {
			return row
		}
		before -= part.end[i] - part.start[i]
	}
	return noRow
}

func (f *frame) last(i int) int64 {
	row := int64(noRow)
	for _, part := range f.parts {
		row = choose(part.start[i] < part.end[i], part.end[i]-1, row)
	}
	return row
}

// newEdge returns the start of a frame if after is 0, and its end if after is 1.
func (p *pass) newEdge(mode plan.FrameMode, bound plan.FrameBound, after int) (edge, error) {
	switch {
	case bound.Kind == plan.UnboundedPreceding:
		return known(func(at *positions) []int64 { return at.partition.start }), nil
	case bound.Kind == plan.UnboundedFollowing:
		return known(func(at *positions) []int64 { return at.partition.end }), nil
	case bound.Kind == plan.CurrentRow && mode == plan.RowsFrame:
		return rowsAway(int64(after)), nil
	case bound.Kind == plan.CurrentRow && after == 1:
		return known(func(at *positions) []int64 { return at.peers.end }), nil
	case bound.Kind == plan.CurrentRow:
		return known(func(at *positions) []int64 { return at.peers.start }), nil
	case mode == plan.RangeFrame:
		key, limits := p.window.keys[len(p.window.keys)-1], p.store(bound.Offset)[0]
		return p.searched(func(found *vector.Batch, index int, _ int64, at *positions, i int) bool {
			return key.Compare(found.Columns[key.Column], index, at.batch.Columns[limits], i) >= after
		}), nil
	}
	offset, err := p.offsetOf(bound, [...]string{"starting", "ending"}[after])
	if offset += int64(after); mode == plan.RowsFrame {
		return rowsAway(offset), err
	}
	return p.searched(func(_ *vector.Batch, _ int, peerGroup int64, at *positions, i int) bool {
		return peerGroup >= at.peerGroup[i]+offset
	}), err
}

func known(rows func(at *positions) []int64) edge {
	return func(dst []int64, at *positions) error {
		copy(dst, rows(at))
		return nil
	}
}

func rowsAway(offset int64) edge {
	return func(dst []int64, at *positions) error {
		for i := range dst {
			dst[i] = min(max(at.first+int64(i)+offset, at.partition.start[i]), at.partition.end[i])
		}
		return nil
	}
}

// searched finds, for each row i, the first row of its partition that has reached its edge.
func (p *pass) searched(reached func(found *vector.Batch, index int, peerGroup int64, at *positions, i int) bool) edge {
	rows := p.rows.newCursor()
	var found, groupBefore int64
	return func(dst []int64, at *positions) error {
		for i := range dst {
			for found = max(found, at.partition.start[i]); found < at.partition.end[i]; found++ {
				if err := rows.seek(found); err != nil {
					return err
				}
				index := int(found - rows.start)
				group := nextPeerGroup(groupBefore, marksOf(rows.batch)[index])
				if reached(rows.batch, index, group, at, i) {
					break
				}
				groupBefore = group
			}
			dst[i] = found
		}
		return nil
	}
}

// offsetOf returns a count of rows or groups, negative if they precede.
func (p *pass) offsetOf(bound plan.FrameBound, which string) (int64, error) {
	offset, err := expr.Evaluate(bound.Offset, p.ctx.Env)
	// More than any input has, and far from overflowing.
	const farEnough = 1 << 60
	switch {
	case err != nil:
		return 0, err
	case offset.Null:
		return 0, pgerr.New(pgerr.NullValueNotAllowed, "frame %s offset must not be null", which)
	case offset.Int < 0:
		return 0, pgerr.New(pgerr.InvalidPrecedingOrFollowingSize, "frame %s offset must not be negative", which)
	case bound.Kind == plan.Preceding:
		return -min(offset.Int, farEnough), nil
	default:
		return min(offset.Int, farEnough), nil
	}
}
