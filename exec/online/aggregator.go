// Package online runs an online query: it aggregates sampled rows, estimates the final answer from them between the
// steps of a sample.Feed, and decides when to report and when to stop.
//
// Every row goes to an exact aggregator, which gives the last report. Beside it each worker keeps a tally: the totals
// of a few terms for every group, by the bucket of the unit that the row came from. A snapshot gathers the tallies
// and asks package estimator for intervals. When the tallies no longer fit in memory they are dropped, the newest
// snapshot stands, and the query runs on to its exact answer.
//
// Workers may Add together. Everything else runs between steps, while they are idle.
package online

import (
	"slices"
	"sync/atomic"

	"oagsrv/estimator"
	"oagsrv/exec/aggregate"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/spill"
)

// Sampling describes the sampled inputs of a feed.
type Sampling struct {
	// Orders has a number for each input. Inputs with equal numbers are read in one order, as in a self-join.
	Orders []int
	// UnitRows returns the stored rows of each unit of a sampled scan, by position.
	// It is called only for tables that are sliced by a key.
	UnitRows func(*plan.Scan) []int
}

// Aggregator runs a plan.Estimate.
type Aggregator struct {
	ctx   work.Context
	node  *plan.Estimate
	input []*expr.Column
	// orders is Sampling.Orders, renumbered by the first input that has each.
	orders []int
	exact  *aggregate.Aggregator

	terms     *terms
	intervals []*interval
	slicing   slicing
	fanouts   []fanout
	tallies   []*tally
	// memory holds all that estimates need beyond the exact aggregator.
	memory    *spill.Budget
	allowance allowance
	// incomplete is set once the tallies have missed rows.
	incomplete atomic.Bool
}

// New returns an aggregator of batches with the given columns. What it reserves is freed with ctx.Memory.
func New(ctx work.Context, node *plan.Estimate, input []*expr.Column, sampling Sampling) (*Aggregator, error) {
	a := &Aggregator{ctx: ctx, node: node, input: input, memory: ctx.Memory.Child(ctx.Memory.Available() / 2)}
	a.allowance = allowance(max(a.memory.Limit()/int64(2*ctx.Workers), freeBytes/2))
	for _, order := range sampling.Orders {
		a.orders = append(a.orders, slices.Index(sampling.Orders, order))
	}

	// One more call counts each group's rows, for the last report's _samples.
	counted := node.Aggregate
	counted.Calls = append(slices.Clip(node.Calls), plan.AggregateCall{Column: node.Samples, Name: "count"})
	var err error
	if a.exact, err = aggregate.New(ctx, &counted, input, true); err != nil {
		return nil, err
	}

	stored := traceColumns(node.Input, input)
	a.slicing = stored.slicing(node, sampling.UnitRows)
	if a.terms, err = newTerms(node, a.exact.Layout(), stored, a.slicing, ctx.Env); err != nil {
		return nil, err
	}
	for _, computed := range node.Intervals {
		in, err := newInterval(computed.Expr, node, a.terms.overall, ctx.Env)
		if err != nil {
			return nil, err
		}
		a.intervals = append(a.intervals, in)
	}
	for _, key := range node.Always {
		a.exact.Table(0).Include(key)
	}
	if node.Exact || len(a.orders) > estimator.MaxInputs {
		a.dropTallies()
		return a, nil
	}
	if a.fanouts, err = findFanouts(ctx, node.Input); err != nil {
		return nil, err
	}
	for worker := range ctx.Workers {
		a.tallies = append(a.tallies, newTally(a, worker))
	}
	return a, nil
}

// Add takes a batch of results, with the positions of their units in each sampled input.
func (a *Aggregator) Add(worker int, batch *vector.Batch, origin sample.Origin, positions []sample.Positions) error {
	if batch.Rows == 0 {
		return nil
	}
	if a.incomplete.Load() {
		_, _, err := a.exact.Add(worker, batch)
		return err
	}
	t := a.tallies[worker]
	from := provenance{origin, positions}
	ok := t.prepare(from, batch.Rows)
	values, groups, err := a.exact.Add(worker, batch)
	if err != nil {
		return err
	}
	sketched, err := t.evaluateSketched(batch)
	if err != nil {
		return err
	}
	if !ok || groups == nil || !t.add(from, batch, values, groups, sketched) {
		a.incomplete.Store(true)
	}
	return nil
}

// settle brings the tallies up to date, and reports whether they hold every row.
func (a *Aggregator) settle() bool {
	for _, t := range a.tallies {
		if !a.incomplete.Load() && !t.closeRun() {
			a.incomplete.Store(true)
		}
	}
	return !a.incomplete.Load()
}

// dropTallies gives their memory to the exact aggregator. No more estimates can be made.
func (a *Aggregator) dropTallies() {
	a.incomplete.Store(true)
	for _, t := range a.tallies {
		t.memory.Close()
	}
	for i := range a.terms.calls {
		a.terms.calls[i].distinct.free()
	}
	a.tallies = nil
}

// rowsAdded returns how many rows the tallies have taken.
func (a *Aggregator) rowsAdded() (rows int64) {
	for _, t := range a.tallies {
		rows += t.rows
	}
	return rows
}

// exactRows emits the final answer, without the columns that are the same throughout a report.
func (a *Aggregator) exactRows(emit work.Emit) error {
	zeros := new(vector.Vector)
	zeros.Fill(vector.FloatValue(0), vector.BatchRows)
	return a.exact.Finish(func(worker int, b *vector.Batch) error {
		samples, zero := len(b.Columns)-1, zeros.View(0, b.Rows)
		columns := slices.Insert(slices.Clone(b.Columns), samples, slices.Repeat([]*vector.Vector{&zero}, len(a.intervals))...)
		return emit(worker, &vector.Batch{Rows: b.Rows, Columns: columns})
	})
}
