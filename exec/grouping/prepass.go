package grouping

import (
	"slices"

	"oagsrv/exec/sorting"
	"oagsrv/exec/work"
	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// prepass serves the calls that need the same rows distinct, sorted or both. It keeps the rows in a set or a sorter,
// which spill as they must, or for as long as they fit in bitmaps or numbers, which are faster. At the end it
// aggregates what comes out of them, and hands over the states.
type prepass struct {
	ctx work.Context
	// exprs gives its input: so many keys, so many arguments, and then what else to sort by.
	exprs      []expr.Expr
	keys, args int
	distinct   bool
	onlyCounts bool
	order      []sorting.Key
	// orderedSet says that the calls are WITHIN GROUP, and have pickers.
	orderedSet bool
	pickers    []func() aggregate.Picker

	// layout computes the calls from output, which is the keys and then the arguments, or a value for each picker.
	layout *Layout
	output []*expr.Column
	// places has each call's number in the aggregator's layout, and firstColumn is where that exports their states.
	places      []int
	firstColumn int

	set    *hashAggregate
	sorter *sorting.Sorter
	// totals counts the rows of each group of an ordered set.
	totals  *hashAggregate
	workers []prepassWorker
}

type prepassWorker struct {
	present presentRows
	// bitmaps, while set, takes rows in place of the set.
	bitmaps *bitmaps
	// numbers, while set, takes those of an ordered set in place of the sorter.
	numbers *numbers
}

// prepassFor returns a prepass with no calls yet, or nil if the call can take its rows as they come.
func prepassFor(keys, args []expr.Expr, call plan.AggregateCall) *prepass {
	f := call.Function
	p := &prepass{
		exprs: slices.Concat(keys, args), keys: len(keys), args: len(args),
		distinct: call.Distinct && !f.IgnoresDuplicates, onlyCounts: true, orderedSet: f.OrderedSet != nil,
	}
	switch {
	case p.orderedSet:
		for key := range keys {
			p.order = append(p.order, sorting.Key{Column: key})
		}
		p.order = append(p.order, sorting.Key{Column: p.keys, Descending: call.OrderBy[0].Descending, NullsFirst: true})
	case f.SeesOrder:
		order := slices.Clone(call.OrderBy)
		for _, arg := range call.Args {
			// PostgreSQL finds duplicates by sorting, and users rely on the order that this leaves.
			if p.distinct {
				order = append(order, plan.Ordering{Expr: arg})
			}
		}
		for _, o := range order {
			p.order = append(p.order, sorting.Key{Column: len(p.exprs), Descending: o.Descending, NullsFirst: o.NullsFirst})
			p.exprs = append(p.exprs, onlyWhere(call.Filter, o.Expr))
		}
	}
	if !p.distinct && p.order == nil {
		return nil
	}
	p.layout = newLayout(p.addOutput(typesOf(keys)...))
	if !p.orderedSet {
		p.addOutput(typesOf(args)...)
	}
	return p
}

func (p *prepass) addOutput(types ...vector.Type) (added []expr.Expr) {
	for _, t := range types {
		column := &expr.Column{ID: expr.ColumnID(len(p.output) + 1), Result: t}
		p.output, added = append(p.output, column), append(added, column)
	}
	return added
}

func (p *prepass) sameRows(other *prepass) bool {
	return p.args == other.args && p.distinct == other.distinct && p.orderedSet == other.orderedSet &&
		slices.Equal(p.order, other.order) && slices.EqualFunc(p.exprs, other.exprs, expr.Equal)
}

func (p *prepass) addCall(call plan.AggregateCall, env *expr.Env) (err error) {
	result := call.Column.Result
	p.onlyCounts = p.onlyCounts && call.Function.CountsRows
	if !p.orderedSet {
		var args []expr.Expr
		for _, column := range p.output[p.keys:] {
			args = append(args, column)
		}
		return p.layout.addCall(call.Function, args, result)
	}
	var fraction vector.Value
	if call.Fraction != nil {
		if fraction, err = expr.Evaluate(call.Fraction, env); err != nil {
			return err
		}
	}
	newPicker, err := call.Function.OrderedSet.Prepare(fraction, result)
	if err != nil {
		return err
	}
	p.pickers = append(p.pickers, newPicker)
	// Each group gets one value, and the least of one is itself.
	return p.layout.addCall(aggregate.MinFunction, p.addOutput(result), result)
}

// start lends the states to the aggregator's layout, and gets ready for rows.
func (p *prepass) start(ctx work.Context, main *Layout) {
	p.ctx, p.firstColumn, p.workers = ctx, len(main.exported), make([]prepassWorker, ctx.Workers)
	for i, call := range main.borrow(p.layout) {
		main.calls[p.places[i]] = call
	}
	if p.orderedSet {
		p.startOrderedSet()
		return
	}
	if p.distinct {
		p.set = newHashAggregate(ctx, newLayout(p.exprs), cachedGroups/4)
		p.set.trialGroups = 4 * fewGroups
		p.startBitmaps()
	}
	if p.order != nil {
		p.sorter = sorting.New(ctx.Share(2), typesOf(p.exprs), p.order, sorting.NoLimit)
	}
}

func (p *prepass) add(worker int, batch *vector.Batch) error {
	present := &p.workers[worker].present
	if nulls := present.nullsIn(batch.Columns[p.keys : p.keys+p.args]); nulls != nil {
		kept := present.without(nulls)
		if batch.Rows, batch.Columns = len(kept), present.gather(batch.Columns, kept); len(kept) == 0 {
			return nil
		}
	}
	switch {
	case p.orderedSet:
		return p.addToOrderedSet(worker, batch)
	case p.distinct:
		return p.addDistinct(worker, batch)
	default:
		return p.sorter.Add(worker, batch)
	}
}

// finish merges the calls' states into main.
func (p *prepass) finish(main *hashAggregate) error {
	defer p.ctx.Memory.Close()
	// The other states get counts of 0, so the rest of their columns is never read.
	return p.emitStates(func(worker int, batch *vector.Batch) error {
		widened := vector.NewBatch(main.layout.exported)
		for _, v := range widened.Columns[p.keys:] {
			v.Fill(vector.Value{Type: v.Type}, batch.Rows)
		}
		widened.Rows = batch.Rows
		copy(widened.Columns, batch.Columns[:p.keys])
		copy(widened.Columns[p.firstColumn:], batch.Columns[p.keys+1:])
		return main.addExported(worker, widened)
	})
}

// emitStates emits the groups as p.layout exports them.
func (p *prepass) emitStates(emit work.Emit) error {
	if done, err := p.countBitmaps(emit); done || err != nil {
		return err
	}
	own, programs := newHashAggregate(p.ctx.Share(4), p.layout, cachedGroups), make([]*expr.Program, p.ctx.Workers)
	err := p.emitPrepared(func(worker int, batch *vector.Batch) (err error) {
		if programs[worker] == nil {
			if programs[worker], err = p.layout.compile(nil, p.output, p.ctx.Env); err != nil {
				return err
			}
		}
		columns, err := programs[worker].Eval(&vector.Batch{Rows: batch.Rows, Columns: batch.Columns[:len(p.output)]})
		if err != nil {
			return err
		}
		return own.addRows(worker, &vector.Batch{Rows: batch.Rows, Columns: columns})
	})
	if err != nil {
		return err
	}
	return own.finish(emitting(exported, emit))
}

func (p *prepass) emitPrepared(emit work.Emit) error {
	switch {
	case p.orderedSet:
		return p.emitPicked(emit)
	case p.sorter == nil:
		return p.set.finish(emitting(finished, emit))
	case p.set != nil:
		if err := p.set.finish(emitting(finished, p.sorter.Add)); err != nil {
			return err
		}
	}
	return p.sorter.Emit(func(b *vector.Batch) error { return emit(0, b) })
}
