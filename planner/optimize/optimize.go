// Package optimize rewrites a bound plan into a cheaper one with the same result. It changes nodes in place.
//
// The rules run once each, in the order of one list, on the statement's plan and again on each subquery and shared
// result that is left in it. All of them keep to these:
//
//   - A column is made in one place. One that a plan uses and does not make belongs to an outer query, and is a
//     constant to that plan.
//   - Columns are matched by place only at the root and in the branches of a union, where a Project pins them.
//   - A volatile expression runs as often as it was written to, and one that may raise an error is not copied.
//
// planner/testdata/optimize shows what the rules make of small queries.
package optimize

import (
	"oagsrv/internal/expr"
	"oagsrv/internal/option"
	"oagsrv/internal/vector"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/joinplan"
	"oagsrv/planner/plan"
	"oagsrv/planner/report"
	"oagsrv/planner/ship"
	"slices"
)

// Config is what the rules need to know beside the plan.
type Config struct {
	Env       *expr.Env
	NewColumn func(name string, t vector.Type) *expr.Column
	// Options are the connection's settings.
	Options option.Online
	// Memory is the budget, in bytes, of a query that sets none.
	Memory int64
	// Workers is the number of threads of a query that sets none.
	Workers int
}

// rule returns a plan with the same rows and at least the same columns.
type rule func(*optimizer, plan.Node) plan.Node

// rules lists every rule, in order. It is a function because some rules run the list on plans inside their own.
func rules() []rule {
	return []rule{
		(*optimizer).pinColumns,
		(*optimizer).foldConstants,
		(*optimizer).dropSorts,
		(*optimizer).mergeProjections,
		(*optimizer).decorrelate,
		(*optimizer).mergeProjections,
		(*optimizer).tightenJoins,
		(*optimizer).pushFilters,
		(*optimizer).optimizeShared, // once its readers have their filters
		(*optimizer).pushLimits,
		(*optimizer).mergeAggregates,
		(*optimizer).unnest,       // once filters have said how many outer rows there are
		(*optimizer).pruneColumns, // so that only the aggregates that are used are estimated
		(*optimizer).designSamples,
		(*optimizer).pruneColumns, // so that joins are costed by the columns that they carry
		(*optimizer).planJoins,
		(*optimizer).pruneColumns,
		(*optimizer).listKeys,
		(*optimizer).orderFilters,
		(*optimizer).dropIdleProjections,
		(*optimizer).describeSamples,
		(*optimizer).recordEstimates,
		(*optimizer).boundTimes, // late, as the estimates would count its conditions twice
		(*optimizer).shipWork,
		(*optimizer).optimizeSubqueries,
	}
}

type optimizer struct {
	Config
	sizes   *cardinality.Estimator
	joins   joinplan.Planner
	reports report.Planner
	// depth is 1 in the statement's own plan, and more in subqueries and shared results.
	depth int
	// uses counts the places where each subquery appears.
	uses map[*expr.Subquery]int
	// readers counts the nodes that read each shared result, in the whole statement.
	readers map[*plan.SharedResult]int
	// The rest record what has been done to the subqueries and shared results, so that it is done once.
	simple     map[*expr.Subquery]bool
	subqueries map[*expr.Subquery]*expr.Subquery
	shared     map[*plan.SharedResult]bool
	// err is the first error. The rules after it are skipped.
	err error
}

// Query optimises q.
func Query(q *plan.Query, config Config) error {
	if online, ok := q.Root.(*plan.Online); ok {
		config.Options = online.Options
		config.Options.Auto = false
	}
	q.Options = config.Options
	o := &optimizer{
		Config: config, sizes: cardinality.New(),
		simple: map[*expr.Subquery]bool{}, subqueries: map[*expr.Subquery]*expr.Subquery{},
		shared: map[*plan.SharedResult]bool{},
	}
	o.joins = joinplan.Planner{Sizes: o.sizes, NewColumn: o.NewColumn, Memory: o.Memory, Workers: o.Workers}
	o.reports = report.Planner{Sizes: o.sizes, NewColumn: config.NewColumn, Push: o.pushFilters}
	q.Root = o.prepareOnline(q.Root)
	o.readers = countReaders(q.Root)
	q.Root = o.run(q.Root)
	q.Notices = slices.Concat(q.Notices, o.reports.Notices, o.joins.Notices)
	if o.err != nil {
		return o.err
	}
	return o.joins.Err()
}

func (o *optimizer) run(n plan.Node) plan.Node {
	o.depth++
	defer func() { o.depth-- }()
	for _, apply := range rules() {
		if o.err == nil {
			n = apply(o, n)
		}
	}
	return n
}

func (o *optimizer) fail(err error) {
	if o.err == nil {
		o.err = err
	}
}

// bottomUp replaces each node, after its inputs.
func bottomUp(n plan.Node, replace func(plan.Node) plan.Node) plan.Node {
	for _, input := range n.Inputs() {
		*input = bottomUp(*input, replace)
	}
	return replace(n)
}

// eachExpression visits the expressions of every node of a plan.
func eachExpression(root plan.Node, visit func(*expr.Expr)) {
	plan.Walk(root, func(n plan.Node) { plan.Expressions(n, visit) })
}

func (o *optimizer) foldConstants(root plan.Node) plan.Node {
	eachExpression(root, func(e *expr.Expr) { *e = o.fold(*e) })
	return root
}

func (o *optimizer) fold(e expr.Expr) expr.Expr {
	folded, err := expr.Fold(e, o.Env)
	if err != nil {
		o.fail(err)
		return e
	}
	return folded
}

func (o *optimizer) shipWork(root plan.Node) plan.Node {
	return ship.Shipper{Env: o.Env, NewColumn: o.NewColumn, JoinMethod: o.Options.JoinMethod}.Plan(root)
}

func (o *optimizer) planJoins(root plan.Node) plan.Node { return o.joins.Plan(root, o.Options) }

// optimizeSubqueries plans the subqueries that did not become joins. One that appears twice stays one.
func (o *optimizer) optimizeSubqueries(root plan.Node) plan.Node {
	eachExpression(root, func(slot *expr.Expr) {
		*slot = expr.Rewrite(*slot, func(e expr.Expr) expr.Expr {
			s, ok := e.(*expr.Subquery)
			if !ok {
				return nil
			}
			if o.subqueries[s] == nil {
				optimized := *s
				optimized.Plan = o.run(subqueryPlan(s))
				o.subqueries[s], o.subqueries[&optimized] = &optimized, &optimized
			}
			return o.subqueries[s]
		})
	})
	return root
}

// subqueryPlan returns as much of a subquery's plan as its value depends on.
func subqueryPlan(s *expr.Subquery) plan.Node {
	n := s.Plan.(plan.Node)
	if s.Kind == expr.ExistsSubquery {
		return &plan.Project{Input: n}
	}
	return n
}

// recordEstimates leaves the expected sizes where the executor and EXPLAIN find them.
func (o *optimizer) recordEstimates(root plan.Node) plan.Node {
	plan.Walk(root, func(n plan.Node) {
		switch n := n.(type) {
		case *plan.Scan:
			n.Rows = o.sizes.Rows(n)
		case *plan.Aggregate:
			n.Rows = o.sizes.Rows(n)
		case *plan.Estimate:
			n.Rows = o.sizes.Rows(n)
		}
	})
	return root
}
