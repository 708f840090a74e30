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
			own, _ := s.identity(pair[0])
			other, stored := s.identity(pair[1])
			if own.scan != scan || !stored || other.scan.Source.Traits().Stalls {
				continue
			}
			keys := plan.CertainKeys{Column: own.index, Values: hotKeys(other.stats())}
			for _, call := range e.Calls {
				if method := call.Function.Estimation.Method; method.Scales() && method != aggregate.Count {
					keys.Outliers = append(keys.Outliers, s.outliers(other, expr.ColumnsUsed(call.Args...))...)
				}
			}
			if len(keys.Values)+len(keys.Outliers) > 0 {
				all = append(all, keys)
			}
		}
	}
	return all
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

// outliers returns scans for the keys of those rows of key's table that are extreme in one of the columns.
func (s *survey) outliers(key storedColumn, columns []*expr.Column) (scans []*plan.Scan) {
	const deviations = 8
	for _, c := range columns {
		for _, made := range s.made[c.ID] {
			scans = append(scans, s.outliers(key, expr.ColumnsUsed(made))...)
		}
		stored := s.stored[c.ID]
		if stored.scan != key.scan || stored.scan.Sampled || !c.Result.OID.IsNumber() || !heavyTailed(stored.stats()) {
			continue
		}
		stats := stored.stats()
		m := stats.Moments
		if stats.Usual.Moments.Count > 0 {
			m = stats.Usual.Moments
		}
		// In a small table, an outlier so inflates the variance that it cannot be many deviations out.
		reach := min(deviations, math.Sqrt(m.Count)/4) * math.Sqrt(m.Variance())
		for operator, bound := range map[string]float64{">": m.Mean + reach, "<": m.Mean - reach} {
			if condition := compare(c, operator, bound); condition != nil && stats.Min <= bound && bound <= stats.Max {
				scans = append(scans, keysOf(key, condition))
			}
		}
	}
	return scans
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
	scan := &plan.Scan{Table: key.scan.Table, Source: key.scan.Source}
	scan.Read, scan.Filters = key.scan.Read, conditions
	for _, read := range scan.Read {
		if read.Index == key.index {
			scan.Output = []*expr.Column{read.Column}
		}
	}
	return scan
}

// describeKeys completes a design that samples a key.
func (s *survey) describeKeys(e *plan.Estimate) {
	e.Cluster = expr.String(e.Keys.Key)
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
			e.Keys.Unusual = append(e.Keys.Unusual, keysOf(key))
		}
	})
}
