package planner_test

import (
	"fmt"
	"strings"
	"testing"

	"oagsrv/internal/expr"
	"oagsrv/internal/option"
	"oagsrv/planner"
	"oagsrv/planner/plan"
)

const reportColumns = " _report _samples _progress _elapsed_ms _status"

func TestReportColumns(t *testing.T) {
	f := shop(t)
	for query, want := range map[string]string{
		"SELECT ONLINE tag, sum(price) AS total, 1 AS one, max(tag) FROM items GROUP BY 1 ORDER BY avg(price)": "tag total total_ci one max max_ci" + reportColumns,
		"SELECT ONLINE n + 1 AS m, tag FROM (SELECT tag, count(*) AS n FROM items GROUP BY 1 LIMIT 2) s":       "m m_ci tag" + reportColumns,
		"SELECT ONLINE string_agg(tag, ',') AS tags FROM items":                                                "tags tags_ci" + reportColumns,
		"SELECT ONLINE tag, count(*) FROM items GROUP BY ROLLUP (tag)":                                         "tag count count_ci" + reportColumns,
		"SELECT ONLINE tag FROM items":                                         "tag" + reportColumns,
		"SELECT n_ci, _status FROM (SELECT ONLINE count(*) AS n FROM items) s": "n_ci _status",
	} {
		for _, how := range []planning{planner.Describe, planner.Plan} {
			q, err := f.plan(how, query)
			f.check(err)
			if got := strings.Join(q.Names, " "); got != want || len(q.Root.Columns()) != len(q.Names) {
				t.Errorf("%s\ngot %d columns named %s\nwant %s", query, len(q.Root.Columns()), got, want)
			}
		}
	}
}

func TestIntervalForms(t *testing.T) {
	f := shop(t)
	for item, want := range map[string]string{
		"sum(price)":                                              "sum",
		"100.0 * sum(price) / count(*)":                           "((100 * sum) / count)",
		"round(avg(price), 1)":                                    "ROUNDING(avg, 0.1, 0.5)",
		"sum(quantity) / count(*)":                                "ROUNDING((sum / count), 1, 0)",
		"sqrt(sum(price)::float8) - round(avg(price))":            "(sqrt(sum) - avg)",
		"CASE WHEN count(*) > 0 THEN sum(price) ELSE 0 END":       "CASE WHEN (count > 0) THEN sum ELSE 0 END",
		"CASE WHEN count(*) > 1000 THEN sum(price) ELSE 0 END":    "none",
		"sum(price) / nullif(count(*), 0)":                        "(sum / CASE WHEN (count = 0) THEN NULL ELSE count END)",
		"log(sum(price))":                                         "(ln(sum) / 2.302585092994046)",
		"date_part('epoch', avg(quantity * interval '1 s'))":      "(avg / 1000000)",
		"avg(quantity * interval '1 s') / 60":                     "(avg / 60)",
		"sum(price) / sum(sum(price)) OVER ()":                    "(sum / sum)",
		"sum(sum(price)) OVER (ORDER BY tag)":                     "sum",
		"greatest(sum(price), 5)":                                 "none",
		"sum(price)::text":                                        "none",
		"sum(price) > 5":                                          "none",
		"rank() OVER (ORDER BY sum(price))":                       "none",
		"sum(price) / sum(sum(price)) OVER (PARTITION BY tag)":    "(sum / sum)",
		"sum(price) / (SELECT max(id) FROM regions)::float8 + 1 ": "((sum / (subquery)::double precision) + 1)",
	} {
		q, err := f.plan(planner.Plan, "SELECT ONLINE "+item+" FROM items GROUP BY tag")
		f.check(err)
		got := intervalForm(q.Root.(*plan.Online))
		if got != want {
			t.Errorf("%s: got %s, want %s", item, got, want)
		}
	}
}

// intervalForm returns the smooth function that gives the first column its interval.
func intervalForm(online *plan.Online) string {
	form := online.Selected[0].Name
	plan.Walk(online.Input, func(n plan.Node) {
		derive, ok := n.(*plan.Derive)
		for i := 0; ok && i < len(derive.Derivations); i++ {
			switch d := derive.Derivations[i]; {
			case d.Error != online.Errors[online.Selected[0].ID] || d.Method == plan.BySum:
			case d.Form == nil:
				form = "none"
			case d.Step > 0:
				form = fmt.Sprintf("ROUNDING(%s, %v, %v)", expr.String(d.Form), d.Step, d.Offset)
			default:
				form = expr.String(d.Form)
			}
		}
	})
	return form
}

