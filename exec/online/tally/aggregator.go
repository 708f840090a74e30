// Package tally aggregates the sampled rows of one plan.Estimate, and estimates its final values from them.
//
// Every row goes to an exact aggregator, which gives the answer if the input is read to its end. Beside it each worker
// keeps a tally: for every group, the totals of a few terms, such as a count and a sum, by the bucket of the unit that
// the row came from. Rows of different kinds have had different chances of being seen, so each kind has a grid of
// totals of its own. A Snapshot gathers the workers' grids, and asks package estimator for estimates and errors.
//
// Which worker read a unit never changes a snapshot. When the tallies no longer fit in memory they are dropped, and only
// the exact aggregator goes on. Workers may Add together; everything else runs between steps, while they are idle.
package tally

import (
	"slices"
	"sync/atomic"

	"oagsrv/estimator"
	"oagsrv/exec/grouping"
	"oagsrv/exec/work"
	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/spill/memory"
)

// Sampling describes the sampled inputs of a feed, and what is wanted of them.
type Sampling struct {
	// Orders has a number for each input. Inputs with equal numbers are read in one order, as in a self-join.
	Orders []int
	// UnitRows has, for each table that is sliced by a key, the stored rows of each unit by position.
	UnitRows [][]int
	// TailBounds asks for bounds on the totals of groups with few rows. With Lean, many groups get nothing else.
	TailBounds, Lean bool
	// Brief says that estimates are wanted only until the plain plan takes over.
	Brief bool
}

// Aggregator runs a plan.Estimate.
type Aggregator struct {
	ctx   work.Context
	node  *plan.Estimate
	input []*expr.Column
	// orders is Sampling.Orders, renumbered by the first input that has each.
	orders   []int
	unitRows [][]int
	exact    *grouping.Aggregator

	terms   *terms
	tallies []*tally
	// merged numbers the groups of all the tallies, as of the last snapshot.
	merged *grouping.Groups
	// rankings are the buffers in which every snapshot ranks the values of percentiles.
	rankings []ranking
	// memory holds all that estimates need beyond the exact aggregator, and held the part for snapshots.
	memory, held *memory.Budget
	allowance    allowance
	// incomplete is set once the tallies have missed rows.
	incomplete atomic.Bool
}

// New returns an aggregator of batches with the given columns. What it reserves is freed with ctx.Memory.
func New(ctx work.Context, node *plan.Estimate, input []*expr.Column, sampling Sampling) (*Aggregator, error) {
	a := &Aggregator{ctx: ctx, node: node, input: input, unitRows: sampling.UnitRows}
	a.memory = ctx.Memory.Child(ctx.Memory.Available() / 2)
	a.held = a.memory.Child(a.memory.Limit())
	bounded := sampling.TailBounds && node.Independent
	a.allowance = allowance{max(a.memory.Limit()/int64(2*ctx.Workers), freeBytes/2), bounded && sampling.Lean, sampling.Brief}
	for _, order := range sampling.Orders {
		a.orders = append(a.orders, slices.Index(sampling.Orders, order))
	}

	// One more call counts each group's rows, for _samples.
	counted, samples := node.Aggregate, plan.AggregateCall{Column: node.Samples, Function: aggregate.CountFunction}
	if node.Weight != nil {
		samples.Function, samples.Args = aggregate.SumFunction, []expr.Expr{node.Weight}
	}
	counted.Calls = append(slices.Clip(node.Calls), samples)
	var err error
	if a.exact, err = grouping.New(ctx, &counted, input, true); err != nil {
		return nil, err
	}
	if a.terms, err = newTerms(node, a.exact.Layout(), ctx.Env, bounded); err != nil {
		return nil, err
	}
	for i := range a.terms.calls {
		if c := &a.terms.calls[i]; c.method == distinctSoFar {
			c.distinct = &distinctCount{memory: a.memory.Child(a.memory.Limit() / 4)}
		}
	}
	a.merged, a.rankings = grouping.NewTable(a.exact.Layout()).Groups, make([]ranking, len(a.terms.sketches))
	for worker := range ctx.Workers {
		a.tallies = append(a.tallies, newTally(a, worker))
	}
	a.incomplete.Store(len(a.orders) > estimator.MaxInputs)
	return a, nil
}

// Add takes a batch of results, with the positions of their units in each sampled input.
func (a *Aggregator) Add(worker int, batch *vector.Batch, origin sample.Origin, positions []sample.Positions) error {
	for from := (provenance{origin, positions}); batch.Rows > 0; {
		if a.incomplete.Load() {
			return a.exact.AddAll(worker, batch)
		}
		taken, err := a.addSome(a.tallies[worker], batch, from)
		if err != nil || taken == batch.Rows {
			return err
		}
		batch, from = batch.View(taken, batch.Rows), from.rows(taken, batch.Rows)
	}
	return nil
}

// addSome takes the first rows of a batch, which is all of them unless their values are wide, and returns their number.
func (a *Aggregator) addSome(t *tally, batch *vector.Batch, from provenance) (int, error) {
	ok := t.prepare(from, batch.Rows)
	values, groups, err := a.exact.AddSome(t.worker, batch)
	if err != nil {
		return 0, err
	}
	if t.rows += int64(values.Rows); values.Rows < batch.Rows {
		batch, from = batch.View(0, values.Rows), from.rows(0, values.Rows)
	}
	extra, err := a.evaluateExtra(t, batch)
	if err != nil {
		return 0, err
	}
	for i := range a.terms.calls {
		if c := &a.terms.calls[i]; c.distinct != nil {
			c.distinct.add(values.Columns[:len(a.node.Groups)], extra[c.extra], batch.Rows)
		}
	}
	if !ok || groups == nil || !t.add(from, values, groups, extra) {
		a.incomplete.Store(true)
	}
	return batch.Rows, nil
}

func (a *Aggregator) evaluateExtra(t *tally, batch *vector.Batch) (_ []*vector.Vector, err error) {
	if len(a.terms.extra) == 0 {
		return nil, nil
	}
	if t.extra == nil {
		if t.extra, err = expr.Compile(a.terms.extra, a.input, a.ctx.Env); err != nil {
			return nil, err
		}
	}
	return t.extra.Eval(batch)
}

// Dropped reports whether the tallies are gone.
func (a *Aggregator) Dropped() bool { return a.tallies == nil }

// Drop gives the tallies' memory to the exact aggregator. No more estimates can be made.
func (a *Aggregator) Drop() {
	a.incomplete.Store(true)
	for _, t := range a.tallies {
		t.memory.Close()
	}
	for i := range a.terms.calls {
		if c := &a.terms.calls[i]; c.distinct != nil {
			c.distinct.memory.Close()
			c.distinct = nil
		}
	}
	a.tallies, a.merged, a.rankings = nil, nil, nil
}

// Rows returns how many rows the tallies have taken.
func (a *Aggregator) Rows() (rows int64) {
	for _, t := range a.tallies {
		rows += t.rows
	}
	return rows
}

// Finish emits the exact answer: the keys, the calls, and each group's rows. It uses up the aggregator.
func (a *Aggregator) Finish(emit work.Emit) error {
	a.Drop()
	return a.exact.Finish(emit)
}
