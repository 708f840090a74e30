package online

import (
	"math"
	"slices"

	"oagsrv/estimator"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// storedColumn is a table's column that an aggregate's argument is made from.
type storedColumn struct {
	estimator.Column
	// place is where the aggregator's input has it unchanged, or -1.
	place int
	// tail is its place among the columns whose squares are tallied, or -1.
	tail int
}

// lineage knows where the columns below an Estimate come from.
type lineage struct {
	stored map[expr.ColumnID]*storedColumn
	// made has the expressions that give a computed column: one, or one for each branch of a union.
	made map[expr.ColumnID][]expr.Expr
}

func traceColumns(root plan.Node, input []*expr.Column) lineage {
	l := lineage{map[expr.ColumnID]*storedColumn{}, map[expr.ColumnID][]expr.Expr{}}
	plan.Walk(root, func(n plan.Node) {
		switch n := n.(type) {
		case *plan.Scan:
			l.addScan(n, input)
		case *plan.Project:
			for _, c := range n.Output {
				if passed, ok := c.Expr.(*expr.Column); !ok || passed.ID != c.Column.ID {
					l.made[c.Column.ID] = []expr.Expr{c.Expr}
				}
			}
		case *plan.UnionAll:
			for _, branch := range n.Branches {
				for i, c := range branch.Columns() {
					if id := n.Output[i].ID; id != c.ID {
						l.made[id] = append(l.made[id], c)
					}
				}
			}
		}
	})
	return l
}

func (l lineage) addScan(scan *plan.Scan, input []*expr.Column) {
	for _, read := range scan.Read {
		if read.Index == plan.RowID || read.Column.Result.OID.Info().Category != 'N' {
			continue
		}
		stats := scan.Table.Stats(read.Index)
		m := stats.Moments
		if !stats.HasRange {
			continue
		}
		c := &storedColumn{tail: -1, place: slices.IndexFunc(input, func(c *expr.Column) bool { return c.ID == read.Column.ID })}
		c.Column = estimator.Column{
			Rows: m.Count, Min: stats.Min, Max: stats.Max, Mean: m.Mean,
			Variance: m.Variance(), Skewness: m.Skewness(), Kurtosis: m.Kurtosis(),
		}
		if !scan.Sampled || scan.Table.Rows() < stats.Rows {
			// However many results there are, they may leave out the rows that make the tail.
			c.Rows = math.Inf(1)
		}
		if cutsTail(scan.Filters, read.Column, c.Column) {
			// Those of an exponential distribution.
			c.Skewness, c.Kurtosis = min(max(c.Skewness, -2), 2), min(c.Kurtosis, 9)
		}
		l.stored[read.Column.ID] = c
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
		if !ok || bound.Value.Null || bound.Type().OID.Info().Category != 'N' || !expr.Equal(uncast(call.Args[0]), column) {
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
			}
			columns = append(columns, l.sources(l.made[e.ID]...)...)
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

// slicing is what follows from sampled tables being sliced by a key.
type slicing struct {
	// sizes has an entry for each such table, and names has its key's name.
	sizes []estimator.UnitSizes
	names []string
	// keys lists the columns each of whose values comes from a single unit.
	keys []expr.ColumnID
	// wholeGroups is set when one of those is a group key, so that a group is complete as soon as it is seen.
	wholeGroups bool
}

func (l lineage) slicing(node *plan.Estimate, unitRows func(*plan.Scan) []int) slicing {
	s := slicing{keys: sliceKeys(node.Input)}
	plan.Walk(node.Input, func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok && scan.Sampled && scan.Table.SliceBy != "" {
			s.sizes, s.names = append(s.sizes, unitRows(scan)), append(s.names, scan.Table.SliceBy)
		}
	})
	s.wholeGroups = slices.ContainsFunc(node.Groups, func(g plan.Computed) bool { return slices.Contains(s.keys, l.identity(g.Expr)) })
	return s
}

// sliceKeys follows a lone sampled input down to its scans.
func sliceKeys(n plan.Node) []expr.ColumnID {
	switch n := n.(type) {
	case *plan.Filter:
		return sliceKeys(n.Input)
	case *plan.Project:
		return sliceKeys(n.Input)
	case *plan.Join:
		if n.BySlice && n.Kind == plan.Inner {
			return append(sliceKeys(n.Left), sliceKeys(n.Right)...)
		}
		return sliceKeys(n.Left)
	case *plan.Scan:
		for _, read := range n.Read {
			if n.Sampled && read.Index >= 0 && read.Index == n.Table.SliceColumn() {
				return []expr.ColumnID{read.Column.ID}
			}
		}
	}
	return nil
}
