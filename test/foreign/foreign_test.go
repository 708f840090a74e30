package foreign

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"oagsrv/test/testkit"
)

// TestForeignTables shares one pair of servers among its parts, as starting PostgreSQL takes a while.
func TestForeignTables(t *testing.T) {
	s := newSetup(t)
	for _, part := range []struct {
		name string
		run  func(*testing.T)
	}{
		{"values and filters", s.testValuesAndFilters},
		{"declared types", s.testDeclaredTypes},
		{"only what is needed is sent", s.testPushdown},
		{"online queries end exact", s.testOnline},
		{"intervals hold on sorted data", s.testCoverage},
		{"a long tail widens intervals", s.testAnalyze},
		{"one snapshot", s.testOneSnapshot},
		{"a join through stalls", s.testStalls},
		{"text compares as bytes", s.testCollations},
		{"indexes and pruning work", s.testIndexesAndPruning},
		{"a wrong size loses no rows", s.testWrongSizes},
		{"partitions added meanwhile stay out", s.testNewMembers},
		{"an ALTER TABLE between two scans", s.testQueuedAlter},
		{"domains over domains", s.testDomains},
		{"through pgbouncer", s.testPooler},
		{"a cancel reaches the remote", s.testCancel},
		{"connections are kept", s.testReuse},
		{"dead and hanging remotes", s.testFailures},
		{"statements and rights", s.testStatements},
	} {
		t.Run(part.name, part.run)
	}
	s.awaitRemote(t, 0, "state <> 'idle'")
	if strings.Contains(s.server.Log(), s.password) {
		t.Error("the password is in the log")
	}
}

func (s *setup) testValuesAndFilters(t *testing.T) {
	s.wantSame(t, "SELECT * FROM kinds ORDER BY id", "SELECT * FROM kinds ORDER BY id")
	for _, filter := range []string{
		"b", "NOT b OR b IS NULL", "f4 = 0.1::float8", "f4 = '0.1'", "f4 > 2", "f8 < 0.1", "num = 1.5", "num > 1e29", "money <> 2.5",
		`t = 'it''s \ é'`, "t LIKE 'it%'", "t NOT LIKE '_'", "v = 'b'", "v IN ('b ', '')", "c = 'b  '", "c LIKE 'b'", "id NOT IN (1, NULL)",
		"id BETWEEN 2 AND 3", "id < 2.5", "d > '2020-01-01'", "ts < '0001-01-01'", "tz = '2001-02-02 19:05Z'", "d = ts", "i > '1 day'",
		"u IS NOT NULL", `"Odd ""name" > id`, "feeling = 'glad'", "id % 2 = 0 AND NOT b", "list = '{}'",
		"EXISTS (SELECT FROM kinds other WHERE other.id > kinds.id LIMIT 1)",
	} {
		text := "SELECT id FROM kinds WHERE " + filter + " ORDER BY id"
		s.wantSame(t, text, text)
	}
	// Text orders as it does here, whatever the remote column's collation.
	s.wantSame(t, "SELECT id FROM kinds WHERE t < 'a'", `SELECT id FROM kinds WHERE t COLLATE "C" < 'a'`)
}

func (s *setup) testDeclaredTypes(t *testing.T) {
	testkit.Exec(t, s.ours, `CREATE FOREIGN TABLE other (key bigint OPTIONS (column_name 'id'), money numeric(8), t int, gone int)
		SERVER remote OPTIONS (table_name 'kinds')`)
	s.wantSame(t, "SELECT key, money FROM other WHERE money = 3", "SELECT 1, 3")
	_, err := testkit.Query(s.ours, "SELECT t FROM other")
	if e := wantCode(t, err, "22P02"); !strings.Contains(e.Where, `column "t" of foreign table "other"`) {
		t.Errorf("the context is %q", e.Where)
	}
	_, err = testkit.Query(s.ours, "SELECT gone FROM other")
	wantCode(t, err, "42703")
	testkit.Exec(t, s.ours, "ALTER FOREIGN TABLE other ALTER gone OPTIONS (ADD column_name 'id'), OPTIONS (SET table_name 'marks')")
	_, err = testkit.Query(s.ours, "ANALYZE other")
	wantCode(t, err, "42703")
	testkit.Exec(t, s.ours, "ALTER FOREIGN TABLE other DROP money, DROP t; ANALYZE other")
	s.wantSame(t, "SELECT max(gone) FROM other", "SELECT max(id) FROM marks")
}

