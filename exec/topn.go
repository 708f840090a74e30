package exec

import (
	"oagsrv/exec/sorting"
	"oagsrv/exec/work"
	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

// openFirst opens a node of which only the first rows will be read.
func (r *runner) openFirst(node plan.Node, rows int64) (*stream, error) {
	sort, ok := node.(*plan.Sort)
	if !ok {
		return r.open(node, pushed{})
	}
	if heavy := heavyGroupsOf(sort, rows); heavy != nil {
		return r.watched(sort, r.openHeaviest(heavy)), nil
	}
	return r.watched(sort, r.openSort(sort, rows)), nil
}

func (r *runner) openSort(node *plan.Sort, limit int64) *stream { return r.openTop(node, limit, nil) }

// openTop returns at least the first limit rows, of those that the key filters leave. Once it has enough, a scan
// below reads a row's other columns only if its first key is not beyond them.
func (r *runner) openTop(node *plan.Sort, limit int64, filters []source.KeyFilter) *stream {
	down, cutoff := pushed{keys: filters}, new(sorting.Cutoff)
	if limit != sorting.NoLimit && len(node.Keys) > 0 {
		key := node.Keys[0]
		down.first = &source.First{Column: key.Column, Descending: key.Descending, NullsFirst: key.NullsFirst, Rows: limit}
		down.keys = append(down.keys, cutoffFilter(key.Column, cutoff))
	}
	return r.blocking(node, node.Input, down, func(ctx work.Context, input []*expr.Column) (collector, error) {
		sorter := sorting.New(ctx, work.Types(input), sorting.KeysOf(node.Keys, input), limit)
		sorter.Cutoff = cutoff
		return collector{sorter.Add, func(emit work.Emit) error { return sorter.Emit(inOrder(emit)) }}, nil
	})
}

func cutoffFilter(key *expr.Column, cutoff *sorting.Cutoff) source.KeyFilter {
	filter := source.KeyFilter{Keys: []*expr.Column{key}, Ready: cutoff.Known}
	filter.New = func() func([]*vector.Vector, int) []int32 {
		var rows []int32
		return func(keys []*vector.Vector, _ int) []int32 {
			rows = cutoff.NotAfter(rows[:0], keys[0])
			return rows
		}
	}
	return filter
}

// extremeOf returns the column of which a call is the plain min or max, or nil.
func extremeOf(call plan.AggregateCall) (column *expr.Column, greatest bool) {
	f := call.Function
	if call.Filter == nil && (f == aggregate.MinFunction || f == aggregate.MaxFunction) {
		column, _ = call.Args[0].(*expr.Column)
	}
	return column, f == aggregate.MaxFunction
}

// firstFor returns the one row that an aggregate needs, if it is a lone min or max.
func firstFor(node *plan.Aggregate) *source.First {
	if len(node.Groups) > 0 || len(node.Calls) != 1 {
		return nil
	}
	column, greatest := extremeOf(node.Calls[0])
	if column == nil {
		return nil
	}
	return &source.First{Column: column, Descending: greatest, Rows: 1}
}

// knownAnswer returns the row of an aggregate over a whole table, if the source knows it without reading.
func knownAnswer(node *plan.Aggregate) (*plan.Values, bool) {
	scan, ok := node.Input.(*plan.Scan)
	if !ok || scan.Sampled || len(scan.Filters) > 0 || len(node.Groups) > 0 {
		return nil, false
	}
	row := make([]expr.Expr, len(node.Calls))
	for i, call := range node.Calls {
		x, ok := knownValue(call, scan)
		if !ok {
			return nil, false
		}
		x.Type = call.Column.Result
		row[i] = &expr.Const{Value: x}
	}
	return &plan.Values{Rows: [][]expr.Expr{row}, Output: node.Columns()}, true
}

func knownValue(call plan.AggregateCall, scan *plan.Scan) (vector.Value, bool) {
	if traits := scan.Source.Traits(); call.Function.CountsRows && len(call.Args) == 0 && call.Filter == nil {
		return vector.IntValue(vector.Int8, traits.Rows), traits.Counted
	}
	column, wantsGreatest := extremeOf(call)
	bounded, ok := scan.Source.(source.Bounded)
	for _, read := range scan.Read {
		if ok && column != nil && read.Column.ID == column.ID && read.Index != source.RowID {
			least, greatest, known := bounded.Extremes(read.Index)
			if wantsGreatest {
				return greatest, known
			}
			return least, known
		}
	}
	return vector.Value{}, false
}
