package optimize

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/plan"
)

// maxInlinedSize bounds an expression that is copied to where it is used, as nested copies grow exponentially.
const maxInlinedSize = 200

// pinColumns puts a Project wherever columns are matched by place, which leaves other rules free to add and reorder them.
func (o *optimizer) pinColumns(root plan.Node) plan.Node {
	plan.Walk(root, func(n plan.Node) {
		if union, ok := n.(*plan.UnionAll); ok {
			for i, branch := range union.Branches {
				union.Branches[i] = pinned(branch)
			}
		}
	})
	if _, ok := root.(*plan.Online); ok {
		return root
	}
	return pinned(root)
}

func pinned(n plan.Node) *plan.Project {
	if project, ok := n.(*plan.Project); ok {
		return project
	}
	return &plan.Project{Input: n, Output: plan.Passing(n.Columns())}
}

// dropIdleProjections removes each Project that passes on its input's columns as they are.
func (o *optimizer) dropIdleProjections(root plan.Node) plan.Node {
	return bottomUp(root, func(n plan.Node) plan.Node {
		project, ok := n.(*plan.Project)
		if !ok {
			return n
		}
		// An Online node streams its reports if it becomes the root.
		_, online := project.Input.(*plan.Online)
		if !online && slices.EqualFunc(project.Output, project.Input.Columns(), passes) {
			return project.Input
		}
		return n
	})
}

func passes(o plan.Computed, c *expr.Column) bool {
	return o.Column.ID == c.ID && expr.Equal(o.Expr, c)
}

// mergeProjections folds each Project into the node above it, or lifts it past filters and joins, so that the joins of
// views and derived tables are ordered together with the query's own.
func (o *optimizer) mergeProjections(root plan.Node) plan.Node {
	return bottomUp(root, func(n plan.Node) plan.Node {
		switch n := n.(type) {
		case *plan.Project:
			absorb(n, &n.Input)
		case *plan.Aggregate:
			absorb(n, &n.Input)
		case *plan.Filter:
			if project, ok := n.Input.(*plan.Project); ok && absorb(n, &n.Input) {
				project.Input = n
				return project
			}
		case *plan.Join:
			return liftFromJoin(n)
		}
		return n
	})
}

// absorb makes n compute for itself what it used of the Project at input, and reports whether it could.
func absorb(n plan.Node, input *plan.Node) bool {
	project, ok := (*input).(*plan.Project)
	if !ok || plan.IsVolatile(&plan.Project{Input: &plan.Values{}, Output: project.Output}) {
		return false
	}
	plan.Expressions(n, func(e *expr.Expr) { ok = ok && canInline(*e, project.Output) })
	if ok {
		plan.Expressions(n, func(e *expr.Expr) { *e = inline(*e, project.Output) })
		*input = project.Input
	}
	return ok
}

func liftFromJoin(join *plan.Join) plan.Node {
	if len(join.Lateral) > 0 || len(join.Keys) > 0 {
		return join
	}
	output, lifted := plan.Passing(join.Columns()), false
	for _, side := range []*plan.Node{&join.Left, &join.Right} {
		project, ok := (*side).(*plan.Project)
		if !ok {
			continue
		}
		// Above an outer join, an expression would be computed for the rows padded with NULLs too.
		preserved := join.Kind == plan.Inner || side == &join.Left && join.Kind != plan.Right && join.Kind != plan.Full
		if !onlyRenames(project) && (!preserved || !isJoin(project.Input)) || !absorb(join, side) {
			continue
		}
		for i := range output {
			if definition := cardinality.Definition(project.Output, output[i].Column); definition != nil {
				output[i].Expr = definition
			}
		}
		lifted = true
	}
	if !lifted {
		return join
	}
	return &plan.Project{Input: join, Output: output}
}

// onlyRenames is false if an output is an outer query's column, which like a constant is not NULL in a padded row.
func onlyRenames(project *plan.Project) bool {
	input := plan.SetOf(project.Input.Columns())
	return !slices.ContainsFunc(project.Output, func(o plan.Computed) bool {
		column, isColumn := o.Expr.(*expr.Column)
		return !isColumn || !input.Has(column)
	})
}

func isJoin(n plan.Node) bool {
	if filter, ok := n.(*plan.Filter); ok {
		return isJoin(filter.Input)
	}
	_, ok := n.(*plan.Join)
	return ok
}

// canInline reports whether the columns of e may be replaced by their definitions. A subquery's plan names its outer
// columns, so they must stay.
func canInline(e expr.Expr, definitions []plan.Computed) bool {
	return !expr.Contains(e, func(e expr.Expr) bool {
		switch e := e.(type) {
		case *expr.Column:
			definition := cardinality.Definition(definitions, e)
			return definition != nil && (expr.IsVolatile(definition) || size(definition) > maxInlinedSize)
		case *expr.Subquery:
			return slices.ContainsFunc(e.Outer, func(c *expr.Column) bool {
				definition := cardinality.Definition(definitions, c)
				return definition != nil && !expr.Equal(definition, c)
			})
		default:
			return false
		}
	})
}

// renaming defines each column as the one at its place among others.
func renaming(columns, others []*expr.Column) []plan.Computed {
	definitions := make([]plan.Computed, len(columns))
	for i, c := range columns {
		definitions[i] = plan.Computed{Column: c, Expr: others[i]}
	}
	return definitions
}

func inline(e expr.Expr, definitions []plan.Computed) expr.Expr {
	return expr.Rewrite(e, func(e expr.Expr) expr.Expr {
		if c, ok := e.(*expr.Column); ok {
			return cardinality.Definition(definitions, c)
		}
		return nil
	})
}

func size(e expr.Expr) (nodes int) {
	expr.Walk(e, func(expr.Expr) bool {
		nodes++
		return nodes <= maxInlinedSize
	})
	return nodes
}
