package query

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"oagsrv/exec"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/plan"
	"oagsrv/server/admit"
	"oagsrv/source"
)

// Job is a query or a load, from when it asks for memory until it gives that back. System views list the jobs.
type Job struct {
	Scope *Scope
	Began time.Time
	// grant is nil while the job is queued, and result for a load.
	grant  atomic.Pointer[admit.Grant]
	result atomic.Pointer[exec.Result]
	// widestError is that of the last report that was read. observed is for a query that has yet to make any.
	widestError atomic.Pointer[float64]
	observed    atomic.Pointer[observation]
}

// Request returns the share of the server that a plan asks for.
func (sc *Scope) Request(query *plan.Query) admit.Request {
	return admit.Request{
		Memory: query.Options.Memory, Workers: query.Options.Workers, Steady: query.Options.Seeded,
		Small: sc.isSmall(query), Background: sc.Session == nil,
	}
}

// Admit waits for a share of the server. The caller must finish the job.
func (sc *Scope) Admit(ctx context.Context, request admit.Request) (*Job, error) {
	if t := sc.unpopulated; t != nil {
		return nil, pgerr.New(pgerr.ObjectNotInPrerequisiteState,
			`materialized view "%s" has not been populated`, t.Name).
			WithHint("Use the REFRESH MATERIALIZED VIEW command.")
	}
	// An online view's run needs a share too, so its pollers wait for it without holding theirs.
	for _, p := range sc.Polls {
		if _, err := p.Rows(ctx); err != nil {
			return nil, err
		}
	}
	r, j := sc.Runner, &Job{Scope: sc, Began: time.Now()}
	r.mu.Lock()
	r.jobs = append(r.jobs, j)
	r.mu.Unlock()
	grant, err := r.Scheduler.Admit(ctx, request)
	if err != nil {
		j.Finish()
		return nil, err
	}
	j.grant.Store(grant)
	return j, nil
}

// Grant returns the job's share, or nil while it is queued.
func (j *Job) Grant() *admit.Grant { return j.grant.Load() }

// Finish gives the share back.
func (j *Job) Finish() {
	if grant := j.grant.Load(); grant != nil {
		grant.Release()
	}
	r := j.Scope.Runner
	r.mu.Lock()
	defer r.mu.Unlock()
	r.jobs = slices.DeleteFunc(r.jobs, func(other *Job) bool { return other == j })
	if result := j.result.Load(); result != nil {
		r.spillWritten += result.Status().SpillBytes
	}
}

// Config returns how to run a plan as this job, until ctx ends.
func (j *Job) Config(ctx context.Context, query *plan.Query) exec.Config {
	sc, grant := j.Scope, j.grant.Load()
	notice := func(n *pgerr.Error) {
		if n.Code == pgerr.Warning {
			sc.Tell("WARNING", n)
		} else {
			sc.Tell("NOTICE", n)
		}
	}
	for _, n := range query.Notices {
		notice(n)
	}
	sc.Env.Cancel = ctx
	return exec.Config{
		Env: sc.Env, Memory: grant.Memory, Spill: sc.Runner.Spill, Workers: grant.Workers, Notice: notice,
		Observe:   func(progress, widestError float64) { j.observed.Store(&observation{progress, widestError}) },
		Statement: &source.Statement{Context: ctx, Snapshot: sc.Snapshot, User: sc.User},
	}
}

// A small query reads at most this many stored rows, and this many bytes from its tables, its text and its parameters.
const (
	smallRows  = 10_000
	smallBytes = 1 << 20
)

// isSmall reports whether a plan needs so little memory that it should never wait for any.
func (sc *Scope) isSmall(query *plan.Query) bool {
	var (
		rows, bytes        = int64(0), sc.InputBytes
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
