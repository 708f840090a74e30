package clickhouse

import (
	"fmt"
	"math"
	"strings"
	"time"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

const (
	microsPerDay = 86_400_000_000
	// Our days count from 2000, and ClickHouse's from 1970.
	epochDays = 10_957
	// ClickHouse's calendar runs from 1900 to 2299: these days, by our count.
	firstDay, lastDay = -36_524, 109_572
	// calendarDays is a distance from 2000 within which a date is surely finite, and a timestamp too.
	calendarDays = 1_000_000
)

func inCalendar(t term) bool { return t.typ == vector.Date && t.magnitude() <= calendarDays }

// floorOf divides by a positive number, and rounds down.
func floorOf(t term, divisor int64) term {
	t.sql = fmt.Sprintf("intDiv(%s - positiveModulo(%[1]s, toInt64(%d)), toInt64(%[2]d))", t.in(0), divisor)
	return t.within(math.Floor(t.low/float64(divisor)), math.Floor(t.high/float64(divisor)))
}

// microsIn has the units that are always equally long.
var microsIn = map[string]int64{"second": 1e6, "minute": 60e6, "hour": 3600e6, "day": microsPerDay}

// dateFields and dateStarts have the function of a Date32 that extracts each field, and that truncates to it.
var (
	dateFields = map[string]string{
		"year": "toYear(%s)", "quarter": "toQuarter(%s)", "month": "toMonth(%s)", "day": "toDayOfMonth(%s)",
		"doy": "toDayOfYear(%s)", "isodow": "toDayOfWeek(%s)", "dow": "toDayOfWeek(%s) %% 7",
	}
	// Each gives the days to take off. ClickHouse's own toStartOfMonth and its kin fail before 1970.
	dateStarts = map[string]string{
		"year": "toDayOfYear(%s) - 1", "month": "toDayOfMonth(%s) - 1", "week": "toDayOfWeek(%s) - 1",
		"quarter": "toInt64(%s) - toInt64(makeDate32(toYear(%[1]s), toQuarter(%[1]s) * 3 - 2, 1))",
	}
)

// calendar translates extract, date_part and date_trunc, where no time zone but UTC has a say.
func (s scope) calendar(call *expr.Call) term {
	const largestField = 9999
	unit, ok := call.Args[0].(*expr.Const)
	if !ok || len(call.Args) != 2 {
		return refuseCall(call)
	}
	field, arg := strings.ToLower(unit.Value.Bytes), call.Args[1]
	inUTC := s.env.Zone == nil || s.env.Zone.String() == time.UTC.String()
	// A date that is truncated becomes a timestamptz first.
	if inner, ok := arg.(*expr.Call); ok && inner.Name == expr.Cast && inUTC && inner.Result == vector.TimestampTZ.Type() {
		arg = inner.Args[0]
	}
	t := s.term(arg)
	micros, days := t, t
	switch {
	case t.form != exact:
		return refuseCall(call)
	case t.typ == vector.Date:
		micros = t.times(microsPerDay)
	case t.typ == vector.Timestamp, t.typ == vector.TimestampTZ && inUTC:
		days = floorOf(t, microsPerDay)
	default:
		return refuseCall(call)
	}
	if days.low < firstDay || days.high > lastDay {
		refuse("some dates lie outside ClickHouse's calendar, from 1900 to 2299")
	}
	date := fmt.Sprintf("addDays(toDate32('2000-01-01'), %s)", days.sql)
	truncates, result := call.Name == "date_trunc", call.Result.OID
	var sql string
	switch {
	case truncates && microsIn[field] != 0:
		t = floorOf(micros, microsIn[field]).times(microsIn[field])
		t.typ = result
		return t
	case truncates && dateStarts[field] != "":
		const longestYear = 366
		sql = "(" + days.sql + " - toInt64(" + fmt.Sprintf(dateStarts[field], date) + "))"
		return made(result, exact, sql, t).within(days.low-longestYear, days.high).times(microsPerDay)
	case !truncates && dateFields[field] != "":
		sql = fmt.Sprintf(dateFields[field], date)
	case !truncates && field == "hour" && t.typ != vector.Date:
		sql = "positiveModulo(" + floorOf(t, microsIn[field]).sql + ", 24)"
	default:
		return refuseCall(call)
	}
	return cast(made(vector.Int4, exact, "toInt64("+sql+")", t).within(0, largestField), call.Result)
}
