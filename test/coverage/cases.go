package coverage

import "fmt"

// Case is a query whose intervals are checked.
type Case struct {
	// Part names a group of cases.
	Part, Name string
	Tables     []Table
	// Select is the query after SELECT. Its first Keys columns are group keys, and the others are estimates.
	Select string
	Keys   int
	// Truth, if set, is the same without the clauses that choose rows.
	Truth string
	// Options go in every run's WITH, and each of Stops in one run for each seed.
	Options string
	Stops   []string

	// Coverage is the least share of the intervals that must hold. Width, if set, is the most that the median
	// interval may exceed the error that it must cover by. Unless MayWithhold, nine in ten must be shown.
	Confidence, Coverage, Width float64
	MayWithhold                 bool
	// Bands splits the groups by the rows seen, and by the rows that they have in the end.
	Bands bool
	// EachGroup judges each group on its own, if it shows enough intervals for that.
	EachGroup bool
	// MayBeExact allows a report that is not exact to have values that are.
	MayBeExact bool
	// EveryReport counts a run as covered only if all of its reports are.
	EveryReport bool
	// Spills says that the query must spill.
	Spills bool
	// Quick cases are the ones that the tests run.
	Quick bool
}

var progress = []string{"max_progress = 0.05", "max_progress = 0.25", "max_progress = 0.75"}

// leastCoverage is for the parts that ask for more than the usual.
var leastCoverage = map[string]float64{"certain": 0.94, "designs": 0.94}

const everyAggregate = `g, count(*), sum(x), avg(x), sum(x) FILTER (WHERE y > 100) AS sum_filter,
	var_samp(x), var_pop(y), stddev_samp(x), stddev_pop(y), covar_samp(y, x), covar_pop(y, x), corr(y, x),
	regr_slope(y, x), regr_intercept(y, x), regr_r2(y, x), regr_count(y, x), regr_avgx(y, x), regr_avgy(y, x),
	regr_sxx(y, x), regr_syy(y, x), regr_sxy(y, x),
	sum(y) / sum(x) AS ratio, avg(y) - avg(x) AS difference,
	round(100.0 * count(*) FILTER (WHERE x > 55) / count(*), 2) AS percentage,
	percentile_cont(0.5) WITHIN GROUP (ORDER BY x), percentile_disc(0.9) WITHIN GROUP (ORDER BY x)`

const (
	headsAndLines = "FROM heads JOIN lines ON parent = id"
	tinyMemory    = "memory = '256kB'"
)

// Cases returns every case. Those on flights are there only if the file's path is given.
func Cases(flightsPath string) (cases []Case) {
	add := func(part string, more ...Case) {
		for _, c := range more {
			c.Part = part
			if c.Stops == nil {
				c.Stops = progress
			}
			if c.Confidence == 0 {
				c.Confidence = 0.95
			}
			if c.Coverage == 0 {
				c.Coverage = leastCoverage[part]
			}
			if c.Coverage == 0 {
				c.Coverage = 0.93
			}
			cases = append(cases, c)
		}
	}
	one := Case{Name: "one table", Tables: []Table{plain}, Select: everyAggregate + " FROM plain GROUP BY g", Keys: 1,
		Width: 1.3}
	join := Case{
		Name: "spilling join", Tables: []Table{heads, lines},
		Select: everyAggregate + " " + headsAndLines + " GROUP BY g", Keys: 1,
		Options: "join_method = 'pr', " + tinyMemory, Spills: true, Width: 1.3,
	}
	add("aggregates", quick(one), at99(one))
	add("aggregates-join", join, at99(join))
	add("layouts", layoutCases()...)
	add("joins", joinCases()...)
	add("tails", tailCases()...)
	add("keys", keyCases()...)
	add("stops", stopCases()...)
	add("certain", certainCases()...)
	add("designs", designCases()...)
	if flightsPath != "" {
		add("flights", Case{
			Name: "flights by origin", Tables: []Table{flights(flightsPath)},
			Select: "origin, avg(delay) FROM flights GROUP BY origin", Keys: 1,
			Stops: []string{"max_progress = 0.01", "max_progress = 0.05", "max_progress = 0.25"}, Coverage: 0.92, Bands: true,
		}, Case{
			Name: "each airport", Tables: []Table{flights(flightsPath)}, Keys: 1, Coverage: 0.9, EachGroup: true,
			MayWithhold: true,
			Select:      "origin, stddev(delay), avg(greatest(delay, 0)) FROM flights GROUP BY origin",
			Stops:       []string{"max_progress = 0.01", "max_progress = 0.05", "max_progress = 0.25"},
		})
	}
	return cases
}

func quick(c Case) Case {
	c.Quick = true
	return c
}

