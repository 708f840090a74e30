package engine

import (
	"context"
	"fmt"
	"runtime"
	"sync"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/value"
	"oagsrv/planner"
	"oagsrv/planner/bind"
	"oagsrv/server/setting"
	"oagsrv/server/system"
)

// scope is all that a query can see, from its planning to its end: one snapshot, and the settings of that moment.
//
// A cursor's workers run while the session does other things, so they never touch it. What they have for the
// session, a notice or a set_config, waits in the scope until the session's goroutine calls deliver.
type scope struct {
	planner.Context
	identity
	engine *Engine
	// session is nil for the run of an online view.
	session *Session
	// text is the statement, for system views.
	text string
	// inputBytes is the size of the statement and its parameters.
	inputBytes int64
	polls      []*poll
	catalog    system.Catalog
	// captured holds the rows of the system views that show the session's own state.
	captured map[string][][]any

	mu       sync.Mutex
	settings *setting.Values
	waiting  []func(*Session) error
}

func (e *Engine) newScope(ctx context.Context, snapshot *catalog.Snapshot, who identity, settings *setting.Values, format *value.Context) *scope {
	sc := &scope{identity: who, engine: e, settings: settings}
	env := &expr.Env{Context: *format, Cancel: ctx, Session: expr.Session{
		User: who.user, Database: who.database, PID: int32(who.pid),
		Version: fmt.Sprintf("PostgreSQL %s (oagsrv %s) on %s-%s", settings.Get("server_version"), e.version, runtime.GOARCH, runtime.GOOS),
		Setting: sc.show, SetSetting: sc.set, Signal: sc.signal, Started: value.Timestamp(e.started),
	}}
	sc.catalog = system.Catalog{Snapshot: snapshot, User: who.user, Database: who.database, Kind: catalog.Reader, Live: sc.liveViews()}
	env.Objects = &sc.catalog
	sc.Context = planner.Context{
		Context: bind.Context{Snapshot: snapshot, Env: env, Online: settings.Online, System: sc.systemView, OnlineView: sc.onlineView, SourceOf: sourceOf},
		Memory:  e.scheduler.UsualShare(),
	}
	return sc
}

// scope returns a scope for the statement, which the caller must release.
func (c *call) scope() *scope {
	sc := c.engine.newScope(c.ctx, c.snapshot(), c.identity, c.settings, c.format)
	sc.session, sc.text, sc.catalog.Kind = c.Session, c.activity.statement(), c.kind()
	sc.Parameters, sc.ParameterTypes = c.parameters, c.parameterTypes
	sc.inputBytes = int64(len(c.statement.Text))
	for _, parameter := range c.parameters {
		sc.inputBytes += int64(len(parameter.Bytes))
	}
	return sc
}

func (sc *scope) release() {
	// An online view's run releases the snapshot that its own is a view of.
	if sc.session != nil {
		sc.Snapshot.Release()
	}
}

func (sc *scope) show(name string) (string, error) {
	sc.mu.Lock()
	defer sc.mu.Unlock()
	return sc.settings.Show(name)
}

func (sc *scope) set(name, text string, local bool) error {
	sc.mu.Lock()
	defer sc.mu.Unlock()
	settings, err := sc.settings.With(name, text)
	if err != nil {
		return err
	}
	sc.settings = settings
	sc.waiting = append(sc.waiting, func(s *Session) error { return s.setSetting(name, text, local) })
	return nil
}

func (sc *scope) later(action func(*Session) error) {
	sc.mu.Lock()
	defer sc.mu.Unlock()
	sc.waiting = append(sc.waiting, action)
}

// deliver runs what has been waiting for the session. An online view has nobody to tell.
func (sc *scope) deliver() error {
	sc.mu.Lock()
	waiting := sc.waiting
	sc.waiting = nil
	sc.mu.Unlock()
	for _, action := range waiting {
		if sc.session == nil {
			break
		}
		if err := action(sc.session); err != nil {
			return err
		}
	}
	return nil
}
