package explain

import (
	"fmt"
	"strings"

	"oagsrv/internal/option"
	"oagsrv/planner/plan"
)

// description is what EXPLAIN says of one node.
type description struct {
	names
	// A heading reads "title on relation alias: subject", without the parts that are empty.
	title, relation, alias string
	subject                Field
	rows                   float64
	details                []Field
}

func (d *description) heading() string {
	heading := d.title
	if d.relation != "" {
		heading += " on " + d.relation
	}
	if d.alias != "" && d.alias != d.relation {
		heading += " " + d.alias
	}
	if d.subject.Value != nil {
		heading += fmt.Sprint(": ", d.subject.Value)
	}
	return heading
}

func (d *description) add(label, text string) {
	if text != "" {
		d.details = append(d.details, Field{label, text})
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

func describe(n plan.Node, names names) description {
	d := description{names: names}
	switch n := n.(type) {
	case *plan.Scan:
		d.scan(n)
	case *plan.Virtual:
		d.title, d.relation = "Scan", n.Name
	case *plan.Values:
		d.title, d.rows = "Values", float64(len(n.Rows))
		if len(n.Rows) == 0 {
			d.title = "No Rows"
		}
	case *plan.Filter:
		d.title, d.subject = "Filter", Field{"Filter", d.conditions(n.Conditions)}
	case *plan.Project:
		d.title = "Project"
		d.add("Output", list(n.Output, d.computed))
	case *plan.Generate:
		calls := list(n.Calls, func(c plan.SetCall) string { return d.expression(c.Call) })
		d.title, d.subject = "Generate", Field{"Function Call", calls}
	case *plan.Expand:
		d.title = fmt.Sprintf("Expand to %d grouping sets", len(n.Projections))
	case *plan.UnionAll:
		d.title = "Union All"
	case *plan.Recursive:
		d.title = "Recursive Union"
	case *plan.Shared:
		d.title, d.relation = "CTE Scan", n.Result.Name
	case *plan.Sort:
		d.title, d.subject = "Sort", Field{"Sort Key", list(n.Keys, d.sortKey)}
	case *plan.Limit:
		d.title = "Limit"
		d.add("Count", d.optional(n.Count))
		d.add("Offset", d.optional(n.Offset))
	case *plan.Join:
		d.join(n)
	case *plan.StreamJoin:
		d.streamJoin(n)
	case *plan.Aggregate:
		d.aggregate("Aggregate", n)
	case *plan.Window:
		calls := list(n.Calls, func(c plan.WindowCall) string { return d.aggregateCall(c.AggregateCall) })
		d.title, d.subject = "Window", Field{"Function Call", calls}
		d.add("Partition", list(n.Partition, d.column))
		d.add("Order", list(n.Order, d.sortKey))
	default:
		d.report(n)
	}
	return d
}

func (d *description) scan(n *plan.Scan) {
	d.title, d.relation, d.alias, d.rows = n.Source.Traits().Label, n.Table.Name, n.Alias, n.Rows
	if n.Sampled {
		d.title = "Sampled " + d.title
	}
	d.add("Filter", d.conditions(n.Filters))
	for _, note := range n.Notes {
		label, text, _ := strings.Cut(note, ": ")
		d.add(label, text)
	}
}

func (d *description) join(n *plan.Join) {
	method := "Hash"
	switch {
	case len(n.Lateral) > 0:
		method = "Lateral"
	case n.Lookup != nil:
		method = "Lookup"
	case n.BySlice:
		method = "Slice-by-Slice"
	case len(n.Keys) == 0:
		method = "Nested Loop"
	}
	d.title, d.rows = method+" "+joinKinds[n.Kind]+"Join", n.Rows
	d.add("Keys", joined(n.Keys, " AND ", d.joinKey))
	d.add("Filter", d.conditions(n.Conditions))
	d.reason(n.Reason)
}

func (d *description) streamJoin(n *plan.StreamJoin) {
	d.title, d.rows = fmt.Sprintf("%s (%s)", joinMethods[n.Method], n.Method), n.Rows
	for _, side := range n.Sides {
		d.add("Keys", joined(side.Keys, " AND ", d.joinKey))
		d.add("Ranges", joined(side.Ranges, " AND ", func(r plan.JoinRange) string {
			return d.column(r.Left) + " " + r.Operator + " " + d.column(r.Right)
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
	d.add("Group Key", list(n.Groups, func(c plan.Computed) string { return d.expression(c.Expr) }))
	d.add("Aggregates", list(n.Calls, d.aggregateCall))
}
