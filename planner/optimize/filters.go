package optimize

import (
	"cmp"
	"math"
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/planner/cardinality"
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

// listKeys turns n = 5 OR n = 7 into n = ANY ('{5,7}') where n has an index, which a scan can use for such a list.
func (o *optimizer) listKeys(root plan.Node) plan.Node {
	plan.Walk(root, func(n plan.Node) {
		scan, ok := n.(*plan.Scan)
		for i := 0; ok && i < len(scan.Filters); i++ {
			column := cardinality.OnlyColumn(scan.Filters[i])
			if column == nil || plan.CallOf(scan.Filters[i], expr.Or) == nil {
				continue
			}
			place, stored := cardinality.StoredIndex(scan, column)
			indexed := func(columns []int) bool { return slices.Contains(columns, place) }
			if stored && slices.ContainsFunc(source.IndexesOf(scan.Source), indexed) {
				scan.Filters[i] = o.asList(scan.Filters[i], column)
			}
		}
	})
	return root
}

// asList returns an OR as it is unless each arm equates the column with a constant.
func (o *optimizer) asList(or expr.Expr, column *expr.Column) expr.Expr {
	var items []expr.Expr
	for _, arm := range expr.Disjuncts(or) {
		c, _ := plan.AsComparison(arm)
		if _, constant := c.Right.(*expr.Const); !constant || c.Operator != "=" || !expr.Equal(c.Left, column) ||
			!plan.Joinable(column.Result, c.Right.Type()) {
			return or
		}
		items = append(items, c.Right)
	}
	list, err := expr.NewArray(items...)
	if err == nil {
		list, err = expr.Quantified("=", false, column, list)
	}
	if err != nil {
		return or
	}
	return o.fold(list)
}
