package expr

import (
	"slices"

	"oagsrv/internal/vector"
)

// Fold computes the parts of e that are the same for every row of a statement. As in PostgreSQL, an error in such
// a part is raised now, unless a constant condition rules the part out.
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
	case slices.ContainsFunc(call.Args, isNullConst) && IsStrict(call):
		return &Const{vector.NullValue(call.Result)}, nil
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

func foldCall(call *Call, env *Env) (Expr, error) {
	x, err := Evaluate(call, env)
	if err == nil {
		return &Const{x}, nil
	}
	isLiteral := call.Name == Cast && call.Args[0].Type().OID == vector.Unknown
	if traitsOf(call)&Stable != 0 && !isLiteral {
		// PostgreSQL does not fold these, so their errors wait for a row.
		return call, nil
	}
	return nil, err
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

func foldConnective(call *Call, env *Env) (Expr, error) {
	decisive := bit(call.Name == Or)
	var args []Expr
	for _, arg := range call.Args {
		arg, err := Fold(arg, env)
		if err != nil {
			return nil, err
		}
		if c, ok := arg.(*Const); !ok || c.Value.Null {
			args = append(args, arg)
		} else if c.Value.Int == decisive {
			return c, nil
		}
	}
	if len(args) > 0 && allConst(args) {
		return args[0], nil
	}
	return connect(call.Name, args), nil
}

func foldCase(call *Call, env *Env) (Expr, error) {
	var args []Expr
	rest := call.Args
	for ; len(rest) > 1; rest = rest[2:] {
		condition, err := Fold(rest[0], env)
		if err != nil {
			return nil, err
		}
		if c, ok := condition.(*Const); ok {
			if c.Value.Null || c.Value.Int == 0 {
				continue
			}
			rest = rest[1:]
			break
		}
		result, err := Fold(rest[1], env)
		if err != nil {
			return nil, err
		}
		args = append(args, condition, result)
	}
	otherwise, err := Fold(rest[0], env)
	if err != nil || args == nil {
		return otherwise, err
	}
	return &Call{Case, append(args, otherwise), call.Result}, nil
}

func foldCoalesce(call *Call, env *Env) (Expr, error) {
	var args []Expr
	for _, arg := range call.Args {
		arg, err := Fold(arg, env)
		if err != nil {
			return nil, err
		}
		if isNullConst(arg) {
			continue
		}
		if args = append(args, arg); isConst(arg) {
			break
		}
	}
	switch len(args) {
	case 0:
		return &Const{vector.NullValue(call.Result)}, nil
	case 1:
		return args[0], nil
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
