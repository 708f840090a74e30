package postgres

import (
	"context"
	"sync"

	"oagsrv/internal/vector"
)

// queue passes batches of undecoded rows, unit by unit, from the goroutine that fetches them to the workers.
type queue struct {
	mu      sync.Mutex
	changed chan struct{}
	// units has the unread batches of each unit. Those before complete have all of theirs.
	units    [][]*vector.Batch
	complete int
	// overflowed is 1 plus the last unit that filled the queue before it was complete.
	overflowed int
	// bytes is the size of the unread batches. The fetcher waits while it is over limit.
	bytes, limit int64
	spare        []*vector.Batch
	// err is why the fetcher has stopped early. abandoned says that nobody will read again.
	err       error
	abandoned bool
}

func newQueue(units int, limit int64) *queue {
	return &queue{changed: make(chan struct{}), units: make([][]*vector.Batch, units), limit: limit}
}

func (q *queue) update(change func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	change()
	close(q.changed)
	q.changed = make(chan struct{})
}

// await returns once ready, which runs under the lock, is true.
func (q *queue) await(ctx context.Context, ready func() bool) error {
	for {
		q.mu.Lock()
		done, changed := ready(), q.changed
		q.mu.Unlock()
		if done {
			return nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// emptyBatch returns a batch to fill with the bytes of some columns.
func (q *queue) emptyBatch(columns int) *vector.Batch {
	q.mu.Lock()
	defer q.mu.Unlock()
	if last := len(q.spare) - 1; last >= 0 {
		b := q.spare[last]
		q.spare = q.spare[:last]
		b.Reset()
		return b
	}
	b := new(vector.Batch)
	for range columns {
		b.Columns = append(b.Columns, vector.New(vector.Bytea.Type()))
	}
	return b
}

// batchBytes is never 0, so that rows without columns cannot pile up either.
func batchBytes(b *vector.Batch) int64 { return b.MemoryBytes() + 256*int64(1+len(b.Columns)) }

// push adds a batch to the first unit that is not complete, and waits for room. It reports whether to go on fetching.
func (q *queue) push(ctx context.Context, b *vector.Batch, endsUnit bool) (wanted bool) {
	q.update(func() {
		if b.Rows > 0 && !q.abandoned {
			q.units[q.complete], q.bytes = append(q.units[q.complete], b), q.bytes+batchBytes(b)
		}
		if endsUnit {
			q.complete++
		} else if q.bytes > q.limit {
			q.overflowed = q.complete + 1
		}
	})
	err := q.await(ctx, func() bool {
		wanted = !q.abandoned
		return q.abandoned || q.bytes <= q.limit
	})
	return wanted && err == nil
}

// drain passes a unit's batches to visit as they arrive.
func (q *queue) drain(ctx context.Context, unit int, visit func(*vector.Batch) error) error {
	for {
		var b *vector.Batch
		var failure error
		err := q.await(ctx, func() bool {
			if len(q.units[unit]) > 0 {
				b, q.units[unit][0], q.units[unit] = q.units[unit][0], nil, q.units[unit][1:]
			} else if unit >= q.complete {
				failure = q.err
				return failure != nil
			}
			return true
		})
		if err != nil {
			return err
		}
		if b == nil {
			return failure
		}
		err = visit(b)
		q.recycle(b)
		if err != nil {
			return err
		}
	}
}

func (q *queue) recycle(b *vector.Batch) {
	const maxSpare = 4
	q.update(func() {
		if q.bytes -= batchBytes(b); len(q.spare) < maxSpare {
			q.spare = append(q.spare, b)
		}
	})
}

// arrived counts a unit that is too large for the queue once it has filled it, as no more will come until it is read.
// After a failure it counts every unit, since reading any will not wait.
func (q *queue) arrived() (int, <-chan struct{}) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.err != nil {
		return len(q.units), q.changed
	}
	return max(q.complete, q.overflowed), q.changed
}
