package storage

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/test/testkit"
)

// run runs a subcommand that must end with an exit code, and returns what it printed.
func run(t *testing.T, code int, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), testkit.Binary(t), args...)
	out, _ := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != code {
		t.Fatalf("oagsrv %s: %v, want exit code %d\n%s", args[0], cmd.ProcessState, code, out)
	}
	return string(out)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantFailure(t *testing.T, err error, code, words string) {
	t.Helper()
	if e, ok := errors.AsType[*pgconn.PgError](err); !ok || e.Code != code || !strings.Contains(e.Message, words) {
		t.Fatalf("got error %v, want SQLSTATE %s and %q", err, code, words)
	}
}

func TestBackupOfABusyServerRestores(t *testing.T) {
	server := testkit.Server(t)
	conn := server.Connect(t)
	testkit.Exec(t, conn, `CREATE TABLE t AS SELECT generate_series(-50000, 50000) AS n; CREATE VIEW total AS SELECT sum(n) FROM t`)
	if out := run(t, 1, "serve", "--listen", "127.0.0.1:0", "--data", server.DataDir); !strings.Contains(out,
		"in use by another server") {
		t.Error(out)
	}
	stop, stopped := make(chan struct{}), make(chan error)
	go func() {
		var err error
		for running := true; running && err == nil; {
			// Every commit leaves the sum at 0.
			_, err = conn.Exec(t.Context(),
				"INSERT INTO t SELECT generate_series(1, 1000); INSERT INTO t VALUES (-500500)")
			select {
			case <-stop:
				running = false
			default:
			}
		}
		stopped <- err
	}()
	var copies []string
	for range 3 {
		to := filepath.Join(t.TempDir(), "copy")
		run(t, 0, "backup", "--data", server.DataDir, "--to", to)
		run(t, 0, "check", "--data", server.DataDir)
		copies = append(copies, to)
	}
	close(stop)
	check(t, <-stopped)
	run(t, 1, "backup", "--data", server.DataDir, "--to", copies[0])

	for _, dir := range copies {
		run(t, 0, "check", "--data", dir)
		restored := testkit.Server(t, "--data", dir).Connect(t)
		testkit.Exec(t, restored, "INSERT INTO t VALUES (7)")
		sum, count := testkit.Value[int](t, restored, "SELECT * FROM total"),
			testkit.Value[int](t, restored, "SELECT count(*) FROM t")
		if sum != 7 || count < 100002 || (count-100002)%1001 != 0 {
			t.Errorf("the copy has %d rows that sum to %d", count, sum)
		}
	}
}

func TestDamageIsNamedAndSparesOtherTables(t *testing.T) {
	for name, c := range map[string]struct {
		restart bool
		spoil   func(file *os.File) error
	}{
		"a changed byte":     {true, func(f *os.File) error { _, err := f.WriteAt([]byte("?"), 100003); return err }},
		"changed when hot":   {false, func(f *os.File) error { _, err := f.WriteAt([]byte("?"), 100003); return err }},
		"cut short":          {true, func(f *os.File) error { return f.Truncate(100000) }},
		"cut short when hot": {false, func(f *os.File) error { return f.Truncate(100000) }},
	} {
		t.Run(name, func(t *testing.T) {
			server := testkit.Server(t)
			testkit.Exec(t, server.Connect(t),
				"CREATE TABLE hurt AS SELECT generate_series(1, 100000) AS n; SELECT sum(n) FROM hurt")
			files, _ := filepath.Glob(filepath.Join(server.DataDir, "segments", "*"))
			testkit.Exec(t, server.Connect(t), "CREATE TABLE whole AS SELECT generate_series(1, 100000) AS n")
			file, err := os.OpenFile(files[0], os.O_WRONLY, 0)
			check(t, err)
			check(t, errors.Join(c.spoil(file), file.Close()))
			if c.restart {
				server.Stop()
				server = testkit.Server(t, "--data", server.DataDir)
			}
			conn := server.Connect(t)
			for _, query := range []string{"SELECT sum(n) FROM hurt", "SELECT ONLINE sum(n) FROM hurt"} {
				_, err = conn.Exec(t.Context(), query)
				wantFailure(t, err, "XX001", files[0])
			}
			if sum := testkit.Value[int](t, conn, "SELECT sum(n) FROM whole"); sum != 5000050000 {
				t.Errorf("the other table sums to %d", sum)
			}
			if out := run(t, 1, "check", "--data", server.DataDir); !strings.Contains(out, files[0]) ||
				!strings.Contains(out, `"whole": ok`) {
				t.Error(out)
			}
			testkit.Exec(t, conn, "DROP TABLE hurt")
			run(t, 0, "check", "--data", server.DataDir)
		})
	}
}
