package expr_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/test/testkit"
)

// argument makes the text of random values of a type.
type argument struct {
	oid  vector.OID
	text func(*rand.Rand) string
}

func choices(o vector.OID, list string) argument {
	texts := strings.Split(list, "|")
	return argument{o, func(r *rand.Rand) string { return texts[r.IntN(len(texts))] }}
}

func timeInstants(o vector.OID) argument {
	edges := choices(o, "infinity|-infinity|0001-01-01|0001-12-31 BC|0100-06-01 BC|2000-12-31|2020-02-29|2021-01-03|1999-12-31 23:59:59.999999|200000-01-01")
	nights := choices(o, "2021-03-14|2021-11-07|2021-03-13|2021-04-04|2021-10-03|2018-11-04")
	return argument{o, func(r *rand.Rand) string {
		clock := fmt.Sprintf(" %d:%d:%d.%d", r.IntN(24), r.IntN(60), r.IntN(60), r.IntN(1000000))
		switch r.IntN(5) {
		case 0:
			return edges.text(r)
		case 1:
			return fmt.Sprintf("%s %d:30+00", nights.text(r), r.IntN(24))
		default:
			return fmt.Sprintf("%d-%d-%d", 1890+r.IntN(170), 1+r.IntN(12), 1+r.IntN(28)) + clock
		}
	}}
}

const timeUnits = "microseconds|milliseconds|second|minute|HOUR|day|week|month|quarter|year|decade|century|millennium|mons"

var arguments = map[string]argument{
	"date": timeInstants(vector.Date), "timestamp": timeInstants(vector.Timestamp), "timestamptz": timeInstants(vector.TimestampTZ),
	"day":    choices(vector.Date, "2001-01-01|2001-01-02|2001-01-03|2001-01-04|NULL"),
	"time":   choices(vector.Time, "00:00|24:00|04:05:06.789|23:59:59.999999|12:00"),
	"timetz": choices(vector.TimeTZ, "00:00Z|24:00-03|04:05:06.789+05:30|23:59:59.999999-15:59|12:00 PST|20:00Z|12:00"),
	"interval": {vector.Interval, func(r *rand.Rand) string {
		part := func(limit int) int { return r.IntN(2) * (r.IntN(2*limit) - limit) }
		return fmt.Sprintf("%d months %d days %d minutes %d microseconds", part(30), part(70), part(3000), part(100_000_000))
	}},
	"int":     choices(vector.Int4, "0|1|2|-1|12|13|24|28|29|30|59|60|2020|-44|1000000"),
	"seconds": choices(vector.Float8, "0|1.5|59.9999999|60|61|-1"),
	"float":   choices(vector.Float8, "0|1|-1|0.3|2.5|7|-0.001|1234567.891|1e9|1e300|NaN|Infinity"),
	"unit":    choices(vector.Text, timeUnits),
	"field":   choices(vector.Text, timeUnits+"|epoch|dow|isodow|doy|isoyear|timezone|timezone_hour|timezone_minute"),
	"julian":  choices(vector.Text, "julian"),
	"zone":    choices(vector.Text, "UTC|America/Sao_Paulo|asia/kolkata|PST|CET|MSK|yekt|+02|-03:30|UTC+3|Etc/GMT+5"),
	"template": choices(vector.Text, `YYYY-MM-DD HH24:MI:SS.US|FMDay, FMMonth FMDDth, YYYY|Dy DY dy Mon MON mon|Day Month RM rm|HH12:MI am P.M. HH|IYYY-IW-ID IDDD IYY IY I|`+
		`Y,YYY YYY YY Y CC BC a.d.|Q WW W DDD D J SSSS|MS FF1 FF4 FMSS FMMM|TZ tz TZH:TZM OF FMOF|"Year "YYYY\"x é|DDTH MMth|HH24 MI SS DD MM|yyyy-mm-dd"T"hh24|`),
	"numeric": choices(vector.Numeric, "0|1|-1|0.5|-0.05|12|485|-485|148.5|1234.567|-1234.567|3999|12345678.9|0.0004859|99.999|111|22"),
	"double":  choices(vector.Float8, "0|0.5|2.5|-0.125|1234.567|1e15|123456789.123456789"),
	"digits": choices(vector.Text, `999|9999.99|FM9999.99|FM9990.00|0999.9|FM0999|9,999,999.99|FM9G999G999D00|S9999|9999S|FM9999.9S|9999MI|MI9999|FM9999MI|SG9999|PL9999|9999PR|FM9999PR|`+
		`L9999.99|RN|FMrn|9999th|99V99|9.99EEEE|"Total: "9999 x|.99|990.999|9 9 9|FM999.|FM$999,999,990.00|99.9.9|S99MI|999999999999.99999999|`),
}

