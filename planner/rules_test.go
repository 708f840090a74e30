package planner_test

import (
	"fmt"
	"strings"
	"testing"

	"oagsrv/planner"
	"oagsrv/planner/plan"
)

func TestRules(t *testing.T) {
	f := shop(t)
	f.unindexed = true
	f.shows("SELECT * FROM items WHERE 1 = 0", "No Rows", "!Scan")
	f.shows("SELECT * FROM items WHERE price > 1 + 2", "Scan on items", "(price > 3)")
	f.shows("SELECT * FROM items WHERE 10 / quantity > 1 AND price > 1 AND order_id = 5", "(order_id = 5) AND (price > 1) AND ((10 / quantity) > 1)")

	// Conditions follow equalities, and pass outer joins only where that keeps the result.
	f.shows("SELECT 1 FROM items, orders WHERE order_id = id AND id < 9", "Hash Join", "(order_id < 9)")
	f.shows("SELECT 1 FROM items LEFT JOIN orders ON order_id = id WHERE status = 1", "Hash Join", "Scan on orders", "(status = 1)")
	f.shows("SELECT 1 FROM items LEFT JOIN orders ON order_id = id WHERE coalesce(status, 1) = 1", "Filter: ", "Hash Left Join")
	f.shows("SELECT status FROM items FULL JOIN orders ON order_id = id WHERE price > 1", "Hash Left Join")
	f.shows("SELECT 1 FROM items, orders WHERE order_id = id AND status = 1 AND price = 1 OR order_id = id AND status = 2 AND price = 2",
		"Hash Join", "Scan on orders", "((status = 1) OR (status = 2))")
	f.shows("SELECT * FROM (SELECT tag, count(*) FROM items GROUP BY 1) s WHERE tag = 'tag1' AND count > 1", "(count > 1)", "Scan on items", "(tag = 'tag1')")

	// The smaller side is built, whatever the query's order, and derived tables are no barrier.
	f.shows("SELECT 1 FROM regions r, items, (SELECT c.region, o.id FROM orders o JOIN customers c ON c.id = customer) s WHERE r.id = region AND s.id = order_id AND r.name = 'region1'",
		"Scan on items", "Scan on orders", "Scan on customers", "Scan on regions", "!Nested Loop")
	f.shows("SELECT 1 FROM customers c LEFT JOIN orders ON customer = c.id", "Hash Right Join", "Scan on orders", "Scan on customers")
	f.shows("SELECT 1 FROM items JOIN orders ON order_id + 1 = id * 2", "Hash Join", "Keys: (order_id + 1) = (id * 2)")
	f.shows("SELECT 1 FROM items JOIN orders ON order_id BETWEEN id - 1 AND id + 1", "(merge)", "Ranges: order_id >= (id - 1) AND order_id <= (id + 1)")
	f.shows("SELECT 1 FROM sliced_items JOIN sliced_orders ON order_id = id", "Slice-by-Slice Join")
	f.shows("SELECT 1 FROM sliced_items JOIN sliced_orders ON order_id = placed", "Hash Join")

	for query, join := range map[string]string{
		"SELECT 1 FROM items WHERE EXISTS (SELECT FROM orders WHERE id = order_id AND status <> quantity)": "Hash Semi Join",
		"SELECT 1 FROM customers c WHERE NOT EXISTS (SELECT FROM orders WHERE customer = c.id)":            "Hash Right Anti Join",
		"SELECT 1 FROM items WHERE order_id NOT IN (SELECT id FROM orders)":                                "Hash Anti Join",
		"SELECT 1 FROM items WHERE quantity NOT IN (SELECT id FROM orders)":                                "Hash NOT IN Join",
		"SELECT 1 FROM items WHERE (order_id, quantity) IN (SELECT id, status FROM orders)":                "Hash Semi Join",
		"SELECT 1 FROM orders WHERE status = 1 OR EXISTS (SELECT FROM items WHERE order_id = id)":          "Hash Left Join",
		"SELECT 1 FROM orders WHERE placed > (SELECT avg(price) FROM items WHERE order_id = id)":           "Hash Join",
		"SELECT (SELECT count(*) FROM items WHERE order_id = id) FROM orders":                              "Hash Left Join",
		"SELECT (SELECT name FROM customers c WHERE c.id = customer) FROM orders":                          "Hash Left Join",
		"SELECT * FROM orders, LATERAL (SELECT price FROM items WHERE order_id = id) s":                    "Hash Join",
		"SELECT * FROM orders, LATERAL (SELECT sum(price) FROM items WHERE order_id = id) s":               "Hash Left Join",
	} {
		f.shows(query, join, "!for each value", "!Lateral")
	}
}

