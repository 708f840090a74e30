package server

import (
	"fmt"
	"testing"

	"oagsrv/test/testkit"
)

// Only a table of about ten million rows is read in bands.
func TestLargeJoinsSeeEveryRowOnce(t *testing.T) {
	t.Parallel()
	const loaded, appended, deleted, keys = 10_000_000, 50_000, 1000, 2_500_000
	conn := testkit.Server(t, "--memory", "2GB").Connect(t)
	testkit.Exec(t, conn, fmt.Sprintf(`CREATE TABLE facts AS SELECT i FROM generate_series(0, %d) AS i;
		INSERT INTO facts SELECT generate_series(%d, %d); DELETE FROM facts WHERE i < %d;
		CREATE TABLE keys AS SELECT 5 * i AS key, i %% 3 AS kind FROM generate_series(0, %d) AS i`,
		loaded-1, loaded, loaded+appended-1, deleted, keys-1))
	var count, sum int
	for i := deleted; i < loaded+appended; i += 5 {
		count, sum = count+1, sum+i*(i/5%3)
	}
	const join = "count(*) AS n, sum(i * kind) AS total FROM facts JOIN keys ON key = i"
	for _, query := range []string{
		"SELECT " + join,
		"SELECT ONLINE " + join,
		"SELECT ONLINE " + join + " WITH (join_method = 'pr')",
		// A sparse part of a composite key filters the other side by itself.
		"SELECT " + join + " AND key % 1000 * 1000 = i % 1000 * 1000",
		// This sprints for ±2%, which a missing interval keeps it from ever reaching.
		"SELECT ONLINE max(i), " + join + " WITH (join_method = 'pr', max_error = 0.02)",
	} {
		row := allRows(t, conn, "SELECT n, total FROM ("+query+") AS q")[0]
		if got, want := fmt.Sprintf("%s %s", row[0], row[1]), fmt.Sprint(count, sum); got != want {
			t.Errorf("%s gives %s, want %s", query, got, want)
		}
	}
}
