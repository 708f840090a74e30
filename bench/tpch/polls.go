package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"golang.org/x/sync/errgroup"

	"oagsrv/bench/harness"
	"oagsrv/bench/suite"
)

const (
	pollers      = 50
	pollInterval = 100 * time.Millisecond
)

// polls fails if a poll mixes two reports, if a report goes back, or if the last is not DuckDB's answer.
func (b *bench) polls() error {
	d, err := b.Open(b.layout())
	if err != nil {
		return err
	}
	conns := make([]*pgconn.PgConn, pollers)
	for i := range conns {
		if conns[i], err = d.Server.Connect(); err != nil {
			return err
		}
		defer conns[i].Close(context.Background())
	}
	q := ownQuery("priority")
	want, err := d.Duck.Run(q.Text)
	if err != nil {
		return err
	}
	create := "CREATE OR REPLACE ONLINE VIEW polled AS " + q.Online("join_method = 'pr'", "memory = '64MB'")
	table := harness.NewTable(fmt.Sprintf("%d connections poll priority, by PR-Join in 64 MB, every %v", pollers,
		pollInterval),
		"Run", "View's run time", "Spilled", "Reports", "Polls", "Median poll", "99th percentile", "Slowest",
		"Run time over 99th percentile")
	for run := range b.Repeat {
		a := &audience{reports: map[int]string{}}
		if err := harness.Exec(d.Conn, create); err != nil {
			return err
		}
		var group errgroup.Group
		for i, conn := range conns {
			group.Go(func() error { return a.keepPolling(conn, pollInterval*time.Duration(i)/pollers) })
		}
		if err := group.Wait(); err != nil {
			return err
		}
		runTime, spilled, err := endPolled(d, q, want)
		if err != nil {
			return err
		}
		slices.Sort(a.times)
		p99 := a.times[len(a.times)*99/100]
		table.Row(run+1, runTime, fmt.Sprintf("%d MB", spilled>>20), len(a.reports), len(a.times),
			harness.Median(a.times), p99, slices.Max(a.times), harness.Ratio(runTime, p99))
	}
	return b.besideView(d, create)
}

// besideView times an interactive query alone, and while the view runs.
func (b *bench) besideView(d *suite.Database, create string) error {
	q := ownQuery("priority")
	alone := func() ([]time.Duration, error) { return suite.TimeOf(harness.Query(d.Conn, q.Text)) }
	times, err := b.Medians(alone, func() ([]time.Duration, error) {
		if err := errors.Join(harness.Exec(d.Conn, create), harness.Exec(d.Conn, "TABLE polled")); err != nil {
			return nil, err
		}
		times, err := alone()
		return times, errors.Join(err, harness.Exec(d.Conn, "DROP ONLINE VIEW polled"))
	})
	if err == nil {
		harness.NewTable("An exact query beside that view", "Query", "Alone", "Beside the view", "Slower by").
			Row(q.Name, times[0], times[1], harness.Ratio(times[1], times[0]))
	}
	return err
}

// endPolled checks the finished view's answer, and drops it.
func endPolled(d *suite.Database, q suite.Query, want *harness.Result) (runTime time.Duration, spilled int64, err error) {
	if _, err := d.Exact(q, "SELECT * FROM polled", want); err != nil {
		return 0, 0, err
	}
	status, err := harness.Query(d.Conn, "SELECT max(_elapsed_ms) || 'ms', max(spill_bytes) FROM polled, oagsrv_online_views WHERE name = 'polled'")
	if err != nil {
		return 0, 0, err
	}
	runTime, timeErr := time.ParseDuration(status.Rows[0][0])
	spilled, err = strconv.ParseInt(status.Rows[0][1], 10, 64)
	return runTime, spilled, errors.Join(timeErr, err, harness.Exec(d.Conn, "DROP ONLINE VIEW polled"))
}

// audience is what all the pollers of one run have seen.
type audience struct {
	mu    sync.Mutex
	times []time.Duration
	// reports holds the rows of each _report as they were first seen.
	reports map[int]string
	newest  int
}

func (a *audience) keepPolling(conn *pgconn.PgConn, after time.Duration) error {
	time.Sleep(after)
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for {
		if ended, err := a.poll(conn); ended || err != nil {
			return err
		}
		<-ticker.C
	}
}

func (a *audience) poll(conn *pgconn.PgConn) (ended bool, err error) {
	a.mu.Lock()
	before := a.newest
	a.mu.Unlock()
	start := time.Now()
	result := conn.ExecParams(context.Background(), "SELECT _report, _status, _elapsed_ms, * FROM polled", nil, nil,
		nil, nil).Read()
	took := time.Since(start)
	if result.Err != nil || len(result.Rows) == 0 {
		return false, errors.Join(errors.New("a poll got no rows"), result.Err)
	}
	first, rows := result.Rows[0], fmt.Sprintf("%s", result.Rows)
	for _, row := range result.Rows {
		if !slices.EqualFunc(row[:3], first[:3], slices.Equal) {
			return false, fmt.Errorf("a poll mixed two reports: %s", rows)
		}
	}
	number, err := strconv.Atoi(string(first[0]))

	a.mu.Lock()
	defer a.mu.Unlock()
	switch seen, ok := a.reports[number]; {
	case number < before:
		return false, fmt.Errorf("a poll got report %d, after another had got %d", number, before)
	case ok && seen != rows:
		return false, fmt.Errorf("report %d was first %s and then %s", number, seen, rows)
	}
	a.times, a.reports[number], a.newest = append(a.times, took), rows, max(a.newest, number)
	return string(first[1]) != "running", err
}
