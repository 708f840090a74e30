package online

import (
	"math"
	"slices"

	"oagsrv/catalog"
	"oagsrv/estimator"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// storedColumn is a table's column, or a union of some, that an aggregate's argument is made from.
type storedColumn struct {
	estimator.Column
	moments catalog.Moments
	// place is where the aggregator's input has its values, or -1.
	place int
	// tail is its place among the columns whose squares are tallied, or -1.
	tail int
}

func newStoredColumn(c estimator.Column, m catalog.Moments) *storedColumn {
	c.Mean, c.Variance, c.Skewness, c.Kurtosis = m.Mean, m.Variance(), m.Skewness(), m.Kurtosis()
	return &storedColumn{Column: c, moments: m, place: -1, tail: -1}
}

// lineage knows where the columns below an Estimate come from.
type lineage struct {
	// stored has the columns that hold stored numbers, perhaps renamed or cast.
	stored map[expr.ColumnID]*storedColumn
	// made has the expressions that give a computed column: one, or one for each branch of a union.
	made map[expr.ColumnID][]expr.Expr
}

func traceColumns(root plan.Node, input []*expr.Column) lineage {
	l := lineage{map[expr.ColumnID]*storedColumn{}, map[expr.ColumnID][]expr.Expr{}}
	l.trace(root)
	for place, column := range input {
		if c := l.stored[column.ID]; c != nil {
			c.place = place
		}
	}
	return l
}

func (l lineage) trace(n plan.Node) {
	for _, input := range n.Inputs() {
		l.trace(*input)
	}
	switch n := n.(type) {
	case *plan.Scan:
		l.addScan(n)
	case *plan.Project:
		for _, c := range n.Output {
			if !expr.Equal(c.Column, c.Expr) {
				l.made[c.Column.ID] = []expr.Expr{c.Expr}
			}
			if passed, ok := uncast(c.Expr).(*expr.Column); ok && isNumber(c.Column) {
				l.stored[c.Column.ID] = l.stored[passed.ID]
			}
		}
	case *plan.UnionAll:
		for i, output := range n.Output {
			var parts []*storedColumn
			for _, branch := range n.Branches {
				c := branch.Columns()[i]
				if parts = append(parts, l.stored[c.ID]); c.ID != output.ID {
					l.made[output.ID] = append(l.made[output.ID], c)
				}
			}
			l.stored[output.ID] = pooled(parts)
		}
	}
}

func isNumber(c *expr.Column) bool { return c.Result.OID.Info().Category == 'N' }

func (l lineage) addScan(scan *plan.Scan) {
	for _, read := range scan.Read {
		if read.Index == plan.RowID || !isNumber(read.Column) {
			continue
		}
		stats := scan.Table.Stats(read.Index)
		m := stats.Moments
		if m.Count == 0 {
			continue
		}
		c := estimator.Column{Rows: m.Count * float64(scan.Table.Rows()) / float64(stats.Rows), Min: stats.Min, Max: stats.Max}
		if !stats.HasRange {
			// A foreign table has only a sample's moments, which bound nothing.
			c.Min, c.Max = math.NaN(), math.NaN()
		}
		if !scan.Sampled || !stats.HasRange {
			// However many results there are, they may leave out the rows that make the tail.
			c.Rows = math.Inf(1)
		}
		if tested := plan.SetOf([]*expr.Column{read.Column}); !slices.ContainsFunc(scan.Filters, tested.UsedBy) {
			c.NotFinite = max(0, float64(stats.Rows-stats.Nulls)-m.Count)
		}
		if cutsTail(scan.Filters, read.Column, m) {
			// The skewness and kurtosis of an exponential distribution.
			most := 2 * m.M2 * math.Sqrt(m.Variance())
			m.M3, m.M4 = min(max(m.M3, -most), most), min(m.M4, 9*m.M2*m.Variance())
		}
		l.stored[read.Column.ID] = newStoredColumn(c, m)
	}
}

// pooled describes the values of several columns together. It returns nil if one of them is not stored.
func pooled(parts []*storedColumn) *storedColumn {
	if len(parts) == 0 || slices.Contains(parts, nil) {
		return nil
	}
	all := estimator.Column{Min: math.Inf(1), Max: math.Inf(-1)}
	var moments catalog.Moments
	for _, c := range parts {
		all.Rows, all.NotFinite = all.Rows+min(c.Rows, c.moments.Count), all.NotFinite+c.NotFinite
		all.Min, all.Max, moments = min(all.Min, c.Min), max(all.Max, c.Max), moments.Plus(c.moments)
	}
	return newStoredColumn(all, moments)
}

// cutsTail reports whether a filter keeps only values within a few standard deviations of the mean, on the side of
// a column's long tail. The stored moments then say little about the rows that pass.
func cutsTail(filters []expr.Expr, column *expr.Column, stored catalog.Moments) bool {
	side, bounds := 1.0, []string{"=", "<", "<="}
	if stored.M3 < 0 {
		side, bounds = -1, []string{"=", ">", ">="}
	}
	return slices.ContainsFunc(filters, func(e expr.Expr) bool {
		call, ok := e.(*expr.Call)
		if !ok || !slices.Contains(bounds, call.Name) {
			return false
		}
		bound, ok := call.Args[1].(*expr.Const)
		if !ok || bound.Value.Null || bound.Type().OID.Info().Category != 'N' || !expr.Equal(uncast(call.Args[0]), column) {
			return false
		}
		var v vector.Vector
		v.Fill(bound.Value, 1)
		return side*(v.Float(0)-stored.Mean) < 3*math.Sqrt(stored.Variance())
	})
}

func uncast(e expr.Expr) expr.Expr {
	if call, ok := e.(*expr.Call); ok && call.Name == expr.Cast {
		return uncast(call.Args[0])
	}
	return e
}

// identity returns the column that e is, under whatever new names, or 0.
func (l lineage) identity(e expr.Expr) expr.ColumnID {
	c, ok := e.(*expr.Column)
	switch {
	case !ok:
		return 0
	case len(l.made[c.ID]) == 1:
		return l.identity(l.made[c.ID][0])
	}
	return c.ID
}

// sources returns the stored columns whose large values make e large.
func (l lineage) sources(exprs ...expr.Expr) (columns []*storedColumn) {
	for _, e := range exprs {
		switch e := e.(type) {
		case *expr.Column:
			if c := l.stored[e.ID]; c != nil {
				columns = append(columns, c)
			} else {
				columns = append(columns, l.sources(l.made[e.ID]...)...)
			}
		case *expr.Call:
			switch e.Name {
			case "+", "-", "*", "abs", "greatest", "nullif", "round", "trunc", "floor", "ceil", expr.Cast, expr.Coalesce, expr.Case:
				columns = append(columns, l.sources(e.Args...)...)
			case "/", "^", "power":
				columns = append(columns, l.sources(e.Args[0])...)
			}
		}
	}
	return columns
}
