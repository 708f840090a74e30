// Package postgres reads tables of other PostgreSQL servers.
//
// A session is one statement's dealings with them. It has one connection to each server, on which its scans take
// turns, a request at a time. That gives them one snapshot and one set of locks: on two connections, a statement could
// wait for a lock behind someone who waits for it, in a circle that the remote cannot see.
//
// A table with pages is sampled by TID range scans, each unit taking a run of pages from every part of the table;
// anything else is read through a cursor. A goroutine for each scan fetches ahead of the query's workers. Nothing
// outlives the remote transaction, not even a prepared statement, so a pooler such as pgbouncer may stand between.
package postgres

import (
	"context"
	"sync"
	"sync/atomic"

	"oagsrv/source"
)

// session holds one statement's connections. It connects only when it is used, and is safe for concurrent use. The
// end of the statement cancels what the remotes are doing, and ends their transactions.
type session struct {
	*source.Statement

	mu    sync.Mutex
	links map[uint32]*link
}

func newSession(statement *source.Statement) *session {
	return &session{Statement: statement, links: map[uint32]*link{}}
}

// link is a statement's transaction on one server.
type link struct {
	*endpoint
	ctx context.Context
	// turn holds a token while nobody is using the connection. Someone who waits for it also sends on knock, which
	// tells a scan whose queue is full to finish its request all the same.
	turn, knock chan struct{}
	// cursors counts the cursors, to name them.
	cursors atomic.Int64

	// The rest belongs to whoever has the turn. err is the first failure, which ends the remote transaction.
	conn      *conn
	err       error
	relations map[uint32]*relation
}

func (s *session) link(server uint32) (*link, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.links[server] == nil {
		e, err := newEndpoint(s.Snapshot.ServerByOID(server), s.User)
		if err != nil {
			return nil, err
		}
		l := &link{
			endpoint: e, ctx: s.Context, turn: make(chan struct{}, 1), knock: make(chan struct{}),
			relations: map[uint32]*relation{},
		}
		l.turn <- struct{}{}
		s.links[server] = l
	}
	return s.links[server], nil
}

// begin's settings fix the text forms of values, keep a user's own functions and operators out of our queries, and
// have a query that is run for many ranges of pages planned once and cheaply.
const begin = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
	SET LOCAL search_path = pg_catalog; SET LOCAL TimeZone = 'UTC'; SET LOCAL DateStyle = ISO;
	SET LOCAL IntervalStyle = postgres; SET LOCAL extra_float_digits = 3; SET LOCAL cursor_tuple_fraction = 1;
	SET LOCAL plan_cache_mode = force_generic_plan; SET LOCAL jit = off; SET LOCAL max_parallel_workers_per_gather = 0`

// use waits for a turn, and lends the connection to work. If work fails, the connection stays busy, and so is closed
// in the end.
func (l *link) use(work func(*conn) error) error {
	for waiting := true; waiting; {
		select {
		case <-l.turn:
			waiting = false
		case l.knock <- struct{}{}:
		case <-l.ctx.Done():
			return context.Cause(l.ctx)
		}
	}
	defer func() { l.turn <- struct{}{} }()
	if l.err == nil {
		l.err = l.take()
	}
	if l.err == nil {
		l.err = work(l.conn)
	}
	if l.err == nil {
		l.conn.idle <- struct{}{}
	}
	return l.err
}

// take marks the connection as busy, after making it if need be.
func (l *link) take() (err error) {
	if l.conn != nil {
		select {
		case <-l.conn.idle:
			return nil
		case <-l.ctx.Done():
			return context.Cause(l.ctx)
		}
	}
	if old, ok := kept.Take(l.Login); ok {
		l.conn = l.adopt(l.ctx, old.pg, old.socket)
		// The remote may have restarted since. If so, only a new connection can say what is wrong.
		if _, err := l.conn.exec(begin); err == nil || l.ctx.Err() != nil {
			return err
		}
	}
	if l.conn, err = l.connect(l.ctx); err == nil {
		_, err = l.conn.exec(begin)
	}
	return err
}
