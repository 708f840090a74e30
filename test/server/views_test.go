package server

import (
	"math"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/test/testkit"
)

func TestOnlineViewIsSharedAndSteered(t *testing.T) {
	server, conn := withData(t)
	creator := server.Connect(t)
	testkit.Exec(t, creator, "CREATE ONLINE VIEW v AS "+endless+" WITH (report_interval = '10ms')")
	_ = creator.Close(t.Context())

	var pollers sync.WaitGroup
	for range 4 {
		poller := server.Connect(t)
		pollers.Go(func() {
			for last, changes := 0, 0; changes < 3; time.Sleep(time.Millisecond) {
				var low, high int
				err := poller.QueryRow(t.Context(), "SELECT min(a._report), max(b._report) FROM v AS a, v AS b").Scan(&low, &high)
				if err != nil || low != high || low < last {
					t.Errorf("reports %d to %d after %d: %v", low, high, last, err)
					return
				}
				if low > last {
					last, changes = low, changes+1
				}
			}
		})
	}
	pollers.Wait()
	if runs := testkit.Value[int](t, conn, "SELECT running FROM oagsrv_server"); runs != 1 {
		t.Errorf("%d runs", runs)
	}

	testkit.Exec(t, conn, "ALTER ONLINE VIEW v PAUSE")
	paused := testkit.Value[int](t, conn, "SELECT max(_report) FROM v")
	time.Sleep(200 * time.Millisecond)
	if !testkit.Value[bool](t, conn, "SELECT state = 'paused' AND report = $1 FROM oagsrv_online_views", paused) {
		t.Error("a paused view moved on")
	}
	testkit.Exec(t, conn, "ALTER ONLINE VIEW v RESUME")
	testkit.Await(t, conn, "SELECT max(_report) > $1 FROM v", paused)

	testkit.Exec(t, conn, "DROP ONLINE VIEW v")
	awaitQuiet(t, conn)
}

func TestOnlineViewFollowsItsTableAndSurvivesARestart(t *testing.T) {
	server, conn := withData(t)
	testkit.Exec(t, conn, "SET online.confidence = 0.5; CREATE ONLINE VIEW v AS SELECT count(*) AS n, current_setting('online.confidence') AS c FROM t")
	testkit.Await(t, conn, "SELECT n = 200000 AND _status = 'exact' FROM v")
	before := testkit.Value[int](t, conn, "SELECT _report FROM v")

	testkit.Exec(t, conn, "DELETE FROM t WHERE x >= 500; ALTER TABLE t RENAME TO renamed")
	if !testkit.Value[bool](t, conn, "SELECT state = 'finished' FROM oagsrv_online_views") {
		t.Error("a run started with no poll")
	}
	if n := testkit.Value[int](t, conn, "SELECT n FROM v"); n != 200000 {
		t.Errorf("the first poll after a change got %d, want the old report", n)
	}
	testkit.Await(t, conn, "SELECT n = 100000 AND _status = 'exact' AND _report > $1 FROM v", before)

	before = testkit.Value[int](t, conn, "SELECT _report FROM v")
	testkit.Exec(t, conn, "REFRESH ONLINE VIEW v")
	testkit.Await(t, conn, "SELECT _report > $1 FROM v", before)

	server.Kill()
	conn = testkit.Server(t, "--data", server.DataDir).Connect(t)
	testkit.Await(t, conn, "SELECT n = 100000 AND c = '0.5' AND _status = 'exact' FROM v")
}

