package main

import (
	"errors"
	"fmt"
	"strings"

	"oagsrv/bench/harness"
	"oagsrv/bench/suite"
)

// standardSetup returns the 22 queries of TPC-H.
func (b *bench) standardSetup() (*suite.Database, []suite.Query, error) {
	d, err := b.Open(b.layout())
	if err != nil {
		return nil, nil, err
	}
	texts, err := d.Duck.Queries()
	queries := make([]suite.Query, len(texts))
	for i, text := range texts {
		queries[i] = suite.Query{Name: fmt.Sprintf("q%d", i+1), Text: strings.TrimRight(text, "; \n")}
	}
	return d, b.Chosen(queries), err
}

func (b *bench) tpch() error {
	_, queries, err := b.standardSetup()
	if err != nil {
		return err
	}
	return b.Race(b.layout(), queries, "plain")
}

// answers goes on after a wrong answer, to show them all.
func (b *bench) answers() error {
	d, queries, err := b.standardSetup()
	if err != nil {
		return err
	}
	table := harness.NewTable("Answers to the TPC-H queries, against DuckDB's", "Query", "Plain", "In 64 MB", "ONLINE",
		"ONLINE in 64 MB", "Early estimates")
	var failures []error
	for _, q := range queries {
		want, err := d.Duck.Run(q.Text)
		if err != nil {
			return err
		}
		row, early := []any{q.Name}, ""
		for i, text := range []string{q.Text, q.Text, q.Online(), q.Online()} {
			if err := harness.Exec(d.Conn, []string{"RESET online.memory", "SET online.memory = '64MB'"}[i%2]); err != nil {
				return err
			}
			d.Notices = nil
			got, err := d.Exact(q, text, want)
			if err != nil {
				failures, row = append(failures, err), append(row, "WRONG")
				continue
			}
			if row = append(row, "same"); i == 2 {
				if early, err = earlyEstimates(d, q, got); err != nil {
					return err
				}
			}
		}
		table.Row(append(row, early)...)
	}
	return errors.Join(append(failures, harness.Exec(d.Conn, "RESET online.memory"))...)
}

// earlyEstimates says what a query shows at a quarter of its work.
func earlyEstimates(d *suite.Database, q suite.Query, whole *harness.Result) (string, error) {
	if len(d.Notices) > 0 || len(whole.Reports) == 0 {
		return "none: " + strings.Join(d.Notices, "; "), nil
	}
	got, err := harness.Query(d.Conn, q.Online("max_progress = 0.25", "emit = last"))
	if err != nil {
		return "", fmt.Errorf("%s: %w", q.Name, err)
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
