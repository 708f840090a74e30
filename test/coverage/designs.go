package coverage

import (
	"math"
	"math/rand/v2"
	"strings"
)

const designKeys = 20_000

// actions returns a table of what some users did, on twelve days. A user's amounts have a level of their own.
func actions(name string, user func(rng *rand.Rand) int) Table {
	const rows = 100_000
	return generated(name, "(id int, day int, k int, step int, shop int, x float8)", rows, func(rng *rand.Rand, i int) []any {
		k := user(rng)
		return []any{i, i * 12 / rows, k, int(3 * rng.Float64() * rng.Float64()), rng.IntN(200),
			(2 + math.Sin(float64(k))) * rng.ExpFloat64()}
	})
}

var (
	uniformActions = actions("uniform", func(rng *rand.Rand) int { return rng.IntN(designKeys) })
	zipfActions    = actions("zipf", func(rng *rand.Rand) int { return int(math.Pow(designKeys, rng.Float64())) })
	people         = parents("people", designKeys+1).changed("CREATE INDEX ON people (id)")
)

// designCases has each design over both kinds of key. T stands for the table.
func designCases() (cases []Case) {
	const all = "ci_columns = 'all'"
	designs := []Case{
		{
			Name: "distinct", Quick: true,
			Select: "count(DISTINCT k), count(DISTINCT k) FILTER (WHERE step = 1) AS further, sum(DISTINCT k) FROM T",
		},
		{Name: "distinct beside sums", Keys: 1,
			Select: "day / 6, count(DISTINCT k), sum(x) / count(DISTINCT k) AS each FROM T GROUP BY 1"},
		{Name: "distinct through a join", Keys: 1,
			Select: "g, count(DISTINCT k) FROM T JOIN people ON people.id = k GROUP BY 1"},
		{
			Name: "aggregate by key", Quick: true,
			Select: "avg(spent), count(*) FILTER (WHERE n > 2) FROM (SELECT sum(x) AS spent, " +
				"count(*) AS n FROM T GROUP BY k) AS s",
		},
		{
			Name: "window by key",
			Select: "count(*) FROM (SELECT id - lag(id) OVER (PARTITION BY k ORDER BY id) AS gap FROM T) AS s WHERE " +
				"gap > 5000",
		},
		{
			Name: "semi-join by key",
			Select: "sum(n) FROM (SELECT k, count(*) AS n FROM T GROUP BY k) AS s WHERE k IN (SELECT k FROM T WHERE " +
				"step = 1)",
		},
		{
			Name: "look-up join", Options: "join_method = 'lookup'", Quick: true,
			Select: "sum(x * y), avg(y) FROM T JOIN people ON people.id = k",
		},
		{
			Name: "windows", Keys: 1, Quick: true,
			Select: `day, sum(sum(x)) OVER (ORDER BY day) AS running, avg(count(*)) OVER (ORDER BY day ROWS 2 PRECEDING) AS moving,
				sum(x) / lag(sum(x)) OVER (ORDER BY day) AS growth, sum(x) / sum(sum(x)) OVER (PARTITION BY day / 4) AS share FROM T GROUP BY 1`,
		},
		{
			Name: "a join of estimates", Keys: 1, Options: all,
			Select: `half, a.s / b.n AS ratio, b.n * 3 - a.s / 2 AS difference FROM (SELECT day / 6 AS half, sum(x) AS s FROM T GROUP BY 1) AS a
				JOIN (SELECT day / 6 AS half, count(*) AS n FROM T GROUP BY 1) AS b USING (half)`,
		},
		{Name: "a mean of totals", Select: "avg(s) FROM (SELECT sum(x) AS s FROM T GROUP BY day) AS d"},
		{
			Name: "the top ten of 200 alike", Keys: 1, Quick: true,
			Stops:  []string{"max_progress = 0.25", "max_progress = 0.5", "max_error = 0.1"},
			Select: "shop, sum(x) FROM T GROUP BY 1 ORDER BY 2 DESC LIMIT 10", Truth: "shop, sum(x) FROM T GROUP BY 1",
		},
		{
			Name: "the top one of 200 alike", Keys: 1, Stops: []string{"max_progress = 0.25", "max_progress = 0.5"},
			Select: "shop, count(*) FROM T GROUP BY 1 ORDER BY 2 DESC LIMIT 1", Truth: "shop, count(*) FROM T GROUP BY 1",
		},
		{
			Name: "settled groups", Keys: 1, MayBeExact: true, Stops: []string{"max_error = 0.1", "max_error = 0.05"},
			Select: "shop < 8, sum(x), avg(x) FROM T GROUP BY 1",
		},
		{
			Name: "percentiles", Keys: 1,
			Select: `day / 6, percentile_cont(0.5) WITHIN GROUP (ORDER BY x), percentile_disc(0.95) WITHIN GROUP (ORDER BY x) FROM T GROUP BY 1`,
		},
	}
	for _, table := range []Table{uniformActions, zipfActions} {
		for _, c := range designs {
			over := strings.NewReplacer("FROM T", "FROM "+table.Name).Replace
			c.Name, c.Tables, c.Select, c.Truth = c.Name+", "+table.Name, []Table{table, people}, over(c.Select),
				over(c.Truth)
			if c.Width, c.Quick = 1.3, c.Quick && table.Name == zipfActions.Name; c.Stops == nil {
				c.Stops = []string{"max_progress = 0.05", "max_progress = 0.25", "max_error = 0.05"}
			}
			cases = append(cases, c)
		}
	}
	return cases
}
