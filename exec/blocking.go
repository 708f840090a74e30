package exec

import (
	"errors"
	"sync/atomic"

	"oagsrv/exec/grouping"
	"oagsrv/exec/sorting"
	"oagsrv/exec/window"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

const noLimit = sorting.NoLimit

// collector is an operator that takes all its input before it emits.
type collector struct {
	add    work.Emit
	finish func(work.Emit) error
}

// newCollector makes one for batches with the given columns.
type newCollector func(ctx work.Context, input []*expr.Column) (collector, error)

// blocking returns a node whose rows come from a collector. The collector is made once the joins below have taken
// their memory, and those are freed before it emits.
func (r *runner) blocking(node, input plan.Node, down pushed, create newCollector) *stream {
	return &stream{columns: node.Columns(), produce: func(emit work.Emit) error {
		s, err := r.open(input, down)
		if err != nil {
			return err
		}
		ctx, done := r.operator(node, 0.5)
		defer done()
		c, err := create(ctx, s.columns)
		if err != nil {
			return err
		}
		if err := r.run(s, r.timed(node, c.add)); err != nil {
			return err
		}
		return c.finish(emit)
	}}
}

func (r *runner) openAggregate(node *plan.Aggregate, down pushed) *stream {
	if answer, ok := knownAnswer(node); ok {
		return r.openValues(answer)
	}
	if grouping.CanRollUp(r.Context, node) {
		return r.openRollup(node)
	}
	const cachedGroups = 100_000
	down = pushed{keys: down.keys}
	if node.Rows > cachedGroups {
		down.bandBy = plan.ColumnsOf(node.Groups)
	}
	down = down.under(node.Groups)
	down.first = firstFor(node)
	return r.blocking(node, node.Input, down, func(ctx work.Context, input []*expr.Column) (collector, error) {
		a, err := grouping.New(ctx, node, input, false)
		return collector{a.AddAll, a.Finish}, err
	})
}

func (r *runner) openRollup(node *plan.Aggregate) *stream {
	rows := node.Input.(*plan.Expand).Input
	return r.blocking(node, rows, pushed{}, func(ctx work.Context, input []*expr.Column) (collector, error) {
		rollup, err := grouping.NewRollup(ctx, node, input)
		return collector{rollup.AddAll, rollup.Finish}, err
	})
}

func (r *runner) openWindow(node *plan.Window) *stream {
	return r.blocking(node, node.Input, pushed{}, func(ctx work.Context, input []*expr.Column) (collector, error) {
		w, err := window.New(ctx, node, input)
		if err != nil {
			return collector{}, err
		}
		return collector{w.Add, w.Emit}, nil
	})
}

func (r *runner) openLimit(node *plan.Limit) (*stream, error) {
	offset, end, err := r.rowRange(node.Offset, node.Count)
	if err != nil {
		return nil, err
	}
	return &stream{columns: node.Columns(), produce: func(emit work.Emit) error {
		if end == offset {
			return nil
		}
		// The input may be left before its end, so it gets a runner that frees it.
		inner := r.child(nil)
		defer inner.close()
		s, err := inner.openFirst(node.Input, end)
		if err != nil {
			return err
		}
		var seen atomic.Int64
		enough := errors.New("enough rows")
		err = inner.run(s, func(worker int, batch *vector.Batch) error {
			first := seen.Add(int64(batch.Rows)) - int64(batch.Rows)
			if from, to := max(offset-first, 0), min(end-first, int64(batch.Rows)); from < to {
				if err := emit(worker, batch.View(int(from), int(to))); err != nil {
					return err
				}
			}
			if first+int64(batch.Rows) >= end {
				return enough
			}
			return nil
		})
		if errors.Is(err, enough) {
			return nil
		}
		return err
	}}, nil
}

// rowRange returns the first row that an OFFSET and a LIMIT keep, and the first after those.
func (r *runner) rowRange(skipped, kept expr.Expr) (offset, end int64, err error) {
	if offset, err = r.rowCount(skipped, 0, "OFFSET", pgerr.InvalidRowCountInResultOffsetClause); err != nil {
		return 0, 0, err
	}
	count, err := r.rowCount(kept, noLimit, "LIMIT", pgerr.InvalidRowCountInLimitClause)
	return offset, offset + min(count, noLimit-offset), err
}

func (r *runner) rowCount(e expr.Expr, absent int64, clause string, negative pgerr.Code) (int64, error) {
	if e == nil {
		return absent, nil
	}
	count, err := r.evaluate(e)
	switch {
	case err != nil || count.Null:
		return absent, err
	case count.Int < 0:
		return 0, pgerr.New(negative, "%s must not be negative", clause)
	default:
		return count.Int, nil
	}
}
