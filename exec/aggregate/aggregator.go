// Package aggregate groups rows and computes exact aggregates, within a memory budget.
//
// Groups numbers the keys; a Table adds flat arrays of state by group; an Aggregator gives each worker a Table,
// spills what does not fit, and merges at the end. Calls that need their rows distinct or sorted take a detour first.
package aggregate

import (
	"slices"

	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// cachedGroups is about as many groups as a worker updates at random faster than it can partition their rows.
const cachedGroups = 1 << 21

// Aggregator runs a plan.Aggregate. Workers may Add together; everything else needs them all to be idle.
type Aggregator struct {
	ctx     work.Context
	input   []*expr.Column
	layout  *Layout
	main    *hashAggregate
	detours []*detour
	// exprs gives the layout's expressions, then those of each detour.
	exprs   []expr.Expr
	workers []aggregatorWorker
}

type aggregatorWorker struct {
	program *expr.Program
	added   vector.Batch
}

// New returns an aggregator of batches with the given columns. What it reserves is freed with ctx.Memory.
// With keepGroups, groups stay in the workers' tables for as long as memory lasts, for estimates to read.
func New(ctx work.Context, node *plan.Aggregate, input []*expr.Column, keepGroups bool) (*Aggregator, error) {
	var keys []expr.Expr
	for _, g := range node.Groups {
		keys = append(keys, g.Expr)
	}
	a := &Aggregator{ctx: ctx, input: input, workers: make([]aggregatorWorker, ctx.Workers)}
	a.layout = &Layout{keys: len(keys), exprs: slices.Clone(keys), types: typesOf(keys)}
	detours := 0
	for _, call := range node.Calls {
		if needsDetour(call) {
			detours++
		}
	}
	for i, call := range node.Calls {
		name, args := call.Name, arguments(call)
		if len(args) == 0 && detours > 0 {
			// A detour's rows arrive with NULL for every other call, and count(*) must skip them too.
			args = append(args, alwaysTrue)
		}
		if needsDetour(call) {
			d, err := newDetour(ctx.Share(detours+1), keys, call, i)
			if err != nil {
				return nil, err
			}
			a.detours = append(a.detours, d)
			name, args = d.name, d.placeholders
		}
		if err := a.layout.addCall(name, args, call.Column.Result); err != nil {
			return nil, err
		}
	}
	a.exprs = a.firstPass()
	maxGroups := cachedGroups
	if keepGroups {
		maxGroups = 0
	} else if node.Rows > 4*cachedGroups {
		maxGroups = serialMergeGroups
	}
	a.main = newHashAggregate(ctx.Share(min(detours, 1)+1), a.layout, 0, maxGroups)
	return a, nil
}

// firstPass returns what to evaluate on the input. There, all that waits for a detour is NULL.
func (a *Aggregator) firstPass() []expr.Expr {
	exprs := slices.Clone(a.layout.exprs)
	for i, e := range exprs {
		if slices.ContainsFunc(expr.ColumnsUsed(e), isPlaceholder) {
			exprs[i] = &expr.Const{Value: vector.NullValue(e.Type())}
		}
	}
	for _, d := range a.detours {
		exprs = append(exprs, d.exprs...)
	}
	return exprs
}

// Layout returns how the calls are computed. Its calls are the node's, in order.
func (a *Aggregator) Layout() *Layout { return a.layout }

// Table returns a worker's table. Calls that take a detour have nothing in it before Finish.
func (a *Aggregator) Table(worker int) *Table { return a.main.table(worker) }

// Overflowed reports whether some rows are in no table, because memory ran out.
func (a *Aggregator) Overflowed() bool {
	return slices.ContainsFunc(a.main.workers, func(w hashWorker) bool { return w.frozen })
}

// Add takes a batch. It returns the values of the layout's expressions, and the rows' groups in the worker's table,
// which are nil once that has overflowed. Both last until the worker's next call.
func (a *Aggregator) Add(worker int, batch *vector.Batch) (values *vector.Batch, groups []int32, err error) {
	w := &a.workers[worker]
	if w.program == nil {
		if w.program, err = expr.Compile(a.exprs, a.input, a.ctx.Env); err != nil {
			return nil, nil, err
		}
	}
	columns, err := w.program.Eval(batch)
	if err != nil {
		return nil, nil, err
	}
	w.added = vector.Batch{Rows: batch.Rows, Columns: columns[:len(a.layout.exprs)]}
	columns = columns[len(a.layout.exprs):]
	for _, d := range a.detours {
		if err := d.add(worker, &vector.Batch{Rows: batch.Rows, Columns: columns[:len(d.exprs)]}); err != nil {
			return nil, nil, err
		}
		columns = columns[len(d.exprs):]
	}
	groups, err = a.main.add(worker, &w.added)
	return &w.added, groups, err
}

// DistinctSoFar returns the distinct rows (keys, then arguments) that a worker has kept for a DISTINCT call,
// and whether those are all that it has seen.
func (a *Aggregator) DistinctSoFar(worker, call int) (rows *vector.Batch, all bool) {
	d := a.detours[slices.IndexFunc(a.detours, func(d *detour) bool { return d.index == call })]
	return d.distinct.table(worker).keys, !d.distinct.workers[worker].frozen
}

// Finish emits every group: its keys, then its aggregates. It uses up the tables.
func (a *Aggregator) Finish(emit work.Emit) error {
	for _, d := range a.detours {
		if err := a.rejoin(d); err != nil {
			return err
		}
	}
	return a.main.finish(nil, emit)
}

// rejoin adds a detour's rows to the tables, with NULL for the arguments of every other call.
func (a *Aggregator) rejoin(d *detour) error {
	var input []*expr.Column
	exprs := slices.Clone(a.layout.exprs)
	for i, e := range exprs {
		switch {
		case i < a.layout.keys:
			input = append(input, &expr.Column{ID: expr.ColumnID(i + 1), Result: e.Type()})
			exprs[i] = input[i]
		case !slices.ContainsFunc(expr.ColumnsUsed(e), d.fills):
			exprs[i] = &expr.Const{Value: vector.NullValue(e.Type())}
		}
	}
	for _, p := range d.placeholders {
		input = append(input, p.(*expr.Column))
	}
	programs := make([]*expr.Program, a.ctx.Workers)
	return d.finish(func(worker int, batch *vector.Batch) (err error) {
		if programs[worker] == nil {
			if programs[worker], err = expr.Compile(exprs, input, a.ctx.Env); err != nil {
				return err
			}
		}
		columns, err := programs[worker].Eval(batch)
		if err == nil {
			_, err = a.main.add(worker, &vector.Batch{Rows: batch.Rows, Columns: columns})
		}
		return err
	})
}
