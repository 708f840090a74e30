package value_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/cockroachdb/apd/v3"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/test/testkit"
)

// oracle compares our reading of a text with PostgreSQL's.
type oracle struct {
	*testing.T
	conn *pgx.Conn
	ctx  value.Context
}

func TestAgainstPostgres(t *testing.T) {
	conn := testkit.Connect(t, testkit.Postgres(t))
	for name, test := range map[string]func(*oracle, *rand.Rand){
		"spellings": testSpellings, "modifiers": testModifiers, "floats": testFloats, "zones": testZones, "numerics": testNumerics,
		"abbreviations": testAbbreviations,
	} {
		t.Run(name, func(t *testing.T) {
			testkit.Exec(t, conn, "RESET ALL")
			test(&oracle{T: t, conn: conn}, rand.New(rand.NewPCG(1, 2)))
		})
	}
}

// ask returns an expression's text and binary forms, or else its SQLSTATE and message.
func (o *oracle) ask(expression string) (text string, binary []byte) {
	result := o.conn.PgConn().ExecParams(o.Context(), "SELECT x, x FROM (SELECT "+expression+") t(x)", nil, nil, nil, []int16{0, 1}).Read()
	if e, ok := errors.AsType[*pgconn.PgError](result.Err); ok {
		return e.Code + " " + e.Message, nil
	} else if result.Err != nil {
		o.Fatal(result.Err)
	}
	return string(result.Rows[0][0]), result.Rows[0][1]
}

func (o *oracle) show(x vector.Value, err error) string {
	if err != nil {
		return string(pgerr.From(err).Code) + " " + err.Error()
	}
	return value.Format(&o.ctx, x)
}

func (o *oracle) check(t vector.Type, sqlType, text string) {
	o.Helper()
	want, wantBinary := o.ask("'" + strings.ReplaceAll(text, "'", "''") + "'::" + sqlType)
	x, err := value.Parse(&o.ctx, t, text)
	if got := o.show(x, err); got != want {
		o.Errorf("%s %q: got %q, want %q", sqlType, text, got, want)
		return
	}
	if err != nil {
		return
	}
	v := vector.New(t)
	v.AppendValue(x)
	if got := value.BinaryAppender(&o.ctx, v.Type)(nil, v, 0); !bytes.Equal(got, wantBinary) && want != "NaN" {
		o.Errorf("%s %q: binary is %x, want %x", sqlType, text, got, wantBinary)
	}
	if got := o.show(value.ParseBinary(&o.ctx, t, wantBinary)); got != want {
		o.Errorf("%s %q: binary reads as %q", sqlType, text, got)
	}
}

