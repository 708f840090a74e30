package ship

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/keysample"
	"oagsrv/internal/option"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

// converter turns a part of a plan into source.Work.
type converter struct {
	Shipper
	// byKey says that a sample of a key becomes one of slices, which makes the positions of its keys needless.
	byKey     bool
	positions []*expr.Column

	// The rest describes what has been converted.
	reads []*source.Read
	// used has the columns that projections compute from.
	used             plan.ColumnSet
	tables, notes    []string
	sampled, certain bool
	scannedRows      float64
}

func (c *converter) convert(n plan.Node) (work source.Work, err error) {
	err = source.Attempt(func() { work = c.work(n) })
	return work, err
}

func refuse(format string, args ...any) { panic(source.Refused(format, args...)) }

func (c *converter) work(n plan.Node) source.Work {
	switch n := n.(type) {
	case *plan.Scan:
		return c.read(n)
	case *plan.Filter:
		return &source.Compute{Input: c.work(n.Input), Filters: c.conditions(n.Conditions)}
	case *plan.Project:
		return &source.Compute{Input: c.work(n.Input), Output: c.computed(n.Output)}
	case *plan.Join:
		return c.join(n)
	case *plan.StreamJoin:
		return c.streamJoin(n)
	case *plan.Aggregate:
		group := &source.Group{Input: c.work(n.Input), Keys: c.computed(n.Groups), Rows: n.Rows}
		for _, call := range n.Calls {
			total, ok := totalOf(call)
			if !ok {
				refuse("an inner %s runs here", call.Function.Name)
			}
			group.Totals = append(group.Totals, total)
		}
		return group
	}
	panic(source.Refused("only tables, filters, joins and groupings are pushed, and there is more below it"))
}

func totalOf(call plan.AggregateCall) (source.Total, bool) {
	total := source.Total{Column: call.Column, Function: call.Function, Filter: call.Filter, Distinct: call.Distinct}
	if len(call.Args) == 1 {
		total.Arg = call.Args[0]
	}
	return total, len(call.Args) <= 1 && len(call.OrderBy) == 0
}

func (c *converter) conditions(conditions []expr.Expr) []expr.Expr {
	return slices.DeleteFunc(slices.Clone(conditions), func(e expr.Expr) bool {
		return c.byKey && keysample.KeyOf(e) != nil
	})
}

func (c *converter) computed(computed []plan.Computed) []source.Computed {
	converted := []source.Computed{}
	for _, x := range computed {
		if expr.PlaceOf(c.positions, x.Column) < 0 {
			converted = append(converted, source.Computed(x))
			if !expr.Equal(x.Column, x.Expr) {
				plan.EachColumn(x.Expr, c.used.Add)
			}
		}
	}
	return converted
}

func (c *converter) columns(n plan.Node) []*expr.Column {
	return slices.DeleteFunc(slices.Clone(n.Columns()), plan.SetOf(c.positions).Has)
}

func (c *converter) read(n *plan.Scan) *source.Read {
	read := &source.Read{Table: n.Table, Source: n.Source, Selection: n.Selection, Sampled: n.Sampled, Rows: n.Rows}
	read.Filters, read.Certain = c.conditions(n.Filters), n.Certain
	c.reads = append(c.reads, read)
	if _, hosted := n.Source.(source.Host); hosted && c.byKey {
		read.Sampled = read.Sampled || samplesSlicingKey(n)
	}
	if !slices.Contains(c.tables, n.Table.Name) {
		c.tables = append(c.tables, n.Table.Name)
	}
	c.sampled, c.certain, c.scannedRows = c.sampled || read.Sampled, c.certain || n.Certain, c.scannedRows+n.Rows
	for _, filter := range read.Filters {
		c.notes = append(c.notes, "Filter of "+n.Table.Name+": "+expr.String(filter))
	}
	return read
}

func samplesSlicingKey(n *plan.Scan) bool {
	at := slices.IndexFunc(n.Read, func(c source.Column) bool { return c.Index == n.Table.SliceColumn() })
	return at >= 0 && slices.ContainsFunc(n.Filters, func(filter expr.Expr) bool {
		key := keysample.KeyOf(filter)
		return key != nil && expr.Equal(key, n.Read[at].Column)
	})
}

var joinKinds = map[plan.JoinKind]source.JoinKind{
	plan.Inner: source.Inner, plan.Left: source.Left, plan.Right: source.Left, plan.Full: source.Full,
	plan.Semi: source.Semi, plan.RightSemi: source.Semi, plan.Anti: source.Anti, plan.RightAnti: source.Anti,
}

func (c *converter) join(n *plan.Join) source.Work {
	kind, ok := joinKinds[n.Kind]
	if !ok || len(n.Lateral) > 0 {
		refuse("NOT IN and LATERAL run here")
	}
	j := &source.Join{
		Kind: kind, Left: c.work(n.Left), Right: c.work(n.Right), Keys: keysOf(n.Keys),
		Conditions: c.conditions(n.Conditions), Output: c.columns(n), Rows: n.Rows,
	}
	if n.Kind == plan.Right || n.Kind == plan.RightSemi || n.Kind == plan.RightAnti {
		j.Left, j.Right = j.Right, j.Left
		for i, key := range j.Keys {
			j.Keys[i] = source.JoinKey{Left: key.Right, Right: key.Left}
		}
	}
	return j
}

func keysOf(keys []plan.JoinKey) (converted []source.JoinKey) {
	for _, key := range keys {
		if key.NullsMatch {
			refuse("a join matches NULLs")
		}
		converted = append(converted, source.JoinKey{Left: key.Left, Right: key.Right})
	}
	return converted
}

// streamJoin keeps a second side sampled, for a hash ripple join, only if it is dear to read in every step. A sample of
// a share p of one side finds p of the results, and one of both sides only p².
func (c *converter) streamJoin(n *plan.StreamJoin) source.Work {
	const cheapRows, cheapShare = 4 << 20, 8
	forced := c.JoinMethod != option.JoinAuto
	if forced && n.Method != option.JoinHashRipple {
		refuse("online.join_method is %s", c.JoinMethod)
	}
	var work source.Work
	var columns []*expr.Column
	var sides []*source.Read
	for i, side := range n.Sides {
		next := c.work(side.Input)
		if len(side.Ranges) > 0 {
			refuse("a join is on inequalities")
		}
		if read := sampledRead(next); read != nil {
			sides = append(sides, read)
		}
		if columns = slices.Concat(columns, c.columns(side.Input)); i == len(n.Sides)-1 {
			columns = c.columns(n)
		}
		if i > 0 {
			next = &source.Join{Left: work, Right: next, Keys: keysOf(side.Keys), Output: columns, Rows: n.Rows}
		}
		work = next
	}
	size := func(read *source.Read) int64 { return read.Source.Traits().Rows }
	slices.SortStableFunc(sides, func(a, b *source.Read) int { return int(size(b) - size(a)) })
	for i, read := range sides {
		read.Sampled = i == 0 || i == 1 && (forced || size(read) > min(cheapRows, size(sides[0])/cheapShare))
	}
	return work
}

// sampledRead returns the read that a side of a StreamJoin streams from, if it is sampled.
func sampledRead(work source.Work) *source.Read {
	switch work := work.(type) {
	case *source.Read:
		if work.Sampled {
			return work
		}
	case *source.Compute:
		return sampledRead(work.Input)
	case *source.Join:
		return sampledRead(work.Left)
	}
	return nil
}