func at99(c Case) Case {
	c.Name, c.Confidence, c.Coverage = c.Name+", 99%", 0.99, 0.98
	return c
}

func layoutCases() []Case {
	return []Case{
		{Name: "sorted load", Tables: []Table{sorted}, Select: "sum(x), avg(x) FROM sorted", Width: 1.5, Quick: true},
		{Name: "late append", Tables: []Table{appended}, Select: "sum(x), avg(x) FROM appended", Quick: true},
		{Name: "values near 1e12", Tables: []Table{awkward}, Select: "avg(far), var_samp(far) FROM awkward", Width: 1.3},
		{
			Name: "share of the total", Tables: []Table{awkward}, Keys: 1, Width: 1.3, Quick: true,
			Select: "g, 100 * sum(u) / sum(sum(u)) OVER () AS share, sum(count(*)) OVER () AS total FROM awkward GROUP BY g",
		},
		{
			Name: "UNION ALL", Tables: []Table{plain, lines, small}, Width: 1.3,
			Select: "sum(x), avg(x) FROM (SELECT x FROM plain UNION ALL SELECT x FROM lines UNION ALL SELECT y FROM " +
				"small) AS u",
		},
		{
			Name: "LEFT JOIN, IN, subquery", Tables: []Table{plain, lines, small}, Width: 1.3,
			Select: `sum(x), count(y) FROM lines LEFT JOIN small ON id = parent % 200
				WHERE parent % 150 IN (SELECT id FROM small) AND x > (SELECT avg(y) / 3 FROM small)`,
		},
	}
}

func joinCases() []Case {
	const sums = "sum(x * y), avg(y) "
	cases := []Case{
		{
			Name: "one to 200", Tables: []Table{owners, owned}, Select: sums + "FROM owners JOIN owned ON parent = id",
			Options: "join_method = 'pr'", Width: 1.5,
		},
		{
			Name: "self-join", Tables: []Table{lines},
			Select:  "sum(a.x * b.x), avg(a.x) FROM lines a JOIN lines b USING (parent)",
			Options: "join_method = 'pr'", Quick: true,
		},
		{Name: "Zipf keys", Tables: []Table{heads, visits}, Select: sums + "FROM heads JOIN visits ON parent = id",
			Options: "join_method = 'pr'", MayWithhold: true},
		{
			Name: "one key with a fifth of the matches", Tables: []Table{customers, orders}, MayWithhold: true, Quick: true,
			Select: sums + "FROM customers LEFT JOIN orders ON parent = id",
		},
	}
	for _, method := range []string{"pr", "adaptive"} {
		cases = append(cases, Case{
			Name: "three tables, " + method, Tables: []Table{heads, lines, singles},
			Options: fmt.Sprintf("join_method = '%s'", method),
			Select: "sum(lines.x * singles.x), avg(y) FROM heads JOIN lines ON lines.parent = id JOIN singles ON " +
				"singles.parent = id", MayWithhold: true,
		})
	}
	for _, method := range []string{"pr", "ripple", "hash_ripple", "early_hash", "adaptive", "merge"} {
		c := Case{Name: method, Tables: []Table{heads, lines}, Select: sums + headsAndLines,
			Options: fmt.Sprintf("join_method = '%s'", method)}
		switch method {
		case "pr":
			c.Width = 1.5
		case "hash_ripple":
			c.Options += ", workers = 2"
		case "merge":
			// On inputs this small, the last merge is a single step, from under 60% to the end.
			c.Stops = []string{progress[0], progress[1], "max_progress = 0.5"}
		}
		spilling := c
		spilling.Name, spilling.Options, spilling.Spills, spilling.Quick = method+", spilling",
			c.Options+", "+tinyMemory, true, method == "pr"
		cases = append(cases, c, spilling)
	}
	return cases
}

