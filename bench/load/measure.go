package main

import (
	"context"
	"fmt"
	"io/fs"
	"math/big"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"oagsrv/bench/harness"
)

// intoServer measures a load of some copies of the file into a new server, and checks what arrived.
func (b *bench) intoServer(copies int, load func(*harness.Server) error) (o outcome, err error) {
	dir, err := os.MkdirTemp(b.scratch, "oagsrv")
	if err != nil {
		return o, err
	}
	defer os.RemoveAll(dir)
	server, err := harness.Start(b.binary, dir, "--memory", b.memory)
	if err != nil {
		return o, err
	}
	defer server.Stop()
	peak, start := watchMemory(server.AnonymousMemory), time.Now()
	err = load(server)
	if o.time, o.memory = time.Since(start), peak(); err != nil {
		return o, err
	}
	if o.disk, err = diskUsed(dir); err != nil {
		return o, err
	}
	return o, b.verify(server, copies)
}

// watchMemory samples a process's memory until peak is called.
func watchMemory(current func() (int64, error)) (peak func() int64) {
	var most int64
	var watching sync.WaitGroup
	ctx, stop := context.WithCancel(context.Background())
	watching.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
			if used, err := current(); err == nil {
				most = max(most, used)
			}
		}
	})
	return func() int64 {
		stop()
		watching.Wait()
		return most
	}
}

func (b *bench) verify(server *harness.Server, copies int) error {
	conn, err := server.Connect()
	if err != nil {
		return err
	}
	defer conn.Close(context.Background())
	got, err := harness.Query(conn, check)
	if err != nil {
		return err
	}
	if !slices.EqualFunc(got.Rows[0], b.want, func(got, once string) bool {
		x, isNumber := new(big.Rat).SetString(got)
		want, _ := new(big.Rat).SetString(once)
		return isNumber && x.Cmp(want.Mul(want, big.NewRat(int64(copies), 1))) == 0
	}) {
		return fmt.Errorf("the loaded table sums to %v, but should to %d times %v", got.Rows[0], copies, b.want)
	}
	return nil
}

func diskUsed(dir string) (total int64, err error) {
	err = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			total += info.Size()
		}
		return err
	})
	return total, err
}
