package expr

import (
	"fmt"

	"oagsrv/internal/vector"
)

func init() {
	Define("overlaps(timetz, timetz, timetz, timetz) bool", Values(overlaps), TakesNulls, Safe)
	for _, t := range []string{"timestamp", "timestamptz", "time"} {
		signature := func(firstEnd, secondEnd string) string {
			return fmt.Sprintf("overlaps(%[1]s, %[2]s, %[1]s, %[3]s) bool", t, firstEnd, secondEnd)
		}
		Define(signature(t, t), Values(overlaps), TakesNulls, Safe)
		DefineMacro(signature("interval", t)+";"+signature(t, "interval")+";"+signature("interval", "interval"),
			overlapsByLength)
	}
}

func overlapsByLength(args []Expr) (_ Expr, err error) {
	ends := []Expr{args[1], args[3]}
	for i, end := range ends {
		if end.Type().OID == vector.Interval {
			if ends[i], err = Operator("+", args[2*i], end); err != nil {
				return nil, err
			}
		}
	}
	return Function("overlaps", args[0], ends[0], args[2], ends[1])
}

// period runs from start up to end. With one end NULL, the other is taken for the start.
type period struct {
	start, end       int64
	hasStart, hasEnd bool
}

func (f *Frame) period(arg int) period {
	a, b := f.Int(arg), f.Int(arg+1)
	switch {
	case f.IsNull(arg):
		return period{start: b, hasStart: !f.IsNull(arg + 1)}
	case f.IsNull(arg + 1):
		return period{start: a, hasStart: true}
	default:
		return period{min(a, b), max(a, b), true, true}
	}
}

func overlaps(f *Frame) (vector.Value, error) {
	first, second := f.period(0), f.period(2)
	if second.start < first.start {
		first, second = second, first
	}
	switch {
	case !first.hasStart || !second.hasStart:
		return f.Null(), nil
	case first.hasEnd && first.start < second.start && second.start < first.end:
		return vector.BoolValue(true), nil
	case first.hasEnd && second.hasEnd:
		return vector.BoolValue(first.start == second.start), nil
	default:
		return f.Null(), nil
	}
}
