package planner_test

import (
	"strconv"
	"testing"

	"oagsrv/planner"
	"oagsrv/planner/cardinality"
)

func TestRowCountsAreNearTheTruth(t *testing.T) {
	f := newFixture(t)
	f.create("log", "", `SELECT i AS id, timestamp '2023-01-01' + i * interval '50 min' AS at, i * i % 20011 AS spread,
		(1e6 / i)::int AS skewed, CASE WHEN i % 10 < 8 THEN 'usual' ELSE 'kind' || i % 200 END AS kind
		FROM generate_series(1, 20000) i`)
	queries := []string{
		"SELECT id FROM log WHERE skewed > 500",
		"SELECT id FROM log WHERE skewed < 100",
		"SELECT id FROM log WHERE kind = 'usual'",
		"SELECT id FROM log WHERE kind IN ('kind8', 'kind19')",
		"SELECT id FROM log WHERE at >= date '2024-10-01'",
		"SELECT at::date FROM log WHERE at >= '2024-03-01' AND at < '2024-04-01' GROUP BY 1",
	}
	for _, key := range []string{
		"at::date", "date_trunc('week', at)", "date_trunc('hour', at)", "date_trunc('month', at::date)",
		"date_bin('6 hours', at, '2020-01-01')", "extract(dow FROM at)", "extract(year FROM at)",
		"floor(extract(epoch FROM at) / 86400) * 86400", "spread / 100", "floor(spread / 250.0)", "least(spread / 100, 20)",
	} {
		queries = append(queries, "SELECT "+key+" FROM log GROUP BY 1")
	}
	for _, query := range queries {
		q, err := f.plan(planner.Plan, query)
		f.check(err)
		rows, err := f.rows(planner.Plan, "SELECT count(*) FROM ("+query+") s", true)
		f.check(err)
		truth, _ := strconv.ParseFloat(rows[0], 64)
		if estimate := cardinality.New().Rows(q.Root); estimate > 1.5*truth || estimate < truth/1.5 {
			t.Errorf("%s: estimated %.0f rows of %.0f", query, estimate, truth)
		}
	}
}
