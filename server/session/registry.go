// Package session keeps the state of each connection: its settings, transaction, prepared statements and portals.
// It runs the statements that steer those, and hands the others to package command. It knows no protocol: results go
// to a Client.
//
// A Registry is safe for concurrent use. A Session belongs to one goroutine, except where a method says otherwise.
package session

import (
	"log/slog"
	"sync"
	"time"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/planner/bind"
	"oagsrv/server/ddl"
	"oagsrv/server/onlineview"
	"oagsrv/server/query"
)

// ErrShutdown is why sessions end when the server stops.
var ErrShutdown = pgerr.New(pgerr.AdminShutdown, "terminating connection due to administrator command")

// Registry is the open sessions, and what they share.
type Registry struct {
	Runner *query.Runner
	Views  *onlineview.Views
	Log    *slog.Logger
	// SlowQuery is the duration from which a statement is logged, or 0 for never.
	SlowQuery time.Duration

	mu sync.Mutex
	// sessions is in order of arrival.
	sessions []*Session
	lastPID  uint32
	counts   Counts
	turns    [turnCount]chan struct{}
}

// Role returns a committed role, or nil.
func (r *Registry) Role(name string) *catalog.Role {
	snapshot := r.Runner.Store.Snapshot()
	defer snapshot.Release()
	return snapshot.Role(name)
}

// Authenticates reports whether logging in takes a password. Once it does, it always will.
func (r *Registry) Authenticates() bool { return r.Role(ddl.Admin).Verifier != "" }

// WrongPassword is the one answer to every failed attempt.
func WrongPassword(user string) error {
	return pgerr.New(pgerr.InvalidPassword, `password authentication failed for user "%s"`, user)
}

// LoginRole returns a user's role. While anyone is trusted, a name with no role is that of an administrator.
func (r *Registry) LoginRole(user string) (*catalog.Role, error) {
	switch role := r.Role(user); {
	case role == nil && r.Authenticates():
		return nil, WrongPassword(user)
	case role == nil:
		return &catalog.Role{Name: user, Kind: catalog.Administrator}, nil
	case role.NoLogin:
		return nil, pgerr.New(pgerr.InvalidAuthorizationSpecification, `role "%s" is not permitted to log in`, user)
	default:
		return role, nil
	}
}

// Equip gives a scope the online views, and the system views of what the server is doing.
func (r *Registry) Equip(sc *query.Scope) {
	w := &watcher{Scope: sc, registry: r}
	w.session, _ = sc.Session.(*Session)
	sc.Catalog.Live, sc.Catalog.Settings = w.liveViews(), w.settings
	sc.System, sc.Env.Signal = w.systemView, w.signal
	sc.OnlineView = func(v *catalog.View) (*bind.Relation, error) { return r.Views.Relation(sc, v), nil }
}
