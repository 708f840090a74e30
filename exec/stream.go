package exec

import (
	"slices"

	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
)

// stream is a node that is ready to run: a source of batches, and the stages that each passes through on the worker
// that made it. It runs once. Exactly one of input, branches, join and produce is set.
type stream struct {
	columns []*expr.Column
	stages  []stage

	// input can be read a unit at a time. If sampled, its units come in a random order.
	input   sample.Input
	sampled bool
	// certain, if set, has rows that input leaves out.
	certain sample.Input
	// feed, if set, is a way to read input in the source's own steps, with so many sampled inputs.
	feed       func(sample.Emit) sample.Feed
	feedInputs int
	// rows is how many stored rows reading input takes.
	rows     float64
	branches []*stream
	join     *streamJoin
	// produce is for rows that come all at once, such as those of a sort.
	produce func(work.Emit) error
}

// stage turns batches into batches.
type stage struct {
	push func(worker int, batch *vector.Batch, emit work.Emit) error
	// finish, if set, is called after the last push. It emits rows only if holdsBack.
	finish    func(emit work.Emit) error
	holdsBack bool
}

// then adds a stage that gives the stream new columns.
func (s *stream) then(columns []*expr.Column, next stage) *stream {
	s.columns, s.stages = columns, append(s.stages, next)
	return s
}

// through returns what pushes a batch through the stages and then to emit.
func through(stages []stage, emit work.Emit) work.Emit {
	emit = work.Narrowed(emit)
	for _, s := range slices.Backward(stages) {
		next := emit
		emit = func(worker int, batch *vector.Batch) error { return s.push(worker, batch, next) }
	}
	return emit
}

// run passes all of a stream's rows to emit.
func (r *runner) run(s *stream, emit work.Emit) error {
	if err := r.runSource(s, through(s.stages, emit)); err != nil {
		return err
	}
	return s.finish(emit)
}

func (r *runner) runSource(s *stream, emit work.Emit) error {
	switch {
	case s.input != nil:
		if s.certain != nil {
			if err := r.readAll(s.certain, emit); err != nil {
				return err
			}
		}
		return r.readAll(s.input, emit)
	case s.join != nil:
		return r.runJoin(s.join, emit)
	case s.produce != nil:
		return s.produce(emit)
	}
	for _, branch := range s.branches {
		if err := r.run(branch, emit); err != nil {
			return err
		}
	}
	return nil
}

// readAll goes through the bands of a few units at a time, so that a table larger than memory is still read once.
func (r *runner) readAll(input sample.Input, emit work.Emit) error {
	const together = 512
	bands, units := sample.Bands(input), input.Units()
	for first := 0; first < units; first += together {
		n := min(together, units-first)
		if err := r.Each(n*len(bands), func(worker, i int) error {
			return bands[i/n].Read(worker, first+i%n, func(b *vector.Batch) error { return emit(worker, b) })
		}); err != nil {
			return err
		}
	}
	return nil
}

func (s *stream) finish(emit work.Emit) error {
	for i, stage := range s.stages {
		if stage.finish == nil {
			continue
		}
		if err := stage.finish(through(s.stages[i+1:], emit)); err != nil {
			return err
		}
	}
	return nil
}

// holdsBack reports whether some rows come only after all of the source has been read.
func (s *stream) holdsBack() bool {
	return slices.ContainsFunc(s.stages, func(s stage) bool { return s.holdsBack })
}

// byUnit returns the stream's rows by the units of its input, if they come that way. It leaves out certain ones.
func (s *stream) byUnit() (sample.Input, bool) {
	if s.input == nil || s.holdsBack() {
		return nil, false
	}
	return madeFrom(stagedInput{s.input, s.stages}, s.input), true
}

type stagedInput struct {
	sample.Input
	stages []stage
}

func (in stagedInput) Read(worker, position int, emit func(*vector.Batch) error) error {
	push := through(in.stages, func(_ int, b *vector.Batch) error { return emit(b) })
	return in.Input.Read(worker, position, func(b *vector.Batch) error { return push(worker, b) })
}

func (in stagedInput) Bands() []sample.Input {
	bands := sample.Bands(in.Input)
	for i, band := range bands {
		bands[i] = stagedInput{band, in.stages}
	}
	return bands
}

// madeFrom returns in, whose units are made from the same units of some sources. It stalls if any of those does, which
// tells its readers to keep to the order: a source that is full sends no later unit until the earlier ones are read.
func madeFrom(in sample.Input, sources ...sample.Input) sample.Input {
	made := stallingInput{Input: in}
	for _, source := range sources {
		if stalling, ok := source.(sample.Stalling); ok {
			made.sources = append(made.sources, stalling)
		}
	}
	if made.sources == nil {
		return in
	}
	return made
}

type stallingInput struct {
	sample.Input
	sources []sample.Stalling
}

func (in stallingInput) Arrived() (least int, changed <-chan struct{}) {
	for i, source := range in.sources {
		if units, next := source.Arrived(); i == 0 || units < least {
			least, changed = units, next
		}
	}
	return least, changed
}

// perWorker returns a function that gives each worker its own T, made on first use.
func perWorker[T any](workers int, create func() (*T, error)) func(worker int) (*T, error) {
	made := make([]*T, workers)
	return func(worker int) (_ *T, err error) {
		if made[worker] == nil {
			made[worker], err = create()
		}
		return made[worker], err
	}
}
