package expr

import (
	"iter"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

var errZeroStep = invalidParameter("step size cannot equal zero")

func init() {
	DefineSet(forTypes(withOptional("generate_series(T, T", "T", "T"), "int4", "int8"), integerSeries)
	DefineSet(withOptional("generate_series(numeric, numeric", "numeric", "numeric"), numericSeries)
	DefineSet("unnest(anyarray) anyelement", func(_ *Env, args []vector.Value, emit emitter) (err error) {
		for list := args[0].Peek(); len(list) > 0 && err == nil; err = emit(args...) {
			list = vector.DecodeItem(&args[0], list)
		}
		return err
	})
	DefineSet(withOptional("generate_subscripts(anyarray, int4", "int4", "bool"), subscripts)
}

func subscripts(_ *Env, args []vector.Value, emit emitter) (err error) {
	next, count, step := lowerBound(args[0].Type.OID), int64(vector.CountItems(args[0].Peek())), int64(1)
	if len(args) > 2 && args[2].Int != 0 {
		next, step = next+count-1, -1
	}
	for ; args[1].Int == 1 && count > 0 && err == nil; next, count = next+step, count-1 {
		args[0] = vector.IntValue(vector.Int4, next)
		err = emit(args[:1]...)
	}
	return err
}

// emitEach passes values through a row of one.
func emitEach(values iter.Seq[vector.Value], row []vector.Value, emit emitter) error {
	for row[0] = range values {
		if err := emit(row...); err != nil {
			return err
		}
	}
	return nil
}

func integerSeries(_ *Env, args []vector.Value, emit emitter) (err error) {
	row, stop, step := args[:1], args[1].Int, int64(1)
	if len(args) > 2 {
		step = args[2].Int
	}
	if step == 0 {
		return errZeroStep
	}
	for x, fits := &row[0].Int, true; fits && err == nil &&
		(*x == stop || (*x < stop) == (step > 0)); *x, fits = addChecked(*x, step) {
		err = emit(row...)
	}
	return err
}

func numericSeries(_ *Env, args []vector.Value, emit emitter) (err error) {
	var x, stop, step apd.Decimal
	step.SetInt64(1)
	for i, d := range []*apd.Decimal{&x, &stop, &step}[:len(args)] {
		if value.ValueToBig(args[i], d); d.Form != apd.Finite {
			return invalidParameter("%s cannot be NaN or infinity",
				[...]string{"start value", "stop value", "step size"}[i])
		}
	}
	if step.IsZero() {
		return errZeroStep
	}
	for ; err == nil && x.Cmp(&stop) != step.Sign(); value.AddNumeric(&x, &x, &step) {
		err = emit(value.BigValue(&x))
	}
	return err
}
