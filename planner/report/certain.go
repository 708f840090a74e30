package report

import (
	"math"
	"slices"

	"oagsrv/catalog"
	"oagsrv/estimator"
	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/plan"
)

// A table lists its own unusual rows. This file finds those that only a query makes unusual: rows that join very many
// others or an extreme one, and keys that have very many rows or an extreme one.

// certainKeys returns the keys of a sampled scan that are hot or extreme in the tables that it is joined to.
func (s *survey) certainKeys(e *plan.Estimate, scan *plan.Scan) (all []plan.CertainKeys) {
	for _, key := range s.joined {
		for _, pair := range [][2]*expr.Column{{key.Left, key.Right}, {key.Right, key.Left}} {
			for _, own := range s.origins(pair[0]) {
				if own.scan != scan {
					continue
				}
				keys := plan.CertainKeys{Column: own.index}
				for _, other := range s.origins(pair[1]) {
					if !other.scan.Source.Traits().Stalls {
						keys.Values = append(keys.Values, hotKeys(other.stats())...)
						for _, extreme := range s.outliers(e, other.scan, scan) {
							keys.Outliers = append(keys.Outliers, keysOf(other, extreme))
						}
					}
				}
				keys.Outliers = append(keys.Outliers, s.computedKeys(e, pair[1], scan)...)
				if len(keys.Values)+len(keys.Outliers) > 0 {
					all = append(all, keys)
				}
			}
		}
	}
	return all
}

// computedKeys returns plans for the keys of a table's outliers, if key is computed from that table's row. They are
// computed without the query's filters, so they must not be able to fail.
func (s *survey) computedKeys(e *plan.Estimate, key *expr.Column, sampled *plan.Scan) (plans []plan.Node) {
	made := s.made[key.ID]
	if len(made) != 1 || len(s.origins(key)) > 0 || expr.CanFail(made[0]) || expr.IsVolatile(made[0]) {
		return nil
	}
	columns := expr.ColumnsUsed(made[0])
	if len(columns) == 0 {
		return nil
	}
	table := s.stored[columns[0].ID].scan
	elsewhere := func(c *expr.Column) bool { return s.stored[c.ID].scan != table }
	if table == nil || table.Source.Traits().Stalls || slices.ContainsFunc(columns, elsewhere) {
		return nil
	}
	for _, extreme := range s.outliers(e, table, sampled) {
		rows := rescan(table, columns, extreme)
		plans = append(plans, &plan.Project{Input: rows, Output: []plan.Computed{{Column: key, Expr: made[0]}}})
	}
	return plans
}

// origins returns the stored columns that the expressions pass on, through new names and unions.
func (s *survey) origins(exprs ...expr.Expr) (columns []storedColumn) {
	for _, e := range exprs {
		if c, ok := uncastInteger(e).(*expr.Column); ok {
			if stored, ok := s.stored[c.ID]; ok {
				columns = append(columns, stored)
			}
			columns = append(columns, s.origins(s.made[c.ID]...)...)
		}
	}
	return columns
}

// used returns the stored columns that the expressions are computed from, in whatever way.
func (s *survey) used(exprs ...expr.Expr) (columns []storedColumn) {
	for _, c := range expr.ColumnsUsed(exprs...) {
		if stored, ok := s.stored[c.ID]; ok {
			columns = append(columns, stored)
		}
		columns = append(columns, s.used(s.made[c.ID]...)...)
	}
	return columns
}

func uncastInteger(e expr.Expr) expr.Expr {
	if args := plan.CallOf(e, expr.Cast); args != nil && e.Type().OID.IsInteger() && args[0].Type().OID.IsInteger() {
		return args[0]
	}
	return e
}

// partners is a column, and a sampled scan in which the matches of its outliers are certain.
type partners struct {
	of storedColumn
	in *plan.Scan
}

// covers reports whether every result that has one of a column's outliers is certain, as far as other tables go.
func (s *survey) covers(c storedColumn) bool {
	if s.byKey != nil {
		return slices.Contains(s.byKey, c.scan)
	}
	if c.scan.Sampled && s.stream == nil {
		return true
	}
	if s.stream != nil && !s.sidesStream() {
		return false
	}
	return !slices.ContainsFunc(s.sampled, func(scan *plan.Scan) bool {
		return scan != c.scan && !s.partners[partners{c, scan}]
	})
}

// sidesStream is false if a side of the join has to be computed first. It is dealt into units with no certain rows.
func (s *survey) sidesStream() bool {
	return !slices.ContainsFunc(s.stream.Inputs(), func(side *plan.Node) bool { return !streamsSample(*side) })
}

func streamsSample(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Scan:
		return n.Sampled
	case *plan.Filter, *plan.Project, *plan.Expand, *plan.Generate, *plan.Join:
		return streamsSample(*n.Inputs()[0])
	}
	return false
}

