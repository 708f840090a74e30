package online

import (
	"math"
	"slices"
	"time"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// Report is the whole answer as estimated at one moment.
type Report struct {
	Last     bool
	Status   string
	Progress float64
	// First marks the first report with intervals, which should reach even a slow reader.
	First bool
	// Rows must be called before Publish returns. The batches of the last report are lent; others may be kept.
	Rows func(emit func(*vector.Batch) error) error
}

// The values of _status.
const (
	Running   = "running"
	Exact     = "exact"
	Converged = "converged"
	Stopped   = "stopped"
	Cancelled = "cancelled"
)

// stamper returns a function that adds the columns of the next report to batches that end with _samples.
func (l *loop) stamper(status string, progress float64) func(*vector.Batch) *vector.Batch {
	if l.query.Node.Announce {
		return func(b *vector.Batch) *vector.Batch { return b }
	}
	// The report takes the number of one that the reader has not begun, which it replaces.
	if l.reports > 0 && l.query.Withdraw != nil && l.query.Withdraw() {
		l.reports--
	}
	l.reports++
	var stamps []vector.Value
	return func(b *vector.Batch) *vector.Batch {
		if stamps == nil {
			elapsed := float64(time.Since(l.query.Started).Microseconds()) / 1000
			stamps = []vector.Value{
				vector.IntValue(vector.Int8, l.reports), vector.FloatValue(progress), vector.FloatValue(elapsed),
				vector.BytesValue(vector.Text, status),
			}
		}
		var filled [4]vector.Vector
		for i, stamp := range stamps {
			filled[i].Fill(stamp, b.Rows)
		}
		// _report comes before _samples, and the others after it.
		columns := slices.Insert(slices.Clone(b.Columns), len(b.Columns)-1, &filled[0])
		return &vector.Batch{Rows: b.Rows, Columns: append(columns, &filled[1], &filled[2], &filled[3])}
	}
}

func (l *loop) reportIfDue(now time.Time) error {
	d := l.standing
	first := d.bounded && !l.shownIntervals
	if !d.matched || d.rows == 0 || now.Before(l.nextReport) && !first && (!l.course.handOver || l.reports > 0 && !l.fresh) {
		return nil
	}
	_, err := l.report(Running)
	if l.options.ReportInterval > 0 {
		l.nextReport = time.Now().Add(max(l.options.ReportInterval, restFactor*time.Since(now)))
	}
	return err
}

// report publishes the standing estimates, and says whether that ended the query.
func (l *loop) report(status string) (ended bool, err error) {
	d, last := l.standing, status != Running
	if last {
		l.warnOfMissingGroups()
		l.announce()
	}
	first := d.bounded && !l.shownIntervals
	l.shownIntervals = l.shownIntervals || d.bounded
	stamp := l.stamper(status, l.progress)
	return last, l.query.Publish(Report{
		Last: last, First: first, Status: status, Progress: l.progress,
		Rows: func(emit func(*vector.Batch) error) error {
			return d.batch.Split(func(b *vector.Batch) error { return emit(stamp(b)) })
		},
	})
}

// finishExactly publishes the answer of the sampled plan once all of it has been read, or else that of the plain plan.
func (l *loop) finishExactly(root plan.Node) (ended bool, err error) {
	node := l.query.Node
	if root != node.Input {
		l.close()
	}
	var zeros vector.Vector
	zeros.Fill(vector.FloatValue(0), vector.BatchRows)
	columns, stamp := root.Columns(), l.stamper(Exact, 1)
	err = l.query.Publish(Report{Last: true, Status: Exact, Progress: 1, Rows: func(emit func(*vector.Batch) error) error {
		return l.query.Executor.Evaluate(root, l.estimatesFor(nil), func(b *vector.Batch) error {
			out, zero := &vector.Batch{Rows: b.Rows}, zeros.View(0, b.Rows)
			for _, c := range node.Selected {
				if out.Columns = append(out.Columns, b.Columns[expr.PlaceOf(columns, c)]); node.Interval(c) != nil {
					out.Columns = append(out.Columns, &zero)
				}
			}
			if node.Samples != nil {
				out.Columns = append(out.Columns, b.Columns[expr.PlaceOf(columns, node.Samples)])
			}
			ended = true
			return emit(stamp(out))
		})
	}})
	if !ended && err != nil {
		l.reports--
	}
	return ended || err == nil, err
}

func (l *loop) warnOfMissingGroups() {
	design, node := l.standing.missing, l.standing.missingOf
	if design == nil {
		return
	}
	if node.WholeGroups {
		l.query.Notice(pgerr.New(pgerr.SuccessfulCompletion,
			"about %.3g%% of the groups have not been seen, and they may be of any size", 100*(1-design.LeastShare())).
			WithDetail("The table is sliced by a group key, so each group is seen whole or not at all."))
		return
	}
	what := "rows of the sampled table"
	switch {
	case node.Cluster != "":
		what = "values of " + node.Cluster
	case design.Inputs() > 1:
		what = "joined rows with no input row in common"
	}
	confidence := l.options.Confidence
	l.query.Notice(pgerr.New(pgerr.SuccessfulCompletion,
		"groups not seen yet are missing: at %.10g%% confidence, a missing group has at most %.0f %s",
		100*confidence, max(1, math.Floor(design.MostUnseen(confidence))), what))
}

// announce says how precise the answer to a plain query is, since it has no columns for that.
func (l *loop) announce() {
	d := l.standing
	if !l.query.Node.Announce {
		return
	}
	const hint = "SET online.auto = off for exact answers."
	if d.leftOut || d.hidden {
		l.query.Notice(pgerr.New(pgerr.Warning,
			"the result is incomplete: values that are known only so far are NULL, "+
				"and undecided rows are left out").WithHint(hint))
	}
	notice := pgerr.New(pgerr.SuccessfulCompletion,
		"the result is estimated from %.3g%% of the work, and some values have no interval yet", 100*l.progress)
	if !math.IsInf(d.widest, 0) {
		of := ""
		if l.options.ErrorOfColumn {
			of = " of the largest in its column"
		}
		notice = pgerr.New(pgerr.SuccessfulCompletion,
			"the result is estimated from %.3g%% of the work: each value is within ±%.2g%%%s at %.10g%% confidence",
			100*l.progress, 100*d.widest, of, 100*l.options.Confidence)
	}
	l.query.Notice(notice.WithHint(hint))
}

func estimatesEndNotice(progress float64) *pgerr.Error {
	return pgerr.New(pgerr.SuccessfulCompletion, "estimates no longer fit in memory at %.3g%% of the work", 100*progress).
		WithDetail("The newest estimates stand until the answer is exact.").WithHint("Raise online.memory, " +
		"or ask for fewer groups.")
}
