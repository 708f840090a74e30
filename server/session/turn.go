package session

import (
	"context"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// Statements such as UPDATE counters SET n = n + 1, each its own transaction, would often fail at their commit if two
// ran at once. So those that change one table take turns, in order of arrival. A turn is a courtesy and not a lock:
// whoever waits too long goes ahead without it, and the catalog finds any conflict.

const (
	turnPatience = 2 * time.Second
	// turnCount is how many turns the tables share, by their OIDs.
	turnCount = 256
)

// TakeTurn implements command.Session. A transaction takes at most one turn, so none waits in a circle.
func (s *Session) TakeTurn(ctx context.Context, name *pg.RangeVar) {
	definitions := s.transaction.store.Snapshot()
	definitions.Release()
	r := definitions.Find(name.Schemaname, name.Relname)
	if r == nil || s.transaction.turn != nil {
		return
	}
	s.registry.mu.Lock()
	turn := &s.registry.turns[r.OID%turnCount]
	if *turn == nil {
		*turn = make(chan struct{}, 1)
	}
	s.registry.mu.Unlock()
	select {
	case *turn <- struct{}{}:
		s.transaction.turn = *turn
	case <-time.After(turnPatience):
	case <-ctx.Done():
	}
}

func (t *transaction) endTurn() {
	if t.turn != nil {
		<-t.turn
		t.turn = nil
	}
}
