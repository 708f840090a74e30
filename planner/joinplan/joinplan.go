// Package joinplan orders a query's joins, picks the operator for each, and decides which tables an online query samples.
//
// A region is a tree of inner, left, semi and anti joins, taken apart into relations and conditions. A search finds its
// cheapest order for a given set of streamed relations: those that are read a little at a time, and so must never be
// put in a hash table whole. No relation is streamed in a plain plan, one in a plan that samples one table, and two
// or more where a StreamJoin reads them together. The planner tries each such set that could win.
//
// For example, an online query joins items (60 million rows), orders (15 million) and customers (1.5 million). With
// items streamed, the cheapest way to the end is items ⋈ (orders ⋈ customers). Its first row waits for both hash tables,
// unless orders and customers have indexes on their keys: then the same tree starts with look-ups (lookup.go). Without
// them, streaming both items and orders gets to a good estimate sooner, and PR-Join joins the two.
//
// Whatever the estimates say, a plan gives the same rows. The right side of a left, semi or anti join is joined alone,
// by its own conditions, and only once the relations that those use are there.
package joinplan

import (
	"time"

	"oagsrv/internal/expr"
	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/plan"
)

// Planner plans the joins of one statement.
type Planner struct {
	Sizes     *cardinality.Estimator
	NewColumn func(name string, t vector.Type) *expr.Column
	// Memory is the budget, in bytes, of a query that sets none.
	Memory int64
	// Workers is the threads of a query that sets none.
	Workers int
	// Notices gathers why online queries run exactly.
	Notices []*pgerr.Error

	// forcedRuns is set once a forced method has a join, and refusal is why it could not take one.
	forcedRuns bool
	refusal    *pgerr.Error
}

// goal is what the consumer of a plan's rows wants.
type goal struct {
	options option.Online
	// sample asks for rows in random order.
	sample bool
	// inUnion is set for a branch of UNION ALL, which can be sampled only by the slices of one table.
	inUnion bool
	// enough is how many rows are expected to satisfy the consumer, or 0 if it needs them all.
	enough float64
}

// Plan plans every join in n, outside its subqueries. Conditions must have been pushed down.
func (p *Planner) Plan(n plan.Node, options option.Online) plan.Node {
	return p.plan(n, goal{options: options})
}

// Err is the error of a statement whose forced join method can take none of its inner joins.
func (p *Planner) Err() error {
	if p.forcedRuns || p.refusal == nil {
		return nil
	}
	return p.refusal
}

func (p *Planner) plan(n plan.Node, g goal) plan.Node {
	if inRegion(n) {
		return p.planRegion(n, g)
	}
	whole := goal{options: g.options}
	switch n := n.(type) {
	case *plan.Scan:
		n.Sampled = g.sample && n.Source.Traits().Rows > smallTable
	case *plan.Filter, *plan.Project, *plan.Expand, *plan.Generate:
		p.planInputs(n, g)
	case *plan.UnionAll:
		p.planInputs(n, goal{options: g.options, sample: g.sample, inUnion: true})
	case *plan.Limit:
		if count, ok := cardinality.Number(n.Count); ok {
			offset, _ := cardinality.Number(n.Offset)
			whole.enough = count + offset
		}
		p.planInputs(n, whole)
	case *plan.Online:
		p.planInputs(n, goal{options: n.Options})
	case *plan.Estimate:
		p.planInputs(n, p.estimateGoal(n, g.options))
	case *plan.Join:
		p.planFixed(n, g)
	default:
		p.planInputs(n, whole)
	}
	return n
}

func (p *Planner) planInputs(n plan.Node, g goal) {
	for _, input := range n.Inputs() {
		*input = p.plan(*input, g)
	}
}

// planFixed plans a join that cannot be reordered with its neighbours: a full, lateral or NOT IN join.
func (p *Planner) planFixed(n *plan.Join, g goal) {
	left, right := p.Sizes.Rows(n.Left), p.Sizes.Rows(n.Right)
	n.Rows = p.Sizes.Rows(n)
	if n.Kind == plan.Full && left < right {
		n.Left, n.Right = n.Right, n.Left
	}
	whole := goal{options: g.options}
	if n.Kind == plan.Full {
		g = whole
	}
	n.Left, n.Right = p.plan(n.Left, g), p.plan(n.Right, whole)
	if len(n.Lateral) == 0 && len(n.Keys) == 0 {
		n.Keys, n.Conditions = p.extractKeys(&n.Left, &n.Right, n.Conditions)
	}
}

func (p *Planner) memory(options option.Online) float64 {
	if options.Memory > 0 {
		return float64(options.Memory)
	}
	return float64(p.Memory)
}

// patience is how long a query that may run to its end can spend on whole inputs before its first estimate. It is
// short unless max_time is set, since the plain plan can then take over from a slower one that has scouted.
func patience(options option.Online) time.Duration {
	if options.MaxTime > 0 {
		return min(300*time.Millisecond, options.MaxTime/4)
	}
	return 20 * time.Millisecond
}