func TestWhatIsSampled(t *testing.T) {
	f := shop(t)
	for from, sampled := range map[string]string{
		"regions": "no table",
		"customers JOIN orders ON customer = customers.id":                                                "orders\n",
		"orders JOIN items ON order_id = id":                                                              "items\n",
		"orders LEFT JOIN items ON order_id = id":                                                         "orders\n",
		"(SELECT * FROM items ORDER BY price) s":                                                          "items\n",
		"orders RIGHT JOIN items ON order_id = id":                                                        "items\n",
		"orders WHERE id IN (SELECT order_id FROM items)":                                                 "orders\n",
		"sliced_orders JOIN sliced_items ON order_id = id":                                                "sliced_items, sliced_orders\n",
		"(SELECT id FROM orders UNION ALL SELECT id FROM regions UNION ALL SELECT order_id FROM items) u": "orders, items\n",
	} {
		f.shows("SELECT ONLINE count(*) FROM "+from, "Sampled: "+sampled, "!Notice")
	}
	f.create("skewed", "", "SELECT i % 2 AS k, i AS v FROM generate_series(1, 40000) i")
	f.shows("SELECT ONLINE sum(a.v + b.v) FROM skewed a JOIN skewed b USING (k) WITH (max_time = '20ms', workers = 2)", "PR-Join", "times sooner")
	const join = "SELECT ONLINE sum(price) FROM items a JOIN (SELECT order_id, tag || price AS label FROM items) b USING (order_id) WHERE label <> tag"
	f.shows(join, "Hash Join", "fits in memory")
	f.shows(join+" WITH (memory = '1MB')", "Sampled: items, items", "PR-Join", "does not fit in 1MB")
}

func TestNoticesNameTheConstruct(t *testing.T) {
	f := shop(t)
	for query, construct := range map[string]string{
		"tag FROM items":                                                 "a query with no aggregate",
		"DISTINCT tag FROM items":                                        "DISTINCT",
		"array_agg(tag) FROM items":                                      "array_agg",
		"sum(DISTINCT quantity) FROM items":                              "sum(DISTINCT ...)",
		"sum(price) FROM (TABLE items LIMIT 5) s":                        "an aggregate over LIMIT",
		"max(n) FROM (SELECT count(*) AS n FROM items GROUP BY tag) s":   "an aggregate over another aggregate",
		"count(*) FROM items FULL JOIN orders ON id = order_id":          "a FULL JOIN",
		"count(*) FROM regions LEFT JOIN items ON id = order_id":         "a large table on the nullable side",
		"count(*) FROM regions WHERE id IN (SELECT quantity FROM items)": "a large table inside an IN or EXISTS",
	} {
		f.shows("SELECT ONLINE "+query, "runs exactly, because "+construct, "!Sampled Scan")
	}
}

func TestForcedMethodsRunOrSayWhyNot(t *testing.T) {
	f := shop(t)
	for _, method := range forcedMethods {
		f.options.JoinMethod = method
		runs := "(" + string(method) + ")"
		f.shows("SELECT 1 FROM customers c JOIN regions r ON r.id = region", runs)
		f.shows("SELECT ONLINE count(*) FROM items, orders o, customers c WHERE order_id = o.id AND customer = c.id", runs, "Sampled Scan", "Sampled Scan")
		band, keyless := "cannot run this query: it needs an equality", "cannot run this query: it needs an equality"
		switch method {
		case option.JoinRipple:
			band, keyless = runs, runs
		case option.JoinMerge:
			band = runs
		}
		f.shows("SELECT 1 FROM customers c JOIN regions r ON r.id < region", band)
		f.shows("SELECT 1 FROM customers c JOIN regions r ON r.id <> region", keyless)
	}
}

func TestOnlineAuto(t *testing.T) {
	f := shop(t)
	f.options.Auto = true
	for _, query := range []string{
		"SELECT tag, sum(price) FROM items GROUP BY 1",
		`SELECT source.tag, source.total FROM (SELECT tag, sum(price) AS total FROM items GROUP BY 1 ORDER BY 1) source WHERE total > 0 LIMIT 2000`,
		`SELECT name, sum(price) FROM (SELECT * FROM items JOIN regions ON id = quantity) virtual_table GROUP BY 1 ORDER BY 2 DESC LIMIT 100`,
		`SELECT tag, sum(total) FROM (SELECT tag, quantity, sum(price) AS total FROM items GROUP BY 1, 2) virtual_table GROUP BY 1`,
		"SELECT tag, count(*) FROM items GROUP BY ROLLUP (1)",
	} {
		f.shows(query, "Project", "Online", "max_error = 0.01", "Sampled Scan on items")
		if q, err := f.plan(planner.Plan, query); err != nil || len(q.Root.Columns()) != 2 {
			t.Errorf("%s does not keep its columns: %v", query, err)
		}
	}
	for _, query := range []string{
		"SELECT count(*) FROM regions", "SELECT DISTINCT tag FROM items", "SELECT * FROM items", "SELECT string_agg(tag, '') FROM items",
		"SELECT count(*) FROM items", "SELECT count(*) FROM (SELECT * FROM items) source",
		"SELECT min(price), max(price) FROM items", "SELECT (SELECT count(*) FROM items)", "INSERT INTO regions SELECT count(*), 'x' FROM items",
	} {
		f.shows(query, "Scan", "!Online", "!Notice")
	}
}