func tailCases() []Case {
	on := []Table{awkward}
	heavy := []Case{
		{Name: "Pareto 1.5", Tables: on, Select: "sum(pareto), avg(pareto) FROM awkward", Quick: true},
		{Name: "Pareto 1.5, grouped", Tables: on, Select: "g, sum(pareto) FROM awkward GROUP BY g", Keys: 1},
		{Name: "Pareto 1.5, filtered", Tables: on, Select: "sum(pareto * u) FROM awkward WHERE g = 1"},
		{Name: "log-normal 2", Tables: on, Select: "sum(lognormal), avg(lognormal) FROM awkward"},
		{Name: "one outlier", Tables: on, Select: "sum(outlier), avg(outlier) FROM awkward"},
		{Name: "one outlier, filtered", Tables: on, Select: "sum(outlier), avg(outlier) FROM awkward WHERE g = 1",
			Quick: true},
		{Name: "one outlier, after a delete", Tables: []Table{pruned}, Select: "sum(outlier), avg(outlier) FROM pruned"},
		{
			Name: "one outlier, in a union", Tables: []Table{awkward, plain}, Quick: true,
			Select: "sum(x), avg(x) FROM (SELECT outlier AS x FROM awkward UNION ALL SELECT x FROM plain) AS u",
		},
		{
			Name: "one outlier, in a derived table", Tables: []Table{awkward, small},
			Select: "sum(v), avg(v) FROM (SELECT g, 2 * outlier AS v FROM awkward) AS d JOIN small ON id = d.g",
		},
		{
			Name: "one outlier, in a rollup of a union", Tables: []Table{awkward, plain}, Keys: 1,
			Select: "g, sum(x) FROM (SELECT g, -outlier AS x FROM awkward UNION ALL SELECT g, " +
				"x FROM plain) AS u GROUP BY ROLLUP (g)",
		},
	}
	for i := range heavy {
		heavy[i].Coverage, heavy[i].Width, heavy[i].Stops = 0.94, 1.5, append(progress[:3:3], "max_error = 0.02")
	}
	return append(heavy, []Case{
		{Name: "exponential", Tables: on, Select: "avg(exponential), var_samp(exponential) FROM awkward WHERE g = 1"},
		{Name: "nearly all equal", Tables: on, Select: "sum(mostly), avg(mostly) FROM awkward", Quick: true},
		{Name: "one group nearly all equal", Tables: []Table{flat}, Select: "sum(x), avg(x) FROM flat WHERE g = 0",
			Quick: true},
		{
			Name: "rare predicate", Tables: on, MayWithhold: true,
			Select: "count(*) FILTER (WHERE u < 0.002), sum(CASE WHEN u < 0.002 THEN exponential ELSE 0 END) FROM awkward",
		},
		{
			// The rows of the case before are so near zero that all are certain. These are not.
			Name: "rare predicate in mid-range", Tables: on, MayWithhold: true,
			Select: "count(*) FILTER (WHERE abs(u - 0.5) < 0.001), sum(exponential * (abs(u - 0.5) < 0.001)::int) FROM awkward",
		},
		{Name: "rare groups", Tables: []Table{rare}, Select: "g, count(*), avg(x) FROM rare GROUP BY g", Keys: 1,
			Coverage: 0.92, Bands: true},
	}...)
}

func keyCases() (cases []Case) {
	for _, c := range []Case{
		{Name: "10,000 keys", Tables: []Table{manyKeys}, Width: 1.3},
		{Name: "60 keys", Tables: []Table{fewKeys}, MayWithhold: true},
		{Name: "Zipf keys", Tables: []Table{zipfKeys}, MayWithhold: true, Quick: true},
		{Name: "one key with 3% of the rows", Tables: []Table{hotKey}, MayWithhold: true},
	} {
		c.Name, c.Select = "sliced by "+c.Name, "sum(x), avg(x), count(DISTINCT k) AS keys FROM "+c.Tables[0].Name
		cases = append(cases, c)
	}
	return append(cases, Case{
		Name: "joined slice by slice", Tables: []Table{keyHeads, manyKeys},
		Select: "sum(x * y), avg(y) FROM key_heads JOIN many_keys ON k = id", Width: 1.3,
	})
}

func stopCases() []Case {
	stops, anytime := []string{"max_error = 0.05", "max_error = 0.02", "max_error = 0.01"},
		"bounds = 'anytime', report_interval = 0"
	whole := []string{"max_progress = 1"}
	return []Case{
		{Name: "max_error", Tables: []Table{awkward}, Select: "sum(exponential) FROM awkward", Stops: stops, Quick: true},
		{Name: "max_error, log-normal", Tables: []Table{awkward}, Select: "avg(sqrt(lognormal)) FROM awkward", Stops: stops},
		{
			Name: "max_error, join", Tables: []Table{heads, lines}, Select: "sum(x * y) " + headsAndLines,
			Options: "join_method = 'pr'",
			Stops:   []string{"max_error = 0.1", "max_error = 0.05", "max_error = 0.02"},
		},
		{
			Name: "anytime", Tables: []Table{awkward},
			Select:  "sum(exponential), avg(u), sum(lognormal) AS lognormal FROM awkward",
			Options: anytime, Stops: whole, Coverage: 0.94, EveryReport: true, Quick: true,
		},
		{
			Name: "anytime, spilling join", Tables: []Table{heads, lines}, Select: "sum(x * y), avg(y) " + headsAndLines,
			Options: anytime + ", join_method = 'pr', " + tinyMemory, Stops: whole, Coverage: 0.94, EveryReport: true,
			Spills: true,
		},
	}
}
