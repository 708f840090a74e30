package query

import (
	"math"
	"slices"

	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// Status is a job's row in the system views. Progress and WidestError are NaN while they are unknown.
type Status struct {
	State                                string
	Progress, WidestError                float64
	Report, Memory, MemoryLimit, Spilled int64
	Workers                              int
}

// observation is how far a query has come that sends only its last report.
type observation struct{ progress, widestError float64 }

// Status may be called from any goroutine. A nil job is one that has not been admitted yet.
func (j *Job) Status() Status {
	s := Status{State: "queued", Progress: math.NaN(), WidestError: math.NaN()}
	if j == nil || j.grant.Load() == nil {
		return s
	}
	grant := j.grant.Load()
	s.State, s.Memory, s.MemoryLimit, s.Workers = "running", grant.Memory.Used(), grant.Memory.Limit(), grant.Workers
	if grant.Stalled() {
		s.State = "waiting for client"
	}
	if o := j.observed.Load(); o != nil {
		s.Progress, s.WidestError = o.progress, o.widestError
	}
	if result := j.result.Load(); result != nil {
		status := result.Status()
		if s.Report, s.Spilled = status.Report, status.SpillBytes; status.Report > 0 {
			s.Progress = status.Progress
		}
	}
	if widest := j.widestError.Load(); widest != nil {
		s.WidestError = *widest
	}
	return s
}

// widestError returns the largest half-width in some rows of a report, as a share of its estimate.
// It is NaN if any estimate has no interval yet.
func widestError(online *plan.Online, batch *vector.Batch) (widest float64) {
	columns := online.Columns()
	for _, pair := range online.Estimated {
		v, i := slices.Index(columns, pair.Value), slices.Index(columns, pair.Interval)
		if v < 0 || i < 0 {
			continue
		}
		values, intervals := batch.Columns[v], batch.Columns[i]
		for row := range batch.Rows {
			switch {
			case values.IsNull(row):
			case intervals.IsNull(row):
				return math.NaN()
			case intervals.Floats[row] > 0 && values.Type.OID.IsNumber():
				widest = max(widest, intervals.Floats[row]/math.Abs(values.Float(row)))
			}
		}
	}
	return widest
}
