package expr_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"oagsrv/internal/expr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/test/testkit"
)

func pick(r *rand.Rand, list string) string { return choices(0, list).text(r) }

// randomJSON draws from few keys and scalars, so that look-ups and comparisons often hit.
func randomJSON(r *rand.Rand, depth int) string {
	if depth == 0 || r.IntN(5) == 0 {
		return pick(r, `null|true|false|1|1.0|2.5|-3e1|100000|"a"|"b"|"1"|""|"long enough \"to\" fill\ta word or two ]"|"\u00e9"`)
	}
	brackets, children := pick(r, "[]|{}|{}"), make([]string, r.IntN(4))
	for i := range children {
		if children[i] = randomJSON(r, depth-1) + pick(r, "| "); brackets == "{}" {
			children[i] = pick(r, `"a"|"b"|"\u0061"|"0"|"aa"|"\n"`) + pick(r, ":| : ") + children[i]
		}
	}
	return brackets[:1] + pick(r, "|\n") + strings.Join(children, pick(r, ",|, ")) + brackets[1:]
}

func init() {
	document := func(o vector.OID, depth int) argument {
		return argument{o, func(r *rand.Rand) string { return pick(r, "| ") + randomJSON(r, depth) + pick(r, "| ") }}
	}
	maps.Copy(arguments, map[string]argument{
		"json": document(vector.JSON, 3), "jsonb": document(vector.JSONB, 3), "part": document(vector.JSONB, 1),
		"scalar": document(vector.JSONB, 0),
		"key":    choices(vector.Text, "a|b|aa|0|1|-1|\n||NULL"),
		"index":  choices(vector.Int4, "0|1|2|-1|-2|-9"),
		"path": choices(vector.Text.Info().Array,
			"{}|{a}|{b}|{0}|{-1}|{9}|{-9}|{a,a}|{a,0}|{0,b}|{1,-1}|{a,NULL}|{NULL}|{a,b,0}"),
		"bool": choices(vector.Bool, "t|f"),
	})
}

func TestJSONAgainstPostgres(t *testing.T) {
	o, random := &oracle{T: t, conn: testkit.Connect(t, testkit.Postgres(t))}, rand.New(rand.NewPCG(7, 8))
	const both = `-> T key;->> T key;-> T index;->> T index;#> T path;#>> T path;T_extract_path T key key;T_extract_path_text T key;
		T_typeof T;T_array_length T;T_strip_nulls T;T_object path;T_object path path;T_build_array T key int double bool;
		T_build_object key T numeric path;T_build_object timestamp interval bool date;to_T T;to_T float;to_T timestamp;to_T timestamptz;
		to_T timetz;to_T path;::json T;::jsonb T;`
	calls := strings.ReplaceAll(both, "T", "json") + strings.ReplaceAll(both, "T", "jsonb") + `@> jsonb part;@> part part;@> jsonb jsonb;
		<@ scalar part;? part key;?| part path;?& part path;|| part part;- part key;- part path;- part index;#- jsonb path;
		jsonb_set jsonb path part;jsonb_set jsonb path part bool;jsonb_insert jsonb path part bool;jsonb_pretty jsonb;
		< jsonb jsonb;<= part part;= scalar scalar;::int scalar;::numeric scalar;::float scalar;::bool scalar;array_to_json path bool`
	o.compareCalls(random, strings.Split(calls, ";"), 120)

	for _, oid := range []vector.OID{vector.JSON, vector.JSONB} {
		for name := range strings.FieldsSeq("each each_text array_elements array_elements_text object_keys") {
			for range 30 {
				o.compareSet(oid.Info().Name+"_"+name, oid, randomJSON(random, 2))
			}
		}
	}
}

func (o *oracle) compareSet(name string, oid vector.OID, text string) {
	x, _ := value.Parse(nil, oid.Type(), text)
	call, outputs, err := expr.SetFunction(name, &expr.Const{Value: x})
	if err != nil {
		o.Fatal(err)
	}
	set, err := expr.CompileSet(call, nil, nil)
	if err != nil {
		o.Fatal(err)
	}
	var got, want []string
	err = set.Rows(&vector.Batch{Rows: 1}, 0, func(b *vector.Batch) error {
		for row := range b.Rows {
			for i, v := range b.Columns {
				got = append(got, outputs[i].Name+"="+value.Format(nil, v.Value(row)))
			}
		}
		return nil
	})
	rows, _ := o.conn.Query(o.Context(), fmt.Sprintf("SELECT * FROM %s('%s')", name, text), pgx.QueryExecModeSimpleProtocol)
	for rows.Next() {
		for i, raw := range rows.RawValues() {
			if raw == nil {
				raw = []byte("NULL")
			}
			want = append(want, rows.FieldDescriptions()[i].Name+"="+string(raw))
		}
	}
	if fmt.Sprint(got) != fmt.Sprint(want) || (err == nil) != (rows.Err() == nil) {
		o.Errorf("%s(%s) = %q, %v; want %q, %v", name, text, got, err, want, rows.Err())
	}
}

func TestNamedRecordsInJSON(t *testing.T) {
	one := &expr.Const{Value: vector.IntValue(vector.Int4, 1)}
	record := expr.NameFields(expr.NewRow(one, expr.NewRow(one)), []string{"id", `"x"`})
	for name, want := range map[string]string{"row_to_json": `{"id":1,"\"x\"":{"f1":1}}`, "concat": `(1,"(1)")`} {
		e, _ := expr.Function(name, record)
		if got, err := expr.Evaluate(e, nil); err != nil || got.Bytes != want {
			t.Errorf("%s gives %s, %v; want %s", name, got.Bytes, err, want)
		}
	}
}
