package main

import (
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"oagsrv/bench/duck"
	"oagsrv/bench/harness"
)

func (b *bench) cold() error {
	d, queries, err := b.ownSetup()
	if err != nil {
		return err
	}
	cold := func(run timed) timed {
		return func() ([]time.Duration, error) {
			if err := d.restartCold(); err != nil {
				return nil, err
			}
			return run()
		}
	}
	table := harness.NewTable("Cold cache", "Query", "DuckDB", "Exact", "÷ DuckDB", "±1%", "Sooner than DuckDB")
	var exact, good ratios
	for _, q := range queries {
		r := &race{database: d, query: q}
		t, err := b.medians(cold(r.peer), cold(r.plain), cold(r.estimate))
		if err != nil {
			return err
		}
		table.Row(q.name, t[0], t[1], exact.add(t[1], t[0]), t[3], good.add(t[0], t[3]))
	}
	table.Row("Geometric mean", "", "", exact.mean(), "", good.mean())
	return nil
}

// restartCold stops both engines, as mapped pages cannot be evicted, and starts them with their files out of the cache.
func (d *database) restartCold() error {
	d.stop()
	err := filepath.WalkDir(d.dataDir(), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		return evict(path)
	})
	return errors.Join(err, evict(duck.Path(d.dir)), d.start())
}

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
	for _, table := range tables {
		loaded, err := d.load(conn, table, "")
		if loaded {
			err = harness.Exec(conn, "VACUUM ANALYZE "+table)
		}
		if err != nil {
			return err
		}
	}
	table := harness.NewTable("Against PostgreSQL "+conn.ParameterStatus("server_version")+", with no indexes and work_mem = 256MB",
		"Query", "PostgreSQL", "DuckDB", "Exact", "Sooner than PostgreSQL", "±1%", "Sooner than PostgreSQL")
	var exact, good ratios
	for _, q := range queries {
		r := &race{database: d, query: q}
		t, err := b.medians(func() ([]time.Duration, error) { return timeOf(harness.Query(conn, q.text)) }, r.peer, r.plain, r.estimate)
		if err != nil {
			return err
		}
		table.Row(q.name, t[0], t[1], t[2], exact.add(t[0], t[2]), t[4], good.add(t[0], t[4]))
	}
	table.Row("Geometric mean", "", "", "", exact.mean(), "", good.mean())
	return nil
}
