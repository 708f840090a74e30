package report

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/plan"
)

// maxSteps bounds the work on one expression, which nested derived tables could make exponential.
const maxSteps = 2000

// tracer follows the columns of a report back to the Estimate that they are computed from.
type tracer struct {
	calls *plan.ColumnSet
	// estimated has the columns that depend on a call, and windows those of window functions.
	estimated, windows *plan.ColumnSet
	definitions        []plan.Computed
	steps              int
}

// newTracer takes the nodes above the estimate, from the top down.
func newTracer(estimate *plan.Estimate, nodes []plan.Node) *tracer {
	t := &tracer{calls: new(plan.ColumnSet), estimated: new(plan.ColumnSet), windows: new(plan.ColumnSet)}
	for _, call := range estimate.Calls {
		t.calls.Add(call.Column)
		t.estimated.Add(call.Column)
	}
	allGroups := true
	for _, n := range slices.Backward(nodes) {
		switch n := n.(type) {
		case *plan.Filter, *plan.Limit:
			allGroups = false
		case *plan.Project:
			for _, o := range n.Output {
				if t.estimated.UsedBy(o.Expr) {
					t.estimated.Add(o.Column)
				}
				if !expr.Equal(o.Column, o.Expr) {
					t.definitions = append(t.definitions, o)
				}
			}
		case *plan.Window:
			ordered := slices.ContainsFunc(plan.KeyColumns(n), t.estimated.Has)
			for _, call := range n.Calls {
				if added := t.totalledCall(estimate, n, call); added != nil && allGroups {
					estimate.Totals = append(estimate.Totals, plan.Computed{Column: call.Column, Expr: added})
					t.calls.Add(call.Column)
				} else {
					t.windows.Add(call.Column)
				}
				if ordered || slices.ContainsFunc(call.Args, t.estimated.UsedBy) || t.estimated.UsedBy(call.Filter) {
					t.estimated.Add(call.Column)
				}
			}
		}
	}
	return t
}

// totalledCall returns the count or sum that a window call adds up over all of its rows, or nil.
func (t *tracer) totalledCall(estimate *plan.Estimate, window *plan.Window, call plan.WindowCall) *expr.Column {
	wholeFrame := call.Frame.Start.Kind == plan.UnboundedPreceding &&
		(call.Frame.End.Kind == plan.UnboundedFollowing || call.Frame.Mode == plan.RangeFrame && len(window.Order) == 0)
	if call.Name != "sum" || call.Filter != nil || len(window.Partition) > 0 || !wholeFrame {
		return nil
	}
	arg, _ := t.expand(call.Args[0])
	for _, c := range estimate.Calls {
		if (c.Name == "sum" || c.Name == "count") && !c.Distinct && expr.Equal(c.Column, arg) {
			return c.Column
		}
	}
	return nil
}

// intervalForm returns e as a smooth float8 function of the estimate's groups and calls, or nil if it is not one.
func (t *tracer) intervalForm(e expr.Expr) expr.Expr {
	t.steps = 0
	e, ok := t.expand(e)
	if !ok {
		return nil
	}
	form := t.smooth(e)
	if step, offset, rounds := rounding(e); form != nil && rounds {
		return &expr.Call{Name: plan.Rounding, Args: []expr.Expr{form, float(step), float(offset)}, Result: form.Type()}
	}
	return form
}

// expand rewrites e in terms of the estimate's own columns.
func (t *tracer) expand(e expr.Expr) (_ expr.Expr, ok bool) {
	ok = true
	e = expr.Rewrite(e, func(e expr.Expr) expr.Expr {
		t.steps++
		switch e := e.(type) {
		case *expr.Column:
			ok = ok && t.steps < maxSteps && !t.windows.Has(e)
			if definition := cardinality.Definition(t.definitions, e); definition != nil && ok {
				definition, ok = t.expand(definition)
				return definition
			}
		case *expr.Subquery:
			ok = ok && len(e.Outer) == 0
		}
		return nil
	})
	return e, ok && !expr.IsVolatile(e)
}