const (
	numberSpellings = `0|-0|+7| 12 |1 2||-|+|.|1.|.5|-.50|00012.3400|1e3|1E+3|1.5e-3|1e|e1|1e400|1e-400|1e39|1e-46|4.9e-324|0x10|1_000|1,5|12a|32767|32768|-32768|-32769|
		2147483647|2147483648|-2147483649|4294967295|4294967296|9223372036854775807|9223372036854775808|-9223372036854775808|-9223372036854775809|99999999999999999999x|
		NaN|nan|-NaN|Infinity|-infinity|+inf|infin|123456789012345678901234567890.000000000000000000001|0.00000000000000000000|0e50|1e131072|1e-16384|1e9999999999|
		10000|0.0001|0.00001|99999999|100000000.00010000|999999999999999|1e15|1e23|1234567|100000|9007199254740993`
	dateSpellings = `2001-02-03|2001-2-3|2001/02/03|2001.02.03|02/03/2001|2/3/01|02-03-70|13/03/2001|2001-13-03|2001-02-29|2000-02-29|2001-02-32|0000-01-01|0001-01-01|
		20010203|010203|2001.034|2001-034|2001 034|J2451187|J2451187.5|January 8, 1999|8 January 1999|1999-Jan-08|Jan-08-1999|08-Jan-1999|08-Jan-99|Sept 8 99|1999 Jan 8|January 8, 99 BC|
		Fri Jan 08 1999|Friday, 8 Jan 1999 04:05:06 GMT|Wed Dec 17 07:37:16 1997 PST|0044-03-15 BC|4714-11-24 BC|4714-11-23 BC|5874897-12-31|5874898-01-01|294276-12-31 23:59:59.999999|
		294277-01-01|99999999999-01-01|epoch|infinity|-infinity|Infinity||x|2001|2001-02|2001-02-03-04|2001-02-03x|  2001-02-03  |2001-02-03 04:05|2001-02-03 04:05:06|2001-02-03T04:05:06|
		2001-02-03t04:05:06z|2001-02-03T04:05:06Z|2001-02-03T04:05:06.789Z|2001-02-03 04:05:06.1234565|2001-02-03 04:05:06.9999999|2001-02-03 04:05:06.|2001-02-03 4:5:6|2001-02-03 24:00:00|
		2001-02-03 24:00:01|2001-02-03 23:59:60|2001-02-03 23:60:00|2001-02-03 25:00|2001-02-03 04:05 PM|2001-02-03 12:05am|2001-02-03 13:05 pm|2001-02-03 040506|20010203T040506|
		20010203T040506-08|20010203 0405|2001-02-03 04:05:06+02|2001-02-03 04:05:06 -8|2001-02-03 04:05:06+05:30|2001-02-03 04:05:06+0530|2001-02-03 04:05:06+05:30:15|
		2001-02-03 04:05:06+16|2001-02-03 04:05:06+05:60|2001-02-03 +02|2001-02-03 04:05:06 EST|2001-07-03 04:05:06 CEST|2001-07-03 04:05:06 America/New_York|
		2001-07-03 04:05:06 europe/paris|2001-07-03 04:05:06 Japan|2001-07-03 04:05:06 Mars/Olympus|2001-07-03 04:05:06 XYZ|2001-07-03 04:05:06 UTC+3|2001-07-03 04:05:06 GMT-01:30|
		2001-07-03 04:05:06 EST5EDT|2001-07-03 04:05:06 UTC UTC|2001-02-03 04:05:06 04:05:06|2001-02-03 allballs|0001-01-01 00:00:00+00 BC|2001-02-03T|04:05|04:05:06.789|040506|0405|
		4:05 pm|24:00|24:00:01|05:06.5|allballs|T04:05:06|04:05:06-08|04:05:06 PST|12|2001-02-03 é`
	intervalSpellings = `1|1.5|-1|0|1 day|1 days ago|@ 1 year 2 mons 3 days 04:05:06|1 year -2 mons +3 days -04:05:06.5|-1 day 1 hour|1.5 years|1.5 months|1.5 weeks|1.5 days|0.1 hours|
		1.0000005 seconds|1 millennium 2 centuries 3 decades|5 ms 7 us|1.5 s 3 ms|1h30m|1d 2h|90 min|1-2|-1-2|1-12|1-2 3 4:05:06|-1-2 -3 -4:05:06|3 4:05|1 2|100:00:00|1:60|1:02.5|-0:00:01|
		1 day 1 day|day|1 fortnight|1 quarter||ago|2147483647 days|2147483648 days|178956970 years|178956971 years|2562047788 hours|2562047789 hours|9223372036854775807 us|.5 days|- 3 days|
		P1Y2M3DT4H5M6S|P1.5W|PT-1.5S|PT0S|P|PT|P1|P1X|P0001-02-03T04:05:06|P00010203T040506|P1DT2|infinity|1 mon -1 sec|-1 years -1 mons`
	jsonSpellings = `{"a": [1, 2.5e3, null]}| 1 |{a}|"é"||{}|[ ]|{"b":1,"aa":2,"a":{"z":0,"y":[{"b":1,"a":2}]},"b":3}|-0|-0.00|0e5|1.50e1|1E-3|-12e+2|-0.5|
		1e131072|1e-16384|1e99999999999|01|1.|.5|-|+1|1e|1x|tru|true false|nul|True|[1,]|[,1]|[1 2]|{"a"}|{"a":}|{"a":1,}|{1:2}|[1}|"a|"a\|"\x"|"\u12"|
		"\u0041\/\b\u001f\u007f\"\\"|"\u0000"|"\ud83d\ude00"|"\ud83d"|"\ude00x"|{"\u0061":1,"a":2,"\n":3,"é":4,"zz":5}|[[[[]]],{"":{}}]`
	arraySpellings = `{}|{ }|{1,2,3}| { 1 , "2" , NULL } |{"NULL",null,N\ULL}|{"a b","c\"d","e\\f","", g h ,i\,j}|{1,}|{,1}|{1|1,2|{1}x|{"a"b}|{a"b"}|{"a|{1,{2}}|{2001-02-03,é}|`
)

func spellings(list string) []string {
	return strings.Split(strings.NewReplacer("\n", "", "\t", "").Replace(list), "|")
}

