package plan

import (
	"slices"

	"oagsrv/internal/expr"
)

// ColumnsOf returns the columns that are computed.
func ColumnsOf(computed []Computed) []*expr.Column {
	columns := make([]*expr.Column, len(computed))
	for i, c := range computed {
		columns[i] = c.Column
	}
	return columns
}

// Columns implements Node.
func (n *Scan) Columns() []*expr.Column { return n.Output }

// Columns implements Node.
func (n *Virtual) Columns() []*expr.Column { return n.Output }

// Columns implements Node.
func (n *Values) Columns() []*expr.Column { return n.Output }

// Columns implements Node.
func (n *Filter) Columns() []*expr.Column { return n.Input.Columns() }

// Columns implements Node.
func (n *Project) Columns() []*expr.Column { return ColumnsOf(n.Output) }

// Columns implements Node.
func (n *Generate) Columns() []*expr.Column {
	columns := slices.Clone(n.Input.Columns())
	for _, c := range n.Calls {
		columns = append(columns, c.Output...)
	}
	if n.Ordinality != nil {
		columns = append(columns, n.Ordinality)
	}
	return columns
}

// Columns implements Node.
func (n *Expand) Columns() []*expr.Column { return n.Output }

// Columns implements Node.
func (n *UnionAll) Columns() []*expr.Column { return n.Output }

// Columns implements Node.
func (n *Shared) Columns() []*expr.Column { return n.Output }

// Columns implements Node.
func (n *Sort) Columns() []*expr.Column { return n.Input.Columns() }

// Columns implements Node.
func (n *Limit) Columns() []*expr.Column { return n.Input.Columns() }

// Columns implements Node.
func (n *Join) Columns() []*expr.Column {
	switch {
	case n.Output != nil:
		return n.Output
	case n.Kind == Semi || n.Kind == Anti || n.Kind == NotIn:
		return n.Left.Columns()
	case n.Kind == RightSemi || n.Kind == RightAnti:
		return n.Right.Columns()
	default:
		return slices.Concat(n.Left.Columns(), n.Right.Columns())
	}
}

// Columns implements Node.
func (n *StreamJoin) Columns() []*expr.Column { return slices.Concat(n.Output, n.Positions) }

// Columns implements Node.
func (n *Aggregate) Columns() []*expr.Column {
	columns := ColumnsOf(n.Groups)
	for _, c := range n.Calls {
		columns = append(columns, c.Column)
	}
	return columns
}

// Columns implements Node.
func (n *Window) Columns() []*expr.Column {
	columns := slices.Clone(n.Input.Columns())
	for _, c := range n.Calls {
		columns = append(columns, c.Column)
	}
	return columns
}