var timeCalls = strings.Split(`+ date int;+ int date;- date int;- date date;+ date time;+ date interval;- date interval;+ interval date;+ timestamp interval;
	- timestamp interval;+ timestamptz interval;- timestamptz interval;+ time interval;- time interval;- time time;- timestamp timestamp;- timestamptz date;
	+ interval interval;- interval interval;- interval;* interval float;* float interval;/ interval float;justify_days interval;justify_hours interval;
	justify_interval interval;age timestamp timestamp;age timestamptz timestamptz;isfinite date;isfinite timestamptz;isfinite interval;to_timestamp float;
	date_trunc unit date;date_trunc unit timestamp;date_trunc unit timestamptz;date_trunc unit timestamptz zone;date_trunc unit interval;
	date_bin interval timestamp timestamp;extract field date;extract field timestamp;extract field timestamptz;extract field time;extract field interval;
	extract julian date;extract julian timestamptz;date_part field date;date_part field time;timezone zone timestamp;timezone zone timestamptz;
	timezone interval timestamptz;timezone interval timestamp;make_date int int int;make_time int int seconds;make_timestamp int int int int int seconds;
	make_timestamptz int int int int int seconds zone;make_interval int int int int int int seconds;make_interval int int;
	overlaps day day day day;overlaps date interval timestamp interval;overlaps time time time interval;
	::date timestamp;::date timestamptz;::timestamp date;::timestamp timestamptz;::timestamptz date;::timestamptz timestamp;::time timestamptz;::time interval;::interval time;
	::timetz time;::time timetz;::timetz timestamptz;+ timetz interval;- timetz interval;+ date timetz;< timetz timetz;= time timetz;
	timezone zone timetz;extract field timetz;overlaps timetz timetz timetz timetz;
	to_char timestamp template;to_char timestamptz template;to_char interval template;to_char numeric digits;to_char int digits;to_char double digits`, ";")

// timeReadings are calls of the functions that read by a template: name|input|template.
var timeReadings = strings.Split(`to_date|2001-02-03|YYYY-MM-DD;to_date|20010203|YYYYMMDD;to_date|3 Feb 2001|DD Mon YYYY;to_date|february 3rd, 01|Month DDth, YY;
	to_date|2001-02-30|YYYY-MM-DD;to_date|2001-13-01|YYYY-MM-DD;to_date|2001|YYYY-MM-DD;to_date|x|YYYY;to_date|2001/2/3|YYYY-MM-DD;to_date|2006-42-4|IYYY-IW-ID;
	to_date|2006-291|IYYY-IDDD;to_date|2004 366|YYYY DDD;to_date|2006-42-02|IYYY-IW-MM;to_date|2451187|J;to_date|44 BC|YYYY BC;to_date|21 05|CC YY;to_date|75|YY;
	to_date|2001 XI|YYYY RM;to_date|2001 10|YYYY WW;to_date|2,001|Y,YYY;to_date|  2001   JUN|YYYY MON;to_date|2001 Foo|YYYY Mon;to_date|2001 2002|YYYY YYYY;to_date|200|YYYYMM;
	to_date|2001-2|YYYY-Q;to_date||YYYY;to_timestamp|2001-02-03 04:05:06.7|YYYY-MM-DD HH24:MI:SS.MS;to_timestamp|2001-02-03T04:05:06.000123|YYYY-MM-DD"T"HH24:MI:SS.US;
	to_timestamp|02/03/2001 12:05 am|MM/DD/YYYY HH:MI AM;to_timestamp|2001 13|YYYY HH;to_timestamp|2001 25|YYYY HH24;to_timestamp|2001 04 -05:30|YYYY HH24 TZH:TZM;
	to_timestamp|2001-02-03 04:05+02|YYYY-MM-DD HH24:MITZH;to_timestamp|2001 3661|YYYY SSSS;to_timestamp|2001 EST|YYYY TZ;to_timestamp|2000/JUN|FXYYYY MON;
	to_timestamp|2021-03-14 02:30|YYYY-MM-DD HH24:MI;to_timestamp|2000y6m1d|yyyy"y"MM"m"DD"d";to_timestamp|Sat Feb 3 2001|Dy Mon DD YYYY;
	to_number|12,454.8-|99G999D9S;to_number|-1234.567|9999.99;to_number|$1,234.50|L9,999.99;to_number|<564.5>|999.9PR;to_number|12-|99MI;to_number|abc|999;
	to_number|1234|99;to_number| 12|999;to_number|42nd|99th;to_number|1,234|9999999;to_number|.5|9.9;to_number|1234|99V99;to_number|5|`, ";")

