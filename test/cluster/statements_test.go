package cluster

import (
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/ClickHouse/ch-go/proto"

	"oagsrv/test/cluster/shards"
	"oagsrv/test/testkit"
)

// storedOn returns how many tables of ours the shards have, and how many rows in them.
func storedOn(t *testing.T, cluster *shards.Cluster) (tables, rows int) {
	for _, count := range onShards(t, cluster, "SELECT toString(ifNull(total_rows, 0)) FROM system.tables WHERE name LIKE 'oagsrv%'") {
		var n int
		_, err := fmt.Sscan(count, &n)
		check(t, err)
		tables, rows = tables+1, rows+n
	}
	return tables, rows
}

func (s *setup) testStatements(t *testing.T) {
	tablesBefore, rowsBefore := storedOn(t, s.cluster)
	wantStored := func(tables, rows int) {
		t.Helper()
		await(t, fmt.Sprintf("the shards hold %d more tables and %d more rows", tables, rows), func() bool {
			gotTables, gotRows := storedOn(t, s.cluster)
			return gotTables == tablesBefore+tables*len(s.cluster.Nodes) && gotRows == rowsBefore+rows
		})
	}
	want := func(sql, result string) {
		t.Helper()
		if got := fmt.Sprint(testkit.Rows(t, s.ours, sql)); got != result {
			t.Errorf("%s gave %s, want %s", sql, got, result)
		}
	}
	testkit.Exec(t, s.ours, "CREATE TABLE notes (n int NOT NULL, body text DEFAULT 'none', gone int) WITH (server = 'big')")
	want("SELECT count(*), sum(n) FROM notes", "[[0 NULL]]")
	_, err := s.ours.PgConn().CopyFrom(t.Context(), strings.NewReader("1,a\n2,\n"), "COPY notes (n, body) FROM STDIN (FORMAT csv)")
	check(t, err)
	testkit.Exec(t, s.ours, "ALTER TABLE notes DROP gone, ALTER n DROP NOT NULL; ALTER TABLE notes RENAME body TO words")
	want("INSERT INTO notes VALUES (NULL) RETURNING words", "[[none]]")
	want("BEGIN; INSERT INTO notes VALUES (4); SAVEPOINT p; INSERT INTO notes VALUES (8); ROLLBACK TO p; SELECT sum(n) FROM notes", "[[7]]")
	testkit.Exec(t, s.ours, "CREATE TABLE never WITH (server = 'big') AS SELECT 1; ROLLBACK")
	// With so little memory, some chunks have been sent by the time of the error.
	wantError(t, s.ours, "SET LOCAL online.memory = '4MB'; INSERT INTO notes SELECT 1 / (40000 - n) FROM generate_series(1, 40000) n", "22012", "")
	want("SELECT * FROM notes ORDER BY 1", "[[1 a] [2 NULL] [NULL none]]")
	wantStored(1, 3)

	for text, code := range map[string]string{
		"DELETE FROM notes": "0A000", "UPDATE notes SET n = 1": "0A000", "CREATE INDEX ON notes (n)": "0A000",
		"ALTER TABLE notes ADD x int": "0A000", "DROP SERVER big": "2BP01", "DROP FOREIGN TABLE notes": "42809",
		"CREATE TABLE t (n int) WITH (server = 'absent')":                                                 "42704",
		"ALTER SERVER big OPTIONS (ADD sslmode 'require')":                                                "HV00D",
		"IMPORT FOREIGN SCHEMA absent FROM SERVER big INTO public":                                        "HV00Q",
		"CREATE TABLE t (n int NOT NULL) WITH (server = 'big'); INSERT INTO t VALUES (NULL)":              "23502",
		"CREATE SERVER pg FOREIGN DATA WRAPPER postgres_fdw; CREATE TABLE t (n int) WITH (server = 'pg')": "0A000",
		"ALTER SERVER big OPTIONS (SET cluster 'absent'); CREATE TABLE t (n int) WITH (server = 'big')":   "42704",
	} {
		wantError(t, s.ours, text, code, "")
	}
	want("TRUNCATE notes; INSERT INTO notes VALUES (5); SELECT * FROM notes", "[[5 none]]")
	wantStored(1, 1)
	testkit.Exec(t, s.ours, "DROP TABLE notes")
	wantStored(0, 0)

	// With no cluster, the one node has it all.
	testkit.Exec(t, s.ours, s.cluster.Attach("lone", s.cluster.Nodes[1].Port)+"; ALTER SERVER lone OPTIONS (DROP cluster)")
	want("CREATE TABLE alone WITH (server = 'lone') AS SELECT generate_series(1, 9) AS id; SELECT count(*) FROM alone JOIN orders USING (id)", "[[9]]")
	testkit.Exec(t, s.ours, "DROP SERVER lone CASCADE")
	wantStored(0, 0)
}

