package plan

import (
	"slices"

	"oagsrv/internal/expr"
)

// Substitute returns e with each column that is among the definitions replaced by its expression.
func Substitute(e expr.Expr, definitions []Computed) expr.Expr {
	return expr.Rewrite(e, func(e expr.Expr) expr.Expr {
		if c, ok := e.(*expr.Column); ok {
			if at := slices.IndexFunc(definitions, func(d Computed) bool { return d.Column.ID == c.ID }); at >= 0 {
				return definitions[at].Expr
			}
		}
		return nil
	})
}

// Restrict returns a plan for the rows of n that meet some conditions, and whether a scan tests them all. It is for a
// plan that is running, so it changes neither n, nor its joins, nor the columns that it reads.
func Restrict(n Node, conditions []expr.Expr) (_ Node, scanned bool) {
	scanned = true
	for _, condition := range conditions {
		if restricted := restrictScan(n, condition, false); restricted != nil {
			n = restricted
		} else {
			n, scanned = Filtered(n, []expr.Expr{condition}), false
		}
	}
	return n, scanned
}

func readsLong(n Node) (long bool) {
	Walk(n, func(n Node) {
		scan, ok := n.(*Scan)
		long = long || ok && scan.Source.Traits().Rows > LongQueryRows
	})
	return long
}

// restrictScan returns nil if no scan can take the condition. guarded says that something above has dropped rows, on
// which it might fail.
func restrictScan(n Node, condition expr.Expr, guarded bool) Node {
	own := SetOf(n.Columns())
	if expr.HasSubquery(condition) || expr.IsVolatile(condition) ||
		slices.ContainsFunc(expr.ColumnsUsed(condition), func(c *expr.Column) bool { return !own.Has(c) }) {
		return nil
	}
	switch n := n.(type) {
	case *Scan:
		if !guarded || !expr.CanFail(condition) {
			scan := *n
			scan.Filters = append(slices.Clip(n.Filters), condition)
			return &scan
		}
	case *Filter:
		if input := restrictScan(n.Input, condition, true); input != nil {
			return &Filter{Input: input, Conditions: n.Conditions}
		}
	case *Project:
		if input := restrictScan(n.Input, Substitute(condition, n.Output), guarded); input != nil {
			return &Project{Input: input, Output: n.Output}
		}
	case *Join:
		join := *n
		if left := restrictScan(n.Left, condition, true); left != nil && n.Kind != Right && n.Kind != Full {
			join.Left = left
			return &join
		}
		if right := restrictScan(n.Right, condition, true); right != nil && n.Kind == Inner && len(n.Lateral) == 0 &&
			(n.Lookup == nil || !readsLong(n.Right)) {
			// Few rows are left on the right. Read whole, they filter the left side's scan.
			join.Right, join.Lookup = right, nil
			return &join
		}
	}
	return nil
}
