package coverage

// selected returns a table of a query's rows.
func selected(name, query string) Table { return Table{Name: name, Definition: "AS SELECT " + query} }

const (
	hundredThousand = " FROM generate_series(1, 100000) AS i"
	// usual is spread evenly from 10 to 90.
	usual = "10 + i * 7919 % 81"
)

// Each of these has a few rows that matter more than all the rest, in a way of its own.
var (
	spiked = selected("spiked", "i AS id, i % 20 AS g, CASE WHEN i % 25000 = 7 THEN 1000000 ELSE "+usual+" END AS "+
		"amount"+hundredThousand)
	signed = selected("signed",
		"CASE WHEN i % 25000 = 7 THEN 1000000 WHEN i % 25000 = 9 THEN -2000000 ELSE "+usual+" END AS amount"+hundredThousand)
	jobs = selected("jobs", `timestamp '2024-01-01' + i * interval '1 hour' AS began, timestamp '2024-01-01' + i * interval '1 hour' +
		CASE WHEN i % 10000 = 7 THEN 30 * 86400 ELSE 100 + i * 7919 % 401 END * interval '1 second' AS ended`+hundredThousand)
	rates = selected("rates",
		"("+usual+")::float8 AS cost, (CASE WHEN i % 10000 = 7 THEN 0.0001 ELSE 1 + i % 3 END)::float8 AS "+
			"hours"+hundredThousand)
	payments = selected("payments", `CASE WHEN i % 5 = 0 THEN 'IDR' ELSE 'USD' END AS currency,
		CASE WHEN i % 5 = 0 THEN 1000000 + i * 7919 % 500000 WHEN i % 25000 = 7 THEN 1000000 ELSE `+usual+" END AS amount"+hundredThousand)
	seats = selected("seats", "CASE WHEN i % 10000 = 7 THEN 4 ELSE 1 + i % 3 END AS plan"+hundredThousand)
	plans = selected("plans", "* FROM (VALUES (1, 10), (2, 20), (3, 50), (4, 100000)) AS v (plan, price)")
	// Every item is bought equally often, so only the catalog shows which one matters.
	bought  = selected("bought", "i * 7919 % 3000 AS item"+hundredThousand)
	catalog = selected("catalog", "i AS item, CASE WHEN i = 77 THEN 500000 ELSE "+usual+" END AS price FROM "+
		"generate_series(0, 2999) AS i")
	wide    = selected("wide", "CASE WHEN i <= 10 THEN 0 ELSE i % 50000 + 1 END AS k FROM generate_series(1, 200000) AS i")
	hot     = selected("hot", "CASE WHEN i <= 10000 THEN 0 ELSE i % 50000 + 1 END AS k FROM generate_series(1, 60000) AS i")
	thinned = Table{Name: "thinned", Definition: spiked.Definition,
		Changes: []string{"DELETE FROM thinned WHERE id % 10 <> 7"}}
	members = selected("members", "i AS uid FROM generate_series(0, 199999) AS i")
	comings = selected("comings", "i AS id, CASE WHEN i % 10 = 0 THEN 0 ELSE i END AS uid"+hundredThousand)
)

func certainCases() []Case {
	cases := []Case{
		{Name: "outliers of both signs, filtered", Tables: []Table{signed},
			Select: "sum(amount) FROM signed WHERE amount > 0"},
		{Name: "outliers in an expression", Tables: []Table{spiked}, Select: "sum(greatest(amount, 0)) FROM spiked",
			Quick: true},
		{Name: "divisors near zero", Tables: []Table{rates}, Select: "avg(cost / hours) FROM rates", Quick: true},
		{Name: "a difference of times", Tables: []Table{jobs}, Select: "avg(extract(epoch FROM ended - began)) FROM jobs"},
		{Name: "outliers of one group", Tables: []Table{payments},
			Select: "currency, avg(amount) FROM payments GROUP BY 1", Keys: 1},
		{Name: "a rare key of an extreme row", Tables: []Table{seats, plans},
			Select: "sum(price) FROM seats JOIN plans USING (plan)"},
		{
			Name: "a common key of an extreme row", Tables: []Table{bought, catalog}, Quick: true,
			Select: "sum(price) FROM bought JOIN catalog USING (item)",
		},
		{Name: "a hot key", Tables: []Table{wide, hot}, Select: "count(*) FROM wide JOIN hot USING (k)"},
		{
			Name: "a hot key, pr", Tables: []Table{wide, hot}, Select: "count(*) FROM wide JOIN hot USING (k)",
			Options: "join_method = 'pr'",
		},
		{Name: "a standard deviation", Tables: []Table{spiked}, Select: "stddev(amount) FROM spiked"},
		{Name: "outliers among few rows left", Tables: []Table{thinned}, Select: "sum(amount) FROM thinned"},
		{Name: "outliers filtered out", Tables: []Table{spiked}, Select: "sum(amount) FROM spiked WHERE g <> 7", Quick: true},
		{
			Name: "a hot key in an anti-join", Tables: []Table{members, comings},
			Select: "count(*) FROM members LEFT JOIN comings USING (uid) WHERE comings.id IS NULL",
		},
	}
	for i := range cases {
		cases[i].Width, cases[i].Stops = 1.5, []string{"max_progress = 0.1", "max_error = 0.02"}
	}
	return cases
}
