package clickhouse

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/source"
)

// scope translates expressions over some columns. It refuses whatever it cannot give PostgreSQL's meaning.
type scope struct {
	columns map[expr.ColumnID]term
	env     *expr.Env
}

func (s scope) term(e expr.Expr) term {
	switch e := e.(type) {
	case *expr.Const:
		return literal(e.Value)
	case *expr.Column:
		if t, ok := s.columns[e.ID]; ok {
			return t
		}
		if x, ok := s.env.Outer[e.ID]; ok {
			return literal(x)
		}
		panic(source.Refused("%w", source.ErrOuterColumn))
	case *expr.Call:
		return s.call(e)
	}
	panic(source.Refused("a subquery runs here"))
}

func (s scope) terms(exprs []expr.Expr) []term {
	terms := make([]term, len(exprs))
	for i, e := range exprs {
		terms[i] = s.term(e)
	}
	return terms
}

func (s scope) call(call *expr.Call) term {
	if symbol, all, ok := expr.Quantifier(call.Name); ok {
		return s.quantified(symbol, all, call)
	}
	switch call.Name {
	case expr.And, expr.Or:
		return connect(call.Name, s.terms(call.Args))
	case expr.Not:
		return not(s.term(call.Args[0]))
	case expr.IsNull:
		return isNull(s.term(call.Args[0]))
	case expr.Same:
		a, b := s.term(call.Args[0]), s.term(call.Args[1])
		same := boolean(fmt.Sprintf("ifNull(%s, isNull(%s) AND isNull(%s))", compare("=", a, b).sql, a.sql, b.sql), a, b)
		same.nullable = false
		return same
	case "=", "<>", "<", "<=", ">", ">=":
		return compare(call.Name, s.term(call.Args[0]), s.term(call.Args[1]))
	case expr.Case:
		return choose(call.Result.OID, s.terms(call.Args))
	case expr.Coalesce:
		var branches []term
		for _, t := range s.terms(call.Args) {
			branches = append(branches, not(isNull(t)), t)
		}
		return choose(call.Result.OID, slices.Delete(branches, len(branches)-2, len(branches)-1))
	case expr.Cast:
		return cast(s.term(call.Args[0]), call.Result)
	case "+", "-", "*", "/", "%", "abs":
		return arithmetic(call, s.terms(call.Args))
	case "extract", "date_part", "date_trunc":
		return s.calendar(call)
	}
	return s.text(call)
}

func refuseCall(call *expr.Call) term {
	types := make([]string, len(call.Args))
	for i, arg := range call.Args {
		types[i] = arg.Type().OID.String()
	}
	panic(source.Refused("%s(%s) has no exact equal in ClickHouse", call.Name, strings.Join(types, ", ")))
}

func sqlOf(terms []term) []string {
	texts := make([]string, len(terms))
	for i, t := range terms {
		texts[i] = t.sql
	}
	return texts
}

// connect joins conditions. ClickHouse may reorder them, so one that can fail runs only if none before it has decided.
func connect(connective string, conditions []term) term {
	texts, decisive := sqlOf(conditions), map[string]int{expr.And: 0, expr.Or: 1}[connective]
	for i := len(texts) - 1; i > 0; i-- {
		if conditions[i].fallible {
			before := connect(connective, conditions[:i]).sql
			texts[i] = fmt.Sprintf("if(%s = %d, %[2]d, %s)", varying(before), decisive, texts[i])
		}
	}
	return boolean("("+strings.Join(texts, " "+connective+" ")+")", conditions...)
}

func not(t term) term { return boolean("(NOT "+t.sql+")", t) }

func isNull(t term) term {
	test := boolean("isNull("+t.sql+")", t)
	test.nullable = false
	return test
}

// comparable returns terms whose equality and order in ClickHouse are those of the values, NaN aside.
func comparable(terms ...term) []term {
	terms, scale := slices.Clone(terms), 0
	for _, t := range terms {
		scale = max(scale, t.scale)
	}
	for i, t := range terms {
		if t.typ == vector.Date && slices.ContainsFunc(terms, func(t term) bool { return t.typ == vector.Timestamp }) {
			terms[i] = cast(t, vector.Timestamp.Type())
		}
	}
	first := terms[0]
	for i, t := range terms {
		alike := t.typ == first.typ || t.typ.IsNumber() && first.typ.IsNumber() || isText(t.typ) && isText(first.typ)
		switch {
		case t.form == printed:
			refuse("some values of type %s reach ClickHouse only as text", t.typ)
		case !alike || t.form != first.form:
			refuse("ClickHouse does not compare %s with %s as PostgreSQL does", first.typ, t.typ)
		case t.form == exact:
			terms[i] = t.atScale(scale)
		case t.typ == vector.Bpchar:
			terms[i].sql = "trimRight(" + t.sql + ")"
		case t.form == raw && !t.typ.ComparesAsBytes():
			refuse("ClickHouse does not compare values of type %s as PostgreSQL does", t.typ)
		}
	}
	return terms
}

func isText(o vector.OID) bool { return o == vector.Text || o == vector.Varchar || o == vector.Name }

func (t term) mayBeNaN() bool { return t.form == floating && math.IsInf(t.magnitude(), 0) }

