package cardinality

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

// The functions of this file prove what they say, so a rewrite may depend on them.

// NeverNull reports whether x is known to have a value in every row of n.
func NeverNull(n plan.Node, x expr.Expr) bool {
	if c, ok := x.(*expr.Const); ok {
		return !c.Value.Null
	}
	c, ok := plan.Uncast(x).(*expr.Column)
	if !ok {
		return false
	}
	switch n := n.(type) {
	case *plan.Scan:
		index, ok := StoredIndex(n, c)
		return ok && n.Source.Stats(index).Rows > 0 && n.Source.Stats(index).Nulls == 0
	case *plan.Filter:
		return NeverNull(n.Input, c)
	case *plan.Project:
		return NeverNull(n.Input, Definition(n.Output, c))
	case *plan.Aggregate:
		return NeverNull(n.Input, Definition(n.Groups, c))
	case *plan.Join:
		leftPadded := n.Kind == plan.Right || n.Kind == plan.Full
		return !leftPadded && NeverNull(n.Left, c) || n.Kind == plan.Inner && NeverNull(n.Right, c)
	default:
		return false
	}
}

// Unique reports whether no two rows of n are known to agree on all of keys.
func Unique(n plan.Node, keys []*expr.Column) bool {
	switch n := n.(type) {
	case *plan.Scan:
		return slices.ContainsFunc(keys, func(c *expr.Column) bool {
			index, ok := StoredIndex(n, c)
			return ok && n.Source.Stats(index).Unique
		})
	case *plan.Filter:
		return Unique(n.Input, keys)
	case *plan.Project:
		return Unique(n.Input, keys)
	case *plan.Aggregate:
		set := plan.SetOf(keys)
		return !slices.ContainsFunc(n.Groups, func(g plan.Computed) bool { return !set.Has(g.Column) })
	case *plan.Join:
		switch n.Kind {
		case plan.Semi, plan.Anti, plan.NotIn:
			return Unique(n.Left, keys)
		case plan.Inner, plan.Left:
			return len(n.Lateral) == 0 && Unique(n.Left, keys) && Unique(n.Right, RightColumns(n.Keys))
		}
	}
	return false
}

// RightColumns returns the right side of each key.
func RightColumns(keys []plan.JoinKey) []*expr.Column {
	columns := make([]*expr.Column, len(keys))
	for i, key := range keys {
		columns[i] = key.Right
	}
	return columns
}

// StoredIndex returns which of the table's columns c is.
func StoredIndex(scan *plan.Scan, c *expr.Column) (int, bool) {
	for _, read := range scan.Read {
		if read.Column.ID == c.ID {
			return read.Index, read.Index != source.RowID
		}
	}
	return 0, false
}

// Definition returns the expression that gives c, or nil.
func Definition(outputs []plan.Computed, c *expr.Column) expr.Expr {
	for _, o := range outputs {
		if o.Column.ID == c.ID {
			return o.Expr
		}
	}
	return nil
}
