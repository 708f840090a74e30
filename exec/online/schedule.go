package online

import (
	"slices"

	"oagsrv/exec/online/sampler"
)

// schedule says after which steps the estimates are brought up to date whatever the clock says. Only those are checked
// against max_error, so a seed always stops at the same place.
type schedule struct {
	// All are as at the last such step.
	cost     int
	rows     int64
	progress float64
	bounded  bool
}

const (
	// cheapCost is some tens of microseconds. Other feeds than slices take longer steps, and may lose their regions.
	cheapCost, cheapBesideLongSteps = 30_000, 300_000
	// rowsPerCell keeps costly estimates to about a tenth of the time that the rows take.
	rowsPerCell = 2
	// Estimates too costly for that are still checked when the work has grown by checkGrowth. Those that a reader is
	// waiting for are made when it has doubled, unless they cost over dearCost.
	checkGrowth = 1.2
	dearCost    = 100 * cheapCost
)

// paused reports whether the clock has cut a step short.
func (l *loop) paused() bool {
	return slices.ContainsFunc(l.estimates, func(e *estimation) bool {
		feed, ok := e.feed.(*sampler.Slices)
		return ok && !e.done && feed.Paused()
	})
}

func (l *loop) due() bool {
	if l.paused() {
		return false
	}
	s, rows, odds, bySlices := &l.schedule, int64(0), 0.0, true
	for _, e := range l.estimates {
		if e.done {
			continue
		}
		if e.tallies.Crowded(e.snapshotBytes) {
			// Estimates may soon outgrow memory, and those that then stand should be recent.
			return true
		}
		_, ok := e.feed.(*sampler.Slices)
		rows, bySlices = rows+e.tallies.Rows(), bySlices && (ok || e.idle)
		if !e.idle {
			odds = max(odds, e.odds())
		}
	}
	awaited := l.query.Stream && !s.bounded
	checking := l.options.MaxError > 0 && !l.course.stuck && !l.course.stopping.Hopeless(odds) || l.waiting
	switch {
	case bySlices && s.progress > 0 && !awaited && !checking && !l.course.pending(l):
		// Nothing is waiting for estimates, and slices have some whenever the clock asks.
		return false
	case s.cost <= cheapCost || !bySlices && s.cost <= cheapBesideLongSteps, rows-s.rows >= rowsPerCell*int64(s.cost):
		return true
	case checking:
		return l.progress >= checkGrowth*s.progress
	}
	return (awaited && s.cost <= dearCost || l.course.pending(l)) && l.progress >= 2*s.progress
}

// scheduled notes that the standing report was made after a step that was due.
func (l *loop) scheduled() {
	s := schedule{progress: l.progress, bounded: l.standing.bounded, cost: int(l.query.Node.RereadRows)}
	for _, e := range l.estimates {
		if !e.done {
			l.course.drafted += e.snapshot.Rows.Rows
			e.snapshotBytes = e.tallies.SnapshotBytes()
			s.cost, s.rows = s.cost+e.snapshot.Cost(), s.rows+e.tallies.Rows()
		}
	}
	l.schedule = s
}
