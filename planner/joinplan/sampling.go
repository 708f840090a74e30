package joinplan

import (
	"math"

	"oagsrv/internal/option"
	"oagsrv/internal/sample"
	"oagsrv/planner/plan"
)

// smallTable is the most rows of a table that is never sampled: it has no more rows than slices.
const smallTable = sample.MaxUnits

// largeForeignTable is the rows above which a foreign table is sampled even though it fits in memory.
const largeForeignTable = 100_000

// rowVariation is the assumed ratio of standard deviation to mean in what one row adds to its group's total.
const rowVariation = 1.5

func (p *Planner) estimateGoal(n *plan.Estimate, options option.Online) goal {
	if n.Keys != nil {
		// Each pass is a plain query.
		return goal{options: options}
	}
	target := options.MaxError
	if target == 0 {
		target = 0.01
	}
	deviations := math.Sqrt2 * math.Erfinv(options.Confidence) * rowVariation / target
	return goal{options: options, sample: true, enough: p.Sizes.Rows(n) * deviations * deviations}
}

// SampledRows returns the stored rows that n would read in random order, or 0 if it cannot be sampled.
func SampledRows(n plan.Node) (rows float64) {
	if scan, ok := n.(*plan.Scan); ok && scan.Source.Traits().Rows > smallTable {
		return float64(scan.Source.Traits().Rows)
	}
	_, union := n.(*plan.UnionAll)
	for _, input := range StreamingInputs(n) {
		if union {
			rows += SampledRows(*input)
		} else {
			rows = max(rows, SampledRows(*input))
		}
	}
	return rows
}

// StreamingInputs returns the inputs from a sample of which n makes a sample of its own rows.
func StreamingInputs(n plan.Node) []*plan.Node {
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

// ReadsLargeTable reports whether n reads a table that could be sampled, outside its subqueries.
func ReadsLargeTable(n plan.Node) (large bool) {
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
