package optimize

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/planner/plan"
)

// reader is a use of a shared result, and the conditions that are tested right above it.
type reader struct {
	slot       *plan.Node
	node       *plan.Shared
	conditions []expr.Expr
}

func countReaders(root plan.Node) map[*plan.SharedResult]int {
	counts := map[*plan.SharedResult]int{}
	plan.WalkAll(root, func(n plan.Node) {
		if shared, ok := n.(*plan.Shared); ok {
			counts[shared.Result]++
		}
	})
	return counts
}

// optimizeShared plans the results that are computed once. If all of one's readers are in this plan, it first loses
// the rows and columns that none of them wants.
func (o *optimizer) optimizeShared(root plan.Node) plan.Node {
	readers := readersIn(&root, nil)
	for _, first := range readers {
		result := first.node.Result
		if o.shared[result] {
			continue
		}
		o.shared[result] = true
		all := slices.DeleteFunc(slices.Clone(readers), func(r reader) bool { return r.node.Result != result })
		if len(all) == o.readers[result] && !plan.IsVolatile(result.Root) {
			narrow(result, all, usedColumns(root))
		}
		result.Root = o.run(result.Root)
	}
	return root
}

func readersIn(slot *plan.Node, conditions []expr.Expr) (readers []reader) {
	switch n := (*slot).(type) {
	case *plan.Shared:
		return []reader{{slot, n, conditions}}
	case *plan.Filter:
		return readersIn(&n.Input, slices.Concat(conditions, n.Conditions))
	}
	for _, input := range (*slot).Inputs() {
		readers = append(readers, readersIn(input, nil)...)
	}
	return readers
}

// narrow filters a result by the OR of its readers' conditions, which they go on testing, and drops unused columns.
func narrow(result *plan.SharedResult, readers []reader, used *plan.ColumnSet) {
	columns := result.Root.Columns()
	var arms []expr.Expr
	for _, r := range readers {
		if wanted := r.wants(columns); len(wanted) > 0 {
			arms = append(arms, expr.NewAnd(wanted...))
		}
	}
	if len(arms) == len(readers) {
		result.Root = plan.Filtered(result.Root, conjuncts(expr.NewOr(appendNew(nil, arms)...)))
	}
	var kept []int
	for i := range columns {
		if slices.ContainsFunc(readers, func(r reader) bool { return used.Has(r.node.Output[i]) }) {
			kept = append(kept, i)
		}
	}
	result.Root = &plan.Project{Input: result.Root, Output: plan.Passing(atPlaces(columns, kept))}
	for _, r := range readers {
		// What is itself unused may still name the dropped columns, until it is pruned.
		padded := plan.Passing(r.node.Output)
		for i, c := range r.node.Output {
			if !slices.Contains(kept, i) {
				padded[i].Expr = nullOf(c.Result)
			}
		}
		r.node.Output = atPlaces(r.node.Output, kept)
		*r.slot = &plan.Project{Input: r.node, Output: padded}
	}
}

// wants returns the reader's conditions that the result can test, on the result's own columns.
func (r reader) wants(columns []*expr.Column) (wanted []expr.Expr) {
	own, renames := plan.SetOf(r.node.Output), renaming(r.node.Output, columns)
	for _, c := range r.conditions {
		outer := slices.ContainsFunc(expr.ColumnsUsed(c), func(c *expr.Column) bool { return !own.Has(c) })
		if !outer && isHarmless(c) && !expr.HasSubquery(c) {
			wanted = append(wanted, inline(c, renames))
		}
	}
	return wanted
}

func atPlaces(columns []*expr.Column, places []int) []*expr.Column {
	picked := make([]*expr.Column, len(places))
	for i, place := range places {
		picked[i] = columns[place]
	}
	return picked
}

// usedColumns returns the columns that pruning would keep, or a few more, and changes nothing.
func usedColumns(root plan.Node) *plan.ColumnSet {
	p := pruner{plan.SetOf(root.Columns())}
	var visit func(plan.Node)
	visit = func(n plan.Node) {
		switch n := n.(type) {
		case *plan.Project:
			p.note(&plan.Project{Output: p.keepComputed(slices.Clone(n.Output))})
		case *plan.UnionAll:
			for _, branch := range n.Branches {
				p.note(&plan.Project{Output: plan.Passing(p.keepInBranch(n, branch))})
			}
		default:
			p.note(n)
		}
		for _, input := range slices.Backward(n.Inputs()) {
			visit(*input)
		}
	}
	visit(root)
	return p.used
}
