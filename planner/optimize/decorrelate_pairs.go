package optimize

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/joinplan"
	"oagsrv/planner/plan"
)

// Costs, in rows scanned.
const (
	subqueryStartCost = 20_000
	pairedRowCost     = 100
)

// pairSubqueries is for the correlated subqueries that cannot be grouped before they are joined: those with a LIMIT,
// and aggregates under an inequality. It numbers the outer rows, joins each to its inner rows, and then ranks or
// aggregates the pairs of each number.
func (o *optimizer) pairSubqueries(root plan.Node) plan.Node {
	defer o.countSubqueries(root)()
	return bottomUp(root, func(n plan.Node) plan.Node {
		switch n := n.(type) {
		case *plan.Filter, *plan.Project, *plan.Aggregate:
			o.replaceSubqueries(n, n.Inputs()[0], o.pairValue, nil)
		case *plan.Join:
			if paired := o.pairLateral(n); paired != nil {
				return paired
			}
		}
		return n
	})
}

func (o *optimizer) pairValue(s *expr.Subquery, input *plan.Node) expr.Expr {
	if s.Kind != expr.ScalarSubquery {
		return nil
	}
	p := &pairing{optimizer: o, left: *input, outer: outerColumns(s, *input), runs: o.sizes.Rows(*input)}
	// The executor remembers a subquery's value for the outer values that it has met.
	values := 1.0
	for _, c := range s.Outer {
		values *= o.sizes.Distinct(c)
	}
	p.runs = min(p.runs, values)
	project := o.simplified(s)
	if limit, ok := project.Input.(*plan.Limit); ok {
		if count, _ := cardinality.Number(limit.Count); count != 1 {
			return nil
		}
	}
	node, output := p.subquery(project)
	if node == nil {
		return nil
	}
	*input = node
	return output[0].Expr
}

func (o *optimizer) pairLateral(n *plan.Join) plan.Node {
	if len(n.Lateral) == 0 || keepsOrder(n.Left) || n.Kind == plan.Left && len(conjuncts(n.Conditions...)) > 0 {
		return nil
	}
	p := &pairing{optimizer: o, left: n.Left, outer: plan.SetOf(n.Lateral), runs: o.sizes.Rows(n.Left), dropsUnmatched: n.Kind == plan.Inner}
	node, output := p.subquery(pinned(n.Right))
	if node == nil {
		return nil
	}
	return plan.Filtered(&plan.Project{Input: node, Output: append(plan.Passing(n.Left.Columns()), output...)}, n.Conditions)
}

// pairing joins one subquery to its outer rows.
type pairing struct {
	*optimizer
	left  plan.Node
	outer *plan.ColumnSet
	// runs is how often the subquery would run by itself.
	runs float64
	// dropsUnmatched leaves out an outer row for which a LIMIT finds nothing.
	dropsUnmatched bool
	// number tells the outer rows apart, and matched is NULL for one that has no inner row.
	number, matched *expr.Column
}

// subquery returns the joined plan and the subquery's outputs over it, or nil if it is better left alone.
func (p *pairing) subquery(project *plan.Project) (plan.Node, []plan.Computed) {
	// A CASE around the subquery may guard what it computes from the outer row.
	risky := func(e expr.Expr) bool { return !plan.Movable(e) || p.outer.UsedBy(e) && mayRaise(e) }
	if anyExpression(project, risky) {
		return nil, nil
	}
	switch n := project.Input.(type) {
	case *plan.Aggregate:
		return p.aggregate(n), project.Output
	case *plan.Limit:
		node := p.firstRows(n)
		return node, p.whereMatched(project.Output)
	default:
		return nil, nil
	}
}

