package source

import (
	"context"
	"reflect"
	"sync"

	"oagsrv/catalog"
)

// Statement is what all the scans of one statement share, such as connections with one remote snapshot.
type Statement struct {
	// Context must end when the statement does.
	Context  context.Context
	Snapshot *catalog.Snapshot
	User     string

	states sync.Map
}

// State returns the statement's one T. The first scan to ask makes it, with a create that only allocates.
func State[T any](s *Statement, create func() *T) *T {
	state, _ := s.states.LoadOrStore(reflect.TypeFor[T](), create())
	return state.(*T)
}
