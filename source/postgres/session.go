// Package postgres reads tables of other PostgreSQL servers.
//
// A Session is one statement's dealings with them. All its connections to a server share one snapshot. A table with
// pages is sampled by TID range scans, each unit taking a run of pages from every part of the table; anything else
// is read through a cursor. A goroutine for each scan fetches ahead of the query's workers, within a memory budget.
package postgres

import (
	"context"
	"sync"

	"oagsrv/catalog"
)

// Session holds one statement's connections. It connects only when it is used, and is safe for concurrent use.
type Session struct {
	ctx      context.Context
	snapshot *catalog.Snapshot
	user     string

	mu    sync.Mutex
	pools map[uint32]*pool
}

// NewSession returns a session that reaches the snapshot's servers by a user's mappings. The end of ctx, which must
// come, cancels what the remotes are doing and ends their transactions.
func NewSession(ctx context.Context, snapshot *catalog.Snapshot, user string) *Session {
	return &Session{ctx: ctx, snapshot: snapshot, user: user}
}

// pool is the connections to one server.
type pool struct {
	*endpoint
	ctx context.Context

	// first is held while the first connection is made, which exports the snapshot that the others import.
	first    sync.Mutex
	snapshot string

	mu        sync.Mutex
	idle      []*conn
	relations map[uint32]*relation
	// finishing has a channel for each closed scan, which is closed once that has given its connection back.
	finishing []<-chan struct{}
}

func (s *Session) pool(server uint32) (*pool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.pools[server] == nil {
		e, err := newEndpoint(s.snapshot.ServerByOID(server), s.user)
		if err != nil {
			return nil, err
		}
		if s.pools == nil {
			s.pools = map[uint32]*pool{}
		}
		s.pools[server] = &pool{endpoint: e, ctx: s.ctx, relations: map[uint32]*relation{}}
	}
	return s.pools[server], nil
}

// settings fix the text forms of values, and keep a user's own functions and operators out of our queries.
const settings = `SET LOCAL search_path = pg_catalog; SET LOCAL TimeZone = 'UTC'; SET LOCAL DateStyle = ISO;
	SET LOCAL IntervalStyle = postgres; SET LOCAL extra_float_digits = 3; SET LOCAL cursor_tuple_fraction = 1`

// use lends a connection to work. One on which work fails stays busy, and so is closed in the end.
func (p *pool) use(work func(*conn) error) error {
	c, err := p.take()
	if err != nil {
		return err
	}
	if err := work(c); err != nil {
		return err
	}
	c.idle <- struct{}{}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, c)
	return nil
}

// take prefers waiting to connecting, or a subquery that is run for each row could use up the remote's connections.
func (p *pool) take() (*conn, error) {
	for {
		c, ready := p.next()
		if ready == nil {
			break
		}
		select {
		case <-ready:
			if c != nil {
				return c, nil
			}
		case <-p.ctx.Done():
			return nil, context.Cause(p.ctx)
		}
	}
	if c := p.reuse(p.ctx); c != nil {
		// The remote may have restarted since. If so, only a new connection can say what is wrong.
		if err := p.begin(c); err == nil || p.ctx.Err() != nil {
			return c, err
		}
	}
	c, err := p.connect(p.ctx)
	if err != nil {
		return nil, err
	}
	return c, p.begin(c)
}

// next returns an idle connection and its token, or else something to wait for, or else nothing.
func (p *pool) next() (c *conn, ready <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle) > 0 {
		c, p.idle = p.idle[0], p.idle[1:]
		return c, c.idle
	}
	if len(p.finishing) > 0 {
		ready, p.finishing = p.finishing[0], p.finishing[1:]
	}
	return nil, ready
}

func (p *pool) expect(finished <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	select {
	case <-finished:
	default:
		p.finishing = append(p.finishing, finished)
	}
}

func (p *pool) begin(c *conn) error {
	const begin = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; "
	p.first.Lock()
	defer p.first.Unlock()
	if p.snapshot != "" {
		_, err := c.exec(begin + "SET TRANSACTION SNAPSHOT " + quoteText(p.snapshot) + "; " + settings)
		return err
	}
	rows, err := c.exec(begin + settings + "; SELECT pg_export_snapshot()")
	if err != nil {
		return err
	}
	if len(rows) != 1 || len(rows[0]) != 1 {
		return c.malformed()
	}
	p.snapshot = string(rows[0][0])
	return nil
}