func testSpellings(o *oracle, _ *rand.Rand) {
	array := func(element vector.OID) vector.OID { return element.Info().Array }
	for list, types := range map[string][]vector.OID{
		numberSpellings:   {vector.Int2, vector.Int4, vector.Int8, vector.Oid, vector.Float4, vector.Float8, vector.Numeric},
		dateSpellings:     {vector.Date, vector.Timestamp, vector.TimestampTZ, vector.Time, vector.TimeTZ},
		intervalSpellings: {vector.Interval},
		arraySpellings:    {array(vector.Int4), array(vector.Text), array(vector.Numeric), array(vector.Date)},

		`t|TRUE|tr| yes |on|o|of|off|n|0|1|2|truex|`:     {vector.Bool},
		`|a|é|\101|\377|abc|` + strings.Repeat("é", 40):  {vector.Char, vector.Name, vector.Text, vector.Bpchar},
		`|\x|\xDEad be ef|\xabc|\xzz|a\\b\001é|a\b|\400`: {vector.Bytea},
		`|1 2 3| 4 `:  {vector.Int2Vector, vector.OidVector},
		jsonSpellings: {vector.JSON, vector.JSONB},
		`A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11|{a0eebc999c0b4ef8bb6d6bb9bd380a11}|a0ee-bc99-9c0b-4ef8-bb6d-6bb9-bd38-0a11|a0eebc999c0b4ef8bb6d6bb9bd380a111|a0e|`: {vector.UUID},
	} {
		for _, t := range types {
			for _, text := range spellings(list) {
				o.check(t.Type(), `"`+t.Info().Name+`"`, text)
			}
		}
	}
	for _, order := range []string{"DMY", "YMD"} {
		testkit.Exec(o, o.conn, "SET DateStyle = 'ISO, "+order+"'")
		o.ctx.DayFirst, o.ctx.YearFirst = order == "DMY", order == "YMD"
		for _, text := range spellings(dateSpellings + "|99-Jan-08|01/02/03|Jan 08 99") {
			o.check(vector.Date.Type(), "date", text)
		}
	}
}

func testModifiers(o *oracle, _ *rand.Rand) {
	for _, digits := range [][2]int{{5, 2}, {3, 3}, {3, -2}, {2, 4}, {30, 20}, {18, 0}} {
		for _, text := range spellings(numberSpellings + "|999.994|999.995|-0.004|0.0099|99949") {
			o.check(vector.NumericType(digits[0], digits[1]), fmt.Sprintf("numeric(%d,%d)", digits[0], digits[1]), text)
		}
	}
	for _, text := range []string{"2001-02-03 04:05:06.555", "1901-02-03 04:05:06.555", "2001-02-03 23:59:59.999"} {
		o.check(vector.Type{OID: vector.Timestamp, Mod: 2 + 1}, "timestamp(2)", text)
		o.check(vector.Type{OID: vector.TimeTZ, Mod: 1 + 1}, "timetz(1)", text+"-02")
		o.check(vector.Type{OID: vector.Time, Mod: 0 + 1}, "time(0)", text)
	}
	const month, year, day, hour, minute, second, anyDecimals = 1 << 17, 1 << 18, 1 << 19, 1 << 26, 1 << 27, 1 << 28, 0xffff
	for fields, mod := range map[string]int32{
		"year": year | anyDecimals, "year to month": year | month | anyDecimals, "day": day | anyDecimals, "day to hour": day | hour | anyDecimals,
		"minute": minute | anyDecimals, "minute to second": minute | second | anyDecimals, "second(1)": second | 1,
	} {
		for _, text := range []string{"90", "1 2", "1:30", "1.55", "1 year 2 mons 3 days 04:05:06.789"} {
			o.check(vector.Type{OID: vector.Interval, Mod: mod + 1}, "interval "+fields, text)
		}
	}
}

func testFloats(o *oracle, random *rand.Rand) {
	for _, extra := range []int{1, 0, -3} {
		testkit.Exec(o, o.conn, "SET extra_float_digits = "+strconv.Itoa(extra))
		o.ctx.SetExtraFloatDigits(extra)
		for range 300 {
			x := math.Float64frombits(random.Uint64())
			for _, text := range []string{strconv.FormatFloat(x, 'g', -1, 64), fmt.Sprintf("%de%d", random.IntN(100000), random.IntN(40)-15)} {
				o.check(vector.Float8.Type(), "float8", text)
				o.check(vector.Float4.Type(), "float4", text)
			}
		}
	}
}

