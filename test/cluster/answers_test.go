package cluster

import (
	"flag"
	"strings"
	"testing"

	"oagsrv/test/differential/compose"
	"oagsrv/test/testkit"
)

var (
	generated = flag.Int("queries", 25, "how many queries to generate")
	firstSeed = flag.Uint64("seed", 1, "the seed of the generated tables and queries")
)

func (s *setup) testValues(t *testing.T) {
	const columns = `CREATE TABLE kinds (id int, b bool, i2 int2, i8 int8, f4 real, f8 float8, num numeric, mixed numeric,
		money numeric(8, 2), t text, v varchar(9), c char(4), d date, ts timestamp, tz timestamptz, tm time, i interval,
		u uuid, bytes bytea, list int[], doc jsonb, "Odd ""name'` + "`" + `\" int2)`
	const values = `INSERT INTO kinds VALUES
		(1, true, -32768, 9223372036854775807, 0.1, 0.1, 1.50, 1.50, 2.5, 'it''s \ é {x}', 'a', 'a', '2001-02-03', '2001-02-03 04:05:06.7',
			'2001-02-03 04:05+09', '23:59:59', '1 year -2 days', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '\x00ff', '{1,NULL}', '{"a": 1.0}', 7),
		(2, false, 7, 9223372036854775806, 'NaN', '-Infinity', 'NaN', -2, -1, 'Z%_', 'b ', 'b', 'infinity', '0044-03-15 BC',
			'-infinity', '00:00', '0', NULL, '', '{}', 'null', -7),
		(3, true, 0, -5, 3, 'NaN', 1e30, 0.125, 0, E'a\nb', '', '', '1969-12-31', '1969-12-31 23:59:59.5', '2020-01-01', NULL,
			'24 hours', NULL, NULL, NULL, '1.00', 0);
		INSERT INTO kinds (id) VALUES (4); INSERT INTO kinds (id, i, doc, f8) VALUES (5, '1 day', '1', '-0'), (6, NULL, NULL, 0)`
	testkit.Exec(t, s.theirs, columns+";"+values)
	testkit.Exec(t, s.ours, columns+" WITH (server = 'big');"+values)
	s.wantSame(t, "SELECT * FROM kinds ORDER BY id")
	for _, filter := range []string{
		"b", "NOT b OR b IS NULL", "f4 = 0.1::float8", "f4 = '0.1'", "f4 > 2", "f8 < 0.1", "f8 = 'NaN'", "f8 >= f4", "f8 = 0",
		"mixed = 1.5", "mixed < money", "money <> 2.5", `t = 'it''s \ é {x}'`, `t LIKE 'it''s \\ _ %'`, `t LIKE '\Z\%\_'`,
		"t LIKE 'a_b'", "t NOT LIKE '_'", "t < 'a'", "v = 'b'", "v IN ('b ', '')", "c = 'b  '", "c LIKE 'b'", "c IN ('a', 'x')",
		"id NOT IN (1, NULL)", "id IN (1, NULL) IS NULL", "i2 NOT IN (7, 8)", "mixed IN (1.5, 0.1250)", "id < 2.5",
		"d > '2020-01-01'", "ts < '0001-01-01'", "tz = '2001-02-02 19:05Z'", "u IS NOT NULL", "bytes > ''", "length(t) = 12",
		"substring(t, 8, 1) = 'é'", "i2 IS DISTINCT FROM 7", "coalesce(i2, id) = 4", "i8 > 9223372036854775806", "tm > '12:00'",
		"CASE WHEN i2 <> 0 THEN 14 / i2 END = 2", "i2 % 3 = -2", "i2 = 0 OR 7 / i2 = 1", "abs(mixed) = 2",
	} {
		s.wantPushed(t, "SELECT count(*), sum(id * id) FROM kinds WHERE "+filter)
	}
	for _, filter := range []string{"num > 1e29", "i = '1 day'", "doc = '1'", "list = '{}'", "d = ts", "upper(t) LIKE 'IT%'"} {
		s.wantSame(t, "SELECT id FROM kinds WHERE "+filter+" ORDER BY id")
	}
	for _, column := range strings.Fields("b i2 f4 f8 num mixed c i doc list d") {
		s.wantSame(t, "SELECT count(DISTINCT "+column+"), count("+column+") FROM kinds")
		s.wantSame(t, "SELECT sum(id) FROM kinds GROUP BY "+column+" ORDER BY 1")
	}
	s.wantSame(t, "SELECT min(f4), max(f4), max(f8), min(num), max(c), min(d), max(d), bool_and(b), sum(num), sum(i) FROM kinds")
	s.wantPushed(t, "SELECT sum(i8), avg(i8), sum(i2), avg(i2), sum(mixed), avg(mixed), max(mixed), sum(mixed * money), min(t) FROM kinds")
	s.wantPushed(t, "SELECT id, sum(mixed), sum(CASE WHEN b THEN money ELSE 0 END), sum(mixed + 0.1) FROM kinds GROUP BY 1 ORDER BY 1")
	s.wantPushed(t, "SELECT sum(id), min(id), avg(money), count(*), count(id), max(t) FROM kinds WHERE id > 9")
	s.wantSame(t, "SELECT count(*), sum(DISTINCT id) FROM kinds WHERE id > 9")
	s.wantSame(t, "SELECT count(*), sum(DISTINCT 1) FROM kinds WHERE id > 9")
	s.wantSame(t, "SELECT count(*) FROM kinds WHERE id > 9 GROUP BY 1 + 1")
	s.wantPushed(t, "SELECT sum(id) FILTER (WHERE NOT b), count(*) FILTER (WHERE b), sum(id) FILTER (WHERE id > 9) FROM kinds")
}