func (s *setup) testPushdown(t *testing.T) {
	for text, limit := range map[string]int64{
		"SELECT sum(level) FROM readings WHERE sensor = 7":                  20 << 10,
		"SELECT sum(level) FROM readings":                                   150000 * 20,
		"SELECT id FROM readings WHERE padding LIKE '.%' AND id IN (5, 77)": 20 << 10,
	} {
		before := s.proxy.Answered.Load()
		s.wantSame(t, text, text)
		if sent := s.proxy.Answered.Load() - before; sent > limit {
			t.Errorf("%s took %d bytes", text, sent)
		}
	}
}

func (s *setup) testOnline(t *testing.T) {
	const sensors = "CREATE TABLE sensors AS SELECT n AS sensor, n % 3 AS weight FROM generate_series(0, 4999) n"
	testkit.Exec(t, s.ours, sensors)
	testkit.Exec(t, s.theirs, sensors)
	for list, method := range map[string]string{
		"count(*) FROM readings":                                        "auto",
		"sum(level) FROM readings WHERE sensor < 100 AND id % 3 = 0":    "auto",
		"sum(level * weight) FROM readings JOIN sensors USING (sensor)": "auto",
		"sum(level * mark) FROM readings JOIN marks USING (id)":         "pr",
		"sum(a.mark * b.mark) FROM marks a JOIN marks b USING (id)":     "pr",
		"sum(n) FROM parted":                                            "auto",
	} {
		online := fmt.Sprintf("SELECT ONLINE %s WITH (report_interval = 0, memory = '4MB', join_method = '%s')", list, method)
		reports := s.wantExactEnd(t, online, "SELECT "+list)
		if len(reports) < 2 || s.noticed("cannot be sampled") {
			t.Errorf("%s made %d reports, with the notices %q", list, len(reports), s.notices)
		}
	}
	s.wantExactEnd(t, "SELECT ONLINE count(*) FROM nothing WITH (join_method = 'pr')", "SELECT 0")
	s.wantExactEnd(t, "SELECT ONLINE sum(level) FROM recent", "SELECT sum(level) FROM recent")
	if !s.noticed(`foreign table "recent" cannot be sampled and is read whole`) {
		t.Errorf("the notices are %q", s.notices)
	}
}

func (s *setup) testCoverage(t *testing.T) {
	const seeds = 100
	truth, covered := testkit.Value[float64](t, s.theirs, "SELECT avg(level)::float8 FROM readings"), 0
	for seed := range seeds {
		last := testkit.Rows(t, s.ours, fmt.Sprintf("SELECT ONLINE avg(level) FROM readings WITH (seed = %d, max_progress = 0.2, emit = 'last')", seed))[0]
		estimate, _ := strconv.ParseFloat(last[0], 64)
		// Whole stretches of the table as units would give about a tenth of the truth.
		if interval, err := strconv.ParseFloat(last[1], 64); err == nil && math.Abs(estimate-truth) <= interval && interval < truth/40 {
			covered++
		}
	}
	// A true 95% falls below this once in 700 times.
	if covered < 88 {
		t.Errorf("%d of %d intervals are narrow and hold", covered, seeds)
	}
}

func (s *setup) testAnalyze(t *testing.T) {
	testkit.Exec(t, s.theirs, "CREATE TABLE tailed (x int, same int, huge float8)")
	testkit.Exec(t, s.ours, "IMPORT FOREIGN SCHEMA public LIMIT TO (tailed) FROM SERVER remote INTO public")
	testkit.Exec(t, s.theirs, "INSERT INTO tailed SELECT 5000 / (1 + n * 37 % 5003), 1, n * 1e300 FROM generate_series(1, 150000) n; ANALYZE tailed")
	testkit.Exec(t, s.ours, "ANALYZE tailed")
	const estimate = "SELECT ONLINE avg(x), avg(same) FROM tailed WITH (seed = 1, max_progress = 0.2, emit = 'last')"
	knowing := testkit.Rows(t, s.ours, estimate)[0]

	// The same rows and units, but the last ANALYZE saw no tail.
	testkit.Exec(t, s.ours, "ALTER FOREIGN TABLE tailed ALTER x OPTIONS (SET column_name 'same'); ANALYZE tailed")
	testkit.Exec(t, s.ours, "ALTER FOREIGN TABLE tailed ALTER x OPTIONS (DROP column_name)")
	unknowing := testkit.Rows(t, s.ours, estimate)[0]
	wide, _ := strconv.ParseFloat(knowing[1], 64)
	narrow, _ := strconv.ParseFloat(unknowing[1], 64)
	if narrow == 0 || wide < 1.05*narrow {
		t.Errorf("%q knowing of the tail, and %q not", knowing, unknowing)
	}
	if knowing[3] != "NULL" {
		t.Errorf("a sample's range bounds the unseen values by %s", knowing[3])
	}
}

