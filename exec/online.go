package exec

import (
	"context"
	"slices"
	"sync"

	"oagsrv/exec/online"
	"oagsrv/exec/work"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/joins"
	"oagsrv/planner/plan"
	"oagsrv/source/stored"
)

// openLastReport runs an online query inside another.
func (r *runner) openLastReport(node *plan.Online) *stream {
	return &stream{columns: node.Columns(), produce: func(emit work.Emit) error {
		return r.runOnline(node, nil, func(report online.Report) error { return report.Rows(inOrder(emit)) })
	}}
}

// runOnline publishes a query's reports; only its last, if none can be withdrawn.
func (r *runner) runOnline(node *plan.Online, withdraw func() bool, publish func(online.Report) error) error {
	working, abandon := context.WithCancelCause(r.Context.Context)
	defer abandon(nil)
	r = r.under(working)
	defer r.close()
	estimate := estimateBelow(node.Input)
	r.options, r.estimating = node.Options, true
	if !estimate.Exact {
		r.sampledJoin, _ = sourceOf(estimate.Input).(*plan.StreamJoin)
	}
	s, err := r.open(estimate.Input, pushed{})
	if err != nil {
		return err
	}
	r.estimating = false
	sampling := online.Sampling{Orders: []int{0}, UnitRows: func(node *plan.Scan) []int {
		return stored.NewOrder(node.Table, r.querySeed()).UnitRows(node.Table)
	}}
	share, overJoin := 0.75, s.join != nil && s.join.estimates && !s.holdsBack()
	if overJoin {
		share, sampling.Orders = 0.25, s.join.orders
	}
	ctx, _ := r.operator(estimate, share)
	aggregator, err := online.New(ctx, estimate, s.columns, sampling)
	if err != nil {
		return err
	}
	var feed sample.Feed
	add := r.timedSample(estimate, aggregator.Add)
	if overJoin {
		if feed, err = r.joinFeed(s, add); err != nil {
			return err
		}
	} else {
		feed = online.NewFeed(ctx, r.branchesOf(s), online.Emit(add))
	}
	return aggregator.Run(online.Query{
		Node: node, Feed: feed, Started: r.started, Abandon: abandon, Stream: withdraw != nil,
		Evaluate: func(ctx context.Context, estimates func(work.Emit) error, emit func(*vector.Batch) error) error {
			return r.evaluateReport(ctx, node, estimates, emit)
		},
		Withdraw: withdraw, Publish: publish, Notice: r.notice, Observe: r.config.Observe,
	})
}

func (r *runner) notice(message *pgerr.Error) {
	if r.config.Notice != nil {
		r.config.Notice(message)
	}
}

func estimateBelow(node plan.Node) *plan.Estimate {
	switch n := node.(type) {
	case *plan.Estimate:
		return n
	case *plan.Online:
		return nil
	}
	for _, input := range node.Inputs() {
		if estimate := estimateBelow(*input); estimate != nil {
			return estimate
		}
	}
	return nil
}

func (r *runner) evaluateReport(ctx context.Context, node *plan.Online, estimates func(work.Emit) error, emit func(*vector.Batch) error) error {
	report := r.under(ctx)
	defer report.close()
	report.estimates = estimates
	var mu sync.Mutex
	return report.runNode(node.Input, func(_ int, batch *vector.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		return emit(batch)
	})
}

// branchesOf returns a stream's rows as inputs with units, one for each branch of a union.
func (r *runner) branchesOf(s *stream) []online.Branch {
	if input, ok := s.byUnit(); ok {
		return []online.Branch{{Input: input, Whole: !s.sampled, Rows: s.rows}}
	}
	if len(s.branches) == 0 || s.holdsBack() || slices.ContainsFunc(s.branches, (*stream).holdsBack) {
		if s.sampled && s.holdsBack() || s.join != nil && s.join.estimates {
			r.notice(pgerr.New(pgerr.SuccessfulCompletion, "running exactly: a joined table did not fit in memory").WithHint("Raise online.memory."))
		}
		return []online.Branch{{Input: oneUnit{r, s}, Whole: true, Rows: s.rows}}
	}
	var branches []online.Branch
	for _, branch := range s.branches {
		branch.stages = slices.Concat(branch.stages, s.stages)
		branches = append(branches, r.branchesOf(branch)...)
	}
	return branches
}

// oneUnit runs a whole stream as the only unit of an input.
type oneUnit struct {
	runner *runner
	stream *stream
}

func (oneUnit) Units() int { return 1 }

func (in oneUnit) Read(_, _ int, emit func(*vector.Batch) error) error {
	var mu sync.Mutex
	return in.runner.run(in.stream, func(_ int, batch *vector.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		return emit(batch)
	})
}

// joinFeed starts a sampled join. Its results' positions ride through the stages above it as extra columns.
func (r *runner) joinFeed(s *stream, add joins.Emit) (sample.Feed, error) {
	type passing struct {
		batch     vector.Batch
		columns   []vector.Vector
		origin    sample.Origin
		positions []sample.Positions
	}
	sides := len(s.join.sides)
	workers := make([]passing, r.Workers)
	for i := range workers {
		workers[i].columns = make([]vector.Vector, sides)
	}
	push := through(s.stages, func(worker int, batch *vector.Batch) error {
		w := &workers[worker]
		for side, column := range batch.Columns[len(batch.Columns)-sides:] {
			if w.positions[side].PerRow != nil {
				w.positions[side].PerRow = column.Ints
			}
		}
		return add(worker, batch, w.origin, w.positions)
	})
	unused := make([]int64, vector.BatchRows)
	join, closeJoin, err := r.startJoin(s.join, func(worker int, results *vector.Batch, origin sample.Origin, positions []sample.Positions) error {
		if r.config.Pace != nil {
			r.config.Pace()
		}
		w := &workers[worker]
		w.origin, w.positions = origin, append(w.positions[:0], positions...)
		w.batch.Rows, w.batch.Columns = results.Rows, append(w.batch.Columns[:0], results.Columns...)
		for side, p := range positions {
			if p.PerRow == nil {
				p.PerRow = unused
			}
			w.columns[side].Type, w.columns[side].Ints = vector.Int8.Type(), p.PerRow[:results.Rows]
			w.batch.Columns = append(w.batch.Columns, &w.columns[side])
		}
		return push(worker, &w.batch)
	})
	if err == nil {
		r.onClose(closeJoin)
	}
	return join, err
}

// withdraw takes back a running report that the reader has not begun.
func (res *Result) withdraw() bool {
	select {
	case <-res.newest:
		res.mu.Lock()
		defer res.mu.Unlock()
		res.status.Report--
		return true
	default:
		return false
	}
}

// publish hands a report to the reader. Only the last waits for it, and only the last may be larger than memory.
func (res *Result) publish(report online.Report) error {
	res.withdraw()
	res.mu.Lock()
	res.status.Progress = report.Progress
	res.status.Report++
	res.mu.Unlock()
	var chunks []Chunk
	err := report.Rows(func(batch *vector.Batch) (err error) {
		if report.Last {
			if len(chunks) > 0 {
				err = res.send(chunks[0], true)
			}
			chunks, batch = chunks[:0], batch.Clone()
		}
		chunks = append(chunks, Chunk{Batch: batch, Last: report.Last})
		return err
	})
	if err != nil {
		return err
	}
	if len(chunks) == 0 {
		chunks = append(chunks, Chunk{Batch: vector.NewBatch(res.types), Last: report.Last})
	}
	chunks[len(chunks)-1].EndsReport = true
	if report.Last {
		return res.send(chunks[0], true)
	}
	res.newest <- chunks
	return nil
}
