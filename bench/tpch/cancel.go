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
)

func (b *bench) cancel() error {
	d, err := b.open(layout{scale: b.scale})
	if err != nil {
		return err
	}
	q := ownQuery("priority")
	table := harness.NewTable("Stopping priority at points spread over its run", "Run as", "Cancel, median", "Cancel, worst",
		"Dropped connection, median", "Dropped connection, worst")
	for _, c := range []query{
		{"plain", q.text}, {"ONLINE", q.online()}, {"ONLINE by PR-Join in 64 MB", q.online("join_method = 'pr'", "memory = '64MB'")},
	} {
		var whole *harness.Result
		for range 2 {
			if whole, err = harness.Query(d.conn, c.text); err != nil {
				return err
			}
		}
		var cancels, drops []time.Duration
		for i := range b.repeat {
			after := whole.Time * time.Duration(i+1) * 7 / time.Duration(10*b.repeat)
			cancelled, err := d.timeCancel(c.text, after)
			if err != nil {
				return err
			}
			dropped, err := d.timeDrop(c.text, after)
			if err != nil {
				return err
			}
			cancels, drops = append(cancels, cancelled), append(drops, dropped)
		}
		table.Row(c.name, harness.Median(cancels), slices.Max(cancels), harness.Median(drops), slices.Max(drops))
	}
	return nil
}

// timeCancel measures from sending a cancel until the statement has ended.
func (d *database) timeCancel(text string, after time.Duration) (time.Duration, error) {
	sent := make(chan time.Time, 1)
	failed := make(chan error, 1)
	time.AfterFunc(after, func() {
		sent <- time.Now()
		failed <- d.conn.CancelRequest(context.Background())
	})
	result, err := harness.Query(d.conn, text)
	ended := time.Now()
	took := ended.Sub(<-sent)
	if e, ok := errors.AsType[*pgconn.PgError](err); ok && e.Code == "57014" || err == nil && result.Status() == "cancelled" {
		return took, <-failed
	}
	// A run can be quicker than the one that was timed, and end before the cancel could reach it.
	if err == nil && took < time.Millisecond {
		if err := <-failed; err != nil {
			return 0, err
		}
		return d.timeCancel(text, after/2)
	}
	return 0, errors.Join(errors.New("the query was not ended by its cancel"), err, <-failed)
}

// timeDrop measures from closing the socket until the server's processor time stops growing.
func (d *database) timeDrop(text string, after time.Duration) (time.Duration, error) {
	const window, calm, patience = 5 * time.Millisecond, 100 * time.Millisecond, time.Minute
	conn, err := d.server.Connect()
	if err != nil {
		return 0, err
	}
	conn.Frontend().SendQuery(&pgproto3.Query{String: text})
	if err := conn.Frontend().Flush(); err != nil {
		return 0, err
	}
	time.Sleep(after)
	used, err := d.server.CPUTime()
	dropped := time.Now()
	err = errors.Join(err, conn.Conn().Close())
	lastBusy := dropped
	for err == nil && time.Since(lastBusy) < calm {
		if time.Since(dropped) > patience {
			return 0, fmt.Errorf("the server is still busy %v after the connection was dropped", patience)
		}
		time.Sleep(window)
		before := used
		if used, err = d.server.CPUTime(); used-before > window/5 {
			lastBusy = time.Now()
		}
	}
	return lastBusy.Sub(dropped), err
}
