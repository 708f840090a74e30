package clickhouse

import (
	"fmt"
	"math"
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/source"
)

// raised starts the message of an error that our own SQL raises. Its SQLSTATE and its text follow.
const raised = "oagsrv raises "

// failIf returns an expression that is 0, or else an error.
func failIf(condition string, code pgerr.Code, message string) string {
	return fmt.Sprintf("throwIf(ifNull(%s, 0), %s)", condition, quoteText(raised+string(code)+" "+message+";"))
}

// unless makes a number fail under a condition. Subtracting 0 keeps the sign of a zero.
func (t term) unless(condition string, code pgerr.Code, message string) term {
	t.sql, t.fallible = "("+t.sql+" - "+failIf(condition, code, message)+")", true
	return t
}

var integerLimits = map[vector.OID]int64{vector.Int2: math.MaxInt16, vector.Int4: math.MaxInt32, vector.Int8: math.MaxInt64}

// fitted makes an integer fail outside its type's range, unless its bounds show that it cannot.
func (t term) fitted() term {
	limit, isInteger := integerLimits[t.typ]
	if safe := min(float64(limit), maxInt64); !isInteger || -safe-1 <= t.low && t.high <= safe {
		return t
	}
	outside := fmt.Sprintf("%s NOT BETWEEN toInt64(%d) AND toInt64(%d)", t.sql, -limit-1, limit)
	t = t.unless(outside, pgerr.NumericValueOutOfRange, t.typ.String()+" out of range")
	return t.within(max(t.low, -float64(limit)-1), min(t.high, float64(limit)))
}

func arithmetic(call *expr.Call, args []term) term {
	typ, a, b := call.Result.OID, args[0], args[len(args)-1]
	switch {
	case a.form != b.form || a.form != formOf(typ) || a.form == raw:
	case a.typ == vector.Date && len(args) == 2 && typ != vector.Timestamp && inCalendar(a):
		// A date is a count of days, to which an integer adds.
		if t := exactly(call.Name, typ, a, b); inCalendar(b) || b.typ != vector.Date && inCalendar(t) {
			return t
		}
	case !a.typ.IsNumber() || !b.typ.IsNumber():
	case len(args) == 1:
		return unary(call.Name, a)
	case a.form == floating:
		return inexactly(call.Name, typ, a, b)
	case call.Name != "/" && call.Name != "%":
		return exactly(call.Name, typ, a, b).fitted()
	case typ.IsInteger() && b.magnitude() > 0:
		return divide(call.Name, typ, a, b).fitted()
	}
	return refuseCall(call)
}

func unary(operator string, t term) term {
	operand := t.sql
	if t.form == exact {
		operand = t.in(0)
	}
	switch operator {
	case "-":
		t.sql, t.low, t.high = "negate("+operand+")", -t.high, -t.low
	case "abs":
		if t.sql, t.low, t.high = "abs("+operand+")", 0, t.magnitude(); t.form == exact {
			// ClickHouse's result is unsigned.
			t.sql = t.in(0)
		}
	}
	return t.fitted()
}

// boundsOf encloses a sum, a difference or a product.
func boundsOf(operator string, a, b term) (low, high float64) {
	switch operator {
	case "+":
		return a.low + b.low, a.high + b.high
	case "-":
		return a.low - b.high, a.high - b.low
	}
	corners := []float64{a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high}
	return slices.Min(corners), slices.Max(corners)
}

// exactly adds, subtracts or multiplies.
func exactly(operator string, typ vector.OID, a, b term) term {
	scale, digits := a.scale+b.scale, ""
	if varies := a.digits != "" || b.digits != ""; varies && operator == "*" {
		digits = "(" + a.ownDigits() + " + " + b.ownDigits() + ")"
	} else if varies {
		digits = "greatest(" + a.ownDigits() + ", " + b.ownDigits() + ")"
	}
	if operator != "*" {
		scale = max(a.scale, b.scale)
		a, b = a.atScale(scale), b.atScale(scale)
	}
	if digits != "" && scale > vector.MaxScale {
		refuse("numbers differ too much in their decimals")
	}
	low, high := boundsOf(operator, a, b)
	width := max(-low, high, a.magnitude(), b.magnitude())
	t := made(typ, exact, "("+a.in(width)+" "+operator+" "+b.in(width)+")", a, b).within(low, high)
	t.scale, t.digits = scale, digits
	return t
}

