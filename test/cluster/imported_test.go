package cluster

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"oagsrv/test/testkit"
)

// distribute makes a table on every shard, and one named name over them, and fills that.
func (s *setup) distribute(t *testing.T, name, definition, query string) {
	t.Helper()
	onShards(t, s.cluster, "CREATE TABLE "+name+"_local "+definition)
	s.onEntry(t, fmt.Sprintf("CREATE TABLE %[1]s AS %[1]s_local ENGINE = Distributed(main, default, %[1]s_local, rand())", name))
	s.onEntry(t, "INSERT INTO "+name+" SETTINGS distributed_foreground_insert = 1 "+query)
	testkit.Exec(t, s.ours, `IMPORT FOREIGN SCHEMA "default" LIMIT TO (`+name+") FROM SERVER big INTO public")
}

func (s *setup) onEntry(t *testing.T, sql string) {
	t.Helper()
	_, err := s.cluster.Nodes[0].Query(sql)
	check(t, err)
}

func (s *setup) testImported(t *testing.T) {
	const (
		columns = "(id UInt64, customer Int32, cost Decimal(10, 2), day Date, page LowCardinality(Nullable(String))) ENGINE = MergeTree "
		filled  = "SELECT number, number % 7001, number % 977, toDate('2020-01-01') + number % 400, nullIf(toString(number % 5), '0') FROM numbers(60000)"
	)
	testkit.Exec(t, s.theirs, `CREATE TABLE hits AS SELECT n::numeric AS id, n % 7001 AS customer, (n % 977)::numeric(10, 2) AS cost,
		date '2020-01-01' + n % 400 AS day, nullif((n % 5)::text, '0') AS page FROM generate_series(0, 59999) n;
		CREATE VIEW unkeyed AS TABLE hits; CREATE VIEW counted AS TABLE hits`)
	s.distribute(t, "hits", columns+"ORDER BY intHash64(id) SAMPLE BY intHash64(id)", filled)
	s.wantSame(t, "SELECT * FROM hits WHERE id < 9 ORDER BY 1")
	s.wantPushed(t, "SELECT page, extract(month FROM day), sum(cost * cost), avg(id), sum(customer + 1) FROM hits GROUP BY 1, 2 ORDER BY 1, 2")
	for _, list := range []string{
		"sum(cost) FROM hits WHERE day > '2020-03-01'",
		"sum(cost * credit) FROM hits JOIN customers USING (customer)",
		"sum(cost) FROM hits JOIN products ON product = customer",
		"sum(price) FROM items WHERE id IN (SELECT customer FROM hits WHERE page = '1')",
	} {
		s.wantPushed(t, "SELECT "+list)
		s.wantExactEnd(t, list, "")
	}
	s.wantCoverage(t, "sum(cost) FROM hits", "", testkit.Value[float64](t, s.theirs, "SELECT sum(cost)::float8 FROM hits"))

	s.distribute(t, "unkeyed", columns+"ORDER BY id", filled)
	s.distribute(t, "counted", columns+"ORDER BY id SAMPLE BY id", filled)
	for table, words := range map[string]string{"unkeyed": "it has no sampling key", "counted": "does not spread its rows"} {
		s.notices = nil
		before, reports := s.proxy.Answered.Load(), testkit.Rows(t, s.ours, "SELECT ONLINE sum(cost) FROM "+table)
		if len(reports) != 1 || reports[0][0] != testkit.Rows(t, s.theirs, "SELECT sum(cost) FROM hits")[0][0] {
			t.Errorf("%s gave %q", table, reports)
		}
		if sent := s.proxy.Answered.Load() - before; !s.noticed(words) || !s.noticed("SAMPLE BY") || sent > 20<<10 {
			t.Errorf("%s took %d bytes, with the notices %q", table, sent, s.notices)
		}
	}
	wantError(t, s.ours, "INSERT INTO hits (id) VALUES (1)", "0A000", "")
	onShards(t, s.cluster, "ALTER TABLE unkeyed_local MODIFY COLUMN cost Decimal(12, 3)")
	s.onEntry(t, "ALTER TABLE unkeyed MODIFY COLUMN cost Decimal(12, 3)")
	wantError(t, s.ours, "SELECT sum(cost) FROM unkeyed", "HV004", "ANALYZE")
	testkit.Exec(t, s.ours, "ANALYZE unkeyed")
	s.wantSame(t, "SELECT sum(cost) FROM unkeyed")

	s.onEntry(t, "CREATE TABLE `odd \\` 'name` ENGINE = MergeTree ORDER BY () AS SELECT true AS `a\\`b`, 18446744073709551615 AS big, "+
		"toFloat32(0.1) AS f, toDate32('1901-02-03') AS d, toDateTime64('2001-02-03 04:05:06.789', 3, 'Asia/Tokyo') AS at, "+
		"toDateTime('2001-02-03 04:05:06', 'UTC') AS whole, toUUID('a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11') AS u, [1, 2] AS list, "+
		"CAST('x' AS Enum8('x' = 1)) AS e, toDecimal128('-1.5', 20) AS wide, toFixedString('ab', 3) AS fixed, unhex('ff') AS bytes")
	const odd = "\"odd ` 'name\""
	testkit.Exec(t, s.ours, `IMPORT FOREIGN SCHEMA "default" LIMIT TO (`+odd+") FROM SERVER big INTO public")
	got := testkit.Rows(t, s.ours, "SELECT \"a`b\", big, f, d, at, whole, u, list, e, wide, fixed FROM "+odd)[0]
	want := strings.Split("t|18446744073709551615|0.1|1901-02-03|2001-02-02 19:05:06.789+00|2001-02-03 04:05:06+00|"+
		"a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11|[1,2]|x|-1.50000000000000000000|ab", "|")
	if !slices.Equal(got, want) || !s.noticed("reads these columns as text: list") {
		t.Errorf("got %q, want %q", got, want)
	}
	wantError(t, s.ours, "SELECT bytes FROM "+odd, "22021", "")
	testkit.Exec(t, s.ours, "CREATE FOREIGN TABLE declared (bytes bytea, big float8, at text, e char(2)) SERVER big OPTIONS (table_name 'odd ` ''name')")
	if got := fmt.Sprint(testkit.Rows(t, s.ours, "SELECT bytes, big, e FROM declared")); got != `[[\xff 1.8446744073709552e+19 x ]]` {
		t.Error(got)
	}
}

