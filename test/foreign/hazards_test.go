package foreign

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"oagsrv/test/testkit"
)

// attachTables runs statements on the remote, and imports the tables that they make.
func (s *setup) attachTables(t *testing.T, tables, statements string) {
	t.Helper()
	testkit.Exec(t, s.theirs, statements)
	testkit.Exec(t, s.ours, "IMPORT FOREIGN SCHEMA public LIMIT TO ("+tables+") FROM SERVER remote INTO public")
}

// wantNotice checks the answer of an online query, and that it gave one notice with these words, or none if empty.
func (s *setup) wantNotice(t *testing.T, list, words string) {
	t.Helper()
	s.notices = nil
	s.wantExactEnd(t, "SELECT ONLINE "+list, "SELECT "+list)
	if words == "" && s.noticed("cannot be sampled") || words != "" && !s.noticed(words) {
		t.Errorf("%s gave the notices %q, want %q", list, s.notices, words)
	}
}

func (s *setup) testCollations(t *testing.T) {
	// The default collation is the one that decides between two constants.
	testkit.Exec(t, s.theirs, "CREATE DATABASE "+s.remote.Database+
		"_icu TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en' LOCALE 'C' ENCODING 'UTF8'")
	defer testkit.Exec(t, s.theirs, "DROP DATABASE "+s.remote.Database+"_icu WITH (FORCE)")
	icu := testkit.Connect(t, strings.Replace(s.theirs.Config().ConnString(), s.remote.Database, s.remote.Database+"_icu", 1))
	const words = "VALUES (1, 'a', 'B', 'a'), (2, 'B', 'a', 'A'), (3, 'b', 'b', 'b')"
	testkit.Exec(t, icu, `CREATE COLLATION blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
		CREATE TABLE words (x int, a text, b text COLLATE "fr-x-icu", blind text COLLATE blind);
		INSERT INTO words `+words)
	testkit.Exec(t, s.theirs, "CREATE TABLE words (x, a, b, blind) AS "+words)
	s.attach(t, "icu")
	testkit.Exec(t, s.ours, "ALTER SERVER icu OPTIONS (SET dbname '"+s.remote.Database+"_icu')")
	testkit.Exec(t, s.ours, "IMPORT FOREIGN SCHEMA public FROM SERVER icu INTO public")
	for _, filter := range []string{
		"w.x = 1 OR o.a < o.b", "w.x = 1 OR o.a < ANY ('{B,0}')", "w.a < o.b", "o.b >= w.a", "w.a = w.b", "w.a < w.b",
		"w.blind = 'a'", "w.blind IN ('A', 'B')", "w.blind <> o.a", "w.blind LIKE 'a%'", "w.a = 'b'", "w.b LIKE 'b'",
	} {
		text := "SELECT x, (SELECT sum(x) FROM (SELECT x FROM words w WHERE " + filter + " LIMIT 9) s) FROM words o ORDER BY 1"
		s.wantSame(t, text, text)
	}
}