type oracle struct {
	*testing.T
	conn *pgx.Conn
	env  expr.Env
}

func TestTimeFunctionsAgainstPostgres(t *testing.T) {
	o := &oracle{T: t, conn: testkit.Connect(t, testkit.Postgres(t))}
	o.env.Now = value.Timestamp(time.Now())
	random := rand.New(rand.NewPCG(3, 4))
	for _, zone := range []string{"UTC", "America/New_York", "Australia/Lord_Howe"} {
		testkit.Exec(t, o.conn, "SET TimeZone = '"+zone+"'")
		o.env.Zone, _ = value.LoadZone(zone)
		o.compareCalls(random, timeCalls, 60)
		for _, name := range []string{"date_trunc", "extract", "timezone"} {
			o.compare(name, []vector.OID{vector.Text, vector.TimestampTZ}, [][]string{{"nonsense", "2001-02-03"}})
		}
		for _, call := range timeReadings {
			parts := strings.Split(strings.TrimLeft(call, "\n\t"), "|")
			o.compare(parts[0], []vector.OID{vector.Text, vector.Text}, [][]string{parts[1:]})
		}
	}
}

// compareCalls tries each call, a name followed by keys of arguments, on so many random rows.
func (o *oracle) compareCalls(random *rand.Rand, calls []string, count int) {
	for _, call := range calls {
		words := strings.Fields(call)
		var types []vector.OID
		rows := make([][]string, count)
		for _, name := range words[1:] {
			types = append(types, arguments[name].oid)
			for i := range rows {
				rows[i] = append(rows[i], arguments[name].text(random))
			}
		}
		o.compare(words[0], types, rows)
	}
}

// compare checks each row alone, and then all that succeed as one batch.
func (o *oracle) compare(name string, types []vector.OID, rows [][]string) {
	var passed [][]string
	var wanted []string
	for _, row := range rows {
		want := o.ask(name, types, row)
		if name == "age" && strings.Contains(row[0]+row[1], "infinity") {
			want = "error 22008" // PostgreSQL 15 takes infinity for the year 294277
		}
		if got := o.evaluate(name, types, [][]string{row})[0]; got != want {
			o.Errorf("%s %v %q in %s: got %q, want %q", name, types, row, o.env.Zone, got, want)
		} else if !strings.HasPrefix(want, "error") {
			passed, wanted = append(passed, row), append(wanted, want)
		}
	}
	for i, got := range o.evaluate(name, types, passed) {
		if got != wanted[i] {
			o.Errorf("%s %v %q in a batch: got %q, want %q", name, types, passed[i], got, wanted[i])
		}
	}
}

func callText(name string, args []string) string {
	switch last := len(args) - 1; {
	case strings.HasPrefix(name, "::"):
		return args[0] + name
	case name == "greatest" || name == "least":
		return name + "(" + strings.Join(args, ", ") + ")"
	case !unicode.IsLetter(rune(name[0])):
		return strings.Join(args[:last], "") + " " + name + " " + args[last]
	default:
		return "pg_catalog." + name + "(" + strings.Join(args, ", ") + ")"
	}
}

