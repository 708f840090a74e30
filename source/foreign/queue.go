package foreign

import (
	"context"
	"sync"

	"oagsrv/internal/parallel"
	"oagsrv/internal/vector"
	"oagsrv/spill/memory"
)

const (
	// A queue takes this share of the memory that is free, within these bounds.
	memoryShare                  = 16
	minQueueBytes, maxQueueBytes = 64 << 10, 8 << 20
	// maxSpare batches are kept for reuse.
	maxSpare = 4
	// vectorOverhead is counted for each vector, so that rows without columns cannot pile up either.
	vectorOverhead = 256
)

// Queue passes batches, unit by unit, from the one goroutine that fetches them to a query's workers. The workers
// must begin the units in order. With a Read that calls Drain, it is a sample.Stalling input.
type Queue struct {
	types  []vector.Type
	memory *memory.Budget
	// limit is the size of the unread batches over which the fetcher waits.
	limit int64

	mu      sync.Mutex
	changed chan struct{}
	// units has the unread batches of each unit. Those before complete have all of theirs.
	units    [][]*vector.Batch
	complete int
	// overflowed is 1 plus the last unit that filled the queue before it was complete.
	overflowed int
	// bytes is the size of the unread batches, and room is how much of that has been reserved.
	bytes, room int64
	spare       []*vector.Batch
	// err is why the fetcher has stopped early. closed says that nobody will read again.
	err    error
	closed bool
}

// NewQueue reserves memory for a queue of batches with the given types. The caller must Close it.
func NewQueue(units int, types []vector.Type, memory *memory.Budget) (*Queue, error) {
	bytes := min(max(memory.Available()/memoryShare, minQueueBytes), maxQueueBytes)
	// A quarter goes to the batches that are being filled, decoded or kept for reuse.
	limit := bytes * 3 / 4
	q := &Queue{
		types: types, memory: memory.Child(memory.Limit()), limit: limit, room: limit,
		changed: make(chan struct{}), units: make([][]*vector.Batch, units),
	}
	// The least queue is a fixed cost, like a worker's batches, so that many tables can be open in a small budget.
	return q, q.memory.Require(bytes-minQueueBytes, "reading a foreign table")
}

// Fill runs fetch in the background. If it fails, so does the reading of every unit that it has not completed.
func (q *Queue) Fill(fetch func() error) {
	go func() {
		err := parallel.Guard(fetch)
		q.update(func() { q.err = err })
	}()
}

// Limit returns how many bytes the queue holds before it is full.
func (q *Queue) Limit() int64 { return q.limit }

// BatchBytes returns the size at which the fetcher should push a batch, however few rows it has.
func (q *Queue) BatchBytes() int64 { return q.limit / (2 * maxSpare) }

func (q *Queue) update(change func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	change()
	close(q.changed)
	q.changed = make(chan struct{})
}

// await waits until ready, which runs under the lock, is true. It gives up if something comes from interrupt.
func (q *Queue) await(ctx context.Context, interrupt <-chan struct{}, ready func() bool) (bool, error) {
	for {
		q.mu.Lock()
		done, changed := ready(), q.changed
		q.mu.Unlock()
		if done {
			return true, nil
		}
		select {
		case <-changed:
		case <-interrupt:
			return false, nil
		case <-ctx.Done():
			return false, context.Cause(ctx)
		}
	}
}

// EmptyBatch returns a batch to fill and push.
func (q *Queue) EmptyBatch() *vector.Batch {
	q.mu.Lock()
	defer q.mu.Unlock()
	last := len(q.spare) - 1
	if last < 0 {
		return vector.NewBatch(q.types)
	}
	b := q.spare[last]
	q.spare = q.spare[:last]
	b.Reset()
	return b
}

func batchBytes(b *vector.Batch) int64 {
	return b.MemoryBytes() + vectorOverhead*int64(1+len(b.Columns))
}

// Push adds a batch to the first unit that is not complete, and returns its size. It never waits. A fetcher that
// pushes to a full queue, without AwaitRoom, draws on the rest of the query's memory.
func (q *Queue) Push(b *vector.Batch) (size int64, err error) {
	q.update(func() {
		if b.Rows == 0 || q.closed {
			return
		}
		if q.bytes > q.room {
			if err = q.memory.Require(q.bytes-q.room, "reading a foreign table"); err != nil {
				return
			}
			q.room = q.bytes
		}
		size = batchBytes(b)
		if q.units[q.complete], q.bytes = append(q.units[q.complete], b), q.bytes+size; q.bytes > q.limit {
			q.overflowed = q.complete + 1
		}
	})
	return size, err
}

// Complete says that the first so many units have all their batches.
func (q *Queue) Complete(units int) { q.update(func() { q.complete = units }) }

// AwaitRoom waits until the queue is not full. It is false if something came from interrupt first.
func (q *Queue) AwaitRoom(ctx context.Context, interrupt <-chan struct{}) (bool, error) {
	return q.await(ctx, interrupt, func() bool { return q.closed || q.bytes <= q.limit })
}

// Wanted waits until the queue is not full, and reports whether anyone will read more.
func (q *Queue) Wanted(ctx context.Context) (bool, error) {
	_, err := q.AwaitRoom(ctx, nil)
	q.mu.Lock()
	defer q.mu.Unlock()
	return err == nil && !q.closed, err
}

// Drain passes a unit's batches to visit as they arrive.
func (q *Queue) Drain(ctx context.Context, unit int, visit func(*vector.Batch) error) error {
	for {
		var b *vector.Batch
		var failure error
		_, err := q.await(ctx, nil, func() bool {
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
		size := batchBytes(b)
		err = visit(b)
		q.update(func() {
			if q.bytes -= size; len(q.spare) < maxSpare {
				q.spare = append(q.spare, b)
			}
		})
		if err != nil {
			return err
		}
	}
}

// Units implements sample.Input.
func (q *Queue) Units() int { return len(q.units) }

// Arrived implements sample.Stalling. It counts a unit that has filled the queue, as no more will come until that is
// read. After a failure it counts every unit, since reading any will not wait.
func (q *Queue) Arrived() (units int, changed <-chan struct{}) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.err != nil {
		return len(q.units), q.changed
	}
	return max(q.complete, q.overflowed), q.changed
}

// Close frees the queue's memory, and drops whatever is pushed afterwards.
func (q *Queue) Close() {
	q.update(func() {
		q.closed, q.spare = true, nil
		clear(q.units)
		q.memory.Close()
	})
}
