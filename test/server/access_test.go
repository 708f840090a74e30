package server

import (
	"bytes"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/test/testkit"
)

func tryLogin(t *testing.T, url string) error {
	conn, err := pgconn.Connect(t.Context(), url)
	if err == nil {
		_ = conn.Close(t.Context())
	}
	return err
}

func TestPasswords(t *testing.T) {
	t.Parallel()
	server := testkit.Server(t, "OAGSRV_PASSWORD=hunter-one", "--slow-query", "1us")
	admin := testkit.Connect(t, server.URL+"?password=hunter-one")
	testkit.Exec(t, admin, "CREATE USER viewer PASSWORD 'hunter-twö'; CREATE USER bare; CREATE TABLE t AS SELECT generate_series(1, 9999)")
	for parameters, code := range map[string]string{
		"user=viewer&password=hunter-tw%C3%B6": "",
		"user=viewer&password=hunter-one":      "28P01",
		"user=bare&password=":                  "28P01",
		"user=stranger&password=hunter-one":    "28P01",
	} {
		wantCode(t, tryLogin(t, server.URL+"?"+parameters), code)
	}
	wantCode(t, <-background(t, admin, "ALTER ROLE admin PASSWORD NULL"), "42501")
	wantCode(t, <-background(t, admin, "CREATE USER typo PASSWORD 'hunter-typo' WITH"), "42601")

	viewer := testkit.Connect(t, server.URL+"?user=viewer&password=hunter-tw%C3%B6")
	testkit.Exec(t, viewer, "ALTER ROLE viewer PASSWORD 'hunter-three'")
	if seen := testkit.Value[string](t, admin, "SELECT query FROM pg_stat_activity WHERE usename = 'viewer' AND query <> ''"); strings.Contains(seen, "hunter") {
		t.Errorf("pg_stat_activity shows %s", seen)
	}
	server.Stop()
	if log := server.Log(); strings.Contains(log, "hunter") || !strings.Contains(log, `msg="slow query"`) {
		t.Error("the log has a password, or lacks the slow queries")
	}
	checkPrivate(t, server.DataDir, "hunter")

	// The password stays in force without the variable.
	server = testkit.Server(t, "--data", server.DataDir)
	wantCode(t, tryLogin(t, server.URL), "28P01")
	wantCode(t, tryLogin(t, server.URL+"?user=viewer&password=hunter-three"), "")
}

func checkPrivate(t *testing.T, dir, secret string) {
	err := filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err != nil {
			return err
		}
		if content, _ := os.ReadFile(path); info.Mode().Perm()&0o077 != 0 || bytes.Contains(content, []byte(secret)) {
			t.Errorf("%s has mode %v, or holds a password", path, info.Mode())
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestListeningBeyondLoopbackNeedsAPassword(t *testing.T) {
	t.Parallel()
	// This address is reserved for documentation, so no machine has it, and a broken guard could not open a socket.
	out, err := exec.Command(testkit.Binary(t), "serve", "--data", t.TempDir(), "--listen", "192.0.2.1:5433").CombinedOutput()
	if err == nil || !strings.Contains(string(out), "OAGSRV_PASSWORD") {
		t.Errorf("%v: %s", err, out)
	}
}

func TestTLS(t *testing.T) {
	t.Parallel()
	cert, key := testkit.SelfSigned(t)
	server := testkit.Server(t, "OAGSRV_PASSWORD=secret", "OAGSRV_TLS_CERT="+cert, "--tls-key", key)
	url := server.URL + "?password=secret&sslmode=verify-full&sslrootcert=" + cert
	conn, observer := testkit.Connect(t, url), testkit.Connect(t, url)
	done := background(t, conn, "SELECT pg_sleep(600)")
	awaitState(t, observer, conn, "running")
	cancel(t, conn)
	wantCode(t, <-done, "57014")

	for _, binding := range []string{"require", "disable"} {
		t.Run("psql with channel_binding="+binding, func(t *testing.T) {
			url := server.URL + "?password=secret&sslmode=require&channel_binding=" + binding
			if out, err := exec.Command(testkit.Need(t, "psql"), "-XAtc", "SELECT 6 * 7", url).CombinedOutput(); string(out) != "42\n" {
				t.Errorf("%v: %s", err, out)
			}
		})
	}
}
