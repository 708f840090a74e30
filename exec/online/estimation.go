package online

import (
	"slices"

	"oagsrv/estimator"
	"oagsrv/exec/buffer"
	"oagsrv/exec/online/sampler"
	"oagsrv/exec/online/tally"
	"oagsrv/exec/online/uncertain"
	"oagsrv/exec/work"
	"oagsrv/internal/option"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/planner/joinplan"
	"oagsrv/planner/plan"
)

// estimation is the state of one Estimate node.
type estimation struct {
	node *plan.Estimate
	// brief says that the plain plan will take over as soon as it has scouted.
	brief   bool
	input   *Input
	tallies *tally.Aggregator
	feed    sample.Feed
	// progress is the feed's after its last whole step. idle says that the last check needed none of its groups.
	progress   float64
	done, idle bool
	// needed is the progress at which it is expected to end, or 0 while that is not known.
	needed float64

	// snapshot was made of the regions with these shares, and its errors can be read until a step makes it stale.
	snapshot      *tally.Snapshot
	shares        [][]sample.Share
	stale         bool
	snapshotBytes int64
	// marks has what the standing report found of the snapshot's groups.
	marks []uncertain.Group
	// final keeps the exact rows once it is done, while other estimates are not.
	final *buffer.Rows

	settled  settled
	extremes extremes
}

func (e *estimation) open(executor Executor, input plan.Node, options option.Online) (err error) {
	if e.input, err = executor.Open(e.node, input); err != nil {
		return err
	}
	sampling, untimed := e.input.Sampling, options.MaxProgress == 1 && options.MaxTime == 0
	sampling.Brief = e.brief
	sampling.TailBounds = e.node.Selective || options.ErrorOfColumn
	sampling.Lean = e.node.Selective && untimed && !e.narrowed() && joinplan.StoredRows(input) >= plan.LongQueryRows
	if e.tallies, err = tally.New(e.input.Context, e.node, e.input.Columns, sampling); err != nil {
		return err
	}
	if e.feed, err = e.input.Start(e.tallies.Add); err != nil {
		return err
	}
	if feed, ok := e.feed.(*sampler.Slices); ok && untimed && e.tooManyGroups() {
		// Each of the first rows may have a group of its own, which costs far more than the row does.
		feed.Glance(draftBudget(e.node) / rowsPerGroup)
	}
	e.snapshot, e.shares, e.snapshotBytes, e.progress = nil, nil, 0, 0
	return nil
}

func (e *estimation) close() {
	if e.input != nil {
		e.input.Close()
		e.input = nil
	}
}

// step reads on to a limit of progress, or beyond it if that has been reached with nothing to report.
func (e *estimation) step(limit float64) (err error) {
	if e.progress >= limit {
		limit = 1
	}
	// A hash table would delay the first estimate, and the end of a query that is nearly there.
	const patience, doubt = 1.0 / 8, 2
	if e.input.Outlook.Weight = patience; e.snapshot != nil {
		e.input.Outlook.Weight = max(patience, (e.needed/e.progress-1)/doubt)
	}
	e.stale = true
	if e.done, err = e.feed.Step(limit); err == nil {
		e.progress = e.feed.Progress()
	}
	return err
}

func (e *estimation) workDone() float64 {
	if !e.narrowed() {
		return e.progress
	}
	return max(e.progress, e.settled.share)
}

func (e *estimation) hasSample() bool {
	return e.done || !e.tallies.Dropped() && e.progress > 0 && e.progress >= e.settled.share && e.feed.Regions() != nil
}

func (e *estimation) odds() float64 {
	if e.done {
		return 0
	}
	return estimator.Odds(e.feed.Regions())
}

// changed reports whether the regions hold more than the snapshot was made from.
func (e *estimation) changed() bool {
	if e.done {
		return e.final == nil
	}
	return e.snapshot == nil || !slices.EqualFunc(e.shares, e.feed.Regions(),
		func(shares []sample.Share, r sample.Region) bool {
			return slices.Equal(shares, r.Shares)
		})
}

