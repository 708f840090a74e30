package server

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"oagsrv/test/testkit"
)

func TestSigtermShutsDownCleanly(t *testing.T) {
	server, observer := withData(t)
	testkit.Exec(t, observer, "CREATE ONLINE VIEW v AS "+endless)
	writer, busy, stalled := server.Connect(t), server.Connect(t), server.Connect(t)
	testkit.Exec(t, writer, "BEGIN; DELETE FROM t")
	done := background(t, busy, endless)
	stalled.PgConn().Exec(t.Context(), "SELECT a.x FROM t AS a, t AS b")
	awaitState(t, observer, stalled, "waiting for client")

	if code := server.Stop(); code != 0 || !strings.HasSuffix(server.Log(), "msg=stopped\n") {
		t.Errorf("exit code %d", code)
	}
	wantCode(t, <-done, "57P01")
	if rows := testkit.Value[int](t, testkit.Server(t, "--data", server.DataDir).Connect(t), "SELECT count(*) FROM t"); rows != 200000 {
		t.Errorf("%d rows after a restart", rows)
	}
}

func TestCommandLine(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		args string
		code int
		want string
	}{
		{"version", 0, `^oagsrv \S+, data format \d+\n$`},
		{"", 2, `serve +Run the server`},
		{"serve --help", 0, `--spill-limit SIZE, or OAGSRV_SPILL_LIMIT`},
		{"serve --memory 512", 2, `a size such as 64MB`},
		{"serve --memory 1MB", 1, `at least 16MB`},
		{"serve --tls-key key.pem", 1, `go together`},
		// Running reports come by the clock. The last report of each query comes on any machine.
		{"demo --orders 250000 --listen 127.0.0.1:0 --http 127.0.0.1:0", 0,
			`(?s)100\.0% done, \S+, exact\n region [^±]*Oceania[^±]*count\(DISTINCT[^±]*converged\n[^±]* ± .* sold\n`},
	} {
		cmd := exec.Command(testkit.Binary(t), strings.Fields(c.args)...)
		cmd.Dir = t.TempDir()
		out, _ := cmd.CombinedOutput()
		if code := cmd.ProcessState.ExitCode(); code != c.code || !regexp.MustCompile(c.want).Match(out) {
			t.Errorf("oagsrv %s: exit code %d and\n%s\nwant %d and %s", c.args, code, out, c.code, c.want)
		}
	}
}
