package main

import (
	_ "embed"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"oagsrv/bench/harness"
	"oagsrv/bench/suite"
	"oagsrv/test/testkit/proxy"
)

const maxError = 0.01

// answers checks the 22 TPC-H queries against DuckDB, plain and ONLINE.
func (b *bench) answers() (failures error) {
	texts, err := b.Duck.Queries()
	if err != nil {
		return err
	}
	table := harness.NewTable(b.set.Title+" on three shards", "Query", "Plain", "ONLINE", "Reports", "Not pushed")
	for i, text := range texts {
		q := suite.Query{Name: fmt.Sprint("q", i+1), Text: strings.TrimRight(text, "; \n")}
		want, err := b.Duck.Run(q.Text)
		if err != nil {
			return err
		}
		_, plainErr := b.Exact(q, q.Text, want)
		online, onlineErr := b.Exact(q, q.Online(), want)
		plan, err := b.explain(q.Text)
		if failures = errors.Join(failures, plainErr, onlineErr, err); online == nil {
			online = new(harness.Result)
		}
		verdict := map[bool]string{true: "right", false: "FAILED"}
		table.Row(q.Name, verdict[plainErr == nil], verdict[onlineErr == nil],
			len(online.Reports), strings.Count(plan, "Not pushed"))
	}
	return failures
}

func (b *bench) explain(query string) (string, error) {
	plan, err := harness.Query(b.Conn, "EXPLAIN "+query)
	if err != nil {
		return "", err
	}
	return strings.Join(slices.Concat(plan.Rows...), "\n"), nil
}

//go:embed native.sql
var native string

var storedName = regexp.MustCompile("`default`.`\\w+`")

// nativeQueries returns those of native.sql, with the names that the tables and columns have on the shards.
func (b *bench) nativeQueries() ([]suite.Query, error) {
	var names []string
	for _, table := range b.set.Tables {
		plan, err := b.explain("SELECT count(*) FROM " + table)
		if err != nil {
			return nil, err
		}
		columns, err := harness.Query(b.Conn, "SELECT * FROM "+table+" LIMIT 1")
		if err != nil {
			return nil, err
		}
		names = append(names, "{"+table+"}", storedName.FindString(plan))
		for i, column := range columns.Names {
			// The server knows that these hold no NULLs, and so may ClickHouse.
			names = append(names, "{"+column+"}", fmt.Sprintf("assumeNotNull(c%d)", i+1))
		}
	}
	return suite.Parse(strings.NewReplacer(names...).Replace(native)), nil
}

// speed times the queries in ClickHouse itself, and through the server: plain, and to ±1%.
func (b *bench) speed() error {
	natives, err := b.nativeQueries()
	if err != nil {
		return err
	}
	table := harness.NewTable(b.set.Title+" on three shards",
		"Query", "ClickHouse", "Plain", "÷ ClickHouse", "±1%", "Sooner", "Read")
	var slower, sooner []float64
	for i, q := range b.queries {
		var peer, plain, online []time.Duration
		var progress float64
		for range b.repeat {
			began := time.Now()
			if _, err := b.cluster.Nodes[0].Query("SELECT toString(tuple(*)) FROM (" + natives[i].Text + ")"); err != nil {
				return fmt.Errorf("%s: %w", q.Name, err)
			}
			peer = append(peer, time.Since(began))
			exact, plainErr := b.Exact(q, q.Text, nil)
			estimate, err := b.ToError(q, maxError)
			if err = errors.Join(plainErr, err); err != nil {
				return err
			}
			plain, online = append(plain, exact.Time), append(online, estimate.Time)
			progress = estimate.Reports[len(estimate.Reports)-1].Progress
		}
		c, p, o := harness.Median(peer), harness.Median(plain), harness.Median(online)
		slower, sooner = append(slower, harness.Ratio(p, c)), append(sooner, harness.Ratio(c, o))
		table.Row(q.Name, c, p, slower[i], o, sooner[i], fmt.Sprintf("%.1f%%", 100*progress))
	}
	table.Row("Geometric mean", "", "", harness.GeometricMean(slower), "", harness.GeometricMean(sooner), "")
	return nil
}

// cost shows what an answer to ±1% takes of the server, and of each shard.
func (b *bench) cost() error {
	counter, err := proxy.Start("127.0.0.1:"+b.cluster.Nodes[0].Port, 0, 0)
	if err != nil {
		return err
	}
	defer counter.Close()
	if err := b.reach(counter.Port); err != nil {
		return err
	}
	table := harness.NewTable(b.set.Title+", to ±1%",
		"Query", "Bytes received", "Server's processor time", "Rows read by each shard")
	for _, q := range b.queries {
		bytes := counter.Answered.Load()
		cpuBefore, cpuErr := b.Server.CPUTime()
		rowsBefore, rowsErr := b.rowsRead()
		for seed := 0; seed < b.repeat && err == nil; seed++ {
			_, err = b.ToError(q, maxError, fmt.Sprint("seed = ", seed))
		}
		cpu, cpuAfterErr := b.Server.CPUTime()
		rows, rowsAfterErr := b.rowsRead()
		if err := errors.Join(err, cpuErr, rowsErr, cpuAfterErr, rowsAfterErr); err != nil {
			return err
		}
		for i := range rows {
			rows[i] = (rows[i] - rowsBefore[i]) / b.repeat
		}
		table.Row(q.Name, int(counter.Answered.Load()-bytes)/b.repeat,
			(cpu-cpuBefore)/time.Duration(b.repeat), fmt.Sprint(rows))
	}
	return b.reach(b.cluster.Nodes[0].Port)
}

// rowsRead returns how many stored rows each shard has read so far.
func (b *bench) rowsRead() (counts []int, err error) {
	for _, n := range b.cluster.Nodes {
		rows, err := n.Query("SELECT toString(sum(value)) FROM system.events WHERE event = 'RowsReadByMainReader'")
		if err != nil {
			return nil, err
		}
		count, err := strconv.Atoi(rows[0])
		if err != nil {
			return nil, err
		}
		counts = append(counts, count)
	}
	return counts, nil
}
