// Package grouping groups rows and computes exact aggregates, within a memory budget.
//
// Groups numbers the keys, States keeps the aggregates' states as flat arrays by those numbers, and a Table is both.
// An Aggregator gives each worker a Table, partitions what does not fit, and merges at the end. For
//
//	SELECT city, sum(x), avg(x), count(DISTINCT y) FROM t GROUP BY city
//
// the Layout has the expressions city and x, and one state, which sum and avg share. The distinct count has a prepass,
// which keeps each (city, y) once, and merges its counts into the tables last.
package grouping

import (
	"slices"

	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// Aggregator runs a plan.Aggregate. Workers may add together; everything else needs them all to be idle.
type Aggregator struct {
	ctx       work.Context
	input     []*expr.Column
	layout    *Layout
	main      *hashAggregate
	prepasses []*prepass
	// exprs has those of each prepass, which are evaluated after the layout's.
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
	keys := keysOf(node)
	a := &Aggregator{ctx: ctx, input: input, layout: newLayout(keys), workers: make([]aggregatorWorker, ctx.Workers)}
	for _, call := range node.Calls {
		if err := a.addCall(keys, call); err != nil {
			return nil, err
		}
	}
	for _, p := range a.prepasses {
		p.start(ctx.Share(len(a.prepasses)+1), a.layout)
		a.exprs = append(a.exprs, p.exprs...)
	}
	a.main = newHashAggregate(ctx.Share(min(len(a.prepasses), 1)+1), a.layout, cachedGroups)
	switch {
	case keepGroups:
		a.main.maxGroups = 0
	case node.Rows > cachedGroups && len(keys) == 1:
		a.main.maxGroups = fewGroups
	case node.Rows > cachedGroups:
		// Keys that go together make far fewer groups than were estimated.
		a.main.maxGroups = cachedGroups / 4
	default:
		a.main.expected = int(node.Rows) / rowsPerExpectedGroup
	}
	return a, nil
}

func keysOf(node *plan.Aggregate) (keys []expr.Expr) {
	for _, g := range node.Groups {
		keys = append(keys, g.Expr)
	}
	return keys
}

func (a *Aggregator) addCall(keys []expr.Expr, call plan.AggregateCall) error {
	args, err := arguments(call)
	if err != nil {
		return err
	}
	p := prepassFor(keys, args, call)
	if p == nil {
		return a.layout.addCall(call.Function, args, call.Column.Result)
	}
	if at := slices.IndexFunc(a.prepasses, p.sameRows); at >= 0 {
		p = a.prepasses[at]
	} else {
		a.prepasses = append(a.prepasses, p)
	}
	// The prepass fills this place in when it starts.
	p.places, a.layout.calls = append(p.places, len(a.layout.calls)), append(a.layout.calls, placedCall{})
	return p.addCall(call, a.ctx.Env)
}

// Layout returns how the calls are computed. Its calls are the node's, in order.
func (a *Aggregator) Layout() *Layout { return a.layout }

// Table returns a worker's table. Calls that need a prepass have nothing in it before Finish.
func (a *Aggregator) Table(worker int) *Table { return a.main.table(worker) }

// Overflowed reports whether some rows are in no table, because memory ran out.
func (a *Aggregator) Overflowed() bool { return a.main.overflowed() }

// AddSome takes the first rows of a batch: all of them, unless their values are wide. It returns the values of the
// layout's expressions, and the rows' groups in the worker's table, which are nil once that has overflowed. Both last
// until the worker's next call.
func (a *Aggregator) AddSome(worker int, batch *vector.Batch) (values *vector.Batch, groups []int32, err error) {
	w := &a.workers[worker]
	if w.program == nil {
		if w.program, err = a.layout.compile(a.exprs, a.input, a.ctx.Env); err != nil {
			return nil, nil, err
		}
	}
	rows, columns, err := w.program.EvalSome(batch)
	if err != nil {
		return nil, nil, err
	}
	w.added = vector.Batch{Rows: rows, Columns: columns[:len(a.layout.exprs)]}
	columns = columns[len(a.layout.exprs):]
	for _, p := range a.prepasses {
		if err := p.add(worker, &vector.Batch{Rows: rows, Columns: columns[:len(p.exprs)]}); err != nil {
			return nil, nil, err
		}
		columns = columns[len(p.exprs):]
	}
	groups, err = a.main.add(worker, &w.added)
	return &w.added, groups, err
}

// AddAll takes a whole batch.
func (a *Aggregator) AddAll(worker int, batch *vector.Batch) error {
	for {
		added, _, err := a.AddSome(worker, batch)
		if err != nil || added.Rows == batch.Rows {
			return err
		}
		batch = batch.View(added.Rows, batch.Rows)
	}
}

// Finish emits every group: its keys, then its aggregates. It uses up the tables.
func (a *Aggregator) Finish(emit work.Emit) error {
	for _, p := range a.prepasses {
		if err := p.finish(a.main); err != nil {
			return err
		}
	}
	return a.main.finish(emitting(finished, emit))
}
