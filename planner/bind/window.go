package bind

import (
	"maps"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// windowFunction is a function that needs OVER. The last few of its arguments may be optional.
type windowFunction struct {
	args     []vector.OID
	result   vector.OID
	optional int
}

// fetchedType stands, in a windowFunction, for the type of the value that it fetches.
const fetchedType = aggregate.AnyElement

var windowFunctions = map[string]*windowFunction{
	"row_number":   {result: vector.Int8},
	"rank":         {result: vector.Int8},
	"dense_rank":   {result: vector.Int8},
	"percent_rank": {result: vector.Float8},
	"cume_dist":    {result: vector.Float8},
	"ntile":        {args: []vector.OID{vector.Int4}, result: vector.Int4},
	"first_value":  {args: []vector.OID{fetchedType}, result: fetchedType},
	"last_value":   {args: []vector.OID{fetchedType}, result: fetchedType},
	"nth_value":    {args: []vector.OID{fetchedType, vector.Int4}, result: fetchedType},
	"lag":          {args: []vector.OID{fetchedType, vector.Int4, fetchedType}, result: fetchedType, optional: 2},
	"lead":         {args: []vector.OID{fetchedType, vector.Int4, fetchedType}, result: fetchedType, optional: 2},
}

// WindowSignatures lists the functions that need OVER, for the catalogs.
func WindowSignatures() (signatures []expr.Signature) {
	for _, name := range slices.Sorted(maps.Keys(windowFunctions)) {
		f := windowFunctions[name]
		for n := len(f.args) - f.optional; n <= len(f.args); n++ {
			signatures = append(signatures, expr.Signature{Name: name, Params: f.args[:n], Result: f.result})
		}
	}
	return signatures
}

// windowSpec is a window's partitions and order, and the calls that share them.
type windowSpec struct {
	partition []expr.Expr
	order     []plan.Ordering
	calls     []plan.WindowCall
}

// window binds a call with OVER, and returns the column that will hold it.
func (b *binder) window(n *pg.FuncCall, name string, s *scope) expr.Expr {
	const clause = "window function arguments"
	switch {
	case s.clause == clause:
		fail(n.Location, pgerr.WindowingError, "window function calls cannot be nested")
	case s.clause == aggregateArguments:
		fail(n.Location, pgerr.GroupingError, "aggregate function calls cannot contain window function calls")
	case s.allowed&windows == 0:
		fail(n.Location, pgerr.WindowingError, "window functions are not allowed in %s", s.clause)
	case isAggregate(name) && aggregate.Lookup(name).OrderedSet != nil:
		fail(n.Location, pgerr.FeatureNotSupported, "OVER is not supported for ordered-set aggregate %s", name)
	case n.AggDistinct:
		fail(n.Location, pgerr.FeatureNotSupported, "DISTINCT is not implemented for window functions")
	case n.AggOrder != nil:
		fail(n.Location, pgerr.FeatureNotSupported, "aggregate ORDER BY is not implemented for window functions")
	}
	call := plan.WindowCall{AggregateCall: b.windowCall(n, name, s.in(clause, aggregates))}
	definition := s.block.resolveWindow(n.Over)
	spec := b.windowSpec(definition, s)
	call.Frame = b.frame(definition, spec, s)
	i := slices.IndexFunc(s.block.windows, func(w *windowSpec) bool {
		return slices.EqualFunc(w.partition, spec.partition, expr.Equal) &&
			slices.EqualFunc(w.order, spec.order, sameOrdering)
	})
	if i >= 0 {
		spec = s.block.windows[i]
	} else {
		s.block.windows = append(s.block.windows, spec)
	}
	for _, earlier := range spec.calls {
		if sameCall(earlier.AggregateCall, call.AggregateCall) && sameFrame(earlier.Frame, call.Frame) {
			return earlier.Column
		}
	}
	spec.calls = append(spec.calls, call)
	return call.Column
}

func (b *binder) windowCall(n *pg.FuncCall, name string, s *scope) plan.AggregateCall {
	if isAggregate(name) {
		return b.aggregateCall(n, name, s)
	}
	f, args := windowFunctions[name], b.exprs(n.Args, s)
	switch {
	case slices.Contains(missingAggregates, name):
		unsupported(n.Location, "aggregate function %s", name)
	case f == nil:
		b.scalarCall(n.Location, name, args)
		fail(n.Location, pgerr.WrongObjectType,
			"OVER specified, but %s is not a window function nor an aggregate function", name)
	case len(args) > len(f.args) || len(args) < len(f.args)-f.optional:
		noSuchFunction(n.Location, name, args)
	case n.AggFilter != nil:
		fail(n.Location, pgerr.FeatureNotSupported, "FILTER is not implemented for non-aggregate window functions")
	}
	var fetched []expr.Expr
	for i, arg := range args {
		if f.args[i] == fetchedType {
			fetched = append(fetched, arg)
		} else if !fits(arg, f.args[i], false) {
			noSuchFunction(n.Location, name, args)
		}
	}
	result := f.result
	if result == fetchedType {
		t, err := expr.CommonType(name, fetched...)
		if err != nil {
			noSuchFunction(n.Location, name, args)
		}
		result = t.OID
	}
	for i := range args {
		oid := f.args[i]
		if oid == fetchedType {
			oid = result
		}
		args[i] = b.convert(n.Location, args[i], oid.Type())
	}
	return plan.AggregateCall{Column: b.ids.New(name, result.Type()), Name: name, Args: args}
}

// defineWindows records a WINDOW clause, in which each entry may extend an earlier one.
func (bl *block) defineWindows(items []*pg.Node) {
	for _, item := range items {
		n := item.GetWindowDef()
		if slices.ContainsFunc(bl.namedWindows, func(w *pg.WindowDef) bool { return w.Name == n.Name }) {
			fail(n.Location, pgerr.WindowingError, `window "%s" is already defined`, n.Name)
		}
		bl.namedWindows = append(bl.namedWindows, bl.extendWindow(n))
	}
}

func (bl *block) namedWindow(name string, at int32) *pg.WindowDef {
	i := slices.IndexFunc(bl.namedWindows, func(w *pg.WindowDef) bool { return w.Name == name })
	if i < 0 {
		fail(at, pgerr.UndefinedObject, `window "%s" does not exist`, name)
	}
	return bl.namedWindows[i]
}

// resolveWindow returns the whole definition of what follows OVER.
func (bl *block) resolveWindow(over *pg.WindowDef) *pg.WindowDef {
	if over.Name != "" {
		return bl.namedWindow(over.Name, over.Location)
	}
	return bl.extendWindow(over)
}

// extendWindow returns n with the clauses of the window that it names, if any.
func (bl *block) extendWindow(n *pg.WindowDef) *pg.WindowDef {
	if n.Refname == "" {
		return n
	}
	base := bl.namedWindow(n.Refname, n.Location)
	switch {
	case n.PartitionClause != nil:
		fail(n.Location, pgerr.WindowingError, `cannot override PARTITION BY clause of window "%s"`, n.Refname)
	case n.OrderClause != nil && base.OrderClause != nil:
		fail(n.Location, pgerr.WindowingError, `cannot override ORDER BY clause of window "%s"`, n.Refname)
	case base.FrameOptions&frameGiven != 0:
		fail(n.Location, pgerr.WindowingError, `cannot copy window "%s" because it has a frame clause`, n.Refname)
	}
	return &pg.WindowDef{
		Name: n.Name, PartitionClause: base.PartitionClause, OrderClause: slices.Concat(base.OrderClause, n.OrderClause),
		FrameOptions: n.FrameOptions, StartOffset: n.StartOffset, EndOffset: n.EndOffset, Location: n.Location,
	}
}

func (b *binder) windowSpec(n *pg.WindowDef, s *scope) *windowSpec {
	spec, s := &windowSpec{}, s.in("window definitions", aggregates)
	for _, item := range n.PartitionClause {
		e := b.typed(b.expr(item, s))
		requireComparable(e.Type(), "equality", location(item))
		spec.partition = append(spec.partition, e)
	}
	for _, item := range n.OrderClause {
		spec.order = append(spec.order, b.ordering(item.GetSortBy(), b.expr(item.GetSortBy().Node, s)))
	}
	return spec
}

// exprs returns where a window keeps its expressions.
func (w *windowSpec) exprs() (exprs []*expr.Expr) {
	for i := range w.partition {
		exprs = append(exprs, &w.partition[i])
	}
	for i := range w.order {
		exprs = append(exprs, &w.order[i].Expr)
	}
	for i := range w.calls {
		exprs = append(exprs, callExprs(&w.calls[i].AggregateCall)...)
	}
	return exprs
}

// windowNode computes a window's calls over input, with a Project below for the keys that are not columns.
func (b *binder) windowNode(input plan.Node, spec *windowSpec) plan.Node {
	keys := &outputs{b: b, computed: plan.Passing(input.Columns())}
	passed := len(keys.computed)
	node := &plan.Window{Input: input, Calls: spec.calls}
	for _, e := range spec.partition {
		node.Partition = append(node.Partition, keys.find(e))
	}
	node.Order = keys.sortKeys(spec.order)
	for i := range node.Calls {
		if frame := &node.Calls[i].Frame; frame.Mode == plan.RangeFrame && len(node.Order) == 1 {
			b.placeBound(&frame.Start, node.Order[0], false)
			b.placeBound(&frame.End, node.Order[0], true)
		}
	}
	if len(keys.computed) > passed {
		node.Input = &plan.Project{Input: input, Output: keys.computed}
	}
	return node
}
