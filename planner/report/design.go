package report

import (
	"cmp"
	"slices"

	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// designer walks up from the aggregates of one copy of an online query's plan.
type designer struct {
	*Planner
	online *plan.Online
	// estimating is off in a part of the plan that must be exact. It still gets its _samples.
	estimating bool
	// errors has the error column of each column that has one. Those that are not in varying are exact unless an
	// outer join has padded them.
	errors  map[expr.ColumnID]*expr.Column
	varying *plan.ColumnSet
	// obstacle is the first construct that was not estimated, and refused says that it stops the whole query.
	obstacle string
	refused  bool
	// noSooner, if set, is why useful estimates would come hardly sooner than the exact answer.
	noSooner string
}

// flow describes the rows of a node above the aggregates.
type flow struct {
	// samples is the node's column for _samples, or nil.
	samples *expr.Column
	// estimates lists the Estimates that the rows come from.
	estimates []*plan.Estimate
	// chosen says that estimates have picked the rows, and mixed that a row is not just one group.
	chosen, mixed bool
	// set is the number of the grouping set, if there are several.
	set *expr.Column
}

func (f flow) sampled() bool { return len(f.estimates) > 0 }

func (p *Planner) newDesigner(online *plan.Online, estimating bool) *designer {
	return &designer{
		Planner: p, online: online, estimating: estimating,
		errors: map[expr.ColumnID]*expr.Column{}, varying: new(plan.ColumnSet),
	}
}

// Design returns what takes the place of an Online node that Prepare has seen.
func (p *Planner) Design(online *plan.Online) plan.Node {
	if online.Samples != nil {
		return online
	}
	if !online.Announce {
		online.Samples = p.NewColumn("samples", vector.Int8.Type())
	}
	if online.Plain != nil && !p.newDesigner(online, true).sample() {
		online.Input, online.Plain, online.Errors = online.Plain, nil, nil
	}
	exact := online.Inputs()[len(online.Inputs())-1]
	if !online.Announce {
		d := p.newDesigner(online, false)
		d.finish(exact, d.visit(exact))
	} else if online.Plain == nil {
		return online.Input
	}
	return online
}

// sample designs online.Input, and reports whether it is worth running.
func (d *designer) sample() bool {
	online := d.online
	f := d.visit(&online.Input)
	if d.refused || !f.sampled() {
		if d.obstacle != "" {
			d.notify(online, "this query runs exactly, because %s cannot be estimated", d.obstacle)
		}
		return false
	}
	if d.noSooner != "" {
		d.notify(online, "this query runs exactly, because %s; max_progress or max_time asks for a sample anyway", d.noSooner)
		return false
	}
	online.Errors = map[expr.ColumnID]*expr.Column{}
	var hidden []string
	for i, c := range online.Selected {
		if online.Errors[c.ID] = d.errors[c.ID]; d.varying.Has(c) && online.Interval(c) == nil && !online.Announce {
			hidden = append(hidden, online.Names[i])
		}
	}
	switch {
	case len(hidden) > 0 && len(online.Estimated) == 0:
		d.notify(online, "this query runs exactly, because column \"%s\" cannot be estimated without %s", hidden[0],
			allIntervals)
		return false
	case len(hidden) > 0:
		d.notify(online, "column \"%s\" is NULL until it is exact, because it has no interval without %s", hidden[0],
			allIntervals)
	}
	d.finish(&online.Input, f)
	return true
}

// finish gives the root the column that Online takes _samples from.
func (d *designer) finish(root *plan.Node, f flow) {
	if d.online.Samples != nil {
		extend(root, plan.Computed{Column: d.online.Samples, Expr: orZero(f.samples)})
	}
}

func (d *designer) refuse(construct string) {
	d.obstacle, d.refused = construct, true
}

// visit designs the node in a slot, after its inputs.
func (d *designer) visit(slot *plan.Node) flow {
	switch n := (*slot).(type) {
	case *plan.Aggregate:
		return d.aggregate(slot, n)
	case *plan.Project:
		return d.project(n)
	case *plan.Filter:
		return d.decide(slot, n, d.visit(&n.Input))
	case *plan.Sort:
		return d.visit(&n.Input)
	case *plan.Limit:
		return d.limit(n)
	case *plan.Window:
		return d.window(slot, n)
	case *plan.Join:
		return d.join(slot, n)
	case *plan.UnionAll:
		return d.union(n)
	}
	return flow{}
}

func (d *designer) aggregate(slot *plan.Node, n *plan.Aggregate) flow {
	if !d.mayEstimate(n) {
		return flow{}
	}
	if d.estimating {
		f, obstacle := d.estimate(slot, n)
		if !f.sampled() && obstacle != "" {
			f = d.overEstimates(slot, n)
		}
		if f.sampled() {
			return f
		}
		d.obstacle = cmp.Or(d.obstacle, obstacle)
	}
	if d.online.Announce {
		return flow{}
	}
	rows := d.countRows(nil)
	n.Calls = append(n.Calls, rows)
	return flow{samples: rows.Column}
}

func (d *designer) countRows(filter expr.Expr) plan.AggregateCall {
	rows := d.NewColumn("count", vector.Int8.Type())
	return plan.AggregateCall{Column: rows, Function: aggregate.CountFunction, Filter: filter}
}

func (d *designer) project(n *plan.Project) flow {
	f := d.visit(&n.Input)
	var passed []*expr.Column
	var derivations []plan.Derivation
	for _, o := range n.Output {
		if !d.uncertain(o.Expr) {
			continue
		}
		if c, renamed := o.Expr.(*expr.Column); renamed {
			d.errors[o.Column.ID] = d.errors[c.ID]
		} else {
			derivations = append(derivations, d.formula(o.Expr))
			d.errors[o.Column.ID] = derivations[len(derivations)-1].Error
		}
		if passed = append(passed, d.errors[o.Column.ID]); d.varying.UsedBy(o.Expr) {
			d.varying.Add(o.Column)
		}
	}
	derive(&n.Input, derivations...)
	pass(n, append(passed, f.samples)...)
	return f
}

// uncertain reports whether e uses a column that has an error column.
func (d *designer) uncertain(e expr.Expr) bool { return len(d.inputsOf(e)) > 0 }

func (d *designer) inputsOf(exprs ...expr.Expr) (inputs []plan.Uncertain) {
	for _, c := range expr.ColumnsUsed(exprs...) {
		if d.errors[c.ID] != nil {
			inputs = append(inputs, plan.Uncertain{Value: c, Error: d.errors[c.ID]})
		}
	}
	return inputs
}

func (d *designer) newError() *expr.Column { return d.NewColumn("error", vector.Int8.Type()) }

// define records the error column of a column that varies with the sample.
func (d *designer) define(c, errorColumn *expr.Column) {
	d.errors[c.ID] = errorColumn
	d.varying.Add(c)
}

// formula returns the derivation of e's error from those of its columns.
func (d *designer) formula(e expr.Expr) plan.Derivation {
	derivation := plan.Derivation{Error: d.newError(), Inputs: d.inputsOf(e), Obstacle: expr.String(e)}
	s := smoother{new(plan.ColumnSet)}
	for _, input := range derivation.Inputs {
		s.uncertain.Add(input.Value)
	}
	if form := s.smooth(e); form != nil && !expr.IsVolatile(e) {
		if folded, err := expr.Fold(form, nil); err == nil {
			form = folded
		}
		derivation.Form, derivation.Linear = form, s.linear(e)
		derivation.Step, derivation.Offset = rounding(e)
	}
	return derivation
}

func derive(slot *plan.Node, derivations ...plan.Derivation) {
	if len(derivations) > 0 {
		*slot = &plan.Derive{Input: *slot, Derivations: derivations}
	}
}

// extend adds columns to those of the node in a slot.
func extend(slot *plan.Node, more ...plan.Computed) {
	*slot = &plan.Project{Input: *slot, Output: append(plan.Passing((*slot).Columns()), more...)}
}

// pass makes a Project pass on those of the columns that are not nil.
func pass(n *plan.Project, columns ...*expr.Column) {
	for _, c := range columns {
		if c != nil && expr.PlaceOf(n.Columns(), c) < 0 {
			n.Output = append(slices.Clip(n.Output), plan.Computed{Column: c, Expr: c})
		}
	}
}

func bigint(x int64) expr.Expr { return &expr.Const{Value: vector.IntValue(vector.Int8, x)} }

// exactError is the error of a value that does not depend on the sample.
var exactError = bigint(0)

// orZero returns a bigint column's value, or 0 where that is NULL or there is no column.
func orZero(c *expr.Column) expr.Expr {
	if c == nil {
		return bigint(0)
	}
	return &expr.Call{Name: expr.Coalesce, Args: []expr.Expr{c, bigint(0)}, Result: c.Result}
}

// Restate makes e compute other calls, and returns a plan with e's old columns. restore gives each old call's column.
func Restate(e *plan.Estimate, calls []plan.AggregateCall, restore []plan.Computed, newColumn NewColumn) plan.Node {
	d, old := (&Planner{NewColumn: newColumn}).newDesigner(nil, true), *e
	e.Calls, e.Errors = calls, nil
	d.addErrors(e)
	project := &plan.Project{Input: e, Output: append(plan.Passing(plan.ColumnsOf(e.Groups)), restore...)}
	var derivations []plan.Derivation
	for _, o := range restore {
		derivation := d.formula(o.Expr)
		derivation.Error = old.Errors[expr.PlaceOf(old.Columns(), o.Column)-len(old.Groups)]
		derivations = append(derivations, derivation)
		pass(project, derivation.Error)
	}
	derive(&project.Input, derivations...)
	pass(project, e.Samples)
	return project
}
