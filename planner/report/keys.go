package report

import (
	"cmp"
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/keysample"
	"oagsrv/internal/option"
	"oagsrv/internal/vector"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/joinplan"
	"oagsrv/planner/plan"
)

// Key sampling is a filter on top of an aggregate's input, which keeps the rows of some values of a key. That is a
// valid sample whatever the input is. It is also a cheap one if the optimiser can push the filter down to the scans,
// through the groupings, windows and joins on that key. So this file only proposes keys, and sees where they land.

// minKeys is the fewest values of a key that are worth sampling.
const minKeys = 1000

func groupsBy(n *plan.Aggregate, key expr.Expr) bool {
	return slices.ContainsFunc(n.Groups, func(g plan.Computed) bool { return expr.Equal(g.Expr, key) })
}

// keyCandidate is a column whose rows something under an aggregate needs to see together.
type keyCandidate struct {
	column *expr.Column
	reason string
}

// sampleByKey returns an Estimate of n by the best key that there is, or nil if rows are as good a unit.
func (d *designer) sampleByKey(n *plan.Aggregate) *plan.Estimate {
	if !repeatable(n) || slices.ContainsFunc(n.Calls, needsDistinct) {
		return nil
	}
	d.Sizes.Rows(n.Input)
	candidates := d.keyCandidates(n.Input, joinplan.SampledRows(n.Input))
	slices.SortStableFunc(candidates, func(a, b keyCandidate) int {
		return cmp.Compare(d.Sizes.Distinct(b.column), d.Sizes.Distinct(a.column))
	})
	for _, c := range candidates {
		if groupsBy(n, c.column) {
			continue
		}
		if e := d.tryKey(n, c.column, d.Sizes.Distinct(c.column), c.reason); e != nil {
			return e
		}
	}
	return nil
}

// keyCandidates looks down to the first grouping or window of large tables. A sample of rows would draw from byRows.
func (d *designer) keyCandidates(n plan.Node, byRows float64) (candidates []keyCandidate) {
	if !d.worthKeys(n, byRows) {
		return nil
	}
	add := func(reason string, columns ...*expr.Column) {
		for _, c := range columns {
			candidates = append(candidates, keyCandidate{c, reason})
		}
	}
	switch n := n.(type) {
	case *plan.Aggregate:
		add("the inner GROUP BY needs all rows of a key", plan.ColumnsOf(n.Groups)...)
	case *plan.Window:
		add("PARTITION BY needs all rows of a key", n.Partition...)
	case *plan.Filter, *plan.Project, *plan.Expand, *plan.Generate, *plan.Sort:
		return d.keyCandidates(*n.Inputs()[0], byRows)
	case *plan.Join:
		if n.Kind == plan.Full || len(n.Lateral) > 0 {
			return nil
		}
		if candidates = d.keyCandidates(n.Left, byRows); n.Kind == plan.Inner {
			candidates = append(candidates, d.keyCandidates(n.Right, byRows)...)
		}
		for _, pair := range equalColumns(n) {
			if d.worthKeys(n.Right, byRows) && joinsByKey(n, pair, byRows) {
				add("both sides of a join are then read only for the sampled keys", pair[0])
			}
		}
	}
	return candidates
}

// largeSide is the fewest rows of an input that are too many to read whole before the first estimate.
const largeSide = 200_000

func (d *designer) worthKeys(n plan.Node, byRows float64) bool {
	if byRows == 0 {
		return joinplan.ReadsLargeTable(n)
	}
	const negligible = 16
	return d.online.Options.JoinMethod == option.JoinAuto && joinplan.StoredRows(n) >= max(largeSide, byRows/negligible)
}

