package report

import (
	"math"
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/plan"
)

// decide replaces a Filter whose conditions depend on the sample. f describes its input.
func (d *designer) decide(slot *plan.Node, n *plan.Filter, f flow) flow {
	if !slices.ContainsFunc(n.Conditions, d.uncertain) {
		return f
	}
	decide := &plan.Decide{Input: n.Input, Final: !f.mixed}
	var derivations []plan.Derivation
	for _, condition := range expr.Conjuncts(expr.NewAnd(n.Conditions...)) {
		decision := plan.Decision{Condition: condition}
		derivations = append(derivations, d.takeApart(&decision, condition)...)
		decide.Conditions = append(decide.Conditions, decision)
	}
	derive(&decide.Input, derivations...)
	*slot = decide
	return f.choosing()
}

func (f flow) choosing() flow {
	for _, e := range f.estimates {
		e.Selective = true
	}
	f.chosen = true
	return f
}

// takeApart finds the uses of estimates in a condition, and returns the derivations that its comparisons need.
func (d *designer) takeApart(decision *plan.Decision, e expr.Expr) (derivations []plan.Derivation) {
	if !d.uncertain(e) {
		return nil
	}
	call, _ := e.(*expr.Call)
	switch {
	case call == nil:
	case call.Name == expr.And || call.Name == expr.Or || call.Name == expr.Not:
		for _, arg := range call.Args {
			derivations = append(derivations, d.takeApart(decision, arg)...)
		}
		return derivations
	case call.Name == expr.IsNull:
		derivation := d.formula(call.Args[0])
		decision.Tested = append(decision.Tested, derivation.Error)
		return append(derivations, derivation)
	case plan.Mirrored[call.Name] != "" && call.Args[0].Type().OID.IsNumber():
		left, right := asFloat(call.Args[0]), asFloat(call.Args[1])
		if left == nil || right == nil {
			break
		}
		derivation := d.formula(&expr.Call{Name: "-", Args: []expr.Expr{left, right}, Result: vector.Float8.Type()})
		derivation.Obstacle = expr.String(e)
		decision.Comparisons = append(decision.Comparisons, plan.Compared{Left: left, Right: right, Error: derivation.Error})
		return append(derivations, derivation)
	}
	derivation := plan.Derivation{Error: d.newError(), Inputs: d.inputsOf(e), Obstacle: expr.String(e)}
	decision.Others = append(decision.Others, derivation.Error)
	return append(derivations, derivation)
}

// limit puts a Cutoff under a Limit of estimates, and under its Sort.
func (d *designer) limit(n *plan.Limit) flow {
	f := d.visit(&n.Input)
	if !f.sampled() {
		return f
	}
	cutoff, slot := &plan.Cutoff{Offset: n.Offset, Count: n.Count, Final: !f.mixed}, &n.Input
	for at := slot; cutoff.Keys == nil; at = (*at).Inputs()[0] {
		if sort, ok := (*at).(*plan.Sort); ok {
			cutoff.Keys, slot = sort.Keys, &sort.Input
		} else if _, keepsRows := (*at).(*plan.Project); !keepsRows {
			if _, keepsRows = (*at).(*plan.Derive); !keepsRows {
				break
			}
		}
	}
	if cutoff.Keys == nil && d.sortsByEstimate(n.Input) {
		d.refuse("a LIMIT that is apart from its ORDER BY of an aggregate")
	}
	for _, key := range cutoff.Keys {
		cutoff.Errors = append(cutoff.Errors, d.errors[key.Column.ID])
	}
	cutoff.Input = *slot
	if !f.mixed && !f.chosen && len(cutoff.Keys) > 0 {
		f.estimates[0].Ranking = ranking(f.estimates[0], cutoff)
	}
	*slot, f.mixed = cutoff, true
	return f.choosing()
}

// ranking returns the call whose highest values a cutoff keeps, or nil.
func ranking(e *plan.Estimate, cutoff *plan.Cutoff) *plan.Ranking {
	// A column has a call's error column only if it is that call, under whatever name.
	call := slices.Index(e.Errors, cutoff.Errors[0])
	count, counted := cardinality.Number(cutoff.Count)
	offset, skips := cardinality.Number(cutoff.Offset)
	filtered := false
	for n := cutoff.Input; n != plan.Node(e); n = *n.Inputs()[0] {
		_, projects := n.(*plan.Project)
		_, derives := n.(*plan.Derive)
		filtered = filtered || !projects && !derives
	}
	if call < 0 || !cutoff.Keys[0].Descending || !counted || !skips && cutoff.Offset != nil || filtered ||
		count < 0 || offset < 0 || count+offset > math.MaxInt32 {
		return nil
	}
	return &plan.Ranking{Call: call, Rows: int(count + offset)}
}

// sortsByEstimate reports whether the order of n's rows may depend on an estimate.
func (d *designer) sortsByEstimate(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Sort, *plan.Window:
		return slices.ContainsFunc(plan.KeyColumns(n), d.varying.Has)
	case *plan.Project, *plan.Filter, *plan.Limit, *plan.Derive, *plan.Decide:
		return d.sortsByEstimate(*n.Inputs()[0])
	}
	return false
}
