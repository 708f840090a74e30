package catalog

import (
	"context"
	"sync"
)

// eras counts the open transactions and snapshots by when they began, so that one can wait for the older to end.
type eras struct {
	mu      sync.Mutex
	current *era
}

// era is the transactions and snapshots that began between two calls of outlast, and the snapshots taken from those.
// A nil era counts nothing.
type era struct{ members sync.WaitGroup }

func (e *eras) join() *era {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.current == nil {
		e.current = new(era)
	}
	return e.current.join()
}

func (e *era) join() *era {
	if e != nil {
		e.members.Add(1)
	}
	return e
}

func (e *era) leave() {
	if e != nil {
		e.members.Done()
	}
}

func (e *eras) outlast(ctx context.Context) error {
	e.mu.Lock()
	old := e.current
	e.current = nil
	e.mu.Unlock()
	ended := make(chan struct{})
	go func() {
		if old != nil {
			old.members.Wait()
		}
		close(ended)
	}()
	select {
	case <-ended:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
