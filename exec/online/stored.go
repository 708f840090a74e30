package online

import (
	"math"
	"slices"

	"oagsrv/estimator"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

// storedColumn is a table's column that an aggregate's argument is made from.
type storedColumn struct {
	estimator.Column
	// place is where the aggregator's input has its values, or -1.
	place int
	// tail is its place among the columns whose squares are tallied, or -1.
	tail int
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
			l.define(c.Column, c.Expr)
		}
	case *plan.UnionAll:
		for i, output := range n.Output {
			var values []expr.Expr
			for _, branch := range n.Branches {
				if c := branch.Columns()[i]; !l.isNull(c) {
					values = append(values, c)
				}
			}
			l.define(output, values...)
		}
	}
}

func (l lineage) define(column *expr.Column, values ...expr.Expr) {
	l.made[column.ID] = slices.DeleteFunc(slices.Concat(l.made[column.ID], values), func(e expr.Expr) bool { return expr.Equal(e, column) })
	if len(values) != 1 || !column.Result.OID.IsNumber() {
		return
	}
	if passed, ok := uncast(values[0]).(*expr.Column); ok {
		l.stored[column.ID] = l.stored[passed.ID]
	}
}

func (l lineage) isNull(c *expr.Column) bool {
	if len(l.made[c.ID]) != 1 {
		return false
	}
	constant, ok := l.made[c.ID][0].(*expr.Const)
	return ok && constant.Value.Null
}

func (l lineage) addScan(scan *plan.Scan) {
	for _, read := range scan.Read {
		if read.Index == source.RowID || !read.Column.Result.OID.IsNumber() {
			continue
		}
		stats := scan.Source.Stats(read.Index)
		m := stats.Moments
		if m.Count == 0 {
			continue
		}
		c := estimator.Column{
			Rows: m.Count * float64(scan.Source.Traits().Rows) / float64(stats.Rows), Min: stats.Min, Max: stats.Max, Mean: m.Mean,
			Variance: m.Variance(), Skewness: m.Skewness(), Kurtosis: m.Kurtosis(),
		}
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
		if cutsTail(scan.Filters, read.Column, c) {
			// Those of an exponential distribution.
			c.Skewness, c.Kurtosis = min(max(c.Skewness, -2), 2), min(c.Kurtosis, 9)
		}
		l.stored[read.Column.ID] = &storedColumn{Column: c, place: -1, tail: -1}
	}
}

// cutsTail reports whether a filter keeps only values within a few standard deviations of the mean, on the side of
// a column's long tail. The stored moments then say little about the rows that pass.
func cutsTail(filters []expr.Expr, column *expr.Column, stored estimator.Column) bool {
	side, bounds := 1.0, []string{"=", "<", "<="}
	if stored.Skewness < 0 {
		side, bounds = -1, []string{"=", ">", ">="}
	}
	return slices.ContainsFunc(filters, func(e expr.Expr) bool {
		call, ok := e.(*expr.Call)
		if !ok || !slices.Contains(bounds, call.Name) {
			return false
		}
		bound, ok := call.Args[1].(*expr.Const)
		if !ok || bound.Value.Null || !bound.Type().OID.IsNumber() || !expr.Equal(uncast(call.Args[0]), column) {
			return false
		}
		var v vector.Vector
		v.Fill(bound.Value, 1)
		return side*(v.Float(0)-stored.Mean) < 3*math.Sqrt(stored.Variance)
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
