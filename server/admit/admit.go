// Package admit shares the server's memory and cores among queries, and queues those that must wait.
//
// Most of the memory is a pool, from which each query is granted a share for as long as it runs. Grants never add up
// to more than the pool, so queries do not take memory from each other, with one exception: a query whose client has
// stopped reading counts only for what it really holds. The rest of the memory is a lane in which small queries,
// such as catalog look-ups and polls, run without waiting.
package admit

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"oagsrv/spill/memory"
)

const (
	// leastShare is the smallest share worth starting with. Below it, waiting is faster than spilling.
	leastShare = 32 << 20
	// patience is how long a client may leave its query unread before others may use the query's free memory.
	patience = 250 * time.Millisecond
)

// Scheduler is safe for concurrent use.
type Scheduler struct {
	// Kept pays for what belongs to no query: the reports of online views, and merges of segments.
	Kept  *memory.Budget
	Cores int

	root, pool, lane *memory.Budget
	foreground       atomic.Int64

	mu      sync.Mutex
	granted []*Grant
	queue   []*Grant
}

// New returns a scheduler of the given bytes and cores.
func New(bytes int64, cores int) *Scheduler {
	root := memory.NewBudget(bytes)
	pool := root.Child(bytes - bytes/8)
	kept, lane := pool.Child(pool.Limit()/4), root.Child(bytes/8)
	return &Scheduler{Kept: kept, Cores: cores, root: root, pool: pool, lane: lane}
}

// UsualShare returns the memory that a query gets on an idle server.
func (s *Scheduler) UsualShare() int64 { return s.pool.Limit() / 2 }

// Request is what a query asks for.
type Request struct {
	// Memory and Workers are 0 for a fair share.
	Memory  int64
	Workers int
	// Small queries never wait.
	Small bool
	// Steady asks for a share that does not depend on what else runs, so that a seeded run can be repeated.
	Steady bool
	// Background work gets less, and lets others go first.
	Background bool
}

// Grant is a query's share.
type Grant struct {
	Memory  *memory.Budget
	Workers int

	scheduler *Scheduler
	request   Request
	ready     chan struct{}
	idleSince atomic.Pointer[time.Time]
	released  bool
}

// Admit waits for a share, in order of arrival.
func (s *Scheduler) Admit(ctx context.Context, r Request) (*Grant, error) {
	g := &Grant{scheduler: s, request: r, ready: make(chan struct{})}
	if s.enter(g) {
		return g, nil
	}
	// Nothing announces that a client has stopped reading, so those who wait look again.
	recheck := time.NewTicker(patience / 2)
	defer recheck.Stop()
	for {
		select {
		case <-g.ready:
			return g, nil
		case <-ctx.Done():
			g.Release()
			return nil, context.Cause(ctx)
		case <-recheck.C:
			s.mu.Lock()
			s.dispatch()
			s.mu.Unlock()
		}
	}
}

// enter starts g or queues it.
func (s *Scheduler) enter(g *Grant) (started bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if g.request.Small {
		g.start(s.lane.Child(cmp.Or(g.request.Memory, s.lane.Limit()/2)), s.Cores)
		return true
	}
	s.queue = append(s.queue, g)
	s.dispatch()
	return g.Memory != nil
}

// dispatch starts queries from the head of the queue while their shares are free.
func (s *Scheduler) dispatch() {
	for len(s.queue) > 0 {
		g := s.queue[max(0, slices.IndexFunc(s.queue, func(g *Grant) bool { return !g.request.Background }))]
		free, running := s.survey(g.request.Background)
		share := s.share(g.request, free, running)
		// With nothing running there is nothing to wait for.
		if share > free && running > 0 {
			return
		}
		s.queue, s.granted = remove(s.queue, g), append(s.granted, g)
		workers := s.Cores
		if !g.request.Steady {
			workers = min(s.Cores, max(1, 2*s.Cores/(running+1)))
		}
		g.start(s.pool.Child(max(min(share, free), min(share, s.least()))), workers)
	}
}

// survey returns the bytes of the pool that are not spoken for, and how many queries are at work.
func (s *Scheduler) survey(background bool) (free int64, running int) {
	free = s.pool.Limit() - s.Kept.Used()
	// Background runs leave a quarter of the pool to interactive queries.
	backgroundFree := free - free/4
	for _, g := range s.granted {
		claim := g.Memory.Limit()
		if g.Stalled() {
			claim = g.Memory.Used()
		} else {
			running++
		}
		free -= claim
		if g.request.Background {
			backgroundFree -= claim
		}
	}
	if background {
		free = min(free, backgroundFree)
	}
	return free, running
}

func (s *Scheduler) share(r Request, free int64, running int) int64 {
	pool := s.pool.Limit()
	switch {
	case r.Memory > 0:
		return min(r.Memory, pool)
	case r.Steady:
		return s.UsualShare()
	}
	// Taking at most half of what is free leaves room for whoever comes next.
	return max(s.least(), min(free/2, pool/int64(running+len(s.queue))))
}

func (s *Scheduler) least() int64 { return min(leastShare, s.pool.Limit()/2) }

func (g *Grant) start(budget *memory.Budget, workers int) {
	g.Memory, g.Workers = budget, workers
	if g.request.Workers > 0 {
		g.Workers = g.request.Workers
	}
	if g.interactive() {
		g.scheduler.foreground.Add(1)
	}
	close(g.ready)
}

func (g *Grant) interactive() bool { return !g.request.Background && !g.request.Small }

// SetIdle says whether the query is waiting for its client. Calls must not overlap each other or Release.
func (g *Grant) SetIdle(idle bool) {
	since, change := (*time.Time)(nil), int64(1)
	if idle {
		since, change = new(time.Now()), -1
	}
	if wasIdle := g.idleSince.Swap(since) != nil; wasIdle != idle && g.interactive() {
		g.scheduler.foreground.Add(change)
	}
}

// Stalled reports whether the query has waited long for its client.
func (g *Grant) Stalled() bool {
	since := g.idleSince.Load()
	return since != nil && time.Since(*since) > patience
}

// Release ends the grant, and gives back any memory that is still reserved under it.
func (g *Grant) Release() {
	s := g.scheduler
	s.mu.Lock()
	defer s.mu.Unlock()
	if g.Memory != nil && !g.released {
		g.SetIdle(true)
		g.Memory.Close()
	}
	g.released = true
	s.queue, s.granted = remove(s.queue, g), remove(s.granted, g)
	s.dispatch()
}

func remove(grants []*Grant, g *Grant) []*Grant {
	return slices.DeleteFunc(grants, func(other *Grant) bool { return other == g })
}

// Contended reports whether an interactive query wants the cores now.
func (s *Scheduler) Contended() bool { return s.foreground.Load() > 0 }

// Load is the scheduler's state at one moment.
type Load struct {
	Running, Queued int
	// Granted is the sum of the running queries' budgets, and Reserved what they really hold.
	Granted, Reserved, Limit int64
}

// Load returns the present state.
func (s *Scheduler) Load() Load {
	s.mu.Lock()
	defer s.mu.Unlock()
	load := Load{Running: len(s.granted), Queued: len(s.queue), Reserved: s.root.Used(), Limit: s.root.Limit()}
	for _, g := range s.granted {
		load.Granted += g.Memory.Limit()
	}
	return load
}
