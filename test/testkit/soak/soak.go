// Package soak has many clients use a running server at once, checks every final answer, and then checks that the
// server holds nothing that it did not hold before.
package soak

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"strconv"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"
)

// Config describes a soak of a server that has no tables yet.
type Config struct {
	URL      string
	PID      int
	Clients  int
	Duration time.Duration
	// Orders is the size of the smaller joined table. The other has four times as many rows.
	Orders int
	Seed   uint64
}

// Holdings are what the server must give back.
type Holdings struct{ Goroutines, Descriptors, ReservedBytes, SpillBytes int64 }

// Summary is what happened.
type Summary struct {
	// Done counts the actions by name.
	Done                        map[string]int
	PeakAnonymous, SpillWritten int64
	Before, After               Holdings
}

// Run returns an error for a wrong answer, a statement that should not have failed, or a leak.
func Run(ctx context.Context, config Config) (s Summary, err error) {
	observer, err := pgx.Connect(ctx, config.URL)
	if err != nil {
		return s, err
	}
	defer observer.Close(ctx)
	truth, err := createTables(ctx, observer, config.Orders)
	if err != nil {
		return s, err
	}
	if s.Before, err = settledHoldings(ctx, observer, config.PID, nil); err != nil {
		return s, err
	}
	if _, err := observer.Exec(ctx, "CREATE ONLINE VIEW balance AS SELECT sum(amount) FROM ledger"); err != nil {
		return s, err
	}

	peak := watchMemory(config.PID)
	s.Done, err = runClients(ctx, config, truth)
	if s.PeakAnonymous = peak(); err != nil {
		return s, err
	}

	if _, err := observer.Exec(ctx, "DROP ONLINE VIEW balance; TRUNCATE ledger"); err != nil {
		return s, err
	}
	if s.After, err = settledHoldings(ctx, observer, config.PID, &s.Before); err != nil {
		return s, err
	}
	if s.After != s.Before {
		return s, fmt.Errorf("the server held %+v before and %+v after", s.Before, s.After)
	}
	err = observer.QueryRow(ctx, "SELECT spill_written FROM oagsrv_server").Scan(&s.SpillWritten)
	return s, err
}

func runClients(ctx context.Context, config Config, truth totals) (map[string]int, error) {
	var mu sync.Mutex
	done, end := make(map[string]int), time.Now().Add(config.Duration)
	clients, ctx := errgroup.WithContext(ctx)
	for id := range config.Clients {
		clients.Go(func() error {
			c := &client{id: id, config: config, truth: truth, random: rand.New(rand.NewPCG(config.Seed, uint64(id)))}
			defer c.hangUp()
			// Each client starts on a different action, so that even the shortest soak has them all.
			for next := id; ; next = c.random.IntN(len(actions)) {
				action := actions[next%len(actions)]
				if err := c.do(ctx, action.run); err != nil {
					return fmt.Errorf("client %d, %s: %w", id, action.name, err)
				}
				mu.Lock()
				done[action.name]++
				mu.Unlock()
				if time.Now().After(end) {
					return nil
				}
			}
		})
	}
	return done, clients.Wait()
}

// settledHoldings waits for the holdings that are wanted or, given none, for them to stay the same for a while.
func settledHoldings(ctx context.Context, conn *pgx.Conn, pid int, want *Holdings) (h Holdings, err error) {
	const interval, patience, enough = 20 * time.Millisecond, 30 * time.Second, 10
	for steady, deadline := 0, time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(interval) {
		last := h
		err := conn.QueryRow(ctx, "SELECT goroutines, memory_reserved, spill_bytes FROM oagsrv_server").Scan(&h.Goroutines, &h.ReservedBytes, &h.SpillBytes)
		if err != nil {
			return h, err
		}
		descriptors, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", pid))
		if err != nil {
			return h, err
		}
		h.Descriptors = int64(len(descriptors))
		if steady++; h != last {
			steady = 0
		}
		if want != nil && h == *want || want == nil && steady == enough {
			break
		}
	}
	return h, nil
}

var anonymous = regexp.MustCompile(`RssAnon:\s+(\d+) kB`)

// watchMemory samples a process's anonymous memory until it is asked for the peak.
func watchMemory(pid int) (peak func() int64) {
	result := make(chan int64)
	go func() {
		for most := int64(0); ; {
			status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid)) // The clients report a server that has died.
			if m := anonymous.FindSubmatch(status); m != nil {
				kilobytes, _ := strconv.ParseInt(string(m[1]), 10, 64)
				most = max(most, kilobytes<<10)
			}
			select {
			case result <- most:
				return
			case <-time.After(10 * time.Millisecond):
			}
		}
	}()
	return func() int64 { return <-result }
}
