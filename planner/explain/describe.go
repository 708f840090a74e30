package explain

import (
	"fmt"
	"strings"

	"oagsrv/internal/expr"
	"oagsrv/internal/option"
	"oagsrv/planner/plan"
)

// description is what EXPLAIN says of one node.
type description struct {
	title   string
	rows    float64
	details []string
}

func (d *description) add(label, text string) {
	if text != "" {
		d.details = append(d.details, label+": "+text)
	}
}

var joinKinds = map[plan.JoinKind]string{
	plan.Inner: "", plan.Left: "Left ", plan.Right: "Right ", plan.Full: "Full ", plan.Semi: "Semi ", plan.Anti: "Anti ",
	plan.NotIn: "NOT IN ", plan.RightSemi: "Right Semi ", plan.RightAnti: "Right Anti ",
}

var joinMethods = map[option.JoinMethod]string{
	option.JoinPR: "PR-Join", option.JoinRipple: "Ripple Join", option.JoinHashRipple: "Parallel Hash Ripple Join",
	option.JoinEarlyHash: "Early Hash Join", option.JoinMerge: "Progressive Mergesort Join",
	option.JoinAdaptive: "Adaptive Multi-Join", option.JoinGrace: "GRACE Hash Join",
}

func describe(n plan.Node) (d description) {
	switch n := n.(type) {
	case *plan.Scan:
		d.scan(n)
	case *plan.Virtual:
		d.title = "Scan on " + n.Name
	case *plan.Values:
		d.title, d.rows = "Values", float64(len(n.Rows))
		if len(n.Rows) == 0 {
			d.title = "No Rows"
		}
	case *plan.Filter:
		d.title = "Filter: " + conditions(n.Conditions)
	case *plan.Project:
		d.title = "Project"
		d.add("Output", list(n.Output, computed))
	case *plan.Generate:
		d.title = "Generate: " + list(n.Calls, func(c plan.SetCall) string { return expr.String(c.Call) })
	case *plan.Expand:
		d.title = fmt.Sprintf("Expand to %d grouping sets", len(n.Projections))
	case *plan.UnionAll:
		d.title = "Union All"
	case *plan.Shared:
		d.title = "CTE Scan on " + n.Result.Name
	case *plan.Sort:
		d.title = "Sort: " + list(n.Keys, sortKey)
	case *plan.Limit:
		d.title = "Limit"
		d.add("Count", optional(n.Count))
		d.add("Offset", optional(n.Offset))
	case *plan.Join:
		d.join(n)
	case *plan.StreamJoin:
		d.streamJoin(n)
	case *plan.Aggregate:
		d.aggregate("Aggregate", n)
	case *plan.Estimate:
		d.aggregate("Estimate", &n.Aggregate)
		d.add("Sampled", sampledTables(n))
	case *plan.Window:
		d.title = "Window: " + list(n.Calls, func(c plan.WindowCall) string { return aggregateCall(c.AggregateCall) })
		d.add("Partition", list(n.Partition, column))
		d.add("Order", list(n.Order, sortKey))
	case *plan.Online:
		d.online(n)
	}
	return d
}

func (d *description) scan(n *plan.Scan) {
	d.title, d.rows = "Scan on "+n.Table.Name, n.Rows
	if n.Table.Foreign != nil {
		d.title = "Foreign " + d.title
	}
	if n.Sampled {
		d.title = "Sampled " + d.title
	}
	if n.Alias != "" && n.Alias != n.Table.Name {
		d.title += " " + n.Alias
	}
	d.add("Filter", conditions(n.Filters))
}

func (d *description) join(n *plan.Join) {
	method := "Hash"
	switch {
	case len(n.Lateral) > 0:
		method = "Lateral"
	case n.BySlice:
		method = "Slice-by-Slice"
	case len(n.Keys) == 0:
		method = "Nested Loop"
	}
	d.title, d.rows = method+" "+joinKinds[n.Kind]+"Join", n.Rows
	d.add("Keys", joined(n.Keys, " AND ", joinKey))
	d.add("Filter", conditions(n.Conditions))
	d.reason(n.Reason)
}

func (d *description) streamJoin(n *plan.StreamJoin) {
	d.title, d.rows = fmt.Sprintf("%s (%s)", joinMethods[n.Method], n.Method), n.Rows
	for _, side := range n.Sides {
		d.add("Keys", joined(side.Keys, " AND ", joinKey))
		d.add("Ranges", joined(side.Ranges, " AND ", func(r plan.JoinRange) string {
			return column(r.Left) + " " + r.Operator + " " + column(r.Right)
		}))
	}
	d.reason(n.Reason)
}

func (d *description) reason(text string) {
	why, hint, _ := strings.Cut(text, "\n")
	d.add("Why", why)
	d.add("Hint", hint)
}

func (d *description) aggregate(title string, n *plan.Aggregate) {
	d.title, d.rows = title, n.Rows
	d.add("Group Key", list(n.Groups, func(c plan.Computed) string { return expr.String(c.Expr) }))
	d.add("Aggregates", list(n.Calls, aggregateCall))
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
	d.add("Stops", strings.Join(stops, ", "))
}

func sampledTables(n plan.Node) string {
	var names []string
	var visit func(plan.Node)
	visit = func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok && scan.Sampled {
			names = append(names, scan.Table.Name)
		}
		if _, nested := n.(*plan.Online); !nested {
			for _, input := range n.Inputs() {
				visit(*input)
			}
		}
	}
	if visit(n); len(names) == 0 {
		return "no table, so the first report is exact"
	}
	return strings.Join(names, ", ")
}

func conditions(all []expr.Expr) string { return joined(all, " AND ", expr.String) }

func optional(e expr.Expr) string {
	if e == nil {
		return ""
	}
	return expr.String(e)
}

func computed(c plan.Computed) string { return expr.String(c.Expr) }

func sortKey(k plan.SortKey) string {
	text := column(k.Column)
	if k.Descending {
		text += " DESC"
	}
	switch {
	case k.NullsFirst == k.Descending:
		return text
	case k.NullsFirst:
		return text + " NULLS FIRST"
	default:
		return text + " NULLS LAST"
	}
}

func joinKey(k plan.JoinKey) string {
	if k.NullsMatch {
		return column(k.Left) + " IS NOT DISTINCT FROM " + column(k.Right)
	}
	return column(k.Left) + " = " + column(k.Right)
}

func aggregateCall(c plan.AggregateCall) string {
	args := list(c.Args, expr.String)
	switch {
	case c.Name == "count" && len(c.Args) == 0:
		args = "*"
	case c.Distinct:
		args = "DISTINCT " + args
	}
	text := c.Name + "(" + args + ")"
	if c.Fraction != nil {
		text = fmt.Sprintf("%s(%s) WITHIN GROUP (ORDER BY %s)", c.Name, expr.String(c.Fraction), args)
	}
	if c.Filter != nil {
		text += " FILTER (WHERE " + expr.String(c.Filter) + ")"
	}
	return text
}
