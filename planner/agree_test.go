package planner_test

import (
	"flag"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/planner"
)

var seeds = flag.Int("seeds", 1000, "how many random queries to try")

func tiny(t *testing.T) *fixture {
	f := newFixture(t)
	f.create("a", "", "SELECT * FROM (VALUES (1, 1, 0), (1, 2, NULL), (2, NULL, 2), (NULL, 3, 1), (3, 0, 3), (1, 1, 0)) v(x, y, z)")
	f.create("b", "", "SELECT x::bigint, y::smallint, z FROM (VALUES (0, 1, 1), (1, NULL, 2), (2, 2, 2), (2, 3, NULL), (NULL, NULL, NULL)) v(x, y, z)")
	f.create("keyed", "", "SELECT i AS x, nullif(i % 3, 0) AS y, 1 AS z FROM generate_series(1, 4) i")
	f.create("solid", "", "SELECT i % 3 AS x, i % 2 AS y, i AS z FROM generate_series(0, 3) i")
	f.create("empty", "", "SELECT 1 AS x, 1 AS y, 1 AS z WHERE false")
	return f
}

var forcedMethods = []option.JoinMethod{
	option.JoinPR, option.JoinRipple, option.JoinHashRipple, option.JoinEarlyHash, option.JoinMerge, option.JoinAdaptive, option.JoinGrace,
}

func TestOptimisedPlansAgreeWithBoundOnes(t *testing.T) {
	f := tiny(t)
	withRows := 0
	for seed := range *seeds {
		query := (&generator{Rand: rand.New(rand.NewPCG(uint64(seed), 0))}).query(1 + seed%2)
		f.options.JoinMethod = option.JoinAuto
		want, err := f.rows(planner.Bind, query, true)
		if err != nil {
			t.Fatalf("seed %d: %s\nas bound: %v", seed, query, err)
		}
		if len(want) > 0 {
			withRows++
		}
		if seed%5 == 0 {
			f.options.JoinMethod = forcedMethods[seed/5%len(forcedMethods)]
		}
		got, err := f.rows(planner.Plan, query, true)
		if err != nil && pgerr.From(err).Code == pgerr.FeatureNotSupported && f.options.JoinMethod != option.JoinAuto {
			continue
		}
		if err != nil || !slices.Equal(got, want) {
			t.Fatalf("seed %d: %s\ngot  %v %v\nwant %v\n%s", seed, query, got, err, want, f.explain(query))
		}
	}
	if withRows < *seeds/2 {
		t.Errorf("only %d of %d queries have rows", withRows, *seeds)
	}
}

func TestRewritesKeepErrorsWhereTheyWere(t *testing.T) {
	f := tiny(t)
	for query, want := range map[string]pgerr.Code{
		"SELECT (SELECT a.y FROM a WHERE a.x = keyed.x) FROM keyed":                                 pgerr.CardinalityViolation,
		"SELECT (SELECT a.y FROM a WHERE a.x = keyed.x) FROM keyed WHERE x > 1":                     "",
		"SELECT CASE WHEN x > 1 THEN (SELECT a.y FROM a WHERE a.x = keyed.x) END FROM keyed":        "",
		"SELECT * FROM solid WHERE x <> 0 AND 6 / x = 3":                                            "",
		"SELECT * FROM solid WHERE x::text NOT LIKE '%0%' AND 6 / x = 3":                            "",
		"SELECT (SELECT sum(6 / solid.x) FROM solid WHERE solid.x = keyed.x) FROM keyed":            "",
		"SELECT * FROM solid WHERE (x > 0 AND 6 / x = 3 AND y = 0) OR (x = 2 AND 6 / x = 3)":        "",
		"SELECT * FROM solid s, keyed k WHERE s.x = k.x AND CASE WHEN s.x > 0 THEN 6 / s.x > 1 END": "",
	} {
		var got pgerr.Code
		if _, err := f.rows(planner.Plan, query, true); err != nil {
			got = pgerr.From(err).Code
		}
		if got != want {
			t.Errorf("%s: got SQLSTATE %q, want %q", query, got, want)
		}
	}
}

