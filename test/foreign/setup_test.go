package foreign

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/test/testkit"
	"oagsrv/test/testkit/proxy"
)

const remoteTables = `
CREATE TABLE readings AS SELECT n AS id, n % 5000 AS sensor, n / 1000 + n % 7 AS level, repeat('.', 80) AS padding FROM generate_series(1, 150000) n;
CREATE TABLE marks AS SELECT n * 2 AS id, n % 10 AS mark, repeat('.', 80) AS padding FROM generate_series(1, 100000) n;
CREATE VIEW recent AS SELECT * FROM readings WHERE id > 100;
CREATE VIEW sleepy AS SELECT 1 AS n FROM pg_sleep(600);
CREATE TABLE nothing (n int);
CREATE TABLE parted (n int) PARTITION BY RANGE (n);
CREATE TABLE parted_low PARTITION OF parted FOR VALUES FROM (0) TO (1000);
CREATE TABLE parted_high PARTITION OF parted DEFAULT;
INSERT INTO parted SELECT generate_series(1, 100000);
CREATE TYPE mood AS ENUM ('sad', 'glad');
CREATE TABLE kinds (id int, b bool, f4 real, f8 float8, num numeric, money numeric(8, 2), t text COLLATE "und-x-icu", v varchar(9), c char(4),
	d date, ts timestamp, tz timestamptz, i interval, u uuid, bytes bytea, list int[], feeling mood, doc jsonb, "Odd ""name" int2);
INSERT INTO kinds VALUES
	(1, true, 0.1, 0.1, 1.50, 2.5, 'it''s \ é', 'a', 'a', '2001-02-03', '2001-02-03 04:05:06.7', '2001-02-03 04:05+09', '1 year -2 days', gen_random_uuid(), '\x00ff', '{1,NULL}', 'glad', '{"a": 1}', 7),
	(2, false, 'NaN', '-Infinity', 'NaN', -1, 'Z', 'b ', 'b', 'infinity', '0044-03-15 BC', '-infinity', '0', NULL, '', '{}', 'sad', 'null', -7),
	(3, true, 3, 1e300, 1e30, 0, 'a', '', '', '2020-01-01', '2020-01-01', '2020-01-01', '1 day', NULL, NULL, NULL, NULL, NULL, 0);
INSERT INTO kinds (id) VALUES (4);
ANALYZE`

// setup is both servers. Ours has imported all of theirs, through a proxy.
type setup struct {
	server       *testkit.Process
	ours, theirs *pgx.Conn
	remote       *pgconn.Config
	proxy        *proxy.Proxy
	password     string
	notices      []string
}

func newSetup(t *testing.T) *setup {
	url := testkit.Postgres(t)
	s := &setup{server: testkit.Server(t, "--slow-query", "1ms"), theirs: testkit.Connect(t, url)}
	s.remote = &s.theirs.Config().Config
	s.password = cmp.Or(s.remote.Password, "open sesame")
	testkit.Exec(t, s.theirs, remoteTables)

	config, err := pgx.ParseConfig(s.server.URL)
	check(t, err)
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { s.notices = append(s.notices, n.Message) }
	s.ours, err = pgx.ConnectConfig(t.Context(), config)
	check(t, err)
	t.Cleanup(func() { _ = s.ours.Close(context.Background()) })
	s.proxy = s.attach(t, "remote")
	testkit.Exec(t, s.ours, "CREATE EXTENSION IF NOT EXISTS postgres_fdw; IMPORT FOREIGN SCHEMA public FROM SERVER remote INTO public")
	return s
}

// attach makes the remote a foreign server, behind a proxy of its own.
func (s *setup) attach(t *testing.T, name string) *proxy.Proxy {
	p, err := proxy.Start(net.JoinHostPort(s.remote.Host, fmt.Sprint(s.remote.Port)), 0, 0)
	check(t, err)
	t.Cleanup(p.Close)
	testkit.Exec(t, s.ours, fmt.Sprintf(`CREATE SERVER %[1]s FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '127.0.0.1', port '%s', dbname '%s');
		CREATE USER MAPPING FOR CURRENT_USER SERVER %[1]s OPTIONS (user '%[4]s', password '%s')`, name, p.Port, s.remote.Database, s.remote.User, s.password))
	return p
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantCode(t *testing.T, err error, code string) pgconn.PgError {
	t.Helper()
	e, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || e.Code != code {
		t.Fatalf("got error %v, want SQLSTATE %s", err, code)
	}
	return *e
}

func (s *setup) wantSame(t *testing.T, ours, theirs string) {
	t.Helper()
	if got, want := testkit.Rows(t, s.ours, ours), testkit.Rows(t, s.theirs, theirs); !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("%s\ngot  %q\nwant %q", ours, got, want)
	}
}

// wantExactEnd checks an online query of one aggregate, and returns its reports.
func (s *setup) wantExactEnd(t *testing.T, ours, theirs string) [][]string {
	t.Helper()
	reports := testkit.Rows(t, s.ours, ours)
	if last, want := reports[len(reports)-1], testkit.Rows(t, s.theirs, theirs)[0][0]; last[0] != want || last[len(last)-1] != "exact" {
		t.Errorf("%s ends with %q, want %s", ours, last, want)
	}
	return reports
}

func (s *setup) noticed(words string) bool {
	return slices.ContainsFunc(s.notices, func(n string) bool { return strings.Contains(n, words) })
}

// awaitRemote waits until so many of our connections to the remote meet a condition.
func (s *setup) awaitRemote(t *testing.T, want int, condition string) {
	t.Helper()
	count := "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'oagsrv' AND " + condition
	for deadline := time.Now().Add(30 * time.Second); testkit.Value[int](t, s.theirs, count) != want; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("there never were %d connections with %s", want, condition)
		}
	}
}

// startPooler puts pgbouncer, with one connection that it lends by transaction, before the remote. It returns the port.
func (s *setup) startPooler(t *testing.T) string {
	program := "/usr/sbin/pgbouncer"
	if _, err := os.Stat(program); err != nil {
		program = testkit.Need(t, "pgbouncer")
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	check(t, listener.Close())
	config := filepath.Join(t.TempDir(), "pgbouncer.ini")
	check(t, os.WriteFile(config, fmt.Appendf(nil, `[databases]
pooled = host=%s port=%d dbname=%s user=%s password='%s'
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 1
`, s.remote.Host, s.remote.Port, s.remote.Database, s.remote.User, s.password, port), 0o600))
	cmd := exec.CommandContext(t.Context(), program, config)
	if os.Geteuid() == 0 {
		cmd.Args = append(cmd.Args, "--user=nobody")
	}
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(5 * time.Millisecond) {
		if probe, err := net.Dial("tcp", "127.0.0.1:"+port); err == nil {
			check(t, probe.Close())
			return port
		} else if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}
