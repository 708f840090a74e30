package cardinality

import (
	"math"
	"strings"

	"oagsrv/internal/expr"
	"oagsrv/internal/keysample"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// Shares of rows guessed to pass where statistics say nothing.
const (
	unknownShare = 1.0 / 3
	patternShare = 0.05
	// Most queries that sample a key stop after a pass or two.
	keySampleShare = 1.0 / 32
	// A bound on an aggregate mostly looks for the exceptions.
	havingShare = 0.05
)

// Selectivity estimates the share of rows for which all the conditions hold.
func (e *Estimator) Selectivity(conditions ...expr.Expr) float64 {
	// The two ends of a range are not independent: what they exclude adds up.
	type bounds struct {
		id           expr.ColumnID
		below, above float64
	}
	var ranges []bounds
	share := 1.0
	for _, condition := range conditions {
		c, operator, excluded, ok := e.bound(condition)
		if !ok {
			share *= e.selectivity(condition)
			continue
		}
		i := 0
		for i < len(ranges) && ranges[i].id != c.ID {
			i++
		}
		if i == len(ranges) {
			ranges = append(ranges, bounds{id: c.ID})
		}
		if operator[0] == '>' {
			ranges[i].below = max(ranges[i].below, excluded)
		} else {
			ranges[i].above = max(ranges[i].above, excluded)
		}
	}
	for _, r := range ranges {
		c := e.columns[r.id]
		share *= max(1-r.below-r.above, 0.5/c.distinct) * (1 - c.nullShare)
	}
	return share
}

// bound returns the share of a column's values that an inequality with a constant excludes.
func (e *Estimator) bound(condition expr.Expr) (c *expr.Column, operator string, excluded float64, ok bool) {
	comparison, ok := plan.AsComparison(condition)
	if !ok || !IsInequality(comparison.Operator) {
		return nil, "", 0, false
	}
	if _, constantFirst := comparison.Left.(*expr.Const); constantFirst {
		comparison = comparison.Mirror()
	}
	// For an estimate, a time is the same in every zone.
	to := comparison.Left.Type().OID
	if args := plan.CallOf(comparison.Left, expr.Cast); args != nil && (to == vector.Timestamp || to == vector.TimestampTZ) {
		comparison.Left = args[0]
	}
	c, isColumn := comparison.Left.(*expr.Column)
	limit, isNumber := Number(comparison.Right)
	if !isColumn || !isNumber || !e.columns[c.ID].ranged {
		return nil, "", 0, false
	}
	known := e.columns[c.ID]
	limit *= perUnit(comparison.Right.Type().OID) / perUnit(c.Result.OID)
	below := 0.0
	switch inclusive := comparison.Operator == "<=" || comparison.Operator == ">"; {
	case limit > known.high || limit == known.high && inclusive:
		below = 1
	case limit > known.low || limit == known.low && inclusive:
		below = (limit - known.low) / (known.high - known.low)
		if known.stats != nil {
			below = known.stats.ShareWithin(math.Inf(-1), math.Nextafter(limit, math.Inf(-1)))
		}
		below *= 1 - 1/known.distinct
		if inclusive {
			below += 1 / known.distinct
		}
	}
	if comparison.Operator[0] == '<' {
		return c, comparison.Operator, 1 - below, true
	}
	return c, comparison.Operator, below, true
}

// IsInequality reports whether an operator is <, <=, > or >=.
func IsInequality(operator string) bool {
	return operator == "<" || operator == "<=" || operator == ">" || operator == ">="
}

func (e *Estimator) selectivity(condition expr.Expr) float64 {
	call, ok := condition.(*expr.Call)
	if !ok {
		return 0.5
	}
	switch call.Name {
	case expr.And:
		return e.Selectivity(call.Args...)
	case expr.Or:
		none := 1.0
		for _, arg := range call.Args {
			none *= 1 - e.Selectivity(arg)
		}
		return 1 - none
	case expr.Not:
		return max(0.001, 1-e.Selectivity(call.Args[0]))
	case expr.IsNull:
		return max(0.001, e.describe(call.Args[0]).nullShare)
	case "=", expr.Same:
		return e.equal(call.Args[0], call.Args[1])
	case "<>":
		return max(0.001, 1-e.equal(call.Args[0], call.Args[1]))
	case "= ANY":
		return e.listed(call.Args[0], call.Args[1])
	case "<> ALL":
		return max(0.001, 1-e.listed(call.Args[0], call.Args[1]))
	}
	switch {
	case keysample.KeyOf(call) != nil:
		return keySampleShare
	case strings.HasPrefix(call.Name, "!~"):
		return 1 - patternShare
	case strings.HasPrefix(call.Name, "~"):
		return max(patternShare, 1/e.Distinct(call.Args[0]))
	case IsInequality(call.Name) && e.describe(call.Args[0]).aggregated:
		return havingShare
	default:
		return unknownShare
	}
}

func (e *Estimator) equal(a, b expr.Expr) float64 {
	if c, ok := b.(*expr.Const); ok {
		return e.describe(a).share(c.Value)
	}
	return 1 / max(2, e.Distinct(a), e.Distinct(b))
}

// share estimates the share of rows that hold a value: its own if it is frequent, or an equal part of what is left.
func (c column) share(v vector.Value) float64 {
	if c.stats == nil || len(c.stats.Frequent) == 0 {
		return 1 / max(2, c.distinct)
	}
	rows, rest := float64(c.stats.Rows), 1-c.nullShare
	number, isNumber := Number(&expr.Const{Value: v})
	for _, f := range c.stats.Frequent {
		if x, ok := Number(&expr.Const{Value: f.Value}); ok == isNumber && x == number && f.Value.Bytes == v.Bytes {
			return min(1, f.Rows/rows)
		}
		rest -= f.Rows / rows
	}
	// The counts come from a sample, so a value that they leave no room for may still occur.
	const leastRest = 0.001
	return max(rest, leastRest) / max(1, c.distinct-float64(len(c.stats.Frequent)))
}

func (e *Estimator) listed(x, list expr.Expr) float64 {
	c, ok := list.(*expr.Const)
	if !ok {
		return unknownShare
	}
	known, share := e.describe(x), 0.0
	for _, item := range vector.Items([]byte(c.Value.Bytes)) {
		item.Type = c.Value.Type.OID.Element().Type()
		share += known.share(item)
	}
	return min(1, share)
}
