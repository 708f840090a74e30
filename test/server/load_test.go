package server

import (
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"oagsrv/test/testkit"
)

func TestQueriesQueueForMemory(t *testing.T) {
	server, observer := withData(t, "--memory", "64MB")
	hog, waiter, quitter := server.Connect(t), server.Connect(t), server.Connect(t)
	hogDone := background(t, hog, endless+" WITH (memory = '1TB', emit = last)")
	awaitState(t, observer, hog, "running")
	if limit := testkit.Value[int](t, observer, "SELECT memory_limit FROM oagsrv_queries WHERE pid = $1", hog.PgConn().PID()); limit > 64<<20 {
		t.Errorf("a query was granted %d bytes", limit)
	}

	// The observer's own small queries go on running meanwhile.
	waiterDone, quitterDone := background(t, waiter, "SELECT sum(x) FROM t"), background(t, quitter, "SELECT ONLINE sum(x) FROM t")
	awaitState(t, observer, waiter, "queued")
	awaitState(t, observer, quitter, "queued")
	cancel(t, quitter)
	wantCode(t, <-quitterDone, "57014")

	_ = hog.PgConn().Conn().Close()
	if <-hogDone == nil {
		t.Error("the endless query finished")
	}
	wantCode(t, <-waiterDone, "")
	awaitQuiet(t, observer)
}

func TestStalledClientsBlockNobody(t *testing.T) {
	server, observer := withData(t, "--memory", "64MB")
	for _, stall := range []func(*pgx.Conn){
		func(conn *pgx.Conn) { conn.PgConn().Exec(t.Context(), "SELECT a.x FROM t AS a, t AS b") },
		func(conn *pgx.Conn) { conn.PgConn().Exec(t.Context(), "COPY t FROM STDIN") },
		func(conn *pgx.Conn) { testkit.Exec(t, conn, "BEGIN; DECLARE c CURSOR FOR SELECT * FROM t; FETCH c") },
	} {
		conn := testkit.Connect(t, server.URL+"?online.memory=1TB")
		stall(conn)
		awaitState(t, observer, conn, "waiting for client")
		if sum := testkit.Value[int](t, observer, "SELECT sum(x) FROM t"); sum != 99900000 {
			t.Errorf("got %d", sum)
		}
	}
	testkit.Exec(t, observer, "DROP TABLE t")
	testkit.Exec(t, observer, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE pid <> pg_backend_pid()")
	awaitQuiet(t, observer)
	if server.Stop(); strings.Contains(server.Log(), "level=ERROR") {
		t.Error("a lost client was logged as the server's failure")
	}
}

func TestSpillLimitFailsOneStatement(t *testing.T) {
	_, conn := withData(t, "--spill-limit", "1MB")
	wantCode(t, <-background(t, conn, "SET online.memory = '2MB'; SELECT md5(random()::text) FROM t ORDER BY 1"), "53400")
	awaitQuiet(t, conn)
}
