package optimize

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// pushFilters moves each condition as far down as it can go, and into a scan if it reaches one.
func (o *optimizer) pushFilters(root plan.Node) plan.Node { return o.push(root, nil) }

// push returns a plan for the rows of n that meet the conditions, which are all movable.
func (o *optimizer) push(n plan.Node, conditions []expr.Expr) plan.Node {
	if slices.ContainsFunc(conditions, neverHolds) {
		return &plan.Values{Output: n.Columns()}
	}
	var down []expr.Expr
	switch n := n.(type) {
	case *plan.Scan:
		n.Filters = append(n.Filters, conditions...)
		return n
	case *plan.Filter:
		movable, fixed := partition(conjuncts(n.Conditions...), plan.Movable)
		return plan.Filtered(o.push(n.Input, append(movable, conditions...)), fixed)
	case *plan.Join:
		return o.pushIntoJoin(n, conditions)
	case *plan.UnionAll:
		return o.pushIntoUnion(n, conditions)
	case *plan.Sort:
		down, conditions = conditions, nil
	case *plan.Project:
		down, conditions = o.through(conditions, n.Output, nil)
	case *plan.Aggregate:
		down, conditions = o.throughGroups(n, conditions)
	case *plan.Expand:
		down, conditions = o.throughSets(n, conditions)
	case *plan.Generate:
		down, conditions = partition(conditions, within(n.Input.Columns(), n))
	case *plan.Window:
		down, conditions = partition(conditions, within(n.Partition, n))
		down = appendNew(down, restrictTo(n.Partition, n, conditions))
	}
	for _, input := range n.Inputs() {
		*input = o.push(*input, down)
	}
	return plan.Filtered(n, conditions)
}

// within returns a test for the conditions that use no other of n's columns than these.
func within(columns []*expr.Column, n plan.Node) func(expr.Expr) bool {
	others := otherColumns(columns, n)
	return func(e expr.Expr) bool { return !others.UsedBy(e) }
}

// restrictTo derives conditions on some of n's columns from ORs that use its others too.
func restrictTo(columns []*expr.Column, n plan.Node, conditions []expr.Expr) []expr.Expr {
	return restrict(conditions, plan.SetOf(columns), otherColumns(columns, n))
}

func otherColumns(columns []*expr.Column, n plan.Node) *plan.ColumnSet {
	return plan.SetOf(slices.DeleteFunc(slices.Clone(n.Columns()), plan.SetOf(columns).Has))
}

// through rewrites the conditions that pass a test, if there is one, in terms of what their columns are computed from.
func (o *optimizer) through(
	conditions []expr.Expr, definitions []plan.Computed, test func(expr.Expr) bool,
) (down, staying []expr.Expr) {
	for _, condition := range conditions {
		if (test == nil || test(condition)) && canInline(condition, definitions) {
			if inlined := inline(condition, definitions); plan.Movable(inlined) {
				down = append(down, conjuncts(o.fold(inlined))...)
				continue
			}
		}
		staying = append(staying, condition)
	}
	return down, staying
}

func (o *optimizer) throughGroups(n *plan.Aggregate, conditions []expr.Expr) (down, staying []expr.Expr) {
	if len(n.Groups) == 0 {
		return nil, conditions // its one row is there even if its input is empty
	}
	keys := plan.ColumnsOf(n.Groups)
	down, staying = o.through(conditions, n.Groups, within(keys, n))
	derived, _ := o.through(restrictTo(keys, n, staying), n.Groups, nil)
	return appendNew(down, derived), staying
}

// throughSets keeps the rows that pass a condition in at least one grouping set. If that is the same test in all of
// them, nothing stays.
func (o *optimizer) throughSets(n *plan.Expand, conditions []expr.Expr) (down, staying []expr.Expr) {
	for _, condition := range conditions {
		var arms []expr.Expr
		for _, projection := range n.Projections {
			definitions := plan.Passing(n.Output)
			for i, e := range projection {
				definitions[i].Expr = e
			}
			arms = appendNew(arms, []expr.Expr{inline(condition, definitions)})
		}
		harmless := !slices.ContainsFunc(arms, func(e expr.Expr) bool { return !isHarmless(e) })
		if harmless {
			for i, arm := range arms {
				if arms[i] = o.fold(arm); neverHolds(arms[i]) {
					arms[i] = &expr.Const{Value: vector.BoolValue(false)}
				}
			}
			down = append(down, conjuncts(o.fold(expr.NewOr(arms...)))...)
		}
		if !harmless || len(arms) > 1 {
			staying = append(staying, condition)
		}
	}
	return down, staying
}

func (o *optimizer) pushIntoUnion(n *plan.UnionAll, conditions []expr.Expr) plan.Node {
	for i, branch := range n.Branches {
		// The conditions go under the Project that pins the branch's columns, so that it stays on top.
		project := pinned(branch)
		down, _ := o.through(conditions, renaming(n.Output, project.Columns()), nil)
		n.Branches[i] = pinned(o.push(project, down))
	}
	return n
}
