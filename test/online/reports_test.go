package online

import (
	"math"
	"slices"
	"strings"
	"testing"
)

const requests = `
CREATE TABLE tickets AS SELECT i AS id FROM generate_series(1, 20000) i;
CREATE TABLE seats AS SELECT i AS id FROM generate_series(1, 1000) i;
CREATE TABLE sales AS SELECT i % 9000 AS sku, i % 13 AS qty FROM generate_series(1, 30000) i;
CREATE TABLE requests AS SELECT i AS id, i % 4 AS service, 'v' || i % 7 AS version,
	CASE WHEN i <= 4 THEN 60000 ELSE 10 + i % 90 END AS ms FROM generate_series(1, 200000) i;
CREATE TABLE hits AS SELECT CASE WHEN i % 10 = 0 THEN i ELSE 1 END AS page FROM generate_series(1, 100000) i`

func TestReports(t *testing.T) {
	c := newClient(t, requests)
	for name, test := range map[string]func(client){
		"unions keep their rows": unionsKeepTheirRows, "values so far": valuesSoFar, "windows over groups": windowsOverGroups,
		"undecided rows": undecidedRows, "auto": underAuto, "hard bounds": hardBounds, "result columns": resultColumns,
		"whole groups": wholeGroups, "an empty estimate": emptyEstimate, "a joined table's outlier": joinedOutliers,
	} {
		t.Run(name, func(t *testing.T) {
			c.T = t
			test(c)
		})
	}
}

func unionsKeepTheirRows(c client) {
	const heavy = "select sku, sum(qty) s from sales group by sku having sum(qty) > 15"
	for _, workers := range []string{"workers = 1", "workers = 2"} {
		for query, want := range map[string]string{
			"SELECT count(*) FROM (select id from tickets union all select 5) u JOIN seats USING (id)":                                      "1001",
			"SELECT count(*) FROM (select 5 as id union all select id from tickets union all (table tickets limit 0)) u NATURAL JOIN seats": "1001",
			`SELECT count(*) FROM (select distinct id from tickets union all select distinct id from tickets) u
				LEFT JOIN seats s USING (id) WHERE s.id IS NULL`: "38000",
		} {
			if got := c.online(query, workers).wantStatus("exact").cell(0, "count"); got != want {
				c.Errorf("%s: got %s, want %s", query, got, want)
			}
		}
		rollup := "SELECT tag, sku, sum(s) FROM (select 'a' tag, * from (" + heavy + ") a union all select 'b', * from (" + heavy + ") b) u GROUP BY ROLLUP (tag, sku)"
		if rows := len(c.online(rollup, workers).wantStatus("exact").rows); rows != 13849 {
			c.Errorf("the rollup has %d rows, want 13849", rows)
		}
	}
	c.agrees("SELECT count(*), sum(id) FROM (select id from tickets union all select max(id) from seats) u", "max_progress = 0.3", "stopped")
}

func valuesSoFar(c client) {
	for _, query := range []string{
		"SELECT service, count(*) FROM requests GROUP BY 1 HAVING max(ms) < 1000",
		"SELECT service, count(*) FROM requests GROUP BY 1 HAVING bool_and(id % 50000 > 3)",
		"SELECT * FROM (select service, count(*), min(-id) as m from requests group by 1) s WHERE m > -199990",
	} {
		if r := c.online(query, "max_error = 0.02"); len(r.rows) > 0 {
			c.Errorf("%s: got %v, want no rows", query, r.rows)
		}
	}
	c.agrees("SELECT service, count(*) FROM requests GROUP BY 1 ORDER BY max(id * 7 % 199999) DESC LIMIT 1", "max_error = 0.05", "exact")
	c.agrees("SELECT sum(ms)::float8 / count(DISTINCT id) AS each FROM requests", "max_progress = 0.1", "stopped")

	r := c.online("SELECT max(id) AS top, sum(ms) / max(id) AS mixed, sum(ms) / count(DISTINCT version) AS each FROM requests", "max_progress = 0.1")
	if got := r.rows[0][1:6]; r.number(0, "top") < 190000 || slices.ContainsFunc(got, func(cell string) bool { return cell != "NULL" }) {
		c.Errorf("got %v, want a bare maximum and nothing computed from it", r.rows[0])
	}
	c.agrees("SELECT sum(ms), count(DISTINCT version) FROM requests", "max_error = 0.05", "exact").
		wantNotices("cannot stop this query early, because count(DISTINCT", 1)
}