// takeSnapshot readies the estimation for a report. It returns false if its regions are no sample.
func (e *estimation) takeSnapshot(level *estimator.Level) (ok bool, err error) {
	if e.done && e.final == nil {
		e.snapshot, e.final = nil, buffer.NewRows(e.input.Context,
			work.Types(append(e.node.Aggregate.Columns(), e.node.Samples)))
		if err := e.tallies.Finish(func(_ int, b *vector.Batch) error { return e.final.Add(b) }); err != nil {
			return false, err
		}
		return true, e.final.Finish()
	}
	if e.done || !e.stale {
		return true, nil
	}
	regions := e.feed.Regions()
	snapshot, err := e.tallies.Snapshot(regions, level)
	if snapshot == nil || err != nil {
		return false, err
	}
	e.snapshot, e.shares, e.stale = snapshot, nil, false
	for _, r := range regions {
		e.shares = append(e.shares, slices.Clone(r.Shares))
	}
	return true, nil
}

// rows emits the node's columns. With no ledger, the estimation must be done.
func (e *estimation) rows(ledger *uncertain.Ledger, emit work.Emit) error {
	exactly := func(worker int, b *vector.Batch) error { return emit(worker, e.withErrors(b, 0)) }
	inOrder := func(b *vector.Batch) error { return emit(0, b) }
	var err error
	switch {
	case e.final != nil:
		err = e.final.Each(func(b *vector.Batch) error { return exactly(0, b) })
	case e.done:
		err = e.tallies.Finish(exactly)
	default:
		rows, exact := e.extremes.overlay(e.node, e.snapshot.Rows)
		e.marks = ledger.AddGroups(e.snapshot.Thin)
		first := e.register(ledger, e.marks, func(row, call int) uncertain.Error {
			if exact(row, call) {
				return uncertain.Error{}
			}
			return e.snapshot.Error(row, call)
		})
		err = e.withErrors(rows, first).Split(inOrder)
	}
	if err != nil || e.settled.rows == nil {
		return err
	}
	calls := len(e.node.Calls)
	first := e.register(ledger, ledger.AddGroups(make([]bool, e.settled.rows.Rows)), func(row, call int) uncertain.Error {
		return e.settled.errors[row*calls+call]
	})
	return e.withErrors(e.settled.rows, first).Split(inOrder)
}

// register gives the ledger an entry for each call of each group, and returns the number of the first.
func (e *estimation) register(ledger *uncertain.Ledger, groups []uncertain.Group,
	errorOf func(row, call int) uncertain.Error) int64 {
	calls := len(e.node.Calls)
	return ledger.Register(len(groups)*calls, func(i int) uncertain.Error {
		found := errorOf(i/calls, i%calls)
		found.Group = &groups[i/calls]
		return found
	})
}

// withErrors puts the error columns before _samples. Their entries start at first, or are all exact if that is 0.
func (e *estimation) withErrors(rows *vector.Batch, first int64) *vector.Batch {
	errors := make([]*vector.Vector, len(e.node.Calls))
	for call := range errors {
		errors[call] = new(vector.Vector)
		errors[call].Fill(vector.IntValue(vector.Int8, 0), rows.Rows)
		for row := 0; first > 0 && row < rows.Rows; row++ {
			errors[call].Ints[row], errors[call].Bounds.Known = first+int64(row*len(errors)+call), false
		}
	}
	return &vector.Batch{Rows: rows.Rows, Columns: slices.Insert(slices.Clone(rows.Columns), len(rows.Columns)-1, errors...)}
}

func (e *estimation) anyNeeded() bool {
	return !e.done && slices.ContainsFunc(e.marks, uncertain.Group.Needed)
}

// readEnough reports whether the snapshot's variances are steady enough to act on.
func (e *estimation) readEnough() bool {
	return e.done || e.snapshot != nil && e.snapshot.Design.LeastRead() >= estimator.ConvergedUnits
}

func (e *estimation) groups() int {
	if e.snapshot == nil {
		return 0
	}
	return e.snapshot.Groups
}

// tooManyGroups reports whether the planner expects more groups than reports can afford. Those that are only ranked
// cost less.
func (e *estimation) tooManyGroups() bool {
	const rankedSaving = 10
	cost := e.node.Rows * rowsPerGroup
	if e.node.Ranking != nil {
		cost /= rankedSaving
	}
	return cost > draftBudget(e.node)
}

// scattered reports whether the sample bears that out, with hardly two rows in a group.
func (e *estimation) scattered() bool {
	return e.tooManyGroups() && e.groups() > tally.FewGroups/4 && 2*int64(e.groups()) > e.tallies.Rows()
}

func (e *estimation) byKeys() bool { return e.node.Keys != nil }
