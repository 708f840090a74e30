package onlineview

import (
	"math"
	"time"

	"oagsrv/catalog"
)

// Status is the state of an online view at one moment.
type Status struct {
	Name, State string
	// Progress and WidestError are NaN while they are unknown.
	Progress, WidestError float64
	Reports               int64

	Began           time.Time
	Memory, Spilled int64
	// Failure is the error of a run that failed.
	Failure error
}

// Status returns the state of a view. It starts no run.
func (views *Views) Status(definition *catalog.View) Status {
	views.mu.Lock()
	defer views.mu.Unlock()
	v := views.byOID[definition.OID]
	if v == nil {
		return Status{Name: definition.Name, State: "not started", Progress: math.NaN(), WidestError: math.NaN()}
	}
	work := v.run.job.Status()
	s := Status{
		Name: definition.Name, State: "running", Progress: work.Progress, WidestError: work.WidestError,
		Reports: v.reports, Began: v.run.began, Memory: work.Memory + v.kept, Spilled: work.Spilled,
	}
	switch {
	case v.err != nil:
		s.State, s.Failure = "failed", v.err
	case v.definition.Paused:
		s.State = "paused"
	case v.run.ended:
		s.State = "finished"
	case work.State == "queued":
		s.State = "queued"
	}
	if v.run.ended && v.err == nil && work.Report == 0 {
		// The query was not estimated.
		s.Progress, s.WidestError = 1, 0
	}
	return s
}
