package plan

import (
	"slices"

	"oagsrv/internal/expr"
)

// Walk visits n and the nodes below it, parents first. It enters neither subqueries nor shared results.
func Walk(n Node, visit func(Node)) {
	visit(n)
	for _, input := range n.Inputs() {
		Walk(*input, visit)
	}
}

// Expressions visits the places where n keeps expressions, so that a rewrite can replace them. The arguments of
// set-returning functions are among them; bare columns, such as sort and join keys, are not.
func Expressions(n Node, visit func(*expr.Expr)) {
	v := slotVisitor(visit)
	switch n := n.(type) {
	case *Scan:
		v.list(n.Filters)
	case *Values:
		v.lists(n.Rows)
	case *Filter:
		v.list(n.Conditions)
	case *Project:
		v.computed(n.Output)
	case *Generate:
		for i := range n.Calls {
			call := *n.Calls[i].Call
			call.Args = slices.Clone(call.Args)
			v.list(call.Args)
			if !slices.Equal(call.Args, n.Calls[i].Call.Args) {
				n.Calls[i].Call = &call
			}
		}
	case *Expand:
		v.lists(n.Projections)
	case *Limit:
		v.optional(&n.Offset, &n.Count)
	case *Join:
		v.list(n.Conditions)
	case *Aggregate:
		v.aggregate(n)
	case *Window:
		for i := range n.Calls {
			call := &n.Calls[i]
			v.call(&call.AggregateCall)
			v.optional(&call.Frame.Start.Offset, &call.Frame.End.Offset)
		}
	default:
		v.report(n)
	}
}

type slotVisitor func(*expr.Expr)

func (v slotVisitor) optional(slots ...*expr.Expr) {
	for _, slot := range slots {
		if *slot != nil {
			v(slot)
		}
	}
}

func (v slotVisitor) list(exprs []expr.Expr) {
	for i := range exprs {
		v(&exprs[i])
	}
}

func (v slotVisitor) lists(rows [][]expr.Expr) {
	for _, row := range rows {
		v.list(row)
	}
}

func (v slotVisitor) computed(computed []Computed) {
	for i := range computed {
		v.optional(&computed[i].Expr)
	}
}

func (v slotVisitor) aggregate(n *Aggregate) {
	v.computed(n.Groups)
	for i := range n.Calls {
		v.call(&n.Calls[i])
	}
}

func (v slotVisitor) call(c *AggregateCall) {
	v.list(c.Args)
	v.optional(&c.Filter, &c.Fraction)
	for i := range c.OrderBy {
		v(&c.OrderBy[i].Expr)
	}
}

// KeyColumns returns the columns that n uses outside its expressions.
func KeyColumns(n Node) []*expr.Column {
	var columns []*expr.Column
	sortKeys := func(keys []SortKey) {
		for _, k := range keys {
			columns = append(columns, k.Column)
		}
	}
	joinKeys := func(keys []JoinKey) {
		for _, k := range keys {
			columns = append(columns, k.Left, k.Right)
		}
	}
	switch n := n.(type) {
	case *Sort:
		sortKeys(n.Keys)
	case *Window:
		columns = slices.Clone(n.Partition)
		sortKeys(n.Order)
	case *Join:
		columns = slices.Clone(n.Lateral)
		joinKeys(n.Keys)
	case *StreamJoin:
		for _, side := range n.Sides {
			joinKeys(side.Keys)
			for _, r := range side.Ranges {
				columns = append(columns, r.Left, r.Right)
			}
		}
	case *Recursive:
		columns = slices.Concat(n.SeedColumns, n.StepColumns)
	default:
		columns = reportColumns(n)
	}
	return columns
}

// Passing returns the outputs of a Project that passes columns on.
func Passing(columns []*expr.Column) []Computed {
	computed := make([]Computed, len(columns))
	for i, c := range columns {
		computed[i] = Computed{c, c}
	}
	return computed
}
