// Soak runs a mixed load against a new server, and fails on a wrong answer, a leak, or too much memory.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"oagsrv/bench/harness"
	"oagsrv/test/testkit/soak"
)

const (
	memory        = "512MB"
	mostAnonymous = 768 << 20
)

func main() {
	var config soak.Config
	flag.DurationVar(&config.Duration, "duration", 5*time.Minute, "how long clients start new work")
	flag.IntVar(&config.Clients, "clients", 64, "clients at once")
	flag.IntVar(&config.Orders, "orders", 1_000_000, "rows of the smaller joined table")
	flag.Uint64Var(&config.Seed, "seed", 1, "seed of the clients' choices")
	binary := flag.String("server", "", "the server's binary (default: build it)")
	flag.Parse()
	if err := run(config, *binary); err != nil {
		log.Fatal(err)
	}
}

func run(config soak.Config, binary string) error {
	dir, err := os.MkdirTemp("", "oagsrv-soak")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if binary == "" {
		if binary, err = harness.Build(dir); err != nil {
			return err
		}
	}
	server, err := harness.Start(binary, filepath.Join(dir, "data"), "--memory", memory, "--slow-query", "0")
	if err != nil {
		return err
	}
	defer server.Stop()
	config.URL, config.PID = server.URL, server.PID()
	s, err := soak.Run(context.Background(), config)

	table := harness.NewTable(fmt.Sprintf("%d clients for %v, with --memory %s", config.Clients, config.Duration, memory), "Action", "Times")
	for _, name := range slices.Sorted(maps.Keys(s.Done)) {
		table.Row(name, s.Done[name])
	}
	fmt.Printf("\nPeak anonymous memory: %d MB\nSpilled: %d MB\nBefore: %+v\nAfter:  %+v\n", s.PeakAnonymous>>20, s.SpillWritten>>20, s.Before, s.After)
	if err == nil && s.PeakAnonymous > mostAnonymous {
		return fmt.Errorf("anonymous memory went over %d MB", mostAnonymous>>20)
	}
	return err
}
