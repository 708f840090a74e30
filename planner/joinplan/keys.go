package joinplan

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/plan"
)

// joinComparison returns a condition as a comparison whose operands a join can hash or sort.
func joinComparison(condition expr.Expr) (plan.Comparison, bool) {
	c, ok := plan.AsComparison(condition)
	if !ok || c.Operator == "<>" || !plan.Movable(condition) {
		return c, false
	}
	// A range needs one type on both sides, and a key nearly so. The operands as written may have it.
	same := c.Left.Type().OID == c.Right.Type().OID
	if !same && (cardinality.IsInequality(c.Operator) || !plan.Joinable(c.Left.Type(), c.Right.Type())) {
		args := condition.(*expr.Call).Args
		c.Left, c.Right = args[0], args[1]
	}
	return c, plan.Joinable(c.Left.Type(), c.Right.Type())
}

func isColumnEquality(condition expr.Expr) bool {
	c, ok := joinComparison(condition)
	_, left := c.Left.(*expr.Column)
	_, right := c.Right.(*expr.Column)
	return ok && c.Operator == "=" && left && right
}

// pairing is a comparison of a column of each side of a join.
type pairing struct {
	left, right *expr.Column
	operator    string
}

// pair finds the conditions that compare one side with the other by one of the operators. Where an operand is an
// expression, it adds a column for it to that side.
func (p *Planner) pair(left, right *plan.Node, conditions []expr.Expr,
	operators ...string,
) (pairs []pairing, rest []expr.Expr) {
	leftSet, rightSet := plan.SetOf((*left).Columns()), plan.SetOf((*right).Columns())
	for _, condition := range conditions {
		c, ok := joinComparison(condition)
		if ok && rightSet.UsedBy(c.Left) {
			c = c.Mirror()
		}
		if !ok || !slices.Contains(operators, c.Operator) ||
			!leftSet.UsedBy(c.Left) || rightSet.UsedBy(c.Left) || !rightSet.UsedBy(c.Right) || leftSet.UsedBy(c.Right) {
			rest = append(rest, condition)
			continue
		}
		pairs = append(pairs, pairing{p.columnFor(left, c.Left), p.columnFor(right, c.Right), c.Operator})
	}
	return pairs, rest
}

func (p *Planner) columnFor(side *plan.Node, e expr.Expr) *expr.Column {
	if c, ok := e.(*expr.Column); ok {
		return c
	}
	c := p.NewColumn(expr.String(e), e.Type())
	*side = &plan.Project{Input: *side, Output: append(plan.Passing((*side).Columns()), plan.Computed{Column: c, Expr: e})}
	return c
}

func (p *Planner) extractKeys(left, right *plan.Node, conditions []expr.Expr) ([]plan.JoinKey, []expr.Expr) {
	return p.extract(left, right, conditions, "=", expr.Same)
}

func (p *Planner) extract(left, right *plan.Node, conditions []expr.Expr,
	operators ...string,
) (keys []plan.JoinKey, rest []expr.Expr) {
	pairs, rest := p.pair(left, right, conditions, operators...)
	for _, pair := range pairs {
		keys = append(keys, plan.JoinKey{Left: pair.left, Right: pair.right, NullsMatch: pair.operator == expr.Same})
	}
	return keys, rest
}

func (p *Planner) extractRanges(left, right *plan.Node, conditions []expr.Expr) (ranges []plan.JoinRange, rest []expr.Expr) {
	pairs, rest := p.pair(left, right, conditions, "<", "<=", ">", ">=")
	for _, pair := range pairs {
		ranges = append(ranges, plan.JoinRange{Left: pair.left, Right: pair.right, Operator: pair.operator})
	}
	return ranges, rest
}

// NotIn returns the join that keeps the rows of left for which x NOT IN (y of right) holds.
func (p *Planner) NotIn(left, right plan.Node, equality expr.Expr) (plan.Node, bool) {
	keys, _ := p.extractKeys(&left, &right, []expr.Expr{equality})
	return &plan.Join{Kind: plan.NotIn, Left: left, Right: right, Keys: keys}, len(keys) == 1
}
