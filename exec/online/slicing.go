package online

import (
	"slices"

	"oagsrv/estimator"
	"oagsrv/internal/expr"
	"oagsrv/planner/plan"
)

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