// joinsByKey reports whether a sample of a join's key beats one of rows. It does for a self-join and a semi-join, and
// where the right side cannot be sampled otherwise, but not where the tables are sliced by that key already.
func joinsByKey(n *plan.Join, pair [2]*expr.Column, byRows float64) bool {
	left, leftIndex := scanOf(n.Left, pair[0])
	right, rightIndex := scanOf(n.Right, pair[1])
	switch {
	case byRows == 0 || joinplan.SampledRows(n.Right) == 0:
		return true
	case left == nil || right == nil || left.Table.SliceColumn() == leftIndex && right.Table.SliceColumn() == rightIndex:
		return false
	case n.Kind == plan.Semi || n.Kind == plan.Anti:
		return !right.Source.Stats(rightIndex).Unique
	}
	return left.Table == right.Table && leftIndex == rightIndex && !right.Source.Stats(rightIndex).Unique
}

// equalColumns returns the pairs of a left and a right column that a join equates.
func equalColumns(n *plan.Join) (pairs [][2]*expr.Column) {
	left, right := plan.SetOf(n.Left.Columns()), plan.SetOf(n.Right.Columns())
	for _, condition := range n.Conditions {
		c, _ := plan.AsComparison(condition)
		for _, c := range []plan.Comparison{c, c.Mirror()} {
			a, _ := c.Left.(*expr.Column)
			b, _ := c.Right.(*expr.Column)
			if c.Operator == "=" && a != nil && b != nil && left.Has(a) && right.Has(b) {
				pairs = append(pairs, [2]*expr.Column{a, b})
			}
		}
	}
	return pairs
}

// scanOf returns the scan under n that reads a column, and its index in the table.
func scanOf(n plan.Node, c *expr.Column) (scan *plan.Scan, index int) {
	plan.Walk(n, func(n plan.Node) {
		if s, ok := n.(*plan.Scan); ok {
			if i, ok := cardinality.StoredIndex(s, c); ok {
				scan, index = s, i
			}
		}
	})
	return scan, index
}

// tryKey returns an Estimate of a copy of n that is sampled by a key, or nil if that would read its largest table whole.
func (d *designer) tryKey(n *plan.Aggregate, key *expr.Column, distinct float64, reason string) *plan.Estimate {
	if distinct < minKeys && !slicesBy(n, key) {
		return nil
	}
	e := &plan.Estimate{Aggregate: *plan.Clone(n, nil).(*plan.Aggregate)}
	// Pushing the filter may move conditions to joins whose inputs have had those columns pruned.
	plan.Walk(e.Input, func(n plan.Node) {
		if join, ok := n.(*plan.Join); ok {
			join.Output = nil
		}
	})
	if !expose(e.Input, key) {
		return nil
	}
	pass := d.NewColumn("pass", keysample.PassType)
	var hashed expr.Expr = key
	if key.Result.OID.IsInteger() && key.Result.OID != vector.Int8 {
		// In this form the condition can cross a join with a key of another width.
		hashed = &expr.Call{Name: expr.Cast, Args: []expr.Expr{key}, Result: vector.Int8.Type()}
	}
	e.Input = d.Push(plan.Filtered(e.Input, []expr.Expr{keysample.Member(hashed, pass)}))
	var keyed, whole int64
	plan.Walk(e.Input, func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok && passesCheaply(scan) {
			keyed = max(keyed, scan.Source.Traits().Rows)
		} else if ok {
			whole = max(whole, scan.Source.Traits().Rows)
		}
	})
	if keyed == 0 || keyed < whole {
		return nil
	}
	if d.mayRunPlain(n) && !d.keysSaveMuch(n) {
		d.noSooner = "a sample of its keys would take nearly as long"
	}
	e.Keys, e.Reason = &plan.KeySampling{Key: key, Pass: pass, Distinct: distinct, InGroup: distinct}, reason
	e.Positions = []*expr.Column{d.NewColumn("position", vector.Int8.Type())}
	extend(&e.Input, plan.Computed{Column: e.Positions[0], Expr: keysample.Position(key, pass)})
	return e
}