func (s *setup) testSnapshots(t *testing.T) {
	testkit.Exec(t, s.ours, "CREATE TABLE moving WITH (server = 'big') AS SELECT generate_series(1, 100) AS n")
	reader, writer := s.server.Connect(t), s.server.Connect(t)
	const count = "SELECT count(*) FROM moving"
	testkit.Exec(t, reader, "BEGIN ISOLATION LEVEL REPEATABLE READ; "+count)
	testkit.Exec(t, writer, "BEGIN; INSERT INTO moving SELECT generate_series(1, 20)")
	testkit.Exec(t, s.ours, "INSERT INTO moving VALUES (0)")
	counts := []int{testkit.Value[int](t, s.ours, count), testkit.Value[int](t, writer, count)}
	testkit.Exec(t, writer, "COMMIT")
	counts = append(counts, testkit.Value[int](t, s.ours, count))

	testkit.Exec(t, writer, "BEGIN; INSERT INTO moving VALUES (0)")
	testkit.Exec(t, s.ours, "TRUNCATE moving")
	wantError(t, writer, "COMMIT", "40001", "")
	counts = append(counts, testkit.Value[int](t, s.ours, count))
	testkit.Exec(t, s.ours, "DROP TABLE moving; SELECT pg_sleep(1.2)")
	if counts = append(counts, testkit.Value[int](t, reader, count)); !slices.Equal(counts, []int{101, 121, 121, 0, 100}) {
		t.Errorf("the counts are %v", counts)
	}
}

// endless would keep every shard busy for hours.
const endless = "SELECT count(*) FROM items a, items b, orders WHERE a.product + b.product + customer = 7"

func (s *setup) running(t *testing.T) int {
	return len(onShards(t, s.cluster, "SELECT query_id FROM system.processes WHERE query LIKE '%CROSS%' AND query NOT LIKE '%processes%'"))
}

func (s *setup) testCancel(t *testing.T) {
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		wantError(t, s.ours, endless, "57014", "")
	}()
	await(t, "every shard works", func() bool { return s.running(t) >= len(s.cluster.Nodes) })
	check(t, s.ours.PgConn().CancelRequest(t.Context()))
	<-ended
	await(t, "no shard works", func() bool { return s.running(t) == 0 })
}

func (s *setup) testShardDown(t *testing.T) {
	shard := s.cluster.Nodes[2]
	ended, address := make(chan struct{}), "127.0.0.1:"+shard.Port
	go func() {
		defer close(ended)
		wantError(t, s.ours, endless, "08006", address)
	}()
	await(t, "every shard works", func() bool { return s.running(t) >= len(s.cluster.Nodes) })
	shard.Kill()
	<-ended
	for _, text := range []string{
		"SELECT count(*) FROM orders", "SELECT ONLINE sum(id) FROM orders", "SELECT * FROM orders", "INSERT INTO orders TABLE orders",
		"INSERT INTO customers SELECT generate_series(1, 999)",
	} {
		wantError(t, s.ours, text, "08006", address)
	}
	wantError(t, s.ours, "CREATE TABLE t (n int) WITH (server = 'big')", "08001", address)
	check(t, shard.Start())
	s.wantSame(t, "SELECT count(*), sum(customer) FROM customers")
}

// serve calls handle for each connection to a listener, and returns its port.
func serve(t *testing.T, listener net.Listener, handle func(net.Conn)) string {
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go func() {
				defer conn.Close()
				handle(conn)
			}()
		}
	}()
	return fmt.Sprint(listener.Addr().(*net.TCPAddr).Port)
}

func (s *setup) testConnections(t *testing.T) {
	const create = "CREATE TABLE t WITH (server = 'other') AS SELECT 1"
	attach := func(port, changes string) string {
		return s.cluster.Attach("other", port) + ";" + changes + ";" + create
	}
	wantError(t, s.ours, attach(s.cluster.Nodes[0].Port, "ALTER USER MAPPING FOR PUBLIC SERVER other OPTIONS (SET password 'x')"),
		"08001", "Authentication failed")
	if shown := fmt.Sprint(testkit.Rows(t, s.ours, "SELECT * FROM pg_user_mappings")); strings.Contains(shown, s.cluster.Password) {
		t.Error(shown)
	}

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	old := serve(t, listener, func(conn net.Conn) {
		const revision = 54412
		var hello proto.Buffer
		(&proto.ServerHello{Name: "ClickHouse", Major: 18, Minor: 16, Revision: revision}).EncodeAware(&hello, revision)
		_, _ = conn.Write(hello.Buf)
		_, _ = io.Copy(io.Discard, conn)
	})
	wantError(t, s.ours, attach(old, ""), "0A000", "ClickHouse 18.16")

	// The library has no secure port, so TLS ends in front of the first shard.
	certFile, keyFile := testkit.SelfSigned(t)
	certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
	check(t, err)
	listener, err = tls.Listen("tcp", "127.0.0.1:0", &tls.Config{Certificates: []tls.Certificate{certificate}})
	check(t, err)
	secure := serve(t, listener, func(conn net.Conn) {
		if shard, err := net.Dial("tcp", "127.0.0.1:"+s.cluster.Nodes[0].Port); err == nil {
			defer shard.Close()
			go func() { _, _ = io.Copy(conn, shard) }()
			_, _ = io.Copy(shard, conn)
		}
	})
	overTLS := attach(secure, "ALTER SERVER other OPTIONS (ADD secure 'true', DROP cluster)")
	wantError(t, s.ours, overTLS, "08001", "certificate")
	trusting := testkit.Server(t, "SSL_CERT_FILE="+certFile).Connect(t)
	if got := testkit.Rows(t, trusting, overTLS+"; SELECT * FROM t"); fmt.Sprint(got) != "[[1]]" {
		t.Errorf("over TLS it gave %q", got)
	}
}
