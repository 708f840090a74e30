package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"oagsrv/bench/harness"
)

func (b *bench) suiteSetup() (*database, []query, error) {
	d, err := b.open(layout{scale: b.scale})
	if err != nil {
		return nil, nil, err
	}
	queries, err := d.tpchQueries()
	if queries = b.chosen(queries); err == nil && len(queries) == 0 {
		err = errors.New("--queries names none of q1 to q22")
	}
	return d, queries, err
}

func (b *bench) tpch() error {
	d, queries, err := b.suiteSetup()
	if err != nil {
		return err
	}
	table := harness.NewTable("The TPC-H queries", "Query", "DuckDB", "Exact", "÷ DuckDB")
	var exact ratios
	for _, q := range queries {
		r := &race{database: d, query: q}
		t, err := b.medians(r.peer, r.plain)
		if err != nil {
			return err
		}
		table.Row(q.name, t[0], t[1], exact.add(t[1], t[0]))
	}
	table.Row("Geometric mean", "", "", exact.mean())
	table.Row("Worst", "", "", slices.Max(exact))
	return nil
}

// answers goes on after a wrong answer, to show them all.
func (b *bench) answers() error {
	d, queries, err := b.suiteSetup()
	if err != nil {
		return err
	}
	table := harness.NewTable("Answers to the TPC-H queries, against DuckDB's", "Query", "Plain", "In 64 MB", "ONLINE", "ONLINE in 64 MB", "Early estimates")
	var failures []error
	for _, q := range queries {
		want, err := d.duck.Run(q.text)
		if err != nil {
			return err
		}
		row, early := []any{q.name}, ""
		for i, text := range []string{q.text, q.text, q.online(), q.online()} {
			if err := harness.Exec(d.conn, []string{"RESET online.memory", "SET online.memory = '64MB'"}[i%2]); err != nil {
				return err
			}
			d.notices = nil
			got, err := d.exact(q, text, want)
			if err != nil {
				failures, row = append(failures, err), append(row, "WRONG")
				continue
			}
			if row = append(row, "same"); i == 2 {
				if early, err = d.earlyEstimates(q, got); err != nil {
					return err
				}
			}
		}
		table.Row(append(row, early)...)
	}
	return errors.Join(append(failures, harness.Exec(d.conn, "RESET online.memory"))...)
}

// earlyEstimates says what a query shows at a quarter of its work.
func (d *database) earlyEstimates(q query, whole *harness.Result) (string, error) {
	if len(d.notices) > 0 || len(whole.Reports) == 0 {
		return "none: " + strings.Join(d.notices, "; "), nil
	}
	got, err := harness.Query(d.conn, q.online("max_progress = 0.25", "emit = last"))
	if err != nil {
		return "", fmt.Errorf("%s: %w", q.name, err)
	}
	report, ok := got.FirstIntervals()
	switch {
	case len(got.Reports) == 0:
		return "no rows at 25%", nil
	case got.Status() == "exact":
		return "none: the first report is exact", nil
	case !ok:
		return "at 25%, some intervals are withheld", nil
	default:
		return fmt.Sprintf("±%.1f%% at 25%%", report.Error*100), nil
	}
}
