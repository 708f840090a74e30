package session

import (
	"context"
	"sync"
	"time"

	"oagsrv/internal/pgerr"
	"oagsrv/server/admit"
	"oagsrv/server/setting"
)

// activity is the part of a session that other goroutines see and steer.
type activity struct {
	mu     sync.Mutex
	now    doing
	cancel context.CancelCauseFunc
}

// doing is a session's row of pg_stat_activity.
type doing struct {
	state, application string
	// query is the statement that is running, or that ran last.
	query                                string
	queryBegan, transactionBegan, change time.Time
}

func (a *activity) begin(text string, began, transactionBegan time.Time, cancel context.CancelCauseFunc) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.now, a.cancel = doing{"active", a.now.application, text, began, transactionBegan, began}, cancel
}

// cancelWith sets what a cancel request calls, or nothing.
func (a *activity) cancelWith(cancel context.CancelCauseFunc) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.cancel = cancel
}

var stateNames = map[Status]string{
	Idle: "idle", InTransaction: "idle in transaction", InFailedTransaction: "idle in transaction (aborted)",
}

func (a *activity) rest(status Status, settings *setting.Values) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.now.state, a.now.application, a.now.change = stateNames[status], settings.Get("application_name"), time.Now()
	if status == Idle {
		a.now.transactionBegan = time.Time{}
	}
}

func (a *activity) interrupt() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.cancel != nil {
		a.cancel(pgerr.ErrCancelled)
	}
}

func (a *activity) read() doing {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.now
}

// signal is pg_cancel_backend and pg_terminate_backend.
func (w *watcher) signal(pid int32, terminate bool) (bool, error) {
	target := w.registry.session(uint32(pid))
	switch {
	case target == nil:
		w.Tell("WARNING", pgerr.New(pgerr.Warning, "PID %d is not a session of this server", pid))
		return false, nil
	case !w.maySee(target.user):
		return false, pgerr.New(pgerr.InsufficientPrivilege,
			"only its own user or an administrator can stop a session's work")
	case terminate:
		target.Terminate(ErrShutdown)
	default:
		target.Cancel()
	}
	return true, nil
}

// Counts are totals since the server started.
type Counts struct {
	Statements, Failures int64
	// SpillWritten is the bytes that finished queries wrote to temporary files.
	SpillWritten int64
}

func (r *Registry) count(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.counts.Statements++
	if err != nil {
		r.counts.Failures++
	}
}

// Stats is the state of the server at one moment.
type Stats struct {
	Counts
	admit.Load
	Sessions   int
	SpillBytes int64
}

// Stats returns the present state.
func (r *Registry) Stats() Stats {
	stats := Stats{Load: r.Runner.Scheduler.Load(), SpillBytes: r.Runner.Spill.Used()}
	r.mu.Lock()
	defer r.mu.Unlock()
	stats.Counts, stats.Sessions = r.counts, len(r.sessions)
	_, stats.SpillWritten = r.Runner.Jobs()
	return stats
}
