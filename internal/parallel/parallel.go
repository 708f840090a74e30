// Package parallel runs a query's tasks on its workers, and turns their panics into that query's error.
package parallel

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync/atomic"

	"oagsrv/internal/pgerr"
)

// Each runs tasks 0 to n-1, handed out in order, on at most the given number of workers, and waits for them.
// Worker 0 is the caller. Calls with one worker number never overlap, so state indexed by it needs no lock.
// The first error, or the end of ctx, stops the handing out.
func Each(ctx context.Context, workers, n int, task func(worker, i int) error) error {
	var (
		next    atomic.Int64
		failure atomic.Pointer[error]
		helping crew
	)
	work := func(worker int) {
		err := Guard(func() error {
			for i := int(next.Add(1)) - 1; i < n && failure.Load() == nil; i = int(next.Add(1)) - 1 {
				if ctx.Err() != nil {
					return context.Cause(ctx)
				}
				if err := task(worker, i); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			failure.CompareAndSwap(nil, &err)
		}
	}
	for worker := 1; worker < min(workers, n); worker++ {
		start(func() { helping.join(func() { work(worker) }) })
	}
	work(0)
	helping.disband()
	if err := failure.Load(); err != nil {
		return *err
	}
	return nil
}

// Guard calls f and returns a panic, or a fault in a mapped file, as an error. Every goroutine of a query runs under it.
func Guard(f func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if r := recover(); r != nil {
			slog.Error("panic in a query", "panic", fmt.Sprint(r), "stack", string(debug.Stack()))
			err = pgerr.New(pgerr.InternalError, "internal error: %v", r)
		}
	}()
	return f()
}
