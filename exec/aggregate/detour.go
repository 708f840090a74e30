package aggregate

import (
	"slices"

	"oagsrv/exec/sorting"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// detour prepares the rows of one call that needs them distinct, sorted or both. It spills as grouping and sorting do.
type detour struct {
	ctx   work.Context
	index int
	keys  int
	// exprs gives the detour's input: keys, arguments, and what to sort by.
	exprs []expr.Expr
	// name and placeholders are the plain call that takes the detour's output: keys, then a value for each placeholder.
	name         string
	placeholders []expr.Expr

	distinct *hashAggregate
	order    []sorting.Key
	sorter   *sorting.Sorter
	ranks    *ranks
}

func isRankCall(name string) bool {
	return name == "percentile_cont" || name == "percentile_disc" || name == "mode"
}

func keepsOrder(name string) bool { return name == "string_agg" || name == "array_agg" }

func needsDetour(call plan.AggregateCall) bool {
	if call.Name == "min" || call.Name == "max" {
		return false
	}
	return call.Distinct || isRankCall(call.Name) || keepsOrder(call.Name) && len(call.OrderBy) > 0
}

// Placeholders have IDs far below any that a plan uses.
const firstPlaceholder = -1 << 20

func isPlaceholder(c *expr.Column) bool { return c.ID <= firstPlaceholder }

func (d *detour) fills(c *expr.Column) bool {
	return isPlaceholder(c) && int(firstPlaceholder-c.ID)/maxArgs == d.index
}

func (d *detour) addPlaceholder(t vector.Type) {
	id := expr.ColumnID(firstPlaceholder - d.index*maxArgs - len(d.placeholders))
	d.placeholders = append(d.placeholders, &expr.Column{ID: id, Result: t})
}

func newDetour(ctx work.Context, keys []expr.Expr, call plan.AggregateCall, index int) (*detour, error) {
	args := arguments(call)
	d := &detour{ctx: ctx, index: index, keys: len(keys), exprs: slices.Concat(keys, args), name: call.Name}
	if isRankCall(call.Name) {
		return d, d.planRanks(call)
	}
	for _, arg := range args {
		d.addPlaceholder(arg.Type())
	}
	if keepsOrder(call.Name) {
		for _, o := range call.OrderBy {
			d.order = append(d.order, sorting.Key{Column: len(d.exprs), Descending: o.Descending, NullsFirst: o.NullsFirst})
			d.exprs = append(d.exprs, onlyWhere(call.Filter, o.Expr))
		}
		if call.Distinct {
			d.order = append(d.order, sorting.Key{Column: d.keys})
		}
		d.sorter = sorting.New(ctx.Share(2), typesOf(d.exprs), d.order, sorting.NoLimit)
	}
	if call.Distinct {
		d.distinct = newHashAggregate(ctx, &Layout{keys: len(d.exprs), exprs: d.exprs, types: typesOf(d.exprs)}, 0, cachedGroups)
	}
	return d, nil
}

func (d *detour) add(worker int, batch *vector.Batch) error {
	if d.distinct == nil {
		return d.sorter.Add(worker, batch)
	}
	_, err := d.distinct.add(worker, batch)
	return err
}

func (d *detour) finish(emit work.Emit) error {
	defer d.ctx.Memory.Close()
	switch {
	case d.ranks != nil:
		return d.finishRanks(emit)
	case d.sorter == nil:
		return d.distinct.finish(nil, emit)
	case d.distinct != nil:
		if err := d.distinct.finish(nil, d.sorter.Add); err != nil {
			return err
		}
	}
	return d.sorter.Emit(func(b *vector.Batch) error {
		return emit(0, &vector.Batch{Rows: b.Rows, Columns: b.Columns[:d.keys+len(d.placeholders)]})
	})
}
