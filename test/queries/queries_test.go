package queries

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/test/testkit"
)

// statements returns the lines of a file, without blank ones and comments.
func statements(t *testing.T, path string) (lines []string) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		if line = strings.TrimSpace(line); line != "" && !strings.HasPrefix(line, "--") {
			lines = append(lines, line)
		}
	}
	return lines
}

func withSchema(t *testing.T, conn *pgx.Conn) *pgx.Conn {
	testkit.Exec(t, conn, strings.Join(statements(t, "testdata/schema.sql"), "\n"))
	return conn
}

// outcome describes all that a client learns from a statement. One with parameters is only prepared. One that ends
// in "-- code" is known to word or place its error differently.
func outcome(t *testing.T, conn *pgx.Conn, sql string) string {
	description, err := conn.PgConn().Prepare(t.Context(), "", sql, nil)
	var rows []string
	if err == nil && len(description.ParamOIDs) == 0 {
		result := conn.PgConn().ExecPrepared(t.Context(), "", nil, nil, nil).Read()
		for _, row := range result.Rows {
			rows = append(rows, rowText(row))
		}
		if !strings.HasSuffix(sql, "-- ordered") {
			slices.Sort(rows)
		}
		rows, err = append(rows, result.CommandTag.String()), result.Err
	}
	if err != nil {
		e := pgError(t, err)
		if strings.HasSuffix(sql, "-- code") {
			return e.Code
		}
		return fmt.Sprintf("%s at %d: %s", e.Code, e.Position, e.Message)
	}
	var columns []string
	for _, f := range description.Fields {
		columns = append(columns, fmt.Sprintf("%s:%d/%d", f.Name, f.DataTypeOID, f.TypeModifier))
	}
	return fmt.Sprint(description.ParamOIDs, columns, rows)
}

func rowText(row [][]byte) string {
	cells := make([]string, len(row))
	for i, cell := range row {
		if cells[i] = string(cell); cell == nil {
			cells[i] = "∅"
		}
	}
	return "(" + strings.Join(cells, "|") + ")"
}

func pgError(t *testing.T, err error) *pgconn.PgError {
	t.Helper()
	e, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		t.Fatalf("expected an error from the server, got %v", err)
	}
	return e
}

var perRow = regexp.MustCompile(`(?i)lateral|for each|nested loop`)

func TestAgainstPostgres(t *testing.T) {
	theirs := withSchema(t, testkit.Connect(t, testkit.Postgres(t)))
	ours := withSchema(t, testkit.Server(t).Connect(t))
	compare := func(t *testing.T, sql string) {
		if got, want := outcome(t, ours, sql), outcome(t, theirs, sql); got != want {
			t.Errorf("%s\n got %.2000s\nwant %.2000s", sql, got, want)
		}
	}
	files, _ := filepath.Glob("testdata/same/*.sql")
	if len(files) == 0 {
		t.Fatal("no statements")
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			for _, sql := range statements(t, file) {
				compare(t, sql)
			}
		})
	}
	t.Run("subqueries that become joins", func(t *testing.T) {
		for _, sql := range statements(t, "testdata/joined.sql") {
			compare(t, sql)
			if plan := outcome(t, ours, "EXPLAIN "+sql); perRow.MatchString(plan) {
				t.Errorf("%s runs for each row:\n%s", sql, plan)
			}
		}
	})
}

// Each line of refused.sql ends in a comment with the words that must name what is not built.
func TestWhatIsNotBuiltIsRefusedByName(t *testing.T) {
	conn := withSchema(t, testkit.Server(t).Connect(t))
	for _, line := range statements(t, "testdata/refused.sql") {
		sql, construct, _ := strings.Cut(line, " -- ")
		if got := outcome(t, conn, sql); !strings.HasPrefix(got, "0A000") || !strings.Contains(got, construct) {
			t.Errorf("%s: %s", line, got)
		}
	}
}

func TestLimits(t *testing.T) {
	conn := withSchema(t, testkit.Server(t).Connect(t))
	list := func(n int, format, separator string) string {
		items := make([]string, n)
		for i := range items {
			items[i] = strings.NewReplacer("#", fmt.Sprint(i+1), "@", fmt.Sprint(i)).Replace(format)
		}
		return strings.Join(items, separator)
	}
	for _, c := range [][2]string{
		{"SELECT count(*) FROM emp WHERE id IN (" + list(10_000, "#", ",") + ")", "(6)"},
		{"INSERT INTO nothing VALUES " + list(10_000, "(#, 'row #')", ","), "INSERT 0 10000"},
		{"SELECT " + list(1500, "id", "+") + " FROM emp WHERE id = 1", "(1500)"},
		{"SELECT sum(x) FROM (" + list(1500, "SELECT # AS x", " UNION ALL ") + ") s", "(1125750)"},
		{"SELECT count(*) FROM dept d0 " + list(99, "JOIN dept d# ON d#.id = d@.id", " "), "(4)"},
		{"SELECT " + list(200_000, "1", "+"), "54001"},
		{"SELECT 1 FROM " + list(101, "dept d#", ","), "54001"},
		{"SELECT " + list(1665, "1", ","), "54011"},
		{"SELECT 1 FROM emp GROUP BY CUBE (" + list(12, "id + #", ",") + "), ROLLUP (id)", "54001"},
		{"WITH c0 AS (SELECT 1), " + list(40, "c# AS NOT MATERIALIZED (SELECT 1 FROM c@ a, c@ b)", ",") + " TABLE c40", "54001"},
		{"SELECT " + strings.Repeat("(", 60) + "id > 0" + strings.Repeat(") BETWEEN false AND true", 60) + " FROM emp", "54001"},
	} {
		if got := outcome(t, conn, c[0]); !strings.Contains(got, c[1]) {
			t.Errorf("%.60s...: got %.200s, want %s", c[0], got, c[1])
		}
	}
}

