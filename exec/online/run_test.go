package online

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"oagsrv/estimator"
	"oagsrv/exec/online/sampler"
	"oagsrv/exec/online/tally"
	"oagsrv/exec/work"
	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/spill"
	"oagsrv/spill/memory"
)

// randomUnits is an input of a group and a value near 10, which is sometimes NULL.
type randomUnits struct{ units, rows, groups int }

func (in randomUnits) Units() int { return in.units }

func (in randomUnits) Read(_, position int, emit func(*vector.Batch) error) error {
	rng, b := rand.New(rand.NewPCG(uint64(position), 0)), vector.NewBatch([]vector.Type{vector.Int8.Type(), vector.Float8.Type()})
	for range in.rows + rng.IntN(10) {
		x := vector.FloatValue(10 + rng.NormFloat64())
		x.Null = rng.IntN(20) == 0
		b.AppendValues(vector.IntValue(vector.Int8, rng.Int64N(int64(in.groups))), x)
	}
	return b.Split(emit)
}

// fixture is SELECT g, avg(x) GROUP BY g over randomUnits.
type fixture struct {
	input   sample.Input
	options option.Online
	workers int
	memory  int64
	// afterStep may cancel the query, and hidden says when the feed has no regions.
	afterStep func(progress float64, cancel context.CancelCauseFunc)
	hidden    func(progress float64) bool
	// perRow passes positions row by row, as a join does.
	perRow bool
	// unread makes every running report wait until it is withdrawn.
	unread bool
}

func newFixture() fixture {
	f := fixture{input: randomUnits{256, 200, 3}, options: option.Defaults(), workers: 2, memory: 1 << 30}
	f.options.ReportInterval = 0
	return f
}

type reportRow struct {
	group, report, samples int64
	mean, width, progress  float64
	status                 string
}

type outcome struct {
	reports [][]reportRow
	notices []string
	peak    int64
	err     error
}

func (o outcome) last() []reportRow { return o.reports[len(o.reports)-1] }

type watchedFeed struct {
	sample.Feed
	fixture
	cancel context.CancelCauseFunc
}

func (f watchedFeed) Step(limit float64) (bool, error) {
	if f.afterStep != nil {
		f.afterStep(f.Progress(), f.cancel)
	}
	return f.Feed.Step(limit)
}

func (f watchedFeed) Regions() []sample.Region {
	if f.hidden != nil && f.hidden(f.Progress()) {
		return nil
	}
	return f.Feed.Regions()
}

// executor runs a plan that is nothing but its Estimate.
type executor struct {
	fixture
	ctx    work.Context
	cancel context.CancelCauseFunc
	mu     sync.Mutex
}

func (x *executor) Open(_ *plan.Estimate, input plan.Node) (*Input, error) {
	return &Input{Context: x.ctx, Columns: input.Columns(), Sampling: tally.Sampling{Orders: []int{0}}, Start: x.start, Close: func() {}}, nil
}

func (x *executor) start(add sample.Emit) (sample.Feed, error) {
	feed := sampler.NewSlices(x.ctx, []sampler.Branch{{Input: x.input}}, func(worker int, b *vector.Batch, origin sample.Origin, positions []sample.Positions) error {
		if x.perRow {
			positions = []sample.Positions{{PerRow: slices.Repeat([]int64{int64(positions[0].Same)}, b.Rows)}}
		}
		return add(worker, b, origin, positions)
	})
	if x.afterStep != nil || x.hidden != nil {
		return watchedFeed{feed, x.fixture, x.cancel}, nil
	}
	return feed, nil
}

func (x *executor) Evaluate(root plan.Node, with Estimates, emit func(*vector.Batch) error) error {
	return with.Rows(root.(*plan.Estimate), func(_ int, b *vector.Batch) error {
		x.mu.Lock()
		defer x.mu.Unlock()
		return emit(b)
	})
}

