package main

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/bench/harness"
	"oagsrv/bench/suite"
)

func (b *bench) postgres() error {
	if b.postgresURL == "" {
		return errors.New("it needs --postgres URL")
	}
	d, queries, err := b.ownSetup()
	if err != nil {
		return err
	}
	conn, err := pgconn.Connect(context.Background(), b.postgresURL)
	if err != nil {
		return err
	}
	defer conn.Close(context.Background())
	// Enough work_mem for every hash table at scale factor 1, as the other engines have.
	if err := harness.Exec(conn, "CREATE SCHEMA IF NOT EXISTS tpch_bench; SET search_path = tpch_bench; SET work_mem = '256MB'"); err != nil {
		return err
	}
	for _, table := range b.layout().Tables {
		loaded, err := d.Load(conn, table, "")
		if loaded {
			err = harness.Exec(conn, "VACUUM ANALYZE "+table)
		}
		if err != nil {
			return err
		}
	}
	table := harness.NewTable("Against PostgreSQL "+conn.ParameterStatus("server_version")+", with no indexes and work_mem = 256MB",
		"Query", "PostgreSQL", "DuckDB", "Exact", "Sooner than PostgreSQL", "±1%", "Sooner than PostgreSQL")
	var exact, good suite.Ratios
	for _, q := range queries {
		t, err := b.Medians(
			func() ([]time.Duration, error) { return suite.TimeOf(harness.Query(conn, q.Text)) },
			func() ([]time.Duration, error) { return suite.TimeOf(d.Duck.Run(q.Text)) },
			func() ([]time.Duration, error) { return suite.TimeOf(harness.Query(d.Conn, q.Text)) },
			func() ([]time.Duration, error) { return suite.TimeOf(d.ToError(q, 0.01)) })
		if err != nil {
			return err
		}
		table.Row(q.Name, t[0], t[1], t[2], exact.Add(t[0], t[2]), t[3], good.Add(t[0], t[3]))
	}
	table.Row("Geometric mean", "", "", "", exact.Mean(), "", good.Mean())
	return nil
}
