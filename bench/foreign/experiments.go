package main

import (
	"context"
	"fmt"
	"math"
	"net"
	"reflect"
	"strconv"
	"strings"
	"time"

	"oagsrv/bench/harness"
	"oagsrv/test/testkit/proxy"
)

func (b *bench) coverage() error {
	table := harness.NewTable(fmt.Sprintf("95%% intervals on the flights at 2%% progress, %d seeds", *seeds),
		"Query", "Intervals shown", "Covered")
	for _, q := range []struct{ key, aggregate, rest string }{
		{"0", "avg(delay)", ""},
		{"0", "sum(distance)", ""},
		{"0", "count(*)", ""},
		{"0", "count(*)", "WHERE delay > 60"},
		{"0", "avg(delay)", "WHERE date >= '2001-03-01' AND date < '2001-04-01'"},
		{"extract(month FROM date)", "avg(delay)", "GROUP BY 1"},
		{"origin", "avg(delay)", "GROUP BY 1"},
	} {
		list := fmt.Sprintf("%s, %s FROM flights %s", q.key, q.aggregate, q.rest)
		cells, shown, covered, err := b.cover(list)
		if err != nil {
			return err
		}
		if q.key != "0" {
			q.rest = "by " + q.key
		}
		table.Row(fmt.Sprintf("`%s %s`", q.aggregate, q.rest), percent(shown, cells), percent(covered, shown))
	}
	return nil
}

func percent(part, whole int) string { return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(whole)) }

func number(text string) float64 {
	x, _ := strconv.ParseFloat(text, 64)
	return x
}

// cover counts the estimates of a query with a key and one aggregate, those with an interval, and those that hold.
func (b *bench) cover(list string) (cells, shown, covered int, err error) {
	exact, err := harness.Query(b.theirs, "SELECT "+list)
	if err != nil {
		return 0, 0, 0, err
	}
	truth := map[string]float64{}
	for _, row := range exact.Rows {
		truth[row[0]] = number(row[1])
	}
	for seed := range *seeds {
		query := fmt.Sprintf("SELECT ONLINE %s WITH (seed = %d, max_progress = 0.02, emit = 'last')", list, seed)
		results, err := b.ours.Exec(context.Background(), query).ReadAll()
		if err != nil {
			return 0, 0, 0, err
		}
		for _, row := range results[0].Rows {
			if cells++; row[2] == nil {
				continue
			}
			if shown++; math.Abs(number(string(row[1]))-truth[string(row[0])]) <= number(string(row[2])) {
				covered++
			}
		}
	}
	return cells, shown, covered, nil
}

func (b *bench) speed() error {
	const list, repeat = "sum(l_extendedprice) FROM lineitem", 9
	table := harness.NewTable(fmt.Sprintf("`%s`, medians of %d", list, repeat),
		"keep_connections", "PostgreSQL, exact", "±1%", "Sooner")
	for _, change := range []string{"ADD keep_connections 'off'", "SET keep_connections 'on'"} {
		if err := harness.Exec(b.ours, "ALTER SERVER direct OPTIONS ("+change+")"); err != nil {
			return err
		}
		theirs, ours, err := b.race(list, repeat)
		if err != nil {
			return err
		}
		table.Row(strings.Split(change, "'")[1], theirs, ours, harness.Ratio(theirs, ours))
	}
	return nil
}

// race returns the median times of PostgreSQL's exact answer and of our estimate.
func (b *bench) race(list string, repeat int) (theirs, ours time.Duration, err error) {
	var exact, estimate []time.Duration
	for range repeat {
		theirs, err := harness.Query(b.theirs, "SELECT "+list)
		if err != nil {
			return 0, 0, err
		}
		ours, err := harness.Query(b.ours, "SELECT ONLINE "+list+" WITH (max_error = 0.01)")
		if err != nil {
			return 0, 0, err
		}
		if !ours.Reached(0.01) || math.Abs(number(ours.Rows[0][0])/number(theirs.Rows[0][0])-1) > 0.03 {
			return 0, 0, fmt.Errorf("it ended as %s with %s, and the truth is %s",
				ours.Status(), ours.Rows[0][0], theirs.Rows[0][0])
		}
		exact, estimate = append(exact, theirs.Time), append(estimate, ours.Time)
	}
	return harness.Median(exact), harness.Median(estimate), nil
}

// stalls joins two foreign tables, one of which comes through a proxy that keeps pausing.
func (b *bench) stalls() error {
	const burst, pause = 4 << 20, 500 * time.Millisecond
	slow, err := proxy.Start(net.JoinHostPort(b.remote.Host, fmt.Sprint(b.remote.Port)), burst, pause)
	if err != nil {
		return err
	}
	defer slow.Close()
	err = b.attach("slow", "127.0.0.1", slow.Port,
		"CREATE FOREIGN TABLE slow_flights ("+flightsColumns+") SERVER slow "+
			"OPTIONS (schema_name 'foreign_bench', table_name 'flights')")
	if err != nil {
		return err
	}
	const list = "sum(l_quantity * delay), count(*) FROM lineitem JOIN %s ON l_orderkey = distance * 1000 + delay"
	want, err := harness.Query(b.theirs, "SELECT "+fmt.Sprintf(list, "flights"))
	if err != nil {
		return err
	}
	got, err := harness.Query(b.ours, "SELECT ONLINE "+fmt.Sprintf(list, "slow_flights"))
	if err != nil {
		return err
	}
	if got.Status() != "exact" || !reflect.DeepEqual(got.Rows, want.Rows) {
		return fmt.Errorf("it ended as %s with %v, and the truth is %v", got.Status(), got.Rows, want.Rows)
	}
	var last, longest time.Duration
	for _, report := range got.Reports {
		last, longest = report.At, max(longest, report.At-last)
	}
	first, _ := got.FirstIntervals()
	harness.NewTable(fmt.Sprintf("lineitem joined to flights, which pause for %v after every %d MB", pause, burst>>20),
		"Pauses", "Reports", "First intervals", "Longest wait for a report", "Exact, and equal to PostgreSQL's").
		Row(slow.Answered.Load()/burst, len(got.Reports), first.At, longest, got.Time)
	return nil
}
