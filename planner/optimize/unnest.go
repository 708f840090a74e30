package optimize

import (
	"slices"

	"oagsrv/internal/aggregate"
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

// unnest is for the correlated subqueries and lateral joins that decorrelate could not take apart, such as those with
// a LIMIT, a window or a union above their use of the outer row. Where it is cheaper, it runs one for all outer rows
// at once (see domain), and joins the result back to them.
func (o *optimizer) unnest(root plan.Node) plan.Node {
	defer o.countSubqueries(root)()
	known := len(o.readers)
	root = bottomUp(root, func(n plan.Node) plan.Node {
		switch n := n.(type) {
		case *plan.Filter, *plan.Project, *plan.Aggregate:
			o.replaceSubqueries(n, n.Inputs()[0], o.unnestValue, nil)
		case *plan.Join:
			if len(n.Lateral) > 0 && !keepsOrder(n.Left) {
				o.unnestLateral(n)
			}
		}
		return n
	})
	if len(o.readers) == known {
		return root
	}
	return o.optimizeShared(o.pushFilters(o.tightenJoins(root)))
}

func (o *optimizer) unnestLateral(n *plan.Join) {
	if d := o.newDomain(n.Left, plan.SetOf(n.Lateral), n.Right, o.sizes.Rows(n.Left)); d != nil {
		joined := d.joinBack(n.Kind, n.Right)
		joined.Conditions = append(joined.Conditions, n.Conditions...)
		*n = *joined
	}
}

func (o *optimizer) unnestValue(s *expr.Subquery, input *plan.Node) expr.Expr {
	// The executor remembers a subquery's value for the outer values that it has met.
	runs, values := o.sizes.Rows(*input), 1.0
	for _, c := range s.Outer {
		values *= o.sizes.Distinct(c)
	}
	if s.Kind != expr.ArraySubquery {
		runs = min(runs, values)
	}
	s.Plan = o.pushFilters(o.tightenJoins(o.simplified(s)))
	row, value := o.asOneRow(s)
	if row == nil {
		return nil
	}
	d := o.newDomain(*input, outerColumns(s, *input), row, runs)
	if d == nil {
		return nil
	}
	*input = d.joinBack(plan.Left, row)
	return value
}

// asOneRow returns a plan of at most one row, or nil, and how to get the subquery's value from that row or from NULLs.
func (o *optimizer) asOneRow(s *expr.Subquery) (plan.Node, expr.Expr) {
	project := pinned(s.Plan.(plan.Node))
	switch s.Kind {
	case expr.ExistsSubquery:
		found := o.NewColumn("found", s.Result)
		always := []plan.Computed{{Column: found, Expr: &expr.Const{Value: vector.BoolValue(true)}}}
		return &plan.Aggregate{Input: project.Input, Groups: always}, expr.NewNot(expr.NewIsNull(found))
	case expr.ArraySubquery:
		items := plan.AggregateCall{Column: o.NewColumn("items", s.Result), Function: aggregate.Lookup("array_agg")}
		items.Args = []expr.Expr{project.Output[0].Expr}
		keys := orderOf(project.Input)
		if keys == nil && keepsOrder(project.Input) {
			return nil, nil
		}
		for _, key := range keys {
			order := plan.Ordering{Expr: key.Column, Descending: key.Descending, NullsFirst: key.NullsFirst}
			items.OrderBy = append(items.OrderBy, order)
		}
		empty := &expr.Const{Value: vector.Value{Type: s.Result}}
		return &plan.Aggregate{Input: project.Input, Calls: []plan.AggregateCall{items}}, coalesce(items.Column, empty)
	}
	if !hasOneRowAtMost(project) {
		return nil, nil
	}
	return project, project.Output[0].Column
}

// orderOf returns the keys that n's rows are sorted by, if they are still among its columns.
func orderOf(n plan.Node) []plan.SortKey {
	switch n := n.(type) {
	case *plan.Sort:
		return n.Keys
	case *plan.Limit:
		return orderOf(n.Input)
	}
	return nil
}

func hasOneRowAtMost(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Project, *plan.Filter:
		return hasOneRowAtMost(*n.Inputs()[0])
	case *plan.Limit:
		count, _ := cardinality.Number(n.Count)
		return count == 1
	case *plan.Aggregate:
		return len(n.Groups) == 0
	}
	return false
}

// newDomain returns nil, changing nothing, unless body can be run for all of left's rows at once, and that costs less
// than so many runs.
func (o *optimizer) newDomain(left plan.Node, outer *plan.ColumnSet, body plan.Node, runs float64) *domain {
	columns := slices.DeleteFunc(slices.Clone(left.Columns()), func(c *expr.Column) bool { return !outer.Has(c) })
	unjoinable := func(c *expr.Column) bool { return !plan.Joinable(c.Result, c.Result) || c.Result.OID == vector.JSON }
	if len(columns) == 0 || slices.ContainsFunc(columns, unjoinable) || !isLarge(body) || plan.IsVolatile(body) ||
		!canSpread(body, outer) || !standsAlone(left) {
		return nil
	}
	together := (o.sizes.Rows(left) + o.pairedRows(body, outer, runs)) * pairedRowCost
	if together > runs*(subqueryStartCost+joinplan.StoredRows(body)) {
		return nil
	}
	d := &domain{optimizer: o, outer: outer, columns: columns, left: left}
	rows := &plan.Project{Input: left, Output: plan.Passing(left.Columns())}
	d.result = &plan.SharedResult{Name: "outer rows", Root: rows}
	return d
}

// pairedRows estimates the rows that are read and paired with outer values, at the lowest nodes that use those.
func (o *optimizer) pairedRows(n plan.Node, outer *plan.ColumnSet, runs float64) (rows float64) {
	lowest := true
	join, _ := n.(*plan.Join)
	for i, input := range n.Inputs() {
		if refersTo(*input, outer) {
			rows, lowest = rows+o.pairedRows(*input, outer, runs), false
		} else if join == nil || join.Kind != plan.Inner && i == 0 {
			rows += runs * o.sizes.Rows(*input) // It is repeated for each run.
		}
	}
	if !lowest {
		return rows
	}
	inner, conditions, ok := detachNode(n, outer)
	if !ok {
		return runs * max(o.sizes.Rows(n), joinplan.StoredRows(n))
	}
	keys, _ := partition(conditions, func(e expr.Expr) bool {
		_, ok := asKey(e, outer, plan.SetOf(inner.Columns()))
		return ok
	})
	return o.sizes.Rows(inner) * (1 + runs*o.sizes.Selectivity(keys...))
}

// standsAlone reports whether n can be a shared result: it is the same whenever it runs, and is not an online query.
func standsAlone(root plan.Node) bool {
	alone, made := true, new(plan.ColumnSet)
	plan.Walk(root, func(n plan.Node) {
		for _, c := range n.Columns() {
			made.Add(c)
		}
		switch n := n.(type) {
		case *plan.Scan:
			for _, read := range n.Read {
				made.Add(read.Column)
			}
		case *plan.Virtual:
			_, changes := n.Source.(*plan.WorkingTable)
			alone = alone && !changes
		case *plan.Online:
			alone = false
		}
	})
	eachExpression(root, func(e *expr.Expr) {
		plan.EachColumn(*e, func(c *expr.Column) { alone = alone && made.Has(c) })
	})
	return alone
}
