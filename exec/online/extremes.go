package online

import (
	"errors"
	"slices"
	"sync"

	"oagsrv/exec/grouping"
	"oagsrv/exec/online/sampler"
	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// No sample estimates a maximum, but it says where to look. Every group's maximum so far is at least some bound, so only
// rows beyond that bound can change one. A pass finds those rows, on the packed column or among the certain rows alone.

// extremes is the minima and maxima of an estimation that have been made exact.
type extremes struct {
	byCall map[int]*extreme
	// passes counts the attempts. A group that shows up late may need another, with a lower bound.
	passes int
}

const maxExtremePasses = 2

// extreme is the outcome of one pass.
type extreme struct {
	// bound has one row. A value so far that is no worse is exact, unless its group is among keys.
	bound  *vector.Vector
	better int
	keys   *grouping.Groups
	values *vector.Vector
}

// direction returns the result of comparing a call's better values with its worse, or 0 if a pass cannot settle it.
func (e *estimation) direction(call int) int {
	if e.node.Keys != nil || e.node.Weight != nil || call >= len(e.node.Arguments) || !e.node.Arguments[call].Scanned {
		return 0
	}
	spec := e.node.Calls[call]
	if t := spec.Args[0].Type().OID; t.Info().Form == vector.Bytes && t != vector.Numeric {
		return 0
	}
	return map[aggregate.Method]int{aggregate.Least: -1, aggregate.Greatest: 1}[spec.Function.Estimation.Method]
}

// unsettled returns the rows of the snapshot that need a call's extreme.
func (e *estimation) unsettled(call int) (rows []int) {
	if e.done || e.snapshot == nil || e.direction(call) == 0 || e.node.WholeGroups {
		return nil
	}
	_, exact := e.extremes.overlay(e.node, e.snapshot.Rows)
	for row, g := range e.marks {
		if g.Needed() && !exact(row, call) {
			rows = append(rows, row)
		}
	}
	return rows
}

// awaitsExtremes reports whether a pass may yet settle some value so far.
func (e *estimation) awaitsExtremes() bool {
	for call := 0; call < len(e.node.Calls) && e.extremes.passes < maxExtremePasses; call++ {
		if e.unsettled(call) != nil {
			return true
		}
	}
	return false
}

// settleExtremes makes a pass for each call that needs one, and reports whether any has succeeded.
func (e *estimation) settleExtremes(executor Executor) (found bool, err error) {
	e.extremes.passes++
	for call := range e.node.Calls {
		x := &extreme{better: e.direction(call)}
		values, worst := e.snapshot.Rows.Columns[len(e.node.Groups)+call], -1
		for _, row := range e.unsettled(call) {
			if !values.IsNull(row) && (worst < 0 || vector.Compare(values, worst, values, row) == x.better) {
				worst = row
			}
		}
		if worst < 0 {
			continue
		}
		x.bound = vector.New(values.Type)
		x.bound.AppendValue(values.Value(worst))
		if err := e.findBeyond(executor, call, x); errors.Is(err, errTooMany) {
			e.extremes.passes = maxExtremePasses
			return found, nil
		} else if err != nil {
			return false, err
		}
		if e.extremes.byCall == nil {
			e.extremes.byCall = map[int]*extreme{}
		}
		e.extremes.byCall[call], found = x, true
	}
	return found, nil
}

var errTooMany = errors.New("too many rows are beyond the bound")

// findBeyond aggregates the rows that are beyond x's bound. It gives up if they are so many that reading on is as quick.
func (e *estimation) findBeyond(executor Executor, call int, x *extreme) error {
	const mostShare, fewRows = 0.02, 4096
	spec, operator := e.node.Calls[call], map[int]string{-1: "<", 1: ">"}[x.better]
	beyond, err := expr.Operator(operator, spec.Args[0], &expr.Const{Value: x.bound.Value(0)})
	if err != nil {
		return errTooMany
	}
	restricted, _ := plan.Restrict(e.node.Input, append(slices.Clip(e.settled.conditions), beyond))
	input, err := executor.Open(e.node, restricted)
	if err != nil {
		return err
	}
	defer input.Close()
	node := &plan.Aggregate{Input: restricted, Groups: e.node.Groups, Calls: []plan.AggregateCall{spec}}
	found, err := grouping.New(input.Context, node, input.Columns, false)
	if err != nil {
		return err
	}
	var mu sync.Mutex
	allowed := int(mostShare*float64(e.tallies.Rows())/e.progress) + fewRows
	feed, err := input.Start(func(worker int, b *vector.Batch, _ sample.Origin, _ []sample.Positions) error {
		mu.Lock()
		allowed -= b.Rows
		over := allowed < 0
		mu.Unlock()
		if over {
			return errTooMany
		}
		return found.AddAll(worker, b)
	})
	if slices, ok := feed.(*sampler.Slices); ok {
		slices.Aim(1)
	}
	for done := false; !done && err == nil; {
		done, err = feed.Step(1)
	}
	if err != nil {
		return err
	}
	keys := len(node.Groups)
	x.keys, x.values = grouping.NewGroups(e.snapshot.Rows.Types()[:keys]), vector.New(spec.Column.Result)
	return found.Finish(func(_ int, b *vector.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		x.keys.Assign(b.Columns[:keys], b.Rows)
		x.values.Append(b.Columns[keys])
		return nil
	})
}

// overlay returns a snapshot's rows with the extremes that the passes found, and a test for the values that are exact.
func (all extremes) overlay(node *plan.Estimate, rows *vector.Batch) (*vector.Batch, func(row, call int) bool) {
	keys, exact := len(node.Groups), map[int][]bool{}
	out := &vector.Batch{Rows: rows.Rows, Columns: slices.Clone(rows.Columns)}
	for call, x := range all.byCall {
		values := vector.New(x.values.Type)
		_ = rows.Split(func(b *vector.Batch) error {
			soFar := b.Columns[keys+call]
			for row, group := range x.keys.Assign(b.Columns[:keys], b.Rows) {
				found := int(group) < x.values.Len() && !x.values.IsNull(int(group))
				if found {
					values.AppendValue(x.values.Value(int(group)))
				} else {
					values.AppendValue(soFar.Value(row))
				}
				exact[call] = append(exact[call], found ||
					!soFar.IsNull(row) && vector.Compare(x.bound, 0, soFar, row) != x.better)
			}
			return nil
		})
		out.Columns[keys+call] = values
	}
	return out, func(row, call int) bool { return exact[call] != nil && exact[call][row] }
}