func (o *oracle) ask(name string, types []vector.OID, row []string) string {
	args := make([]string, len(row))
	for i, text := range row {
		args[i] = "nullif('" + text + "', 'NULL')::" + types[i].Info().Name
	}
	result := o.conn.PgConn().ExecParams(o.Context(), "SELECT "+callText(name, args), nil, nil, nil, nil).Read()
	switch e, failed := errors.AsType[*pgconn.PgError](result.Err); {
	case failed:
		return "error " + e.Code
	case result.Err != nil:
		o.Fatal(result.Err)
	case result.Rows[0][0] == nil:
		return "NULL"
	}
	return string(result.Rows[0][0])
}

func (o *oracle) evaluate(name string, types []vector.OID, rows [][]string) []string {
	var columns []*expr.Column
	var args []expr.Expr
	for i, t := range types {
		columns = append(columns, &expr.Column{ID: expr.ColumnID(i + 1), Result: t.Type()})
		args = append(args, columns[i])
	}
	return o.run(o.compile(o.build(name, args), columns), o.batch(types, rows))
}

func (o *oracle) compile(e expr.Expr, input []*expr.Column) *expr.Program {
	program, err := expr.Compile([]expr.Expr{e}, input, &o.env)
	if err != nil {
		o.Fatal(err)
	}
	return program
}

func (o *oracle) batch(types []vector.OID, rows [][]string) *vector.Batch {
	batch := &vector.Batch{Rows: len(rows)}
	for i, t := range types {
		v := vector.New(t.Type())
		for _, row := range rows {
			if row[i] == "NULL" {
				v.AppendNull()
			} else if err := value.TextParser(&o.env.Context, t.Type())(v, []byte(row[i])); err != nil {
				o.Fatal(err)
			}
		}
		batch.Columns = append(batch.Columns, v)
	}
	return batch
}

func (o *oracle) run(program *expr.Program, batch *vector.Batch) (results []string) {
	out, err := program.Eval(batch)
	if err != nil {
		return []string{"error " + string(pgerr.From(err).Code)}
	}
	for i := range batch.Rows {
		results = append(results, value.Format(&o.env.Context, out[0].Value(i)))
		if b := out[0].Bounds; b.Known && (out[0].Ints[i] < b.Min || out[0].Ints[i] > b.Max) {
			o.Errorf("%s is outside its bounds, %v", results[i], b)
		}
	}
	return results
}

func (o *oracle) build(name string, args []expr.Expr) expr.Expr {
	e, err := expr.Function(name, args...)
	if target, isCast := strings.CutPrefix(name, "::"); isCast {
		to := arguments[target].oid
		if i := slices.IndexFunc(vector.Types, func(t vector.TypeInfo) bool { return t.Name == target }); i >= 0 {
			to = vector.Types[i].OID
		}
		e, err = expr.Coerce(args[0], to.Type(), expr.Explicit)
	}
	if err != nil {
		o.Fatal(err)
	}
	return e
}

// Dense batches are served from a table of days, which must agree with working each row out alone.
func TestDayTablesAgreeWithSingleRows(t *testing.T) {
	o, random := &oracle{T: t}, rand.New(rand.NewPCG(5, 6))
	o.env.Zone, _ = value.LoadZone("America/Sao_Paulo") // its clocks changed at midnight
	for _, call := range []string{"date_trunc day", "date_trunc week", "date_trunc quarter", "extract day", "extract isoyear", "extract dow"} {
		name, unit, _ := strings.Cut(call, " ")
		for _, oid := range []vector.OID{vector.Date, vector.Timestamp, vector.TimestampTZ} {
			types, rows := []vector.OID{vector.Text, oid}, make([][]string, 1000)
			for i := range rows {
				rows[i] = []string{unit, fmt.Sprintf("%d-%d-%d %d:30Z", 2017+random.IntN(2), 1+random.IntN(12), 1+random.IntN(28), random.IntN(6))}
			}
			for i, got := range o.evaluate(name, types, rows) {
				if want := o.evaluate(name, types, rows[i:i+1])[0]; got != want {
					t.Errorf("%s of %s %s: got %s, want %s", call, oid, rows[i][1], got, want)
				}
			}
		}
	}
}
