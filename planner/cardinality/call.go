package cardinality

import (
	"math"
	"strings"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// Times count in microseconds from the start of 2000.
const (
	second     = 1e6
	day        = 86400 * second
	year       = 365.25 * day
	epochYear  = 2000
	unixOffset = 946684800
)

// bucketsGuess is the values of a function that makes buckets, where its argument's range does not tell.
const bucketsGuess = 25

// timeUnit is a unit of date_trunc or a field of extract. cycle is how many values the field has, if it repeats.
type timeUnit struct{ length, cycle float64 }

var timeUnits = map[string]timeUnit{
	"second": {second, 60}, "minute": {60 * second, 60}, "hour": {3600 * second, 24},
	"day": {day, 31}, "dow": {day, 7}, "isodow": {day, 7}, "doy": {day, 366}, "week": {7 * day, 53},
	"month": {year / 12, 12}, "quarter": {year / 4, 4}, "year": {length: year}, "isoyear": {length: year},
}

// describeCall carries an argument's range through the calls that make buckets, as the range bounds their number.
func (e *Estimator) describeCall(call *expr.Call) column {
	// x is the argument with the most values. constant, if there is one, is the other argument of two.
	var x column
	var argument expr.Expr = call
	for _, arg := range call.Args {
		if known := e.describe(arg); known.distinct > x.distinct {
			x, argument = known, arg
		}
	}
	constant, hasConstant := 0.0, false
	if len(call.Args) == 2 && call.Args[0] == argument {
		constant, hasConstant = Number(call.Args[1])
	} else if len(call.Args) == 2 && call.Name != "-" && call.Name != "/" && call.Name != "%" {
		constant, hasConstant = Number(call.Args[0])
	}
	x = column{distinct: max(1, x.distinct), low: x.low, high: x.high, ranged: x.ranged}
	from, to := argument.Type().OID, call.Result.OID
	switch name := call.Name; {
	case to == vector.Bool:
		return column{distinct: 2}
	case name == expr.Cast && from.Info().Category == to.Info().Category && to != vector.Time:
		x = x.scaled(perUnit(from)/perUnit(to), 0)
	case name == "date_trunc" || name == "date_bin" || name == "extract" || name == "date_part":
		return x.scaled(perUnit(from), 0).inPeriods(call)
	case name == "floor" || name == "ceil" || (name == "round" || name == "trunc") && len(call.Args) == 1:
		return x.inSteps(1)
	case name == "to_timestamp" && len(call.Args) == 1:
		return x.scaled(second, -unixOffset*second)
	case name == "/" && hasConstant && !x.ranged && to.IsInteger():
		x.distinct = max(1, x.distinct/max(1, math.Abs(constant)))
	case hasConstant:
		x = x.with(name, constant)
	case name == expr.Case:
		x = column{distinct: e.Distinct(call.Args[len(call.Args)-1])}
		for i := 1; i < len(call.Args); i += 2 {
			x.distinct += e.Distinct(call.Args[i])
		}
	default:
		x.ranged = false
	}
	switch call.Name {
	case "to_char", "substr", "substring", "left", "length", "width_bucket":
		x.distinct = min(x.distinct, bucketsGuess)
	}
	if x.ranged && (to.IsInteger() || to == vector.Date) {
		return x.inSteps(1)
	}
	return x
}

// perUnit is the microseconds in a date's unit, and 1 for any other type.
func perUnit(t vector.OID) float64 {
	if t == vector.Date {
		return day
	}
	return 1
}

// scaled describes x * factor + shift.
func (x column) scaled(factor, shift float64) column {
	a, b := x.low*factor+shift, x.high*factor+shift
	x.low, x.high = min(a, b), max(a, b)
	x.ranged = x.ranged && !math.IsInf(x.high-x.low, 0) && !math.IsNaN(x.high-x.low)
	return x
}

// inSteps describes x rounded to multiples of a step.
func (x column) inSteps(step float64) column {
	if x.ranged {
		x.distinct = min(x.distinct, math.Floor(x.high/step)-math.Floor(x.low/step)+1)
	}
	return x
}

// with describes an operator or function of x and a constant.
func (x column) with(name string, constant float64) column {
	switch {
	case name == "+":
		return x.scaled(1, constant)
	case name == "-":
		return x.scaled(1, -constant)
	case name == "*":
		return x.scaled(constant, 0)
	case name == "/" && constant != 0:
		return x.scaled(1/constant, 0)
	case name == "%" || name == "mod":
		return column{distinct: min(x.distinct, max(1, math.Abs(constant)))}
	case name == "LEAST":
		return x.within(math.Inf(-1), constant)
	case name == "GREATEST":
		return x.within(constant, math.Inf(1))
	}
	return column{distinct: x.distinct}
}

// within describes x brought into a range.
func (x column) within(low, high float64) column {
	span := x.high - x.low
	x.low, x.high = min(max(x.low, low), high), max(min(x.high, high), low)
	if x.ranged && span > 0 {
		x.distinct = max(1, math.Ceil(x.distinct*(x.high-x.low)/span))
	}
	return x
}

// inPeriods describes a time that is rounded down to a period, or one of its fields.
func (x column) inPeriods(call *expr.Call) column {
	var name string
	if c, ok := call.Args[0].(*expr.Const); ok && !c.Value.Null {
		name = c.Value.Bytes
	}
	unit := timeUnits[strings.ToLower(name)]
	if call.Name == "date_bin" && name != "" {
		stride := vector.DurationOf([]byte(name))
		unit.length = float64(stride.Days)*day + float64(stride.Micros)
	}
	extracts := call.Name == "extract" || call.Name == "date_part"
	switch {
	case extracts && name == "epoch":
		return x.scaled(1/second, unixOffset)
	case extracts && unit.cycle > 0:
		return column{distinct: min(x.inSteps(unit.length).distinct, unit.cycle)}
	case !x.ranged || unit.length <= 0:
		return column{distinct: min(x.distinct, bucketsGuess)}
	case extracts:
		x = x.scaled(1/year, epochYear).inSteps(1)
		x.low, x.high = math.Floor(x.low), math.Floor(x.high)
		return x
	}
	return x.inSteps(unit.length)
}
