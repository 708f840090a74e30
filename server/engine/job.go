package engine

import (
	"context"
	"sync/atomic"
	"time"

	"oagsrv/exec"
	"oagsrv/internal/expr"
	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
	"oagsrv/server/admit"
	"oagsrv/source"
)

// job is a query or a load, from when it asks for memory until it gives that back. System views list the jobs.
type job struct {
	scope *scope
	began time.Time
	// grant is nil while the job is queued, and result for a load.
	grant  atomic.Pointer[admit.Grant]
	result atomic.Pointer[exec.Result]
	// widestError is that of the last report that was read. observed is for a query that has yet to make any.
	widestError atomic.Pointer[float64]
	observed    atomic.Pointer[observation]
}

func requestFor(options option.Online) admit.Request {
	return admit.Request{Memory: options.Memory, Workers: options.Workers, Steady: options.Seeded}
}

// admit waits for a share of the server. The caller must finish the job.
func (sc *scope) admit(ctx context.Context, request admit.Request) (*job, error) {
	// An online view's run needs a share too, so its pollers wait for it without holding theirs.
	for _, p := range sc.polls {
		if _, err := p.Rows(ctx); err != nil {
			return nil, err
		}
	}
	e, j := sc.engine, &job{scope: sc, began: time.Now()}
	e.mu.Lock()
	e.jobs[j] = struct{}{}
	e.mu.Unlock()
	grant, err := e.scheduler.Admit(ctx, request)
	if err != nil {
		j.finish()
		return nil, err
	}
	j.grant.Store(grant)
	return j, nil
}

func (j *job) finish() {
	if grant := j.grant.Load(); grant != nil {
		grant.Release()
	}
	e := j.scope.engine
	e.mu.Lock()
	defer e.mu.Unlock()
	delete(e.jobs, j)
	if result := j.result.Load(); result != nil {
		e.counts.SpillWritten += result.Status().SpillBytes
	}
}

// config returns how to run a plan as this job, until ctx ends.
func (j *job) config(ctx context.Context, query *plan.Query) exec.Config {
	sc, grant := j.scope, j.grant.Load()
	notice := func(n *pgerr.Error) {
		sc.later(func(s *Session) error {
			s.tell("NOTICE", n)
			return nil
		})
	}
	for _, n := range query.Notices {
		notice(n)
	}
	sc.Env.Cancel = ctx
	return exec.Config{
		Env: sc.Env, Memory: grant.Memory, Spill: sc.engine.spill, Workers: grant.Workers, Notice: notice,
		Observe:   func(progress, widestError float64) { j.observed.Store(&observation{progress, widestError}) },
		Statement: &source.Statement{Context: ctx, Snapshot: sc.Snapshot, User: sc.user},
	}
}

// A small query reads at most this many stored rows, and this many bytes from its tables, its text and its parameters.
const (
	smallRows  = 10_000
	smallBytes = 1 << 20
)

// isSmall reports whether a plan needs so little memory that it should never wait for any.
func (sc *scope) isSmall(query *plan.Query) bool {
	var (
		rows, bytes        = int64(0), sc.inputBytes
		generates, virtual bool
		visit              func(plan.Node)
	)
	visit = func(node plan.Node) {
		switch n := node.(type) {
		case *plan.Scan:
			if rows, bytes = rows+n.Table.Rows(), bytes+n.Table.Bytes(); n.Source.Traits().Stalls {
				rows += smallRows + 1
			}
		case *plan.Generate:
			generates = true
		case *plan.Virtual:
			virtual = true
		case *plan.Shared:
			plan.Walk(n.Result.Root, visit)
		}
		plan.Expressions(node, func(e *expr.Expr) {
			expr.Walk(*e, func(e expr.Expr) bool {
				if s, ok := e.(*expr.Subquery); ok {
					plan.Walk(s.Plan.(plan.Node), visit)
				}
				return true
			})
		})
	}
	plan.Walk(query.Root, visit)
	// A set-returning function can make any number of rows, but those of catalog queries make few.
	return rows <= smallRows && bytes <= smallBytes && (!generates || virtual)
}