func (f fixture) run(t *testing.T) (o outcome) {
	var id expr.ColumnID
	column := func(oid vector.OID) *expr.Column {
		id++
		return &expr.Column{ID: id, Result: oid.Type()}
	}
	g, x, mean, width := column(vector.Int8), column(vector.Float8), column(vector.Float8), column(vector.Float8)
	node := &plan.Estimate{
		Aggregate: plan.Aggregate{
			Input: &plan.Values{Output: []*expr.Column{g, x}}, Groups: plan.Passing([]*expr.Column{g}),
			Calls: []plan.AggregateCall{{Column: mean, Function: aggregate.Lookup("avg"), Args: []expr.Expr{x}}},
		},
		Errors: []*expr.Column{column(vector.Int8)}, Samples: column(vector.Int8),
	}
	query := &plan.Online{
		Input: node, Options: f.options, Selected: []*expr.Column{g, mean}, Samples: node.Samples,
		Errors: map[expr.ColumnID]*expr.Column{mean.ID: node.Errors[0]}, Estimated: []plan.Estimated{{Value: mean, Interval: width}},
	}
	cancellable, cancel := context.WithCancelCause(t.Context())
	defer cancel(nil)
	dir, err := spill.OpenDir(t.TempDir(), 0)
	if err != nil {
		t.Fatal(err)
	}
	ctx := work.Context{Context: cancellable, Env: new(expr.Env), Workers: f.workers, Memory: memory.NewBudget(f.memory)}
	ctx.Spill = dir.NewFile(ctx.Memory)
	defer ctx.Spill.Close()
	o.err = Run(Query{
		Node: query, Executor: &executor{fixture: f, ctx: ctx, cancel: cancel},
		Context: cancellable, Started: time.Now(), Abandon: func(error) {}, Stream: true,
		Withdraw: func() bool {
			if f.unread {
				o.reports = nil
			}
			return f.unread
		},
		Publish: func(r Report) error {
			var rows []reportRow
			err := r.Rows(func(b *vector.Batch) error {
				rows = append(rows, reportRows(b)...)
				return nil
			})
			slices.SortFunc(rows, func(a, b reportRow) int { return int(a.group - b.group) })
			o.reports = append(o.reports, rows)
			return err
		},
		Notice: func(e *pgerr.Error) { o.notices = append(o.notices, e.Message) },
	})
	o.peak = ctx.Memory.Peak()
	return o
}

func reportRows(b *vector.Batch) (rows []reportRow) {
	c := b.Columns
	for i := range b.Rows {
		row := reportRow{c[0].Ints[i], c[3].Ints[i], c[4].Ints[i], c[1].Value(i).Float, c[2].Floats[i], c[5].Floats[i], string(c[7].Bytes(i))}
		if c[2].IsNull(i) {
			row.width = -1
		}
		rows = append(rows, row)
	}
	return rows
}

func TestReportsNarrowToTheExactAnswer(t *testing.T) {
	o := newFixture().run(t)
	if o.err != nil || len(o.reports) < 20 || len(o.notices) > 0 {
		t.Fatalf("%d reports, notices %q, error %v", len(o.reports), o.notices, o.err)
	}
	exact, progress := o.last()[0], 0.0
	if exact.status != Exact || exact.width != 0 || exact.progress != 1 {
		t.Errorf("the last report has %+v", exact)
	}
	for i, report := range o.reports[:len(o.reports)-1] {
		row := report[0]
		if row.report != int64(i+1) || row.status != Running || row.progress <= progress || row.progress >= 1 ||
			row.samples >= exact.samples || math.Abs(row.mean-exact.mean) > 2*row.width {
			t.Errorf("report %d has %+v, and the exact one %+v", i+1, row, exact)
		}
		progress = row.progress
	}
	if first, late := o.reports[0][0], o.reports[len(o.reports)-2][0]; late.width > first.width/4 {
		t.Errorf("the half-width went from %v to %v", first.width, late.width)
	}
}

func TestTheFirstReportDoesNotWaitForTheInterval(t *testing.T) {
	f := newFixture()
	f.options.ReportInterval = time.Hour
	if o := f.run(t); len(o.reports) != 2 || o.reports[0][0].width <= 0 || o.reports[0][0].progress > estimator.FirstUnits/256.0 {
		t.Errorf("got %+v", o.reports)
	}
}

func TestAnUnreadReportIsReplaced(t *testing.T) {
	f := newFixture()
	f.unread = true
	if o := f.run(t); len(o.reports) != 1 || o.last()[0].report != 1 || o.last()[0].status != Exact {
		t.Errorf("got %+v", o.reports)
	}
}

func TestEstimatesDoNotDependOnHowRowsAreTallied(t *testing.T) {
	f := newFixture()
	f.options.MaxProgress, f.options.EmitLast = 0.4, true
	want := f.run(t)
	if row := want.last()[0]; len(want.reports) != 1 || row.status != Stopped || row.progress != 103.0/256 || row.width <= 0 {
		t.Fatalf("got %+v", want.reports)
	}
	if len(want.notices) != 1 || !strings.Contains(want.notices[0], "a missing group has at most 5 rows") {
		t.Errorf("got notices %q", want.notices)
	}
	for _, f.workers = range []int{1, 4} {
		for _, f.perRow = range []bool{false, true} {
			if got := f.run(t); !slices.Equal(got.last(), want.last()) {
				t.Errorf("%d workers, per row %v: got %+v, want %+v", f.workers, f.perRow, got.last(), want.last())
			}
		}
	}
}

func TestMaxErrorStopsSoonAfterItIsMet(t *testing.T) {
	f := newFixture()
	f.options.MaxError = 0.002
	o := f.run(t)
	worst := 0.0
	for _, row := range o.last() {
		worst = max(worst, row.width/row.mean)
	}
	if o.last()[0].status != Converged || worst > f.options.MaxError || worst < 0.7*f.options.MaxError {
		t.Errorf("got %+v", o.last())
	}
	f.options.ReportInterval = time.Hour
	if quiet := f.run(t).last()[0]; quiet.progress != o.last()[0].progress {
		t.Errorf("with no reports it stops at %v, and with them at %v", quiet.progress, o.last()[0].progress)
	}
}