func compare(operator string, a, b term) term {
	both := comparable(a, b)
	a, b = both[0], both[1]
	if !a.mayBeNaN() && !b.mayBeNaN() {
		return boolean("("+a.sql+" "+operator+" "+b.sql+")", a, b)
	}
	// In PostgreSQL, NaN equals itself and is greater than every number.
	const withNaN = "if(isNaN(%[1]s) OR isNaN(%[3]s), isNaN(%[1]s) %[2]s isNaN(%[3]s), %[1]s %[2]s %[3]s)"
	return boolean(fmt.Sprintf(withNaN, a.sql, operator, b.sql), a, b)
}

// quantified translates IN and NOT IN over constants.
func (s scope) quantified(symbol string, all bool, call *expr.Call) term {
	list, ok := call.Args[1].(*expr.Const)
	if !ok || list.Value.Null || symbol != map[bool]string{false: "=", true: "<>"}[all] {
		return refuseCall(call)
	}
	member := in(s.term(call.Args[0]), vector.Items([]byte(list.Value.Bytes)))
	if all {
		return not(member)
	}
	return member
}

// in is NULL for a value that is not in a list with a NULL. ClickHouse's own IN ignores that NULL.
func in(t term, list []vector.Value) term {
	terms, null := []term{t}, false
	for _, x := range list {
		if null = null || x.Null; !x.Null {
			terms = append(terms, literal(x))
		}
	}
	if terms = comparable(terms...); len(terms) == 1 || t.form == floating {
		refuse("IN over floating-point numbers, or over no values, runs here")
	}
	member := boolean("("+terms[0].sql+" IN ("+strings.Join(sqlOf(terms[1:]), ", ")+"))", t)
	if null {
		return connect(expr.Or, []term{member, literal(vector.NullValue(vector.Bool.Type()))})
	}
	return member
}

// varying hides that a condition may be constant. ClickHouse would leave the names in the other branch unresolved, and
// then fail to match an aggregate of it with what the shards send.
func varying(condition string) string { return "materialize(" + condition + ")" }

// choose translates CASE, given a condition and a result for each branch, and then the last result.
func choose(typ vector.OID, args []term) term {
	last := len(args) - 1
	if last == 0 {
		return args[0]
	}
	isResult := func(i int) bool { return i%2 == 1 || i == last }
	chosen := made(typ, args[last].form, "", args...).within(math.Inf(1), math.Inf(-1))
	chosen.nullable = false
	for i, t := range args {
		if isResult(i) {
			if t.form != chosen.form {
				refuse("some values of type %s reach ClickHouse only as text", typ)
			}
			chosen.scale, chosen.nullable = max(chosen.scale, t.scale), chosen.nullable || t.nullable
		}
	}
	values, digits, varies := sqlOf(args), sqlOf(args), false
	for i, t := range args {
		if isResult(i) {
			t = t.atScale(chosen.scale)
			chosen.low, chosen.high = min(chosen.low, t.low), max(chosen.high, t.high)
			values[i], digits[i], varies = t.sql, t.ownDigits(), varies || t.digits != ""
		} else {
			values[i], digits[i] = varying(t.sql), varying(t.sql)
		}
	}
	if chosen.sql = "multiIf(" + strings.Join(values, ", ") + ")"; varies {
		chosen.digits = "multiIf(" + strings.Join(digits, ", ") + ")"
	}
	return chosen
}

// text translates the functions of text.
func (s scope) text(call *expr.Call) term {
	if len(call.Args) == 0 || call.Args[0].Type().OID != vector.Bpchar && !isText(call.Args[0].Type().OID) {
		return refuseCall(call)
	}
	t := s.term(call.Args[0])
	var constants []vector.Value
	for _, arg := range call.Args[1:] {
		if c, ok := arg.(*expr.Const); ok && !c.Value.Null {
			constants = append(constants, c.Value)
		}
	}
	name := call.Name
	switch isCount := func(x vector.Value) bool { return x.Type.OID == vector.Int4 && x.Int > 0 }; {
	case t.form != raw || len(constants) != len(call.Args)-1:
	case (name == "~~" || name == "!~~") && !expr.CanFail(call):
		like := boolean("like("+t.sql+", "+quoteText(likePattern(constants[0].Bytes))+")", t)
		if name == "!~~" {
			return not(like)
		}
		return like
	case t.typ == vector.Bpchar:
	case (name == "length" || name == "char_length") && len(constants) == 0:
		return made(vector.Int4, exact, "toInt64(lengthUTF8("+t.sql+"))", t).within(0, math.MaxInt32/2)
	case (name == "substring" || name == "substr") && len(constants) == 2 && isCount(constants[0]) && isCount(constants[1]):
		start, count := constants[0].Int, constants[1].Int
		return made(vector.Text, raw, fmt.Sprintf("substringUTF8(%s, %d, %d)", t.sql, start, count), t)
	case name == "left" && isCount(constants[0]):
		return made(vector.Text, raw, fmt.Sprintf("substringUTF8(%s, 1, %d)", t.sql, constants[0].Int), t)
	}
	return refuseCall(call)
}

// likePattern drops each backslash that escapes an ordinary character, which ClickHouse would take as itself.
func likePattern(pattern string) string {
	var b strings.Builder
	for i := 0; i < len(pattern); i++ {
		if pattern[i] == '\\' && i+1 < len(pattern) {
			if i++; strings.IndexByte(`%_\`, pattern[i]) >= 0 {
				b.WriteByte('\\')
			}
		}
		b.WriteByte(pattern[i])
	}
	return b.String()
}
