package report

import (
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// totalled recognises grouping sets of which some have no keys. The binder joins the groups to those sets' numbers,
// so that a total has its row even when there is no input.
func totalled(n plan.Node) (*plan.Aggregate, *plan.Values) {
	join, ok := n.(*plan.Join)
	if !ok || join.Kind != plan.Full {
		return nil, nil
	}
	aggregate, isAggregate := join.Left.(*plan.Aggregate)
	totals, isValues := join.Right.(*plan.Values)
	if !isAggregate || !isValues {
		return nil, nil
	}
	if _, expanded := aggregate.Input.(*plan.Expand); !expanded || len(join.Conditions) != 1 {
		return nil, nil
	}
	// The last key is the set's number, which no user's join can name.
	if operands := plan.CallOf(join.Conditions[0], "="); operands == nil || !expr.Equal(operands[0], aggregate.Groups[len(aggregate.Groups)-1].Column) {
		return nil, nil
	}
	return aggregate, totals
}

// withoutTotals returns a plan with the columns of that join, and the keys of the groups that it would have ensured.
// A row that a join had padded could not say which report it is in.
func withoutTotals(aggregate *plan.Aggregate, totals *plan.Values) (plan.Node, [][]vector.Value) {
	last := len(aggregate.Groups) - 1
	var always [][]vector.Value
	for _, row := range totals.Rows {
		var key []vector.Value
		for _, g := range aggregate.Groups[:last] {
			key = append(key, vector.NullValue(g.Column.Result))
		}
		always = append(always, append(key, row[0].(*expr.Const).Value))
	}
	number := plan.Computed{Column: totals.Output[0], Expr: aggregate.Groups[last].Column}
	return &plan.Project{Input: aggregate, Output: append(plan.Passing(aggregate.Columns()), number)}, always
}
