package optimize

import (
	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/joinplan"
	"oagsrv/planner/plan"
)

// joinValues replaces the correlated subqueries in n's expressions with columns of left joins on its input. Each
// subquery is grouped by the columns that it compares with the outer row, so a row meets at most one group.
func (o *optimizer) joinValues(n plan.Node, input *plan.Node) {
	o.replaceSubqueries(n, input, o.joinValue, o.joinMembership)
}

// replaceSubqueries offers join each correlated subquery that only n uses, and other, if set, every other part of
// n's expressions. Both return nil to leave the part as it is.
func (o *optimizer) replaceSubqueries(n plan.Node, input *plan.Node,
	join func(*expr.Subquery, *plan.Node) expr.Expr, other func(expr.Expr, *plan.Node) expr.Expr,
) {
	here := map[*expr.Subquery]int{}
	plan.Expressions(n, func(e *expr.Expr) { countUses(*e, here) })
	if len(here) == 0 || keepsOrder(*input) {
		return
	}
	values := map[*expr.Subquery]expr.Expr{}
	replace := func(e expr.Expr) expr.Expr {
		s, ok := e.(*expr.Subquery)
		if !ok && other != nil {
			return other(e, input)
		}
		if _, tried := values[s]; ok && !tried && here[s] == o.uses[s] && len(s.Outer) > 0 {
			values[s] = join(s, input)
		}
		return values[s]
	}
	plan.Expressions(n, func(e *expr.Expr) { *e = expr.Rewrite(*e, replace) })
}

// joinValue returns nil if s must stay a subquery.
func (o *optimizer) joinValue(s *expr.Subquery, input *plan.Node) expr.Expr {
	if s.Kind == expr.ArraySubquery {
		return nil
	}
	project, outer := o.simplified(s), outerColumns(s, *input)
	if s.Kind == expr.ExistsSubquery {
		inner, conditions, ok := detach(project.Input, outer)
		if !ok {
			return nil
		}
		return o.joinExistence(input, inner, conditions)
	}
	result := project.Output[0].Expr
	if !plan.Movable(result) {
		return nil
	}
	if aggregate, ok := project.Input.(*plan.Aggregate); ok && len(aggregate.Groups) == 0 {
		if results, ok := o.joinAggregate(input, aggregate, outer); ok {
			return inline(result, results)
		}
		return nil
	}
	return o.joinLookup(input, project.Input, outer, result)
}

// joinMembership is for x IN (subquery) under an OR or in a select list.
func (o *optimizer) joinMembership(e expr.Expr, input *plan.Node) expr.Expr {
	if plan.CallOf(e, "= ANY") == nil || usesOnlyOuter(e, *input) {
		return nil
	}
	switch q, ok := o.quantified(e, *input); {
	case !ok || o.uses[q.subquery] > 1:
		return nil
	case q.neverNull:
		return o.joinExistence(input, q.inner, append(q.conditions, q.test))
	case len(q.subquery.Outer) == 0 && isLarge(q.inner):
		return o.joinNullableMembership(e.(*expr.Call), q, input)
	default:
		return nil
	}
}

// joinNullableMembership settles an x that has no match by comparing it with one item: a NULL, if there is any.
func (o *optimizer) joinNullableMembership(in *expr.Call, q quantified, input *plan.Node) expr.Expr {
	newItem := func() *expr.Column { return o.NewColumn("item", q.item.Type()) }
	list := &plan.Project{Input: q.inner, Output: []plan.Computed{{Column: newItem(), Expr: q.item}}}
	items := &plan.SharedResult{Name: "items", Root: list}
	x, each, first := in.Args[0], newItem(), newItem()
	equal := compare("=", x, each)
	found := o.joinExistence(input, &plan.Shared{Result: items, Output: []*expr.Column{each}}, []expr.Expr{equal})
	if found == nil {
		return nil
	}
	again := &plan.Shared{Result: items, Output: []*expr.Column{first}}
	nullsFirst := &plan.Sort{Input: again, Keys: []plan.SortKey{{Column: first, NullsFirst: true}}}
	limit := &plan.Limit{Input: nullsFirst, Count: bigint(1)}
	one := &expr.Subquery{Kind: expr.ArraySubquery, Plan: limit, Result: in.Args[1].Type()}
	return expr.NewOr(found, compare(in.Name, x, one))
}

func (o *optimizer) joinExistence(input *plan.Node, inner plan.Node, conditions []expr.Expr) expr.Expr {
	count := o.countRows()
	if !o.joinGrouped(input, &plan.Aggregate{Input: inner, Calls: []plan.AggregateCall{count}}, conditions) {
		return nil
	}
	return expr.NewNot(expr.NewIsNull(count.Column))
}

func (o *optimizer) countRows() plan.AggregateCall {
	return plan.Count(o.NewColumn("count", vector.Int8.Type()), nil)
}

// joinAggregate joins an aggregate of no groups, and returns what now gives each of its columns.
func (o *optimizer) joinAggregate(
	input *plan.Node, n *plan.Aggregate, outer *plan.ColumnSet,
) (results []plan.Computed, ok bool) {
	inner, conditions, ok := detach(n.Input, outer)
	grouped := &plan.Aggregate{Input: inner}
	grouped.Calls, results = o.paddedCalls(n.Calls)
	return results, ok && !uses(n, outer) && o.joinGrouped(input, grouped, conditions)
}

