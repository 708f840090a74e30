package cluster

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/test/cluster/shards"
	"oagsrv/test/testkit"
	"oagsrv/test/testkit/proxy"
)

// setup is three shards, our server with them as the server big, and PostgreSQL for the right answers.
type setup struct {
	cluster      *shards.Cluster
	proxy        *proxy.Proxy
	server       *testkit.Process
	ours, theirs *pgx.Conn
	postgres     string
	notices      []string
}

// TestCluster shares the servers among its parts, as they take a while to start.
func TestCluster(t *testing.T) {
	s := newSetup(t)
	for _, part := range []struct {
		name string
		run  func(*testing.T)
	}{
		{"values", s.testValues},
		{"expressions", s.testExpressions},
		{"errors", s.testErrors},
		{"joins", s.testJoins},
		{"a join of rows that come here", s.testJoinHere},
		{"only totals come back", s.testTotals},
		{"coverage", s.testCoverage},
		{"certain rows", s.testCertainRows},
		{"outliers in joins", s.testOutliersInJoins},
		{"imported tables", s.testImported},
		{"an imported table that changes", s.testChanging},
		{"statements", s.testStatements},
		{"snapshots", s.testSnapshots},
		{"cancel", s.testCancel},
		{"connections", s.testConnections},
		{"generated queries", s.testGenerated},
		{"a shard that is down", s.testShardDown},
	} {
		t.Run(part.name, part.run)
	}
	if strings.Contains(s.server.Log(), s.cluster.Password) {
		t.Error("the password is in the log")
	}
}

func startCluster(t *testing.T) *shards.Cluster {
	library := os.Getenv(shards.Variable)
	if library == "" {
		testkit.Missing(t, "ClickHouse ("+shards.Variable+", from the npm package "+shards.Package+")")
	}
	cluster, err := shards.Start(library, t.TempDir(), 3)
	check(t, err)
	t.Cleanup(cluster.Stop)
	return cluster
}

func newSetup(t *testing.T) *setup {
	s := &setup{cluster: startCluster(t), postgres: testkit.Postgres(t), server: testkit.Server(t, "--slow-query", "1ms")}
	s.theirs = testkit.Connect(t, s.postgres)
	config, err := pgx.ParseConfig(s.server.URL)
	check(t, err)
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { s.notices = append(s.notices, n.Message+" "+n.Hint) }
	s.ours, err = pgx.ConnectConfig(t.Context(), config)
	check(t, err)
	t.Cleanup(func() { _ = s.ours.Close(context.Background()) })
	s.proxy, err = proxy.Start("127.0.0.1:"+s.cluster.Nodes[0].Port, 0, 0)
	check(t, err)
	t.Cleanup(s.proxy.Close)
	testkit.Exec(t, s.ours, s.cluster.Attach("big", s.proxy.Port))
	s.create(t, "orders", ", slice_by = 'id'", `SELECT n AS id, n * 7919 % 6007 AS customer, (ARRAY['n', 's', 'e', 'w'])[1 + n % 4] AS region,
		date '1969-06-01' + n % 900 AS placed FROM generate_series(1, 30000) n`)
	s.create(t, "items", ", slice_by = 'id'", `SELECT (n::bigint * n % 31013 + 1) AS id, n % 200 AS product, n % 9 + 1 AS quantity,
		(n * 37 % 1013 / 7.0)::numeric(8, 2) AS price FROM generate_series(1, 90000) n`)
	s.create(t, "customers", "", "SELECT n AS customer, n % 5 AS tier, n * 31 % 97 AS credit FROM generate_series(1, 6500) n")
	const products = "CREATE TABLE products AS SELECT n AS product, 'kind ' || n % 3 AS kind, (n / 8.0)::numeric(5, 1) AS weight " +
		"FROM generate_series(0, 179) n"
	testkit.Exec(t, s.ours, products)
	testkit.Exec(t, s.theirs, products)
	return s
}

// create makes a table of a query's rows on the cluster and in PostgreSQL.
func (s *setup) create(t *testing.T, name, options, query string) {
	t.Helper()
	testkit.Exec(t, s.theirs, "CREATE TABLE "+name+" AS "+query+"; ANALYZE "+name)
	testkit.Exec(t, s.ours, "CREATE TABLE "+name+" WITH (server = 'big'"+options+") AS "+query)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, conn *pgx.Conn, sql, code, words string) {
	t.Helper()
	_, err := testkit.Query(conn, sql)
	if e, ok := errors.AsType[*pgconn.PgError](err); !ok || e.Code != code || !strings.Contains(e.Message+e.Detail, words) {
		t.Errorf("%s\ngave %+v, want SQLSTATE %s with %q", sql, err, code, words)
	}
}

func (s *setup) wantSame(t *testing.T, sql string) {
	t.Helper()
	got, err := testkit.Query(s.ours, sql)
	if want := testkit.Rows(t, s.theirs, sql); err != nil || !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("%s\ngot  %.200q, %v\nwant %.200q\n%s", sql, got, err, want, s.explain(t, sql))
	}
}

// wantPushed is wantSame for a query whose filters, joins and aggregates must all run on the cluster.
func (s *setup) wantPushed(t *testing.T, sql string) {
	t.Helper()
	s.wantSame(t, sql)
	if plan := s.explain(t, sql); strings.Contains(plan, "Not pushed") || !strings.Contains(plan, "Remote SQL") {
		t.Errorf("%s\n%s", sql, plan)
	}
}

func (s *setup) explain(t *testing.T, sql string) string {
	t.Helper()
	return strings.Join(slices.Concat(testkit.Rows(t, s.ours, "EXPLAIN "+sql)...), "\n")
}

// wantExactEnd checks that an online query of one aggregate reports an estimate, and ends on PostgreSQL's answer.
func (s *setup) wantExactEnd(t *testing.T, list, options string) {
	t.Helper()
	reports, want := testkit.Rows(t, s.ours, "SELECT ONLINE "+list+" WITH (report_interval = 0"+options+")"), testkit.Rows(t, s.theirs, "SELECT "+list)
	if last := reports[len(reports)-1]; len(reports) < 2 || last[0] != want[0][0] || last[len(last)-1] != "exact" {
		t.Errorf("%s %s gave %q, want estimates and %s\n%s", list, options, reports, want[0][0], s.explain(t, "SELECT ONLINE "+list))
	}
}

func (s *setup) noticed(words string) bool {
	return slices.ContainsFunc(s.notices, func(n string) bool { return strings.Contains(n, words) })
}

// onShards runs a statement of ClickHouse's on each shard, and returns all their rows.
func onShards(t *testing.T, cluster *shards.Cluster, sql string) (all []string) {
	t.Helper()
	for _, n := range cluster.Nodes {
		rows, err := n.Query(sql)
		check(t, err)
		all = append(all, rows...)
	}
	return all
}

func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("it never came true that %s", what)
		}
	}
}