func (s *setup) testOneSnapshot(t *testing.T) {
	testkit.Exec(t, s.theirs, `CREATE TABLE moving AS SELECT 1 AS n; CREATE VIEW gate AS SELECT 0 AS n FROM pg_advisory_xact_lock(1), generate_series(1, 300000);
	 SELECT pg_advisory_lock(1)`)
	testkit.Exec(t, s.ours, "IMPORT FOREIGN SCHEMA public LIMIT TO (moving, gate) FROM SERVER remote INTO public")
	answer := make(chan string)
	go func() {
		// The table is read only after the gate has opened, and on a second connection as the first is still busy.
		result, err := testkit.Query(s.ours, "SELECT max((SELECT count(*) FROM moving WHERE moving.n > gate.n LIMIT 1)) FROM gate")
		answer <- fmt.Sprint(result, err)
	}()
	s.awaitRemote(t, 1, "wait_event = 'advisory'")
	testkit.Exec(t, s.theirs, "INSERT INTO moving VALUES (2)")
	testkit.Exec(t, s.theirs, "SELECT pg_advisory_unlock(1)")
	if got := <-answer; got != "[[1]] <nil>" {
		t.Errorf("got %s, want the one row from before the query began", got)
	}
}

// testStalls lets the remote go on only when a report with a new estimate has come during the stall.
func (s *setup) testStalls(t *testing.T) {
	const burst = 400 << 10
	slow := s.attach(t, "slow")
	testkit.Exec(t, s.ours, "CREATE FOREIGN TABLE slow_marks (id int, mark int) SERVER slow OPTIONS (table_name 'marks')")
	var (
		estimate, last int64
		interval       *float64
		status         string
		stalls         int
	)
	slow.Allowed.Store(slow.Answered.Load() + burst)
	reports, _ := s.ours.Query(t.Context(),
		"SELECT ONLINE sum(level * mark) FROM readings JOIN slow_marks USING (id) WITH (report_interval = '20ms', join_method = 'pr')")
	_, err := pgx.ForEachRow(reports, []any{&estimate, &interval, nil, nil, nil, nil, &status}, func() error {
		if slow.Stalled() && interval != nil && estimate != last {
			last, stalls = estimate, stalls+1
			slow.Allowed.Add(burst)
		}
		return nil
	})
	check(t, err)
	slow.Allowed.Store(math.MaxInt64)
	want := testkit.Value[int64](t, s.theirs, "SELECT sum(level * mark) FROM readings JOIN marks USING (id)")
	if estimate != want || status != "exact" || stalls < 4 {
		t.Errorf("after %d stalls it ended as %s with %d, want %d", stalls, status, estimate, want)
	}
}

func (s *setup) testCancel(t *testing.T) {
	failed := make(chan error)
	go func() {
		_, err := testkit.Query(s.ours, "SELECT n FROM sleepy")
		failed <- err
	}()
	s.awaitRemote(t, 1, "wait_event = 'PgSleep'")
	check(t, s.ours.PgConn().CancelRequest(t.Context()))
	wantCode(t, <-failed, "57014")
	s.awaitRemote(t, 0, "state <> 'idle'")
}

func (s *setup) testReuse(t *testing.T) {
	testkit.Exec(t, s.theirs, "CREATE VIEW backend AS SELECT pg_backend_pid() AS pid")
	s.attach(t, "single")
	testkit.Exec(t, s.ours, "IMPORT FOREIGN SCHEMA public LIMIT TO (backend) FROM SERVER single INTO public")
	seen := map[int]bool{}
	backend := func() (pid int, isNew bool) {
		s.awaitRemote(t, 0, "state <> 'idle'")
		pid = testkit.Value[int](t, s.ours, "SELECT pid FROM backend")
		isNew, seen[pid] = !seen[pid], true
		return pid, isNew
	}
	for _, isNew := backend(); isNew; _, isNew = backend() {
		if len(seen) > 20 {
			t.Fatal("no connection is used twice")
		}
	}
	testkit.Exec(t, s.ours, "ALTER USER MAPPING FOR CURRENT_USER SERVER single OPTIONS (ADD password_required 'true')")
	pid, isNew := backend()
	if !isNew {
		t.Error("a connection outlived its user mapping")
	}
	s.awaitRemote(t, 0, "state <> 'idle'")
	testkit.Exec(t, s.theirs, fmt.Sprintf("SELECT pg_terminate_backend(%d, 30000)", pid))
	if again, _ := backend(); again == pid {
		t.Error("a dead connection answered")
	}
}

