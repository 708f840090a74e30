package report

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/joinplan"
	"oagsrv/planner/plan"
)

// join designs a join of which either side may be estimates.
func (d *designer) join(slot *plan.Node, n *plan.Join) flow {
	n.Output = nil
	left, right := d.visit(&n.Left), flow{}
	// Rows that an estimate lacks would change the answer of a semi-join, and leave no trace in it.
	pairs := slices.Contains([]plan.JoinKind{plan.Inner, plan.Left, plan.Right, plan.Full}, n.Kind)
	if pairs && len(n.Lateral) == 0 {
		right = d.visit(&n.Right)
	}
	f := flow{
		estimates: slices.Concat(left.estimates, right.estimates), chosen: left.chosen || right.chosen, mixed: true,
	}
	if f.sampled() {
		// The binder joins grouping sets to the numbers of the empty ones, whose keys are NULL whether padded or not.
		totals := slices.ContainsFunc(expr.ColumnsUsed(n.Conditions...), func(c *expr.Column) bool {
			return left.set != nil && c.ID == left.set.ID || right.set != nil && c.ID == right.set.ID
		})
		d.joinSide(&n.Left, left, !totals && (n.Kind == plan.Right || n.Kind == plan.Full))
		if len(n.Lateral) == 0 {
			d.joinSide(&n.Right, right, !totals && (n.Kind == plan.Left || n.Kind == plan.Full))
		}
	}
	if slices.ContainsFunc(plan.KeyColumns(n), d.varying.Has) ||
		n.Kind != plan.Inner && slices.ContainsFunc(n.Conditions, d.varying.UsedBy) {
		d.refuse("an outer, lateral or semi-join on an aggregate")
	}
	if slices.ContainsFunc(n.Conditions, d.varying.UsedBy) {
		filter := &plan.Filter{Input: n, Conditions: slices.DeleteFunc(slices.Clone(n.Conditions), d.isFixed)}
		n.Conditions, *slot = slices.DeleteFunc(n.Conditions, d.varying.UsedBy), filter
		f = d.decide(slot, filter, f)
	}
	if f.samples = left.samples; right.samples != nil {
		f.samples = d.NewColumn("samples", vector.Int8.Type())
		sum := &expr.Call{Name: "+", Args: []expr.Expr{orZero(left.samples), orZero(right.samples)}, Result: f.samples.Result}
		extend(slot, plan.Computed{Column: f.samples, Expr: sum})
	}
	return f
}

func (d *designer) isFixed(e expr.Expr) bool { return !d.varying.UsedBy(e) }

// joinSide prepares a side of a join that reports are made by. If it is padded for a group that the sample lacks, none
// of its NULLs is exact, so even its keys get an error column.
func (d *designer) joinSide(side *plan.Node, f flow, padded bool) {
	if !f.sampled() {
		d.keep(side)
		return
	}
	if !padded {
		return
	}
	present := d.newError()
	for _, c := range (*side).Columns() {
		if d.errors[c.ID] == nil && c != f.samples {
			d.errors[c.ID] = present
		}
	}
	extend(side, plan.Computed{Column: present, Expr: exactError})
}

// keep has an exact input of a report computed once. A bare table is left for the join to scan or look up.
func (d *designer) keep(slot *plan.Node) {
	if _, bare := (*slot).(*plan.Scan); bare {
		d.online.RereadRows += joinplan.StoredRows(*slot)
		return
	}
	d.online.RereadRows += d.Sizes.Rows(*slot)
	*slot = &plan.Once{Input: *slot}
}

// union designs a UNION ALL, some of whose branches may be estimates.
func (d *designer) union(n *plan.UnionAll) flow {
	f := flow{mixed: true}
	flows, columns := make([]flow, len(n.Branches)), make([][]*expr.Column, len(n.Branches))
	for i := range n.Branches {
		columns[i] = n.Branches[i].Columns()
		flows[i] = d.visit(&n.Branches[i])
		f.estimates, f.chosen = append(f.estimates, flows[i].estimates...), f.chosen || flows[i].chosen
	}
	projects := make([]*plan.Project, len(n.Branches))
	for i := range n.Branches {
		if f.sampled() && !flows[i].sampled() {
			d.keep(&n.Branches[i])
		}
		projects[i] = &plan.Project{Input: n.Branches[i], Output: plan.Passing(columns[i])}
		n.Branches[i] = projects[i]
	}
	// add gives the union a bigint column, if any branch has something for it. The others give 0.
	add := func(name string, ofBranch func(i int) *expr.Column) *expr.Column {
		own := make([]*expr.Column, len(projects))
		for i := range own {
			own[i] = ofBranch(i)
		}
		if !slices.ContainsFunc(own, func(c *expr.Column) bool { return c != nil }) {
			return nil
		}
		for i, project := range projects {
			o := plan.Computed{Column: d.NewColumn(name, vector.Int8.Type()), Expr: bigint(0)}
			if own[i] != nil {
				o.Expr = own[i]
			}
			project.Output = append(project.Output, o)
		}
		n.Output = append(slices.Clip(n.Output), d.NewColumn(name, vector.Int8.Type()))
		return n.Output[len(n.Output)-1]
	}
	for at, c := range n.Output {
		d.errors[c.ID] = add("error", func(i int) *expr.Column { return d.errors[columns[i][at].ID] })
		if slices.ContainsFunc(columns, func(own []*expr.Column) bool { return d.varying.Has(own[at]) }) {
			d.varying.Add(c)
		}
	}
	f.samples = add("samples", func(i int) *expr.Column { return flows[i].samples })
	return f
}
