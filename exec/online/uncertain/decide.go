package uncertain

import (
	"math"
	"strings"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// IsDataError reports whether an error may be due to an estimate, such as a count that is still 0, and not to the query.
func IsDataError(err error) bool {
	const dataException = "22"
	return err != nil && strings.HasPrefix(string(pgerr.From(err).Code), dataException)
}

// verdict is how a condition stands for one row.
type verdict struct {
	holds bool
	// clear is how many times too wide the errors are to be sure of that, and excess is the same but accepts a tie.
	clear, excess float64
	// blind says that some error has no interval.
	blind  bool
	errors []*Error
}

var never = math.Inf(1)

// Decide returns the rows that pass, and notes those that could still go either way. One condition that surely fails
// decides a row, and otherwise all must be decided.
func (l *Ledger) Decide(node *plan.Decide, rows Rows, env *expr.Env) (*vector.Batch, error) {
	conditions := make([][]*vector.Vector, len(node.Conditions))
	for i, d := range node.Conditions {
		exprs := []expr.Expr{d.Condition}
		for _, c := range d.Comparisons {
			exprs = append(exprs, c.Left, c.Right)
		}
		var err error
		if conditions[i], err = evaluateAll(exprs, rows, env); err != nil {
			return nil, err
		}
	}
	var kept []int32
	near := 0
	for row := range rows.Batch.Rows {
		v := verdict{holds: true}
		for i := range node.Conditions {
			v = v.and(l.judge(&node.Conditions[i], conditions[i], rows, row))
		}
		for _, e := range v.errors {
			if l.doubt(e, v.excess); !v.holds && v.clear <= 1 {
				e.reject(node.Final)
			}
		}
		switch undecided := v.excess > 1; {
		case v.holds && undecided && (l.Strict || v.blind):
			l.LeftOut = true
			near++
		case v.holds:
			kept = append(kept, int32(row))
		case v.clear > 1:
			near++
		}
	}
	l.chose(len(kept), near, false)
	out := vector.NewBatch(rows.Batch.Types())
	out.AppendRows(rows.Batch, kept)
	return out, nil
}

func (v verdict) and(other verdict) verdict {
	switch {
	case v.holds && other.holds:
		return verdict{true, max(v.clear, other.clear), max(v.excess, other.excess), v.blind ||
			other.blind, append(v.errors, other.errors...)}
	case v.holds || !other.holds && other.excess < v.excess:
		return other
	}
	return v
}

// judge takes the values of a condition, and then of both sides of each of its comparisons.
func (l *Ledger) judge(d *plan.Decision, values []*vector.Vector, rows Rows, row int) verdict {
	v := verdict{holds: !values[0].IsNull(row) && values[0].Ints[row] != 0}
	note := func(e *Error, clear, tie float64) {
		v.clear, v.excess, v.errors = max(v.clear, clear), max(v.excess, min(clear, tie)), append(v.errors, e)
		_, bounded := l.Level.Width(&e.Error)
		v.blind = v.blind || clear > 1 && !bounded
	}
	for i, c := range d.Comparisons {
		e, left, right := l.At(rows.Column(c.Error), row), values[1+2*i], values[2+2*i]
		switch {
		case e.Kind <= Absent:
			note(e, 0, 0)
		case left.IsNull(row) || right.IsNull(row):
			note(e, never, never)
		default:
			a, b := left.Floats[row], right.Floats[row]
			clear, tie := l.separation(e, float64(rows.Batch.Rows), math.Abs(a-b), max(math.Abs(a), math.Abs(b)))
			note(e, clear, tie)
		}
	}
	for _, c := range d.Tested {
		// An estimate with an interval is not NULL, and will not be.
		e := l.At(rows.Column(c), row)
		if _, bounded := l.Level.Width(&e.Error); e.Kind <= Absent || bounded {
			note(e, 0, 0)
		} else {
			note(e, never, never)
		}
	}
	for _, c := range d.Others {
		if e := l.At(rows.Column(c), row); e.Kind > Absent {
			note(e, never, never)
		}
	}
	return v
}

// separation returns how many times too wide an error is to stay within a gap, in all of so many rows at once, and how
// many times too wide it is for a tie between values of some size.
func (l *Ledger) separation(e *Error, rows, gap, size float64) (clear, tie float64) {
	reach, ok := l.Level.Among(rows).Reach(&e.Error)
	if !ok || e.Kind != Estimated || math.IsNaN(gap) {
		return never, never
	}
	if clear, tie = reach/max(gap, 0), never; clear > 0.5 {
		if width, ok := l.Level.Width(&e.Error); ok {
			tie = width / (l.Tolerance * size)
		}
	}
	return clear, tie
}

// evaluateAll computes expressions for all rows. One condition may guard another, so a row on which they fail gets NULLs.
func evaluateAll(exprs []expr.Expr, rows Rows, env *expr.Env) ([]*vector.Vector, error) {
	program, err := expr.Compile(exprs, rows.Columns, env)
	if err != nil {
		return nil, err
	}
	results := make([]*vector.Vector, len(exprs))
	for i, e := range exprs {
		results[i] = vector.New(e.Type())
	}
	var evaluate func(*vector.Batch) error
	evaluate = func(b *vector.Batch) error {
		values, err := program.Eval(b)
		switch {
		case err == nil:
			for i, v := range values {
				results[i].Append(v)
			}
		case !IsDataError(err):
			return err
		case b.Rows == 1:
			for _, v := range results {
				v.AppendNull()
			}
		default:
			if err := evaluate(b.View(0, b.Rows/2)); err != nil {
				return err
			}
			return evaluate(b.View(b.Rows/2, b.Rows))
		}
		return nil
	}
	return results, rows.Batch.Split(evaluate)
}