// The remote's plans are seen through its count of each table's sequential scans.
func (s *setup) testIndexesAndPruning(t *testing.T) {
	role := s.remote.Database + "_tenant"
	s.attachTables(t, "named, regions", `CREATE ROLE `+role+` LOGIN PASSWORD 'x';
		CREATE TABLE named AS SELECT n, ('name ' || n) COLLATE "en-x-icu" AS name FROM generate_series(1, 50000) n;
		CREATE INDEX ON named (name);
		CREATE TABLE regions (region text COLLATE "en-x-icu", n int) PARTITION BY LIST (region);
		CREATE TABLE north PARTITION OF regions FOR VALUES IN ('north');
		CREATE TABLE south PARTITION OF regions FOR VALUES IN ('south');
		INSERT INTO regions SELECT r, n FROM generate_series(1, 20000) n, unnest('{north,south}'::text[]) r;
		CREATE INDEX ON north (n);
		CREATE TABLE allowed AS SELECT generate_series(1, 50000, 2) AS n;
		CREATE INDEX ON allowed (n);
		CREATE FUNCTION may_see(int) RETURNS bool STABLE LANGUAGE sql AS 'SELECT true FROM public.allowed WHERE n = $1';
		CREATE TABLE guarded AS SELECT generate_series(1, 2000) AS n;
		ALTER TABLE guarded ENABLE ROW LEVEL SECURITY;
		CREATE POLICY odd ON guarded USING (may_see(n));
		GRANT SELECT ON guarded, allowed TO `+role+`; ANALYZE`)
	defer testkit.Exec(t, s.theirs, "DROP OWNED BY "+role+"; DROP ROLE "+role)

	// A backend reports its counts when it ends, which it does with its statement on this server.
	s.attach(t, "counted")
	testkit.Exec(t, s.ours, `ALTER SERVER counted OPTIONS (ADD keep_connections 'off', ADD application_name 'counted');
		CREATE FOREIGN TABLE c_named (name text) SERVER counted OPTIONS (table_name 'named');
		CREATE FOREIGN TABLE c_regions (region text) SERVER counted OPTIONS (table_name 'regions')`)
	wholeScans := func(table string) int {
		testkit.Await(t, s.theirs, "SELECT count(*) = 0 FROM pg_stat_activity WHERE application_name = 'counted'")
		testkit.Exec(t, s.theirs, "SELECT pg_stat_force_next_flush()")
		return testkit.Value[int](t, s.theirs, "SELECT seq_scan FROM pg_stat_user_tables WHERE relname = $1", table)
	}
	wantNoScan := func(table, text, want string) {
		t.Helper()
		before := wholeScans(table)
		if got := testkit.Rows(t, s.ours, text); got[len(got)-1][0] != want || wholeScans(table) != before {
			t.Errorf("%s gave %q, and scanned %s %d times", text, got, table, wholeScans(table)-before)
		}
	}
	wantNoScan("named", "SELECT count(*) FROM c_named WHERE name = 'name 7'", "1")
	wantNoScan("named", "SELECT count(*) FROM c_named WHERE name IN ('name 7', 'name 8')", "2")
	wantNoScan("south", "SELECT count(*) FROM c_regions WHERE region = 'north'", "20000")
	testkit.Exec(t, s.ours, "ALTER USER MAPPING FOR CURRENT_USER SERVER counted OPTIONS (SET user '"+role+"', SET password 'x');"+
		"CREATE FOREIGN TABLE guarded (n int) SERVER counted")
	wantNoScan("allowed", "SELECT ONLINE count(*) FROM guarded", "1000")

	s.wantNotice(t, "sum(n) FROM named WHERE name = 'name 7'", "not by ranges of pages")
	// Only one of the partitions has an index for this.
	s.wantNotice(t, "sum(n) FROM regions WHERE n = 7", "")
	s.wantNotice(t, "sum(n) FROM regions WHERE region = 'east'", "")
}

func (s *setup) testWrongSizes(t *testing.T) {
	s.wantNotice(t, "sum(level) FROM readings", "")
	testkit.Exec(t, s.ours, "ALTER FOREIGN TABLE readings OPTIONS (ADD sampling 'off')")
	s.wantNotice(t, "sum(level) FROM readings", "its option sampling is off")
	testkit.Exec(t, s.ours, "ALTER FOREIGN TABLE readings OPTIONS (DROP sampling)")

	const size = "CREATE OR REPLACE FUNCTION pg_catalog.pg_relation_size(regclass) RETURNS bigint LANGUAGE sql RETURN "
	defer testkit.Exec(t, s.theirs, size+"pg_relation_size($1, 'main')")
	for _, lie := range []string{"0", "pg_relation_size($1, 'main') / 2"} {
		testkit.Exec(t, s.theirs, size+lie)
		s.wantNotice(t, "count(*) FROM readings", "larger than the remote server says")
	}

	// This stands for an extension that plans its own scans.
	s.attach(t, "custom")
	testkit.Exec(t, s.theirs, "ALTER DATABASE "+s.remote.Database+" SET random_page_cost = 1e12")
	defer testkit.Exec(t, s.theirs, "ALTER DATABASE "+s.remote.Database+" RESET random_page_cost")
	testkit.Exec(t, s.theirs, "CREATE TABLE custom AS SELECT generate_series(1, 9999) AS n")
	testkit.Exec(t, s.ours, "CREATE FOREIGN TABLE custom (n int) SERVER custom")
	s.wantNotice(t, "sum(n) FROM custom", "not by ranges of pages")
}

// during runs a statement, holds the remote's answers back once so many bytes have come, and calls meanwhile.
func (s *setup) during(t *testing.T, text string, bytes int64, meanwhile func()) []string {
	t.Helper()
	var result [][]string
	failed := make(chan error, 1)
	s.proxy.Allowed.Store(s.proxy.Answered.Load() + bytes)
	go func() {
		var err error
		result, err = testkit.Query(s.ours, text)
		failed <- err
	}()
	for !s.proxy.Stalled() && len(failed) == 0 {
		testkit.Exec(t, s.theirs, "SELECT pg_sleep(0.002)")
	}
	meanwhile()
	s.proxy.Allowed.Store(math.MaxInt64)
	check(t, <-failed)
	return result[len(result)-1]
}

