package expr

import (
	"slices"

	"oagsrv/internal/vector"
)

// Fold computes the parts of e that are the same for every row of a statement. As in PostgreSQL, an error in such
// a part is raised now, unless a constant condition rules the part out. PostgreSQL leaves stable functions for later.
// They are computed here too, but their late values neither raise an error nor hide one.
func Fold(e Expr, env *Env) (Expr, error) {
	call, ok := e.(*Call)
	if !ok {
		return e, nil
	}
	switch call.Name {
	case And, Or:
		return foldConnective(call, env)
	case Case:
		return foldCase(call, env)
	case Coalesce:
		return foldCoalesce(call, env)
	}
	args := make([]Expr, len(call.Args))
	for i, arg := range call.Args {
		var err error
		if args[i], err = Fold(arg, env); err != nil {
			return nil, err
		}
	}
	if !slices.Equal(args, call.Args) {
		call = &Call{call.Name, args, call.Result}
	}
	switch {
	case IsSetFunction(call.Name):
		return call, nil
	case slices.ContainsFunc(call.Args, isEarlyNull) && IsStrict(call):
		return &Const{Value: vector.NullValue(call.Result)}, nil
	case slices.ContainsFunc(call.Args, isNullConst) && IsStrict(call) && !slices.ContainsFunc(call.Args, CanFail):
		return &Const{vector.NullValue(call.Result), true}, nil
	case allConst(call.Args) && !isVolatileCall(call):
		return foldCall(call, env)
	case isComparison(call.Name):
		return narrowComparison(call), nil
	case call.Name == Not:
		return foldNot(call), nil
	default:
		return call, nil
	}
}

func isLate(e Expr) bool {
	c, ok := e.(*Const)
	return ok && c.late
}

func isEarlyNull(e Expr) bool { return isNullConst(e) && !isLate(e) }

// lateIf marks a constant that was chosen by a late one.
func lateIf(late bool, e Expr) Expr {
	if c, ok := e.(*Const); ok && late {
		return &Const{c.Value, true}
	}
	return e
}

func foldCall(call *Call, env *Env) (Expr, error) {
	isLiteral := call.Name == Cast && call.Args[0].Type().OID == vector.Unknown
	late := traitsOf(call)&Stable != 0 && !isLiteral || slices.ContainsFunc(call.Args, isLate)
	x, err := Evaluate(call, env)
	switch {
	case err == nil:
		return &Const{x, late}, nil
	case late:
		return call, nil
	default:
		return nil, err
	}
}

func foldNot(not *Call) Expr {
	inner, ok := not.Args[0].(*Call)
	switch {
	case ok && inner.Name == Not:
		return inner.Args[0]
	case ok && isComparison(inner.Name):
		return &Call{comparisonOf(inner.Name).negated().String(), inner.Args, boolType}
	default:
		return not
	}
}

// foldUntil folds arguments in turn, up to and including the first that is an early constant and decides the call.
func foldUntil(args []Expr, env *Env, decides func(Expr) bool) (folded []Expr, err error) {
	for _, arg := range args {
		if arg, err = Fold(arg, env); err != nil {
			return nil, err
		}
		if folded = append(folded, arg); decides(arg) && !isLate(arg) {
			break
		}
	}
	return folded, nil
}

func isTruth(e Expr, truth bool) bool {
	c, ok := e.(*Const)
	return ok && !c.Value.Null && c.Value.Int == bit(truth)
}

func foldConnective(call *Call, env *Env) (Expr, error) {
	decides := func(e Expr) bool { return isTruth(e, call.Name == Or) }
	args, err := foldUntil(call.Args, env, decides)
	if err != nil {
		return nil, err
	}
	for _, arg := range slices.Backward(args) {
		if decides(arg) {
			return arg, nil
		}
	}
	late := slices.ContainsFunc(args, isLate)
	args = slices.DeleteFunc(args, func(e Expr) bool { return isTruth(e, call.Name == And) })
	if len(args) > 0 && allConst(args) {
		return lateIf(late, args[0]), nil
	}
	return lateIf(late, connect(call.Name, args)), nil
}

func foldCase(call *Call, env *Env) (Expr, error) {
	var args []Expr
	var late, decided bool
	// The branches after one that a late value takes are folded only for their errors.
	keep := func(branch ...Expr) {
		if !decided {
			args = append(args, branch...)
		}
	}
	for branch := range slices.Chunk(call.Args, 2) {
		var condition Expr = &Const{Value: vector.BoolValue(true)}
		var err error
		if len(branch) == 2 {
			if condition, err = Fold(branch[0], env); err != nil {
				return nil, err
			}
		}
		taken, early := isTruth(condition, true), isConst(condition) && !isLate(condition)
		if early && !taken {
			continue
		}
		result, err := Fold(branch[len(branch)-1], env)
		if err != nil {
			return nil, err
		}
		if late = late || isLate(condition); taken {
			keep(result)
			decided = true
		} else if !isConst(condition) {
			keep(condition, result)
		}
		if early {
			break
		}
	}
	if len(args) == 1 {
		return lateIf(late, args[0]), nil
	}
	return &Call{Case, args, call.Result}, nil
}

func foldCoalesce(call *Call, env *Env) (Expr, error) {
	decides := func(e Expr) bool { return isConst(e) && !isNullConst(e) }
	args, err := foldUntil(call.Args, env, decides)
	if err != nil {
		return nil, err
	}
	late := slices.ContainsFunc(args, isLate)
	if first := slices.IndexFunc(args, decides); first >= 0 {
		args = args[:first+1]
	}
	switch args = slices.DeleteFunc(args, isNullConst); len(args) {
	case 0:
		return &Const{vector.NullValue(call.Result), late}, nil
	case 1:
		return lateIf(late, args[0]), nil
	default:
		return &Call{Coalesce, args, call.Result}, nil
	}
}

// narrowComparison turns cast(x) < constant into x < constant where the constant converts back exactly.
func narrowComparison(call *Call) Expr {
	for side, arg := range call.Args {
		cast, isCall := arg.(*Call)
		constant, isConstant := call.Args[1-side].(*Const)
		if !isCall || !isConstant || cast.Name != Cast || !keepsOrder(cast.Args[0].Type().OID, cast.Result) {
			continue
		}
		narrow, _ := Coerce(constant, cast.Args[0].Type().OID.Type(), Explicit)
		if !isConst(narrow) {
			continue
		}
		back, _ := Coerce(narrow, cast.Result, Explicit)
		if back, ok := back.(*Const); ok && vector.CompareValues(back.Value, constant.Value) == 0 {
			args := make([]Expr, 2)
			args[side], args[1-side] = cast.Args[0], narrow
			return &Call{call.Name, args, boolType}
		}
	}
	return call
}

// keepsOrder reports whether a cast keeps distinct values distinct and in order.
func keepsOrder(from vector.OID, to vector.Type) bool {
	switch to {
	case vector.Numeric.Type():
		return from.IsInteger()
	case vector.Float8.Type():
		return from == vector.Int2 || from == vector.Int4 || from == vector.Float4
	case vector.Timestamp.Type():
		return from == vector.Date
	default:
		return false
	}
}
