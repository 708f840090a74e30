package server

import (
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgproto3"

	"oagsrv/test/testkit"
)

func cancel(t *testing.T, conn *pgx.Conn) {
	t.Helper()
	if err := conn.PgConn().CancelRequest(t.Context()); err != nil {
		t.Fatal(err)
	}
}

func TestCancelEndsAnOnlineQueryNormally(t *testing.T) {
	_, conn := withData(t)
	rows, _ := conn.Query(t.Context(), endless+" WITH (report_interval = '20ms')")
	var statuses []string
	for rows.Next() {
		row, _ := rows.Values()
		if statuses = append(statuses, row[len(row)-1].(string)); len(statuses) == 1 {
			cancel(t, conn)
		}
	}
	wantCode(t, rows.Err(), "")
	if got := slices.Compact(slices.Clone(statuses)); !slices.Equal(got, []string{"running", "cancelled"}) || rows.CommandTag().RowsAffected() != int64(len(statuses)) {
		t.Errorf("statuses %v, tag %s", statuses, rows.CommandTag())
	}
	// Drivers may cancel again after the end, which must not reach the next statement.
	cancel(t, conn)
	awaitQuiet(t, conn)
}

func TestMaxTimeDoesNotWaitForAStep(t *testing.T) {
	_, conn := withData(t)
	testkit.Exec(t, conn, "CREATE SEQUENCE read")
	// Three quarters of the way through, a row sleeps for an hour.
	rows := allRows(t, conn, `SELECT ONLINE sum(x) FROM t
		WHERE pg_sleep(CASE WHEN nextval('read') > 150000 THEN 3600 ELSE 0 * x END)::text = ''
		WITH (max_time = '1s', emit = last)`)
	if status := string(rows[0][len(rows[0])-1]); status != "stopped" {
		t.Errorf("the query ended as %s", status)
	}
}

func TestCancelIsAnErrorForEverythingElse(t *testing.T) {
	server, observer := withData(t)
	conn := server.Connect(t)
	for _, sql := range []string{
		strings.Replace(endless, "ONLINE", "", 1),
		"SELECT * FROM (" + endless + ") AS last",
		"CREATE TABLE stored AS " + endless,
		"EXPLAIN ANALYZE " + endless,
		"COPY t FROM STDIN",
	} {
		done := background(t, conn, sql)
		testkit.Await(t, observer, "SELECT now() - query_start > '50ms' FROM oagsrv_queries WHERE pid = $1", conn.PgConn().PID())
		cancel(t, conn)
		wantCode(t, <-done, "57014")
	}
	wantCode(t, <-background(t, conn, "SELECT * FROM stored"), "42P01")
	wantCode(t, <-background(t, conn, "SET statement_timeout = '100ms'; "+endless+" WITH (report_interval = '10ms')"), "57014")
	awaitQuiet(t, observer)
}

func TestCancelNeedsTheSecret(t *testing.T) {
	server, observer := withData(t)
	conn := server.Connect(t)
	done := background(t, conn, "SELECT pg_sleep(600)")
	awaitState(t, observer, conn, "running")
	wrong := slices.Clone(conn.PgConn().SecretKey())
	wrong[0]++
	request, _ := (&pgproto3.CancelRequest{ProcessID: conn.PgConn().PID(), SecretKey: wrong}).Encode(nil)
	socket, err := net.Dial("tcp", net.JoinHostPort(server.Host, server.Port))
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	if _, err := socket.Write(request); err != nil {
		t.Fatal(err)
	}
	if answer, _ := io.ReadAll(socket); len(answer) > 0 {
		t.Errorf("a cancel was answered with %q", answer)
	}
	// A statement that had been cancelled would have failed with 57014 by now.
	testkit.Exec(t, observer, fmt.Sprintf("SELECT pg_terminate_backend(%d)", conn.PgConn().PID()))
	wantCode(t, <-done, "57P01")
}

func TestLeavingStopsTheWork(t *testing.T) {
	server, observer := withData(t)
	// This query sends nothing, so no failed write can give the client's absence away.
	dropped := server.Connect(t)
	done := background(t, dropped, endless+" WITH (emit = last)")
	awaitState(t, observer, dropped, "running")
	_ = dropped.PgConn().Conn().Close()
	if <-done == nil {
		t.Error("the endless query finished")
	}
	awaitQuiet(t, observer)

	conn := server.Connect(t)
	for _, end := range []string{"CLOSE c; COMMIT", "COMMIT", "ROLLBACK"} {
		testkit.Exec(t, conn, "BEGIN; DECLARE c CURSOR FOR "+endless+" WITH (report_interval = '10ms'); FETCH 4 c")
		testkit.Await(t, observer, "SELECT progress < 1 AND report > 0 FROM oagsrv_queries WHERE pid = $1", conn.PgConn().PID())
		testkit.Exec(t, conn, end)
		awaitQuiet(t, observer)
	}
}

func TestSteeringFromSQL(t *testing.T) {
	server, observer := withData(t)
	conn := server.Connect(t)
	for _, c := range []struct{ function, code string }{{"pg_cancel_backend", "57014"}, {"pg_terminate_backend", "57P01"}} {
		done := background(t, conn, "SELECT pg_sleep(600)")
		awaitState(t, observer, conn, "running")
		if !testkit.Value[bool](t, observer, "SELECT "+c.function+"(pid) FROM pg_stat_activity WHERE state = 'active' AND query = 'SELECT pg_sleep(600)'") {
			t.Errorf("%s returned false", c.function)
		}
		wantCode(t, <-done, c.code)
	}
	if testkit.Value[bool](t, observer, "SELECT pg_cancel_backend(999999)") {
		t.Error("a session that does not exist was cancelled")
	}
}

func TestIdleTransactionIsEnded(t *testing.T) {
	server, observer := withData(t)
	conn := server.Connect(t)
	testkit.Exec(t, conn, "BEGIN; DELETE FROM t; SET idle_in_transaction_session_timeout = '50ms'")
	_, err := conn.PgConn().ReceiveMessage(t.Context())
	wantCode(t, err, "25P03")
	if rows := testkit.Value[int](t, observer, "SELECT count(*) FROM t"); rows != 200000 {
		t.Errorf("%d rows are left", rows)
	}
}
