// Package cardinality estimates, from stored statistics, how many rows a plan returns.
//
// It uses a column's quantiles and frequent values where the source has them, and otherwise assumes that values are
// spread evenly over their range. It also assumes that conditions on different columns are independent, and that the
// keys of the side with fewer of them all occur in the other.
package cardinality

import (
	"math"

	"oagsrv/internal/expr"
	"oagsrv/planner/plan"
)

// Guesses for what no statistic covers.
const (
	virtualRows   = 200
	generatedRows = 100
	groupsGuess   = 200
)

// Estimator holds what is known of one statement's columns. It learns of a column when it estimates the node that
// makes it, so ask for a node's Rows before asking about expressions over it.
type Estimator struct {
	columns map[expr.ColumnID]column
	// shared keeps the rows of each materialised CTE, as a chain of them could be walked exponentially often.
	shared map[*plan.SharedResult]float64
}

// New returns an estimator for one statement.
func New() *Estimator {
	return &Estimator{columns: map[expr.ColumnID]column{}, shared: map[*plan.SharedResult]float64{}}
}

// Rows estimates the rows of n, and is at least 1.
func (e *Estimator) Rows(n plan.Node) float64 { return min(max(1, e.rows(n)), 1e30) }

func (e *Estimator) rows(n plan.Node) float64 {
	switch n := n.(type) {
	case *plan.Scan:
		return e.scanRows(n)
	case *plan.Virtual:
		return e.unknown(n.Output, virtualRows)
	case *plan.Values:
		return e.unknown(n.Output, float64(len(n.Rows)))
	case *plan.Filter:
		return e.Rows(n.Input) * e.Selectivity(n.Conditions...)
	case *plan.Project:
		rows := e.Rows(n.Input)
		e.compute(n.Output)
		return rows
	case *plan.Generate:
		return e.Rows(n.Input) * generatedRows
	case *plan.Expand:
		rows := e.Rows(n.Input) * float64(len(n.Projections))
		for i, c := range n.Output {
			e.columns[c.ID] = e.describe(n.Projections[0][i])
		}
		return rows
	case *plan.UnionAll:
		rows := 0.0
		for _, branch := range n.Branches {
			rows += e.Rows(branch)
		}
		e.merge(n.Output, n.Branches...)
		return rows
	case *plan.Shared:
		if e.shared[n.Result] == 0 {
			e.shared[n.Result] = e.Rows(n.Result.Root)
		}
		e.merge(n.Output, n.Result.Root)
		return e.shared[n.Result]
	case *plan.Recursive:
		return e.unknown(n.Output, e.Rows(n.Seed)*generatedRows)
	case *plan.Limit:
		rows := e.Rows(n.Input)
		if count, ok := Number(n.Count); ok {
			return min(rows, count)
		}
		return rows
	case *plan.Join:
		return e.joinRows(n)
	case *plan.StreamJoin:
		for _, side := range n.Sides {
			e.Rows(side.Input)
		}
		return n.Rows
	case *plan.Aggregate:
		return e.groups(n)
	case *plan.Estimate:
		return e.groups(&n.Aggregate)
	default:
		return e.Rows(*n.Inputs()[0])
	}
}

func (e *Estimator) scanRows(n *plan.Scan) float64 {
	for _, c := range n.Read {
		e.columns[c.Column.ID] = stored(n.Source, c)
	}
	rows := float64(n.Source.Traits().Rows) * e.Selectivity(n.Filters...)
	// A filter on one column also leaves it fewer values, which a join or a later condition must not count again.
	for id, conditions := range byColumn(n.Filters) {
		if c, ok := e.columns[id]; ok {
			c.stats = nil
			e.columns[id] = c
			c.distinct = max(1, c.distinct*e.Selectivity(conditions...))
			e.columns[id] = c.narrowed(conditions)
		}
	}
	return rows
}

// narrowed cuts a column's range at the constants that its conditions compare it with.
func (c column) narrowed(conditions []expr.Expr) column {
	for _, condition := range conditions {
		comparison, ok := plan.AsComparison(condition)
		_, isColumn := comparison.Left.(*expr.Column)
		limit, isNumber := Number(comparison.Right)
		if !ok || !isColumn || !isNumber || !c.ranged || comparison.Operator == "<>" {
			continue
		}
		limit *= perUnit(comparison.Right.Type().OID) / perUnit(comparison.Left.Type().OID)
		limit = min(max(limit, c.low), c.high)
		if comparison.Operator[0] != '<' {
			c.low = limit
		}
		if comparison.Operator[0] != '>' {
			c.high = limit
		}
	}
	return c
}

// byColumn groups the conditions that use exactly one column.
func byColumn(conditions []expr.Expr) map[expr.ColumnID][]expr.Expr {
	groups := map[expr.ColumnID][]expr.Expr{}
	for _, condition := range conditions {
		if c := OnlyColumn(condition); c != nil {
			groups[c.ID] = append(groups[c.ID], condition)
		}
	}
	return groups
}

// OnlyColumn returns the column that x uses, or nil if it uses none or several.
func OnlyColumn(x expr.Expr) *expr.Column {
	var only *expr.Column
	several := false
	plan.EachColumn(x, func(c *expr.Column) {
		several = several || only != nil && only.ID != c.ID
		only = c
	})
	if several {
		return nil
	}
	return only
}

func (e *Estimator) unknown(columns []*expr.Column, rows float64) float64 {
	for _, c := range columns {
		e.columns[c.ID] = column{distinct: max(1, rows)}
	}
	return rows
}

func (e *Estimator) compute(outputs []plan.Computed) {
	for _, o := range outputs {
		e.columns[o.Column.ID] = e.describe(o.Expr)
	}
}

// merge gives each column the statistics of the branch where it has the most values.
func (e *Estimator) merge(output []*expr.Column, branches ...plan.Node) {
	merged := make([]column, len(output))
	for _, branch := range branches {
		for i, c := range branch.Columns() {
			if known := e.describe(c); known.distinct > merged[i].distinct {
				merged[i] = known
			}
		}
	}
	for i, c := range output {
		e.columns[c.ID] = merged[i]
	}
}

func (e *Estimator) groups(n *plan.Aggregate) float64 {
	rows := e.Rows(n.Input)
	e.compute(n.Groups)
	combinations := 1.0
	for _, g := range n.Groups {
		combinations = min(combinations*e.Distinct(g.Column), 1e30)
	}
	groups := Drawn(combinations, rows)
	for _, call := range n.Calls {
		c := column{distinct: max(1, groups), aggregated: true}
		if call.Function.CountsRows {
			c.distinct = min(c.distinct, groupsGuess)
		}
		e.columns[call.Column.ID] = c
	}
	return groups
}

// Drawn returns how many different values to expect among rows drawn from so many.
func Drawn(values, rows float64) float64 {
	if rows >= values {
		return values
	}
	return -values * math.Expm1(-rows/values)
}
