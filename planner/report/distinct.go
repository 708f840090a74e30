package report

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// splitDistinct takes the DISTINCT calls out of n whose argument can be sampled, and returns an Estimate for each
// argument. Each groups by that argument first, so count(DISTINCT k) becomes count(k) over one row for each k.
func (d *designer) splitDistinct(n *plan.Aggregate) (parts []*plan.Estimate) {
	var kept []plan.AggregateCall
	for pending := slices.Clone(n.Calls); len(pending) > 0; {
		if !needsDistinct(pending[0]) || len(pending[0].Args) != 1 {
			kept, pending = append(kept, pending[0]), pending[1:]
			continue
		}
		key := withFilter(pending[0]).Args[0]
		var calls []plan.AggregateCall
		pending = slices.DeleteFunc(pending, func(call plan.AggregateCall) bool {
			same := needsDistinct(call) && len(call.Args) == 1 && expr.Equal(withFilter(call).Args[0], key)
			if same {
				calls = append(calls, call)
			}
			return same
		})
		if e := d.sampleDistinct(n, key, calls); e != nil {
			parts = append(parts, e)
		} else {
			kept = append(kept, calls...)
		}
	}
	n.Calls = kept
	return parts
}

// withFilter rewrites f(CASE WHEN c THEN k END) as f(k) FILTER (WHERE c), since NULL would be the commonest key.
func withFilter(call plan.AggregateCall) plan.AggregateCall {
	if arms := plan.CallOf(call.Args[0], expr.Case); len(arms) == 3 && !expr.CanFail(arms[1]) {
		if otherwise, ok := arms[2].(*expr.Const); ok && otherwise.Value.Null {
			call.Args, call.Filter = arms[1:2], expr.NewAnd(append(expr.Conjuncts(call.Filter), arms[0])...)
		}
	}
	return call
}

func (d *designer) sampleDistinct(n *plan.Aggregate, key expr.Expr, calls []plan.AggregateCall) *plan.Estimate {
	// Without its FILTER in front, the argument would be computed for rows that it may fail on.
	guarded := slices.ContainsFunc(calls, func(call plan.AggregateCall) bool { return call.Filter != nil })
	if guarded && expr.CanFail(key) || !repeatable(n) || groupsBy(n, key) {
		return nil
	}
	rows, keyColumn := d.countRows(nil), d.NewColumn(expr.String(key), key.Type())
	inner := &plan.Aggregate{Input: n.Input, Calls: []plan.AggregateCall{rows}}
	outer := &plan.Aggregate{Input: inner}
	for _, g := range n.Groups {
		own := d.NewColumn(g.Column.Name, g.Column.Result)
		inner.Groups = append(inner.Groups, plan.Computed{Column: own, Expr: g.Expr})
		outer.Groups = append(outer.Groups, plan.Computed{Column: g.Column, Expr: own})
	}
	inner.Groups = append(inner.Groups, plan.Computed{Column: keyColumn, Expr: key})
	for _, call := range calls {
		if call = withFilter(call); call.Filter != nil {
			passing := d.countRows(call.Filter)
			inner.Calls = append(inner.Calls, passing)
			call.Filter = &expr.Call{Name: ">", Args: []expr.Expr{passing.Column, bigint(0)}, Result: vector.Bool.Type()}
		}
		call.Args, call.Distinct = []expr.Expr{keyColumn}, false
		outer.Calls = append(outer.Calls, call)
	}
	d.Sizes.Rows(n.Input)
	e := d.tryKey(outer, keyColumn, d.Sizes.Distinct(key), "no sample of rows can estimate a DISTINCT aggregate")
	if e != nil {
		e.Weight, e.Independent = rows.Column, true
		e.Keys.InGroup = min(e.Keys.Distinct, d.Sizes.Rows(n.Input)/max(1, d.Sizes.Rows(n)))
	}
	return e
}