// Each is run with the tables sliced at random and by key.
var shopQueries = []string{
	"SELECT tag, sum(price), avg(quantity), count(*) FROM items GROUP BY 1",
	"SELECT status, sum(price) FROM items JOIN orders o ON o.id = order_id GROUP BY 1",
	`SELECT r.name, sum(price * quantity) FROM regions r, customers c, orders o, items
		WHERE r.id = c.region AND c.id = o.customer AND o.id = order_id AND quantity > status GROUP BY 1 HAVING count(*) > 5 ORDER BY 2 DESC LIMIT 3`,
	"SELECT count(o.id), count(*) FROM items LEFT JOIN orders o ON o.id = order_id AND status = 1",
	"SELECT count(*) FROM orders o WHERE EXISTS (SELECT FROM items WHERE order_id = o.id AND price > 90)",
	"SELECT count(*) FROM items WHERE order_id NOT IN (SELECT id FROM orders WHERE status = 2)",
	"SELECT count(*) FROM items WHERE quantity NOT IN (SELECT nullif(id, 100) FROM regions WHERE id < 3)",
	"SELECT sum(a.price * b.quantity) FROM items a JOIN items b USING (order_id)",
	"SELECT sum(price) / (SELECT count(*) FROM orders) FROM items WHERE price > (SELECT avg(price) FROM items)",
	"SELECT sum(price) FROM items i WHERE price > (SELECT avg(price) FROM items WHERE order_id = i.order_id)",
	"SELECT k, sum(v) FROM (SELECT 1 AS k, price AS v FROM items UNION ALL SELECT 2, placed FROM orders UNION ALL SELECT 3, id FROM regions) u GROUP BY 1",
	"SELECT sum(v) FROM (SELECT price AS v FROM items JOIN orders o ON o.id = order_id UNION ALL SELECT placed FROM orders) u",
	"SELECT count(*) FROM items JOIN orders o ON o.id = order_id WHERE quantity NOT IN (SELECT id FROM regions WHERE id < 3)",
	"SELECT tag, status, count(*) FROM items JOIN orders o ON o.id = order_id GROUP BY ROLLUP (1, 2)",
	"SELECT tag, count(*) FROM items WHERE price < 0 GROUP BY ROLLUP (1)",
	"SELECT tag, sum(price) / sum(sum(price)) OVER () FROM items GROUP BY 1",
	"SELECT sum(DISTINCT quantity) FROM items JOIN orders o ON o.id = order_id",
	"SELECT tag, sum(total), sum(n), max(top) FROM (SELECT tag, quantity, sum(price) AS total, count(*) AS n, max(price) AS top FROM items GROUP BY 1, 2) s GROUP BY 1",
	"SELECT sum(n) FROM (SELECT tag, count(*) AS n FROM items WHERE price < 0 GROUP BY 1) s",
	"SELECT order_id, price FROM items JOIN orders o ON o.id = order_id WHERE placed = 7",
}

func TestOnlineAndForcedPlansEndOnThePlainAnswer(t *testing.T) {
	f := shop(t)
	slicedTables := strings.NewReplacer("items", "sliced_items", "orders", "sliced_orders")
	for _, query := range shopQueries {
		f.options.JoinMethod = option.JoinAuto
		want, err := f.rows(planner.Plan, query, false)
		f.check(err)
		online := strings.Replace(query, "SELECT", "SELECT ONLINE", 1)
		agree := func(query string) {
			if got, err := f.rows(planner.Plan, query, false); err != nil || !slices.Equal(got, want) {
				t.Errorf("%s, by %s\ngot  %v %v\nwant %v", query, f.options.JoinMethod, got, err, want)
			}
		}
		agree(online)
		agree(slicedTables.Replace(query))
		agree(slicedTables.Replace(online))
		for _, f.options.JoinMethod = range forcedMethods {
			agree(query)
			agree(online)
		}
	}
}
