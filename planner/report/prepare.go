package report

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/joinplan"
	"oagsrv/planner/plan"
)

// Planner plans the online queries of one statement.
type Planner struct {
	Sizes     *cardinality.Estimator
	NewColumn NewColumn
	// Push moves the conditions of a plan's filters as far down as they can go.
	Push func(plan.Node) plan.Node
	// Notices gathers why queries run exactly, or cannot stop early.
	Notices []*pgerr.Error

	// estimable has the call columns of the aggregates that may be estimated.
	estimable plan.ColumnSet
}

// defaultMaxError is where online.auto stops if no stop is set.
const defaultMaxError = 0.01

// Automatically wraps a plain query for online.auto. It keeps its own columns, and returns the last report.
func Automatically(root plan.Node, options option.Online) plan.Node {
	if !namesLargeTable(root) {
		return root
	}
	options.EmitLast, options.AllIntervals = true, true
	if options.MaxError == 0 && options.MaxTime == 0 && options.MaxProgress == 1 {
		options.MaxError = defaultMaxError
	}
	online := &plan.Online{Input: root, Options: options, Selected: root.Columns(), Announce: true}
	return &plan.Project{Input: online, Output: plan.Passing(online.Selected)}
}

// Prepare comes before any rewrite. It leaves Plain set if the query may be estimated.
func (p *Planner) Prepare(online *plan.Online) {
	candidates := 0
	mark := func(n *plan.Aggregate) {
		for _, call := range n.Calls {
			p.estimable.Add(call.Column)
			candidates++
		}
	}
	sampled := plan.Clone(online.Input, nil)
	p.inlineShared(&sampled, maxInlined)
	sole := soleAggregate(sampled)
	switch {
	case online.Options.AllIntervals:
		eachReported(sampled, mark)
	case sole != nil:
		mark(sole)
	}
	if candidates == 0 {
		p.explainNoAggregate(online, sole)
	} else if namesLargeTable(sampled) {
		online.Input, online.Plain = sampled, online.Input
	}
}

// namesLargeTable looks into subqueries too, since they may become joins.
func namesLargeTable(root plan.Node) (large bool) {
	plan.WalkAll(root, func(n plan.Node) {
		_, scan := n.(*plan.Scan)
		large = large || scan && joinplan.ReadsLargeTable(n)
	})
	return large
}

// eachReported visits the aggregates whose groups n's rows are made of.
func eachReported(n plan.Node, visit func(*plan.Aggregate)) {
	if aggregate, ok := n.(*plan.Aggregate); ok {
		visit(aggregate)
	} else if carriesReports(n) {
		for _, input := range n.Inputs() {
			eachReported(*input, visit)
		}
	}
}

// maxInlined bounds the copies of CTEs, which can be exponential in the text.
const maxInlined = 16

// inlineShared gives each use of a CTE over large tables a copy of its own, which can be sampled. Copies read the
// same units, so their estimates keep their covariance. It returns how many more copies may be made.
func (p *Planner) inlineShared(slot *plan.Node, allowed int) int {
	if shared, ok := (*slot).(*plan.Shared); ok && allowed > 0 && joinplan.ReadsLargeTable(shared) && repeatable(shared) {
		renamed := map[expr.ColumnID]expr.ColumnID{}
		project := &plan.Project{Input: plan.Clone(shared.Result.Root, func(c *expr.Column) expr.ColumnID {
			if renamed[c.ID] == 0 {
				renamed[c.ID] = p.NewColumn(c.Name, c.Result).ID
			}
			return renamed[c.ID]
		})}
		for i, c := range project.Input.Columns() {
			project.Output = append(project.Output, plan.Computed{Column: shared.Output[i], Expr: c})
		}
		*slot, allowed = project, allowed-1
	}
	if _, nested := (*slot).(*plan.Online); nested {
		return allowed
	}
	for _, input := range (*slot).Inputs() {
		allowed = p.inlineShared(input, allowed)
	}
	return allowed
}

// repeatable reports whether a plan gives the same rows each time that it runs. A LIMIT may not, if there are ties.
func repeatable(root plan.Node) bool {
	ok := true
	plan.Walk(root, func(n plan.Node) {
		switch n := n.(type) {
		case *plan.Online, *plan.Recursive, *plan.Limit:
			ok = false
		case *plan.Shared:
			ok = ok && repeatable(n.Result.Root)
		}
		plan.Expressions(n, func(e *expr.Expr) { ok = ok && !expr.IsVolatile(*e) })
	})
	return ok
}

const allIntervals = "online.ci_columns = 'all'"

func (p *Planner) explainNoAggregate(online *plan.Online, sole *plan.Aggregate) {
	below, aggregates := base(online.Input), false
	plan.Walk(below, func(n plan.Node) {
		aggregate, ok := n.(*plan.Aggregate)
		aggregates = aggregates || ok && len(aggregate.Calls) > 0
	})
	construct, unless := "a query with no aggregate", ""
	switch below.(type) {
	case *plan.UnionAll:
		if aggregates {
			construct, unless = "a UNION of aggregate queries", " without "+allIntervals
		}
	case *plan.Join:
		if (dependence{columns: new(plan.ColumnSet)}).trace(below) {
			construct, unless = "a join with the result of an aggregate", " without "+allIntervals
		}
	case *plan.Generate:
		if aggregates {
			construct = "a set-returning function over an aggregate"
		}
	case *plan.Shared:
		construct = "a query of a materialized CTE, with no aggregate of its own,"
	case *plan.Online:
		construct = "a query of another ONLINE query, with no aggregate of its own,"
	}
	if sole != nil {
		construct, unless = noCalls, ""
	}
	p.notify(online, "this query runs exactly, because %s cannot be estimated%s", construct, unless)
}

const noCalls = "DISTINCT, or GROUP BY with no aggregate,"

// notify says why a query cannot stop early. Under online.auto nobody asked that it should.
func (p *Planner) notify(online *plan.Online, format string, args ...any) {
	if !online.Announce {
		online.Explained = true
		p.Notices = append(p.Notices, pgerr.New(pgerr.SuccessfulCompletion, format, args...))
	}
}

func (p *Planner) mayEstimate(n *plan.Aggregate) bool {
	return slices.ContainsFunc(n.Calls, func(call plan.AggregateCall) bool { return p.estimable.Has(call.Column) })
}
