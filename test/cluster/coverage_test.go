package cluster

import (
	"flag"
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"oagsrv/test/testkit"
)

var seeds = flag.Int("seeds", 20, "how many seeds each check of coverage takes")

// wantCoverage checks the intervals of one aggregate at a sixteenth of the table, unless the options have a max_error.
// One that is withheld has missed.
func (s *setup) wantCoverage(t *testing.T, list, options string, truth float64) {
	t.Helper()
	covered, widths, stop, status := 0, 0.0, ", max_progress = 0.0625", "stopped"
	if strings.Contains(options, "max_error") {
		stop, status = "", "converged"
	}
	for seed := range *seeds {
		const online = "SELECT ONLINE %s WITH (seed = %d, emit = 'last'%s)"
		last := testkit.Rows(t, s.ours, fmt.Sprintf(online, list, seed, stop+options))[0]
		estimate, _ := strconv.ParseFloat(last[0], 64)
		interval, err := strconv.ParseFloat(last[1], 64)
		if widths += interval; err == nil && math.Abs(estimate-truth) <= interval && last[len(last)-1] == status {
			covered++
		}
	}
	t.Logf("%d of %d cover, ±%.2f%% on average: %s%s", covered, *seeds, 100*widths/float64(*seeds)/truth, list, options)
	if (distuv.Binomial{N: float64(*seeds), P: 0.95}).CDF(float64(covered)) < 1e-4 || widths > truth*float64(*seeds)/2 {
		t.Error("that is too few, or too wide")
	}
}

func (s *setup) testCoverage(t *testing.T) {
	const apart = "sum(credit) FROM orders JOIN customers USING (customer)"
	for _, c := range []struct{ list, options string }{
		{"avg(credit) FROM customers WHERE tier < 3", ""},
		{"avg(credit) FROM customers WHERE tier < 3", ", max_error = 0.05"},
		{"sum(price * quantity) FROM items JOIN orders USING (id) WHERE region <> 'n'", ""},
		{apart, ""},
		{apart, ", join_method = 'hash_ripple'"},
		{"count(DISTINCT id) FROM items", ""},
	} {
		s.wantCoverage(t, c.list, c.options, testkit.Value[float64](t, s.theirs, "SELECT x::float8 FROM (SELECT "+c.list+") s (x)"))
	}
	ripple := s.explain(t, "SELECT ONLINE "+apart+" WITH (join_method = 'hash_ripple')")
	if strings.Count(ripple, "{slices}") != 2 {
		t.Errorf("the shards do not sample both sides:\n%s", ripple)
	}
}

func (s *setup) testCertainRows(t *testing.T) {
	s.create(t, "typos", "", "SELECT n, CASE WHEN n % 20011 = 0 THEN 50000 ELSE n % 100 END AS x FROM generate_series(1, 70000) n")
	truth := testkit.Value[float64](t, s.theirs, "SELECT sum(x)::float8 FROM typos")
	s.wantCoverage(t, "sum(x) FROM typos", "", truth)
	s.wantCoverage(t, "sum(round(x / 1.0)) FROM typos", "", truth)
	s.wantExactEnd(t, "sum(x) FROM typos", "")
	const both = "sum(x * credit) FROM typos JOIN customers ON customer = n % 6000"
	s.wantCoverage(t, both, ", join_method = 'hash_ripple'", testkit.Value[float64](t, s.theirs, "SELECT "+both))
	s.wantExactEnd(t, both, ", join_method = 'hash_ripple'")
	s.wantExactEnd(t, "sum(round(x / 1.0)) FROM typos", "")

	// A load of one row has nothing to compare it with.
	const late = "INSERT INTO typos VALUES (0, 2000000)"
	testkit.Exec(t, s.ours, late)
	testkit.Exec(t, s.theirs, late)
	s.wantCoverage(t, "sum(x) FROM typos", "", truth+2000000)
	s.wantExactEnd(t, "sum(x) FROM typos", "")
}

// testOutliersInJoins has the outliers in a table that is joined shard by shard, and in one that is read whole.
func (s *setup) testOutliersInJoins(t *testing.T) {
	s.create(t, "fees", ", slice_by = 'id'",
		"SELECT n % 9000 AS id, CASE WHEN n % 20011 = 0 THEN 20000 ELSE n % 100 END AS x FROM generate_series(1, 70000) n")
	s.create(t, "rates", "", "SELECT n AS id, CASE WHEN n % 1500 = 7 THEN 3000 ELSE n % 100 END AS rate FROM generate_series(0, 5999) n")
	for _, list := range []string{
		"sum(x) FROM fees JOIN orders USING (id)",
		"sum(x * credit) FROM fees LEFT JOIN (orders JOIN customers USING (customer)) USING (id)",
		"sum(rate) FROM fees JOIN rates ON rates.id = fees.id + 1",
	} {
		s.wantCoverage(t, list, "", testkit.Value[float64](t, s.theirs, "SELECT x::float8 FROM (SELECT "+list+") s (x)"))
		s.wantExactEnd(t, list, "")
	}
}
