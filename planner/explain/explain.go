// Package explain writes a plan as the output of EXPLAIN, in text or JSON.
package explain

import (
	"fmt"
	"strings"

	"oagsrv/internal/expr"
	"oagsrv/planner/plan"
)

// Field is a label and its value, which is text, a number, or in JSON an object or a list of them.
type Field struct {
	Name  string
	Value any
}

// entry is a node as it is shown.
type entry struct {
	description
	node plan.Node
	// caption is set on the top of a subquery or shared result, and says when that runs.
	caption  string
	children []entry
}

// outline makes entries. It shows each subquery and shared result under its first reader only.
type outline struct {
	names
	shown   map[plan.Node]bool
	actuals map[plan.Node]plan.Actual
}

func entryOf(root plan.Node, actuals map[plan.Node]plan.Actual) entry {
	return outline{qualifiedNames(root), map[plan.Node]bool{}, actuals}.entry(root, "")
}

func (o outline) entry(n plan.Node, caption string) entry {
	e := entry{description: describe(n, o.names), node: n, caption: caption}
	online, _ := n.(*plan.Online)
	for _, input := range n.Inputs() {
		if online == nil || input != &online.Plain {
			e.children = append(e.children, o.entry(*input, ""))
		} else if _, ran := o.actuals[*input]; ran {
			e.children = append(e.children, o.entry(*input, "Then, for the exact answer"))
		}
	}
	inner := func(root plan.Node, caption string) {
		if !o.shown[root] {
			o.shown[root] = true
			e.children = append(e.children, o.entry(root, caption))
		}
	}
	if shared, ok := n.(*plan.Shared); ok {
		inner(shared.Result.Root, "Computed once")
	}
	plan.Subqueries(n, func(s *expr.Subquery) {
		if len(s.Outer) == 0 {
			inner(s.Plan.(plan.Node), "Subquery, run once")
		} else {
			inner(s.Plan.(plan.Node), "Subquery, run for each value of "+list(s.Outer, o.column))
		}
	})
	return e
}

// Lines describes a query. With the actuals of a run, it is EXPLAIN ANALYZE.
func Lines(query *plan.Query, actuals map[plan.Node]plan.Actual) (lines []string) {
	var write func(e entry, indent, arrow string)
	write = func(e entry, indent, arrow string) {
		if e.caption != "" {
			lines, indent = append(lines, indent+e.caption), indent+"  "
		}
		heading := indent + arrow + e.heading()
		if e.rows > 0 {
			heading += fmt.Sprintf("  (rows=%.0f)", e.rows)
		}
		if actual, ok := actuals[e.node]; ok {
			heading += "  " + formatActual(actual)
		}
		lines, indent = append(lines, heading), indent+strings.Repeat(" ", len(arrow)+2)
		for _, detail := range e.details {
			lines = append(lines, fmt.Sprint(indent, detail.Name, ": ", detail.Value))
		}
		for _, child := range e.children {
			write(child, indent, "->  ")
		}
	}
	write(entryOf(query.Root, actuals), "", "")
	for _, notice := range query.Notices {
		lines = append(lines, "Notice: "+notice.Message)
	}
	return lines
}

func formatActual(a plan.Actual) string {
	text := fmt.Sprintf("(actual rows=%d time=%.3f ms peak memory=%s", a.Rows, a.Time.Seconds()*1000,
		formatBytes(a.PeakMemory))
	if a.SpillWritten > 0 || a.SpillRead > 0 {
		text += fmt.Sprintf(" spill written=%s read=%s", formatBytes(a.SpillWritten), formatBytes(a.SpillRead))
	}
	return text + ")"
}

func formatBytes(n int64) string {
	if n < 10<<20 {
		return fmt.Sprintf("%dkB", (n+1023)>>10)
	}
	return fmt.Sprintf("%dMB", n>>20)
}

func list[T any](items []T, format func(T) string) string { return joined(items, ", ", format) }

func joined[T any](items []T, separator string, format func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = format(item)
	}
	return strings.Join(texts, separator)
}
