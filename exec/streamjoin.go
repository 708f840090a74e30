package exec

import (
	"slices"
	"sync/atomic"
	"time"

	"oagsrv/exec/buffer"
	"oagsrv/exec/online/sampler"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/joins"
	"oagsrv/planner/plan"
)

// streamJoin is a non-blocking join whose sides are open.
type streamJoin struct {
	node  *plan.StreamJoin
	sides []joins.Side
	// orders numbers the sides, alike where they read in one order.
	orders []int
	// output has the place of each of the node's columns among the sides' outputs.
	output []int
	// certainFirst says that each side has its certain rows in an extra unit, at position 0.
	certainFirst bool
}

// sourceOf returns the node that a node's rows stream from.
func sourceOf(node plan.Node) plan.Node {
	switch node.(type) {
	case *plan.Filter, *plan.Project, *plan.Expand, *plan.Generate, *plan.Join:
		return sourceOf(*node.Inputs()[0])
	default:
		return node
	}
}

func (r *runner) openStreamJoin(node *plan.StreamJoin, down pushed) (*stream, error) {
	j := &streamJoin{node: node, output: make([]int, len(node.Output))}
	var layouts [][]*expr.Column
	var tables []uint32
	var certain []sample.Input
	outputs := 0
	for i, side := range node.Sides {
		s, err := r.open(side.Input, pushed{keys: down.keys, bySlice: true, bandBy: streamKeys(node)})
		if err != nil {
			return nil, err
		}
		input, ok := s.byUnit()
		order, table := i, uint32(0)
		if source, isScan := sourceOf(side.Input).(*plan.Scan); ok && isScan {
			table = source.Table.OID
			if same := slices.Index(tables, table); same >= 0 {
				order = same
			}
		}
		if certain = append(certain, nil); ok && s.certain != nil {
			certain[i], j.certainFirst = stagedInput{s.certain, s.stages}, true
		}
		if !ok {
			if input, err = r.deal(node, s); err != nil {
				return nil, err
			}
		}
		spec := sideOf(side, input, s.columns, layouts)
		for at, c := range node.Output {
			if place := expr.PlaceOf(s.columns, c); place >= 0 {
				spec.Output, j.output[at] = append(spec.Output, place), outputs
				outputs++
			}
		}
		j.sides, j.orders = append(j.sides, spec), append(j.orders, order)
		layouts, tables = append(layouts, s.columns), append(tables, table)
	}
	for i := 0; j.certainFirst && i < len(j.sides); i++ {
		j.sides[i].Input = sampler.CertainFirst(certain[i], j.sides[i].Input)
	}
	return &stream{columns: node.Columns(), join: j}, nil
}

func streamKeys(node *plan.StreamJoin) (keys []*expr.Column) {
	for _, key := range node.Sides[1].Keys {
		keys = append(keys, key.Left, key.Right)
	}
	return keys
}

func sideOf(side plan.StreamSide, input sample.Input, columns []*expr.Column, earlier [][]*expr.Column) joins.Side {
	spec := joins.Side{Input: input, Types: work.Types(columns), Rows: side.Rows, Unique: side.Unique}
	for _, key := range side.Keys {
		left := slices.IndexFunc(earlier, func(layout []*expr.Column) bool { return expr.PlaceOf(layout, key.Left) >= 0 })
		spec.Keys = append(spec.Keys, joins.Key{LeftSide: left, Left: expr.PlaceOf(earlier[left], key.Left),
			Right: expr.PlaceOf(columns, key.Right)})
	}
	for _, r := range side.Ranges {
		spec.Ranges = append(spec.Ranges, joins.Range{Left: expr.PlaceOf(earlier[0], r.Left),
			Right: expr.PlaceOf(columns, r.Right), Operator: r.Operator})
	}
	return spec
}

// deal runs a stream that has no units, and deals its rows out to some at random. A seeded hash of the whole row
// does the dealing, so that the outcome does not depend on which worker had it.
func (r *runner) deal(node plan.Node, s *stream) (sample.Input, error) {
	ctx, _ := r.operator(node, 0.25)
	parts := buffer.NewPartitions(ctx, work.Types(s.columns), int(r.querySeed())+len(r.cleanups))
	if err := r.run(s, func(worker int, b *vector.Batch) error { return parts.Add(worker, b, b.Columns) }); err != nil {
		return nil, err
	}
	return dealt{parts}, parts.Finish()
}

