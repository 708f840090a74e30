package expr

import (
	"slices"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// Coercion says where a conversion happens. Each allows all that the ones before it do.
type Coercion uint8

// The contexts.
const (
	Implicit Coercion = iota
	Assignment
	Explicit
	never
)

// assign is a Cast that refuses to shorten a string.
const assign = "ASSIGN"

// CanCoerce reports whether a conversion is allowed in a context.
func CanCoerce(from, to vector.OID, context Coercion) bool { return coercionOf(from, to) <= context }

// Coerce converts e to a type. An untyped literal is parsed, and an untyped *Param takes the type in place.
func Coerce(e Expr, to vector.Type, context Coercion) (Expr, error) {
	from := e.Type()
	if from == to || (from.OID == to.OID && to.Mod == 0 && context != Explicit) {
		return e, nil
	}
	if !CanCoerce(from.OID, to.OID, context) {
		return nil, pgerr.New(pgerr.CannotCoerce, "cannot cast type %s to %s", from.OID, to.OID)
	}
	if from.OID == vector.Unknown {
		switch e := e.(type) {
		case *Param:
			e.Result = to.OID.Type()
			return Coerce(e, to, context)
		case *Const:
			return typeLiteral(e, to, context)
		}
	}
	if from.OID != to.OID && to.Mod != 0 {
		converted, _ := Coerce(e, to.OID.Type(), context)
		return Coerce(converted, to, context)
	}
	call := &Call{Cast, []Expr{e}, to}
	if context != Explicit && to.Mod != 0 && (category(to.OID) == 'S' || to.OID.Element() != 0) {
		call.Name = assign
	}
	if isConst(e) && traitsOf(call)&Stable == 0 {
		// An error waits, because the cast may be in a branch that is never taken.
		if x, err := Evaluate(call, nil); err == nil {
			return &Const{x, isLate(e)}, nil
		}
	}
	return call, nil
}

func typeLiteral(literal *Const, to vector.Type, context Coercion) (Expr, error) {
	if literal.Value.Null {
		return &Const{Value: vector.NullValue(to)}, nil
	}
	// An interval's fields decide how its text is read. Other modifiers apply afterwards.
	parsed := to.OID.Type()
	if to.OID == vector.Interval {
		parsed = to
	}
	text := literal.Value.Bytes
	if readsAsSessionSays(to.OID, text) {
		return Coerce(&Call{Cast, []Expr{literal}, parsed}, to, context)
	}
	x, err := value.Parse(new(value.Context), parsed, text)
	if err != nil {
		return nil, err
	}
	x.Type = parsed
	return Coerce(&Const{Value: x}, to, context)
}

// readsAsSessionSays reports whether a literal's meaning may depend on the zone, the clock or the catalog.
func readsAsSessionSays(o vector.OID, text string) bool {
	switch o {
	case vector.Date, vector.Timestamp:
		return len(text) < len("2000-01-01") || text[4] != '-'
	default:
		return dependsOnSession(o)
	}
}

func dependsOnSession(o vector.OID) bool {
	if element := o.Element(); element != 0 {
		o = element
	}
	return category(o) == 'D' || o.IsReg() || o == vector.Record
}

// numberLadder and timeLadder convert implicitly upward, and downward in assignments.
var (
	numberLadder = []vector.OID{vector.Int2, vector.Int4, vector.Int8, vector.Numeric, vector.Float4, vector.Float8}
	timeLadder   = []vector.OID{vector.Date, vector.Timestamp, vector.TimestampTZ}
	ladders      = [][]vector.OID{numberLadder, timeLadder, {vector.Time, vector.Interval}, {vector.Time, vector.TimeTZ}}
)

func coercionOf(from, to vector.OID) Coercion {
	if from == to || from == vector.Unknown {
		return Implicit
	}
	for _, ladder := range ladders {
		if i, j := slices.Index(ladder, from), slices.Index(ladder, to); i >= 0 && j >= 0 {
			return Coercion(bit(i > j))
		}
	}
	fromString, toString := category(from) == 'S', category(to) == 'S'
	switch {
	case from == vector.Name && toString, from == vector.Char && toString, from == vector.NodeTree && toString:
		return Coercion(bit(to != vector.Text))
	case fromString && toString,
		(from == vector.Text || from == vector.Varchar) && to == vector.RegClass,
		from.IsInteger() && (to == vector.Oid || to.IsReg()),
		from == vector.Oid && to.IsReg(), from.IsReg() && to == vector.Oid,
		isPair(from, to, vector.RegProc, vector.RegProcedure), isPair(from, to, vector.RegOper, vector.RegOperator):
		return Implicit
	case toString, fromString && to == vector.Char,
		(from == vector.Oid || from.IsReg()) && (to == vector.Int4 || to == vector.Int8),
		(from == vector.Timestamp || from == vector.TimestampTZ) && to == vector.Time,
		from == vector.TimestampTZ && to == vector.TimeTZ, isPair(from, to, vector.JSON, vector.JSONB):
		return Assignment
	case fromString,
		from == vector.JSONB && (to == vector.Bool || slices.Contains(numberLadder, to)),
		from == vector.Int4 && (to == vector.Bool || to == vector.Char),
		to == vector.Int4 && (from == vector.Bool || from == vector.Char):
		return Explicit
	case from.Element() != 0 && to.Element() != 0 && to.Info().Array == 0:
		return coercionOf(from.Element(), to.Element())
	}
	return never
}

func isPair(from, to, a, b vector.OID) bool { return from == a && to == b || from == b && to == a }

// CommonType picks the type of a construct, such as UNION or CASE, whose branches are exprs.
func CommonType(construct string, exprs ...Expr) (vector.Type, error) {
	types := make([]vector.OID, len(exprs))
	for i, e := range exprs {
		types[i] = e.Type().OID
	}
	common, clash := commonOID(types)
	if clash != 0 {
		return vector.Type{}, pgerr.New(pgerr.DatatypeMismatch, "%s types %s and %s cannot be matched", construct,
			common, clash)
	}
	for _, t := range types {
		if !CanCoerce(t, common, Implicit) {
			return vector.Type{}, pgerr.New(pgerr.CannotCoerce, "%s could not convert type %s to %s", construct, t, common)
		}
	}
	if len(exprs) > 0 && types[0] == common && !slices.ContainsFunc(exprs, func(e Expr) bool {
		return e.Type() != exprs[0].Type()
	}) {
		return exprs[0].Type(), nil
	}
	return common.Type(), nil
}

// commonOID also returns the first type, if any, that is of another category.
func commonOID(types []vector.OID) (common, clash vector.OID) {
	common = vector.Unknown
	for _, t := range types {
		switch {
		case t == vector.Unknown || t == common:
		case common == vector.Unknown:
			common = t
		case category(t) != category(common):
			return common, t
		case !isPreferred(common) && CanCoerce(common, t, Implicit) && !CanCoerce(t, common, Implicit):
			common = t
		}
	}
	if common == vector.Unknown {
		return vector.Text, 0
	}
	return common, 0
}
