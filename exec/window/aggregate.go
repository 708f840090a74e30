package window

import (
	"oagsrv/exec/grouping"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// framed is an aggregate over each row's frame. While the frame only grows it keeps one state. When the start moves
// it begins again, and takes the whole batches in between from a state that changes only when they do.
type framed struct {
	window     *Window
	layout     *grouping.Layout
	args       []int
	head, tail *cursor
	// state holds the rows from start up to end.
	state      *grouping.Table
	start, end int64
	// batches has the states of whole batches that a frame has held, and run merges those from runStart up to runEnd.
	batches          map[int64]*grouping.Table
	run              *grouping.Table
	runStart, runEnd int64
	keepsBatches     bool
	result           vector.Vector
	input            vector.Batch
	views            []vector.Vector
}

var onlyGroup = []int32{0}

func (w *Window) frameAggregate(call plan.WindowCall) (function, error) {
	layout, err := grouping.NewLayout(nil, []plan.AggregateCall{call.AggregateCall})
	if err != nil {
		return nil, err
	}
	f := &framed{
		window: w, layout: layout, args: w.store(layout.Exprs()...), head: w.newCursor(), tail: w.newCursor(),
		batches: map[int64]*grouping.Table{}, views: make([]vector.Vector, len(layout.Exprs())),
		keepsBatches: call.Frame.Start.Kind != plan.UnboundedPreceding && !call.Aggregate().SeesOrder,
	}
	for i := range f.views {
		f.input.Columns = append(f.input.Columns, &f.views[i])
	}
	frame, err := w.newFrame(call.Frame)
	return func(dst *vector.Vector, at *position) error {
		if err := f.moveTo(frame(at)); err != nil {
			return err
		}
		dst.Append(&f.result)
		return nil
	}, err
}

func (f *framed) moveTo(start, end int64) error {
	switch {
	case f.state == nil || start != f.start || end < f.end:
		delete(f.batches, start/vector.BatchRows-1)
		f.state, f.start, f.end = grouping.NewTable(f.layout), start, start
	case end == f.end:
		return nil
	}
	for f.end < end {
		rows, stop := f.tail, min(end, (f.end/vector.BatchRows+1)*vector.BatchRows)
		if f.end == start {
			rows = f.head
		}
		var err error
		if f.keepsBatches && stop-f.end == vector.BatchRows {
			stop = end - end%vector.BatchRows
			err = f.addWholeBatches(f.end, stop)
		} else {
			err = f.add(f.state, rows, f.end, stop)
		}
		if err != nil {
			return err
		}
		f.end = stop
	}
	if err := f.state.Result(&f.result, 0, onlyGroup); err != nil {
		return err
	}
	return f.window.ctx.Stopped()
}

func (f *framed) addWholeBatches(start, end int64) error {
	if f.run == nil || start != f.runStart || end < f.runEnd {
		f.run, f.runStart, f.runEnd = grouping.NewTable(f.layout), start, start
	}
	for ; f.runEnd < end; f.runEnd += vector.BatchRows {
		if err := f.extendRun(f.runEnd); err != nil {
			return err
		}
	}
	return f.state.MergeAll(f.run)
}

func (f *framed) extendRun(start int64) error {
	number := start / vector.BatchRows
	if f.batches[number] == nil {
		whole := grouping.NewTable(f.layout)
		if err := f.add(whole, f.tail, start, start+vector.BatchRows); err != nil {
			return err
		}
		// Merging leaves behind the buffers that adding a batch needed.
		f.batches[number] = grouping.NewTable(f.layout)
		if err := f.batches[number].MergeAll(whole); err != nil {
			return err
		}
	}
	return f.run.MergeAll(f.batches[number])
}

// add takes rows of one batch.
func (f *framed) add(state *grouping.Table, rows *cursor, start, end int64) error {
	batch, from := rows.at(start)
	f.input.Rows = int(end - start)
	for i, column := range f.args {
		f.views[i] = batch.Columns[column].View(from, from+f.input.Rows)
	}
	_, err := state.Add(&f.input)
	return err
}
