package server

import (
	"bytes"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/test/testkit"
)

// listening opens a connection that collects its notices.
func listening(t *testing.T, url string) (*pgx.Conn, *[]string) {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		t.Fatal(err)
	}
	notices := new([]string)
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { *notices = append(*notices, n.Message) }
	conn, err := pgx.ConnectConfig(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.PgConn().Conn().Close() })
	return conn, notices
}

func allRows(t *testing.T, conn *pgx.Conn, sql string) [][][]byte {
	t.Helper()
	results, err := conn.PgConn().Exec(t.Context(), sql).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return results[len(results)-1].Rows
}

func TestLiveViewIsForPsqlAndNotForCursorsOrCopy(t *testing.T) {
	server, _ := withData(t)
	const query = "SELECT ONLINE x % 25 AS k, avg(x) FROM t WHERE pg_sleep(x * 0 + 0.00001 * (x = 7)::int)::text = '' GROUP BY 1 ORDER BY 1 WITH (report_interval = 0)"
	conn, notices := listening(t, server.URL+"?application_name=psql")

	rows := allRows(t, conn, query)
	if len(rows) != 25 || string(rows[0][len(rows[0])-1]) != "exact" || len(*notices) < 2 {
		t.Fatalf("%d rows and %d notices, want the last report's 25 rows and several", len(rows), len(*notices))
	}
	running := regexp.MustCompile(`^report \d+, [\d.]+% done, \S+, running\n +k \| +avg\n-+\+-+\n +0 \| [\d.]+ ± [\d.]+\n`)
	if table := (*notices)[len(*notices)-2]; !running.MatchString(table) || !strings.HasSuffix(table, "(20 of 25 groups)") {
		t.Errorf("a running report is shown as\n%s", table)
	}

	*notices = nil
	var copied bytes.Buffer
	if _, err := conn.PgConn().CopyTo(t.Context(), &copied, "COPY ("+query+") TO STDOUT"); err != nil {
		t.Fatal(err)
	}
	fetched := allRows(t, conn, "DECLARE c CURSOR FOR "+query+"; FETCH ALL c")
	plain := allRows(t, conn, "SET online.live = off; "+query)
	if lines := strings.Count(copied.String(), "\n"); lines <= 25 || len(fetched) <= 25 || len(plain) <= 25 || len(*notices) > 0 {
		t.Errorf("COPY gave %d rows, FETCH %d and live = off %d, with %d notices", lines, len(fetched), len(plain), len(*notices))
	}
}

func TestSlowReaderGetsTheNewestReport(t *testing.T) {
	server, observer := withData(t)
	conn := server.Connect(t)
	// Each report is far more than the sockets hold.
	result := conn.PgConn().ExecParams(t.Context(),
		"SELECT ONLINE g, repeat('-', 5000000), sum(x) FROM t GROUP BY g WITH (report_interval = 0)", nil, nil, nil, nil)
	awaitState(t, observer, conn, "waiting for client")
	testkit.Await(t, observer, "SELECT progress = 1 FROM oagsrv_queries WHERE pid = $1", conn.PgConn().PID())
	reports := map[string]bool{}
	status := ""
	for result.NextRow() {
		row := result.Values()
		reports[string(row[len(row)-5])], status = true, string(row[len(row)-1])
	}
	if _, err := result.Close(); err != nil || status != "exact" || len(reports) > 2 {
		t.Errorf("read %d reports ending %s, %v; want the one that was on its way and the last", len(reports), status, err)
	}
}

func TestAutoByConnectionStringAndRole(t *testing.T) {
	server, admin := withData(t)
	testkit.Exec(t, admin, "CREATE USER board; ALTER ROLE board SET online.auto = on; ALTER ROLE board SET online.max_error = 0.05")
	for _, parameters := range []string{"user=board", "options=-c%20online.auto%3Don%20-c%20online.max_error%3D0.05"} {
		conn, notices := listening(t, server.URL+"?online.seed=1&"+parameters)
		rows := allRows(t, conn, `SELECT sum("source".x) FROM (SELECT * FROM t) AS "source" LIMIT 2000`)
		if len(rows) != 1 || len(rows[0]) != 1 || len(*notices) != 1 {
			t.Fatalf("%s: rows %q, notices %q", parameters, rows, *notices)
		}
		if sum, _ := strconv.Atoi(string(rows[0][0])); sum == 99900000 || sum < 90e6 || sum > 110e6 {
			t.Errorf("%s: got %d, want an estimate of 99900000", parameters, sum)
		}
	}
}
