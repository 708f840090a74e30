package expr

import "oagsrv/internal/vector"

func init() {
	DefineMacro("nullif(any, any) unknown", nullIf)
	DefineMacro("greatest(any...) unknown", func(args []Expr) (Expr, error) { return extremeCall("GREATEST", args) })
	DefineMacro("least(any...) unknown", func(args []Expr) (Expr, error) { return extremeCall("LEAST", args) })
	Define("GREATEST(anyelement...) anyelement", extreme(1), TakesNulls, Safe)
	Define("LEAST(anyelement...) anyelement", extreme(-1), TakesNulls, Safe)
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
	return &Call{Case, []Expr{equal, &Const{vector.NullValue(left.Type())}, left}, left.Type()}, nil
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

func extreme(sign int) Kernel {
	return func(f *Frame) error {
		rows := vector.AllRows(f.Rows)
		for row := range rows {
			best := f.Args[0]
			for _, v := range f.Args[1:] {
				if !v.IsNull(row) && (best.IsNull(row) || sign*vector.Compare(v, row, best, row) > 0) {
					best = v
				}
			}
			f.Out.AppendRows(best, rows[row:row+1])
		}
		return nil
	}
}
