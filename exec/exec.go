// Package exec runs plans.
//
// A plan becomes streams: a source of batches, and stages (filters, projections, probes of hash tables) that each
// batch is pushed through by the worker that read it. Grouping, sorting and building a hash table end a stream.
// Every operator that keeps rows has a share of the query's memory, and spills beyond it.
package exec

import (
	"cmp"
	"context"
	"errors"
	"io"
	"sync"

	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/parallel"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/source"
	"oagsrv/spill"
	"oagsrv/spill/memory"
)

// Config is what a query may use.
type Config struct {
	Env     *expr.Env
	Memory  *memory.Budget
	Spill   *spill.Dir
	Workers int
	// Statement is shared by the plan's scans.
	Statement *source.Statement
	// Notice may be called from any goroutine.
	Notice func(*pgerr.Error)
	// Pace, if set, is called before each unit of a scan and each batch of a sampled join, and may hold the worker there.
	Pace func()
	// Observe, if set, is told how far an online query has come while it sends no reports. An unknown error is NaN.
	Observe func(progress, widestError float64)
	// Analyze counts each node's rows and time.
	Analyze bool
}

// Chunk is some of a result. Batch is the caller's to keep, and may have no rows.
type Chunk struct {
	Batch *vector.Batch
	// EndsReport is set on the final chunk of each report of an online query, and Last on all those of its last.
	EndsReport, Last bool
}

// Status is how far a query has come.
type Status struct {
	// Progress and Report are those of the newest report, and 0 for a query that makes none.
	Progress float64
	Report   int64
	// SpillBytes counts what has been written to disk.
	SpillBytes int64
}

// Result is a running query.
type Result struct {
	runner *runner
	types  []vector.Type
	ctx    context.Context
	stop   context.CancelCauseFunc
	// chunks carries rows that must all be read, so the query waits for their reader. closed ends that wait.
	chunks    chan Chunk
	closed    chan struct{}
	closeOnce sync.Once
	done      chan struct{}
	err       error

	// ready is signalled when a running report is added to unread, and reading is the rest of the one that is begun.
	ready   chan struct{}
	reading []Chunk
	// held is a chunk that came from chunks, and must wait for those reports.
	held []Chunk

	mu     sync.Mutex
	status Status
	// unread has the running reports that the reader has not begun: the first with intervals, the newest, or both.
	unread []unreadReport
}

var errClosed = pgerr.New(pgerr.QueryCanceled, "the result was closed")

// Run passes a query's rows to emit, from all workers. Of an online query it passes the last report.
func Run(ctx context.Context, q *plan.Query, config Config, emit work.Emit) error {
	r := newRunner(ctx, q, config)
	defer r.close()
	return parallel.Guard(func() error { return r.runNode(q.Root, emit) })
}

// Start runs a query in the background. The caller must Close the result.
func Start(ctx context.Context, q *plan.Query, config Config) *Result {
	res := &Result{
		types: work.Types(q.Root.Columns()), chunks: make(chan Chunk, 2), ready: make(chan struct{}, 1),
		closed: make(chan struct{}), done: make(chan struct{}),
	}
	res.ctx, res.stop = context.WithCancelCause(ctx)
	res.runner = newRunner(res.ctx, q, config)
	go func() {
		defer close(res.done)
		defer close(res.chunks)
		res.err = parallel.Guard(func() error {
			defer res.runner.close()
			if root, ok := q.Root.(*plan.Online); ok {
				return res.runner.runOnline(root, res.withdraw, res.publish)
			}
			return res.runner.runNode(q.Root, func(_ int, b *vector.Batch) error {
				return res.send(Chunk{Batch: b.Clone()}, false)
			})
		})
	}()
	return res
}

// send waits for the reader. A report that a cancel asked for still has to reach it.
func (res *Result) send(chunk Chunk, outlastsCancel bool) error {
	stopped := res.ctx.Done()
	for {
		select {
		case res.chunks <- chunk:
			return nil
		case <-res.closed:
			return errClosed
		case <-stopped:
			if cause := context.Cause(res.ctx); !outlastsCancel || !errors.Is(cause, pgerr.ErrCancelled) {
				return cause
			}
			stopped = nil
		}
	}
}

// Next waits for more of the result. At the end it returns io.EOF.
func (res *Result) Next() (Chunk, error) {
	for len(res.reading) == 0 {
		// A running report that was not withdrawn comes before the last.
		if res.reading = res.takeUnread(); res.reading != nil {
			break
		}
		if res.held != nil {
			res.reading, res.held = res.held, nil
			break
		}
		select {
		case <-res.ready:
		case chunk, ok := <-res.chunks:
			if ok {
				res.held = []Chunk{chunk}
			} else if res.reading = res.takeUnread(); res.reading == nil {
				return Chunk{}, cmp.Or(res.err, io.EOF)
			}
		}
	}
	chunk := res.reading[0]
	res.reading = res.reading[1:]
	return chunk, nil
}

// Close stops the query, and waits until it has freed its memory and files. It may be called again.
func (res *Result) Close() {
	res.closeOnce.Do(func() { close(res.closed) })
	res.stop(errClosed)
	<-res.done
}

// Status may be called from any goroutine.
func (res *Result) Status() Status {
	res.mu.Lock()
	status := res.status
	res.mu.Unlock()
	for _, actual := range res.Actuals() {
		status.SpillBytes += actual.SpillWritten
	}
	return status
}

// Actuals returns what each node has done.
func (res *Result) Actuals() map[plan.Node]plan.Actual { return res.runner.meter.actuals() }