func (s *setup) testExpressions(t *testing.T) {
	s.create(t, "moments", "", `SELECT date '1900-01-01' + n * 61 AS d, timestamp '1950-01-01' + n * interval '17 days 5:07:11.3' AS ts,
		n - 1000 AS n, (n - 1000) / 8.0::float8 AS x FROM generate_series(0, 2390) n`)
	var keys []string
	for _, field := range strings.Fields("year quarter month day doy dow isodow") {
		keys = append(keys, "extract("+field+" FROM d)", "date_part('"+field+"', ts)")
	}
	for _, field := range strings.Fields("year quarter month week day hour minute second") {
		keys = append(keys, "date_trunc('"+field+"', ts)", "date_trunc('"+field+"', d)")
	}
	keys = append(keys, "extract(hour FROM ts)", "ts::date", "d + n", "d - date '2000-01-01'", "n / 7", "n % 7", "-n", "n::int2",
		"n * 1.5", "x * n", "x / 3", "(n * 0.01)::float8", "d < ts", "n::numeric(9, 2)")
	list := strings.Join(keys, ", ")
	s.wantPushed(t, "SELECT n, d, ts, "+list+", count(*) FROM moments GROUP BY n, d, ts, x, "+list+" ORDER BY 1")
	s.wantPushed(t, "SELECT sum(x), avg(x), sum(n::int8 * n * n * n * n), sum(n * 1000000000000.5 * n * n * n) FROM moments")
	s.wantSame(t, "SET TimeZone = 'Asia/Tokyo'; SELECT date_trunc('day', d), count(*) FROM moments GROUP BY 1 ORDER BY 1")
	s.wantSame(t, "RESET TimeZone; SELECT sum(n / 3.0), stddev(n), percentile_disc(0.5) WITHIN GROUP (ORDER BY n) FROM moments")

	const lowered = "SELECT upper(region), count(*) FROM orders WHERE md5(region) > 'a' OR id > 5 GROUP BY 1"
	if plan := s.explain(t, lowered); !strings.Contains(plan, "because md5(text) has no exact equal") {
		t.Error(plan)
	}
}

func (s *setup) testErrors(t *testing.T) {
	for list, code := range map[string]string{
		"sum(id * id * id)": "22003", "sum(1 / (id - 7))": "22012", "count(id % (id - 7))": "22012", "max((id * 2)::int2)": "22003",
		"sum(id * 1e305::float8)": "22003", "sum(id / (id - 7)::float8)": "22012", "sum(1e-320::float8 / id)": "22003",
	} {
		wantError(t, s.theirs, "SELECT "+list+" FROM orders", code, "")
		wantError(t, s.ours, "SELECT "+list+" FROM orders", code, "")
	}
	s.wantPushed(t, "SELECT sum(100 / (id - 7)) FROM orders WHERE id <> 7 AND 100 / (id - 7) < 50")
	s.wantPushed(t, "SELECT sum(100 / (id - 7)) FILTER (WHERE id <> 7) FROM orders")
	// ClickHouse knows that these conditions are constant.
	s.wantPushed(t, `SELECT region, sum(customer) FILTER (WHERE id IS NULL), max(coalesce(id, customer)),
		count(*) FILTER (WHERE id IS NOT NULL OR 1 / id > 0) FROM orders GROUP BY 1 ORDER BY 1`)
}

