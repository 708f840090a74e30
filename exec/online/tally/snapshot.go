package tally

import (
	"slices"

	"oagsrv/estimator"
	"oagsrv/exec/online/uncertain"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
)

// Snapshot is the estimates at one moment. The errors of many groups are worked out only when they are asked for, which
// must be before the aggregator's next Add.
type Snapshot struct {
	// Rows has the keys, the calls and _samples of each group that the regions hold.
	Rows *vector.Batch
	// Thin says of each whether it has too few rows for an interval.
	Thin   []bool
	Design *estimator.Design
	// Groups counts all that have been seen. Rows may have only those that a LIMIT could let in.
	Groups int
	// Lean says that the groups have no buckets, and so no intervals but their tail bounds.
	Lean bool

	gathering *gathering
	// groups has the gathering's number for each row. errors has each row's, or nil, and moved each value's rounding.
	groups []int32
	errors [][]uncertain.Error
	moved  []float64
}

// Cost measures the work of making the snapshot, and is the same in every run with one seed.
func (s *Snapshot) Cost() int { return s.gathering.cost }

// Matched reports whether any row stands behind the snapshot.
func (s *Snapshot) Matched() bool {
	return slices.ContainsFunc(s.Rows.Columns[len(s.Rows.Columns)-1].Ints, func(rows int64) bool { return rows > 0 })
}

// SnapshotBytes returns the most memory that making a snapshot and a report of it takes, while the last one stands.
func (a *Aggregator) SnapshotBytes() (bytes int64) {
	for _, t := range a.tallies {
		const copies, cellBytes, numberBytes = 3, 9, 8
		row := copies*cellBytes*len(a.node.Columns()) + numberBytes*len(a.tallies)
		bytes += t.table().MemoryBytes() + int64(t.table().Len()*row)
		for _, s := range t.sketches {
			bytes += int64(copies * entryBytes * min(s.entries, s.size))
		}
	}
	return bytes
}

// Crowded reports whether estimates have outgrown memory, or soon may and have grown much since they took so many bytes.
func (a *Aggregator) Crowded(before int64) bool {
	return !a.Dropped() && (a.incomplete.Load() || a.SnapshotBytes() > max(a.held.Limit()/3, before+before/2, freeBytes))
}

// Prepare brings the tallies up to date and reserves memory for a snapshot. If it returns false, it has dropped them.
func (a *Aggregator) Prepare() bool {
	ok := !a.incomplete.Load()
	for _, t := range a.tallies {
		ok = ok && t.closeRun()
	}
	if ok = ok && a.held.Resize(max(0, a.SnapshotBytes()-freeBytes)); !ok {
		a.Drop()
	}
	return ok
}

// Snapshot estimates from the regions, after Prepare. It returns nil if they are no sample of the whole result.
func (a *Aggregator) Snapshot(regions []sample.Region, level *estimator.Level) (*Snapshot, error) {
	g, err := a.gather(regions, level)
	if g == nil {
		return nil, err
	}
	s := &Snapshot{Design: g.design, Groups: g.merged.Len(), Lean: g.lean(), gathering: g, Rows: new(vector.Batch)}
	for _, c := range append(a.node.Aggregate.Columns(), a.node.Samples) {
		s.Rows.Columns = append(s.Rows.Columns, vector.New(c.Result))
	}
	// A report is likely to show all of a few groups, and a percentile's values are too dear to rank twice.
	groups, leaders := g.candidates()
	eager := len(groups) <= FewGroups/4 || len(a.terms.sketches) > 0
	g.cost += len(groups) * g.groupCost
	for i, group := range groups {
		if i%vector.BatchRows == 0 && a.ctx.Stopped() != nil {
			return nil, a.ctx.Stopped()
		}
		if g.load(group, eager); g.seen(rowsTerm) > 0 || len(a.node.Groups) == 0 {
			s.addGroup(group, eager)
		}
	}
	if leaders {
		s.Thin[len(s.Thin)-1] = true
	}
	return s, s.addUnscaled()
}