func TestConditionsTakeTheFormsThatScansCanSkipBy(t *testing.T) {
	f := shop(t)
	f.create("days", "", "SELECT date '2024-01-01' + i AS d, timestamp '2024-01-01' AS at FROM generate_series(1, 9) i")
	f.shows("SELECT 1 FROM orders WHERE id = 5 OR id = 7", "id = ANY", "{5,7}")
	f.shows("SELECT 1 FROM days WHERE at > timestamptz '2024-01-05 00:00+00'", "(at >= '2024-01-03 00:00:00')")
	f.shows("SELECT 1 FROM days WHERE d::timestamp >= timestamp '2024-01-05 12:00'", "(d >= '2024-01-05')")
}

func TestScansReadOnlyWhatIsUsed(t *testing.T) {
	f := shop(t)
	q, err := f.plan(planner.Plan, "SELECT sum(price) FROM (SELECT * FROM items, orders WHERE order_id = id) s WHERE status = 1")
	f.check(err)
	var got []string
	plan.Walk(q.Root, func(n plan.Node) {
		switch n := n.(type) {
		case *plan.Scan:
			got = append(got, fmt.Sprintf("%s reads %d and passes %d", n.Table.Name, len(n.Read), len(n.Output)))
		case *plan.Join:
			got = append(got, fmt.Sprintf("the join passes %d", len(n.Output)))
		}
	})
	if got, want := strings.Join(got, "; "), "the join passes 1; items reads 2 and passes 2; orders reads 2 and passes 1"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestManyTablesAreJoinedWithoutCrossProducts(t *testing.T) {
	f := shop(t)
	for _, count := range []int{10, 11, 70} {
		query := "SELECT count(*) FROM regions r0"
		for i := 1; i < count; i++ {
			query += fmt.Sprintf(" JOIN regions r%d ON r%[1]d.id = r%d.id", i, i-1)
		}
		f.shows(query, "!Nested Loop")
		if rows, err := f.rows(planner.Plan, query, true); err != nil || rows[0] != "10" {
			t.Errorf("%d tables: got %v, %v", count, rows, err)
		}
	}
}

// Each of these would never be planned if a rule did its work once for every path to a node.
func TestDeepQueriesArePlanned(t *testing.T) {
	f := shop(t)
	const depth = 40
	doubled, correlated, chained := "SELECT sum(price) AS x FROM items", "SELECT 1", "WITH c0 AS (SELECT id FROM regions)"
	for i := 1; i <= depth; i++ {
		doubled = fmt.Sprintf("SELECT x + x AS x FROM (%s) s", doubled)
		correlated = fmt.Sprintf("SELECT id FROM regions r%d WHERE id > r%d.id AND EXISTS (%s) LIMIT 1 OFFSET 1", i, i+1, correlated)
		chained += fmt.Sprintf(", c%d AS (SELECT a.id FROM c%d a JOIN c%[2]d b USING (id))", i, i-1)
	}
	for _, query := range []string{
		doubled, strings.Replace(doubled, "SELECT", "SELECT ONLINE", 1),
		fmt.Sprintf("SELECT (%s) FROM regions r%d", correlated, depth+1), fmt.Sprintf("%s SELECT ONLINE count(*) FROM c%d", chained, depth),
	} {
		f.shows(query, "Scan on")
	}
}
