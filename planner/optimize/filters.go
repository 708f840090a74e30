package optimize

import (
	"cmp"
	"math"
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

// orderFilters tests first the conditions that drop the most rows for their cost. Those that may raise an error go
// last, in the order written, where the others guard them.
func (o *optimizer) orderFilters(root plan.Node) plan.Node {
	plan.Walk(root, func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok && len(scan.Filters) > 1 {
			scan.Filters = o.ordered(scan)
		}
	})
	return root
}

func (o *optimizer) ordered(scan *plan.Scan) []expr.Expr {
	type ranked struct {
		conditions []expr.Expr
		rank       float64
	}
	// Comparisons of one column with constants stay together, since they read it once and narrow one range.
	var groups []ranked
	for _, condition := range appendNew(nil, scan.Filters) {
		i := slices.IndexFunc(groups, func(g ranked) bool { return boundSameColumn(g.conditions[0], condition) })
		if i < 0 {
			i, groups = len(groups), append(groups, ranked{})
		}
		groups[i].conditions = append(groups[i].conditions, condition)
	}
	// This describes the columns as they are before any filter.
	o.sizes.Rows(&plan.Scan{Table: scan.Table, Source: scan.Source, Selection: source.Selection{Read: scan.Read}})
	for i, g := range groups {
		groups[i].rank = o.evaluationCost(g.conditions[0]) / max(0.01, 1-o.sizes.Selectivity(g.conditions...))
		if mayRaise(g.conditions[0]) {
			groups[i].rank = math.Inf(1)
		}
	}
	slices.SortStableFunc(groups, func(a, b ranked) int { return cmp.Compare(a.rank, b.rank) })
	var conditions []expr.Expr
	for _, g := range groups {
		conditions = append(conditions, g.conditions...)
	}
	return conditions
}

func boundSameColumn(a, b expr.Expr) bool {
	return comparesWithConstant(a) && comparesWithConstant(b) &&
		expr.Equal(a.(*expr.Call).Args[0], b.(*expr.Call).Args[0])
}

// evaluationCost is in comparisons of integers.
func (o *optimizer) evaluationCost(e expr.Expr) (cost float64) {
	expr.Walk(e, func(e expr.Expr) bool {
		switch e := e.(type) {
		case *expr.Column:
			cost += 1 + o.sizes.Width([]*expr.Column{e})/4
		case *expr.Call:
			cost++
			if plan.Mirrored[e.Name] == "" {
				cost++
			}
		}
		return true
	})
	return cost
}
