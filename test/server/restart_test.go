package server

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"oagsrv/test/testkit"
)

func TestTemporaryTablesVanish(t *testing.T) {
	t.Parallel()
	const (
		create = `CREATE TEMP TABLE scratch AS SELECT generate_series(1, 100000) AS n;
			CREATE TEMP VIEW seen AS SELECT * FROM scratch; CREATE TEMP SEQUENCE counter`
		gone = "SELECT count(*) = 0 FROM pg_class WHERE relname IN ('scratch', 'seen', 'counter')"
	)
	server := testkit.Server(t)
	leaving, staying := server.Connect(t), server.Connect(t)
	testkit.Exec(t, leaving, create)
	if testkit.Value[bool](t, staying, gone) {
		t.Fatal("the catalog does not list the temporary relations")
	}
	_, err := staying.Exec(t.Context(), fmt.Sprintf("SELECT * FROM pg_temp_%d.scratch", leaving.PgConn().PID()))
	wantCode(t, err, "0A000")
	_ = leaving.PgConn().Conn().Close()
	testkit.Await(t, staying, gone)

	testkit.Exec(t, staying, create)
	server.Kill()
	if !testkit.Value[bool](t, testkit.Server(t, "--data", server.DataDir).Connect(t), gone) {
		t.Error("temporary relations outlived a crash")
	}
	if left, _ := filepath.Glob(filepath.Join(server.DataDir, "segments", "*")); left != nil {
		t.Errorf("files are left: %v", left)
	}
}

func TestSequencesNeverRepeat(t *testing.T) {
	t.Parallel()
	server := testkit.Server(t)
	conn := server.Connect(t)
	next := func(count int) int64 {
		return testkit.Value[int64](t, conn, "SELECT max(nextval('s')) FROM generate_series(1, $1::int)", count)
	}
	restart := func() {
		server = testkit.Server(t, "--data", server.DataDir)
		conn = server.Connect(t)
	}
	// The first values are drawn before the sequence is committed.
	testkit.Exec(t, conn, "BEGIN; CREATE SEQUENCE s")
	last := next(100)
	testkit.Exec(t, conn, "COMMIT")
	for _, count := range []int{1, 31, 33, 200_000} {
		server.Kill()
		restart()
		first := next(1)
		if first <= last {
			t.Errorf("%d came again after a crash at %d", first, last)
		}
		// A value is spent even if its transaction never ends.
		testkit.Exec(t, conn, "BEGIN")
		last = next(count)
	}
	server.Stop()
	restart()
	if got := next(1); got != last+1 {
		t.Errorf("%d follows %d after a clean stop", got, last)
	}
	testkit.Exec(t, conn, "SELECT setval('s', 7, false)")
	server.Kill()
	if restart(); next(1) != 7 {
		t.Error("a crash undid setval")
	}
}

func TestSerialNumbersCopiedRowsInOrder(t *testing.T) {
	conn, _ := pair(t)
	const rows = 300_000
	testkit.Exec(t, conn, "CREATE TABLE uploaded (id bigserial, line int)")
	lines := pgx.CopyFromSlice(rows, func(i int) ([]any, error) { return []any{i + 1}, nil })
	if _, err := conn.CopyFrom(t.Context(), pgx.Identifier{"uploaded"}, []string{"line"}, lines); err != nil {
		t.Fatal(err)
	}
	if got := testkit.Value[int](t, conn, "SELECT count(*) FROM uploaded WHERE id = line"); got != rows {
		t.Errorf("%d rows have their line's number", got)
	}
}

func TestDefinitionsSurviveACrash(t *testing.T) {
	t.Parallel()
	server := testkit.Server(t)
	testkit.Exec(t, server.Connect(t), `DROP SCHEMA public; CREATE SCHEMA a; CREATE SCHEMA b;
		CREATE TABLE a.t (id int GENERATED ALWAYS AS IDENTITY, doc jsonb); CREATE INDEX by_id ON a.t (id);
		INSERT INTO a.t (doc) VALUES ('{"n": 1}'); UPDATE a.t SET doc = '{"n": 2}'; SET search_path = a;
		CREATE MATERIALIZED VIEW b.m AS SELECT (doc->>'n')::int AS n FROM t WITH NO DATA; ALTER SCHEMA a RENAME TO c;
		CREATE USER board; REVOKE pg_read_all_data FROM board; GRANT USAGE ON SCHEMA b, c TO board;
		GRANT SELECT ON b.m TO board`)
	server.Kill()
	server = testkit.Server(t, "--data", server.DataDir)
	admin, board := server.Connect(t), testkit.Connect(t, strings.Replace(server.URL, "admin@", "board@", 1))
	wantCode(t, <-background(t, admin, "CREATE TABLE public.t ()"), "3F000")
	wantCode(t, <-background(t, board, "SELECT * FROM c.t"), "42501")
	wantCode(t, <-background(t, board, "SELECT * FROM b.m"), "55000")
	testkit.Exec(t, admin, "INSERT INTO c.t DEFAULT VALUES; DROP INDEX c.by_id; REFRESH MATERIALIZED VIEW b.m")
	if sum := testkit.Value[int](t, board, "SELECT sum(n) FROM b.m"); sum != 2 {
		t.Errorf("the materialized view sums to %d", sum)
	}
}
