package report

import (
	"slices"

	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/joinplan"
	"oagsrv/planner/plan"
)

// estimate replaces an aggregate by one Estimate, or by a join of several: one for the DISTINCT calls on each key, and
// one for the rest. If it does not, it names the obstacle, unless the exact answer is simply as quick.
func (d *designer) estimate(slot *plan.Node, n *plan.Aggregate) (_ flow, obstacle string) {
	if construct := inestimable(n); construct != "" {
		return flow{}, construct
	}
	if !joinplan.ReadsLargeTable(n.Input) || d.quickExactly(n) {
		return flow{}, ""
	}
	if d.mayRunPlain(n) && d.joinsIntoCrumbs(n) {
		d.noSooner = "its join makes very many groups of a few rows each"
	}
	rest := *n
	parts := d.splitDistinct(&rest)
	if len(rest.Calls) > 0 {
		e, obstacle := d.estimateRest(&rest)
		if e == nil {
			return flow{}, obstacle
		}
		parts = slices.Insert(parts, 0, e)
	}
	for _, e := range parts {
		e.Samples, e.Alone = d.NewColumn("samples", vector.Int8.Type()), true
		d.addErrors(e)
		d.online.Scouts = d.online.Scouts || slowToTheEnd(e)
	}
	*slot = parts[0]
	for _, e := range parts[1:] {
		*slot = d.joinPart(*slot, n.Groups, e)
	}
	f := flow{samples: parts[0].Samples, estimates: parts, mixed: len(parts) > 1}
	if _, sets := n.Input.(*plan.Expand); sets {
		f.set = n.Groups[len(n.Groups)-1].Column
	}
	return f, ""
}

func (d *designer) addErrors(e *plan.Estimate) {
	for _, call := range e.Calls {
		e.Errors = append(e.Errors, d.newError())
		d.define(call.Column, e.Errors[len(e.Errors)-1])
	}
}

// joinPart adds the calls of another Estimate with the same groups. Once both are exact, every group has its match.
func (d *designer) joinPart(left plan.Node, groups []plan.Computed, right *plan.Estimate) plan.Node {
	join := &plan.Join{Kind: plan.Left, Left: left, Right: right}
	for i, g := range groups {
		own := d.NewColumn(g.Column.Name, g.Column.Result)
		right.Groups[i].Column = own
		join.Conditions = append(join.Conditions, &expr.Call{
			Name: expr.Same, Args: []expr.Expr{g.Column, own}, Result: vector.Bool.Type(),
		})
	}
	return join
}

// estimateRest picks the design for calls that need no sample of their own argument's values.
func (d *designer) estimateRest(n *plan.Aggregate) (_ *plan.Estimate, obstacle string) {
	for _, call := range n.Calls {
		if needsDistinct(call) && call.Function.Estimation.Method != aggregate.Count {
			return nil, call.Function.Name + "(DISTINCT ...) of so few values"
		}
	}
	if e := d.sampleByKey(n); e != nil {
		return e, ""
	}
	if joinplan.SampledRows(n.Input) == 0 {
		return nil, barrier(n.Input)
	}
	return &plan.Estimate{Aggregate: *n}, ""
}

func needsDistinct(call plan.AggregateCall) bool {
	return call.Distinct && !call.Function.IgnoresDuplicates
}

// inestimable names what in the aggregate itself has no estimate, or even a meaningful value so far. It may be empty.
func inestimable(n *plan.Aggregate) string {
	for _, call := range n.Calls {
		switch f := call.Function; f.Estimation.Method {
		case aggregate.None:
			return f.Name
		case aggregate.Continuous, aggregate.Discrete:
			if call.Fraction.Type().OID != vector.Float8 {
				return f.Name + " of an array of fractions"
			}
			if t := call.Args[0].Type().OID; !t.IsNumber() && t != vector.Interval {
				return f.Name + " of type " + t.String()
			}
		}
	}
	return ""
}

// mayRunPlain reports whether an aggregate should go without estimates if they would only delay it. A user who has asked
// for a share of the work, or a time, still gets that.
func (d *designer) mayRunPlain(n *plan.Aggregate) bool {
	options := d.online.Options
	return options.MaxProgress == 1 && options.MaxTime == 0 && joinplan.StoredRows(n) >= plan.LongQueryRows
}

// joinsIntoCrumbs reports whether estimates would wait for a join, only to have hardly a row of any group.
func (d *designer) joinsIntoCrumbs(n *plan.Aggregate) (crumbs bool) {
	const manyGroups, fewRows = 200_000, 20
	plan.Walk(n, func(n plan.Node) {
		_, joins := n.(*plan.Join)
		crumbs = crumbs || joins
	})
	return crumbs && d.Sizes.Rows(n) > max(manyGroups, d.Sizes.Rows(n.Input)/fewRows)
}

// quickExactly is true of extremes alone, which no sample can estimate, and of a count of a whole table.
func (d *designer) quickExactly(n *plan.Aggregate) bool {
	if !d.online.Announce && !d.mayRunPlain(n) {
		return false
	}
	if !slices.ContainsFunc(n.Calls, func(call plan.AggregateCall) bool { return call.Function.Estimation.Method.Scales() }) {
		return true
	}
	scan, ok := n.Input.(*plan.Scan)
	return ok && scan.Source.Traits().Counted && len(scan.Filters) == 0 && len(n.Groups) == 0 &&
		!slices.ContainsFunc(n.Calls, func(call plan.AggregateCall) bool { return len(call.Args) > 0 || call.Filter != nil })
}

// slowToTheEnd reports whether a plain plan has a much quicker way to all of e's groups than e has.
func slowToTheEnd(e *plan.Estimate) bool {
	_, sets := e.Input.(*plan.Expand)
	return sets || e.Keys != nil || slices.ContainsFunc(e.Calls, func(call plan.AggregateCall) bool {
		return needsDistinct(call) || call.Fraction != nil
	})
}

// barrier names what stands between n and the large tables below it.
func barrier(n plan.Node) string {
	if !joinplan.ReadsLargeTable(n) {
		return ""
	}
	for _, input := range joinplan.StreamingInputs(n) {
		if construct := barrier(*input); construct != "" {
			return construct
		}
	}
	switch n := n.(type) {
	case *plan.Aggregate:
		if len(n.Calls) == 0 {
			return "an aggregate over DISTINCT, UNION, INTERSECT or EXCEPT"
		}
		return "an aggregate over another aggregate"
	case *plan.Shared:
		return "an aggregate over the materialized CTE \"" + n.Result.Name + "\""
	case *plan.Recursive:
		return "an aggregate over a recursive CTE"
	case *plan.Limit:
		return "an aggregate over LIMIT or OFFSET"
	case *plan.Sort:
		return "an aggregate over ORDER BY"
	case *plan.Window:
		return "an aggregate over a window function"
	case *plan.Online:
		return "an aggregate over another ONLINE query"
	case *plan.Join:
		return joinBarrier(n)
	}
	return "this use of a large table"
}

func joinBarrier(n *plan.Join) string {
	switch {
	case len(n.Lateral) > 0:
		return "a large table inside a LATERAL subquery"
	case n.Kind == plan.Full:
		return "a FULL JOIN"
	case n.Kind == plan.Left:
		return "a large table on the nullable side of an outer join"
	default:
		return "a large table inside an IN or EXISTS subquery"
	}
}
