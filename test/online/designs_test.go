package online

import (
	"strings"
	"testing"
)

// clicks is long enough for a query to choose between its ways to the end. Visitors and pages are skewed.
const clicks = `
CREATE TABLE clicks AS SELECT i AS id, date '2025-01-01' + (i / 100000)::int AS day,
	(80000 * (i * 7919 % 1000003 / 1000003.0::float8) ^ 2)::int AS visitor,
	(20000 * (i * 104729 % 999983 / 999983.0::float8) ^ 4)::int AS page,
	CASE WHEN i % 199 = 0 THEN 'rare' WHEN i % 3 = 0 THEN 'phone' ELSE 'desk' END AS device,
	(5 + i * 31 % 97 + CASE WHEN i % 300007 = 5 THEN 5000 ELSE 0 END)::int AS cents
FROM generate_series(1::bigint, 1199999) i;
CREATE TABLE visitors AS SELECT i AS visitor, 'u' || i * 1000003::bigint AS email, i % 3 AS tier FROM generate_series(0, 99999) i;
CREATE TABLE pages AS SELECT i AS page, 'page ' || i AS title FROM generate_series(0, 20000) i`

func TestDesigns(t *testing.T) {
	c := newClient(t, clicks)
	for name, test := range map[string]func(client){
		"distinct": distinctAggregates, "nested": nestedAggregates, "several estimates": severalEstimates, "windows": windows,
		"chosen rows": chosenRows, "settled groups": settledGroups, "extremes": extremes, "the plain plan": plainPlan,
	} {
		t.Run(name, func(t *testing.T) {
			c.T = t
			test(c)
		})
	}
}

func distinctAggregates(c client) {
	for _, query := range []string{
		"SELECT device, count(DISTINCT visitor) AS visitors, sum(cents), avg(DISTINCT visitor) AS mean FROM clicks GROUP BY 1",
		`SELECT count(DISTINCT visitor) FILTER (WHERE device = 'phone') AS a, count(DISTINCT CASE WHEN cents > 90 THEN visitor END) AS b,
			count(DISTINCT page) AS pages FROM clicks`,
		"SELECT tier, count(DISTINCT visitor) FROM clicks JOIN visitors USING (visitor) GROUP BY 1",
		"SELECT count(DISTINCT email) FROM visitors",
		"SELECT count(DISTINCT nullif(visitor, 0)), count(DISTINCT (visitor, day)) AS pairs FROM clicks WHERE day < '2025-01-03'",
	} {
		c.wantPlan(query, "Design: key sampling")
		c.agrees(query, "max_progress = 0.2", "stopped")
	}
	const query = "SELECT count(DISTINCT visitor) FROM clicks"
	first := c.agrees(query, "max_error = 0.03", "converged")
	if again := c.online(query, "max_error = 0.03, workers = 1, memory = '1MB'"); again.cell(0, "count") != first.cell(0, "count") {
		c.Errorf("one seed gives %v and %v", first.rows, again.rows)
	}
	if wide := c.agrees(query, "max_progress = 0.1, bounds = 'anytime'", "stopped"); wide.number(0, "count_ci") <=
		c.online(query, "max_progress = 0.1").number(0, "count_ci") {
		c.Errorf("an anytime bound is no wider: %v", wide.rows)
	}
}

func nestedAggregates(c client) {
	// The filter on the key brings equalities with it, to joins that had no use for those columns.
	c.agrees(`SELECT count(DISTINCT w.visitor) FROM clicks JOIN visitors v USING (visitor) JOIN visitors w ON w.visitor = v.visitor`,
		"max_progress = 0.2", "stopped")
	for _, query := range []string{
		"SELECT avg(spent), count(*) FILTER (WHERE n > 20) FROM (select sum(cents) as spent, count(*) as n from clicks group by visitor) v",
		`SELECT count(*) FROM (select id - lag(id) over (partition by visitor order by id) as gap from clicks) s WHERE gap > 100000`,
		"SELECT count(*) FROM clicks a WHERE device = 'phone' AND EXISTS (select from clicks b where b.visitor = a.visitor and b.device = 'rare')",
		"SELECT sum(a.cents) FROM clicks a JOIN clicks b USING (visitor) WHERE a.device = 'rare' AND b.cents < 10",
		"SELECT tier, avg(n) FROM visitors LEFT JOIN (select visitor, count(*) as n from clicks group by 1) c USING (visitor) GROUP BY 1",
	} {
		c.wantPlan(query, "Design: key sampling on")
		c.agrees(query, "max_progress = 0.2", "stopped")
	}
	c.agrees("SELECT avg(spent) FROM (select day, sum(cents) as spent from clicks group by 1) d", "max_error = 0.02", "converged")
}

