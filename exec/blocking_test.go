package exec

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

func TestGrouping(t *testing.T) {
	for i, shape := range []struct {
		key    vector.OID
		groups int64
	}{{vector.Int4, 3}, {vector.Int4, 50000}, {vector.Int8, 50000}, {vector.Text, 500}, {vector.Text, 50000}} {
		input := newTable(rand.New(rand.NewPCG(3, uint64(i))), 60000, []vector.OID{shape.key, vector.Int8}, []int64{shape.groups, 9_000_000_000})
		key, x := input.columns[0], []expr.Expr{input.columns[1]}
		calls := []plan.AggregateCall{
			{Column: column(vector.Int8), Function: aggregate.Lookup("count")},
			{Column: column(vector.Numeric), Function: aggregate.Lookup("sum"), Args: x},
			{Column: column(vector.Int8), Function: aggregate.Lookup("max"), Args: x},
			{Column: column(vector.Int8), Function: aggregate.Lookup("count"), Args: x, Distinct: true},
			{Column: column(vector.Int8), Function: aggregate.Lookup("percentile_disc"), Args: x, OrderBy: []plan.Ordering{{Expr: x[0]}}, Fraction: &expr.Const{Value: vector.FloatValue(0.3)}},
		}
		for _, used := range []int{3, len(calls)} {
			node := &plan.Aggregate{Input: input.node(), Groups: []plan.Computed{{Column: key, Expr: key}}, Calls: calls[:used]}
			want := loopGroups(input, used)
			for _, memory := range budgets {
				t.Run(fmt.Sprintf("%d groups of %s/%d calls/%d bytes", shape.groups, shape.key, used, memory), func(t *testing.T) {
					expectInAnyOrder(t, execute(t, node, memory), want)
				})
			}
		}
	}
}

func loopGroups(input *table, calls int) (rows []string) {
	counts, groups := map[vector.Value]int64{}, map[vector.Value][]int64{}
	for _, r := range input.rows {
		if counts[r[0]]++; !r[1].Null {
			groups[r[0]] = append(groups[r[0]], r[1].Int)
		}
	}
	for key, count := range counts {
		integer := func(x int64) vector.Value { return vector.IntValue(vector.Int8, x) }
		null, values, sum := vector.Value{Null: true}, slices.Sorted(slices.Values(groups[key])), new(big.Int)
		r := row{key, integer(count), null, null, integer(int64(len(slices.Compact(slices.Clone(values))))), null}
		for _, x := range values {
			sum.Add(sum, big.NewInt(x))
		}
		if n := len(values); n > 0 {
			r[2], r[3] = vector.BytesValue(vector.Text, sum.String()), integer(values[n-1])
			r[5] = integer(values[int(math.Ceil(0.3*float64(n)))-1])
		}
		rows = append(rows, format(r[:1+calls]...))
	}
	return rows
}

// byTextThenNumber is ORDER BY 1, 2 DESC NULLS LAST.
func byTextThenNumber(a, b row) int {
	nullLast := func(x vector.Value) int64 { return vector.BoolValue(x.Null).Int }
	return cmp.Or(
		cmp.Compare(nullLast(a[0]), nullLast(b[0])), strings.Compare(a[0].Bytes, b[0].Bytes),
		cmp.Compare(nullLast(a[1]), nullLast(b[1])), cmp.Compare(b[1].Int, a[1].Int),
	)
}

func TestSorting(t *testing.T) {
	input := newTable(rand.New(rand.NewPCG(4, 0)), 80000, []vector.OID{vector.Text, vector.Int8}, []int64{300, 5000})
	sort := &plan.Sort{Input: input.node(), Keys: []plan.SortKey{{Column: input.columns[0]}, {Column: input.columns[1], Descending: true}}}
	var want []string
	for _, r := range slices.SortedFunc(slices.Values(input.rows), byTextThenNumber) {
		want = append(want, format(r...))
	}
	count := func(n int64) expr.Expr { return &expr.Const{Value: vector.IntValue(vector.Int8, n)} }
	for _, memory := range budgets {
		expectInOrder(t, execute(t, sort, memory), want)
		expectInOrder(t, execute(t, &plan.Limit{Input: sort, Offset: count(5), Count: count(3000)}, memory), want[5:3005])
	}
}

func TestWindowOverPartitionsLargerThanMemory(t *testing.T) {
	const reach = 5000
	input := newTable(rand.New(rand.NewPCG(5, 0)), 40000, []vector.OID{vector.Text, vector.Int4}, []int64{2, 1 << 30})
	x, offset := []expr.Expr{input.columns[1]}, &expr.Const{Value: vector.IntValue(vector.Int8, reach)}
	node := &plan.Window{
		Input: input.node(), Partition: input.columns[:1], Order: []plan.SortKey{{Column: input.columns[1], Descending: true}},
		Calls: []plan.WindowCall{
			{AggregateCall: plan.AggregateCall{Column: column(vector.Int8), Name: "row_number"}},
			{AggregateCall: plan.AggregateCall{Column: column(vector.Int4), Name: "lag", Args: append(x, offset)}},
			{
				AggregateCall: plan.AggregateCall{Column: column(vector.Int8), Function: aggregate.Lookup("sum"), Args: x},
				Frame:         plan.Frame{Mode: plan.RowsFrame, Start: plan.FrameBound{Kind: plan.Preceding, Offset: offset}, End: plan.FrameBound{Kind: plan.CurrentRow}},
			},
		},
	}
	var want []string
	rows, start, sum := slices.SortedFunc(slices.Values(input.rows), byTextThenNumber), 0, int64(0)
	for i, r := range rows {
		if r[0] != rows[start][0] {
			start, sum = i, 0
		}
		lag := vector.Value{Null: true}
		if sum += r[1].Int; i-reach >= start {
			lag = rows[i-reach][1]
		}
		want = append(want, format(r[0], r[1], vector.IntValue(vector.Int8, int64(i-start+1)), lag, vector.IntValue(vector.Int8, sum)))
		sum -= lag.Int
	}
	for _, memory := range budgets {
		expectInOrder(t, execute(t, node, memory), want)
	}
}
