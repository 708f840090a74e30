package main

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"

	"oagsrv/bench/harness"
	"oagsrv/bench/suite"
)

var methods = []string{"auto", "lookup", "pr", "ripple", "hash_ripple", "early_hash", "merge", "adaptive", "grace"}

func (b *bench) auto() error {
	d, queries, err := b.ownSetup()
	if err != nil {
		return err
	}
	table := harness.NewTable("Time to ±1% by join method",
		slices.Concat([]string{"Query", "Memory"}, methods, []string{"auto ÷ best forced"})...)
	for _, q := range queries {
		if q.Name == "pricing" || q.Name == "forecast" {
			continue // they join nothing
		}
		for _, memory := range []string{"ample", "64MB"} {
			cells, err := b.raceMethods(d, q, memory)
			if err != nil {
				return err
			}
			table.Row(append([]any{q.Name, memory}, cells...)...)
		}
	}
	return nil
}

// raceMethods gives each forced method one try within five times auto's time, and times those that make it.
func (b *bench) raceMethods(d *suite.Database, q suite.Query, memory string) ([]any, error) {
	options := func(method string, more ...string) []string {
		if memory != "ample" {
			more = append(more, "memory = '"+memory+"'")
		}
		return append(more, "join_method = "+method)
	}
	run := func(method string) (*harness.Result, error) {
		// The file system frees the last run's spill file in the background, at the cost of whichever runs next.
		syscall.Sync()
		return d.ToError(q, 0.01, options(method)...)
	}
	first, err := run("auto")
	if err != nil {
		return nil, err
	}
	limit := (5*first.Time + 50*time.Millisecond).Round(time.Millisecond)
	cells := make([]any, len(methods))
	var cases []suite.Timed
	var places []int
	for i, method := range methods {
		try, err := harness.Query(d.Conn, q.Online(options(method, "max_error = 0.01",
			fmt.Sprintf("max_time = '%dms'", limit.Milliseconds()))...))
		if err != nil {
			return nil, fmt.Errorf("by %s: %w", method, err)
		}
		if cells[i] = fmt.Sprintf("over %d ms", limit.Milliseconds()); i == 0 || try.Reached(0.01) {
			cases, places = append(cases, func() ([]time.Duration, error) { return suite.TimeOf(run(method)) }),
				append(places, i)
		}
	}
	times, err := b.Medians(cases...)
	if err != nil {
		return nil, err
	}
	for i, place := range places {
		cells[place] = times[i]
	}
	if len(times) == 1 {
		return append(cells, fmt.Sprintf("under %.2f×", harness.Ratio(times[0], limit))), nil
	}
	return append(cells, harness.Ratio(times[0], slices.Min(times[1:]))), nil
}

var spilled = regexp.MustCompile(`spill written=(\S+) read=([^\s)]+)`)

func (b *bench) spill() error {
	d, err := b.Open(b.layout())
	if err != nil {
		return err
	}
	// A new server holds no memory from a load or an earlier experiment.
	if err := d.Restart(); err != nil {
		return err
	}
	q := ownQuery("priority")
	text := q.Online("join_method = 'pr'", "memory = '64MB'")
	want, err := d.Duck.Run(q.Text)
	if err != nil {
		return err
	}
	peak := watchMemory(d.Server)
	got, err := d.Exact(q, text, want)
	bytes, watchErr := peak()
	if err := errors.Join(err, watchErr); err != nil {
		return err
	}
	table := harness.NewTable("priority by PR-Join in 64 MB", "Report", "Time", "Progress", "Widest interval", "Status")
	stride := max(1, len(got.Reports)/10)
	for i, r := range got.Reports {
		if i%stride == 0 || i == len(got.Reports)-1 {
			table.Row(i+1, r.At, fmt.Sprintf("%.1f%%", r.Progress*100), percent(r.Error), r.Status)
		}
	}
	plan, err := harness.Query(d.Conn, "EXPLAIN ANALYZE "+text)
	if err != nil {
		return err
	}
	io := spilled.FindStringSubmatch(strings.Join(slices.Concat(plan.Rows...), "\n"))
	if io == nil {
		io = []string{"", "nothing", "nothing"}
	}
	fmt.Printf("\nThe last report is DuckDB's answer. The join wrote %s of spill and read %s. The server's anonymous memory peaked at %d MB.\n",
		io[1], io[2], bytes>>20)
	return nil
}

func percent(share float64) string {
	if math.IsInf(share, 1) {
		return "withheld"
	}
	return fmt.Sprintf("±%.3f%%", share*100)
}

// watchMemory samples the server's anonymous memory until the function that it returns is called for the peak.
func watchMemory(server *harness.Server) func() (int64, error) {
	stop, done := make(chan struct{}), make(chan struct{})
	var peak int64
	var err error
	go func() {
		defer close(done)
		for tick := time.Tick(5 * time.Millisecond); err == nil; {
			var bytes int64
			bytes, err = server.AnonymousMemory()
			peak = max(peak, bytes)
			select {
			case <-stop:
				return
			case <-tick:
			}
		}
	}()
	return func() (int64, error) {
		close(stop)
		<-done
		return peak, err
	}
}