func (p *pairing) aggregate(n *plan.Aggregate) plan.Node {
	if len(n.Groups) > 0 || slices.ContainsFunc(n.Calls, func(c plan.AggregateCall) bool { return c.Fraction != nil && p.outer.UsedBy(c.Fraction) }) {
		return nil
	}
	pairs := p.join(plan.Left, n.Input)
	if pairs == nil {
		return nil
	}
	grouped := &plan.Aggregate{Input: pairs, Groups: plan.Passing(append([]*expr.Column{p.number}, p.left.Columns()...)), ByFirstGroup: true}
	for _, call := range n.Calls {
		call.Filter = expr.NewAnd(append([]expr.Expr{p.matched}, expr.Conjuncts(call.Filter)...)...)
		grouped.Calls = append(grouped.Calls, call)
	}
	return grouped
}

func (p *pairing) firstRows(n *plan.Limit) plan.Node {
	if count, ok := cardinality.Number(n.Count); !ok || count < 1 || n.Offset != nil {
		return nil
	}
	body, kind := n.Input, plan.Left
	var order []plan.SortKey
	if sort, ok := body.(*plan.Sort); ok {
		body, order = sort.Input, sort.Keys
	}
	if p.dropsUnmatched {
		kind = plan.Inner
	}
	list := pinned(body)
	pairs := p.join(kind, list.Input)
	if pairs == nil {
		return nil
	}
	carried := plan.Passing(append([]*expr.Column{p.number, p.matched}, p.left.Columns()...))
	ranked, rank := p.numbered(&plan.Project{Input: pairs, Output: append(carried, p.whereMatched(list.Output)...)})
	ranked.Partition, ranked.Order = []*expr.Column{p.number}, order
	return plan.Filtered(ranked, []expr.Expr{&expr.Call{Name: "<=", Args: []expr.Expr{rank, n.Count}, Result: vector.Bool.Type()}})
}

// whereMatched makes outputs NULL for an outer row that has no inner one.
func (p *pairing) whereMatched(outputs []plan.Computed) []plan.Computed {
	outputs = slices.Clone(outputs)
	for i, c := range outputs {
		if column, ok := c.Expr.(*expr.Column); !ok || column.ID != c.Column.ID {
			null := nullOf(c.Expr.Type())
			outputs[i].Expr = &expr.Call{Name: expr.Case, Args: []expr.Expr{p.matched, c.Expr, null}, Result: c.Expr.Type()}
		}
	}
	return outputs
}

// join returns nil, changing nothing, unless the pairs cost less than running the subquery again and again.
func (p *pairing) join(kind plan.JoinKind, body plan.Node) plan.Node {
	inner, conditions, ok := detach(body, p.outer)
	if !ok || !isLarge(inner) || keepsOrder(inner) {
		return nil
	}
	keys, _ := partition(conditions, func(e expr.Expr) bool {
		_, ok := asKey(e, p.outer, plan.SetOf(inner.Columns()))
		return ok
	})
	rows := p.sizes.Rows(p.left) + p.sizes.Rows(inner) + p.sizes.Rows(&plan.Join{Left: p.left, Right: inner, Conditions: keys})
	if len(keys) == 0 || rows*pairedRowCost > p.runs*(subqueryStartCost+joinplan.StoredRows(inner)) {
		return nil
	}
	var left plan.Node
	left, p.number = p.numbered(p.left)
	p.matched = p.NewColumn("matched", vector.Bool.Type())
	marked := append(plan.Passing(inner.Columns()), plan.Computed{Column: p.matched, Expr: &expr.Const{Value: vector.BoolValue(true)}})
	right := &plan.Project{Input: p.optimizeShared(p.pushFilters(p.tightenJoins(inner))), Output: marked}
	return &plan.Join{Kind: kind, Left: left, Right: right, Conditions: conditions}
}

func (o *optimizer) numbered(input plan.Node) (*plan.Window, *expr.Column) {
	number := plan.AggregateCall{Column: o.NewColumn("row_number", vector.Int8.Type()), Name: "row_number"}
	return &plan.Window{Input: input, Calls: []plan.WindowCall{{AggregateCall: number}}}, number.Column
}
