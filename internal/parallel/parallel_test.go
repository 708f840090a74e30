package parallel

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"

	"oagsrv/internal/pgerr"
)

func TestEachRunsEveryTaskOnceAndNoWorkerTwiceAtATime(t *testing.T) {
	for round := range 2000 {
		runs := make([]int, round%20)
		var busy [4]atomic.Bool
		err := Each(t.Context(), len(busy), len(runs), func(worker, i int) error {
			if busy[worker].Swap(true) {
				return errors.New("two tasks share a worker")
			}
			defer busy[worker].Store(false)
			runs[i]++
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		for i, n := range runs {
			if n != 1 {
				t.Fatalf("task %d ran %d times", i, n)
			}
		}
	}
}

func TestEachReportsPanicsAndCancels(t *testing.T) {
	err := Each(t.Context(), 2, 100, func(_, _ int) error { panic("a bug") })
	if err == nil || pgerr.From(err).Code != pgerr.InternalError {
		t.Errorf("a panic gave %v", err)
	}
	ctx, cancel := context.WithCancelCause(t.Context())
	defer cancel(nil)
	err = Each(ctx, 2, 100, func(_, _ int) error {
		cancel(pgerr.ErrCancelled)
		return nil
	})
	if !errors.Is(err, pgerr.ErrCancelled) {
		t.Errorf("a cancel gave %v", err)
	}
}
