package engine

import (
	"cmp"
	"maps"
	"math"
	"net"
	"runtime"
	"slices"
	"strconv"

	"oagsrv/planner/bind"
	"oagsrv/server/setting"
	"oagsrv/server/system"
)

// liveViews are the system views of what the server is doing.
func (sc *scope) liveViews() []system.Live {
	return []system.Live{
		{Name: "pg_stat_activity", Rows: sc.activityRows, Columns: "datid oid, datname name, pid int4, leader_pid int4, usesysid oid, " +
			"usename name, application_name text, client_addr text, client_hostname text, client_port int4, backend_start timestamptz, " +
			"xact_start timestamptz, query_start timestamptz, state_change timestamptz, wait_event_type text, wait_event text, " +
			"state text, backend_xid int8, backend_xmin int8, query_id int8, query text, backend_type text"},
		{Name: "pg_settings", Rows: sc.settingRows, Columns: "name text, setting text, unit text, category text, short_desc text, " +
			"extra_desc text, context text, vartype text, source text, min_val text, max_val text, enumvals text[], boot_val text, " +
			"reset_val text, sourcefile text, sourceline int4, pending_restart bool"},
		{Name: "pg_prepared_statements", Rows: sc.capturedRows("pg_prepared_statements"),
			Columns: "name text, statement text, prepare_time timestamptz, parameter_types regtype[], from_sql bool"},
		{Name: "pg_cursors", Rows: sc.capturedRows("pg_cursors"),
			Columns: "name text, statement text, is_holdable bool, is_binary bool, is_scrollable bool, creation_time timestamptz"},
		{Name: "oagsrv_queries", Rows: sc.queryRows, Columns: "pid int4, usename name, state text, query_start timestamptz, " +
			"progress float8, report int8, widest_error float8, memory_bytes int8, memory_limit int8, spill_bytes int8, workers int4, query text"},
		{Name: "oagsrv_online_views", Rows: sc.onlineViewRows, Columns: "name name, owner name, state text, run_start timestamptz, " +
			"progress float8, report int8, widest_error float8, memory_bytes int8, spill_bytes int8, error text, definition text"},
		{Name: "oagsrv_server", Rows: sc.serverRows, Columns: "version text, started timestamptz, sessions int4, running int4, queued int4, " +
			"memory_limit int8, memory_reserved int8, spill_bytes int8, spill_written int8, statements int8, failures int8, goroutines int4"},
	}
}

// systemView is the binder's hook. It runs on the session's goroutine, so it may copy what only that one can read.
func (sc *scope) systemView(schema, name string) (*bind.Relation, error) {
	if s := sc.session; s != nil && name == "pg_prepared_statements" {
		sc.capture(name, s.preparedRows())
	} else if s != nil && name == "pg_cursors" {
		sc.capture(name, s.cursorRows())
	}
	return sc.catalog.Lookup(schema, name)
}

func (sc *scope) capture(view string, rows [][]any) {
	if sc.captured == nil {
		sc.captured = make(map[string][][]any)
	}
	sc.captured[view] = rows
}

func (sc *scope) capturedRows(view string) func(*system.Rows) error {
	return func(rows *system.Rows) error {
		for _, row := range sc.captured[view] {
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

func (sc *scope) settingRows(rows *system.Rows) error {
	sc.mu.Lock()
	settings := sc.settings
	sc.mu.Unlock()
	defaults, initial := setting.Defaults(), settings
	if sc.session != nil {
		initial = sc.session.initial
	}
	for _, entry := range settings.All() {
		context, source := "user", "session"
		if entry.Fixed {
			context = "internal"
		}
		if entry.Value == defaults.Get(entry.Name) {
			source = "default"
		}
		rows.Add(entry.Name, entry.Value, nil, nil, entry.Meaning, nil, context, "string", source, nil, nil, nil,
			defaults.Get(entry.Name), initial.Get(entry.Name), nil, nil, false)
	}
	return nil
}

func (sc *scope) activityRows(rows *system.Rows) error {
	sessions, jobs := sc.engine.census()
	for _, s := range sessions {
		now := s.activity.read()
		if !sc.maySee(s.user) {
			rows.Add(nil, s.database, s.pid, nil, s.roleOID, s.user, now.application,
				nil, nil, nil, nil, nil, nil, nil, nil, nil, nil, nil, nil, nil, "<insufficient privilege>", nil)
			continue
		}
		var waitType, wait any
		if slices.ContainsFunc(jobs, func(j *job) bool { return j.scope.session == s && j.grant.Load() == nil }) {
			waitType, wait = "Resource", "MemoryGrant"
		} else if now.state != "active" {
			waitType, wait = "Client", "ClientRead"
		}
		host, portText, _ := net.SplitHostPort(s.address)
		port, _ := strconv.Atoi(portText)
		rows.Add(nil, s.database, s.pid, nil, s.roleOID, s.user, now.application, host, nil, port, s.connected,
			now.transactionBegan, now.queryBegan, now.change, waitType, wait, now.state, nil, nil, nil, now.query, "client backend")
	}
	return nil
}

// census lists the sessions and jobs, oldest first.
func (e *Engine) census() ([]*Session, []*job) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.SortedFunc(maps.Values(e.sessions), func(a, b *Session) int { return cmp.Compare(a.pid, b.pid) }),
		slices.SortedFunc(maps.Keys(e.jobs), func(a, b *job) int { return a.began.Compare(b.began) })
}

// known turns NaN into NULL.
func known(x float64) any {
	if math.IsNaN(x) {
		return nil
	}
	return x
}

func (sc *scope) queryRows(rows *system.Rows) error {
	_, jobs := sc.engine.census()
	for _, j := range jobs {
		if j.scope.session != nil && sc.maySee(j.scope.user) {
			s := j.status()
			rows.Add(j.scope.pid, j.scope.user, s.state, j.began, known(s.progress), s.report, known(s.widestError),
				s.memory, s.memoryLimit, s.spilled, s.workers, j.scope.text)
		}
	}
	return nil
}

func (sc *scope) serverRows(rows *system.Rows) error {
	s := sc.engine.Stats()
	rows.Add(sc.engine.version, sc.engine.started, s.Sessions, s.Running, s.Queued, s.Limit, s.Reserved,
		s.SpillBytes, s.SpillWritten, s.Statements, s.Failures, runtime.NumGoroutine())
	return nil
}
