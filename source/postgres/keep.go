package postgres

import (
	"context"
	"slices"
	"sync"
	"time"

	"oagsrv/source/foreign"
)

const (
	// keepFor is long enough for a dashboard's next poll, and short enough not to hold a remote's slots for nothing.
	keepFor = 30 * time.Second
	maxKept = 8
)

// kept has the connections that statements have finished with. Connecting often takes longer than a first estimate.
var kept keeper

type keeper struct {
	mu    sync.Mutex
	conns []keptConn
}

type keptConn struct {
	*conn
	expiry *time.Timer
}

// keep takes over an idle connection, and keeps it if it can be made as good as new.
func (k *keeper) keep(c *conn) {
	if !foreign.Bool(c.server.Options["keep_connections"], true) {
		c.close()
		return
	}
	if _, err := c.exec("ROLLBACK"); err != nil {
		c.close()
		return
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	if len(k.conns) == maxKept {
		k.conns[0].expiry.Stop()
		go k.conns[0].close()
		k.conns = k.conns[1:]
	}
	k.conns = append(k.conns, keptConn{c, time.AfterFunc(keepFor, func() {
		if k.take(func(other *conn) bool { return other == c }) != nil {
			c.close()
		}
	})})
}

// take returns the newest kept connection that matches, or nil.
func (k *keeper) take(matches func(*conn) bool) *conn {
	k.mu.Lock()
	defer k.mu.Unlock()
	for i, c := range slices.Backward(k.conns) {
		if matches(c.conn) {
			c.expiry.Stop()
			k.conns = slices.Delete(k.conns, i, i+1)
			return c.conn
		}
	}
	return nil
}

// reuse returns a kept connection that is in use until ctx ends, or nil. Any change to a server or its mappings makes
// a new catalog.Server, so none is reused under other options than it was made with.
func (e *endpoint) reuse(ctx context.Context) *conn {
	old := kept.take(func(c *conn) bool { return c.server == e.server && c.user == e.user })
	if old == nil {
		return nil
	}
	return e.adopt(ctx, old.pg, old.socket)
}
