package query

import (
	"context"
	"errors"

	"oagsrv/exec"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
)

// Stream is the rows of a plan. It owns its scope.
type Stream struct {
	Query *plan.Query
	// Reports is set when the rows are the reports of an online query.
	Reports bool
	// Analyze and Pace go into the executor's Config.
	Analyze bool
	Pace    func()

	scope  *Scope
	ctx    context.Context
	cancel context.CancelCauseFunc
	// asker is the context of the last statement that read from the stream.
	asker context.Context
	// Job is nil until the stream has started.
	Job    *Job
	result *exec.Result
	// widestError is that of the report that is being read.
	widestError float64
}

// NewStream returns a stream whose work stops when life ends.
func NewStream(life context.Context, sc *Scope, query *plan.Query) *Stream {
	s := &Stream{scope: sc, Query: query}
	if online, ok := query.Root.(*plan.Online); ok {
		s.Reports = !online.Announce
	}
	s.ctx, s.cancel = context.WithCancelCause(life)
	return s
}

// ErrFinished ends the context of a statement that was not interrupted.
var ErrFinished = errors.New("the statement has finished")

// ErrInterrupted is a cancel that no online query in the statement may take as a request for its last report.
var ErrInterrupted = new(*pgerr.ErrCancelled)

// follow makes whatever interrupts the asking statement stop the work, even while that statement is busy sending.
func (s *Stream) follow(asker context.Context) {
	pass := func() {
		switch cause := context.Cause(asker); {
		case cause == nil || errors.Is(cause, ErrFinished):
		case errors.Is(cause, pgerr.ErrCancelled) && !s.Reports:
			s.cancel(ErrInterrupted)
		default:
			s.cancel(cause)
		}
	}
	if asker != s.asker {
		s.asker = asker
		context.AfterFunc(asker, pass)
	}
	pass()
}

// Next returns io.EOF at the end. ctx is that of the statement that asks.
func (s *Stream) Next(ctx context.Context) (exec.Chunk, error) {
	s.follow(ctx)
	if s.result == nil {
		if err := s.Start(); err != nil {
			return exec.Chunk{}, err
		}
	}
	grant := s.Job.grant.Load()
	grant.SetIdle(false)
	defer grant.SetIdle(true)
	chunk, err := s.result.Next()
	if failure := s.scope.Deliver(); failure != nil {
		return exec.Chunk{}, failure
	}
	if online, ok := s.Query.Root.(*plan.Online); ok && err == nil {
		if s.widestError = max(s.widestError, widestError(online, chunk.Batch)); chunk.EndsReport {
			s.Job.widestError.Store(new(s.widestError))
			s.widestError = 0
		}
	}
	return chunk, err
}

// Start waits for the stream's share, and starts its work. Next calls it if need be.
func (s *Stream) Start() (err error) {
	if s.Job, err = s.scope.Admit(s.ctx, s.scope.Request(s.Query)); err != nil {
		return err
	}
	config := s.Job.Config(s.ctx, s.Query)
	config.Analyze, config.Pace = s.Analyze, s.Pace
	s.result = exec.Start(s.ctx, s.Query, config)
	s.Job.result.Store(s.result)
	return s.scope.Deliver()
}

// Actuals stops the work, and returns what Analyze measured.
func (s *Stream) Actuals() map[plan.Node]plan.Actual {
	s.result.Close()
	return s.result.Actuals()
}

// Close stops the work and releases the scope.
func (s *Stream) Close() {
	s.cancel(ErrInterrupted)
	if s.result != nil {
		s.result.Close()
	}
	if s.Job != nil {
		s.Job.Finish()
	}
	s.scope.Release()
}