func (s *setup) testNewMembers(t *testing.T) {
	s.attachTables(t, "growing, parent", `CREATE TABLE growing (n int) PARTITION BY RANGE (n);
		CREATE TABLE old PARTITION OF growing FOR VALUES FROM (0) TO (100000);
		INSERT INTO growing SELECT generate_series(0, 99999);
		CREATE TABLE new AS SELECT generate_series(100000, 299999) AS n;
		CREATE TABLE parent AS TABLE old; CREATE TABLE child AS TABLE new`)
	for table, change := range map[string]string{
		"growing": "ALTER TABLE growing ATTACH PARTITION new FOR VALUES FROM (100000) TO (300000)",
		"parent":  "ALTER TABLE child INHERIT parent",
	} {
		text := "SELECT ONLINE count(n + 1) FROM " + table
		if got := s.during(t, text, 100<<10, func() { testkit.Exec(t, s.theirs, change) }); got[0] != "100000" {
			t.Errorf("%s during %s gave %q", text, change, got)
		}
		s.wantExactEnd(t, text, "SELECT 300000")
	}
}

func (s *setup) testQueuedAlter(t *testing.T) {
	s.attachTables(t, "busy", "CREATE TABLE busy AS SELECT generate_series(1, 400000) AS n")
	testkit.Exec(t, s.ours, "SET statement_timeout = '30s'")
	defer testkit.Exec(t, s.ours, "RESET statement_timeout")
	migration, altered := testkit.Connect(t, s.theirs.Config().ConnString()), make(chan error, 1)
	// The second scan begins in the middle of the first.
	const text = `SELECT sum(CASE n WHEN 50000 THEN (SELECT count(*) FROM (SELECT FROM busy b WHERE b.n > busy.n LIMIT 7) s) END)
		FROM busy`
	got := s.during(t, text, 100<<10, func() {
		go func() {
			_, err := testkit.Query(migration, "ALTER TABLE busy ADD added int")
			altered <- err
		}()
		testkit.Await(t, s.theirs, "SELECT count(*) = 1 FROM pg_locks WHERE NOT granted AND relation = 'busy'::regclass")
	})
	if check(t, <-altered); got[0] != "7" {
		t.Errorf("got %q", got)
	}
}

func (s *setup) testDomains(t *testing.T) {
	s.attachTables(t, "priced", `CREATE DOMAIN price AS numeric(6, 2); CREATE DOMAIN cost AS price;
		CREATE DOMAIN fee AS cost; CREATE TABLE priced (p price, f fee); INSERT INTO priced VALUES (1, 10), (2, 9)`)
	s.wantSame(t, "SELECT sum(p), max(f) FROM priced WHERE f > 9.5 OR p = 2", "SELECT 3.00, 10.00")
	s.wantSame(t, "SELECT format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = 'priced'::regclass AND attname = 'f'",
		"SELECT 'numeric(6,2)'")
}

func (s *setup) testPooler(t *testing.T) {
	port := s.startPooler(t)
	testkit.Exec(t, s.ours, fmt.Sprintf(`CREATE SERVER pooled FOREIGN DATA WRAPPER postgres_fdw
		OPTIONS (host '127.0.0.1', port '%s', dbname 'pooled'); CREATE USER MAPPING FOR PUBLIC SERVER pooled`, port))
	neighbour := testkit.Connect(t, "postgres://anyone@127.0.0.1:"+port+"/pooled")
	testkit.Exec(t, neighbour, "PREPARE mine AS SELECT 1")
	testkit.Exec(t, s.ours, "CREATE FOREIGN TABLE pooled (id int, mark int) SERVER pooled OPTIONS (table_name 'marks')")
	// The pool has one connection, so a statement cannot have two.
	s.wantExactEnd(t, "SELECT ONLINE sum(a.mark) FROM pooled a JOIN pooled b USING (id) WITH (join_method = 'pr')",
		"SELECT sum(mark) FROM marks")
	if got := testkit.Rows(t, neighbour, "SELECT string_agg(name, ',') FROM pg_prepared_statements"); got[0][0] != "mine" {
		t.Errorf("the shared connection has the statements %q", got)
	}
}
