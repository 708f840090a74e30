package optimize

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// domain is the distinct values that a subquery takes from its outer rows. Spreading the subquery over it gives a plan
// with no outer column, whose rows are those of all the runs, each with the values that it ran for. The domain is
// joined in at the lowest nodes that use an outer column. Each node above then keeps the runs apart: an aggregate also
// groups by the values, a window partitions by them, and a limit becomes a rank. So
//
//	SELECT total FROM orders WHERE customer = c.id ORDER BY placed LIMIT 3
//
// becomes the rows of (SELECT DISTINCT id FROM c) d JOIN orders ON customer = d.id whose row_number is at most 3.
type domain struct {
	*optimizer
	outer   *plan.ColumnSet
	columns []*expr.Column
	// result holds the rows of left, to be read both for their values and to join the runs back to.
	left   plan.Node
	result *plan.SharedResult
}

// canSpread reports whether spread takes n.
func canSpread(n plan.Node, outer *plan.ColumnSet) bool {
	if !refersTo(n, outer) {
		return !keepsOrder(n)
	}
	// A CASE around the subquery may guard what it computes from the outer row.
	ok := !slices.ContainsFunc(plan.KeyColumns(n), outer.Has)
	plan.Expressions(n, func(e *expr.Expr) { ok = ok && (!outer.UsedBy(*e) || isHarmless(*e)) })
	inputs := n.Inputs()
	switch n := n.(type) {
	case *plan.Scan, *plan.Filter, *plan.Project, *plan.Generate, *plan.Expand, *plan.Sort, *plan.UnionAll:
	case *plan.Aggregate:
		ok = ok && !slices.ContainsFunc(n.Calls, func(c plan.AggregateCall) bool {
			return c.Fraction != nil && outer.UsedBy(c.Fraction) ||
				c.Function.SeesOrder && c.OrderBy == nil && keepsOrder(n.Input)
		})
	case *plan.Window:
		ok = ok && !uses(n, outer)
	case *plan.Limit:
		_, _, fixed := limitOf(n)
		ok = ok && fixed && (orderOf(n.Input) != nil || !keepsOrder(n.Input))
	case *plan.Join:
		ok = ok && len(n.Lateral) == 0 && n.Kind != plan.Right && n.Kind != plan.Full
		if !refersTo(n.Right, outer) {
			inputs = inputs[:1]
		} else if n.Kind == plan.NotIn {
			return false
		}
	default:
		return false
	}
	return ok && !slices.ContainsFunc(inputs, func(input *plan.Node) bool { return !canSpread(*input, outer) })
}

// joinBack joins each outer row to its run of body.
func (d *domain) joinBack(kind plan.JoinKind, body plan.Node) *plan.Join {
	runs, keys := d.spread(body)
	rows := d.read(d.left.Columns())
	return &plan.Join{Kind: kind, Left: rows, Right: runs, Conditions: same(d.keysOf(d.columns), keys)}
}

func (d *domain) read(columns []*expr.Column) plan.Node {
	d.readers[d.result]++
	return &plan.Shared{Result: d.result, Output: slices.Clone(columns)}
}

// keysOf returns what tells one run from another: the columns, then the text of those whose equal values can differ.
func (d *domain) keysOf(columns []*expr.Column) (keys []expr.Expr) {
	var texts []expr.Expr
	for _, c := range columns {
		if keys = append(keys, c); !equalIsIdentical(c.Result) {
			text, err := expr.Function("concat", c)
			if err != nil {
				d.fail(err)
				continue
			}
			texts = append(texts, text)
		}
	}
	return append(keys, texts...)
}

func same(values []expr.Expr, keys []*expr.Column) (conditions []expr.Expr) {
	for i, key := range keys {
		conditions = append(conditions, compare(expr.Same, values[i], key))
	}
	return conditions
}

func (d *domain) copies(columns []*expr.Column) []*expr.Column {
	copies := make([]*expr.Column, len(columns))
	for i, c := range columns {
		copies[i] = d.NewColumn(c.Name, c.Result)
	}
	return copies
}

// values returns a new reading of the domain, and its keys.
func (d *domain) values() (plan.Node, []*expr.Column) {
	all := d.copies(d.left.Columns())
	var wanted []*expr.Column
	for _, c := range d.columns {
		wanted = append(wanted, all[expr.PlaceOf(d.left.Columns(), c)])
	}
	distinct := &plan.Aggregate{Input: d.read(all)}
	for _, key := range d.keysOf(wanted) {
		column := d.NewColumn(expr.String(key), key.Type())
		distinct.Groups = append(distinct.Groups, plan.Computed{Column: column, Expr: key})
	}
	return distinct, distinct.Columns()
}