// scales reports whether a call's value is an estimate, and not that of the rows seen.
func (g *gathering) scales(c *call) bool {
	return c.method == ranked || c.method > distinctSoFar && !g.node.WholeGroups
}

func (s *Snapshot) addGroup(group int32, withErrors bool) {
	g := s.gathering
	values, totals := s.Rows.Columns[len(g.node.Groups):], g.sample.Totals()
	for i := range g.terms.calls {
		moved := 0.0
		if c := &g.terms.calls[i]; g.scales(c) {
			if value, ok := g.estimate(c, totals, nil); ok {
				moved = appendEstimate(values[i], c, value)
			} else {
				values[i].AppendNull()
			}
		}
		s.moved = append(s.moved, moved)
	}
	values[len(values)-1].AppendInt(int64(g.seen(g.terms.samples)))
	s.groups, s.errors = append(s.groups, group), append(s.errors, nil)
	s.Thin = append(s.Thin, len(g.node.Groups) > 0 && (g.node.WholeGroups || g.sample.Drawn(rowsTerm) < estimator.MinRows))
	if s.Rows.Rows++; withErrors {
		s.findErrors(s.Rows.Rows - 1)
	}
}

// addUnscaled fills in the keys, and the values that are those of the rows seen.
func (s *Snapshot) addUnscaled() error {
	g, keys := s.gathering, len(s.gathering.node.Groups)
	for i, key := range g.merged.Keys().Columns {
		s.Rows.Columns[i].AppendRows(key, s.groups)
	}
	if !slices.ContainsFunc(g.terms.calls, func(c call) bool { return !g.scales(&c) }) {
		return nil
	}
	var part vector.Vector
	for from := 0; from < len(s.groups); from += vector.BatchRows {
		to := min(from+vector.BatchRows, len(s.groups))
		states, err := g.statesOf(s.groups[from:to])
		for i := 0; err == nil && i < len(g.terms.calls); i++ {
			c := &g.terms.calls[i]
			if g.scales(c) {
				continue
			}
			if part.Reset(c.result); c.distinct != nil {
				c.distinct.result(&part, (&vector.Batch{Columns: s.Rows.Columns[:keys]}).View(from, to).Columns, to-from)
			} else {
				err = states.Result(&part, i, vector.AllRows(to-from))
			}
			s.Rows.Columns[keys+i].Append(&part)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Error returns the error of a call's value in a row.
func (s *Snapshot) Error(row, call int) uncertain.Error {
	if s.errors[row] == nil {
		s.gathering.load(s.groups[row], true)
		s.findErrors(row)
	}
	return s.errors[row][call]
}

// findErrors works out those of the current group.
func (s *Snapshot) findErrors(row int) {
	g := s.gathering
	errors, totals := make([]uncertain.Error, len(g.terms.calls)), g.sample.Totals()
	for i := range errors {
		switch c, e := &g.terms.calls[i], &errors[i]; {
		case c.method == distinctSoFar:
			e.Kind, e.Obstacle = uncertain.SoFar, c.function.Name+"(DISTINCT ...) of values that cannot be sampled"
		case g.node.WholeGroups && c.method != ranked:
			// The group is complete, so whatever the exact aggregator has computed as it went is exact.
			e.Kind = uncertain.Exact
		case c.method == soFar:
			e.Kind, e.Obstacle = uncertain.SoFar, c.function.Name
		case g.node.WholeGroups:
			e.Kind = uncertain.Estimated
		default:
			e.Kind, e.Error = uncertain.Estimated, g.errorOf(c, totals)
			e.RestsOnCertain = c.method != ranked && g.seen(c.count)-g.sample.Drawn(c.count) >= estimator.MinRows
			e.Slack += s.moved[row*len(errors)+i]
		}
	}
	s.errors[row] = errors
}
