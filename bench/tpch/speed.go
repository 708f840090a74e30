package main

import (
	"fmt"
	"slices"
	"time"

	"oagsrv/bench/harness"
)

// timed runs something once and returns the times that it measures.
type timed func() ([]time.Duration, error)

// medians runs the cases in turn, so that a slow spell of the machine falls on all alike. The first round warms up.
func (b *bench) medians(cases ...timed) ([]time.Duration, error) {
	var rounds [][]time.Duration
	for range b.repeat + 1 {
		var round []time.Duration
		for _, run := range cases {
			times, err := run()
			if err != nil {
				return nil, err
			}
			round = append(round, times...)
		}
		rounds = append(rounds, round)
	}
	medians := make([]time.Duration, len(rounds[0]))
	for i := range medians {
		var times []time.Duration
		for _, round := range rounds[1:] {
			times = append(times, round[i])
		}
		medians[i] = harness.Median(times)
	}
	return medians, nil
}

func timeOf(result *harness.Result, err error) ([]time.Duration, error) {
	if err != nil {
		return nil, err
	}
	return []time.Duration{result.Time}, nil
}

// race is one query's cases. DuckDB's must run first, as it gives the answer that the others are checked against.
type race struct {
	*database
	query
	want *harness.Result
}

func (r *race) peer() (_ []time.Duration, err error) {
	r.want, err = r.duck.Run(r.text)
	return timeOf(r.want, err)
}

func (r *race) plain() ([]time.Duration, error) { return timeOf(r.exact(r.query, r.text, r.want)) }

func (r *race) toEnd() ([]time.Duration, error) { return timeOf(r.exact(r.query, r.online(), r.want)) }

// estimate measures the time to the first intervals, and to ±1%.
func (r *race) estimate() ([]time.Duration, error) {
	result, err := r.toOnePercent(r.query)
	if err != nil {
		return nil, err
	}
	first, _ := result.FirstIntervals()
	return []time.Duration{first.At, result.Time}, nil
}

// ratios gathers a column of ratios for the rows that sum a table up.
type ratios []float64

func (r *ratios) add(a, b time.Duration) float64 {
	*r = append(*r, harness.Ratio(a, b))
	return harness.Ratio(a, b)
}

func (r ratios) mean() float64 { return harness.GeometricMean(r) }

func (b *bench) ownSetup() (*database, []query, error) {
	queries := b.chosen(ownQueries())
	if len(queries) == 0 {
		return nil, nil, fmt.Errorf("--queries names none of queries.sql")
	}
	d, err := b.open(layout{scale: b.scale})
	return d, queries, err
}

func (b *bench) speed() error {
	d, queries, err := b.ownSetup()
	if err != nil {
		return err
	}
	table := harness.NewTable("Against DuckDB", "Query", "DuckDB", "Exact", "÷ DuckDB", "ONLINE to the end", "÷ exact",
		"First intervals", "Sooner than DuckDB", "±1%", "Sooner than DuckDB")
	var exact, toEnd, first, good ratios
	for _, q := range queries {
		r := &race{database: d, query: q}
		t, err := b.medians(r.peer, r.plain, r.toEnd, r.estimate)
		if err != nil {
			return err
		}
		table.Row(q.name, t[0], t[1], exact.add(t[1], t[0]), t[2], toEnd.add(t[2], t[1]), t[3], first.add(t[0], t[3]), t[4], good.add(t[0], t[4]))
	}
	table.Row("Geometric mean", "", "", exact.mean(), "", toEnd.mean(), "", first.mean(), "", good.mean())
	table.Row("Worst", "", "", slices.Max(exact), "", slices.Max(toEnd), "", slices.Min(first), "", slices.Min(good))
	return nil
}

func (b *bench) limited() error {
	d, err := b.open(layout{scale: b.scale})
	if err != nil {
		return err
	}
	// New processes hold nothing from earlier experiments, and the later ones start without the limits.
	if err := d.restart(); err != nil {
		return err
	}
	if _, err := d.duck.Exec("SET memory_limit = '256MiB'"); err != nil {
		return err
	}
	if err := harness.Exec(d.conn, "SET online.memory = '256MB'"); err != nil {
		return err
	}
	r := &race{database: d, query: ownQuery("priority")}
	t, err := b.medians(r.peer, r.plain)
	if err != nil {
		return err
	}
	harness.NewTable("In 256 MB", "Query", "DuckDB", "Exact", "÷ DuckDB").Row(r.name, t[0], t[1], harness.Ratio(t[1], t[0]))
	return d.restart()
}

func (d *database) restart() error {
	d.stop()
	return d.start()
}

func (b *bench) sliced() error {
	d, err := b.open(layout{scale: b.scale, sliced: true})
	if err != nil {
		return err
	}
	r := &race{database: d, query: ownQuery("priority")}
	t, err := b.medians(r.peer, r.plain, r.estimate)
	if err != nil {
		return err
	}
	harness.NewTable("Both tables sliced by order key", "Query", "DuckDB", "Exact", "÷ DuckDB", "±1%", "Sooner than DuckDB").
		Row(r.name, t[0], t[1], harness.Ratio(t[1], t[0]), t[3], harness.Ratio(t[0], t[3]))
	return nil
}

func (b *bench) scaling() error {
	small := b.scale / 10
	table := harness.NewTable(fmt.Sprintf("From scale factor %g to %g", small, b.scale), "Query", "±1%, small", "±1%, large", "Growth",
		"Exact, small", "Exact, large", "Growth")
	for _, sliced := range []bool{false, true} {
		for _, q := range b.chosen(ownQueries()) {
			if sliced && q.name != "priority" {
				continue
			}
			var cases []timed
			for _, scale := range []float64{small, b.scale} {
				d, err := b.open(layout{scale, sliced})
				if err != nil {
					return err
				}
				r := &race{database: d, query: q}
				if _, err := r.peer(); err != nil {
					return err
				}
				cases = append(cases, r.plain, r.estimate)
			}
			t, err := b.medians(cases...)
			if err != nil {
				return err
			}
			if sliced {
				q.name += ", sliced by order key"
			}
			table.Row(q.name, t[2], t[5], harness.Ratio(t[5], t[2]), t[0], t[3], harness.Ratio(t[3], t[0]))
		}
	}
	return nil
}
