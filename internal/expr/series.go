package expr

import (
	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

var errZeroStep = invalidParameter("step size cannot equal zero")

func init() {
	DefineSet(forTypes(withOptional("generate_series(T, T", "T", "T"), "int4", "int8"), integerSeries)
	DefineSet(withOptional("generate_series(numeric, numeric", "numeric", "numeric"), numericSeries)
	DefineSet("unnest(anyarray) anyelement", func(_ *Env, args []vector.Value, emit func(...vector.Value) error) error {
		return emitEach(vector.Items([]byte(args[0].Bytes)), emit)
	})
	DefineSet(withOptional("generate_subscripts(anyarray, int4", "int4", "bool"), func(env *Env, args []vector.Value, emit func(...vector.Value) error) error {
		if args[1].Int != 1 {
			return nil
		}
		first := vector.IntValue(vector.Int4, lowerBound(args[0].Type.OID))
		last := vector.IntValue(vector.Int4, first.Int+int64(len(vector.Items([]byte(args[0].Bytes))))-1)
		if len(args) > 2 && args[2].Int != 0 {
			return integerSeries(env, []vector.Value{last, first, {Int: -1}}, emit)
		}
		return integerSeries(env, []vector.Value{first, last}, emit)
	})
}

func emitEach(values []vector.Value, emit func(...vector.Value) error) (err error) {
	for i := 0; i < len(values) && err == nil; i++ {
		err = emit(values[i : i+1]...)
	}
	return err
}

func integerSeries(_ *Env, args []vector.Value, emit func(...vector.Value) error) (err error) {
	row, stop, step := args[:1], args[1].Int, int64(1)
	if len(args) > 2 {
		step = args[2].Int
	}
	if step == 0 {
		return errZeroStep
	}
	for x, fits := &row[0].Int, true; fits && err == nil && (*x == stop || (*x < stop) == (step > 0)); *x, fits = addChecked(*x, step) {
		err = emit(row...)
	}
	return err
}

func numericSeries(_ *Env, args []vector.Value, emit func(...vector.Value) error) (err error) {
	var x, stop, step apd.Decimal
	step.SetInt64(1)
	for i, d := range []*apd.Decimal{&x, &stop, &step}[:len(args)] {
		if value.ValueToBig(args[i], d); d.Form != apd.Finite {
			return invalidParameter("%s cannot be NaN or infinity", [...]string{"start value", "stop value", "step size"}[i])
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
