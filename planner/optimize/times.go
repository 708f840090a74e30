package optimize

import (
	"math"
	"strings"
	"time"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/plan"
)

const day = 24 * time.Hour

// periodLengths has the longest that each unit of date_trunc can be.
var periodLengths = map[string]time.Duration{
	"minute": time.Minute, "hour": time.Hour, "day": day, "week": 7 * day,
	"month": 31 * day, "quarter": 92 * day, "year": 366 * day,
}

// boundTimes adds the range of a time column that a condition on its day, month or year implies, as tools write
// ts::date = '2024-03-01', or one on the column in another type, as in ts > now(). A scan can then skip what lies
// outside. The condition stays, so the range may be loose.
func (o *optimizer) boundTimes(root plan.Node) plan.Node {
	plan.Walk(root, func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok {
			var bounds []expr.Expr
			for _, condition := range scan.Filters {
				bounds = append(bounds, o.timeBounds(condition)...)
			}
			scan.Filters = append(bounds, scan.Filters...)
		}
	})
	return root
}

func (o *optimizer) timeBounds(condition expr.Expr) (bounds []expr.Expr) {
	c, ok := plan.AsComparison(condition)
	column := cardinality.OnlyColumn(condition)
	if !ok || column == nil || !isMoment(column) || c.Operator == "<>" || c.Operator == expr.Same {
		return nil
	}
	start, length, ok := o.period(c.Left, c.Right)
	if !ok {
		return nil
	}
	// No zone is a day from UTC, nor do its clocks change by more.
	var slack time.Duration
	if expr.Contains(condition, func(e expr.Expr) bool { return e.Type().OID == vector.TimestampTZ }) {
		slack = 2 * day
	}
	bound := func(operator string, shift time.Duration) expr.Expr {
		limit := start + float64(shift.Microseconds())
		if column.Result.OID == vector.Date {
			limit = math.Floor(limit / float64(day.Microseconds()))
		}
		return compare(operator, column, &expr.Const{Value: vector.IntValue(column.Result.OID, int64(limit))})
	}
	if c.Operator[0] != '<' {
		bounds = append(bounds, bound(">=", -slack))
	}
	if c.Operator[0] != '>' {
		bounds = append(bounds, bound("<=", length+slack))
	}
	return bounds
}

// period takes apart a comparison of a rounded time with a constant. It returns that constant as a time, in
// microseconds, and the most that rounding takes off.
func (o *optimizer) period(rounded, constant expr.Expr) (start float64, length time.Duration, ok bool) {
	call, ok := rounded.(*expr.Call)
	if !ok || len(call.Args) == 0 || len(call.Args) > 2 || !isStoredMoment(call.Args[len(call.Args)-1]) {
		return 0, 0, false
	}
	var unit string
	if text, ok := call.Args[0].(*expr.Const); ok {
		unit = strings.ToLower(text.Value.Bytes)
	}
	switch year, isNumber := cardinality.Number(constant); {
	case call.Name == expr.Cast && call.Result.OID == vector.Date:
		length = day
	case call.Name == expr.Cast && isMoment(call) && call.Result.Mod == 0:
		length = time.Microsecond // It takes nothing off.
	case call.Name == "date_trunc":
		length = periodLengths[unit]
	case (call.Name == "extract" || call.Name == "date_part") && unit == "year" && isNumber && year >= 1 && year <= 9999:
		first, err := expr.Function("make_date", integer(int64(year)), integer(1), integer(1))
		if err != nil {
			return 0, 0, false
		}
		constant, length = o.fold(first), periodLengths[unit]
	}
	start, ok = cardinality.Number(constant)
	if constant.Type().OID == vector.Date {
		start *= float64(day.Microseconds())
	}
	// That is 140 years either side of the epoch, and leaves out the infinities.
	return start, length, ok && length > 0 && isMoment(constant) && math.Abs(start) < exactFloats
}

func isMoment(e expr.Expr) bool {
	oid := e.Type().OID
	return oid == vector.Date || oid == vector.Timestamp || oid == vector.TimestampTZ
}

// isStoredMoment is true of a column, or of a date column as a timestamp.
func isStoredMoment(e expr.Expr) bool {
	if args := plan.CallOf(e, expr.Cast); args != nil && isMoment(e) && args[0].Type().OID == vector.Date {
		e = args[0]
	}
	_, ok := e.(*expr.Column)
	return ok
}
