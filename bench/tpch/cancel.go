package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"oagsrv/bench/harness"
	"oagsrv/bench/suite"
)

func (b *bench) cancel() error {
	d, err := b.Open(b.layout())
	if err != nil {
		return err
	}
	q := ownQuery("priority")
	table := harness.NewTable("Stopping priority at points spread over its run", "Run as", "Cancel, median",
		"Cancel, worst",
		"Dropped connection, median", "Dropped connection, worst")
	for _, c := range []suite.Query{
		{Name: "plain", Text: q.Text}, {Name: "ONLINE", Text: q.Online()},
		{Name: "ONLINE by PR-Join in 64 MB", Text: q.Online("join_method = 'pr'", "memory = '64MB'")},
	} {
		var whole *harness.Result
		for range 2 {
			if whole, err = harness.Query(d.Conn, c.Text); err != nil {
				return err
			}
		}
		var cancels, drops []time.Duration
		for i := range b.Repeat {
			after := whole.Time * time.Duration(i+1) * 7 / time.Duration(10*b.Repeat)
			cancelled, err := timeCancel(d, c.Text, after)
			if err != nil {
				return err
			}
			dropped, err := timeDrop(d, c.Text, after)
			if err != nil {
				return err
			}
			cancels, drops = append(cancels, cancelled), append(drops, dropped)
		}
		table.Row(c.Name, harness.Median(cancels), slices.Max(cancels), harness.Median(drops), slices.Max(drops))
	}
	return nil
}

// timeCancel measures from sending a cancel until the statement has ended.
func timeCancel(d *suite.Database, text string, after time.Duration) (time.Duration, error) {
	sent := make(chan time.Time, 1)
	failed := make(chan error, 1)
	time.AfterFunc(after, func() {
		sent <- time.Now()
		failed <- d.Conn.CancelRequest(context.Background())
	})
	result, err := harness.Query(d.Conn, text)
	ended := time.Now()
	took := ended.Sub(<-sent)
	if e, ok := errors.AsType[*pgconn.PgError](err); ok && e.Code == "57014" ||
		err == nil && result.Status() == "cancelled" {
		return took, <-failed
	}
	// A run can be quicker than the one that was timed, and end before the cancel could reach it.
	if err == nil && took < time.Millisecond {
		if err := <-failed; err != nil {
			return 0, err
		}
		return timeCancel(d, text, after/2)
	}
	return 0, errors.Join(errors.New("the query was not ended by its cancel"), err, <-failed)
}

// timeDrop measures from closing the socket until the server's processor time stops growing.
func timeDrop(d *suite.Database, text string, after time.Duration) (time.Duration, error) {
	const window, calm, patience = 5 * time.Millisecond, 100 * time.Millisecond, time.Minute
	conn, err := d.Server.Connect()
	if err != nil {
		return 0, err
	}
	conn.Frontend().SendQuery(&pgproto3.Query{String: text})
	if err := conn.Frontend().Flush(); err != nil {
		return 0, err
	}
	time.Sleep(after)
	used, err := d.Server.CPUTime()
	dropped := time.Now()
	err = errors.Join(err, conn.Conn().Close())
	lastBusy := dropped
	for err == nil && time.Since(lastBusy) < calm {
		if time.Since(dropped) > patience {
			return 0, fmt.Errorf("the server is still busy %v after the connection was dropped", patience)
		}
		time.Sleep(window)
		before := used
		if used, err = d.Server.CPUTime(); used-before > window/5 {
			lastBusy = time.Now()
		}
	}
	return lastBusy.Sub(dropped), err
}