func TestOnlineInsideOtherQueries(t *testing.T) {
	conn := withSchema(t, testkit.Server(t).Connect(t))
	for sql, want := range map[string]string{
		"SELECT total, total_ci, _status FROM (SELECT ONLINE sum(id) AS total FROM emp) s":                                          "[(21|0|exact) SELECT 1]",
		"WITH c AS (SELECT ONLINE count(*) FROM emp) SELECT a.count + b.count FROM c a, c b":                                        "[(12) SELECT 1]",
		"SELECT n, n_ci, _status FROM (SELECT ONLINE count(*) AS n FROM emp UNION ALL SELECT count(*) FROM dept WITH (seed = 1)) s": "[(4|0|exact) (6|0|exact) SELECT 2]",
		"SELECT online x FROM emp WHERE id = 1 UNION ALL SELECT false":                                                              "[x:16/-1] [(f) (t) SELECT 2]",
		"SELECT 1 + (SELECT ONLINE sum(id) FROM emp WITH (seed = 1))":                                                               "[(22) SELECT 1]",
		"SELECT ONLINE count(*) FROM emp WITH (seed = 1, confidence = 7)":                                                           "22023 at 49",
	} {
		if got := outcome(t, conn, sql); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", sql, got, want)
		}
	}
}

// PostgreSQL before 18 takes such keys for one when it sorts, so it cannot be asked.
func TestEqualGroupingKeysSortApart(t *testing.T) {
	conn := withSchema(t, testkit.Server(t).Connect(t))
	const groups = " id AS a, id AS b FROM dept WHERE id < 3 GROUP BY GROUPING SETS (a, b) "
	for sql, want := range map[string]string{
		"SELECT" + groups + "ORDER BY b, a DESC":                 "[(∅|1) (∅|2) (2|∅) (1|∅) SELECT 4]",
		"SELECT DISTINCT ON (b)" + groups + "ORDER BY b, a DESC": "[(∅|1) (∅|2) (2|∅) SELECT 3]",
	} {
		if got := outcome(t, conn, sql+" -- ordered"); !strings.HasSuffix(got, want) {
			t.Errorf("%s: got %s, want %s", sql, got, want)
		}
	}
}

func TestInNeedsNoMemoryForItsItems(t *testing.T) {
	conn := testkit.Server(t).Connect(t)
	testkit.Exec(t, conn, "CREATE TABLE t AS SELECT nullif(i, 1) AS n FROM generate_series(1, 100000) i; SET online.memory = '512kB'")
	if got := outcome(t, conn, "SELECT n * 2 IN (SELECT n FROM t), count(*) FROM t GROUP BY 1"); !strings.Contains(got, "(t|49999) (∅|50001)") {
		t.Error(got)
	}
}

func TestAKeyIsNotTrusted(t *testing.T) {
	conn := testkit.Server(t).Connect(t)
	testkit.Exec(t, conn, "CREATE TABLE t (id int PRIMARY KEY, name text); INSERT INTO t VALUES (1, 'a'), (1, 'A')")
	for sql, want := range map[string]string{
		"SELECT id, name, count(*) FROM t GROUP BY id":          "[(1|A|1) (1|a|1) SELECT 2]",
		"SELECT id, lower(name), count(*) FROM t GROUP BY 1, 2": "[(1|a|2) SELECT 1]",
	} {
		if got := outcome(t, conn, sql); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", sql, got, want)
		}
	}
}

func TestExplainAnalyzeTimesEveryOperator(t *testing.T) {
	conn := withSchema(t, testkit.Server(t).Connect(t))
	plan := outcome(t, conn, "EXPLAIN ANALYZE SELECT ONLINE count(*) FROM sale a JOIN sale b USING (buyer) WITH (join_method = 'pr')")
	for _, operator := range []string{"Estimate", "PR-Join", "Scan on sale"} {
		if !regexp.MustCompile(operator + `[^>]*actual rows=[1-9]\d* time=[0.]*[1-9]`).MatchString(plan) {
			t.Errorf("no rows or time for %s in %s", operator, plan)
		}
	}
}

func TestAHashJoinThatSpillsOverASampledJoinEndsExact(t *testing.T) {
	conn := testkit.Server(t).Connect(t)
	testkit.Exec(t, conn, "CREATE TABLE t AS SELECT i, md5(i::text) AS s FROM generate_series(1, 20000) i")
	const query = `SELECT ONLINE count(*), sum(length(c.s)) FROM t a JOIN t b USING (i) JOIN t c ON lower(c.s) = a.s
		WITH (join_method = 'early_hash', memory = '256kB', emit = 'last')`
	if got := outcome(t, conn, query); !strings.Contains(got, "(20000|0|640000|0|") {
		t.Error(got)
	}
	if plan := outcome(t, conn, "EXPLAIN ANALYZE "+query+" -- ordered"); !regexp.MustCompile(`>  Hash Join[^>]*spill.*Early Hash Join.*Sampled Scan`).MatchString(plan) {
		t.Errorf("no hash join spilled over a sampled join: %s", plan)
	}
}
