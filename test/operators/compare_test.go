package operators

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"oagsrv/test/testkit"
)

// facts has keys of several types, densities and skews. Its floats are multiples of 1/8, so their sums are exact.
const facts = `CREATE TABLE facts AS SELECT i AS id, i %% 3 AS few, nullif(i * 7919 %% 1013, 5) AS some_,
		(i::int8 * i %% 100003)::int AS many, (i::int8 * 48271 %% 30011) * 1000000007 - 5000000000000 AS sparse,
		(20000 / (1 + i * 31 %% 20000)) AS skewed, nullif(i * 37 %% 1001 - 300, 7)::numeric(8,2) * 0.25 AS amount,
		CASE WHEN i %% 97 = 0 THEN NULL ELSE (i * 13 %% 4001 - 2000) / 8.0 END::float8 AS ratio,
		(ARRAY['red', 'green', NULL, 'blue', ''])[1 + i * 11 %% 5] AS colour,
		'a long and shared beginning ' || repeat('x', i %% 11) || i * 101 %% 5003 AS label,
		timestamp '2024-01-01' + i * 17 %% 40000 * interval '11 minutes' AS at,
		i %% 50 * interval '1 day' - i %% 7 * interval '24 hours' AS span, (i %% 13)::text::char(4) AS code
	FROM generate_series(1, %d) AS i`

// pair is our server and PostgreSQL, with the same facts.
type pair struct{ ours, theirs *pgx.Conn }

func newPair(t *testing.T, rows int) pair {
	p := pair{testkit.Server(t).Connect(t), testkit.Connect(t, testkit.Postgres(t))}
	p.exec(t, fmt.Sprintf(facts, rows))
	return p
}

func (p pair) exec(t *testing.T, sql string) {
	testkit.Exec(t, p.ours, sql)
	testkit.Exec(t, p.theirs, sql)
}

// answer returns the rows as text, or the error's code.
func answer(t *testing.T, conn *pgx.Conn, sql string) (rows []string) {
	result := conn.PgConn().ExecParams(t.Context(), sql, nil, nil, nil, nil).Read()
	if result.Err != nil {
		return []string{"error " + testkit.Code(result.Err)}
	}
	for _, row := range result.Rows {
		var text strings.Builder
		for _, cell := range row {
			if cell == nil {
				text.WriteString("NULL")
			}
			text.Write(cell)
			text.WriteByte('|')
		}
		rows = append(rows, text.String())
	}
	return rows
}

// expectSame compares the answers to a query, in any order unless it ends in "-- ordered". Only one that ends in
// "-- fails" may fail.
func (p pair) expectSame(t *testing.T, sql string) {
	t.Helper()
	ordered, want := strings.HasSuffix(sql, "-- ordered"), answer(t, p.theirs, sql)
	if failed := len(want) == 1 && strings.HasPrefix(want[0], "error "); failed != strings.HasSuffix(sql, "-- fails") {
		t.Fatalf("%s: PostgreSQL gives %.200s", sql, want)
	}
	for _, memory := range []string{"1GB", "4MB"} {
		testkit.Exec(t, p.ours, "SET online.memory = '"+memory+"'")
		got := answer(t, p.ours, sql)
		if !ordered {
			slices.Sort(got)
			slices.Sort(want)
		}
		same := 0
		for same < min(len(got), len(want)) && got[same] == want[same] {
			same++
		}
		if same < max(len(got), len(want)) {
			t.Errorf("%s\nwith %s: %d rows, want %d; row %d\n got %.400s\nwant %.400s",
				sql, memory, len(got), len(want), same, got[same:min(same+1, len(got))], want[same:min(same+1, len(want))])
		}
	}
}

// expectAllSame takes a query on each line.
func (p pair) expectAllSame(t *testing.T, queries string) {
	t.Helper()
	for line := range strings.Lines(queries) {
		if line = strings.TrimSpace(line); line != "" {
			p.expectSame(t, line)
		}
	}
}
