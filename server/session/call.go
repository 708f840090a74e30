package session

import (
	"context"

	"oagsrv/catalog"
	"oagsrv/server/command"
	"oagsrv/server/ddl"
	"oagsrv/server/query"
	"oagsrv/sql"
)

// role returns the user's role as it is now, so that a change of rights reaches open sessions. It is nil for one that
// has been dropped. Any goroutine may call it.
func (s *Session) role() *catalog.Role {
	if s.roleOID == 0 {
		return &catalog.Role{Name: s.user, Kind: catalog.Administrator}
	}
	if role := s.registry.Role(s.user); role != nil && role.OID == s.roleOID {
		return role
	}
	return nil
}

// call returns a call of a statement in the open transaction.
func (s *Session) call(ctx context.Context, statement *sql.Statement) *command.Call {
	return &command.Call{
		Session: s, Ctx: ctx, Life: s.ctx, Client: s.client, Txn: s.transaction.store,
		Role: s.acting, Settings: s.settings, InBlock: s.inBlock(), Statement: statement,
	}
}

// viewer returns how the running statement finds names, and what it may do.
func (s *Session) viewer() catalog.Viewer {
	path := sql.Identifiers(s.settings.Get("search_path"))
	for i, name := range path {
		if name == "$user" {
			path[i] = s.user
		}
	}
	return catalog.Viewer{Role: s.acting, Path: path, TempSchema: ddl.TempSchema(s.pid)}
}

// NewScope returns what the running statement sees now, for the caller to release.
func (s *Session) NewScope(ctx context.Context) *query.Scope { return s.scopeOf(ctx, s.snapshot()) }

func (s *Session) scopeOf(ctx context.Context, snapshot *catalog.Snapshot) *query.Scope {
	asker := query.Asker{User: s.user, Database: s.database, PID: s.pid, Session: s, Text: s.activity.read().query}
	sc := s.registry.Runner.NewScope(ctx, snapshot, asker, s.settings, s.format)
	sc.UseSequences(&s.drawn)
	return sc
}

// handle registers a statement that any user may run, and that has neither rows nor parameters. run returns its tag.
func handle[N any](run func(*Session, N) (string, error)) {
	command.Register[N](command.Command{Start: command.Tagged(func(c *command.Call, node N) (string, error) {
		return run(sessionOf(c), node)
	})})
}

func sessionOf(c *command.Call) *Session { return c.Session.(*Session) }
