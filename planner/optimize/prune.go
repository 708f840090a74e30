package optimize

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

// pruneColumns stops reading, computing and carrying the columns that nothing uses.
func (o *optimizer) pruneColumns(root plan.Node) plan.Node {
	pruner{plan.SetOf(root.Columns())}.prune(&root)
	return root
}

// pruner goes from the top down. A column is made in one place, so on reaching a node, used has all that is needed of it.
type pruner struct{ used *plan.ColumnSet }

func (p pruner) prune(slot *plan.Node) {
	for p.isIdleJoin(*slot) {
		*slot = (*slot).(*plan.Join).Left
	}
	n := *slot
	switch n := n.(type) {
	case *plan.Scan:
		n.Output = p.keep(n.Output)
		p.note(n)
		n.Read = slices.DeleteFunc(n.Read, func(c source.Column) bool { return !p.used.Has(c.Column) })
	case *plan.Project:
		n.Output = p.keepComputed(n.Output)
	case *plan.Aggregate:
		p.pruneCalls(n)
	case *plan.Derive:
		n.Derivations = slices.DeleteFunc(n.Derivations, func(d plan.Derivation) bool { return !p.used.Has(d.Error) })
	case *plan.Window:
		n.Calls = slices.DeleteFunc(n.Calls, func(c plan.WindowCall) bool { return !p.used.Has(c.Column) })
	case *plan.Join:
		n.Output = nil
		n.Output = p.keep(n.Columns())
	case *plan.StreamJoin:
		n.Output = p.keep(n.Output)
	case *plan.UnionAll:
		p.pruneUnion(n)
	}
	p.note(n)
	if online, ok := n.(*plan.Online); ok && online.Plain != nil {
		// Its two plans make the same columns, and neither should keep those that only the other uses.
		plain := pruner{new(plan.ColumnSet)}
		plain.used.AddAll(p.used)
		plain.prune(&online.Plain)
		p.prune(&online.Input)
		p.used.AddAll(plain.used)
		return
	}
	// A lateral join's right side comes first, as it uses columns of the left.
	for _, input := range slices.Backward(n.Inputs()) {
		p.prune(input)
	}
}

// isIdleJoin is true of a left join that neither repeats a row nor adds a column that is used, as when a query reads
// little of a view that joins every dimension.
func (p pruner) isIdleJoin(n plan.Node) bool {
	join, ok := n.(*plan.Join)
	if !ok || join.Kind != plan.Left || join.Rows > 0 || slices.ContainsFunc(join.Right.Columns(), p.used.Has) {
		return false
	}
	left, right := plan.SetOf(join.Left.Columns()), plan.SetOf(join.Right.Columns())
	var keys []*expr.Column
	for _, condition := range join.Conditions {
		c, ok := asKey(condition, left, right)
		if key, isColumn := c.Right.(*expr.Column); ok && isColumn {
			keys = append(keys, key)
		}
	}
	return cardinality.Unique(join.Right, keys) && !plan.IsVolatile(join.Right)
}

// note records the columns that n itself uses.
func (p pruner) note(n plan.Node) {
	plan.Expressions(n, func(e *expr.Expr) { plan.EachColumn(*e, p.used.Add) })
	for _, c := range plan.KeyColumns(n) {
		p.used.Add(c)
	}
}

// keep never returns nil, which to a join would mean every column.
func (p pruner) keep(columns []*expr.Column) []*expr.Column {
	kept := make([]*expr.Column, 0, len(columns))
	for _, c := range columns {
		if p.used.Has(c) {
			kept = append(kept, c)
		}
	}
	return kept
}

// keepComputed keeps a volatile expression even if unused, for its effect.
func (p pruner) keepComputed(outputs []plan.Computed) []plan.Computed {
	return slices.DeleteFunc(outputs, func(o plan.Computed) bool {
		return !p.used.Has(o.Column) && !expr.IsVolatile(o.Expr)
	})
}

func (p pruner) pruneCalls(n *plan.Aggregate) {
	n.Calls = slices.DeleteFunc(n.Calls, func(c plan.AggregateCall) bool { return !p.used.Has(c.Column) })
}

func (p pruner) pruneUnion(n *plan.UnionAll) {
	for i, branch := range n.Branches {
		columns := p.keepInBranch(n, branch)
		for _, c := range columns {
			p.used.Add(c)
		}
		// The new Project fixes the places, whatever the branch keeps. It goes again if it turns out idle.
		n.Branches[i] = &plan.Project{Input: branch, Output: plan.Passing(columns)}
	}
	n.Output = p.keep(n.Output)
}

func (p pruner) keepInBranch(n *plan.UnionAll, branch plan.Node) (columns []*expr.Column) {
	for i, c := range branch.Columns() {
		if p.used.Has(n.Output[i]) {
			columns = append(columns, c)
		}
	}
	return columns
}