func TestCancel(t *testing.T) {
	timeout := pgerr.New(pgerr.QueryCanceled, "timeout")
	for _, c := range []struct {
		from        float64
		cause, want error
	}{{0.3, pgerr.ErrCancelled, nil}, {0, pgerr.ErrCancelled, pgerr.ErrCancelled}, {0.3, timeout, timeout}} {
		f, reached := newFixture(), 0.0
		f.options.EmitLast = true
		f.afterStep = func(progress float64, cancel context.CancelCauseFunc) {
			if reached = progress; progress >= c.from {
				cancel(c.cause)
			}
		}
		o := f.run(t)
		if !errors.Is(o.err, c.want) || (o.err == nil) != (len(o.reports) == 1) {
			t.Fatalf("%v at %v: got %+v", c.cause, c.from, o)
		}
		if o.err == nil && (o.last()[0].status != Cancelled || o.last()[0].progress != reached || o.last()[0].width <= 0) {
			t.Errorf("got %+v after %v of the work", o.last(), reached)
		}
	}
}

func TestTheLastValidEstimateStands(t *testing.T) {
	f := newFixture()
	f.options.MaxProgress, f.options.EmitLast = 2.0*estimator.FirstUnits/256, true
	want := f.run(t).last()[0]
	f.options.MaxProgress, want.progress = 0.5, 0.5
	f.hidden = func(progress float64) bool { return progress > 2.0*estimator.FirstUnits/256 }
	if got := f.run(t).last()[0]; got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	f.hidden = func(float64) bool { return true }
	if got := f.run(t).last()[0]; got.status != Exact {
		t.Errorf("with no sample ever, got %+v", got)
	}
}

// stalled is an input of which only some units ever arrive.
type stalled struct {
	randomUnits
	arrived int
}

func (in stalled) Arrived() (int, <-chan struct{}) { return in.arrived, nil }

func TestMaxTimeEndsAQueryWhoseInputHasStalled(t *testing.T) {
	f := newFixture()
	f.input, f.options.MaxTime = stalled{randomUnits{256, 200, 3}, 20}, 500*time.Millisecond
	if row := f.run(t).last()[0]; row.status != Stopped || row.progress > 20.0/256 {
		t.Errorf("got %+v", row)
	}
}

func TestManyGroupsFoldTheirBuckets(t *testing.T) {
	f := newFixture()
	f.input, f.options.MaxProgress, f.options.EmitLast = randomUnits{256, 2000, 4000}, 0.5, true
	roomy := f.run(t).last()
	f.memory = 16 << 20
	o := f.run(t)
	wider := 0
	for i, row := range o.last() {
		if row.mean != roomy[i].mean || row.samples != roomy[i].samples {
			t.Fatalf("got %+v, and %+v with ample memory", row, roomy[i])
		}
		if row.width > roomy[i].width {
			wider++
		}
	}
	if wider < len(roomy)*6/10 || o.peak > f.memory {
		t.Errorf("%d of %d intervals are wider, in %d bytes", wider, len(roomy), o.peak)
	}
}

func TestTooManyGroupsSpillToTheExactAnswer(t *testing.T) {
	f := newFixture()
	f.input, f.options.EmitLast = randomUnits{256, 2000, 300_000}, true
	want := f.run(t).last()
	f.memory = 8 << 20
	o := f.run(t)
	if o.err != nil || len(o.last()) != len(want) || len(o.notices) != 1 || !strings.Contains(o.notices[0], "no longer fit") {
		t.Fatalf("%d groups of %d, notices %q, error %v", len(o.last()), len(want), o.notices, o.err)
	}
	for i, row := range o.last() {
		if row.status != Exact || row.samples != want[i].samples || math.Abs(row.mean-want[i].mean) > 1e-9 {
			t.Fatalf("got %+v, want %+v", row, want[i])
		}
	}
}

func TestEstimatesThatOutgrowMemoryStandAtTheirLargest(t *testing.T) {
	f := newFixture()
	f.input, f.options.EmitLast, f.options.MaxProgress = randomUnits{1024, 300, 300_000}, true, 0.9
	f.memory, f.workers = 64<<20, 1
	o := f.run(t)
	if o.err != nil || len(o.notices) != 2 || !strings.Contains(o.notices[0], "no longer fit") {
		t.Fatalf("notices %q, error %v", o.notices, o.err)
	}
	// The first step finds under 5,000 groups, and there is room for about 90,000.
	if groups := len(o.last()); groups < 40_000 || o.last()[0].status != Stopped || o.peak > f.memory {
		t.Errorf("%d groups are %s, in %d bytes", groups, o.last()[0].status, o.peak)
	}
}
