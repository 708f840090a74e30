package sql

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/reflect/protoreflect"

	"oagsrv/internal/pgerr"
)

func parseOne(t *testing.T, text string) *Statement {
	t.Helper()
	statements, err := Parse(text)
	if err != nil || len(statements) != 1 {
		t.Fatalf("%.80s: %d statements, %v", text, len(statements), err)
	}
	return statements[0]
}

// onlines describes the ONLINE of each SELECT in the tree that has one.
func onlines(s *Statement) (found []string) {
	var walk func(protoreflect.Message)
	walk = func(m protoreflect.Message) {
		if query, ok := m.Interface().(*pg.SelectStmt); ok && s.Online(query) != nil {
			text := "online"
			for _, o := range s.Online(query).Options {
				text += " " + o.Name + "=" + o.Value
			}
			found = append(found, text)
		}
		m.Range(func(field protoreflect.FieldDescriptor, v protoreflect.Value) bool {
			if field.IsList() && field.Message() != nil {
				for i := range v.List().Len() {
					walk(v.List().Get(i).Message())
				}
			} else if field.Message() != nil {
				walk(v.Message())
			}
			return true
		})
	}
	walk(s.Node.ProtoReflect())
	slices.Sort(found)
	return found
}

var onlineCases = map[string]string{
	"SELECT ONLINE sum(x) FROM t":                                                              "online",
	"select /* é */ Online\n-- note\n a, sum(x) from t group by 1":                             "online",
	"SELECT ONLINE * FROM t":                                                                   "online",
	"SELECT ONLINE (sum(x)) / 2 FROM t":                                                        "online",
	"SELECT ONLINE NOT bool_or(b) FROM t":                                                      "online",
	"SELECT ONLINE 100.0 * sum(x) FROM t":                                                      "online",
	"SELECT ONLINE 'a', online FROM t":                                                         "online",
	"SELECT ONLINE DISTINCT ON (a, (b)) a FROM t":                                              "online",
	"SELECT ONLINE ALL a FROM t":                                                               "online",
	"SELECT ONLINE a FROM t WITH (Max_Error = .01, max_time = '5 s')":                          "online max_error=.01 max_time=5 s",
	"SELECT ONLINE a FROM t LIMIT 1 WITH (seed = -3, emit = LAST, g = 1e-3)":                   "online seed=-3 emit=last g=1e-3",
	"WITH c AS (SELECT ONLINE a FROM t WITH (seed = 1)) SELECT a FROM c":                       "online seed=1",
	"SELECT ONLINE a FROM (SELECT ONLINE a FROM t WITH (seed = 1)) s WITH (seed = 2)":          "online seed=1;online seed=2",
	"DECLARE c CURSOR WITH HOLD FOR SELECT ONLINE a FROM t WITH (seed = 1)":                    "online seed=1",
	"COPY (SELECT ONLINE a FROM t WITH (seed = 1)) TO STDOUT WITH (format csv)":                "online seed=1",
	"EXPLAIN (ANALYZE) SELECT ONLINE a FROM t WITH (seed = 1)":                                 "online seed=1",
	"PREPARE p(int) AS SELECT ONLINE $1 FROM t WITH (seed = 1)":                                "online seed=1",
	"CREATE TABLE u WITH (slice_by = 'a') AS SELECT ONLINE a FROM t WITH (seed = 1) WITH DATA": "online seed=1",
	"CREATE OR REPLACE ONLINE VIEW v (a) AS SELECT a FROM t WITH (seed = 1)":                   "online seed=1",
	"CREATE ONLINE VIEW v AS WITH c AS (SELECT 1) SELECT ONLINE a FROM t WITH (seed = 1)":      "online seed=1",
	"SELECT 'SELECT ONLINE a', $$SELECT ONLINE a$$, E'\\'SELECT ONLINE a'":                     "",
}