// hotKeys returns the values that are far more frequent than most of their column's.
func hotKeys(stats catalog.Stats) (keys []vector.Value) {
	const timesTheMean = 10
	for _, f := range stats.Frequent {
		if f.Rows >= timesTheMean*float64(stats.Rows-stats.Nulls)/max(stats.Distinct, 1) {
			keys = append(keys, f.Value)
		}
	}
	return keys
}

func heavyTailed(stats catalog.Stats) bool {
	return stats.Moments.Count > 0 && estimator.Column{Kurtosis: stats.Moments.Kurtosis()}.HeavyTailed()
}

// outliers returns conditions for the rows of a table that are extreme in a column that e aggregates. They go further
// and further out, since one that finds very many rows is of no use.
func (s *survey) outliers(e *plan.Estimate, table, sampled *plan.Scan) (conditions []expr.Expr) {
	const deviations = 8
	var aggregated []expr.Expr
	for _, call := range e.Calls {
		if method := call.Function.Estimation.Method; method.Scales() && method != aggregate.Count {
			aggregated = append(aggregated, call.Args...)
		}
	}
	seen := map[storedColumn]bool{}
	for _, stored := range s.used(aggregated...) {
		c, stats := stored.column(), stored.stats()
		if stored.scan != table || seen[stored] || !c.Result.OID.IsNumber() || !heavyTailed(stats) {
			continue
		}
		seen[stored], s.partners[partners{stored, sampled}] = true, true
		m := stats.Moments
		if stats.Usual.Moments.Count > 0 && stats.Usual.Moments.Variance() > 0 {
			m = stats.Usual.Moments
		}
		for operator, side := range map[string]float64{">": 1, "<": -1} {
			// In a small table, an outlier so inflates the variance that it cannot be many deviations out.
			reach := min(deviations, math.Sqrt(m.Count)/4) * math.Sqrt(m.Variance())
			if stored.scan.Sampled && stats.Listed {
				// A large table finds those among its unusual rows.
				reach = max(reach, side*(stats.Usual.Max-m.Mean), side*(stats.Usual.Min-m.Mean))
			}
			for step := 0; step < 3 && stats.Min <= m.Mean+side*reach && m.Mean+side*reach <= stats.Max; step++ {
				if condition := compare(c, operator, m.Mean+side*reach); condition != nil {
					conditions = append(conditions, condition)
				}
				reach *= deviations
			}
		}
	}
	return conditions
}

// compare returns a comparison in the column's own type, which a scan can test as it lies, or nil.
func compare(c *expr.Column, operator string, x float64) expr.Expr {
	bound, err := expr.Coerce(float(x), c.Result, expr.Explicit)
	if err == nil {
		bound, err = expr.Fold(bound, nil)
	}
	if err != nil {
		return nil
	}
	return &expr.Call{Name: operator, Args: []expr.Expr{c, bound}, Result: vector.Bool.Type()}
}

// keysOf returns a scan of a column with other conditions than its own scan's.
func keysOf(key storedColumn, conditions ...expr.Expr) *plan.Scan {
	return rescan(key.scan, []*expr.Column{key.column()}, conditions...)
}

func rescan(of *plan.Scan, output []*expr.Column, conditions ...expr.Expr) *plan.Scan {
	scan := &plan.Scan{Table: of.Table, Source: of.Source}
	scan.Read, scan.Filters, scan.Output = of.Read, conditions, output
	return scan
}

// describeKeys completes a design that samples a key.
func (s *survey) describeKeys(e *plan.Estimate) {
	e.Cluster, s.byKey = expr.String(e.Keys.Key), []*plan.Scan{}
	// Where each key counts once, as under DISTINCT, the number of its rows does not matter.
	onlyCounts := e.Independent && !slices.ContainsFunc(e.Calls, func(call plan.AggregateCall) bool {
		return call.Function.Estimation.Method != aggregate.Count
	})
	plan.Walk(e.Input, func(n plan.Node) {
		scan, ok := n.(*plan.Scan)
		if !ok || sampledKey(scan) == nil {
			return
		}
		traits := scan.Source.Traits()
		if e.Independent && traits.Counted {
			e.MostRows += float64(traits.Rows)
		}
		column, _ := sampledKey(scan).(*expr.Column)
		if column == nil || onlyCounts || traits.Stalls {
			return
		}
		index, stored := cardinality.StoredIndex(scan, column)
		if !stored {
			return
		}
		key := storedColumn{scan, index}
		if !e.Independent {
			e.Keys.Heavy = append(e.Keys.Heavy, hotKeys(key.stats())...)
		}
		if slices.ContainsFunc(scan.Output, func(c *expr.Column) bool {
			stored, ok := s.stored[c.ID]
			return ok && c.Result.OID.IsNumber() && heavyTailed(stored.stats())
		}) {
			e.Keys.Unusual, s.byKey = append(e.Keys.Unusual, keysOf(key)), append(s.byKey, scan)
		}
	})
}
