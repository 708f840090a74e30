// Package uncertain follows errors through the plan of one report: from the estimates, through arithmetic and windows,
// to the filters and limits that choose rows by them.
//
// An error column holds numbers of entries in the report's Ledger, where 0 is exact and NULL is unknown. Entries are
// worked out when they are first asked for, so the groups that a report does not show cost little. Each entry knows the
// groups that it comes from, so that whatever is too wide or undecided can say which groups need more rows.
//
// A report is made on one goroutine.
package uncertain

import (
	"math"
	"sort"

	"oagsrv/estimator"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// Kind is what a value in a report is.
type Kind uint8

// The kinds.
const (
	Exact Kind = iota
	// Absent is the lack of a row before the first or after the last. It is right unless a group has been missed.
	Absent
	// Estimated is an estimate of the final value, with or without an interval.
	Estimated
	// SoFar is the value over the rows or the groups that have been seen.
	SoFar
	// Unknown is a value that means nothing yet, and is shown as NULL.
	Unknown
)

// Error is what is known of a value's error.
type Error struct {
	Kind Kind
	estimator.Error
	// RestsOnCertain says that enough certain rows stand behind the value for its tail bound to be worth showing.
	RestsOnCertain bool
	// Obstacle names what keeps the value from having an interval, however many rows are read.
	Obstacle string
	// Group is set for an estimate of an Estimate node. Any other error comes from inputs.
	Group  *Group
	inputs []*Error
	// excess and rejected are what the groups have been told.
	excess   float64
	rejected bool
}

// Group is what a report finds out about one group of an Estimate node.
type Group struct {
	// Thin says that it has few rows. It then stands for the groups that have not been seen at all.
	Thin bool
	// Excess is how many times too wide its errors are for the report.
	Excess float64
	// Rejected says that the report surely leaves it out, and Unused that nothing else has looked at it either.
	Rejected, Unused bool
}

// Needed reports whether the report needs more of the group's rows.
func (g Group) Needed() bool { return g.Excess > estimator.ClearMargin }

// Need tells the groups that the error comes from how many times too wide it is.
func (e *Error) Need(excess float64) {
	if excess <= e.excess || e.Kind == Exact {
		return
	}
	if e.excess = excess; e.Group != nil {
		e.Group.Excess = max(e.Group.Excess, excess)
	}
	for _, input := range e.inputs {
		input.Need(excess)
	}
}

func (e *Error) reject(unused bool) {
	if e.rejected || e.Group == nil && e.inputs == nil {
		return
	}
	if e.rejected = true; e.Group != nil {
		e.Group.Rejected, e.Group.Unused = true, unused
	}
	for _, input := range e.inputs {
		input.reject(unused)
	}
}

// Ledger holds the errors of one report, and what its filters and limits have found.
type Ledger struct {
	Level *estimator.Level
	// Tolerance is the relative error within which a comparison is a tie.
	Tolerance float64
	// Strict leaves out every row that a filter may yet reject, and not only those with no interval.
	Strict bool

	// Excess is how many times too wide the errors are to decide the rows. They are decided if it is at most 1.
	Excess float64
	// Obstacle names something that will never be decided, and LeftOut says that an undecided row is missing.
	Obstacle string
	LeftOut  bool
	Choice   estimator.Choice

	blocks []block
	groups [][]Group
}

// block is a run of entries that are worked out alike.
type block struct {
	first   int64
	entries []*Error
	resolve func(i int) Error
}

// Register adds n entries, and returns the number of the first.
func (l *Ledger) Register(n int, resolve func(i int) Error) int64 {
	first := int64(1)
	if len(l.blocks) > 0 {
		last := l.blocks[len(l.blocks)-1]
		first = last.first + int64(len(last.entries))
	}
	l.blocks = append(l.blocks, block{first, make([]*Error, n), resolve})
	return first
}

// AddGroups returns a Group for each of an Estimate node's rows.
func (l *Ledger) AddGroups(thin []bool) []Group {
	groups := make([]Group, len(thin))
	for i := range groups {
		groups[i].Thin = thin[i]
	}
	l.groups = append(l.groups, groups)
	return groups
}

// exact is never written, since it has no groups to mark.
var exact = new(Error)

// At returns the error in a row of an error column.
func (l *Ledger) At(errors *vector.Vector, row int) *Error {
	if errors.IsNull(row) {
		return &Error{Kind: Unknown}
	}
	return l.entry(errors.Ints[row])
}

func (l *Ledger) entry(number int64) *Error {
	switch number {
	case 0:
		return exact
	case plan.NoNeighbour:
		return &Error{Kind: Absent}
	}
	b := &l.blocks[sort.Search(len(l.blocks), func(i int) bool { return l.blocks[i].first > number })-1]
	i := int(number - b.first)
	if b.entries[i] == nil {
		b.entries[i] = new(b.resolve(i))
	}
	return b.entries[i]
}

// Missing returns an error that needs every thin group that is still in the report, or nil if there is none. While
// there is one, other groups are likely to be missing.
func (l *Ledger) Missing() *Error {
	var thin []*Error
	for _, groups := range l.groups {
		for i := range groups {
			if g := &groups[i]; g.Thin && !g.Rejected {
				thin = append(thin, &Error{Kind: Estimated, Group: g})
			}
		}
	}
	if thin == nil {
		return nil
	}
	return &Error{Kind: Estimated, inputs: thin}
}

// doubt notes that a choice rests on an error that is so many times too wide.
func (l *Ledger) doubt(e *Error, excess float64) {
	if l.Excess = max(l.Excess, excess); excess > estimator.ClearMargin {
		e.Need(excess)
	}
	if math.IsInf(excess, 1) && l.Obstacle == "" {
		l.Obstacle = e.Obstacle
	}
}

// chose notes that so many rows were chosen by their estimates, and that so many others might have been.
func (l *Ledger) chose(chosen, near int, high bool) {
	if chosen > 0 && near > 0 {
		l.Choice.Rivals = max(l.Choice.Rivals, 1) * float64(chosen+near) / float64(chosen)
		l.Choice.Low = l.Choice.Low || !high
	}
}
