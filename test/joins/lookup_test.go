package joins

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"oagsrv/test/testkit"
)

// Visits refer to people by a sparse number and by a text, either of which may be NULL or match nothing. A person has
// a town, and any number of cards; one has more than the least memory holds.
const indexedTables = `
CREATE TABLE visits AS SELECT i AS id, nullif(i * 7 % 31000, 5) * 1000003::int8 AS person,
	'p' || nullif(i * 11 % 31000, 6) AS handle, i % 3 AS kind FROM generate_series(1, 40000) i;
CREATE TABLE people AS SELECT i * 1000003::int8 AS id, ('p' || i)::varchar AS handle, nullif(i % 9000, 3) AS town,
	i % 3 AS kind FROM generate_series(1, 30000) i;
CREATE TABLE towns AS SELECT i::int2 AS id, nullif('town ' || i % 7000, 'town 9') AS name FROM generate_series(1, 8500) i;
CREATE TABLE cards AS SELECT CASE WHEN i > 20000 THEN 14 ELSE i * i % 29989 END * 1000003::int8 AS person, i % 3 AS kind,
	i AS points FROM generate_series(1, 45000) i;
CREATE INDEX ON people (id); CREATE INDEX ON people (handle); CREATE INDEX ON towns (id);
CREATE INDEX ON cards (kind, person);
INSERT INTO people VALUES (30001 * 1000003::int8, 'p30001', 1, 1), (NULL, NULL, 1, 1);
DELETE FROM people WHERE id % 17 = 0;`

func TestLookupsGiveTheRowsOfHashJoins(t *testing.T) {
	conn := testkit.Server(t).Connect(t)
	testkit.Exec(t, conn, indexedTables)
	for _, c := range []struct {
		lookups    int
		list, from string
	}{
		{1, "v.id, p.town", "JOIN people p ON p.id = v.person WHERE p.kind <> 1"},
		{1, "v.id, p.id", "JOIN people p ON p.handle = v.handle AND p.kind = v.kind"},
		{1, "v.id, p.handle", "LEFT JOIN people p ON p.id = v.person + 0 AND p.town > v.id % 5000"},
		{1, "v.id, c.points", "JOIN cards c ON c.person = v.person AND c.kind = v.kind"},
		{1, "v.id", "WHERE EXISTS (SELECT FROM cards c WHERE c.person = v.person AND c.kind = v.kind AND points > v.id)"},
		{1, "v.id", "WHERE NOT EXISTS (SELECT FROM people p WHERE p.handle = v.handle AND p.kind = 2)"},
		{2, "v.id, t.name", "JOIN people p ON p.id = v.person JOIN towns t ON t.id = p.town"},
		{2, "v.id, t.name", "LEFT JOIN people p ON p.id = v.person LEFT JOIN towns t ON t.id = p.town"},
	} {
		query := fmt.Sprintf("SELECT concat_ws(' ', %s) FROM visits v %s", c.list, c.from)
		testkit.Exec(t, conn, "RESET ALL")
		want := sortedRows(t, conn, query)
		if plan := explain(t, conn, query); strings.Contains(plan, "Lookup") || len(want) == 0 {
			t.Fatalf("%s has %d rows, by:\n%s", query, len(want), plan)
		}
		for _, memory := range []string{"0", "256kB"} {
			testkit.Exec(t, conn, fmt.Sprintf("SET online.join_method = lookup; SET online.memory = '%s'", memory))
			if got := sortedRows(t, conn, query); !slices.Equal(got, want) {
				t.Errorf("%s in %s: %d rows, which are not the %d wanted", query, memory, len(got), len(want))
			}
			if plan := explain(t, conn, query); strings.Count(plan, "Lookup") != c.lookups {
				t.Errorf("%s should have %d look-up joins:\n%s", query, c.lookups, plan)
			}
		}
	}
	_, err := column[string](t, conn, "EXPLAIN SELECT FROM visits v JOIN cards c ON c.person = v.person")
	if err == nil || !strings.Contains(err.Error(), "it needs an index") || !strings.Contains(err.Error(), "0A000") {
		t.Errorf("without an index: %v", err)
	}
}

func sortedRows(t *testing.T, conn *pgx.Conn, query string) []string {
	t.Helper()
	rows, err := column[string](t, conn, query)
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	slices.Sort(rows)
	return rows
}

func TestLookupsScoutAndThenFinish(t *testing.T) {
	conn := testkit.Server(t).Connect(t)
	testkit.Exec(t, conn, `
		CREATE TABLE customers AS SELECT i AS id, i % 4 AS segment FROM generate_series(1, 300000) i;
		CREATE TABLE orders AS SELECT i * 3 AS id, i % 300000 + 1 AS customer FROM generate_series(1, 600000) i;
		CREATE TABLE items AS SELECT i AS id, (i % 600000 + 1) * 3 AS order_id FROM generate_series(1, 1200000) i`)
	const from = " FROM items i JOIN orders o ON o.id = order_id JOIN customers c ON c.id = customer WHERE segment = 1"
	const online = "SELECT n FROM (SELECT ONLINE count(*) AS n" + from + " WITH (%s)) report"
	for _, c := range []struct{ options, why string }{
		{"seed = 1", "an index gives the first rows at once"},
		{"memory = '1MB'", "does not fit in memory, and has an index"},
	} {
		query := fmt.Sprintf(online, c.options)
		if plan := explain(t, conn, query); !strings.Contains(plan, c.why) || strings.Count(plan, "Sampled Scan") != 1 {
			t.Errorf("with %s:\n%s", c.options, plan)
		}
		if got, err := column[int](t, conn, query); err != nil || !slices.Equal(got, []int{300000}) {
			t.Errorf("with %s: %v, %v", c.options, got, err)
		}
		early, err := column[bool](t, conn, "SELECT abs(n - 300000) < 3 * n_ci AND n_ci BETWEEN 1 AND 30000 FROM (SELECT ONLINE count(*) AS n"+
			from+" WITH (max_progress = 0.05, "+strings.Replace(c.options, "memory", "seed = 1, memory", 1)+")) report")
		if err != nil || !slices.Equal(early, []bool{true}) {
			t.Errorf("with %s, there is no good early estimate: %v", c.options, err)
		}
	}

	t.Run("a few rows", func(t *testing.T) {
		query := "SELECT customer FROM items i JOIN orders o ON o.id = order_id WHERE i.id = 77"
		got, err := column[int](t, conn, query)
		if plan := explain(t, conn, query); err != nil || !slices.Equal(got, []int{79}) || !strings.Contains(plan, "so few rows") {
			t.Errorf("got %v, %v by:\n%s", got, err, plan)
		}
	})

	t.Run("cancel", func(t *testing.T) {
		// Each item finds 15,000 rows, so the join would not end.
		testkit.Exec(t, conn, "CREATE TABLE few AS SELECT * FROM customers WHERE id < 60000; CREATE INDEX ON few (segment)")
		testkit.Exec(t, conn, "SET online.join_method = lookup")
		testkit.Exec(t, conn, "SET statement_timeout = '200ms'")
		_, err := column[int](t, conn, "SELECT sum(c.id # i.id) FROM items i LEFT JOIN few c ON segment = i.id % 4")
		if err == nil || !strings.Contains(err.Error(), "57014") {
			t.Errorf("got %v", err)
		}
	})
}