func (s *setup) testFailures(t *testing.T) {
	flaky := s.attach(t, "flaky")
	testkit.Exec(t, s.ours, `CREATE FOREIGN TABLE flaky (n int) SERVER flaky OPTIONS (table_name 'sleepy');
		ALTER SERVER flaky OPTIONS (ADD response_timeout '1')`)
	want := func(code, words string) {
		t.Helper()
		_, err := testkit.Query(s.ours, "SELECT n FROM flaky")
		if e := wantCode(t, err, code); !strings.Contains(e.Message, words) || strings.Contains(fmt.Sprintf("%+v", e), s.password) {
			t.Errorf("%+v", e)
		}
		s.awaitRemote(t, 0, "wait_event = 'PgSleep'")
	}
	want("08006", `server "flaky" sent nothing for 1s`)

	testkit.Exec(t, s.ours, "ALTER SERVER flaky OPTIONS (DROP response_timeout)")
	failed := make(chan error)
	go func() {
		_, err := testkit.Query(s.ours, "SELECT n FROM flaky")
		failed <- err
	}()
	s.awaitRemote(t, 1, "wait_event = 'PgSleep'")
	testkit.Exec(t, s.theirs, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'")
	wantCode(t, <-failed, "08006")

	testkit.Exec(t, s.ours, "ALTER SERVER flaky OPTIONS (ADD connect_timeout '200ms')")
	flaky.Allowed.Store(0)
	want("08001", `could not connect to server "flaky"`)
	flaky.Close()
	want("08001", `could not connect to server "flaky"`)
}

func (s *setup) testStatements(t *testing.T) {
	testkit.Exec(t, s.ours, "CREATE USER writer IN ROLE pg_write_all_data")
	writer := testkit.Connect(t, strings.Replace(s.server.URL, "admin", "writer", 1))
	for text, code := range map[string]string{
		"CREATE SERVER mine FOREIGN DATA WRAPPER postgres_fdw":         "42501",
		"CREATE USER MAPPING FOR writer SERVER remote":                 "42501",
		"ALTER FOREIGN TABLE kinds OPTIONS (SET table_name 'secrets')": "42501",
		"DROP SERVER remote CASCADE":                                   "42501",
		"SELECT id FROM kinds":                                         "42704",
	} {
		_, err := testkit.Query(writer, text)
		wantCode(t, err, code)
	}
	for text, code := range map[string]string{
		"CREATE SERVER remote FOREIGN DATA WRAPPER postgres_fdw":              "42710",
		"CREATE SERVER s FOREIGN DATA WRAPPER file_fdw":                       "42704",
		"ALTER SERVER remote OPTIONS (ADD passfile 'passwords')":              "HV00D",
		"ALTER SERVER remote OPTIONS (SET port 'eighty')":                     "22023",
		"CREATE USER MAPPING FOR nobody SERVER remote":                        "42704",
		"CREATE USER MAPPING FOR CURRENT_USER SERVER remote":                  "42710",
		"IMPORT FOREIGN SCHEMA absent FROM SERVER remote INTO public":         "HV00Q",
		"IMPORT FOREIGN SCHEMA public FROM SERVER remote INTO public":         "42P07",
		"CREATE FOREIGN TABLE f (n int) SERVER remote OPTIONS (tabel 'typo')": "HV00D",
		"SELECT * FROM parted_low":                                            "42P01",
		"INSERT INTO nothing VALUES (1)":                                      "0A000",
		"DROP SERVER remote":                                                  "2BP01",
	} {
		_, err := testkit.Query(s.ours, text)
		wantCode(t, err, code)
	}
	testkit.Exec(t, s.ours, fmt.Sprintf("CREATE USER MAPPING FOR PUBLIC SERVER remote OPTIONS (user '%s', password '%s')", s.remote.User, s.password))
	if n := testkit.Value[int](t, writer, "SELECT count(*) FROM kinds"); n != 4 {
		t.Errorf("the public mapping gives %d rows", n)
	}
	testkit.Exec(t, s.ours, "DROP USER MAPPING FOR PUBLIC SERVER remote; DROP SERVER remote CASCADE")
	_, err := testkit.Query(s.ours, "SELECT * FROM kinds")
	wantCode(t, err, "42P01")
}
