package explain

import (
	"cmp"
	"fmt"

	"oagsrv/internal/expr"
	"oagsrv/planner/plan"
)

// names has the columns to write with their table's alias, because another scan reads a column of the same name.
type names map[expr.ColumnID]*expr.Column

func qualifiedNames(root plan.Node) names {
	var scans []*plan.Scan
	readers := map[string]int{}
	plan.Walk(root, func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok {
			scans = append(scans, scan)
			for _, c := range scan.Read {
				readers[c.Column.Name]++
			}
		}
	})
	qualified := names{}
	for _, scan := range scans {
		for _, c := range scan.Read {
			if readers[c.Column.Name] > 1 {
				name := cmp.Or(scan.Alias, scan.Table.Name) + "." + c.Column.Name
				qualified[c.Column.ID] = &expr.Column{Result: c.Column.Result, Name: name}
			}
		}
	}
	return qualified
}

func (q names) expression(e expr.Expr) string {
	return expr.String(expr.Rewrite(e, func(e expr.Expr) expr.Expr {
		if c, ok := e.(*expr.Column); ok && q[c.ID] != nil {
			return q[c.ID]
		}
		return nil
	}))
}

func (q names) column(c *expr.Column) string { return q.expression(c) }

func (q names) conditions(all []expr.Expr) string { return joined(all, " AND ", q.expression) }

func (q names) optional(e expr.Expr) string {
	if e == nil {
		return ""
	}
	return q.expression(e)
}

func (q names) computed(c plan.Computed) string { return q.expression(c.Expr) }

func (q names) sortKey(k plan.SortKey) string {
	text := q.column(k.Column)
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

func (q names) joinKey(k plan.JoinKey) string {
	if k.NullsMatch {
		return q.column(k.Left) + " IS NOT DISTINCT FROM " + q.column(k.Right)
	}
	return q.column(k.Left) + " = " + q.column(k.Right)
}

func (q names) aggregateCall(c plan.AggregateCall) string {
	name, f, args := c.Name, c.Function, list(c.Args, q.expression)
	if f != nil {
		name = f.Name
	}
	switch {
	case f != nil && len(c.Args) == 0:
		args = "*"
	case c.Distinct:
		args = "DISTINCT " + args
	}
	text := name + "(" + args + ")"
	if c.Fraction != nil {
		text = fmt.Sprintf("%s(%s) WITHIN GROUP (ORDER BY %s)", name, q.expression(c.Fraction), args)
	}
	if c.Filter != nil {
		text += " FILTER (WHERE " + q.expression(c.Filter) + ")"
	}
	return text
}