// slicesBy reports whether a key is a table's slicing key, or passes it on. Rows of that table come by the key anyway.
func slicesBy(n plan.Node, key *expr.Column) (sliced bool) {
	plan.Walk(n, func(n plan.Node) {
		if grouped, ok := n.(*plan.Aggregate); ok {
			if at := expr.PlaceOf(plan.ColumnsOf(grouped.Groups), key); at >= 0 {
				if c, ok := grouped.Groups[at].Expr.(*expr.Column); ok {
					scan, index := scanOf(grouped, c)
					sliced = scan != nil && scan.Table.SliceColumn() == index
				}
			}
		}
	})
	return sliced
}

// keysSaveMuch reports whether a pass over the keys takes a small part of a plain query's time, or is likely to end the
// query. A pass still scans every row, so it saves little where joins drop most rows before anything is done with them.
func (d *designer) keysSaveMuch(n *plan.Aggregate) bool {
	// Hashing unnoticed rows takes a few milliseconds. A group reaches an error with rowsAtUnitError/error² rows in a
	// quarter of the keys.
	const leastShare, unnoticed, rowsAtUnitError = 0.2, 4e6, 32
	scanned, maxError := 0.0, d.online.Options.MaxError
	plan.Walk(n, func(n plan.Node) {
		if _, ok := n.(*plan.Scan); ok {
			scanned += d.Sizes.Rows(n)
		}
	})
	return scanned < unnoticed || d.workedRows(n.Input) >= leastShare*scanned ||
		d.Sizes.Rows(n.Input)*maxError*maxError >= rowsAtUnitError*d.Sizes.Rows(n)
}

// workedRows returns how many rows stand behind those of n's that survive its joins.
func (d *designer) workedRows(n plan.Node) (rows float64) {
	if len(n.Inputs()) == 0 {
		return d.Sizes.Rows(n)
	}
	_, joins := n.(*plan.Join)
	for _, input := range n.Inputs() {
		if joins {
			rows = max(rows, d.Sizes.Rows(n)*d.workedRows(*input)/max(1, d.Sizes.Rows(*input)))
		} else {
			rows += d.workedRows(*input)
		}
	}
	return rows
}

// sampledKey returns the key that a scan keeps a sample of, or nil.
func sampledKey(scan *plan.Scan) expr.Expr {
	for _, condition := range scan.Filters {
		if key := keysample.KeyOf(condition); key != nil {
			return key
		}
	}
	return nil
}

// passesCheaply reports whether a scan is sampled by a key. A remote source would send the whole key column for each
// pass, unless it can pick the keys itself.
func passesCheaply(scan *plan.Scan) bool {
	key := sampledKey(scan)
	if c, ok := key.(*expr.Column); ok && scan.Source.Traits().Stalls {
		index, stored := cardinality.StoredIndex(scan, c)
		return stored && index == scan.Table.SliceColumn()
	}
	return key != nil && !scan.Source.Traits().Stalls
}

// expose makes n return a column that is made somewhere under it, if it has a value for each of n's rows.
func expose(n plan.Node, c *expr.Column) bool {
	if expr.PlaceOf(n.Columns(), c) >= 0 {
		return true
	}
	switch n := n.(type) {
	case *plan.Filter, *plan.Generate, *plan.Sort, *plan.Window:
		return expose(*n.Inputs()[0], c)
	case *plan.Project:
		if expose(n.Input, c) {
			pass(n, c)
			return true
		}
	case *plan.Expand:
		if expose(n.Input, c) {
			n.Output = append(slices.Clip(n.Output), c)
			for i, projection := range n.Projections {
				n.Projections[i] = append(slices.Clip(projection), c)
			}
			return true
		}
	case *plan.Join:
		if expose(n.Left, c) || n.Kind == plan.Inner && expose(n.Right, c) {
			if n.Output != nil {
				n.Output = append(slices.Clip(n.Output), c)
			}
			return true
		}
	}
	return false
}
