// Package query runs plans for sessions and online views, each within its share of the server.
//
// A Scope is what one statement sees. Its plan becomes a Job once it has asked for memory, and a Stream hands out the
// job's rows as they are asked for. A Runner is safe for concurrent use.
package query

import (
	"slices"
	"sync"
	"time"

	"oagsrv/catalog"
	"oagsrv/server/admit"
	"oagsrv/source"
	"oagsrv/spill"
)

// Runner is what all queries share.
type Runner struct {
	Store     *catalog.Store
	Spill     *spill.Dir
	Scheduler *admit.Scheduler
	SourceOf  func(*catalog.Table) source.Source
	// Equip gives a new scope the hooks that lead to packages above this one: online views and system views.
	Equip   func(*Scope)
	Version string
	Started time.Time

	mu sync.Mutex
	// jobs is in order of arrival.
	jobs         []*Job
	spillWritten int64
}

// Jobs lists the jobs, oldest first, and the bytes that finished ones wrote to temporary files.
func (r *Runner) Jobs() (jobs []*Job, spillWritten int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.jobs), r.spillWritten
}
