package cardinality

import (
	"oagsrv/internal/expr"
	"oagsrv/planner/plan"
)

func (e *Estimator) joinRows(n *plan.Join) float64 {
	left, right := e.Rows(n.Left), e.Rows(n.Right)
	if n.Rows > 0 {
		return n.Rows
	}
	return e.Joined(n.Kind, left, right, plan.SetOf(n.Right.Columns()), n.Keys, n.Conditions)
}

// Joined estimates a join's rows from those of its sides.
func (e *Estimator) Joined(
	kind plan.JoinKind, left, right float64, rightColumns *plan.ColumnSet, keys []plan.JoinKey, conditions []expr.Expr,
) float64 {
	combinations, largest, residual := 1.0, 1.0, 1.0
	// matched is the share of left rows whose keys the right side has.
	matched := 1.0
	addKey := func(l, r expr.Expr) {
		distinct := max(e.Distinct(l), e.Distinct(r))
		combinations, largest = min(combinations*distinct, 1e30), max(largest, distinct)
		matched = min(matched, Drawn(e.Distinct(r), right)/distinct)
	}
	for _, key := range keys {
		addKey(key.Left, key.Right)
	}
	for _, condition := range conditions {
		c, ok := plan.AsComparison(condition)
		if !ok || c.Operator != "=" || rightColumns.UsedBy(c.Left) == rightColumns.UsedBy(c.Right) {
			residual *= e.Selectivity(condition)
			continue
		}
		if rightColumns.UsedBy(c.Left) {
			c = c.Mirror()
		}
		addKey(c.Left, c.Right)
	}
	// The columns of a composite key are seldom independent.
	pairs := left * right / min(combinations, max(largest, left, right)) * residual
	matched = min(matched, pairs/left)
	switch kind {
	case plan.Left:
		return max(pairs, left)
	case plan.Right:
		return max(pairs, right)
	case plan.Full:
		return max(pairs, left, right)
	case plan.Semi:
		return left * matched
	case plan.Anti, plan.NotIn:
		return left * max(0.1, 1-matched)
	default:
		return pairs
	}
}