func TestOnlineViewFollowsTheViewsThatItReads(t *testing.T) {
	_, conn := withData(t)
	testkit.Exec(t, conn, `CREATE VIEW few AS SELECT * FROM t WHERE x < 10;
		CREATE ONLINE VIEW counts AS SELECT g, count(*) AS n FROM few GROUP BY g WITH (report_interval = 0);
		CREATE ONLINE VIEW total AS SELECT sum(n) AS n FROM counts`)
	testkit.Await(t, conn, "SELECT n = 2000 FROM total")
	testkit.Exec(t, conn, "CREATE OR REPLACE VIEW few AS SELECT * FROM t WHERE x < 20")
	testkit.Await(t, conn, "SELECT n = 4000 FROM total")
	testkit.Exec(t, conn, "DELETE FROM t WHERE x < 5")
	testkit.Await(t, conn, "SELECT n = 3000 FROM total")
}

func TestPausedOnlineViewHoldsUpNoQuery(t *testing.T) {
	_, conn := withData(t)
	testkit.Exec(t, conn, "CREATE ONLINE VIEW v AS "+endless)
	testkit.Exec(t, conn, "TABLE v; ALTER ONLINE VIEW v PAUSE")
	testkit.Exec(t, conn, "SET statement_timeout = '1min'; SET online.memory = '1GB'; SELECT sum(x) FROM t")
}

func TestOnlineAutoIsSetByRoleOrConnectionString(t *testing.T) {
	server, conn := withData(t)
	testkit.Exec(t, conn, "CREATE USER board; ALTER ROLE board SET online.auto = on")
	const wrapped = `-- Metabase:: userID: 1
		SELECT "source"."g" AS "g", AVG("source"."y") AS "avg" FROM (SELECT g, x + 5000 AS y FROM t) AS "source" GROUP BY "source"."g" ORDER BY 1`
	for parameters, estimated := range map[string]bool{"user=board": true, "options=-c%20online.auto%3Don": true, "user=admin": false} {
		config, err := pgconn.ParseConfig(server.URL + "?" + parameters)
		if err != nil {
			t.Fatal(err)
		}
		var notices string
		config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { notices += n.Message }
		tool, err := pgconn.ConnectConfig(t.Context(), config)
		if err != nil {
			t.Fatal(err)
		}
		result := tool.ExecParams(t.Context(), wrapped, nil, nil, nil, nil).Read()
		_ = tool.Close(t.Context())
		if len(result.Rows) != 3 || len(result.FieldDescriptions) != 2 || strings.Contains(notices, "each value is within ±") != estimated {
			t.Fatalf("%s: got %q and %q: %v", parameters, result.Rows, notices, result.Err)
		}
		for _, row := range result.Rows {
			// 3% is at least six standard errors.
			if avg, _ := strconv.ParseFloat(string(row[1]), 64); math.Abs(avg/5499.5-1) > 0.03 {
				t.Errorf("%s: an average is %s", parameters, row[1])
			}
		}
	}
}

func TestProgressShowsBeforeTheOnlyReport(t *testing.T) {
	server, observer := withData(t)
	conn := server.Connect(t)
	background(t, conn, `SET online.auto = on; SET online.max_error = 1e-9;
		SELECT sum(x) FROM t WHERE CASE WHEN x = 0 THEN pg_sleep(0.1)::text = '' ELSE true END`)
	testkit.Await(t, observer, "SELECT bool_or(progress > 0 AND widest_error > 0) FROM oagsrv_queries WHERE pid = $1", conn.PgConn().PID())
}

func TestOnlineViewsLeaveMemoryForQueries(t *testing.T) {
	_, conn := withData(t, "--memory", "256MB")
	for _, name := range []string{"a", "b", "c", "d", "e", "f", "g", "h"} {
		testkit.Exec(t, conn, "CREATE ONLINE VIEW "+name+" AS "+endless)
	}
	testkit.Await(t, conn, "SELECT bool_or(state = 'running') AND bool_or(state = 'queued') FROM oagsrv_online_views")
	if sum := testkit.Value[int](t, conn, "SELECT sum(x) FROM t"); sum != 99900000 {
		t.Errorf("got %d", sum)
	}
	testkit.Exec(t, conn, "DROP TABLE t CASCADE")
	awaitQuiet(t, conn)
}