func severalEstimates(c client) {
	const all = "ci_columns = 'all', max_progress = 0.1"
	c.agrees(`SELECT * FROM (select 'all' as what, sum(cents) from clicks union all select 'tiers', sum(tier) from visitors
		union all select 'one', 1) u`, all, "stopped")
	c.agrees(`WITH d AS (select day, count(*) as n from clicks group by 1)
		SELECT a.day, a.n - b.n + 1000000 AS growth FROM d a JOIN d b ON b.day = a.day - 1`, all, "stopped")
	// The two totals come from the same units, so most of their errors cancel.
	r := c.agrees(`SELECT a.n, a.n - b.n AS rare FROM (select count(*) as n from clicks where cents > 0) a,
		(select count(*) as n from clicks where cents > 0 and device <> 'rare') b`, all, "stopped")
	if r.number(0, "rare_ci") > r.number(0, "n_ci")/4 {
		c.Errorf("the difference has lost its covariance: %v", r.rows)
	}
}

func windows(c client) {
	c.agrees(`SELECT day, sum(count(*)) OVER (ORDER BY day) AS running, avg(sum(cents)) OVER (ORDER BY day ROWS 2 PRECEDING) AS moving,
		1.0 * sum(cents) / lag(sum(cents)) OVER (ORDER BY day) AS growth, first_value(avg(cents)) OVER (ORDER BY day) AS first
		FROM clicks GROUP BY 1`, "max_error = 0.03", "converged")
	c.agrees(`SELECT day || device, count(*) / sum(count(*)) OVER (PARTITION BY day) AS share FROM clicks GROUP BY day, device`,
		"max_progress = 0.2", "stopped")
}

func chosenRows(c client) {
	for _, query := range []string{
		"SELECT page, count(*) FROM clicks GROUP BY 1 ORDER BY 2 DESC LIMIT 3",
		"SELECT title, sum(cents) FROM clicks JOIN pages USING (page) GROUP BY 1 ORDER BY 2 DESC LIMIT 2 OFFSET 1",
		"SELECT page / 40, avg(cents) FROM clicks GROUP BY 1 HAVING count(*) > 30000",
	} {
		c.agrees(query, "max_error = 0.05", "converged")
	}
	// Twelve days of the same size tie, so any of them will do.
	c.online("SELECT day, count(*) FROM clicks GROUP BY 1 ORDER BY 2 DESC LIMIT 3", "max_error = 0.05").wantStatus("converged")
}

func settledGroups(c client) {
	const query = "SELECT device, sum(cents) FROM clicks GROUP BY 1 ORDER BY 1"
	r := c.agrees(query, "max_error = 0.02", "converged")
	if desk, rare := r.number(0, "_samples")/800000, r.number(2, "_samples")/6000; rare < 4*desk {
		c.Errorf("%.3f of the largest group was read, and %.3f of the smallest", desk, rare)
	}
	r = c.online("SELECT page, count(*) FROM clicks WHERE page < 1000 GROUP BY 1", "max_error = 0.05, error_scale = 'column'")
	if r.wantStatus("converged").number(0, "_progress") > 0.2 {
		c.Errorf("a tail of small groups has held the query up until %s", r.cell(0, "_progress"))
	}
}

func extremes(c client) {
	r := c.agrees("SELECT device, count(*), min(cents), max(cents), max(cents) / avg(cents) AS ratio FROM clicks WHERE device <> 'rare' GROUP BY 1",
		"max_error = 0.02", "converged")
	if r.cell(0, "min_ci") != "0" || r.cell(0, "max_ci") != "0" {
		c.Errorf("the extremes are not exact: %v", r.rows)
	}
	c.agrees("SELECT device, count(*) FROM clicks GROUP BY 1 HAVING max(id) < 1199990", "max_error = 0.05", "converged")
}

func plainPlan(c client) {
	const query = "SELECT id / 2 AS pair, sum(cents) FROM clicks GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 3"
	c.agrees(query, "max_error = 0.02", "exact")
	var plan strings.Builder
	for _, row := range c.online("EXPLAIN ANALYZE "+query, "").rows {
		plan.WriteString(row[0] + "\n")
	}
	if !strings.Contains(plan.String(), "Then, for the exact answer") {
		c.Errorf("the plain plan has not taken over:\n%s", &plan)
	}
}