func (s *setup) testChanging(t *testing.T) {
	s.distribute(t, "live", "(id UInt64) ENGINE = MergeTree ORDER BY intHash32(id) SAMPLE BY intHash32(id)", "SELECT * FROM numbers(50000)")
	for change, status := range map[string]string{"OPTIMIZE TABLE live_local FINAL": "exact", "INSERT INTO live_local SELECT 7": "stopped"} {
		s.notices = nil
		// The answers are let through a little at a time, until a step has been sent.
		ended := make(chan [][]string, 1)
		steps := s.marksSince(t)
		s.proxy.Allowed.Store(s.proxy.Answered.Load())
		go func() {
			reports, err := testkit.Query(s.ours, "SELECT ONLINE sum(id) FROM live WITH (emit = 'last')")
			ended <- append(reports, []string{fmt.Sprint(err)})
		}()
		await(t, "a step began", func() bool {
			s.proxy.Allowed.Store(s.proxy.Answered.Load() + 1)
			return steps() > 0
		})
		onShards(t, s.cluster, change)
		s.proxy.Allowed.Store(1 << 62)
		if last := (<-ended)[0]; last[len(last)-1] != status || s.noticed("changed while") != (status != "exact") {
			t.Errorf("after %s it gave %q, with the notices %q", change, last, s.notices)
		}
	}
}

// marksSince returns a function that counts the marks that the last shard has selected since now.
func (s *setup) marksSince(t *testing.T) func() int {
	read := func() (marks int) {
		rows, err := s.cluster.Nodes[2].Query("SELECT toString(sum(value)) FROM system.events WHERE event = 'SelectedMarks'")
		check(t, err)
		_, err = fmt.Sscan(rows[0], &marks)
		check(t, err)
		return marks
	}
	before := read()
	return func() int { return read() - before }
}
