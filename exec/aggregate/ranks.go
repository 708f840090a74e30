package aggregate

import (
	"math"
	"slices"

	"oagsrv/exec/sorting"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// ranks computes a percentile or a mode in one pass over sorted rows of (keys, value, count). Each group starts
// with a row whose value is NULL and whose count is the group's total, so the ranks to look for are known in time.
type ranks struct {
	name      string
	result    vector.Type
	fraction  vector.Value
	fractions []vector.Value

	// The rest is about the group being read.
	key         []vector.Value
	total, seen int64
	// picked holds, for each fraction, the values on either side of it; for a mode, just that.
	picked    [][2]vector.Value
	modeCount int64
}

// planRanks counts each distinct value first, which leaves little to sort when values repeat.
func (d *detour) planRanks(call plan.AggregateCall) error {
	// Each group gets one value, which any aggregate that keeps a value can hold.
	d.name = "min"
	d.addPlaceholder(call.Column.Result)
	d.ranks = &ranks{name: call.Name, result: call.Column.Result}
	if call.Fraction != nil {
		if err := d.ranks.setFractions(call.Fraction, d.ctx.Env); err != nil {
			return err
		}
	}
	for key := range d.keys {
		d.order = append(d.order, sorting.Key{Column: key})
	}
	d.order = append(d.order, sorting.Key{Column: d.keys, Descending: call.OrderBy[0].Descending, NullsFirst: true})
	layout := &Layout{keys: len(d.exprs), exprs: d.exprs, types: typesOf(d.exprs)}
	d.distinct = newHashAggregate(d.ctx.Share(2), layout, 0, cachedGroups)
	return layout.addCall("count", nil, vector.Int8.Type())
}

func (r *ranks) setFractions(e expr.Expr, env *expr.Env) (err error) {
	if r.fraction, err = expr.Evaluate(e, env); err != nil {
		return err
	}
	r.fractions = []vector.Value{r.fraction}
	if r.fraction.Type.OID.Element() != 0 {
		r.fractions = vector.Items([]byte(r.fraction.Bytes))
	}
	for _, f := range r.fractions {
		if !f.Null && (f.Float < 0 || f.Float > 1 || math.IsNaN(f.Float)) {
			return pgerr.New(pgerr.NumericValueOutOfRange, "percentile value %g is not between 0 and 1", f.Float)
		}
	}
	return nil
}

func (d *detour) finishRanks(emit work.Emit) error {
	types := d.distinct.layout.resultTypes()
	sorter := sorting.New(d.ctx.Share(2), types, d.order, sorting.NoLimit)
	if err := d.sortCounts(sorter, types); err != nil {
		return err
	}
	r, out := d.ranks, vector.NewBatch(append(slices.Clone(types[:d.keys]), d.ranks.result))
	err := sorter.Emit(func(b *vector.Batch) error {
		for row := range b.Rows {
			if err := r.read(out, b, row); err != nil {
				return err
			}
		}
		if out.Rows == 0 {
			return nil
		}
		defer out.Reset()
		return emit(0, out)
	})
	return err
}

// sortCounts gives the sorter the count of each value, and the total of each group.
func (d *detour) sortCounts(sorter *sorting.Sorter, types []vector.Type) error {
	count := &expr.Column{Result: vector.Int8.Type()}
	layout := &Layout{keys: d.keys, exprs: slices.Clone(d.exprs[:d.keys]), types: slices.Clone(types[:d.keys])}
	if err := layout.addCall("sum", []expr.Expr{count}, count.Result); err != nil {
		return err
	}
	totals := newHashAggregate(d.ctx.Share(4), layout, 0, cachedGroups)
	err := d.distinct.finish(nil, func(worker int, b *vector.Batch) error {
		rows := slices.DeleteFunc(slices.Clone(vector.AllRows(b.Rows)), func(row int32) bool { return b.Columns[d.keys].IsNull(int(row)) })
		if len(rows) == 0 {
			return nil
		}
		counted := vector.NewBatch(types)
		counted.Gather(b, rows)
		if err := sorter.Add(worker, counted); err != nil {
			return err
		}
		counted.Columns = slices.Delete(counted.Columns, d.keys, d.keys+1)
		_, err := totals.add(worker, counted)
		return err
	})
	if err != nil {
		return err
	}
	return totals.finish(nil, func(worker int, b *vector.Batch) error {
		nulls := new(vector.Vector)
		nulls.Fill(vector.NullValue(types[d.keys]), b.Rows)
		return sorter.Add(worker, &vector.Batch{Rows: b.Rows, Columns: slices.Insert(slices.Clone(b.Columns), d.keys, nulls)})
	})
}

// read takes one sorted row, and appends the group to out if that was its last.
func (r *ranks) read(out, b *vector.Batch, row int) error {
	keys := len(b.Columns) - 2
	values, count := b.Columns[keys], b.Columns[keys+1].Ints[row]
	if values.IsNull(row) {
		r.key = r.key[:0]
		for _, key := range b.Columns[:keys] {
			r.key = append(r.key, key.Value(row))
		}
		r.total, r.seen, r.modeCount, r.picked = count, 0, 0, vector.Resize(r.picked, max(1, len(r.fractions)))
		return nil
	}
	if r.name == "mode" && count > r.modeCount {
		r.modeCount, r.picked[0][0] = count, values.Value(row)
	}
	for i, f := range r.fractions {
		position := r.position(f.Float)
		for side, rank := range [2]int64{int64(position), int64(math.Ceil(position))} {
			if r.seen <= rank && rank < r.seen+count {
				r.picked[i][side] = values.Value(row)
			}
		}
	}
	if r.seen += count; r.seen < r.total {
		return nil
	}
	result, err := r.value()
	out.AppendValues(append(r.key, result)...)
	return err
}

// position returns where a fraction falls among the group's rows, counted from 0.
func (r *ranks) position(fraction float64) float64 {
	if r.name == "percentile_disc" {
		return max(0, math.Ceil(fraction*float64(r.total))-1)
	}
	return fraction * float64(r.total-1)
}

func (r *ranks) value() (vector.Value, error) {
	switch {
	case r.name == "mode":
		return r.picked[0][0], nil
	case r.fraction.Null:
		return vector.NullValue(r.result), nil
	}
	items := make([]vector.Value, len(r.fractions))
	for i, f := range r.fractions {
		position := r.position(f.Float)
		var err error
		if items[i], err = interpolate(r.picked[i], position-math.Floor(position)); err != nil {
			return vector.NullValue(r.result), err
		}
		items[i].Null = f.Null
	}
	if r.fraction.Type.OID.Element() != 0 {
		return vector.ListValue(r.result.OID, items...), nil
	}
	return items[0], nil
}

func interpolate(ends [2]vector.Value, share float64) (vector.Value, error) {
	switch {
	case share == 0:
		return ends[0], nil
	case ends[0].Type.OID != vector.Interval:
		return vector.FloatValue(ends[0].Float + share*(ends[1].Float-ends[0].Float)), nil
	}
	low, high := vector.DurationOf([]byte(ends[0].Bytes)), vector.DurationOf([]byte(ends[1].Bytes))
	step, err := value.ScaleDuration(vector.Duration{Micros: high.Micros - low.Micros, Days: high.Days - low.Days, Months: high.Months - low.Months}, share)
	if err == nil {
		step, err = value.AddDurations(low, step)
	}
	return vector.BytesValue(vector.Interval, string(step.Append(nil))), err
}