// localise makes n's expressions read a run's keys in place of the outer columns.
func (d *domain) localise(n plan.Node, keys []*expr.Column) {
	plan.Expressions(n, func(e *expr.Expr) { *e = inline(*e, renaming(d.columns, keys)) })
}

// spread returns the rows of all runs of n, which have n's columns and the keys of their run.
func (d *domain) spread(n plan.Node) (plan.Node, []*expr.Column) {
	if !refersTo(n, d.outer) {
		values, keys := d.values()
		return &plan.Join{Left: n, Right: values}, keys
	}
	switch n := n.(type) {
	case *plan.Scan:
		scan, conditions, _ := detachNode(n, d.outer)
		return d.spread(&plan.Filter{Input: scan, Conditions: conditions})
	case *plan.Sort:
		return d.spread(n.Input)
	case *plan.Limit:
		return d.spreadLimit(n)
	case *plan.Join:
		return d.spreadJoin(n)
	case *plan.UnionAll:
		return d.spreadUnion(n)
	}
	var keys []*expr.Column
	input := n.Inputs()[0]
	*input, keys = d.spread(*input)
	d.localise(n, keys)
	switch n := n.(type) {
	case *plan.Project:
		n.Output = append(n.Output, plan.Passing(keys)...)
	case *plan.Window:
		n.Partition = slices.Concat(keys, n.Partition)
	case *plan.Expand:
		n.Output = slices.Concat(n.Output, keys)
		for i := range n.Projections {
			n.Projections[i] = slices.Concat(n.Projections[i], asExprs(keys))
		}
	case *plan.Aggregate:
		total := len(n.Groups) == 0
		if n.Groups = slices.Concat(n.Groups, plan.Passing(keys)); total {
			return d.withEmptyRuns(n, keys)
		}
	}
	return n, keys
}

func asExprs(columns []*expr.Column) (exprs []expr.Expr) {
	for _, c := range columns {
		exprs = append(exprs, c)
	}
	return exprs
}

// withEmptyRuns gives an aggregate that had no groups its row also in the runs that have no input.
func (d *domain) withEmptyRuns(n *plan.Aggregate, found []*expr.Column) (plan.Node, []*expr.Column) {
	values, keys := d.values()
	var results []plan.Computed
	n.Calls, results = d.paddedCalls(n.Calls)
	joined := &plan.Join{Kind: plan.Left, Left: values, Right: n, Conditions: same(asExprs(keys), found)}
	return &plan.Project{Input: joined, Output: append(results, plan.Passing(keys)...)}, keys
}

func (d *domain) spreadLimit(n *plan.Limit) (plan.Node, []*expr.Column) {
	order := orderOf(n.Input)
	input, keys := d.spread(n.Input)
	number := plan.AggregateCall{Column: d.NewColumn("row_number", vector.Int8.Type()), Name: "row_number"}
	ranked := &plan.Window{Input: input, Partition: keys, Order: order, Calls: []plan.WindowCall{{AggregateCall: number}}}
	var conditions []expr.Expr
	offset, end, _ := limitOf(n)
	if n.Count != nil {
		conditions = append(conditions, compare("<=", number.Column, bigint(end)))
	}
	if offset > 0 {
		conditions = append(conditions, compare(">", number.Column, bigint(offset)))
	}
	return plan.Filtered(ranked, conditions), keys
}

func (d *domain) spreadJoin(n *plan.Join) (plan.Node, []*expr.Column) {
	if n.Kind == plan.Inner && !refersTo(n.Left, d.outer) {
		n.Left, n.Right = n.Right, n.Left
	}
	var keys, rightKeys []*expr.Column
	n.Left, keys = d.spread(n.Left)
	if refersTo(n.Right, d.outer) {
		n.Right, rightKeys = d.spread(n.Right)
	}
	d.localise(n, keys)
	n.Conditions = append(n.Conditions, same(asExprs(keys), rightKeys)...)
	return n, keys
}

func (d *domain) spreadUnion(n *plan.UnionAll) (plan.Node, []*expr.Column) {
	var keys []*expr.Column
	for i, branch := range n.Branches {
		columns := branch.Columns()
		branch, keys = d.spread(branch)
		n.Branches[i] = &plan.Project{Input: branch, Output: plan.Passing(slices.Concat(columns, keys))}
	}
	keys = d.copies(keys)
	n.Output = slices.Concat(n.Output, keys)
	return n, keys
}