func testZones(o *oracle, random *rand.Rand) {
	for _, name := range []string{"America/New_York", "australia/lord_howe", "Asia/Kathmandu", "GMT+01:00", "-3.5", "AAA3BBB,M3.2.0,M11.1.0", "Nowhere"} {
		want, _ := o.ask("set_config('TimeZone', '" + name + "', false)")
		zone, err := value.LoadZone(name)
		if err != nil {
			if got := o.show(vector.Value{}, err); got != want {
				o.Errorf("zone %s: got %q, want %q", name, got, want)
			}
			continue
		}
		if o.ctx.Zone = zone; zone.String() != want {
			o.Errorf("zone %s is named %q, want %q", name, zone, want)
		}
		// Clocks change on the nights of these days.
		for _, day := range []string{"2021-03-14", "2021-11-07", "2021-04-04", "2021-10-03", "2100-03-14"} {
			for quarter := range 16 {
				o.check(vector.TimestampTZ.Type(), "timestamptz", fmt.Sprintf("%s %02d:%02d:00", day, quarter/4, quarter%4*15))
			}
		}
		for range 50 {
			o.check(vector.TimestampTZ.Type(), "timestamptz", fmt.Sprintf("%d-%d-15 12:00Z", 1800+random.IntN(400), 1+random.IntN(12)))
		}
	}
}

func testAbbreviations(o *oracle, _ *rand.Rand) {
	names, _ := o.ask("string_agg(abbrev, ' ') FROM pg_timezone_abbrevs")
	for name := range strings.FieldsSeq(names) {
		for _, day := range []string{"1985-01-01", "2000-07-01", "2012-07-01", "2020-01-01"} {
			o.check(vector.TimestampTZ.Type(), "timestamptz", day+" 12:00 "+name)
		}
		o.check(vector.Time.Type(), "time", "12:00 "+name)
	}
	for _, day := range []string{"1900-01-01", "1991-12-01", "2011-03-27", "2014-10-26", "2100-07-01"} {
		for half := range 8 {
			o.check(vector.TimestampTZ.Type(), "timestamptz", fmt.Sprintf("%s %d:%d msk", day, half/2, half%2*30))
		}
	}
}

func randomNumeric(random *rand.Rand) string {
	if special := []string{"NaN", "Infinity", "-Infinity", "0", "0.000", "1", "10000"}; random.IntN(6) == 0 {
		return special[random.IntN(len(special))]
	}
	text := []string{"", "-"}[random.IntN(2)]
	for range 1 + random.IntN(25) {
		text += strconv.Itoa(random.IntN(10))
	}
	return text + "e" + strconv.Itoa(random.IntN(30)-25)
}

func testNumerics(o *oracle, random *rand.Rand) {
	type big = *apd.Decimal
	operations := map[string]func(d, x, y big) error{
		"x + y":        func(d, x, y big) error { value.AddNumeric(d, x, y); return nil },
		"x - y":        func(d, x, y big) error { value.SubtractNumeric(d, x, y); return nil },
		"x * y":        func(d, x, y big) error { value.MultiplyNumeric(d, x, y); return nil },
		"x / y":        value.DivideNumeric,
		"x % y":        value.ModNumeric,
		"div(x, y)":    func(d, x, y big) error { return value.DivideNumericTo(d, x, y, 0, false) },
		"sqrt(x)":      func(d, x, _ big) error { return value.SqrtNumeric(d, x) },
		"round(x, -2)": func(d, x, _ big) error { value.RoundNumeric(d, x, -2); return nil },
		"trunc(x, 3)":  func(d, x, _ big) error { value.TruncateNumeric(d, x, 3); return nil },
		"sign(numeric_cmp(x, y)::numeric)": func(d, x, y big) error {
			d.SetInt64(int64(value.CompareNumeric(x, y)))
			return nil
		},
	}
	for range 300 {
		texts := [2]string{randomNumeric(random), randomNumeric(random)}
		for expression, operate := range operations {
			var operands [2]apd.Decimal
			for i, text := range texts {
				x, _ := value.Parse(nil, vector.Numeric.Type(), text)
				value.ValueToBig(x, &operands[i])
			}
			want, _ := o.ask(fmt.Sprintf("%s FROM (VALUES ('%s'::numeric, '%s'::numeric)) v(x, y)", expression, texts[0], texts[1]))
			err := operate(&operands[0], &operands[0], &operands[1])
			if got := o.show(value.BigValue(&operands[0]), err); got != want {
				o.Errorf("%s for %v: got %s, want %s", expression, texts, got, want)
			}
		}
	}
}
