package uncertain

import (
	"cmp"
	"math"
	"slices"

	"oagsrv/estimator"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// formula finds the error of an expression of estimates. It makes the expression linear around them, and then checks it
// at both ends of its interval.
type formula struct {
	*plan.Derivation
	level *estimator.Level
	// sources has the rows' values of the program's columns: the derivation's inputs, and then the exact ones.
	sources []*vector.Vector
	program *expr.Program
	points  *vector.Batch
	// fixed has the slopes of a linear expression, once they are known, if they are the same in every row.
	fixed []float64
}

func newFormula(d *plan.Derivation, rows Rows, env *expr.Env, level *estimator.Level) (f *formula, err error) {
	f = &formula{Derivation: d, level: level, points: new(vector.Batch)}
	if d.Form == nil {
		return f, nil
	}
	var columns []*expr.Column
	for _, input := range d.Inputs {
		columns = append(columns, &expr.Column{ID: input.Value.ID, Result: vector.Float8.Type()})
	}
	for _, c := range expr.ColumnsUsed(d.Form) {
		if expr.PlaceOf(columns, c) < 0 && expr.PlaceOf(rows.Columns, c) >= 0 {
			columns = append(columns, c)
		}
	}
	for _, c := range columns {
		f.sources, f.points.Columns = append(f.sources, rows.Column(c)), append(f.points.Columns, vector.New(c.Result))
	}
	f.program, err = expr.Compile([]expr.Expr{d.Form}, columns, env)
	return f, err
}

func (f *formula) errorAt(row int, inputs []*Error) Error {
	e := combined(inputs)
	if e.Kind != Estimated {
		return e
	}
	if f.program == nil {
		e.Obstacle = cmp.Or(e.Obstacle, f.Obstacle)
		return e
	}
	value, slopes := f.slopes(row, inputs)
	if slopes == nil {
		if slices.ContainsFunc(inputs, func(input *Error) bool { return input.Kind == Absent }) {
			return Error{Kind: Absent}
		}
		return e
	}
	first := true
	for i, input := range inputs {
		if input.Kind != Estimated {
			continue
		}
		if e.Add(&input.Error, slopes[i], first); first {
			e.Evidence, first = input.Evidence, false
		}
		e.Evidence = e.Evidence.And(input.Evidence)
	}
	if !f.Linear {
		e.Tail = estimator.TailBound{}
		if !f.bend(&e, row, value) {
			e.Evidence = estimator.Evidence{}
		}
	}
	if width, ok := f.level.Reach(&e.Error); ok && f.Step > 0 {
		round := func(x float64) float64 { return f.Step * math.Floor(x/f.Step+f.Offset) }
		e.Slack += max(0, round(value+width)-round(value)-width, round(value)-round(value-width)-width)
	}
	return e
}

// slopes returns the expression's slope along each input, or nil if it has no value there. It returns that value too,
// unless the expression is linear and does not round.
func (f *formula) slopes(row int, inputs []*Error) (value float64, slopes []float64) {
	regular := f.Linear && f.Step == 0 && len(f.sources) == len(inputs) &&
		!slices.ContainsFunc(inputs, func(e *Error) bool { return e.Kind != Estimated }) &&
		!slices.ContainsFunc(f.sources, func(v *vector.Vector) bool { return v.IsNull(row) })
	if regular && f.fixed != nil {
		return 0, f.fixed
	}
	// A nudge is small beside the error, and large beside the rounding of a float.
	const ofError, ofValue, withNoError = 1e-2, 1e-13, 1e-6
	// Point 0 is the estimates. Points 2i+1 and 2i+2 have input i a little lower and a little higher.
	f.resetPoints(row, 1+2*len(inputs))
	for i, input := range inputs {
		if points := f.points.Columns[i].Floats; input.Kind == Estimated {
			size := math.Abs(points[0])
			nudge := max(cmp.Or(ofError*input.StandardError(), withNoError*cmp.Or(size, 1)), ofValue*size)
			points[2*i+1] -= nudge
			points[2*i+2] += nudge
		}
	}
	results := f.evaluate()
	if results == nil {
		return 0, nil
	}
	slopes = make([]float64, len(inputs))
	for i := range slopes {
		if points := f.points.Columns[i].Floats; inputs[i].Kind == Estimated {
			slopes[i] = (results[2*i+2] - results[2*i+1]) / (points[2*i+2] - points[2*i+1])
		}
	}
	if regular {
		f.fixed = slopes
	}
	return results[0], slopes
}

// bend allows for curvature, which makes one end of the interval further away than the slopes say. It returns false if
// a pole or a turn puts an end on the wrong side.
func (f *formula) bend(e *Error, row int, value float64) bool {
	width, ok := f.level.Width(&e.Error)
	if !ok {
		return false
	}
	f.resetPoints(row, 2)
	for i, input := range e.inputs {
		move := width * input.Deviation.Regression(e.Deviation)
		f.points.Columns[i].Floats[0] -= move
		f.points.Columns[i].Floats[1] += move
	}
	ends := f.evaluate()
	if ends == nil || ends[0] > value || ends[1] < value {
		return false
	}
	e.Curvature = (1+e.Curvature)*max(width, value-ends[0], ends[1]-value)/width - 1
	return true
}

func (f *formula) resetPoints(row, n int) {
	f.points.Rows = n
	for i, source := range f.sources {
		x := vector.NullValue(vector.Float8.Type())
		if i >= len(f.Inputs) {
			x = source.Value(row)
		} else if !source.IsNull(row) {
			x = vector.FloatValue(Float(source, row))
		}
		f.points.Columns[i].Fill(x, n)
	}
}

// evaluate returns the expression at each point, or nil if it has no value at one of them.
func (f *formula) evaluate() []float64 {
	results, err := f.program.Eval(f.points)
	if err != nil || slices.Contains(results[0].Nulls, true) {
		return nil
	}
	return results[0].Floats
}