var joinQueries = []string{
	"sum(price * quantity) FROM items JOIN orders USING (id) WHERE region <> 'n'",
	"count(*) FROM orders LEFT JOIN items ON orders.id = items.id AND product < customer WHERE price IS NULL OR price > 9",
	"count(*) FROM orders WHERE EXISTS (SELECT FROM items WHERE items.id = orders.id AND product > customer)",
	"count(*) FROM orders WHERE NOT EXISTS (SELECT FROM items WHERE items.id = orders.id AND quantity <> customer)",
	"sum(credit) FROM orders JOIN customers USING (customer)",
	"sum(price * credit) FROM items JOIN orders USING (id) JOIN customers USING (customer) WHERE tier < 4",
	"count(credit) FROM orders LEFT JOIN customers ON customers.customer = orders.customer * 2",
	"sum(price * weight) FROM items JOIN products USING (product) WHERE kind LIKE '%1'",
	"count(*) FROM items WHERE NOT EXISTS (SELECT FROM products WHERE products.product = items.product)",
	"sum(a.quantity * b.price) FROM items a JOIN items b USING (id)",
	"count(*) FROM orders a JOIN orders b ON a.id = b.customer",
	"count(DISTINCT id) FROM items WHERE product < 100",
	"avg(total) FROM (SELECT id, sum(price) AS total FROM items GROUP BY id) s WHERE total > 100",
}

func (s *setup) testJoins(t *testing.T) {
	for _, list := range joinQueries {
		s.wantPushed(t, "SELECT "+list)
		s.wantExactEnd(t, list, "")
		if plan := s.explain(t, "SELECT ONLINE "+list); strings.Contains(plan, "Not pushed") {
			t.Error(plan)
		}
	}
	for _, method := range []string{"hash_ripple", "pr"} {
		s.wantExactEnd(t, "sum(credit) FROM orders JOIN customers USING (customer)", ", join_method = '"+method+"'")
	}
	// These join the cluster's rows here.
	s.wantExactEnd(t, "sum(price) FROM items JOIN orders USING (id) WHERE md5(region || quantity) > '5'", "")
	s.wantExactEnd(t, "percentile_disc(0.5) WITHIN GROUP (ORDER BY price) FROM items", "")
	for _, text := range []string{
		"SELECT count(*), count(price), count(region) FROM items FULL JOIN orders USING (id)",
		"SELECT count(*), count(tier), count(region) FROM customers FULL JOIN orders USING (customer)",
		"SELECT kind, count(price) FROM products LEFT JOIN items ON items.product = products.product + 100 GROUP BY 1 ORDER BY 1",
		"SELECT count(*), sum(n) FROM (SELECT customer, count(*) AS n FROM orders GROUP BY 1) s JOIN customers USING (customer)",
		"SELECT count(*) FROM orders JOIN customers a USING (customer) JOIN customers b ON b.customer = id JOIN products ON product = a.credit",
		"SELECT count(*) FROM items WHERE product IN (SELECT customer FROM customers) AND quantity IN (SELECT customer FROM customers)",
		"SELECT count(*) FROM customers, products WHERE credit < weight",
	} {
		s.wantPushed(t, text)
	}
	s.wantSame(t, "SELECT count(*) FROM orders WHERE customer NOT IN (SELECT nullif(customer, 0) FROM customers WHERE tier = 1)")
	s.wantSame(t, "SELECT id, price FROM items JOIN orders USING (id) WHERE customer = 77 ORDER BY 1, 2")
	s.wantSame(t, "SELECT product, (SELECT id FROM orders WHERE id > product ORDER BY 1 LIMIT 1) FROM products WHERE product < 2 ORDER BY 1")
}

func (s *setup) testTotals(t *testing.T) {
	const list = "region, sum(price), avg(quantity) FROM items JOIN orders USING (id) GROUP BY 1"
	// The rows would take over 300 KB, compressed.
	for text, limit := range map[string]int64{"SELECT " + list: 20 << 10, "SELECT ONLINE " + list: 100 << 10} {
		before := s.proxy.Answered.Load()
		testkit.Rows(t, s.ours, text)
		if sent := s.proxy.Answered.Load() - before; sent > limit {
			t.Errorf("%s took %d bytes", text, sent)
		}
	}
}

// testJoinHere joins slice by slice on this side, with far more rows than the queues from the shards hold.
func (s *setup) testJoinHere(t *testing.T) {
	const list = "sum(price) FROM (SELECT price FROM items JOIN orders USING (id) UNION ALL VALUES (1)) AS every"
	if plan := s.explain(t, "SELECT ONLINE "+list); !strings.Contains(plan, "Slice-by-Slice") {
		t.Errorf("the join is not made here:\n%s", plan)
	}
	s.wantExactEnd(t, list, ", memory = '1MB'")
}

func (s *setup) testGenerated(t *testing.T) {
	t.Log(compose.Run(t, compose.Config{
		Postgres: s.postgres, Server: s.server.URL, Seed: *firstSeed, Queries: *generated, AppendOnly: true,
		TableOptions: func(sliceBy string) string {
			if sliceBy == "" {
				return " WITH (server = 'big')"
			}
			return " WITH (server = 'big', slice_by = '" + sliceBy + "')"
		},
	}))
}
