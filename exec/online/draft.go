package online

import (
	"cmp"
	"math"
	"slices"

	"oagsrv/estimator"
	"oagsrv/exec/online/tally"
	"oagsrv/exec/online/uncertain"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// draft is a report that lacks only its number, time and status. It no longer depends on the tallies, so it can be
// published while the work goes on.
type draft struct {
	// batch has the user's columns with their intervals, and then _samples.
	batch *vector.Batch
	rows  int
	level *estimator.Level
	// matched says that some row stands behind it, and bounded that some value has an interval.
	matched, bounded bool
	// widest is the largest half-width as a share of what max_error measures. It is infinite if one is missing.
	widest float64
	// excess is how many times too wide the errors are for max_error, rows and values alike. finiteExcess leaves out
	// those with no interval.
	excess, finiteExcess float64
	// decided says that the rows are, and leftOut that one is missing because it is not. hidden says that a value is.
	decided, leftOut, hidden bool
	// obstacle names what will never have an interval.
	obstacle string
	// missing is the design that says most about the groups that it lacks, and missingOf its Estimate.
	missing   *estimator.Design
	missingOf *plan.Estimate
	checked   bool
}

// presentable reports whether a client that cannot see intervals may be given the draft.
func (d *draft) presentable() bool { return d.decided && !math.IsInf(d.widest, 0) }

// widestError is NaN if it is not known.
func (d *draft) widestError() float64 {
	if d == nil || math.IsInf(d.widest, 0) {
		return math.NaN()
	}
	return d.widest
}

// tieTolerance is the relative error that makes a comparison a tie, where no max_error says.
const tieTolerance = 0.01

// redraft evaluates the plan over the snapshots. The last draft stands if the estimates make the plan fail as the exact
// values may not, such as by dividing by a count that is still 0.
func (l *loop) redraft(level *estimator.Level) error {
	node := l.query.Node
	ledger := &uncertain.Ledger{Level: level, Tolerance: cmp.Or(l.options.MaxError, tieTolerance), Strict: node.Announce}
	rows := uncertain.Rows{Columns: node.Input.Columns()}
	rows.Batch = vector.NewBatch(work.Types(rows.Columns))
	for _, e := range l.estimates {
		if !e.done {
			// The plan may never ask for its rows, as when the other side of a join has none.
			e.marks = make([]uncertain.Group, e.snapshot.Rows.Rows)
		}
	}
	err := l.query.Executor.Evaluate(node.Input, l.estimatesFor(ledger), func(b *vector.Batch) error {
		rows.Batch.Append(b)
		return nil
	})
	if l.fresh = err == nil; uncertain.IsDataError(err) {
		return nil
	} else if err != nil {
		return err
	}
	d := &draft{
		batch: &vector.Batch{Rows: rows.Batch.Rows}, rows: rows.Batch.Rows, level: level,
		excess: ledger.Excess, decided: ledger.Excess <= 1, leftOut: ledger.LeftOut, obstacle: ledger.Obstacle,
	}
	lean := false
	for _, e := range l.estimates {
		d.note(e)
		lean = lean || e.settled.lean || e.snapshot != nil && e.snapshot.Lean
	}
	j := judge{draft: d, node: node, ledger: ledger, tails: lean || l.options.ErrorOfColumn}
	for _, c := range node.Selected {
		j.addColumn(c, rows)
	}
	if node.Samples != nil {
		d.batch.Columns = append(d.batch.Columns, rows.Column(node.Samples))
	}
	// Without an estimate in sight, nothing else shows that the groups are too small to have all been seen.
	if missing := ledger.Missing(); !j.estimates && missing != nil {
		missing.Need(math.Inf(1))
		d.excess = math.Inf(1)
	}
	if d.rows == 0 {
		d.excess, d.widest = math.Inf(1), math.Inf(1)
	}
	l.standing = d
	return nil
}

func (l *loop) estimatesFor(ledger *uncertain.Ledger) Estimates {
	return Estimates{Ledger: ledger, Rows: func(node *plan.Estimate, emit work.Emit) error {
		at := slices.IndexFunc(l.estimates, func(e *estimation) bool { return e.node == node })
		return l.estimates[at].rows(ledger, emit)
	}}
}

// note records what an estimation says of the report as a whole.
func (d *draft) note(e *estimation) {
	design := e.settled.design
	if d.matched = d.matched || e.done || e.narrowed() || e.snapshot.Matched(); design == nil && !e.done {
		design = e.snapshot.Design
	}
	if design != nil && len(e.node.Groups) > 0 && (d.missing == nil || design.LeastShare() < d.missing.LeastShare()) {
		d.missing, d.missingOf = design, e.node
	}
	if e.node.WholeGroups && !e.done {
		d.excess, d.obstacle = math.Inf(1), "a group of the slicing key that has not been seen"
	}
}

// judge adds the columns to a draft, and weighs their errors.
type judge struct {
	draft  *draft
	node   *plan.Online
	ledger *uncertain.Ledger
	// tails shows a tail bound where there is no interval.
	tails bool
	// estimates says that some value is an estimate.
	estimates bool
}

// widthDigits is the significant digits of a half-width.
const widthDigits = 6

func (j *judge) addColumn(c *expr.Column, rows uncertain.Rows) {
	d, values, widths := j.draft, vector.New(c.Result), vector.New(vector.Float8.Type())
	values.Append(rows.Column(c))
	widths.Fill(vector.FloatValue(0), d.rows)
	hasInterval := j.node.Interval(c) != nil
	if d.batch.Columns = append(d.batch.Columns, values); hasInterval {
		d.batch.Columns = append(d.batch.Columns, widths)
	}
	if j.node.Errors[c.ID] == nil {
		return
	}
	errors, scale := rows.Column(j.node.Errors[c.ID]), 0.0
	for row := 0; j.node.Options.ErrorOfColumn && uncertain.IsQuantity(c.Result) && row < d.rows; row++ {
		if !values.IsNull(row) {
			scale = max(scale, math.Abs(uncertain.Float(values, row)))
		}
	}
	for row := range d.rows {
		e := j.ledger.At(errors, row)
		if e.Kind == uncertain.Exact {
			continue
		}
		width, bounded := j.width(e)
		// A value that the client could take for exact is hidden, but for an estimate that online.auto has asked for.
		shown := e.Kind == uncertain.Estimated && j.node.Announce || hasInterval && e.Kind != uncertain.Unknown
		if !shown && e.Kind != uncertain.Absent {
			values.SetNull(row)
			d.hidden = true
		}
		if bounded = bounded && !values.IsNull(row); bounded {
			widths.Floats[row], d.bounded = tally.RoundToDigits(width, widthDigits), true
			j.weigh(e, width/max(scale, math.Abs(uncertain.Float(values, row))))
			continue
		}
		if widths.SetNull(row); e.Kind != uncertain.Absent {
			j.weigh(e, math.Inf(1))
		}
		if !shown && e.Kind == uncertain.Estimated {
			d.obstacle = "a column with no _ci"
		}
	}
}

func (j *judge) width(e *uncertain.Error) (float64, bool) {
	if e.Kind != uncertain.Estimated {
		return 0, false
	}
	level, choice := j.ledger.Level, j.ledger.Choice
	if width, ok := level.ChosenWidth(&e.Error, choice); ok || !j.tails && !e.RestsOnCertain {
		return width, ok
	}
	return level.Among(choice.Rivals).Reach(&e.Error)
}

// weigh takes a value's half-width as a share of what max_error measures.
func (j *judge) weigh(e *uncertain.Error, share float64) {
	d := j.draft
	if math.IsNaN(share) {
		share = math.Inf(1)
	}
	excess := share / j.ledger.Tolerance
	d.widest, d.excess, d.obstacle = max(d.widest, share), max(d.excess, excess), cmp.Or(d.obstacle, e.Obstacle)
	if j.estimates = j.estimates || e.Kind == uncertain.Estimated; excess > estimator.ClearMargin {
		e.Need(excess)
	}
	if !math.IsInf(excess, 0) {
		d.finiteExcess = max(d.finiteExcess, excess)
	}
}
