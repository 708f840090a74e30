package engine

import (
	"context"
	"errors"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/exec"
	"oagsrv/internal/pgerr"
	"oagsrv/planner"
	"oagsrv/planner/bind"
	"oagsrv/planner/plan"
	"oagsrv/sql"
)

func init() {
	register[*pg.SelectStmt](command{describe: (*call).describeQuery, start: (*call).query})
}

// isPlanned reports whether a statement is one that the planner takes.
func isPlanned(statement *sql.Statement) bool {
	node := statement.Node
	return node.GetSelectStmt() != nil || node.GetInsertStmt() != nil || node.GetDeleteStmt() != nil
}

func (c *call) describeQuery() (description, error) {
	sc := c.scope()
	defer sc.release()
	bound, err := planner.Describe(c.statement, sc.Context)
	if err != nil {
		return description{}, err
	}
	return description{columns: resultColumns(bound), parameterTypes: bound.ParameterTypes}, nil
}

// describeParameters describes a statement whose plan's rows do not go to the client as they are.
func (c *call) describeParameters() (description, error) {
	d, err := c.describeQuery()
	return description{parameterTypes: d.parameterTypes}, err
}

func resultColumns(bound *bind.Bound) []Column {
	columns := make([]Column, len(bound.Root.Columns()))
	for i, column := range bound.Root.Columns() {
		columns[i].Type = column.Result
		if i < len(bound.Names) {
			columns[i].Name = bound.Names[i]
		}
		if len(bound.Origins) == len(columns) {
			columns[i].Table, columns[i].Number = bound.Origins[i].Table, uint16(bound.Origins[i].Column)
		}
	}
	return columns
}

// query plans a SELECT. Its work starts when its rows are first asked for.
func (c *call) query() (outcome, error) {
	if c.statement.Node.GetSelectStmt() == nil {
		return outcome{}, pgerr.Unsupported("RETURNING")
	}
	sc := c.scope()
	bound, err := planner.Plan(c.statement, sc.Context)
	if err != nil {
		sc.release()
		return outcome{}, err
	}
	return outcome{tag: "SELECT", counted: true, columns: resultColumns(bound), rows: newStream(c.Session.ctx, sc, bound.Query)}, nil
}

// stream is the rows of a plan. It owns its scope.
type stream struct {
	scope *scope
	query *plan.Query
	// reports is set when the rows are the reports of an online query.
	reports bool
	// analyze and pace go into the executor's Config.
	analyze bool
	pace    func()

	ctx    context.Context
	cancel context.CancelCauseFunc
	// asker is the context of the last statement that read from the stream.
	asker  context.Context
	job    *job
	result *exec.Result
	// widestError is that of the report that is being read.
	widestError float64
}

func newStream(life context.Context, sc *scope, query *plan.Query) *stream {
	s := &stream{scope: sc, query: query}
	if online, ok := query.Root.(*plan.Online); ok {
		s.reports = !online.Announce
	}
	s.ctx, s.cancel = context.WithCancelCause(life)
	return s
}

// errInterrupted is a cancel that no online query in the statement may take as a request for its last report.
var errInterrupted = new(*pgerr.ErrCancelled)

// follow makes whatever interrupts the asking statement stop the work, even while that statement is busy sending.
func (s *stream) follow(asker context.Context) {
	pass := func() {
		switch cause := context.Cause(asker); {
		case cause == nil || errors.Is(cause, errFinished):
		case errors.Is(cause, pgerr.ErrCancelled) && !s.reports:
			s.cancel(errInterrupted)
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

func (s *stream) next(ctx context.Context) (exec.Chunk, error) {
	s.follow(ctx)
	if s.result == nil {
		if err := s.start(); err != nil {
			return exec.Chunk{}, err
		}
	}
	grant := s.job.grant.Load()
	grant.SetIdle(false)
	defer grant.SetIdle(true)
	chunk, err := s.result.Next()
	if failure := s.scope.deliver(); failure != nil {
		return exec.Chunk{}, failure
	}
	if online, ok := s.query.Root.(*plan.Online); ok && err == nil {
		if s.widestError = max(s.widestError, widestError(online, chunk.Batch)); chunk.EndsReport {
			s.job.widestError.Store(new(s.widestError))
			s.widestError = 0
		}
	}
	return chunk, err
}

func (s *stream) start() (err error) {
	request := requestFor(s.query.Options)
	request.Small, request.Background = s.scope.isSmall(s.query), s.scope.session == nil
	if s.job, err = s.scope.admit(s.ctx, request); err != nil {
		return err
	}
	config := s.job.config(s.ctx, s.query)
	config.Analyze, config.Pace = s.analyze, s.pace
	s.result = exec.Start(s.ctx, s.query, config)
	s.job.result.Store(s.result)
	return s.scope.deliver()
}

func (s *stream) close() {
	s.cancel(errInterrupted)
	if s.result != nil {
		s.result.Close()
	}
	if s.job != nil {
		s.job.finish()
	}
	s.scope.release()
}
