package online

import (
	"context"
	"math"
	"slices"
	"strings"
	"time"

	"oagsrv/exec/work"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// stamped adds the columns that are the same throughout a report. The report is numbered when its rows are asked for.
func (l *loop) stamped(rows func(work.Emit) error, status string, progress float64) func(work.Emit) error {
	return func(emit work.Emit) error {
		stamps := []vector.Value{
			vector.IntValue(vector.Int8, l.reports+1), vector.FloatValue(progress),
			vector.FloatValue(float64(time.Since(l.Started).Microseconds()) / 1000), vector.BytesValue(vector.Text, status),
		}
		return rows(func(worker int, b *vector.Batch) error {
			var filled [4]vector.Vector
			for i, stamp := range stamps {
				filled[i].Fill(stamp, b.Rows)
			}
			// _report comes before _samples, and the others after it.
			columns := slices.Insert(slices.Clone(b.Columns), len(b.Columns)-1, &filled[0])
			return emit(worker, &vector.Batch{Rows: b.Rows, Columns: append(columns, &filled[1], &filled[2], &filled[3])})
		})
	}
}

// withdraw makes the next report take the number of one that the reader has not begun, which it replaces.
func (l *loop) withdraw() {
	if l.reports > 0 && l.Withdraw != nil && l.Withdraw() {
		l.reports--
	}
}

// evaluate returns the standing estimates as the user would see them. It returns false if they make the select list
// fail as the exact values may not, such as by dividing by a count that is still 0.
func (l *loop) evaluate(ctx context.Context, status string) (batches []*vector.Batch, ok bool, err error) {
	err = l.Evaluate(ctx, l.stamped(l.standing.rows, status, l.progress), func(b *vector.Batch) error {
		if b.Rows > 0 {
			batches = append(batches, b.Clone())
		}
		return nil
	})
	const dataException = "22"
	if err != nil && strings.HasPrefix(string(pgerr.From(err).Code), dataException) {
		return nil, false, nil
	}
	return batches, err == nil, err
}

// report publishes the standing estimates, and says whether that ended the query.
func (l *loop) report(ctx context.Context, status string) (ended bool, err error) {
	l.withdraw()
	batches, ok, err := l.evaluate(ctx, status)
	last := status != Running
	if !ok || len(batches) == 0 && !last {
		return false, err
	}
	if last {
		l.warnOfMissingGroups()
		l.announce(batches)
	}
	l.reports++
	return last, l.Publish(Report{Last: last, Status: status, Progress: l.progress, Rows: func(emit func(*vector.Batch) error) error {
		for _, b := range batches {
			if err := emit(b); err != nil {
				return err
			}
		}
		return nil
	}})
}

func (l *loop) warnOfMissingGroups() {
	if len(l.node.Groups) == 0 {
		return
	}
	design := l.standing.design
	if l.slicing.wholeGroups {
		l.Notice(pgerr.New(pgerr.SuccessfulCompletion, "about %.3g%% of the groups have not been seen, and they may be of any size", 100*(1-design.LeastShare())).
			WithDetail("The table is sliced by a group key, so each group is seen whole or not at all."))
		return
	}
	what := "rows of the sampled table"
	switch {
	case len(l.slicing.names) > 0:
		what = "values of " + l.slicing.names[0]
	case len(l.orders) > 1:
		what = "joined rows with no input row in common"
	}
	l.Notice(pgerr.New(pgerr.SuccessfulCompletion, "groups not seen yet are missing: at %.10g%% confidence, a missing group has at most %.0f %s",
		100*l.Confidence, max(1, math.Floor(design.MostUnseen(l.Confidence))), what))
}

// announce says how precise the answer to a plain query is, since it has no columns for that.
func (l *loop) announce(batches []*vector.Batch) {
	if !l.Node.Announce {
		return
	}
	notice := pgerr.New(pgerr.SuccessfulCompletion, "the result is estimated from %.3g%% of the work, and some values have no interval yet", 100*l.progress)
	if worst := l.worstError(batches); !math.IsInf(worst, 0) {
		notice = pgerr.New(pgerr.SuccessfulCompletion, "the result is estimated from %.3g%% of the work: each value is within ±%.2g%% at %.10g%% confidence",
			100*l.progress, 100*worst, 100*l.Confidence)
	}
	l.Notice(notice.WithHint("SET online.auto = off for exact answers."))
}

func estimatesEndNotice(progress float64) *pgerr.Error {
	return pgerr.New(pgerr.SuccessfulCompletion, "estimates no longer fit in memory at %.3g%% of the work", 100*progress).
		WithDetail("The newest estimates stand until the answer is exact.").WithHint("Raise online.memory, or ask for fewer groups.")
}
