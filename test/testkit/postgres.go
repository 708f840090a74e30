package testkit

import (
	"context"
	"crypto/rand"
	"net"
	"net/url"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
)

// Postgres returns the URL of a new, empty database, with the C collation and the zone UTC, in a real PostgreSQL 15.
// That is the server at OAGSRV_TEST_POSTGRES if the variable is set, and otherwise one started for this test.
func Postgres(t testing.TB) string {
	t.Helper()
	server := os.Getenv("OAGSRV_TEST_POSTGRES")
	if server == "" {
		server = startPostgres(t)
	}
	address, err := url.Parse(server)
	if err != nil {
		t.Fatalf("OAGSRV_TEST_POSTGRES: %v", err)
	}
	conn, name := Connect(t, server), "test_"+strings.ToLower(rand.Text())
	Exec(t, conn, "CREATE DATABASE "+name+" TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C'")
	t.Cleanup(func() { dropDatabase(t, conn, name) })
	Exec(t, conn, "ALTER DATABASE "+name+" SET TimeZone = 'UTC'")
	address.Path = "/" + name
	return address.String()
}

func dropDatabase(t testing.TB, conn *pgx.Conn, name string) {
	if _, err := conn.Exec(context.Background(), "DROP DATABASE "+name+" WITH (FORCE)"); err != nil {
		t.Error(err)
	}
}

func startPostgres(t testing.TB) string {
	t.Helper()
	bin := "/usr/lib/postgresql/15/bin" // Debian keeps these programs off the PATH.
	if _, err := os.Stat(filepath.Join(bin, "initdb")); err != nil {
		bin = filepath.Dir(Need(t, "initdb"))
	}
	// Not t.TempDir, whose parent the postgres user may not enter.
	dir, err := os.MkdirTemp("", "oagsrv-postgres")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	owner := unprivileged(t, dir)
	run := func(program string, args ...string) {
		cmd := exec.Command(filepath.Join(bin, program), args...)
		cmd.Dir, cmd.SysProcAttr = dir, &syscall.SysProcAttr{Credential: owner}
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", program, err, out)
		}
	}
	port := freePort(t)
	run("initdb", "--pgdata=data", "--username=postgres", "--auth=trust", "--no-sync", "--encoding=UTF8", "--locale=C")
	run("pg_ctl", "start", "--wait", "--pgdata=data", "--log=log",
		"--options=-c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off -p "+port)
	t.Cleanup(func() { run("pg_ctl", "stop", "--pgdata=data", "--mode=immediate") })
	return "postgres://postgres@127.0.0.1:" + port + "/postgres?sslmode=disable"
}

// unprivileged hands dir to the user postgres when the test runs as root, which PostgreSQL refuses to run as.
func unprivileged(t testing.TB, dir string) *syscall.Credential {
	if os.Geteuid() != 0 {
		return nil
	}
	account, err := user.Lookup("postgres")
	if err != nil {
		Missing(t, "the user postgres")
	}
	uid, _ := strconv.Atoi(account.Uid)
	gid, _ := strconv.Atoi(account.Gid)
	if err := os.Chown(dir, uid, gid); err != nil {
		t.Fatal(err)
	}
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
}

func freePort(t testing.TB) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
}
