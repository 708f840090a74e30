// Package explain writes a plan as the lines of EXPLAIN.
package explain

import (
	"fmt"
	"strings"

	"oagsrv/internal/expr"
	"oagsrv/planner/plan"
)

// Lines describes a query. With the actuals of a run, it is EXPLAIN ANALYZE.
func Lines(query *plan.Query, actuals map[plan.Node]plan.Actual) []string {
	w := &writer{actuals: actuals, written: map[expr.Relation]bool{}}
	w.names = qualifiedNames(query.Root)
	w.node(query.Root, "", "")
	for _, notice := range query.Notices {
		w.lines = append(w.lines, "Notice: "+notice.Message)
	}
	return w.lines
}

type writer struct {
	names
	actuals map[plan.Node]plan.Actual
	lines   []string
	// written has the subqueries and shared results that are already shown.
	written map[expr.Relation]bool
}

func (w *writer) node(n plan.Node, indent, arrow string) {
	d := describe(n, w.names)
	heading := indent + arrow + d.title
	if d.rows > 0 {
		heading += fmt.Sprintf("  (rows=%.0f)", d.rows)
	}
	if actual, ok := w.actuals[n]; ok {
		heading += "  " + formatActual(actual)
	}
	w.lines = append(w.lines, heading)
	indent += strings.Repeat(" ", len(arrow)+2)
	for _, detail := range d.details {
		w.lines = append(w.lines, indent+detail)
	}
	for _, input := range n.Inputs() {
		w.node(*input, indent, "->  ")
	}
	if shared, ok := n.(*plan.Shared); ok {
		w.inner(shared.Result.Root, indent, "Computed once")
	}
	plan.Expressions(n, func(slot *expr.Expr) {
		expr.Walk(*slot, func(e expr.Expr) bool {
			if s, ok := e.(*expr.Subquery); ok {
				w.inner(s.Plan.(plan.Node), indent, w.subqueryTitle(s))
			}
			return true
		})
	})
}

func (w *writer) inner(n plan.Node, indent, title string) {
	if !w.written[n] {
		w.written[n] = true
		w.lines = append(w.lines, indent+title)
		w.node(n, indent+"  ", "->  ")
	}
}

func (w *writer) subqueryTitle(s *expr.Subquery) string {
	if len(s.Outer) == 0 {
		return "Subquery, run once"
	}
	return "Subquery, run for each value of " + list(s.Outer, w.column)
}

func formatActual(a plan.Actual) string {
	text := fmt.Sprintf("(actual rows=%d time=%.3f ms peak memory=%s", a.Rows, a.Time.Seconds()*1000, formatBytes(a.PeakMemory))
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
