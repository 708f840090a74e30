package session

import (
	"maps"
	"math"
	"net"
	"runtime"
	"slices"
	"strconv"

	"oagsrv/catalog"
	"oagsrv/planner/bind"
	"oagsrv/server/query"
	"oagsrv/server/setting"
	"oagsrv/server/system"
)

// watcher is a query's window on what the server is doing.
type watcher struct {
	*query.Scope
	registry *Registry
	// session is nil for the run of an online view.
	session *Session
	// captured holds the rows of the system views that show the session's own state.
	captured map[string][][]any
}

// maySee reports whether the query's user may see and stop another's work.
func (w *watcher) maySee(user string) bool {
	return w.session != nil && (user == w.User || w.Catalog.Snapshot.Viewer().Kind == catalog.Administrator)
}

// liveViews are the system views of what the server is doing.
func (w *watcher) liveViews() []system.Live {
	return []system.Live{
		{Name: "pg_stat_activity", Rows: w.activityRows},
		{Name: "pg_prepared_statements", Rows: w.capturedRows("pg_prepared_statements")},
		{Name: "pg_cursors", Rows: w.capturedRows("pg_cursors")},
		{Name: "oagsrv_queries", Rows: w.queryRows, Columns: "pid int4, usename name, state text, " +
			"query_start timestamptz, progress float8, report int8, widest_error float8, memory_bytes int8, " +
			"memory_limit int8, spill_bytes int8, workers int4, query text"},
		{Name: "oagsrv_online_views", Rows: w.onlineViewRows, Columns: "name name, owner name, state text, " +
			"run_start timestamptz, progress float8, report int8, widest_error float8, memory_bytes int8, " +
			"spill_bytes int8, error text, definition text, oid oid"},
		{Name: "oagsrv_server", Rows: w.serverRows, Columns: "version text, started timestamptz, sessions int4, " +
			"running int4, queued int4, memory_limit int8, memory_reserved int8, spill_bytes int8, " +
			"spill_written int8, statements int8, failures int8, goroutines int4"},
	}
}

func (w *watcher) settings() (current, initial *setting.Values) {
	if w.session == nil {
		return w.Settings(), w.Settings()
	}
	return w.Settings(), w.session.initial
}

// systemView is the binder's hook. It runs on the session's goroutine, so it may copy what only that one can read.
func (w *watcher) systemView(schema, name string) (*bind.Relation, error) {
	if s := w.session; s != nil && name == "pg_prepared_statements" {
		w.capture(name, s.preparedRows())
	} else if s != nil && name == "pg_cursors" {
		w.capture(name, s.cursorRows())
	}
	return w.Catalog.Lookup(schema, name)
}

func (w *watcher) capture(view string, rows [][]any) {
	if w.captured == nil {
		w.captured = make(map[string][][]any)
	}
	w.captured[view] = rows
}

func (w *watcher) capturedRows(view string) func(*system.Rows) error {
	return func(rows *system.Rows) error {
		for _, row := range w.captured[view] {
			rows.Add(row...)
		}
		return nil
	}
}

func (s *Session) preparedRows() (rows [][]any) {
	for _, name := range slices.Sorted(maps.Keys(s.prepared)) {
		p, types := s.prepared[name], []uint32{}
		for _, t := range p.ParameterTypes {
			types = append(types, uint32(t.OID))
		}
		if name != "" {
			rows = append(rows, []any{name, p.text, p.made, types, p.fromSQL})
		}
	}
	return rows
}

func (s *Session) cursorRows() (rows [][]any) {
	for _, name := range slices.Sorted(maps.Keys(s.portals)) {
		if p := s.portals[name]; name != "" {
			rows = append(rows, []any{name, p.text, p.hold, len(p.Columns) > 0 && p.Columns[0].Binary, false, p.made})
		}
	}
	return rows
}

func (w *watcher) activityRows(rows *system.Rows) error {
	jobs, _ := w.Runner.Jobs()
	w.registry.mu.Lock()
	sessions := slices.Clone(w.registry.sessions)
	w.registry.mu.Unlock()
	for _, s := range sessions {
		now := s.activity.read()
		if !w.maySee(s.user) {
			rows.Add(system.DatabaseOID, s.database, s.pid, nil, s.roleOID, s.user, now.application,
				nil, nil, nil, nil, nil, nil, nil, nil, nil, nil, nil, nil, nil, "<insufficient privilege>", nil)
			continue
		}
		var waitType, wait any
		if slices.ContainsFunc(jobs, func(j *query.Job) bool { return j.Scope.Session == s && j.Grant() == nil }) {
			waitType, wait = "Resource", "MemoryGrant"
		} else if now.state != "active" {
			waitType, wait = "Client", "ClientRead"
		}
		host, portText, _ := net.SplitHostPort(s.address)
		port, _ := strconv.Atoi(portText)
		rows.Add(system.DatabaseOID, s.database, s.pid, nil, s.roleOID, s.user, now.application, host, nil, port,
			s.connected, now.transactionBegan, now.queryBegan, now.change, waitType, wait, now.state, nil, nil, nil,
			now.query, "client backend")
	}
	return nil
}

// known turns NaN into NULL.
func known(x float64) any {
	if math.IsNaN(x) {
		return nil
	}
	return x
}

func (w *watcher) queryRows(rows *system.Rows) error {
	jobs, _ := w.Runner.Jobs()
	for _, j := range jobs {
		if j.Scope.Session != nil && w.maySee(j.Scope.User) {
			s := j.Status()
			rows.Add(j.Scope.PID, j.Scope.User, s.State, j.Began, known(s.Progress), s.Report, known(s.WidestError),
				s.Memory, s.MemoryLimit, s.Spilled, s.Workers, j.Scope.Text)
		}
	}
	return nil
}

func (w *watcher) serverRows(rows *system.Rows) error {
	s := w.registry.Stats()
	rows.Add(w.Runner.Version, w.Runner.Started, s.Sessions, s.Running, s.Queued, s.Limit, s.Reserved,
		s.SpillBytes, s.SpillWritten, s.Statements, s.Failures, runtime.NumGoroutine())
	return nil
}

func (w *watcher) onlineViewRows(rows *system.Rows) error {
	for _, definition := range w.Snapshot.Views() {
		// An error's message can quote the rows.
		if definition.Online && w.Snapshot.Check(w.Snapshot.Relation(definition.OID), catalog.Select) == nil {
			s := w.registry.Views.Status(definition)
			var failure any
			if s.Failure != nil {
				failure = s.Failure.Error()
			}
			rows.Add(s.Name, definition.Owner, s.State, s.Began, known(s.Progress), s.Reports, known(s.WidestError),
				s.Memory, s.Spilled, failure, definition.SQL, definition.OID)
		}
	}
	return nil
}
