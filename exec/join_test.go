package exec

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

func TestEveryKindOfJoin(t *testing.T) {
	shapes := []struct {
		name                  string
		key                   vector.OID
		left, right, distinct int
	}{
		{"empty right", vector.Int4, 100, 0, 10},
		{"empty left", vector.Int4, 0, 100, 10},
		{"few rows", vector.Int4, 12, 12, 40},
		{"dense", vector.Int4, 5000, 35000, 30000},
		{"sparse", vector.Int8, 5000, 20000, 10000},
		{"by slice", vector.Int8, 20000, 60, 20000},
		{"text", vector.Text, 3000, 15000, 10000},
		{"one hot key", vector.Int4, 2, 20000, 1},
	}
	for i, shape := range shapes {
		random := rand.New(rand.NewPCG(7, uint64(i)))
		oids, distinct := []vector.OID{shape.key, vector.Int4}, []int64{int64(shape.distinct), 100}
		left, right := newTable(random, shape.left, oids, distinct), newTable(random, shape.right, oids, distinct)
		less, err := expr.Operator("<", left.columns[1], right.columns[1])
		if err != nil {
			t.Fatal(err)
		}
		for kind := plan.Inner; kind <= plan.RightAnti; kind++ {
			node := &plan.Join{Kind: kind, Left: left.node(), Right: right.node(), Keys: []plan.JoinKey{{Left: left.columns[0], Right: right.columns[0]}}}
			node.BySlice = shape.name == "by slice"
			if kind != plan.NotIn && (int(kind)+i)%2 == 0 {
				node.Conditions = []expr.Expr{less}
			}
			want := loopJoin(node, left, right)
			for _, memory := range budgets {
				t.Run(fmt.Sprintf("%s/kind %d/%d bytes", shape.name, kind, memory), func(t *testing.T) {
					expectInAnyOrder(t, execute(t, node, memory), want)
				})
			}
		}
	}
}

func loopJoin(node *plan.Join, left, right *table) (rows []string) {
	is := func(kinds ...plan.JoinKind) bool { return slices.Contains(kinds, node.Kind) }
	byKey, rightMatched, nulls := map[vector.Value][]int{}, make([]bool, len(right.rows)), row{{Null: true}, {Null: true}}
	for i, r := range right.rows {
		byKey[r[0]] = append(byKey[r[0]], i)
	}
	rightHasNull := len(byKey[vector.NullValue(right.columns[0].Result)]) > 0
	for _, l := range left.rows {
		matched := false
		for _, i := range byKey[l[0]] {
			if r := right.rows[i]; !l[0].Null && (node.Conditions == nil || !l[1].Null && !r[1].Null && l[1].Int < r[1].Int) {
				matched, rightMatched[i] = true, true
				if is(plan.Inner, plan.Left, plan.Right, plan.Full) {
					rows = append(rows, format(slices.Concat(l, r)...))
				}
			}
		}
		unknown := rightHasNull || l[0].Null && len(right.rows) > 0
		switch {
		case !matched && is(plan.Left, plan.Full):
			rows = append(rows, format(slices.Concat(l, nulls)...))
		case matched && is(plan.Semi), !matched && is(plan.Anti), !matched && !unknown && is(plan.NotIn):
			rows = append(rows, format(l...))
		}
	}
	for i, r := range right.rows {
		switch matched := rightMatched[i]; {
		case !matched && is(plan.Right, plan.Full):
			rows = append(rows, format(slices.Concat(nulls, r)...))
		case matched && is(plan.RightSemi), !matched && is(plan.RightAnti):
			rows = append(rows, format(r...))
		}
	}
	return rows
}
