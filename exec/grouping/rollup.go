package grouping

import (
	"slices"

	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

const (
	// maxFinestBytes is the most that a worker's finest groups take before they are passed on and forgotten.
	maxFinestBytes = 4 << 20
	// Finest groups with fewer rows than minFinestRows save the sets less than they cost.
	minFinestRows = 3
	// fewSets are rolled up with any budget, although each has tables that it does not count.
	fewSets = 8
)

// Rollup runs an Aggregate over an Expand, which is what grouping sets are, without repeating the rows. It groups
// them by all the keys, and gives each set only the states of these finest groups. Where those are nearly as many as
// the rows, the sets take the rows after all.
type Rollup struct {
	ctx     work.Context
	input   []*expr.Column
	finest  *Layout
	sets    []groupingSet
	workers []rollupWorker
}

type groupingSet struct {
	// output has the node's keys: constants, and nil for those of the set, which keys places among the finest keys.
	output []*expr.Const
	keys   []int
	groups *hashAggregate
}

type rollupWorker struct {
	program *expr.Program
	// table has the finest groups of so many rows. It is nil once they have proved too many.
	table *Table
	rows  int
}

// CanRollUp reports whether NewRollup takes a node, given what the query has left.
func CanRollUp(ctx work.Context, node *plan.Aggregate) bool {
	expand, ok := node.Input.(*plan.Expand)
	if !ok || len(node.Groups) == 0 {
		return false
	}
	sets := len(expand.Projections)
	if sets > fewSets && int64(4*sets*ctx.Workers)*minTableBytes > ctx.Memory.Available() {
		return false
	}
	// The last key is the set's number, so that no two sets share a group.
	numbers := map[vector.Value]bool{}
	for _, projection := range expand.Projections {
		if number, ok := projected(node.Groups[len(node.Groups)-1].Expr, expand.Output, projection).(*expr.Const); ok {
			numbers[number.Value] = true
		}
	}
	differs := func(c *expr.Column) bool {
		at := expr.PlaceOf(expand.Output, c)
		return at >= 0 && slices.ContainsFunc(expand.Projections, func(p []expr.Expr) bool {
			return !expr.Equal(p[at], expand.Projections[0][at])
		})
	}
	return len(numbers) == sets && !slices.ContainsFunc(node.Calls, func(call plan.AggregateCall) bool {
		used := expr.ColumnsUsed(slices.Concat(call.Args, expr.Conjuncts(call.Filter))...)
		return call.Function.SeesOrder || prepassFor(nil, call.Args, call) != nil || slices.ContainsFunc(used, differs)
	})
}

// NewRollup returns an aggregator of the batches that the node's Expand would take.
func NewRollup(ctx work.Context, node *plan.Aggregate, input []*expr.Column) (_ *Rollup, err error) {
	r := &Rollup{ctx: ctx, input: input, workers: make([]rollupWorker, ctx.Workers)}
	expand := node.Input.(*plan.Expand)
	var finestKeys []expr.Expr
	for _, projection := range expand.Projections {
		var set groupingSet
		var keys []expr.Expr
		for _, g := range node.Groups {
			key := projected(g.Expr, expand.Output, projection)
			constant, _ := key.(*expr.Const)
			if set.output = append(set.output, constant); constant != nil {
				continue
			}
			at := slices.IndexFunc(finestKeys, func(e expr.Expr) bool { return expr.Equal(e, key) })
			if at < 0 {
				at, finestKeys = len(finestKeys), append(finestKeys, key)
			}
			set.keys, keys = append(set.keys, at), append(keys, key)
		}
		layout, err := NewLayout(keys, node.Calls)
		if err != nil {
			return nil, err
		}
		set.groups = newHashAggregate(ctx.Share(len(expand.Projections)), layout, cachedGroups)
		r.sets = append(r.sets, set)
	}
	if r.finest, err = NewLayout(finestKeys, node.Calls); err != nil {
		return nil, err
	}
	for i := r.finest.keys; i < len(r.finest.exprs); i++ {
		r.finest.exprs[i] = projected(r.finest.exprs[i], expand.Output, expand.Projections[0])
	}
	return r, nil
}

// projected replaces each of columns in e by its expression.
func projected(e expr.Expr, columns []*expr.Column, exprs []expr.Expr) expr.Expr {
	return expr.Rewrite(e, func(e expr.Expr) expr.Expr {
		if c, ok := e.(*expr.Column); ok && expr.PlaceOf(columns, c) >= 0 {
			return exprs[expr.PlaceOf(columns, c)]
		}
		return nil
	})
}

// AddAll takes a batch. Workers may call it together.
func (r *Rollup) AddAll(worker int, batch *vector.Batch) (err error) {
	w := &r.workers[worker]
	if w.program == nil {
		if w.program, err = r.finest.compile(nil, r.input, r.ctx.Env); err != nil {
			return err
		}
		w.table = NewTable(r.finest)
	}
	return work.EvalInPieces(w.program, batch, func(piece *vector.Batch, columns []*vector.Vector) error {
		values := &vector.Batch{Rows: piece.Rows, Columns: columns}
		if w.table == nil {
			return r.giveSets((*hashAggregate).addRows, worker, values)
		}
		if _, err := w.table.Add(values); err != nil {
			return err
		}
		w.rows += values.Rows
		if w.table.MemoryBytes() <= min(maxFinestBytes, r.ctx.Memory.Limit()/int64(4*len(r.workers))) {
			return nil
		}
		return r.passOn(worker)
	})
}

// giveSets adds a batch that starts with the finest keys to every set.
func (r *Rollup) giveSets(add func(*hashAggregate, int, *vector.Batch) error, worker int, batch *vector.Batch) error {
	for _, set := range r.sets {
		own := &vector.Batch{Rows: batch.Rows}
		for _, key := range set.keys {
			own.Columns = append(own.Columns, batch.Columns[key])
		}
		own.Columns = append(own.Columns, batch.Columns[r.finest.keys:]...)
		if err := add(set.groups, worker, own); err != nil {
			return err
		}
	}
	return nil
}

// passOn gives every set the states of a worker's finest groups.
func (r *Rollup) passOn(worker int) error {
	w := &r.workers[worker]
	finest := w.table
	if finest == nil {
		return nil
	}
	if w.table = nil; w.rows >= minFinestRows*finest.Len() {
		w.table, w.rows = NewTable(r.finest), 0
	}
	return finest.emit(r.ctx.Alone(), exported, func(_ int, b *vector.Batch) error {
		return r.giveSets((*hashAggregate).addExported, worker, b)
	})
}

// Finish emits every group: its keys, then its aggregates.
func (r *Rollup) Finish(emit work.Emit) error {
	// Even a set with no keys has no group until there is a row.
	if !slices.ContainsFunc(r.workers, func(w rollupWorker) bool { return w.program != nil }) {
		return nil
	}
	if err := r.ctx.Each(len(r.workers), func(_, worker int) error { return r.passOn(worker) }); err != nil {
		return err
	}
	for _, set := range r.sets {
		err := set.groups.finish(emitting(finished, func(worker int, b *vector.Batch) error {
			for at, constant := range set.output {
				if constant != nil {
					b.Columns = slices.Insert(b.Columns, at, new(vector.Vector))
					b.Columns[at].Fill(constant.Value, b.Rows)
				}
			}
			return emit(worker, b)
		}))
		if set.groups.ctx.Memory.Close(); err != nil {
			return err
		}
	}
	return nil
}
