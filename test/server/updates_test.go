package server

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"oagsrv/test/testkit"
)

// pair starts a server with an empty table, and two sessions on it.
func pair(t *testing.T) (first, second *pgx.Conn) {
	t.Parallel()
	server := testkit.Server(t)
	first, second = server.Connect(t), server.Connect(t)
	testkit.Exec(t, first, "CREATE TABLE t (id int, n int)")
	return first, second
}

func TestChangesToOneRowNeverBothCommit(t *testing.T) {
	first, second := pair(t)
	const (
		update = "UPDATE t SET n = n + 1 WHERE id = 1"
		remove = "DELETE FROM t WHERE id = 1"
		retype = "ALTER TABLE t ALTER n TYPE numeric USING n + 0.5"
		insert = "INSERT INTO t VALUES (3, 0)"
	)
	for _, c := range []struct{ winner, loser, code, rows string }{
		{update, update, "40001", "1:1 2:0"},
		{update, remove, "40001", "1:1 2:0"},
		{remove, update, "40001", "2:0"},
		{update + "; COMMIT; VACUUM t", update, "40001", "1:1 2:0"},
		{"TRUNCATE t", update, "40001", ""},
		{retype, update, "40001", "1:0.5 2:0.5"},
		{retype, remove, "40001", "1:0.5 2:0.5"},
		{retype, insert, "40001", "1:0.5 2:0.5"},
		{insert, retype, "40001", "1:0 2:0 3:0"},
		{"ALTER TABLE t ADD COLUMN extra int", retype, "40001", "1:0 2:0"},
		// These do not conflict.
		{remove, remove, "", "2:0"},
		{"UPDATE t SET n = 5 WHERE id = 2", update, "", "1:1 2:5"},
		{"UPDATE t SET n = 5 WHERE id = 2", remove, "", "2:5"},
		{insert + "; COMMIT; VACUUM t", update, "", "1:1 2:0 3:0"},
		{update, "TRUNCATE t", "", ""},
	} {
		for _, level := range []string{"READ COMMITTED", "REPEATABLE READ"} {
			testkit.Exec(t, first, "DROP TABLE t; CREATE TABLE t (id int, n int); INSERT INTO t VALUES (1, 0), (2, 0)")
			testkit.Exec(t, second, "BEGIN ISOLATION LEVEL "+level+"; "+c.loser)
			for sql := range strings.SplitSeq(c.winner, "; COMMIT; ") {
				testkit.Exec(t, first, sql)
			}
			_, err := second.Exec(t.Context(), "COMMIT")
			rows := testkit.Value[string](t, first, "SELECT coalesce(string_agg(id || ':' || n, ' ' ORDER BY id), '') FROM t")
			if testkit.Code(err) != c.code || rows != c.rows {
				t.Errorf("%s, then %s in %s: %v and %q, want %q and %q", c.winner, c.loser, level, err, rows, c.code, c.rows)
			}
		}
	}
}

func TestUpdateStartsOverWhenItsRowChanges(t *testing.T) {
	first, second := pair(t)
	testkit.Exec(t, first, "INSERT INTO t VALUES (1, 1); CREATE SEQUENCE started; CREATE SEQUENCE released")
	// The statement reads its row, and then waits until the other's change has committed.
	done := background(t, second, `BEGIN; UPDATE t SET n = n * 10 + 0 * (
		WITH RECURSIVE waiting (released) AS (
			SELECT nextval('started') < t.id UNION ALL
			SELECT pg_sleep(0.005)::text = '' AND nextval('released') > 1e9 FROM waiting WHERE NOT released)
		SELECT count(*) FROM waiting); COMMIT`)
	testkit.Await(t, first, "SELECT is_called FROM started")
	testkit.Exec(t, first, "UPDATE t SET n = 2")
	testkit.Exec(t, first, "SELECT setval('released', 2000000000)")
	wantCode(t, <-done, "")
	if got := testkit.Value[string](t, first, "SELECT string_agg(n::text, ' ') FROM t"); got != "20" {
		t.Errorf("the rows hold %s, want 20", got)
	}
}

// Clients move money between a few accounts in a larger table, while merges move the rows.
func TestRacingUpdatesLoseAndDuplicateNothing(t *testing.T) {
	t.Parallel()
	const clients, moves, accounts, contended = 6, 40, 5000, 4
	server := testkit.Server(t)
	observer := server.Connect(t)
	testkit.Exec(t, observer, fmt.Sprintf(
		"CREATE TABLE accounts AS SELECT i AS id, 0 AS balance FROM generate_series(0, %d) AS i", accounts-1))
	var (
		want    [contended]atomic.Int64
		running sync.WaitGroup
	)
	for client := range clients {
		conn, random := server.Connect(t), rand.New(rand.NewPCG(1, uint64(client)))
		running.Go(func() {
			for range moves {
				from, step := random.IntN(contended), 1+random.IntN(contended-1)
				to := (from + step) % contended
				sql := fmt.Sprintf([]string{
					"UPDATE accounts SET balance = balance + CASE id WHEN %d THEN -1 ELSE 1 END WHERE id IN (%[1]d, %d)",
					"UPDATE accounts SET balance = balance + d FROM (VALUES (%d, -1), (%d, 1)) v (k, d) WHERE id = k",
					"UPDATE accounts SET balance = balance - 1 WHERE id = %d; " +
						"UPDATE accounts SET balance = balance + 1 WHERE id = %d",
				}[client%3], from, to)
				switch _, err := conn.Exec(t.Context(), sql); {
				case err == nil:
					want[from].Add(-1)
					want[to].Add(1)
				case testkit.Code(err) != "40001":
					t.Error(err)
				}
			}
		})
	}
	finished := make(chan struct{})
	go func() { running.Wait(); close(finished) }()
	whole := fmt.Sprintf("SELECT count(*) = %d AND count(DISTINCT id) = %[1]d AND sum(balance) = 0 FROM accounts", accounts)
	for more := true; more; {
		select {
		case <-finished:
			more = false
		case <-time.After(20 * time.Millisecond):
		}
		if testkit.Exec(t, observer, "VACUUM accounts"); !testkit.Value[bool](t, observer, whole) {
			t.Error("a snapshot has lost or doubled a row")
		}
	}
	moved := false
	for id := range want {
		got := testkit.Value[int64](t, observer, "SELECT balance::int8 FROM accounts WHERE id = $1", id)
		if moved = moved || got != 0; got != want[id].Load() {
			t.Errorf("account %d holds %d, but its acknowledged moves add up to %d", id, got, want[id].Load())
		}
	}
	if !moved {
		t.Error("no move committed")
	}
}

func TestReturningThroughADriver(t *testing.T) {
	conn, _ := pair(t)
	const rows = 300_000
	returned, _ := conn.Query(t.Context(),
		"INSERT INTO t SELECT i, $1 FROM generate_series(1, $2::int) AS i RETURNING md5(id::text), id + n", 1, rows)
	var sum, n int64
	tag, err := pgx.ForEachRow(returned, []any{nil, &n}, func() error {
		sum += n
		return nil
	})
	if err != nil || tag.String() != "INSERT 0 300000" || sum != rows*(rows+1)/2+rows {
		t.Errorf("tag %q, sum %d, error %v", tag, sum, err)
	}
	var copied strings.Builder
	_, err = conn.PgConn().CopyTo(t.Context(), &copied, "COPY (DELETE FROM t WHERE id = 7 RETURNING *) TO STDOUT")
	if err != nil || copied.String() != "7\t1\n" {
		t.Errorf("copied %q, %v", &copied, err)
	}
	awaitQuiet(t, conn)
}
