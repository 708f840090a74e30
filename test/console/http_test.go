package console

import (
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"

	"oagsrv/test/testkit"
)

func TestOtherSitesAreRefused(t *testing.T) {
	t.Parallel()
	server, conn := start(t, "CREATE TABLE visits (n int)", "--http-hosts", "one.example, two.example")
	allowed := 0
	for _, c := range []struct {
		host, origin, kind string
		status             int
	}{
		{server.HTTP, "http://" + server.HTTP, "application/sql", 200},
		{"localhost:9", "", "application/sql; charset=utf-8", 200},
		{"[::1]:9", "http://[::1]:9", "application/sql", 200},
		{"Two.example", "https://two.example", "application/sql", 200},
		{"other.example", "http://other.example", "application/sql", 403},
		{"localhost.other.example", "", "application/sql", 403},
		{"192.0.2.1", "", "application/sql", 403},
		{server.HTTP, "http://other.example", "application/sql", 403},
		{server.HTTP, "http://127.0.0.1:9", "application/sql", 403},
		{server.HTTP, "null", "application/sql", 403},
		{server.HTTP, "", "text/plain", 415},
	} {
		// These are only headers. Every request goes to the test's own server.
		request := query(t, server, "INSERT INTO visits VALUES (1)")
		request.Host = c.host
		request.Header.Set("Content-Type", c.kind)
		if c.origin != "" {
			request.Header.Set("Origin", c.origin)
		}
		if want(t, send(t, request), c.status); c.status == http.StatusOK {
			allowed++
		}
	}
	if visits := testkit.Value[int](t, conn, "SELECT count(*) FROM visits"); visits != allowed {
		t.Errorf("%d requests ran, want %d", visits, allowed)
	}
	page := get(t, server, "/")
	page.Host = "other.example"
	want(t, send(t, page), 403, "--http-hosts")
	want(t, send(t, get(t, server, "/query")), 405)
}

func TestCredentialsAndRightsAreThoseOfTheWire(t *testing.T) {
	t.Parallel()
	server, conn := start(t, "CREATE TABLE t AS SELECT 42 AS x; CREATE USER viewer PASSWORD 'hunter:twö'; CREATE ROLE locked PASSWORD 'hunter'")
	want(t, send(t, as("viewer", "", query(t, server, "DROP TABLE t"))), 200, `"42501"`)

	testkit.Exec(t, conn, "ALTER ROLE admin PASSWORD 'hunter-one'")
	for _, login := range [][2]string{{"admin", ""}, {"viewer", "hunter-one"}, {"stranger", "hunter-one"}, {"locked", "hunter"}} {
		want(t, send(t, as(login[0], login[1], query(t, server, "TABLE t"))), 401)
		want(t, send(t, as(login[0], login[1], get(t, server, "/metrics"))), 401)
	}
	want(t, send(t, query(t, server, "TABLE t")), 401)
	want(t, send(t, get(t, server, "/metrics")), 401)
	want(t, send(t, get(t, server, "/healthz")), 200, "ok")
	want(t, send(t, as("viewer", "hunter:twö", get(t, server, "/metrics"))), 200)
	want(t, send(t, as("viewer", "hunter:twö", query(t, server, "SELECT current_user, x FROM t; DROP TABLE t"))), 200, `[["viewer","42"]]`, `"42501"`)
	want(t, send(t, as("admin", "hunter-one", query(t, server, "DROP TABLE t"))), 200, `"done"`)
	if strings.Contains(server.Log(), "hunter") {
		t.Error("the log has a password")
	}
}

func TestBeyondLoopbackNeedsAPassword(t *testing.T) {
	t.Parallel()
	// This address is reserved for documentation, so no machine has it, and a broken guard could not open a socket.
	out, err := exec.Command(testkit.Binary(t), "serve", "--data", t.TempDir(), "--listen", "127.0.0.1:0", "--http", "192.0.2.1:8433").CombinedOutput()
	if err == nil || !strings.Contains(string(out), "OAGSRV_PASSWORD") {
		t.Errorf("%v: %s", err, out)
	}
}

