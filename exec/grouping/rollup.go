package grouping

import (
	"slices"

	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// maxFinestBytes is the most that a worker's finest groups take before they are passed on and forgotten.
const maxFinestBytes = 8 << 20

// Rollup runs an Aggregate over an Expand, which is what grouping sets are, without repeating the rows. It groups
// them by all the keys, and repeats only the states of these finest groups, once for each set.
type Rollup struct {
	ctx   work.Context
	input []*expr.Column
	// finest is the layout over the input, and final has the same states by the keys of the node.
	finest *Layout
	final  *hashAggregate
	// sets has, for each set, the node's keys in terms of keyColumns, which stand for the finest keys.
	sets       [][]expr.Expr
	keyColumns []*expr.Column
	workers    []rollupWorker
}

type rollupWorker struct {
	program *expr.Program
	sets    []*expr.Program
	table   *Table
}

// CanRollUp reports whether NewRollup takes a node.
func CanRollUp(node *plan.Aggregate) bool {
	expand, ok := node.Input.(*plan.Expand)
	if !ok {
		return false
	}
	differs := func(c *expr.Column) bool {
		at := expr.PlaceOf(expand.Output, c)
		return at >= 0 && slices.ContainsFunc(expand.Projections, func(p []expr.Expr) bool {
			return !expr.Equal(p[at], expand.Projections[0][at])
		})
	}
	for _, call := range node.Calls {
		f, used := call.Function, slices.Concat(call.Args, expr.Conjuncts(call.Filter))
		if f.SeesOrder || prepassFor(nil, call.Args, call) != nil || slices.ContainsFunc(expr.ColumnsUsed(used...), differs) {
			return false
		}
	}
	return true
}

// NewRollup returns an aggregator of the batches that the node's Expand would take.
func NewRollup(ctx work.Context, node *plan.Aggregate, input []*expr.Column) (_ *Rollup, err error) {
	r := &Rollup{ctx: ctx, input: input, workers: make([]rollupWorker, ctx.Workers)}
	expand := node.Input.(*plan.Expand)
	var finestKeys, keys []expr.Expr
	for _, projection := range expand.Projections {
		keys = nil
		for _, g := range node.Groups {
			key := projected(g.Expr, expand.Output, projection)
			if _, isConstant := key.(*expr.Const); !isConstant {
				at := slices.IndexFunc(finestKeys, func(e expr.Expr) bool { return expr.Equal(e, key) })
				if at < 0 {
					at, finestKeys = len(finestKeys), append(finestKeys, key)
					r.keyColumns = append(r.keyColumns, &expr.Column{ID: expr.ColumnID(at + 1), Result: key.Type()})
				}
				key = r.keyColumns[at]
			}
			keys = append(keys, key)
		}
		r.sets = append(r.sets, keys)
	}
	final, err := NewLayout(keysOf(node), node.Calls)
	if err != nil {
		return nil, err
	}
	r.final = newHashAggregate(ctx, final, cachedGroups)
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

func (r *Rollup) start(w *rollupWorker) (err error) {
	w.table, w.sets = NewTable(r.finest), make([]*expr.Program, len(r.sets))
	for i, keys := range r.sets {
		if w.sets[i], err = expr.Compile(keys, r.keyColumns, r.ctx.Env); err != nil {
			return err
		}
	}
	w.program, err = r.finest.compile(nil, r.input, r.ctx.Env)
	return err
}

// AddAll takes a batch. Workers may call it together.
func (r *Rollup) AddAll(worker int, batch *vector.Batch) error {
	w := &r.workers[worker]
	if w.table == nil {
		if err := r.start(w); err != nil {
			return err
		}
	}
	return work.EvalInPieces(w.program, batch, func(piece *vector.Batch, columns []*vector.Vector) error {
		if _, err := w.table.Add(&vector.Batch{Rows: piece.Rows, Columns: columns}); err != nil {
			return err
		}
		if w.table.MemoryBytes() <= min(maxFinestBytes, r.ctx.Memory.Limit()/int64(4*len(r.workers))) {
			return nil
		}
		return r.passOn(worker)
	})
}

// passOn gives every set the states of a worker's finest groups.
func (r *Rollup) passOn(worker int) error {
	w := &r.workers[worker]
	if w.table == nil || !slices.ContainsFunc(w.table.Rows(), func(rows int64) bool { return rows > 0 }) {
		return nil
	}
	defer func() { w.table = NewTable(r.finest) }()
	return w.table.emit(r.ctx.Alone(), exported, func(_ int, b *vector.Batch) error {
		for _, set := range w.sets {
			keys, err := set.Eval(&vector.Batch{Rows: b.Rows, Columns: b.Columns[:r.finest.keys]})
			if err == nil {
				err = r.final.addExported(worker, &vector.Batch{Rows: b.Rows, Columns: slices.Concat(keys, b.Columns[r.finest.keys:])})
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// Finish emits every group: its keys, then its aggregates.
func (r *Rollup) Finish(emit work.Emit) error {
	if err := r.ctx.Each(len(r.workers), func(_, worker int) error { return r.passOn(worker) }); err != nil {
		return err
	}
	return r.final.finish(emitting(finished, emit))
}
