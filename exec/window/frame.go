package window

import (
	"cmp"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// edge returns the first row of a frame, or the one after its last. It is called for the rows in order.
type edge func(at *position) int64

// newFrame returns a function that gives each row's frame, which is empty if start equals end.
func (w *Window) newFrame(frame plan.Frame) (func(at *position) (start, end int64), error) {
	first, err := w.newEdge(frame.Mode, frame.Start, false)
	if err != nil {
		return nil, err
	}
	afterLast, err := w.newEdge(frame.Mode, frame.End, true)
	return func(at *position) (start, end int64) {
		start = first(at)
		return start, max(start, afterLast(at))
	}, err
}

func (w *Window) newEdge(mode plan.FrameMode, bound plan.FrameBound, isEnd bool) (edge, error) {
	var after int64
	if isEnd {
		after = 1
	}
	switch {
	case bound.Kind == plan.UnboundedPreceding:
		return func(at *position) int64 { return at.partitionStart }, nil
	case bound.Kind == plan.UnboundedFollowing:
		return func(at *position) int64 { return at.partitionEnd }, nil
	case bound.Kind == plan.CurrentRow && mode == plan.RowsFrame:
		return func(at *position) int64 { return at.row + after }, nil
	case bound.Kind == plan.CurrentRow && isEnd:
		return func(at *position) int64 { return at.peerEnd }, nil
	case bound.Kind == plan.CurrentRow:
		return func(at *position) int64 { return at.peerStart }, nil
	case mode == plan.RangeFrame:
		return w.rangeEdge(bound.Offset, int(after)), nil
	}
	offset, err := w.offsetOf(bound, isEnd)
	if mode == plan.RowsFrame {
		return func(at *position) int64 { return min(max(at.row+offset+after, at.partitionStart), at.partitionEnd) }, err
	}
	return w.searchingEdge(int(after), func(batch *vector.Batch, i int, at *position) int {
		return cmp.Compare(batch.Columns[w.peerColumn()].Ints[i], at.peerGroup+offset)
	}), err
}

// offsetOf returns a count of rows or groups, negative if they precede.
func (w *Window) offsetOf(bound plan.FrameBound, isEnd bool) (int64, error) {
	which := "starting"
	if isEnd {
		which = "ending"
	}
	offset, err := expr.Evaluate(bound.Offset, w.ctx.Env)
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

func (w *Window) rangeEdge(limit expr.Expr, after int) edge {
	key, limits := w.keys[len(w.keys)-1], w.store(limit)[0]
	return w.searchingEdge(after, func(batch *vector.Batch, i int, at *position) int {
		values, limit := batch.Columns[key.Column], at.batch.Columns[limits]
		order, hasNull := vector.Compare(values, i, limit, at.index), values.IsNull(i) || limit.IsNull(at.index)
		if hasNull && key.NullsFirst || !hasNull && key.Descending {
			return -order
		}
		return order
	})
}

// searchingEdge finds the first row of the partition whose comparison with the current row's limit is at least after.
func (w *Window) searchingEdge(after int, compare func(batch *vector.Batch, i int, at *position) int) edge {
	rows, found := w.newCursor(), int64(0)
	return func(at *position) int64 {
		for found = max(found, at.partitionStart); found < at.partitionEnd; found++ {
			if batch, i := rows.at(found); compare(batch, i, at) >= after {
				break
			}
		}
		return found
	}
}
