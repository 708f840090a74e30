package expr

import "oagsrv/internal/vector"

func init() {
	DefineMacro("nullif(any, any) unknown", nullIf)
	DefineMacro("greatest(any...) unknown", func(args []Expr) (Expr, error) { return extremeCall("GREATEST", args) })
	DefineMacro("least(any...) unknown", func(args []Expr) (Expr, error) { return extremeCall("LEAST", args) })
	DefinePrepared("GREATEST(anyelement...) anyelement", prepareExtreme(greater), TakesNulls, Safe)
	DefinePrepared("LEAST(anyelement...) anyelement", prepareExtreme(less), TakesNulls, Safe)
	Define("num_nulls(any...) int4", Ints(func(f *Frame) (int64, error) { return countNulls(f), nil }), TakesNulls, Safe)
	Define("num_nonnulls(any...) int4", Ints(func(f *Frame) (int64, error) {
		return int64(len(f.Args)) - countNulls(f), nil
	}), TakesNulls, Safe)
}

func countNulls(f *Frame) (count int64) {
	for i := range f.Args {
		count += bit(f.IsNull(i))
	}
	return count
}

// nullIf has the type that the equality operator gives its left side.
func nullIf(args []Expr) (Expr, error) {
	d, err := choose("=", args)
	if err != nil {
		return nil, err
	}
	test, err := d.apply("=", args)
	if err != nil {
		return nil, err
	}
	equal, err := Operator("=", test.Args...)
	if err != nil {
		return nil, err
	}
	left := test.Args[0]
	if d.params[0] == vector.Text {
		left, _ = Coerce(left, vector.Text.Type(), Implicit)
	}
	return &Call{Case, []Expr{equal, &Const{Value: vector.NullValue(left.Type())}, left}, left.Type()}, nil
}

func extremeCall(name string, args []Expr) (Expr, error) {
	args, t, err := unify(name, args)
	if err != nil {
		return nil, err
	}
	if _, err := choose("<", []Expr{args[0], args[0]}); err != nil {
		return nil, err
	}
	return &Call{name, args, t}, nil
}

// prepareExtreme takes the arguments two at a time, keeping the second where it beats the first or that is NULL.
func prepareExtreme(beats comparison) func(*Call) (Kernel, error) {
	return func(call *Call) (Kernel, error) {
		compare, err := beats.prepare(call)
		var chosen vector.Vector
		// A result may point into its merger, so two of each take turns.
		var results [2]vector.Vector
		pair := Frame{Args: make([]*vector.Vector, 2), Out: &chosen}
		mergers := [2]merger{{result: call.Result}, {result: call.Result}}
		return func(f *Frame) (err error) {
			best := f.Args[0]
			for i, next := range f.Args[1:] {
				pair.Args[0], pair.Args[1], pair.Rows = next, best, f.Rows
				if err := compare(&pair); err != nil {
					return err
				}
				for row, null := range best.Nulls {
					chosen.Ints[row] |= bit(null)
				}
				for row, null := range next.Nulls {
					chosen.Ints[row] &^= bit(null)
				}
				if best, err = mergers[i%2].choose(&results[i%2], chosen.Ints, next, best); err != nil {
					return err
				}
			}
			f.show(best)
			return nil
		}, err
	}
}
