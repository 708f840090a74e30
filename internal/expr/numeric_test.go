package expr_test

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"oagsrv/internal/expr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/test/testkit"
)

// numericColumns make the texts of columns that between them take every path: one scale or many, few values or many,
// int64, 128 bits or more, and values next to where a result's scale changes.
var numericColumns = map[string]func(r *rand.Rand) string{
	"money": func(r *rand.Rand) string { return randomDecimal(r, 1+r.IntN(9), 2) },
	"whole": func(r *rand.Rand) string { return randomDecimal(r, 1+r.IntN(6), 0) },
	"few":   func(r *rand.Rand) string { return pick(r, "1|2|3|7|10|100|-4|9999|10000|0|NULL") },
	"small": func(r *rand.Rand) string { return randomDecimal(r, 1+r.IntN(4), 1+r.IntN(3)) },
	"word":  func(r *rand.Rand) string { return randomDecimal(r, 10+r.IntN(9), 6) },
	"wide":  func(r *rand.Rand) string { digits := 1 + r.IntN(37); return randomDecimal(r, digits, r.IntN(digits+1)) },
	"edge": func(r *rand.Rand) string {
		return pick(r, "0.9|1.1|1.105|0.8999|1.0000001|0.99999|22026.47|22026.4|22027|0.0000453999|0.00004540|2.302585093|100|0.01|0.5|"+
			"1.0000000000000e-13|-1.0000000000000e-13|1.5|17|9223372036854775807|-9223372036854775808|18446744073709551616|1e50|1e-45|NaN|Infinity|-Infinity|0.000|1|NULL")
	},
}

func randomDecimal(r *rand.Rand, digits, scale int) string {
	text := pick(r, "|||-")
	for range digits {
		text += pick(r, "0|0|1|2|3|4|5|5|6|7|8|9|9")
	}
	return text + "e-" + strconv.Itoa(scale)
}

// numericFormulas are in prefix form: a call is its name, a count of arguments, and the arguments.
var numericFormulas = strings.Split(`/ 2 x y;/ 2 x 100.0;/ 2 x -7;/ 2 x 0.0003;/ 2 x 9999;% 2 x y;% 2 x 7;div 2 x y;+ 2 / 2 x 3 y;* 2 / 2 x 7 y;
	- 2 x y;< 2 / 2 x 3 y;= 2 x y;/ 2 / 2 x 3 / 2 y 7;abs 1 / 2 x 3;- 1 x;sign 1 x;floor 1 / 2 x 100.0;ceil 1 / 2 x y;round 1 / 2 x y;
	trunc 1 / 2 x 3600;floor 1 / 2 x y;round 2 / 2 x y #2;round 2 / 2 x 8 #3;round 2 x #-2;trunc 2 x #1;round 2 x #20;floor 1 x;ceil 1 x;
	::int8 1 x;::int4 1 / 2 x 3;::float8 1 / 2 x 3;::float8 1 x;::float4 1 x;::numeric 1 ::float8 1 x;greatest 2 x y;least 2 x 20;
	sqrt 1 x;ln 1 x;ln 1 / 2 x 3;log 1 x;log 2 y x;exp 1 x;exp 1 / 2 x 1000;power 2 x 2;power 2 x -3;power 2 x 0.5;power 2 x -2.25;power 2 1.05 y;
	min_scale 1 x;trim_scale 1 x;scale 1 x;width_bucket 4 x -10 1000.5 #7`, ";")

var numericInput = []*expr.Column{{ID: 1, Result: vector.Numeric.Type()}, {ID: 2, Result: vector.Numeric.Type()}}

// formula consumes words, and returns an expression both as a tree and as SQL.
func (o *oracle) formula(words *[]string) (expr.Expr, string) {
	word := (*words)[0]
	*words = (*words)[1:]
	if i := strings.Index("xy", word); i >= 0 {
		return numericInput[i], word
	}
	if x, err := value.Parse(nil, vector.Numeric.Type(), word); err == nil {
		return &expr.Const{Value: x}, "(" + word + ")::numeric"
	}
	if n, err := strconv.Atoi(word[1:]); err == nil {
		return &expr.Const{Value: vector.IntValue(vector.Int4, int64(n))}, word[1:]
	}
	count, _ := strconv.Atoi((*words)[0])
	*words = (*words)[1:]
	args, texts := make([]expr.Expr, count), make([]string, count)
	for i := range args {
		args[i], texts[i] = o.formula(words)
	}
	return o.build(word, args), "(" + callText(word, texts) + ")"
}

func TestNumericsAgainstPostgres(t *testing.T) {
	o, random := &oracle{T: t, conn: testkit.Connect(t, testkit.Postgres(t))}, rand.New(rand.NewPCG(9, 10))
	for _, text := range numericFormulas {
		words := strings.Fields(text)
		e, sql := o.formula(&words)
		testkit.Exec(t, o.conn, `CREATE OR REPLACE FUNCTION f(x numeric, y numeric) RETURNS text LANGUAGE plpgsql AS $$ BEGIN
			RETURN coalesce(nullif(concat(`+sql+`), ''), 'NULL'); EXCEPTION WHEN OTHERS THEN RETURN 'error ' || SQLSTATE; END $$`)
		for pair := range strings.SplitSeq("money few;money money;whole small;small small;word whole;wide wide;edge edge;few few", ";") {
			xKind, yKind, _ := strings.Cut(pair, " ")
			count := 80
			if pair == "money few" { // enough for the kernels that prepare for many rows
				count = 700
			}
			var xs, ys []string
			for range count {
				xs, ys = append(xs, numericColumns[xKind](random)), append(ys, numericColumns[yKind](random))
			}
			o.compareNumerics(e, sql, xs, ys)
		}
	}
}

// compareNumerics checks each row alone, and then all that succeed as a batch, again and again to fill any memo.
func (o *oracle) compareNumerics(e expr.Expr, sql string, xs, ys []string) {
	rows, _ := o.conn.Query(o.Context(), `SELECT f(nullif(x, 'NULL')::numeric, nullif(y, 'NULL')::numeric)
		FROM unnest($1::text[], $2::text[]) t(x, y)`, xs, ys)
	wants, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		o.Fatal(err)
	}
	types := []vector.OID{vector.Numeric, vector.Numeric}
	program := o.compile(e, numericInput)
	var passed [][]string
	var wanted []string
	for i, want := range wants {
		row := []string{xs[i], ys[i]}
		if got := o.run(program, o.batch(types, [][]string{row}))[0]; got != want {
			o.Errorf("%s for %v: got %.90s, want %.90s", sql, row, got, want)
		} else if !strings.HasPrefix(want, "error") && len(want) < 100 {
			passed, wanted = append(passed, row), append(wanted, want)
		}
	}
	batch := o.batch(types, passed)
	for range 1 + 7*min(len(passed)/500, 1) {
		if got := o.run(program, batch); fmt.Sprint(got) != fmt.Sprint(wanted) {
			i := 0
			for got[i] == wanted[i] {
				i++
			}
			o.Errorf("%s for %v in a batch: got %s, want %s", sql, passed[i], got[i], wanted[i])
			return
		}
	}
}
