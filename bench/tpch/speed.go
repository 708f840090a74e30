package main

import (
	_ "embed"
	"errors"
	"fmt"
	"slices"
	"time"

	"oagsrv/bench/duck"
	"oagsrv/bench/harness"
	"oagsrv/bench/suite"
)

//go:embed queries.sql
var queriesFile string

func ownQuery(name string) suite.Query {
	queries := suite.Parse(queriesFile)
	return queries[slices.IndexFunc(queries, func(q suite.Query) bool { return q.Name == name })]
}

func (b *bench) ownSetup() (*suite.Database, []suite.Query, error) {
	queries := b.Chosen(suite.Parse(queriesFile))
	if len(queries) == 0 {
		return nil, nil, errors.New("--queries names none of queries.sql")
	}
	d, err := b.Open(b.layout())
	return d, queries, err
}

func (b *bench) speed() error {
	return b.Race(b.layout(), suite.Parse(queriesFile), "plain,end,first,error")
}

func (b *bench) limited() error {
	d, err := b.Open(b.layout())
	if err != nil {
		return err
	}
	// New processes hold nothing from earlier experiments, and the later ones start without the limits.
	if err := d.Restart(); err != nil {
		return err
	}
	if _, err := d.Duck.Exec("SET memory_limit = '256MiB'"); err != nil {
		return err
	}
	if err := harness.Exec(d.Conn, "SET online.memory = '256MB'"); err != nil {
		return err
	}
	fmt.Println("\nBoth engines have 256 MB.")
	return errors.Join(b.Race(b.layout(), []suite.Query{ownQuery("priority")}, "plain,error"), d.Restart())
}

func (b *bench) sliced() error {
	l := b.layout()
	l.Title, l.Tables = l.Title+", sliced by order key", []string{"orders", "lineitem"}
	l.SliceBy = map[string]string{"orders": "o_orderkey", "lineitem": "l_orderkey"}
	return b.Race(l, []suite.Query{ownQuery("priority")}, "plain,error")
}

func (b *bench) scaling() error {
	small, err := b.Open(suite.Layout{Dataset: duck.TPCH(b.scale / 10)})
	if err != nil {
		return err
	}
	large, queries, err := b.ownSetup()
	if err != nil {
		return err
	}
	table := harness.NewTable(fmt.Sprintf("From scale factor %g to %g", b.scale/10, b.scale),
		"Query", "±1%, small", "±1%, large", "Growth", "Exact, small", "Exact, large", "Growth")
	for _, q := range queries {
		var cases []suite.Timed
		for _, d := range []*suite.Database{small, large} {
			cases = append(cases,
				func() ([]time.Duration, error) { return suite.TimeOf(d.ToError(q, 0.01)) },
				func() ([]time.Duration, error) { return suite.TimeOf(harness.Query(d.Conn, q.Text)) })
		}
		t, err := b.Medians(cases...)
		if err != nil {
			return err
		}
		table.Row(q.Name, t[0], t[2], harness.Ratio(t[2], t[0]), t[1], t[3], harness.Ratio(t[3], t[1]))
	}
	return nil
}
