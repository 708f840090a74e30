package console

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"oagsrv/test/testkit"
)

const (
	table = "CREATE TABLE t AS SELECT i % 3 AS g, i % 1000 AS x FROM generate_series(1, 1000000) AS i"
	// slow sleeps for a minute in all, spread over its rows, so it is still running whenever a test looks.
	slow = `SELECT ONLINE g, sum(x * x) AS total FROM t WHERE CASE WHEN x = 0 THEN pg_sleep(0.06)::text = '' ELSE true END
		GROUP BY g ORDER BY g WITH (workers = 1, report_interval = '50ms')`
	nothingRuns = "SELECT count(*) = 0 FROM oagsrv_queries WHERE query LIKE '%pg_sleep%' AND pid <> pg_backend_pid()"
)

// start returns a server with a console, and a connection on which setup has run.
func start(t *testing.T, setup string, flags ...string) (*testkit.Process, *pgx.Conn) {
	server := testkit.Server(t, append(flags, "--http", "127.0.0.1:0")...)
	conn := server.Connect(t)
	testkit.Exec(t, conn, setup)
	return server, conn
}

func get(t *testing.T, server *testkit.Process, path string) *http.Request {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+server.HTTP+path, nil)
	if err != nil {
		t.Fatal(err)
	}
	return request
}

func query(t *testing.T, server *testkit.Process, sql string) *http.Request {
	request := get(t, server, "/query")
	request.Method, request.Body, request.ContentLength = http.MethodPost, io.NopCloser(strings.NewReader(sql)), int64(len(sql))
	request.Header.Set("Content-Type", "application/sql")
	return request
}

func as(user, password string, request *http.Request) *http.Request {
	request.SetBasicAuth(user, password)
	return request
}

func send(t *testing.T, request *http.Request) *http.Response {
	t.Helper()
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = response.Body.Close() })
	return response
}

// want checks a response's status, and that its body has each of some texts.
func want(t *testing.T, response *http.Response, status int, texts ...string) string {
	t.Helper()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != status {
		t.Errorf("got %s, want %d: %.300s %v", response.Status, status, body, err)
	}
	for _, text := range texts {
		if !strings.Contains(string(body), text) {
			t.Errorf("no %s in %.2000s", text, body)
		}
	}
	return string(body)
}
