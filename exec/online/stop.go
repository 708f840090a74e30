package online

import (
	"math"
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// schedule says after which steps a snapshot is made whatever the clock says. Only those are checked against
// max_error, so a seed always stops at the same place.
type schedule struct {
	// All are as at the last such snapshot.
	cost        int
	rows, bytes int64
	progress    float64
	bounded     bool
}

const (
	// cheapCost is some tens of microseconds, and a join's steps are longer and its regions may end at any time.
	cheapCost, cheapJoinCost = 30_000, 300_000
	// rowsPerCell keeps costly snapshots to about a tenth of the time that the rows take.
	rowsPerCell = 2
)

func (s *schedule) due(l *loop) bool {
	switch {
	case l.incomplete.Load():
		return l.tallies != nil
	case l.snapshotBytes() > max(l.held.Limit()/3, s.bytes+s.bytes/2, freeBytes):
		// Estimates may soon outgrow memory, and those that then stand should be recent.
		return true
	case l.MaxError == 0 && l.alwaysSamples() && s.progress > 0 && (s.bounded || !l.Stream):
		// Nothing is waiting for a snapshot, and one can be had whenever the clock asks.
		return false
	case s.cost <= cheapCost || len(l.orders) > 1 && s.cost <= cheapJoinCost, l.rowsAdded()-s.rows >= rowsPerCell*int64(s.cost):
		return true
	case l.MaxError > 0:
		return l.progress >= 1.2*s.progress
	}
	return l.Stream && !s.bounded && s.cost <= 100*cheapCost && l.progress >= 2*s.progress
}

func (s *schedule) made(l *loop) {
	s.bytes = l.snapshotBytes()
	s.cost, s.rows, s.progress, s.bounded = l.standing.cost, l.rowsAdded(), l.progress, l.standing.bounded
}

// watch is the state of the max_error rule.
type watch struct {
	// checked is the last snapshot looked at, and met is whether it was precise enough.
	checked *snapshot
	met     bool
	worst   float64
	// hopeless is the odds above which no check can succeed, or 0.
	hopeless float64
}

// widestError is that of the last check, or NaN.
func (w *watch) widestError() float64 {
	if w.checked == nil || math.IsInf(w.worst, 0) {
		return math.NaN()
	}
	return w.worst
}

const (
	// A variance from fewer units than this is too often low by luck.
	convergedUnits = 2 * firstUnits
	// clearMargin is how far inside max_error the errors must be for one check to be enough.
	clearMargin = 0.9
)

// converged checks the standing snapshot. It wants every error within max_error twice in a row, or clearly so once.
func (l *loop) converged() (bool, error) {
	w, design := &l.watch, l.standing.design
	if l.slicing.wholeGroups || len(l.Node.Estimated) == 0 || w.checked == l.standing || design.LeastRead() < convergedUnits ||
		!l.standing.bounded || w.hopeless > 0 && design.Odds() > w.hopeless {
		return false, nil
	}
	batches, _, err := l.evaluate(l.ctx, Running)
	if err != nil {
		return false, err
	}
	w.worst = l.worstError(batches)
	excess, metBefore := w.worst/l.MaxError, w.met
	w.checked, w.met = l.standing, excess <= 1
	// Errors fall as the root of the odds at best. The bound leaves room for a check that was unlucky.
	w.hopeless = design.Odds() / min(max(1, excess*excess/1.5), 2)
	if math.IsInf(excess, 0) {
		w.hopeless = design.Odds() / 1.2
	}
	return excess <= clearMargin || w.met && metBefore, nil
}

// worstError returns the largest ratio of a half-width to its estimate. It is infinite if one has none, or there are no rows.
func (l *loop) worstError(batches []*vector.Batch) float64 {
	if len(batches) == 0 {
		return math.Inf(1)
	}
	columns := l.Node.Input.Columns()
	place := func(c *expr.Column) int {
		return slices.IndexFunc(columns, func(own *expr.Column) bool { return own.ID == c.ID })
	}
	var worst float64
	var buffer []float64
	for _, e := range l.Node.Estimated {
		for _, b := range batches {
			values, widths := b.Columns[place(e.Value)], b.Columns[place(e.Interval)]
			if oid := values.Type.OID; !oid.IsNumber() && oid != vector.Interval || slices.Contains(widths.Nulls, true) {
				return math.Inf(1)
			}
			for row, x := range floats(&buffer, values) {
				if width := widths.Floats[row]; width > 0 {
					worst = max(worst, width/math.Abs(x))
				}
			}
		}
	}
	return worst
}