func windowsOverGroups(c client) {
	const query = "SELECT page, count(*), count(*) OVER () AS pages FROM hits GROUP BY 1 ORDER BY 2 DESC LIMIT 1"
	c.agrees(query, "max_error = 0.02", "exact").wantNotices("online.ci_columns", 1).wantNotices("NOTICE", 1)
	if r := c.online(query, "max_progress = 0.2"); r.cell(0, "pages") != "NULL" {
		c.Errorf("a column with no interval has %s before it is exact", r.cell(0, "pages"))
	}
	c.agrees(query, "max_error = 0.02, ci_columns = 'all'", "exact").wantNotices("a window function over the groups", 1)
	// The first page that the sample has is hardly the first that there is.
	const nearest = "SELECT page, count(*) FROM hits GROUP BY 1 ORDER BY abs(page - 10), 1 LIMIT 1"
	c.online(nearest, "max_error = 0.02").wantNear(c.run(nearest))
}

func undecidedRows(c client) {
	total := c.online("SELECT grouping(version) AS rolled, count(*) FROM requests WHERE id * 2 = 7 GROUP BY ROLLUP (version)", "max_progress = 0.1")
	if total.cell(0, "rolled") != "1" {
		c.Errorf("with no rows seen, the total is %v", total.rows)
	}
	const repeated = "SELECT id, count(*) FROM requests WHERE id < 100 GROUP BY 1 HAVING count(*) > 1"
	if r := c.online(repeated, "max_progress = 0.1"); len(r.rows) > 0 {
		c.Errorf("a unique key has the duplicates %v", r.rows)
	}
}

func underAuto(c client) {
	const highest = "SELECT service, count(*), max(id::text) AS highest FROM requests GROUP BY 1 ORDER BY 1"
	exact := c.run(highest)
	c.run("SET online.auto = on")
	defer c.run("RESET online.auto")
	for _, stop := range []string{"max_error = 0.05", "max_progress = 0.1"} {
		c.run("SET online." + stop)
		c.run(highest).wantNear(exact).wantNotices("WARNING", 0)
		if r := c.run("SELECT id, count(*) FROM requests GROUP BY 1 HAVING count(*) > 1"); len(r.rows) > 0 {
			c.Errorf("under %s, a unique key has %d duplicates", stop, len(r.rows))
		}
		if r := c.run("SELECT count(*) FROM (select id from tickets union all select 5) u JOIN seats USING (id)"); r.number(0, "count") < 500 {
			c.Errorf("under %s, a union has lost its rows: %v", stop, r.rows)
		}
		c.run("RESET online." + strings.Fields(stop)[0])
	}
	// Any step takes longer than this.
	c.run("SET online.max_time = '1us'")
	defer c.run("RESET online.max_time")
	if r := c.run(highest).wantNotices("WARNING", 1); r.cell(0, "highest") != "NULL" || r.number(0, "count") < 40000 {
		c.Errorf("out of time, got %v", r.rows)
	}
	if r := c.run("SELECT service FROM requests GROUP BY 1 HAVING count(*) >= 50000").wantNotices("WARNING", 1); len(r.rows) > 0 {
		c.Errorf("out of time, got the undecided rows %v", r.rows)
	}
}

func hardBounds(c client) {
	// Both sides come from one sample of keys, and only the divisor is known to be at most the table's rows.
	const ratio = "SELECT 1.0 * count(*) / count(DISTINCT id) AS r FROM (select id, max(ms) from requests group by id) s"
	for _, seed := range strings.Fields("1 2 3 4 5 6") {
		if r := c.online(ratio, "max_progress = 0.05, seed = "+seed); math.Abs(r.number(0, "r")-1) > generous*r.number(0, "r_ci") {
			c.Errorf("%s\nis %s ± %s, want 1", r.query, r.cell(0, "r"), r.cell(0, "r_ci"))
		}
	}
	for _, seed := range strings.Fields("1 2 3 4 5 6 7 8 9 10") {
		r := c.online("SELECT count(*) AS n, count(DISTINCT id) AS ids FROM requests WHERE id <> 7", "max_progress = 0.05, seed = "+seed)
		if r.number(0, "n") > 200000 || r.number(0, "ids") > 200000 {
			c.Errorf("200,000 rows have the counts %v", r.rows[0])
		}
	}
}

