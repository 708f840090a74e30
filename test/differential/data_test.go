package differential

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// kind is a family of SQL types that an expression can stand in for one another.
type kind string

// columnSpec is a column that every table has, and the values that it draws from.
type columnSpec struct {
	name, sqlType string
	kind          kind
	values        []string
}

func list(values string) []string { return strings.Split(values, "|") }

var (
	numerics = list("0|0.0|0.00|1|1.0|-1|1.5|1.50|-2.5|2|3.14159|0.001|-0.5|10|100.00|9999.9999|12345678.9|0.000000000000000001|" +
		"9223372036854775807|-9223372036854775808|92233720368547758.08|1e25|-1.0000000000000000000001|NaN|Infinity|-Infinity")
	texts = list("|a|A|ab|abc|Abc |  x |hello world|a_c|100%|a,b,,c|ñandú|日本語|it's|a\\b|12|-3.5|true|2021-03-14|line\nbreak|zebra")
	// The clocks changed in New York on 2021-03-14 and 2021-11-07, and in Lord Howe on 2021-04-04 and 2021-10-03.
	timestamps = list("2021-03-14 01:59:59|2021-03-14 02:30:00|2021-03-13 02:30:00|2021-03-14 03:00:00|2021-11-07 01:30:00|2021-11-06 01:30:00|" +
		"2021-04-04 01:45:00|2021-10-03 02:15:00|2020-02-29 23:59:59.999999|2000-01-01 00:00:00|1999-12-31 12:00:00.5|1969-12-31 23:59:59|" +
		"2021-01-31 00:00:00|1900-01-01 06:00:00|infinity|-infinity")
)

var columns = []columnSpec{
	{"k", "integer", "small", list("0|1|2|3|4|5|7|-1|-2")},
	{"i2", "smallint", "int", list("0|1|-1|2|7|100|32767|-32768")},
	{"i4", "integer", "int", list("0|1|-1|2|3|-7|1000|46341|2147483647|-2147483648")},
	{"i8", "bigint", "int", list("0|1|-1|2|5|3037000500|4294967296|9007199254740993|9223372036854775807|-9223372036854775808")},
	{"price", "numeric(12,2)", "numeric", list("0|1|1.5|-1.5|0.05|0.07|2|24|99.99|1234.56|9999999999.99|-9999999999.99")},
	{"dec", "numeric", "numeric", list("0|0.0|1|1.0|1.00|1.5|-2.25|0.125|7|1000.001")},
	{"num", "numeric", "numeric", numerics},
	{"f4", "real", "float", list("0|-0|1|-1.5|0.1|2.5|16777217|3e38|1e-38|NaN|Infinity|-Infinity")},
	{"f8", "double precision", "float", list("0|-0|1|-1|0.1|0.5|2.5|-3.5|1000|1e15|2147483647.5|1e308|-1e308|1e-300|NaN|Infinity|-Infinity")},
	// Sums of these are exact, so they do not depend on the order of the rows.
	{"quarters", "double precision", "float", list("0|0.25|0.5|1|-1|2|3.75|-8.5|100|12|7|5.25|0.25|1|2|3|4|5|6|NaN|Infinity|-Infinity")},
	{"b", "boolean", "bool", list("true|false")},
	{"t", "text", "text", texts},
	{"v", "varchar(12)", "text", texts},
	{"c", "char(5)", "text", list("|a|ab|abc|A|  x|ñandú")},
	{"d", "date", "date", list("2021-03-14|2021-11-07|2020-02-29|2021-01-31|2000-01-01|1999-12-31|2021-01-03|1582-10-10|0044-03-15 BC|infinity|-infinity")},
	{"tm", "time", "time", list("00:00:00|01:30:00|12:00:00.5|23:59:59.999999|24:00:00")},
	{"ts", "timestamp", "timestamp", timestamps},
	{"tz", "timestamptz", "timestamp", append(list("2021-11-07 05:30:00+00|2021-11-07 06:30:00+00"), timestamps...)},
	{"iv", "interval", "interval", list("0|1 day|24 hours|1 mon|30 days|-1 day|1 year 2 mons 3 days 04:05:06.7|-90 minutes|1 mon -1 day|0.000001 seconds")},
	{"u", "uuid", "uuid", list("00000000-0000-0000-0000-000000000000|a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11|ffffffff-ffff-ffff-ffff-ffffffffffff")},
}

// Each table gets some random rows, and is then doubled by copying. The large ones have several segments, and spill
// when memory is tiny.
var tables = []struct {
	name            string
	rows, doublings int
}{{"edges", 40, 0}, {"few", 12, 0}, {"one", 1, 0}, {"empty", 0, 0}, {"large", 1000, 4}, {"medium", 1000, 3}}

func quote(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

// schema returns the statements that make the tables. A row's id is unique, and link is often another row's id.
// Unless large is set, the large tables stay empty.
func schema(r *rand.Rand, large bool) (statements []string) {
	var names []string
	definition := "id integer NOT NULL, link integer"
	for _, c := range columns {
		names, definition = append(names, c.name), definition+", "+c.name+" "+c.sqlType
	}
	for _, table := range tables {
		statements = append(statements, fmt.Sprintf("CREATE TABLE %s (%s)", table.name, definition))
		if table.doublings > 0 && !large {
			continue
		}
		rows := make([]string, table.rows)
		for id := range rows {
			row := []string{fmt.Sprint(id), orNull(r, fmt.Sprint(r.IntN(table.rows+2)))}
			for _, c := range columns {
				row = append(row, orNull(r, quote(pick(r, c.values))))
			}
			rows[id] = "(" + strings.Join(row, ",") + ")"
		}
		if len(rows) > 0 {
			statements = append(statements, "INSERT INTO "+table.name+" VALUES "+strings.Join(rows, ","))
		}
		for i := range table.doublings {
			statements = append(statements, fmt.Sprintf("INSERT INTO %[1]s SELECT id + %[2]d, link + %[2]d, %[3]s FROM %[1]s",
				table.name, table.rows<<i, strings.Join(names, ", ")))
		}
	}
	return append(statements, "DELETE FROM large WHERE k = 7 OR id % 97 = 0")
}

func orNull(r *rand.Rand, value string) string {
	if r.IntN(8) == 0 {
		return "NULL"
	}
	return value
}

func pick[T any](r *rand.Rand, from []T) T { return from[r.IntN(len(from))] }
