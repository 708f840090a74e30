package exec

import (
	"maps"
	"sync"
	"time"

	"oagsrv/exec/work"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// meter adds up what each node has done. Memory and spill are always counted; rows and time only for EXPLAIN ANALYZE.
type meter struct {
	mu      sync.Mutex
	totals  map[plan.Node]plan.Actual
	running map[*gauge]struct{}
}

// gauge reads an operator that is still running.
type gauge struct {
	node plan.Node
	read func() plan.Actual
}

func plus(a, b plan.Actual) plan.Actual {
	return plan.Actual{
		Rows: a.Rows + b.Rows, Time: a.Time + b.Time, PeakMemory: max(a.PeakMemory, b.PeakMemory),
		SpillWritten: a.SpillWritten + b.SpillWritten, SpillRead: a.SpillRead + b.SpillRead,
	}
}

func newMeter() *meter {
	return &meter{totals: map[plan.Node]plan.Actual{}, running: map[*gauge]struct{}{}}
}

func (m *meter) add(node plan.Node, more plan.Actual) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.totals[node] = plus(m.totals[node], more)
}

// track counts what read returns, which any goroutine may call, until and when untrack is called.
func (m *meter) track(node plan.Node, read func() plan.Actual) (untrack func()) {
	g := &gauge{node, read}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.running[g] = struct{}{}
	return func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		delete(m.running, g)
		m.totals[node] = plus(m.totals[node], read())
	}
}

func (m *meter) actuals() map[plan.Node]plan.Actual {
	m.mu.Lock()
	defer m.mu.Unlock()
	actuals := maps.Clone(m.totals)
	for g := range m.running {
		actuals[g.node] = plus(actuals[g.node], g.read())
	}
	return actuals
}

// watched counts the rows of a stream that has just been opened for node, and times its last stage or else its input.
func (r *runner) watched(node plan.Node, s *stream) *stream {
	if !r.config.Analyze {
		return s
	}
	if len(s.stages) > 0 {
		last := &s.stages[len(s.stages)-1]
		push := last.push
		last.push = func(worker int, batch *vector.Batch, emit work.Emit) error {
			return r.meter.time(node, emit, func(emit work.Emit) error { return push(worker, batch, emit) })
		}
	} else if _, stalls := s.input.(sample.Stalling); s.input != nil && !stalls {
		s.input = timedInput{s.input, node, r.meter}
	}
	return s.then(s.columns, stage{push: func(worker int, batch *vector.Batch, emit work.Emit) error {
		r.meter.add(node, plan.Actual{Rows: int64(batch.Rows)})
		return emit(worker, batch)
	}})
}

// timed counts the time that a node takes to collect its input.
func (r *runner) timed(node plan.Node, add work.Emit) work.Emit {
	if !r.config.Analyze {
		return add
	}
	return func(worker int, batch *vector.Batch) error {
		return r.meter.time(node, nil, func(work.Emit) error { return add(worker, batch) })
	}
}

// timedSample is timed for a sampled input.
func (r *runner) timedSample(node plan.Node, add sample.Emit) sample.Emit {
	if !r.config.Analyze {
		return add
	}
	return func(worker int, batch *vector.Batch, origin sample.Origin, positions []sample.Positions) error {
		return r.meter.time(node, nil, func(work.Emit) error { return add(worker, batch, origin, positions) })
	}
}

// time counts how long one worker spends in do, less what it spends in emit.
func (m *meter) time(node plan.Node, emit work.Emit, do func(work.Emit) error) error {
	start := time.Now()
	defer func() { m.add(node, plan.Actual{Time: time.Since(start)}) }()
	return do(func(worker int, batch *vector.Batch) error {
		defer func(paused time.Time) { start = start.Add(time.Since(paused)) }(time.Now())
		return emit(worker, batch)
	})
}

type timedInput struct {
	sample.Input
	node  plan.Node
	meter *meter
}

func (in timedInput) Read(worker, position int, emit func(*vector.Batch) error) error {
	return in.meter.time(in.node, func(_ int, b *vector.Batch) error { return emit(b) }, func(emit work.Emit) error {
		return in.Input.Read(worker, position, inOrder(emit))
	})
}

func (in timedInput) Bands() []sample.Input {
	bands := sample.Bands(in.Input)
	for i, band := range bands {
		bands[i] = timedInput{band, in.node, in.meter}
	}
	return bands
}