// divide gives the quotient or the remainder of integers. Both round towards zero, as in PostgreSQL.
func divide(operator string, typ vector.OID, a, b term) term {
	function, most := "intDiv", a.magnitude()
	if operator == "%" {
		function, most = "modulo", min(most, b.magnitude())
	}
	// The rows that are NULL or will be filtered out may hold 0 too.
	width := max(a.magnitude(), b.magnitude())
	divisor := b.in(width)
	if b.low != b.high || b.nullable {
		divisor = fmt.Sprintf("if(%s = 0, 1, %s)", b.sql, divisor)
	}
	t := made(typ, exact, function+"("+a.in(width)+", "+divisor+")", a, b).within(-most, most)
	if b.low <= 0 && 0 <= b.high {
		t = t.unless(b.sql+" = 0 AND isNotNull("+a.sql+")", pgerr.DivisionByZero, "division by zero")
	}
	return t
}

// inexactly computes with floats. Where PostgreSQL raises errors, ClickHouse would give zeros and infinities.
func inexactly(operator string, typ vector.OID, a, b term) term {
	sql, largest := fmt.Sprintf("(toFloat64(%s) %s toFloat64(%s))", a.sql, operator, b.sql), math.MaxFloat64
	if typ == vector.Float4 {
		sql, largest = "toFloat32"+sql, math.MaxFloat32
	}
	t := made(typ, floating, sql, a, b).within(boundsOf(operator, a, b))
	switch {
	case operator != "/":
	case b.magnitude() == 0:
		refuse("a division by zero is left to PostgreSQL's rules")
	case b.low > 0 || b.high < 0:
		t = t.within(boundsOf("*", a, b.within(1/b.high, 1/b.low)))
	default:
		t = t.unless(b.sql+" = 0 AND NOT isNaN("+a.sql+")", pgerr.DivisionByZero, "division by zero")
		t.high = math.Inf(1)
	}
	finite := fmt.Sprintf(" AND isFinite(%s) AND isFinite(%s)", a.sql, b.sql)
	if a.mayBeNaN() || b.mayBeNaN() || !(t.magnitude() < largest/2) {
		overflows := "isInfinite(" + sql + ") AND " + b.sql + " != 0" + finite
		t = t.unless(overflows, pgerr.NumericValueOutOfRange, "value out of range: overflow")
		t = t.within(math.Inf(-1), math.Inf(1))
	}
	if operator == "*" || operator == "/" {
		underflows := fmt.Sprintf("%s = 0 AND %s != 0 AND %s != 0%s", sql, a.sql, b.sql, finite)
		t = t.unless(underflows, pgerr.NumericValueOutOfRange, "value out of range: underflow")
	}
	return t
}

func cast(t term, to vector.Type) term {
	// Dividing one float by another rounds correctly if both are exact.
	const exactInFloat = 1 << 53
	fitsFloat := t.magnitude() < exactInFloat && t.scale <= vector.MaxScale
	from := t.typ
	t.typ = to.OID
	precision, scale, _ := to.PrecisionScale()
	switch whole := from.IsInteger() || from == vector.Bool; {
	case t.form == printed:
	case to.OID == vector.Numeric && (whole || from == vector.Numeric) && to.Mod == 0:
		return t
	case to.OID == vector.Numeric && (whole || from == vector.Numeric) && scale >= t.scale:
		if t = t.atScale(scale); t.magnitude() < math.Pow10(precision)/2 {
			t.digits = ""
			return t
		}
	case to.Mod != 0:
	case from == to.OID, from == vector.Float4 && to.OID == vector.Float8, isText(from) && to.OID == vector.Text:
		return t
	case whole && to.OID.IsInteger():
		t.sql = t.in(0)
		return t.fitted()
	case to.OID == vector.Float8 && (whole || from == vector.Numeric && fitsFloat):
		one := float64(vector.Pow10[t.scale])
		return made(to.OID, floating, fmt.Sprintf("(toFloat64(%s) / %.0f)", t.sql, one), t).within(t.low/one, t.high/one)
	case from == vector.Bpchar && to.OID == vector.Text:
		return made(to.OID, raw, "trimRight("+t.sql+")", t)
	case from == vector.Date && to.OID == vector.Timestamp && t.magnitude() <= calendarDays:
		return t.times(microsPerDay)
	case from == vector.Timestamp && to.OID == vector.Date && t.magnitude() <= calendarDays*microsPerDay:
		return floorOf(t, microsPerDay)
	}
	panic(source.Refused("the cast from %s to %s has no exact equal in ClickHouse", from, to.OID))
}
