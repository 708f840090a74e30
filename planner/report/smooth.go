package report

import (
	"math"
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/plan"
)

// smoother rewrites expressions of estimates as smooth float8 functions, whose slopes carry their errors.
type smoother struct{ uncertain *plan.ColumnSet }

// smooth returns nil if e is no such function.
func (s smoother) smooth(e expr.Expr) expr.Expr {
	if !s.uncertain.UsedBy(e) {
		return asFloat(e)
	}
	if c, ok := e.(*expr.Column); ok {
		if !c.Result.OID.IsNumber() && c.Result.OID != vector.Interval {
			return nil
		}
		return &expr.Column{ID: c.ID, Result: vector.Float8.Type(), Name: c.Name}
	}
	call, ok := e.(*expr.Call)
	if !ok {
		return nil
	}
	if slices.Contains([]string{"+", "-", "*", "/"}, call.Name) && call.Result.OID == vector.Interval {
		// An estimated interval is held as microseconds, so it scales and adds as a number does.
		return s.applyTo(s.smooth, call.Args,
			func(args ...expr.Expr) (expr.Expr, error) { return expr.Operator(call.Name, args...) })
	}
	if !call.Result.OID.IsNumber() {
		return nil
	}
	switch call.Name {
	case expr.Cast, "round", "trunc", "floor", "ceil", "ceiling":
		return s.smoothNumber(call.Args[0])
	case "+", "-", "*", "/", "^":
		return s.apply(call.Args, func(args ...expr.Expr) (expr.Expr, error) { return expr.Operator(call.Name, args...) })
	case "log":
		if len(call.Args) == 2 {
			return s.smooth(&expr.Call{Name: "/", Result: call.Result,
				Args: []expr.Expr{logarithm(call.Args[1]), logarithm(call.Args[0])}})
		}
		fallthrough
	case "sqrt", "cbrt", "exp", "ln", "log10", "power", "pow", "abs", "degrees", "radians", "sin", "cos", "tan", "atan",
		"atan2":
		return s.apply(call.Args, func(args ...expr.Expr) (expr.Expr, error) { return expr.Function(call.Name, args...) })
	case expr.Coalesce:
		return s.apply(call.Args, expr.NewCoalesce)
	case "extract":
		return s.smoothEpoch(call)
	case expr.Case:
		return s.smoothCase(call)
	}
	return nil
}

// linear reports whether the slopes of a smooth expression are the same everywhere.
func (s smoother) linear(e expr.Expr) bool {
	call, ok := e.(*expr.Call)
	if !ok || !s.uncertain.UsedBy(e) {
		return true
	}
	switch call.Name {
	case expr.Cast, "round", "+", "-":
	case "*":
		ok = !s.uncertain.UsedBy(call.Args[0]) || !s.uncertain.UsedBy(call.Args[1])
	case "/":
		ok = !s.uncertain.UsedBy(call.Args[1])
	default:
		ok = false
	}
	return ok && !slices.ContainsFunc(call.Args, func(arg expr.Expr) bool { return !s.linear(arg) })
}

func logarithm(e expr.Expr) expr.Expr {
	return &expr.Call{Name: "ln", Args: []expr.Expr{e}, Result: e.Type()}
}

func (s smoother) smoothNumber(e expr.Expr) expr.Expr {
	if !e.Type().OID.IsNumber() {
		return nil
	}
	return s.smooth(e)
}

func (s smoother) apply(args []expr.Expr, build func(...expr.Expr) (expr.Expr, error)) expr.Expr {
	return s.applyTo(s.smoothNumber, args, build)
}

func (s smoother) applyTo(smooth func(expr.Expr) expr.Expr, args []expr.Expr,
	build func(...expr.Expr) (expr.Expr, error)) expr.Expr {
	forms := make([]expr.Expr, len(args))
	for i, arg := range args {
		if forms[i] = smooth(arg); forms[i] == nil {
			return nil
		}
	}
	form, err := build(forms...)
	if err != nil {
		return nil
	}
	return form
}

// smoothEpoch is for the seconds of an estimated interval, which the estimator holds as microseconds.
func (s smoother) smoothEpoch(call *expr.Call) expr.Expr {
	field, ok := call.Args[0].(*expr.Const)
	if !ok || field.Value.Bytes != "epoch" {
		return nil
	}
	micros := s.smooth(call.Args[1])
	if micros == nil {
		return nil
	}
	return &expr.Call{Name: "/", Args: []expr.Expr{micros, float(1e6)}, Result: micros.Type()}
}

// smoothCase accepts conditions on the groups, and guards against dividing by zero.
func (s smoother) smoothCase(call *expr.Call) expr.Expr {
	args := make([]expr.Expr, len(call.Args))
	for i, arg := range call.Args {
		if i%2 == 0 && i < len(args)-1 {
			args[i] = s.guard(arg)
		} else {
			args[i] = s.smooth(arg)
		}
		if args[i] == nil {
			return nil
		}
	}
	return &expr.Call{Name: expr.Case, Args: args, Result: vector.Float8.Type()}
}

// guard returns a condition that an estimate's small changes leave as it is, or nil.
func (s smoother) guard(condition expr.Expr) expr.Expr {
	if !s.uncertain.UsedBy(condition) {
		return condition
	}
	call, ok := condition.(*expr.Call)
	if !ok {
		return nil
	}
	args := make([]expr.Expr, len(call.Args))
	for i, arg := range call.Args {
		switch {
		case call.Name == expr.And || call.Name == expr.Or || call.Name == expr.Not:
			args[i] = s.guard(arg)
		case call.Name == expr.IsNull, (call.Name == "=" || call.Name == "<>" || call.Name == ">") && isZero(call.Args[1]):
			args[i] = s.smoothNumber(arg)
		}
		if args[i] == nil {
			return nil
		}
	}
	return &expr.Call{Name: call.Name, Args: args, Result: call.Result}
}

// rounding says how e ends by rounding: to step * floor(x/step + offset). If it does not, step is 0.
func rounding(e expr.Expr) (step, offset float64) {
	call, ok := e.(*expr.Call)
	if !ok {
		return 0, 0
	}
	step = 1
	if (call.Name == "round" || call.Name == "trunc") && len(call.Args) == 2 {
		digits, _ := constant(call.Args[1])
		step = math.Pow10(-int(digits))
	}
	switch call.Name {
	case "round":
		return step, 0.5
	case "trunc", "floor", "ceil", "ceiling":
		return step, 0
	case "/":
		if call.Result.OID.IsInteger() {
			return step, 0
		}
	case expr.Cast:
		if _, scale, declared := call.Result.PrecisionScale(); declared && call.Result.OID == vector.Numeric {
			return math.Pow10(-scale), 0.5
		}
		if call.Result.OID.IsInteger() && !call.Args[0].Type().OID.IsInteger() {
			return step, 0.5
		}
		return rounding(call.Args[0])
	}
	return 0, 0
}

func constant(e expr.Expr) (float64, bool) {
	folded, err := expr.Fold(e, nil)
	if err != nil {
		return 0, false
	}
	return cardinality.Number(folded)
}

func isZero(e expr.Expr) bool {
	x, ok := constant(e)
	return ok && x == 0
}

func asFloat(e expr.Expr) expr.Expr {
	cast, err := expr.Coerce(e, vector.Float8.Type(), expr.Implicit)
	if err != nil {
		return nil
	}
	return cast
}

func float(x float64) expr.Expr { return &expr.Const{Value: vector.FloatValue(x)} }
