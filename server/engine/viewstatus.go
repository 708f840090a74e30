package engine

import (
	"math"
	"time"

	"oagsrv/catalog"
	"oagsrv/server/system"
)

// ViewStatus is the state of an online view at one moment.
type ViewStatus struct {
	Name, State string
	// Progress and WidestError are NaN while they are unknown.
	Progress, WidestError float64
	Reports               int64

	began           time.Time
	memory, spilled int64
	failure         any
}

// OnlineViews lists the online views. It starts no run.
func (e *Engine) OnlineViews() (statuses []ViewStatus) {
	snapshot := e.store.Snapshot()
	defer snapshot.Release()
	for _, definition := range snapshot.Views() {
		if definition.Online {
			statuses = append(statuses, e.views.status(definition))
		}
	}
	return statuses
}

func (sc *scope) onlineViewRows(rows *system.Rows) error {
	for _, definition := range sc.Snapshot.Views() {
		if definition.Online {
			s := sc.engine.views.status(definition)
			rows.Add(s.Name, definition.Owner, s.State, s.began, known(s.Progress), s.Reports, known(s.WidestError),
				s.memory, s.spilled, s.failure, definition.SQL)
		}
	}
	return nil
}

func (views *onlineViews) status(definition *catalog.View) ViewStatus {
	views.mu.Lock()
	defer views.mu.Unlock()
	v := views.byOID[definition.OID]
	if v == nil {
		return ViewStatus{Name: definition.Name, State: "not started", Progress: math.NaN(), WidestError: math.NaN()}
	}
	work := v.run.job.status()
	s := ViewStatus{
		Name: definition.Name, State: "running", Progress: work.progress, WidestError: work.widestError, Reports: v.reports,
		began: v.run.began, memory: work.memory + v.kept, spilled: work.spilled,
	}
	switch {
	case v.err != nil:
		s.State, s.failure = "failed", v.err.Error()
	case v.definition.Paused:
		s.State = "paused"
	case v.run.ended:
		s.State = "finished"
	case work.state == "queued":
		s.State = "queued"
	}
	if v.run.ended && v.err == nil && work.report == 0 {
		// The query was not estimated.
		s.Progress, s.WidestError = 1, 0
	}
	return s
}
