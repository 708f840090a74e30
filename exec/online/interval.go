package online

import (
	"math"
	"slices"

	"oagsrv/estimator"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// interval makes the half-width of a call, or of an expression of calls.
type interval struct {
	// calls and keys list what it uses, the calls by their places among a gathering's estimates.
	// It has no calls if there is no interval.
	calls, keys []int
	// step and offset are those of plan.Rounding. step is 0 if the value is not rounded.
	step, offset float64

	// program is nil for a call alone. Its input, points, has the calls and then the keys.
	program  *expr.Program
	points   *vector.Batch
	gradient estimator.Gradient
}

func newInterval(e expr.Expr, node *plan.Estimate, overall []overallCall, env *expr.Env) (in *interval, err error) {
	in = new(interval)
	if e == nil {
		return in, nil
	}
	if call, ok := e.(*expr.Call); ok && call.Name == plan.Rounding {
		e, in.step, in.offset = call.Args[0], call.Args[1].(*expr.Const).Value.Float, call.Args[2].(*expr.Const).Value.Float
	}
	used := expr.ColumnsUsed(e)
	uses := func(c *expr.Column) bool {
		return slices.ContainsFunc(used, func(u *expr.Column) bool { return u.ID == c.ID })
	}
	var input []*expr.Column
	var types []vector.Type
	estimated := node.Aggregate.Columns()[len(node.Groups):]
	for _, o := range overall {
		estimated = append(estimated, o.column)
	}
	for i, c := range estimated {
		if uses(c) {
			in.calls, types = append(in.calls, i), append(types, vector.Float8.Type())
			input = append(input, &expr.Column{ID: c.ID, Result: vector.Float8.Type()})
		}
	}
	if _, alone := e.(*expr.Column); alone {
		return in, nil
	}
	for i, key := range node.Groups {
		if uses(key.Column) {
			in.keys, types, input = append(in.keys, i), append(types, key.Column.Result), append(input, key.Column)
		}
	}
	in.points = vector.NewBatch(types)
	in.program, err = expr.Compile([]expr.Expr{e}, input, env)
	return in, err
}

// halfWidth returns the half-width for the current group, or false if none can be trusted.
func (in *interval) halfWidth(g *gathering, group int32) (float64, bool) {
	if len(in.calls) == 0 || !g.combined {
		return 0, false
	}
	var value, width float64
	var ok bool
	if in.program == nil {
		value, width, ok = g.callWidth(in.calls[0])
	} else {
		value, width, ok = in.expressionWidth(g, group)
	}
	if ok && in.step > 0 {
		round := func(x float64) float64 { return in.step * math.Floor(x/in.step+in.offset) }
		width = max(width, round(value+width)-round(value), round(value)-round(value-width))
	}
	return width, ok && finite(width)
}

func (g *gathering) callWidth(index int) (value, width float64, ok bool) {
	e := &g.estimates[index]
	if e.null {
		return 0, 0, false
	}
	spread := g.spread(e)
	if spread.Variance == 0 && index < len(g.terms.calls) && g.terms.calls[index].method != summed {
		width, ok = g.rangeWidth(&g.terms.calls[index], e.value)
	} else {
		width, ok = g.level.HalfWidth(g.design, spread, e.evidence)
	}
	return e.value, width + e.rounding, ok
}

func (g *gathering) spread(e *estimate) estimator.Spread {
	spread := g.sample.Spread(e.gradient)
	spread.Variance += e.extraVariance
	return spread
}

// expressionWidth makes the expression linear around the estimates, and then checks it at both ends of its interval.
func (in *interval) expressionWidth(g *gathering, group int32) (value, width float64, ok bool) {
	// Point 0 is the estimates. Points 2i+1 and 2i+2 have call i a little lower and a little higher.
	in.resetPoints(g, group, 1+2*len(in.calls))
	whole := estimate{evidence: g.estimates[in.calls[0]].evidence, gradient: in.gradient[:0]}
	for i, call := range in.calls {
		e, points := &g.estimates[call], in.points.Columns[i].Floats
		if whole.evidence = whole.evidence.And(e.evidence); whole.evidence.Freedom == 0 {
			return 0, 0, false
		}
		nudge := max(math.Sqrt(g.spread(e).Variance)/100, math.Abs(e.value)*1e-13, math.SmallestNonzeroFloat64)
		points[2*i+1] -= nudge
		points[2*i+2] += nudge
	}
	results := in.evaluate()
	if results == nil {
		return 0, 0, false
	}
	var extra float64
	for i, call := range in.calls {
		e, points := &g.estimates[call], in.points.Columns[i].Floats
		slope := (results[2*i+2] - results[2*i+1]) / (points[2*i+2] - points[2*i+1])
		for _, p := range e.gradient {
			whole.gradient = append(whole.gradient, estimator.Partial{Term: p.Term, Slope: slope * p.Slope})
		}
		extra += math.Abs(slope) * math.Sqrt(e.extraVariance)
	}
	value, in.gradient, whole.extraVariance = results[0], whole.gradient, extra*extra
	if width, ok = g.level.HalfWidth(g.design, g.spread(&whole), whole.evidence); !ok {
		return 0, 0, false
	}

	// Curvature makes one end further away than the slope says. A pole or a turn puts it on the wrong side.
	in.resetPoints(g, group, 2)
	for i, call := range in.calls {
		move := width * g.sample.Regression(g.estimates[call].gradient, whole.gradient)
		in.points.Columns[i].Floats[0] -= move
		in.points.Columns[i].Floats[1] += move
	}
	if results = in.evaluate(); results == nil || results[0] > value || results[1] < value {
		return 0, 0, false
	}
	return value, max(width, value-results[0], results[1]-value), true
}

func (in *interval) resetPoints(g *gathering, group int32, n int) {
	in.points.Rows = n
	for i, call := range in.calls {
		in.points.Columns[i].Fill(vector.FloatValue(g.estimates[call].value), n)
	}
	for i, key := range in.keys {
		in.points.Columns[len(in.calls)+i].Fill(g.merged.Keys().Columns[key].Value(int(group)), n)
	}
}

// evaluate returns the expression at each point, or nil if it has no value at one of them.
func (in *interval) evaluate() []float64 {
	results, err := in.program.Eval(in.points)
	if err != nil || slices.Contains(results[0].Nulls, true) {
		return nil
	}
	return results[0].Floats
}