// paddedCalls gives calls new columns, and defines their old ones for a left join that pads those where there was no
// input. A count is then 0, and every other aggregate is NULL.
func (o *optimizer) paddedCalls(calls []plan.AggregateCall) (renamed []plan.AggregateCall, results []plan.Computed) {
	for _, call := range calls {
		result := plan.Computed{Column: call.Column}
		call.Column = o.NewColumn(call.Column.Name, call.Column.Result)
		if result.Expr = call.Column; call.Function.CountsRows {
			result.Expr = coalesce(call.Column, bigint(0))
		}
		renamed, results = append(renamed, call), append(results, result)
	}
	return renamed, results
}

// joinLateralAggregate is for a lateral subquery that returns one row of aggregates. It returns nil for any other.
func (o *optimizer) joinLateralAggregate(n *plan.Join) plan.Node {
	project, conditions := pinned(n.Right), conjuncts(n.Conditions...)
	aggregate, ok := project.Input.(*plan.Aggregate)
	if !ok || len(aggregate.Groups) > 0 || n.Kind == plan.Left && len(conditions) > 0 ||
		anyExpression(project, expr.HasSubquery) {
		return nil
	}
	joined := n.Left
	results, ok := o.joinAggregate(&joined, aggregate, plan.SetOf(n.Lateral))
	if !ok {
		return nil
	}
	output := plan.Passing(n.Left.Columns())
	for _, c := range project.Output {
		output = append(output, plan.Computed{Column: c.Column, Expr: inline(c.Expr, results)})
	}
	return plan.Filtered(&plan.Project{Input: joined, Output: output}, conditions)
}

// joinLookup is for a subquery that should find one row. The min of one row is its value.
func (o *optimizer) joinLookup(input *plan.Node, body plan.Node, outer *plan.ColumnSet, result expr.Expr) expr.Expr {
	inner, conditions, ok := detach(body, outer)
	if !ok || keepsOrder(inner) {
		return nil
	}
	count, available := o.countRows(), plan.SetOf(inner.Columns())
	calls := []plan.AggregateCall{count}
	var values []plan.Computed
	for _, c := range expr.ColumnsUsed(result) {
		if !available.Has(c) {
			continue
		}
		if !hasMin(c.Result.OID) {
			return nil
		}
		value := o.NewColumn(c.Name, c.Result)
		calls = append(calls, plan.AggregateCall{Column: value, Function: aggregate.MinFunction, Args: []expr.Expr{c}})
		values = append(values, plan.Computed{Column: c, Expr: value})
	}
	if !o.joinGrouped(input, &plan.Aggregate{Input: inner, Calls: calls}, conditions) {
		return nil
	}
	// A row that finds several evaluates a subquery of two rows, and so gets the error that it would have had.
	null := nullOf(result.Type())
	several := o.NewColumn("several", result.Type())
	twoRows := &plan.Values{Rows: [][]expr.Expr{{null}, {null}}, Output: []*expr.Column{several}}
	return &expr.Call{Name: expr.Case, Result: result.Type(), Args: []expr.Expr{
		compare("=", count.Column, bigint(1)), inline(result, values),
		compare(">", count.Column, bigint(1)),
		&expr.Subquery{Kind: expr.ScalarSubquery, Plan: twoRows, Result: result.Type()},
		null,
	}}
}

func hasMin(o vector.OID) bool {
	category := o.Info().Category
	return category == 'N' || category == 'S' || category == 'D' || category == 'T' || category == 'B'
}

// joinGrouped groups an aggregate by the inner side of each condition, and left joins it to input. It fails, changing
// nothing, unless every condition equates something inner with something outer, or uses nothing inner.
func (o *optimizer) joinGrouped(input *plan.Node, aggregate *plan.Aggregate, conditions []expr.Expr) bool {
	// The join computes groups that no row asks for. Over catalogs and small tables, that is not worth the risk of an error.
	if joinplan.StoredRows(aggregate) == 0 || plan.IsVolatile(aggregate) ||
		!isLarge(aggregate) && anyExpression(aggregate, mayRaise) {
		return false
	}
	inner, outer := plan.SetOf(aggregate.Input.Columns()), plan.SetOf((*input).Columns())
	join := &plan.Join{Kind: plan.Left, Left: *input, Right: aggregate}
	for _, condition := range conditions {
		if !inner.UsedBy(condition) {
			join.Conditions = append(join.Conditions, condition)
			continue
		}
		c, ok := asKey(condition, outer, inner)
		if !ok {
			return false
		}
		key := o.NewColumn(expr.String(c.Right), c.Right.Type())
		aggregate.Groups = append(aggregate.Groups, plan.Computed{Column: key, Expr: c.Right})
		join.Conditions = append(join.Conditions, compare(c.Operator, c.Left, key))
	}
	if len(aggregate.Groups) == 0 {
		return false
	}
	*input = join
	return true
}