func TestTLS(t *testing.T) {
	t.Parallel()
	cert, key := testkit.SelfSigned(t)
	server, _ := start(t, "", "--tls-cert", cert, "--tls-key", key)
	pem, err := os.ReadFile(cert)
	roots := x509.NewCertPool()
	if err != nil || !roots.AppendCertsFromPEM(pem) {
		t.Fatal("the certificate cannot be read", err)
	}
	request := query(t, server, "SELECT 6 * 7")
	request.URL.Scheme = "https"
	response, err := (&http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}).RoundTrip(request)
	if err != nil {
		t.Fatal(err)
	}
	want(t, response, 200, `"42"`)
	want(t, send(t, get(t, server, "/healthz")), 400)
}

func TestQueries(t *testing.T) {
	t.Parallel()
	server, conn := start(t, "CREATE TABLE t (x int)")
	want(t, send(t, query(t, server, "SELECT NULL, '', 9007199254740993")), 200, `[[null,"","9007199254740993"]]`)
	want(t, send(t, query(t, server, "SELECT 'é', nonsense")), 200, `"42703"`, `"position":13`)
	want(t, send(t, query(t, server, "SELECT '\xff'")), 200, `"22021"`)
	want(t, send(t, query(t, server, "COPY t FROM STDIN")), 200, `"0A000"`)
	want(t, send(t, query(t, server, strings.Repeat(" ", 1<<20+1))), 413)
	want(t, send(t, query(t, server, "BEGIN; INSERT INTO t VALUES (1)")), 200, "rolled back")
	body := want(t, send(t, query(t, server, "SELECT 'row' FROM generate_series(1, 100007); INSERT INTO t VALUES (2)")), 200, `"total":100007`)
	if rows := strings.Count(body, `["row"]`); rows != 100000 {
		t.Errorf("%d rows were sent", rows)
	}
	if sum := testkit.Value[int](t, conn, "SELECT sum(x) FROM t"); sum != 2 {
		t.Errorf("the table sums to %d", sum)
	}
}

func TestSessionsEndThoughNobodyReads(t *testing.T) {
	t.Parallel()
	server, conn := start(t, "")
	const wide = "SELECT repeat('x', 1000) FROM generate_series(1, 100000)"
	send(t, query(t, server, wide))
	testkit.Await(t, conn, "SELECT bool_or(pg_terminate_backend(pid)) FROM oagsrv_queries WHERE state = 'waiting for client'")
	testkit.Await(t, conn, "SELECT sessions = 1 FROM oagsrv_server")

	send(t, query(t, server, wide))
	sleeping := send(t, query(t, server, "SELECT pg_sleep(600)"))
	if code := server.Stop(); code != 0 {
		t.Errorf("exit code %d", code)
	}
	want(t, sleeping, 200, `"57P01"`)
}

func TestMetrics(t *testing.T) {
	t.Parallel()
	server, conn := start(t, `CREATE TABLE t AS SELECT 1 AS x; CREATE ONLINE VIEW "a""b" AS SELECT sum(x) FROM t; CREATE ONLINE VIEW c AS SELECT 1 / (x - 1) FROM t`)
	testkit.Await(t, conn, "SELECT bool_and(state IN ('finished', 'failed')) FROM oagsrv_online_views")
	want(t, send(t, query(t, server, "SELECT 1 / 0")), 200)
	want(t, send(t, get(t, server, "/metrics")), 200,
		"\noagsrv_statement_failures_total 1\n", "\noagsrv_memory_limit_bytes 1.073741824e+09\n", "\nprocess_resident_memory_bytes ",
		`oagsrv_online_view_progress{view="a\"b"} 1`, `oagsrv_online_view_state{state="failed",view="c"} 1`)
}

func TestDemoExamplesRun(t *testing.T) {
	t.Parallel()
	read := func(name string) string {
		text, err := os.ReadFile(testkit.Root() + "/cmd/oagsrv/" + name)
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	server, _ := start(t, strings.ReplaceAll(read("demo.sql"), "$orders", "5000"))
	for example := range strings.SplitSeq(read("demo_examples.sql"), "\n\n") {
		want(t, send(t, query(t, server, example)), 200, `{"tag":`, `{"done":true}`)
	}
}