func TestOnlineIsLifted(t *testing.T) {
	for text, want := range onlineCases {
		if got := strings.Join(onlines(parseOne(t, text)), ";"); got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestAColumnNamedOnline(t *testing.T) {
	for _, rest := range []string{
		"", " FROM t", ", x FROM t", " AS a", " + 1", " - x", " * 2", " * x FROM t", "::int", ".x FROM online", "[1]", " = 1", " || 'a'",
		" IS NULL", " ISNULL", " IN (1)", " NOT IN (1)", " NOT LIKE 'a'", " BETWEEN 1 AND 2", " AND x", " OR x", ` COLLATE "C"`,
		" AT TIME ZONE 'UTC'", " OPERATOR(pg_catalog.+) 1", " UNION SELECT 1", " WHERE true", " ORDER BY 1", " LIMIT 1",
	} {
		s := parseOne(t, "SELECT online"+rest)
		if tree := s.Node.String(); onlines(s) != nil || !strings.Contains(tree, `"online"`) {
			t.Errorf("SELECT online%s was taken for an online query", rest)
		}
	}
}

func TestOnlineViewStatements(t *testing.T) {
	statements, err := Parse(`CREATE ONLINE VIEW v AS SELECT sum(x) FROM t WITH (seed = 1); ; ALTER ONLINE VIEW public."V" PAUSE;
		alter online view v resume; REFRESH ONLINE VIEW v; DROP ONLINE VIEW IF EXISTS v; CREATE VIEW online AS TABLE t -- end`)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, s := range statements {
		got = append(got, fmt.Sprint(s.OnlineView, " ", s.View.GetRelname(), s.Definition))
	}
	want := []string{"1 SELECT sum(x) FROM t WITH (seed = 1)", "3 V", "4 v", "5 v", "2 ", "0 TABLE t"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	stored, err := ParseView(statements[0].Definition, true)
	if err != nil || !slices.Equal(onlines(stored), []string{"online seed=1"}) {
		t.Errorf("the stored definition is not online: %v", err)
	}
}

func TestDefinitionIsOnlyTheQuery(t *testing.T) {
	for text, want := range map[string]string{
		"CREATE MATERIALIZED VIEW m (a) WITH (slice_by = a) AS SELECT data WITH NO DATA": "SELECT data",
		"CREATE MATERIALIZED VIEW m AS SELECT ONLINE 1 WITH (seed = 1) WITH DATA":        "SELECT ONLINE 1 WITH (seed = 1)",
		"CREATE LOCAL TEMP VIEW v AS TABLE t WITH LOCAL CHECK OPTION":                    "TABLE t",
		"CREATE VIEW v AS WITH data AS (SELECT) TABLE data":                              "WITH data AS (SELECT) TABLE data",
		"CREATE TABLE view AS SELECT 1":                                                  "",
		`CREATE RECURSIVE VIEW s."R" (a, b) AS TABLE t -- end`:                           `WITH RECURSIVE "R" (a, b) AS (TABLE t) SELECT a, b FROM "R"`,
	} {
		if statements, err := Parse(text); err != nil || statements[0].Definition != want {
			t.Errorf("%s: got %+v, %v", text, statements, err)
		}
	}
}

func TestErrorsPointIntoTheOriginalText(t *testing.T) {
	// The error is at the ^, which is taken out.
	for _, marked := range []string{
		"SELECT ONLINE 'é' FROM t WITH (a = 'éé'); SELECT 1 ^2",
		"SELECT ONLINE a FROM t WITH (a ^1)",
		"SELECT ONLINE a FROM t WITH (a = 1^",
		"SELECT ONLINE a FROM t WITH (a = 1) ^LIMIT 1",
		"SELECT a FROM t ^WITH (a = 1)",
		"ALTER ONLINE VIEW v ^STOP",
		"REFRESH ONLINE VIEW v ^WHERE true",
		"SELECT ^'open",
		"^/* open",
	} {
		_, err := Parse(strings.Replace(marked, "^", "", 1))
		if err == nil || pgerr.From(err).Code != pgerr.SyntaxError || pgerr.From(err).Position != strings.Index(marked, "^")+1 {
			t.Errorf("%s: got %#v", marked, err)
		}
	}
}

// chains are the ways to make a tall tree, as the text before, n times, between, and n times after.
var chains = [][4]string{
	{"SELECT ", "1+", "1", ""},
	{"SELECT ", "- ", "a", ""},
	{"SELECT ", "NOT ", "a", ""},
	{"SELECT a", "::int", "", ""},
	{"SELECT a", " IS NULL", "", ""},
	{"SELECT a", " + t.and", "", ""},
	{"SELECT a", " BETWEEN 1 AND 2 IS TRUE", "", ""},
	{"SELECT a", " + CASE WHEN a THEN 1 END", "", ""},
	{"SELECT a", " + f(1, 2)", "", ""},
	{"SELECT ", "f(", "1", ")"},
	{"SELECT ", "ARRAY[", "1", "]"},
	{"SELECT ", "(SELECT ", "1", ")"},
	{"SELECT ", "CASE WHEN a THEN ", "1", " END"},
	{"SELECT ", "(", "1", "+1+1+1+1)"},
	{"SELECT 1, 2", " UNION ALL SELECT 1, 2", "", ""},
	{"SELECT 1 case", " UNION SELECT 1 end UNION SELECT 1 case", "", ""},
	{"SELECT 1 FROM t", " JOIN t ON a AND b", "", ""},
	{"SELECT E''\n'\\' ' ", "+1", "", ""},
}

func TestTallTreesAreRefused(t *testing.T) {
	for _, c := range chains {
		text := func(n int) string { return c[0] + strings.Repeat(c[1], n) + c[2] + strings.Repeat(c[3], n) }
		if _, err := Parse(text(100_000)); err == nil || pgerr.From(err).Code != pgerr.StatementTooComplex {
			t.Errorf("%s: got %v", text(2), err)
		}
		// The parser must survive the tallest that is let through.
		tallest := 0
		for step := MaxDepth; step > 0; step /= 2 {
			if _, err := boundedTokens(text(tallest + step)); err == nil {
				tallest += step
			}
		}
		if parseOne(t, text(tallest)); tallest < 400 {
			t.Errorf("%s: only %d links are allowed", text(2), tallest)
		}
	}
}

func TestLongListsAreOrdinary(t *testing.T) {
	for _, text := range []string{
		"SELECT a IN (" + strings.Repeat("-1, ", 10_000) + "1)",
		"INSERT INTO t VALUES " + strings.Repeat("(1, 'a'::text), ", 10_000) + "(1, 'a')",
		"SELECT " + strings.Repeat("a = 1 AND b BETWEEN 1 AND 2 OR ", 3000) + "c",
		"SELECT CASE " + strings.Repeat("WHEN a = 1 THEN 1 ", 5000) + "END",
	} {
		parseOne(t, text)
	}
}

func TestOversizedAndInvalidText(t *testing.T) {
	for text, code := range map[string]pgerr.Code{
		"SELECT '" + strings.Repeat("a", MaxLength) + "'": pgerr.StatementTooComplex,
		"SELECT " + strings.Repeat("1,", MaxTokens) + "1": pgerr.StatementTooComplex,
		"SELECT '\xff'":       pgerr.CharacterNotInRepertoire,
		"SELECT 1\x00 FROM t": pgerr.CharacterNotInRepertoire,
	} {
		if _, err := Parse(text); err == nil || pgerr.From(err).Code != code {
			t.Errorf("%.20q: got %v, want %s", text, err, code)
		}
	}
}

func TestExpressionTextReadsBack(t *testing.T) {
	const text = `'it''s'::varchar(5) || lower("A b")`
	node, err := ParseExpression(text)
	if err != nil {
		t.Fatal(err)
	}
	if got, err := ExpressionText(node); got != text {
		t.Errorf("got %q, %v", got, err)
	}
}

func BenchmarkParse(b *testing.B) {
	for b.Loop() {
		if _, err := Parse("SELECT ONLINE a, sum(b) FROM t WHERE c < 10 GROUP BY 1 WITH (max_error = 0.01)"); err != nil {
			b.Fatal(err)
		}
	}
}
