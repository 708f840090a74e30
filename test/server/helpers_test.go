package server

import (
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"

	"oagsrv/test/testkit"
)

// endless is an online query that reports at once and never finishes: every hundredth row sleeps for a hundredth of
// the time taken so far.
const endless = `SELECT ONLINE g, sum(x) AS total FROM t
	WHERE pg_sleep((x < 10)::int * extract(epoch FROM clock_timestamp() - now()) / 100)::text = '' GROUP BY g ORDER BY g`

// withData starts a server that has a table t (g, x) of 200,000 rows in three groups.
func withData(t *testing.T, flags ...string) (*testkit.Process, *pgx.Conn) {
	t.Parallel()
	server := testkit.Server(t, flags...)
	testkit.Exec(t, server.Connect(t), "ALTER ROLE admin SET online.workers = 1")
	conn := server.Connect(t)
	testkit.Exec(t, conn, "CREATE TABLE t AS SELECT i % 3 AS g, i % 1000 AS x FROM generate_series(1, 200000) AS i")
	return server, conn
}

// background runs statements, and sends their error when they end.
func background(t *testing.T, conn *pgx.Conn, sql string) <-chan error {
	done := make(chan error, 1)
	var running sync.WaitGroup
	running.Go(func() { done <- conn.PgConn().Exec(t.Context(), sql).Close() })
	t.Cleanup(running.Wait)
	return done
}

func wantCode(t *testing.T, err error, code string) {
	t.Helper()
	if testkit.Code(err) != code {
		t.Fatalf("got %v, want SQLSTATE %q", err, code)
	}
}

func awaitState(t *testing.T, observer, conn *pgx.Conn, state string) {
	t.Helper()
	testkit.Await(t, observer, "SELECT state = $2 FROM oagsrv_queries WHERE pid = $1", conn.PgConn().PID(), state)
}

// awaitQuiet waits until nothing runs but the observer's own query.
func awaitQuiet(t *testing.T, observer *pgx.Conn) {
	t.Helper()
	testkit.Await(t, observer, "SELECT count(*) = 1 FROM oagsrv_queries")
	testkit.Await(t, observer, "SELECT running = 0 AND queued = 0 AND spill_bytes = 0 AND memory_reserved = 0 FROM oagsrv_server")
}
