package joinplan

import (
	"fmt"
	"math"

	"oagsrv/internal/option"
	"oagsrv/internal/sample"
	"oagsrv/planner/plan"
	"oagsrv/planner/report"
)

// smallTable is the most rows of a table that is never sampled: it has no more rows than slices.
const smallTable = sample.MaxUnits

// largeForeignTable is the rows above which a foreign table is sampled even though it fits in memory.
const largeForeignTable = 100_000

// rowVariation is the assumed ratio of standard deviation to mean in what one row adds to its group's total.
const rowVariation = 1.5

func (p *Planner) estimateGoal(n *plan.Estimate, options option.Online) goal {
	if construct := obstacle(&n.Aggregate); construct != "" {
		p.Notices = append(p.Notices, report.RunsExactly(construct))
		n.Exact = true
		return goal{options: options}
	}
	if sampledRows(n.Input) == 0 {
		return goal{options: options}
	}
	target := options.MaxError
	if target == 0 {
		target = 0.01
	}
	deviations := math.Sqrt2 * math.Erfinv(options.Confidence) * rowVariation / target
	return goal{options: options, sample: true, enough: p.Sizes.Rows(n) * deviations * deviations}
}

// obstacle names the construct that keeps n from being estimated. It is empty if there is none, which includes the
// case that all its tables are small enough to read at once.
func obstacle(n *plan.Aggregate) string {
	if construct := report.Inestimable(n); construct != "" {
		return construct
	}
	if sampledRows(n.Input) > 0 {
		return ""
	}
	return barrier(n.Input)
}

// Samples reports whether n would be estimated from a sample.
func Samples(n *plan.Aggregate) bool { return obstacle(n) == "" && sampledRows(n.Input) > 0 }

// sampledRows returns the stored rows that n would read in random order, or 0 if it cannot be sampled.
func sampledRows(n plan.Node) (rows float64) {
	if scan, ok := n.(*plan.Scan); ok && scan.Source.Traits().Rows > smallTable {
		return float64(scan.Source.Traits().Rows)
	}
	_, union := n.(*plan.UnionAll)
	for _, input := range streamingInputs(n) {
		if union {
			rows += sampledRows(*input)
		} else {
			rows = max(rows, sampledRows(*input))
		}
	}
	return rows
}

// streamingInputs returns the inputs from a sample of which n makes a sample of its own rows.
func streamingInputs(n plan.Node) []*plan.Node {
	switch n := n.(type) {
	case *plan.Filter, *plan.Project, *plan.Expand, *plan.Generate, *plan.UnionAll:
		return n.Inputs()
	case *plan.Join:
		switch {
		case n.Kind == plan.Inner && len(n.Lateral) == 0:
			return n.Inputs()
		case n.Kind != plan.Full:
			return n.Inputs()[:1]
		}
	}
	return nil
}

// barrier names what stands between n and the large tables below it, if there are any.
func barrier(n plan.Node) string {
	if !readsLargeTable(n) {
		return ""
	}
	for _, input := range streamingInputs(n) {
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
		return fmt.Sprintf("an aggregate over the materialized CTE %q", n.Result.Name)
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
	default:
		return ""
	}
}

func joinBarrier(n *plan.Join) string {
	switch {
	case len(n.Lateral) > 0:
		return "a large table inside a LATERAL subquery"
	case n.Kind == plan.Full:
		return "a FULL JOIN"
	case n.Kind == plan.Left:
		return "a large table on the nullable side of an outer join"
	case n.Kind == plan.Inner:
		return ""
	default:
		return "a large table inside an IN or EXISTS subquery"
	}
}

func readsLargeTable(n plan.Node) (large bool) {
	eachScan(n, func(scan *plan.Scan) { large = large || scan.Source.Traits().Rows > smallTable })
	return large
}

// StoredRows returns the rows of all the tables that n reads, outside its subqueries.
func StoredRows(n plan.Node) (rows float64) {
	eachScan(n, func(scan *plan.Scan) { rows += float64(scan.Source.Traits().Rows) })
	return rows
}

func eachScan(n plan.Node, visit func(*plan.Scan)) {
	entered := map[*plan.SharedResult]bool{}
	var enter func(plan.Node)
	enter = func(n plan.Node) {
		switch n := n.(type) {
		case *plan.Scan:
			visit(n)
		case *plan.Shared:
			if !entered[n.Result] {
				entered[n.Result] = true
				plan.Walk(n.Result.Root, enter)
			}
		}
	}
	plan.Walk(n, enter)
}

// drivingScan returns the scan whose slices n's rows come from one by one, or nil.
func drivingScan(n plan.Node) *plan.Scan {
	switch n := n.(type) {
	case *plan.Scan:
		return n
	case *plan.Filter:
		return drivingScan(n.Input)
	case *plan.Project:
		return drivingScan(n.Input)
	case *plan.Join:
		if n.Kind == plan.NotIn {
			return drivingScan(n.Left)
		}
	}
	return nil
}
