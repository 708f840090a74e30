package exec

import (
	"slices"

	"oagsrv/exec/hashjoin"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

func (r *runner) openJoin(node *plan.Join, down pushed) (*stream, error) {
	switch {
	case len(node.Lateral) > 0:
		return r.openLateral(node, down)
	case node.BySlice:
		return r.openSliceJoin(node, down)
	}
	// A filter may go to a side only if dropping its rows cannot bring out other rows, padded with NULLs.
	var toRight pushed
	for _, key := range node.Keys {
		if !node.SmallRight {
			toRight.bandBy = append(toRight.bandBy, key.Right)
		}
	}
	if node.Kind != plan.Left && node.Kind != plan.Full {
		toRight.keys = down.keys
	}
	if node.Kind == plan.Right || node.Kind == plan.Full {
		down.keys = nil
	}
	right, err := r.open(node.Right, toRight)
	if err != nil {
		return nil, err
	}
	// The left side is opened last, so that the table can filter its scans.
	probe, output := node.Left.Columns(), node.Columns()
	ctx, done := r.operator(node, plan.TableShare)
	join := hashjoin.New(ctx, node, probe, right.columns, output)
	if node.Lookup != nil && right.input != nil && !right.holdsBack() {
		j := &lookupJoin{runner: r, node: node, ctx: ctx, right: right, whole: join}
		return j.open(down, probe, output, done)
	}
	if err := r.run(right, r.timed(node, join.Build)); err != nil {
		return nil, err
	}
	if err := r.meter.time(node, nil, func(work.Emit) error { return join.Seal() }); err != nil {
		return nil, err
	}
	if join.Empty() && !r.estimating {
		done()
		return &stream{columns: output}, nil
	}
	for _, filter := range join.Filters() {
		down.keys = append(slices.Clone(down.keys), keyFilter(node, filter))
	}
	if join.OutOfCache() {
		down.bandBy = append(slices.Clone(down.bandBy), node.Keys[0].Left)
	}
	left, err := r.open(node.Left, down)
	if err != nil {
		return nil, err
	}
	return left.then(output, stage{push: join.Probe, holdsBack: !join.Streams(), finish: func(emit work.Emit) error {
		defer done()
		return join.Finish(emit)
	}}), nil
}

func keyFilter(node *plan.Join, f hashjoin.Filter) source.KeyFilter {
	filter := source.KeyFilter{New: f.NewSelector}
	for _, k := range f.Keys {
		filter.Keys = append(filter.Keys, node.Keys[k].Left)
	}
	return filter
}

// openSliceJoin joins each unit of one side with the same unit of the other, which holds all its matches.
func (r *runner) openSliceJoin(node *plan.Join, down pushed) (*stream, error) {
	down.bySlice = true
	if down.order == nil {
		down.order = new(source.Order)
	}
	left, err := r.open(node.Left, down)
	if err != nil {
		return nil, err
	}
	right, err := r.open(node.Right, pushed{bySlice: true, order: down.order})
	if err != nil {
		return nil, err
	}
	ctx, _ := r.operator(node, 0.5)
	probe, probeOK := left.byUnit()
	build, buildOK := right.byUnit()
	if !probeOK || !buildOK {
		// A join below has spilled, so its rows no longer come slice by slice.
		join := hashjoin.New(ctx, node, left.columns, right.columns, node.Columns())
		if err := r.run(right, join.Build); err != nil {
			return nil, err
		}
		return left.then(node.Columns(), stage{push: join.Probe, finish: join.Finish, holdsBack: true}), join.Seal()
	}
	if probe.Units() != build.Units() {
		return nil, pgerr.New(pgerr.InternalError, "the sides of a join by slice have different units")
	}
	joins := perWorker(r.Workers, func() (*hashjoin.Join, error) {
		own := ctx
		own.Memory = ctx.Memory.Child(ctx.Memory.Limit() / int64(ctx.Workers))
		return hashjoin.NewSmall(own, node, left.columns, right.columns, node.Columns()), nil
	})
	joined := madeFrom(sliceJoin{probe, build, joins}, probe, build)
	return &stream{columns: node.Columns(), input: joined, sampled: left.sampled, rows: left.rows + right.rows}, nil
}

type sliceJoin struct {
	sample.Input
	build sample.Input
	joins func(worker int) (*hashjoin.Join, error)
}

func (s sliceJoin) Read(worker, position int, emit func(*vector.Batch) error) error {
	join, err := s.joins(worker)
	if err != nil {
		return err
	}
	if err := s.build.Read(worker, position, func(b *vector.Batch) error { return join.Build(0, b) }); err != nil {
		return err
	}
	if err := join.Seal(); err != nil {
		return err
	}
	out := func(_ int, b *vector.Batch) error { return emit(b) }
	if err := s.Input.Read(worker, position, func(b *vector.Batch) error { return join.Probe(0, b, out) }); err != nil {
		return err
	}
	return join.Finish(out)
}

// openLateral runs the right side once for each left row.
func (r *runner) openLateral(node *plan.Join, down pushed) (*stream, error) {
	left, err := r.open(node.Left, down)
	if err != nil {
		return nil, err
	}
	input, rightColumns := left.columns, node.Right.Columns()
	both, output := slices.Concat(input, rightColumns), node.Columns()
	right := node.Right
	if len(node.Conditions) > 0 {
		right = &plan.Filter{Input: right, Conditions: node.Conditions}
	}
	return left.then(output, stage{push: func(worker int, batch *vector.Batch, emit work.Emit) error {
		out := vector.NewBatch(work.Types(output))
		for row := range batch.Rows {
			outer := make(map[expr.ColumnID]vector.Value, len(input))
			for i, c := range input {
				outer[c.ID] = batch.Columns[i].Value(row)
			}
			matched := false
			pair := func(_ int, b *vector.Batch) error {
				if out.Rows+b.Rows > vector.BatchRows {
					if err := emit(worker, out); err != nil {
						return err
					}
					out.Reset()
				}
				repeated := slices.Repeat([]int32{int32(row)}, b.Rows)
				for i, c := range output {
					if place := expr.PlaceOf(both, c); place < len(input) {
						out.Columns[i].AppendRows(batch.Columns[place], repeated)
					} else {
						out.Columns[i].Append(b.Columns[place-len(input)])
					}
				}
				out.Rows, matched = out.Rows+b.Rows, true
				return nil
			}
			if err := r.runCorrelated(right, outer, pair); err != nil {
				return err
			}
			if !matched && node.Kind == plan.Left {
				if err := pair(0, nullRow(rightColumns)); err != nil {
					return err
				}
			}
		}
		if out.Rows == 0 {
			return nil
		}
		return emit(worker, out)
	}}), nil
}

func nullRow(columns []*expr.Column) *vector.Batch {
	row := vector.NewBatch(work.Types(columns))
	for _, v := range row.Columns {
		v.AppendNull()
	}
	row.Rows = 1
	return row
}