type dealt struct{ *buffer.Partitions }

func (d dealt) Units() int { return d.Len() }

func (d dealt) Read(_, position int, emit func(*vector.Batch) error) error {
	return d.Drain(position, emit)
}

// startJoin returns a join that emits the node's columns. With estimates, it keeps to regions that are random.
func (r *runner) startJoin(j *streamJoin, estimates bool, emit sample.Emit) (joins.Join, func(), error) {
	ctx, done := r.operator(j.node, 0.75)
	options := r.options
	out := make([]joinOutput, r.Workers)
	join, err := joins.New(ctx, joins.Spec{
		Method: j.node.Method, Sides: j.sides, Estimates: estimates, SameOrder: j.orders[1] == j.orders[0],
		Seed: r.querySeed(), Workers: r.Workers, Memory: ctx.Memory, Spill: r.config.Spill, Gamma: options.Gamma,
		Enough: j.node.Enough,
		Variant: joins.Variant{FirstRatio: options.FirstRatio, SecondRatio: options.SecondRatio,
			Merge: options.MergeVariant, Flush: options.FlushPolicy},
	}, func(worker int, results *vector.Batch, origin sample.Origin, positions []sample.Positions) error {
		out[worker].set(j, results, positions)
		return emit(worker, &out[worker].batch, origin, out[worker].positions)
	})
	if err != nil {
		return nil, nil, err
	}
	metered := &meteredJoin{Join: join}
	metered.actual.Store(new(plan.Actual))
	untrack := r.meter.track(j.node, func() plan.Actual { return *metered.actual.Load() })
	return metered, func() {
		untrack()
		join.Close()
		done()
	}, nil
}

// joinOutput is one worker's batch of a join's columns, and the positions of its rows.
type joinOutput struct {
	batch     vector.Batch
	positions []sample.Positions
	columns   []vector.Vector
}

func (o *joinOutput) set(j *streamJoin, results *vector.Batch, positions []sample.Positions) {
	o.batch.Rows, o.batch.Columns, o.positions = results.Rows, o.batch.Columns[:0], append(o.positions[:0], positions...)
	for _, place := range j.output {
		o.batch.Columns = append(o.batch.Columns, results.Columns[place])
	}
	o.columns = vector.Resize(o.columns, len(j.node.Positions))
	// Taking 1 from the extra unit's position makes it sample.Certain.
	shift := 0
	if j.certainFirst {
		shift = 1
	}
	for side := range j.node.Positions {
		column := o.columns[side].MakeInts(vector.Int8.Type(), results.Rows)
		if o.batch.Columns = append(o.batch.Columns, &o.columns[side]); side >= len(positions) {
			continue
		}
		p := &o.positions[side]
		if p.Same -= shift; p.PerRow != nil {
			for row, position := range p.PerRow[:len(column)] {
				column[row] = position - int64(shift)
			}
			p.PerRow = column
		}
	}
}

// meteredJoin keeps a copy of a join's figures that other goroutines may read.
type meteredJoin struct {
	joins.Join
	actual atomic.Pointer[plan.Actual]
}

func (m *meteredJoin) Step(limit float64) (bool, error) {
	start := time.Now()
	done, err := m.Join.Step(limit)
	stats, spent := m.Stats(), m.actual.Load().Time+time.Since(start)
	m.actual.Store(&plan.Actual{Time: spent, PeakMemory: stats.PeakMemory, SpillWritten: stats.BytesWritten,
		SpillRead: stats.BytesRead})
	return done, err
}

func (r *runner) runJoin(j *streamJoin, emit work.Emit) error {
	join, closeJoin, err := r.startJoin(j, false,
		func(worker int, b *vector.Batch, _ sample.Origin, _ []sample.Positions) error {
			return emit(worker, b)
		})
	if err != nil {
		return err
	}
	defer closeJoin()
	for done := false; !done && err == nil; {
		done, err = join.Step(1)
	}
	return err
}
