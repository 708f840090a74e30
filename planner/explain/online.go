package explain

import (
	"fmt"
	"strings"

	"oagsrv/internal/option"
	"oagsrv/planner/plan"
)

// report describes the nodes that only an online query has.
func (d *description) report(n plan.Node) {
	switch n := n.(type) {
	case *plan.Online:
		d.online(n)
	case *plan.Estimate:
		d.estimate(n)
	case *plan.Derive:
		d.title = "Derive Errors"
	case *plan.Decide:
		d.title = "Decide: " + joined(n.Conditions, " AND ", func(c plan.Decision) string { return d.expression(c.Condition) })
	case *plan.Cutoff:
		d.title = "Decide the Limit"
	case *plan.Once:
		d.title = "Computed once"
	}
}

func (d *description) online(n *plan.Online) {
	d.title = fmt.Sprintf("Online, at %g%% confidence", n.Options.Confidence*100)
	var stops []string
	if n.Options.MaxError > 0 {
		stops = append(stops, fmt.Sprintf("max_error = %g", n.Options.MaxError))
	}
	if n.Options.MaxTime > 0 {
		stops = append(stops, "max_time = "+option.FormatDuration(n.Options.MaxTime))
	}
	if n.Options.MaxProgress < 1 {
		stops = append(stops, fmt.Sprintf("max_progress = %g", n.Options.MaxProgress))
	}
	if d.add("Stops", strings.Join(stops, ", ")); n.Plain == nil {
		d.add("Sampled", "no table, so the first report is exact")
	}
}

func (d *description) estimate(n *plan.Estimate) {
	d.aggregate("Estimate", &n.Aggregate)
	if n.Keys != nil {
		d.add("Design", "key sampling on "+d.expression(n.Keys.Key))
		d.add("Why", n.Reason)
		if len(n.Keys.Heavy)+len(n.Keys.Unusual) > 0 {
			d.add("Certain", fmt.Sprintf("%d heavy keys, and the keys of unusual rows", len(n.Keys.Heavy)))
		}
		return
	}
	var tables []string
	certain, keyed := false, false
	var visit func(plan.Node)
	visit = func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok && scan.Sampled {
			tables = append(tables, scan.Table.Name)
			certain, keyed = certain || scan.Certain, keyed || len(scan.CertainKeys) > 0
		}
		if _, nested := n.(*plan.Online); !nested {
			for _, input := range n.Inputs() {
				visit(*input)
			}
		}
	}
	visit(n)
	design := "random slices"
	if n.Cluster != "" {
		design = "slices of " + n.Cluster
	}
	if n.Alone && len(n.Groups) > 0 && len(n.Positions) == 0 && !n.WholeGroups && n.Weight == nil {
		design += ", dropping groups as they settle"
	}
	d.add("Design", design)
	d.add("Sampled", strings.Join(tables, ", "))
	if keyed {
		d.add("Certain", "unusual rows, and those with a hot or extreme key of a joined table")
	} else if certain {
		d.add("Certain", "unusual rows")
	}
}
