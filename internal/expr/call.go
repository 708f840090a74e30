package expr

import (
	"strings"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// Function builds a call of a scalar function. NULLIF, GREATEST and LEAST are functions here, in lower case.
func Function(name string, args ...Expr) (Expr, error) {
	d, err := choose(name, args)
	if err != nil {
		return nil, err
	}
	if d.rows != nil {
		return nil, pgerr.New(pgerr.FeatureNotSupported, "set-valued function called in context that cannot accept a set")
	}
	call, err := d.apply(name, args)
	switch {
	case err != nil:
		return nil, err
	case d.expand != nil:
		return d.expand(call.Args)
	default:
		return call, nil
	}
}

// Operator builds a prefix or infix operator, or Same. The two sides of a comparison come out with one type, or
// both integers, or both among text, varchar and name.
func Operator(symbol string, args ...Expr) (Expr, error) {
	switch symbol {
	case "!=":
		symbol = "<>"
	case Same:
		equal, err := Operator("=", args...)
		if err != nil {
			return nil, err
		}
		return &Call{Same, equal.(*Call).Args, boolType}, nil
	}
	e, err := Function(symbol, args...)
	if call, ok := e.(*Call); ok && isComparison(call.Name) {
		return narrowComparison(call), nil
	}
	return e, err
}

func choose(name string, args []Expr) (*definition, error) {
	var candidates []*definition
	// The forms, whose names are in capitals, trust their arguments, so a quoted name in SQL must not reach them.
	if name == strings.ToLower(name) || name == Subscript || name == Slice || name == Shift {
		candidates = resolve(name, args)
	}
	if len(candidates) == 1 {
		return candidates[0], nil
	}
	types := make([]string, len(args))
	for i, arg := range args {
		types[i] = arg.Type().OID.String()
	}
	kind, missing, ambiguous := "function", "function %s does not exist", "function %s is not unique"
	call := name + "(" + strings.Join(types, ", ") + ")"
	if last := len(types) - 1; isOperator(name) && last >= 0 {
		kind, missing, ambiguous = "operator", "operator does not exist: %s", "operator is not unique: %s"
		call = strings.Join(append(types[:last:last], name, types[last]), " ")
	}
	const advice = "You might need to add explicit type casts."
	if len(candidates) == 0 && isUnbuilt(name, args) {
		return nil, pgerr.Unsupported("%s %s", kind, call)
	} else if len(candidates) == 0 {
		return nil, pgerr.New(pgerr.UndefinedFunction, missing, call).
			WithHint("No %s matches the given name and argument types. %s", kind, advice)
	}
	return nil, pgerr.New(pgerr.AmbiguousFunction, ambiguous, call).
		WithHint("Could not choose a best candidate %s. %s", kind, advice)
}

// instantiate returns the parameter types for these arguments, followed by the result type.
func (d *definition) instantiate(args []Expr) ([]vector.OID, error) {
	types := make([]vector.OID, len(args), len(args)+1)
	for i, arg := range args {
		types[i] = arg.Type().OID
	}
	element, _ := d.elementType(types)
	types = append(types, vector.Unknown)
	for i, given := range types {
		declared := d.result
		if i < len(args) {
			declared = d.param(i)
		}
		switch {
		case !isPseudo(declared):
			types[i] = declared
		case declared == anyType, declared == anyArray && given != vector.Unknown:
		case element == vector.Unknown:
			return nil, pgerr.New(pgerr.DatatypeMismatch,
				"could not determine polymorphic type because input has type unknown")
		case declared == anyArray, declared == anyCompatibleArray:
			array, err := ArrayOf(element)
			if err != nil {
				return nil, err
			}
			types[i] = array
		default:
			types[i] = element
		}
	}
	return types, nil
}

func (d *definition) apply(name string, args []Expr) (*Call, error) {
	types, err := d.instantiate(args)
	if err != nil {
		return nil, err
	}
	call := &Call{name, make([]Expr, len(args)), types[len(args)].Type()}
	if name == Subscript || name == Slice {
		call.Result.Mod = args[0].Type().Mod
	}
	for i, arg := range args {
		_, isParam := arg.(*Param)
		to := types[i]
		switch from := arg.Type().OID; {
		case to == vector.Unknown && isParam && d.expand == nil:
			to = vector.Text
		case d.param(i) == vector.Text && (from == vector.Varchar || from == vector.Name):
			// They are held alike, and a scan can only use a column that stands uncast.
			to = from
		}
		if call.Args[i], err = Coerce(arg, to.Type(), Implicit); err != nil {
			return nil, err
		}
	}
	return call, nil
}

// ArrayOf returns the type of an array of element.
func ArrayOf(element vector.OID) (vector.OID, error) {
	switch array := element.Info().Array; {
	case array != 0:
		return array, nil
	case element.Element() != 0:
		return 0, errNestedArray
	default:
		return 0, pgerr.New(pgerr.UndefinedObject, "could not find array type for data type %s", element)
	}
}

// definitionOf finds the overload of a call that is already typed. It is nil for the forms that have no kernel.
func definitionOf(c *Call) *definition {
	if c.Name == Cast || c.Name == assign {
		return castDefinition(c)
	}
	if candidates := resolve(c.Name, c.Args); len(candidates) == 1 {
		return candidates[0]
	}
	return nil
}