func resultColumns(c client) {
	const joined = `WITH a AS (select service, count(*) as n from requests group by 1), b AS (select sku % 4 as service, sum(qty) as q from sales group by 1)
		SELECT service, n, q FROM a JOIN b USING (service)`
	r := c.agrees(joined, "max_error = 0.05", "exact").wantNotices("online.ci_columns = 'all'", 1)
	if got := strings.Join(r.names[:4], " "); got != "service n q _report" {
		c.Errorf("by default the columns are %s", got)
	}
	r = c.agrees(joined, "max_error = 0.05, ci_columns = 'all'", "converged")
	if got := strings.Join(r.names[:6], " "); got != "service n n_ci q q_ci _report" {
		c.Errorf("with all intervals the columns are %s", got)
	}
}

// A group of the slicing key is exact as soon as it is seen, but a row that adds up several keys is not.
func wholeGroups(c client) {
	c.run("CREATE TABLE by_sku WITH (slice_by = 'sku') AS TABLE sales")
	c.run("CREATE TABLE even_skus WITH (slice_by = 'sku') AS SELECT DISTINCT sku FROM sales WHERE sku % 2 = 0 OR sku < 999")
	for query, want := range map[string]float64{
		"SELECT sku, count(*) FROM by_sku GROUP BY ROLLUP (sku) ORDER BY 1 NULLS FIRST":                          30000,
		"SELECT e.sku, count(*) FROM by_sku LEFT JOIN even_skus e USING (sku) GROUP BY 1 ORDER BY 1 NULLS FIRST": 13001,
	} {
		r := c.online(query, "max_progress = 0.2").wantStatus("stopped")
		if got, width := r.number(0, "count"), r.number(0, "count_ci"); !(math.Abs(got-want) <= generous*width) {
			c.Errorf("%s\nhas %v ± %v, want %v", query, got, width, want)
		}
	}
}

func emptyEstimate(c client) {
	const query = `WITH a AS (select service, count(*) from requests group by 1),
		b AS (select service, count(*) AS rare from requests where id = 77777 group by 1)
		SELECT service, count, rare FROM a JOIN b USING (service)`
	c.online(query, "max_error = 0.5, ci_columns = 'all'").wantNear(c.run(query))
}

func joinedOutliers(c client) {
	c.run("CREATE TABLE rates AS SELECT i * 11 AS id, CASE WHEN i = 7 THEN 50000 ELSE i % 20 END AS rate FROM generate_series(1, 60) i")
	c.run("CREATE TABLE fees AS SELECT i AS id, CASE WHEN i = 700 THEN 900000 ELSE i % 20 END AS fee FROM generate_series(1, 9000) i")
	for query, options := range map[string]string{
		"SELECT avg(coalesce(rate, 1)) FROM tickets LEFT JOIN rates USING (id)":                                          "",
		"SELECT sum(greatest(fee, 0)) FROM tickets LEFT JOIN fees USING (id)":                                            "",
		"SELECT avg(fee) FROM tickets JOIN fees USING (id)":                                                              ", join_method = pr",
		"SELECT avg(fee) FROM tickets t JOIN fees f ON t.id = f.id % 8000":                                               ", join_method = pr",
		"SELECT avg(rate) FROM tickets JOIN (table rates union all select id, id % 9 from seats) u USING (id)":           "",
		"SELECT sum(coalesce(rate, 9)) FROM tickets t LEFT JOIN (select id + 1 AS next, rate from rates) r ON next = id": "",
	} {
		for _, seed := range strings.Fields("1 2 3 4 5") {
			c.online(query, "max_error = 0.3, seed = "+seed+options).wantNear(c.run(query))
		}
	}
}
