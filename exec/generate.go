package exec

import (
	"cmp"
	"slices"

	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/spill/memory"
)

// generator is one worker's side of a plan.Generate.
type generator struct {
	node *plan.Generate
	ctx  work.Context
	sets []*expr.Set
	// held has the rows of all calls but the first, which streams.
	held       []*vector.Batch
	heldMemory *memory.Budget
	// from has the input row of each row of made.
	from     []int32
	made     *vector.Batch
	repeated *vector.Batch
}

func (r *runner) openGenerate(node *plan.Generate, down pushed) (*stream, error) {
	s, err := r.open(node.Input, down)
	if err != nil {
		return nil, err
	}
	ctx, _ := r.operator(node, 0.5)
	input, added := s.columns, node.Columns()[len(node.Input.Columns()):]
	state := perWorker(r.Workers, func() (*generator, error) {
		g := &generator{
			node: node, ctx: ctx, heldMemory: ctx.Memory.Child(ctx.Memory.Limit()),
			made: vector.NewBatch(work.Types(added)), repeated: vector.NewBatch(work.Types(input)),
		}
		for _, call := range node.Calls {
			set, err := expr.CompileSet(call.Call, input, r.Env)
			if err != nil {
				return nil, err
			}
			g.sets, g.held = append(g.sets, set), append(g.held, vector.NewBatch(work.Types(call.Output)))
		}
		return g, nil
	})
	return s.then(slices.Concat(input, added), stage{push: func(worker int, batch *vector.Batch, emit work.Emit) error {
		g, err := state(worker)
		if err != nil {
			return err
		}
		if len(g.sets) == 1 {
			return g.generateAll(batch, func(b *vector.Batch) error { return emit(worker, b) })
		}
		flush := func() error {
			if len(g.from) == 0 {
				return nil
			}
			g.repeated.Gather(batch, g.from)
			g.from = g.from[:0]
			defer g.made.Reset()
			columns := slices.Concat(g.repeated.Columns, g.made.Columns)
			return emit(worker, &vector.Batch{Rows: g.repeated.Rows, Columns: columns})
		}
		for row := range batch.Rows {
			if err := g.generate(batch, row, flush); err != nil {
				return err
			}
		}
		return flush()
	}}), nil
}

// generateAll is for a lone call, whose rows need no padding to those of others.
func (g *generator) generateAll(batch *vector.Batch, emit func(*vector.Batch) error) error {
	last, ordinal := int32(-1), int64(0)
	return g.sets[0].AllRows(batch, func(from []int32, rows *vector.Batch) error {
		g.repeated.Gather(batch, from)
		out := &vector.Batch{Rows: rows.Rows, Columns: slices.Concat(g.repeated.Columns, rows.Columns)}
		if g.node.Ordinality != nil {
			ordinals := g.made.Columns[len(rows.Columns)]
			for i := range ordinals.MakeInts(ordinals.Type, rows.Rows) {
				if ordinal++; from[i] != last {
					last, ordinal = from[i], 1
				}
				ordinals.Ints[i] = ordinal
			}
			out.Columns = append(out.Columns, ordinals)
		}
		return cmp.Or(g.ctx.Stopped(), emit(out))
	})
}

func (g *generator) generate(batch *vector.Batch, row int, flush func() error) error {
	longest, err := g.holdOthers(batch, row)
	if err != nil {
		return err
	}
	done := 0
	add := func(first *vector.Batch, n int) error {
		wide := g.made.MemoryBytes() > work.BatchBytes && work.ValueBytes(g.made) > work.BatchBytes
		if wide || len(g.from)+n > vector.BatchRows {
			if err := flush(); err != nil {
				return err
			}
		}
		g.appendRows(first, row, done, n)
		done += n
		return g.ctx.Stopped()
	}
	err = g.sets[0].Rows(batch, row, func(b *vector.Batch) error { return add(b, b.Rows) })
	for err == nil && done < longest {
		err = add(g.held[0], min(longest-done, vector.BatchRows))
	}
	return err
}

func (g *generator) holdOthers(batch *vector.Batch, row int) (longest int, err error) {
	for i := 1; i < len(g.sets) && err == nil; i++ {
		held := g.held[i]
		held.Reset()
		err = g.sets[i].Rows(batch, row, func(b *vector.Batch) error {
			before := held.MemoryBytes()
			held.Append(b)
			return g.heldMemory.Require(held.MemoryBytes()-before, "the rows of set-returning functions")
		})
		longest = max(longest, held.Rows)
	}
	return longest, err
}

// appendRows adds n rows for an input row that has had done already. first has the first call's rows from there on.
func (g *generator) appendRows(first *vector.Batch, row, done, n int) {
	columns := g.made.Columns
	for call, source := range g.held {
		start := min(done, source.Rows)
		if call == 0 {
			source, start = first, 0
		}
		present := min(n, source.Rows-start)
		for c, v := range source.Columns {
			view := v.View(start, start+present)
			columns[c].Append(&view)
			for range n - present {
				columns[c].AppendNull()
			}
		}
		columns = columns[len(source.Columns):]
	}
	for i := range n {
		g.from = append(g.from, int32(row))
		if g.node.Ordinality != nil {
			columns[0].AppendInt(int64(done + i + 1))
		}
	}
}
