package ship

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"oagsrv/estimator"
	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/planner/report"
	"oagsrv/source"
)

// split is an aggregate in two phases. The host groups the rows, and the aggregate here groups the host's rows again.
//
// Whatever ignores duplicates can stay here unchanged, if the host groups by the columns that it uses. So a key that
// the host cannot compute, such as lower(city), costs a row for each city and not one for each order.
type split struct {
	converter
	host    source.Host
	partial source.Group
	// groups and calls are the second phase, and origins has the old call that each of calls is for.
	groups  []plan.Computed
	calls   []plan.AggregateCall
	origins []int
	// restore gives each old call's column.
	restore []plan.Computed
	// keptHere says that a call runs here as it is, on the host's keys.
	keptHere bool
}

func (s Shipper) aggregate(host source.Host, n *plan.Aggregate) (plan.Node, error) {
	p := &split{converter: converter{Shipper: s}, host: host}
	if err := p.divide(n); err != nil {
		return nil, err
	}
	scan, err := p.scan()
	if err != nil {
		return nil, err
	}
	second := &plan.Aggregate{Input: scan, Groups: p.groups, Calls: p.calls, Rows: n.Rows}
	return &plan.Project{Input: second, Output: append(plan.Passing(plan.ColumnsOf(n.Groups)), p.restore...)}, nil
}

func (s Shipper) estimate(host source.Host, e *plan.Estimate) (plan.Node, error) {
	p := &split{converter: converter{Shipper: s, byKey: e.Keys != nil, positions: e.Positions}, host: host}
	if err := p.divide(&e.Aggregate); err != nil {
		return nil, err
	}
	if !p.sampled {
		return nil, errors.New("its sample is not one of slices")
	}
	rows := source.Total{Function: aggregate.CountFunction}
	if e.Weight != nil {
		rows = source.Total{Function: aggregate.SumFunction, Arg: e.Weight}
	}
	weight := p.total(rows, vector.Int8.Type())
	arguments := p.describeCalls(e)
	scan, err := p.scan()
	if err != nil {
		return nil, err
	}
	e.Input, e.Groups, e.Weight = scan, p.groups, weight
	e.Design = plan.Design{
		Reason: e.Reason, MostRows: e.MostRows, Cluster: e.Cluster, WholeGroups: e.WholeGroups, Arguments: arguments,
	}
	return report.Restate(e, p.calls, p.restore, s.NewColumn), nil
}

// describeCalls returns the arguments of the second phase. An interval depends on how many rows a total has, so this adds
// a count for each sum that lacks one.
func (p *split) describeCalls(e *plan.Estimate) (arguments []plan.Argument) {
	for i := 0; i < len(p.calls); i++ {
		var argument plan.Argument
		call := p.calls[i]
		at := slices.IndexFunc(p.partial.Totals, func(t source.Total) bool { return slices.Contains(call.Args, expr.Expr(t.Column)) })
		switch {
		case at >= 0 && p.partial.Totals[at].Function == aggregate.CountFunction:
			argument.Counts, argument.CountedBy = true, call.Column
		case at >= 0 && p.partial.Totals[at].Function == aggregate.SumFunction:
			rows := p.partial.Totals[at]
			rows.Function = aggregate.CountFunction
			argument.CountedBy = p.combine(aggregate.SumFunction, p.total(rows, vector.Int8.Type()), vector.Numeric.Type())
			fallthrough
		default:
			argument.Sources = slices.Concat(e.Arguments[p.origins[i]].Sources, p.unguardedTails(e.Calls[p.origins[i]]))
		}
		arguments = append(arguments, argument)
	}
	return arguments
}

// unguardedTails describes the long-tailed columns behind a call that are in tables which are read whole. A plan that
// runs here makes the rows that join their extremes certain. A host does not, so intervals must allow for them.
func (p *split) unguardedTails(call plan.AggregateCall) (tails []estimator.Column) {
	args := plan.SetOf(expr.ColumnsUsed(call.Args...))
	for _, read := range p.reads {
		for _, c := range read.Read {
			if read.Sampled || !c.Column.Result.OID.IsNumber() || !args.Has(c.Column) && !p.used.Has(c.Column) {
				continue
			}
			m := read.Source.Stats(c.Index).Moments
			column := estimator.Column{
				Min: math.NaN(), Max: math.NaN(),
				Mean: m.Mean, Variance: m.Variance(), Skewness: m.Skewness(), Kurtosis: m.Kurtosis(),
			}
			if column.HeavyTailed() {
				tails = append(tails, column)
			}
		}
	}
	return tails
}

func (p *split) divide(n *plan.Aggregate) (err error) {
	if p.partial.Input, err = p.convert(n.Input); err != nil {
		return err
	}
	p.partial.Partial, p.partial.Rows = true, n.Rows
	if err := p.refusal(nil); err != nil {
		return err
	}
	finer := false
	for _, g := range n.Groups {
		here, err := p.lifted(g.Expr)
		if err != nil {
			return err
		}
		_, whole := here.(*expr.Column)
		p.groups, finer = append(p.groups, plan.Computed{Column: g.Column, Expr: here}), finer || !whole || !isPlain(g.Expr)
	}
	// Distinct counts add up only if each group comes back as one row.
	finer = finer || p.sampled || slices.ContainsFunc(n.Calls, func(call plan.AggregateCall) bool {
		return ignoresDuplicates(call) && p.callRefusal(call) != nil
	})
	for i, call := range n.Calls {
		restored, err := p.divideCall(call, finer)
		if err != nil {
			return err
		}
		p.restore = append(p.restore, plan.Computed{Column: call.Column, Expr: restored})
		p.origins = append(p.origins, slices.Repeat([]int{i}, len(p.calls)-len(p.origins))...)
	}
	// With no keys the host sends a row even if there are none, which only totals can tell.
	if len(p.partial.Keys) == 0 && (len(n.Groups) > 0 || p.keptHere) {
		return errors.New("it groups only by constants")
	}
	return nil
}

// isPlain reports whether equal values of e are identical, so that a host cannot keep them apart.
func isPlain(e expr.Expr) bool { return e.Type().OID.AlwaysInts() || e.Type().OID.ComparesAsBytes() }

func ignoresDuplicates(call plan.AggregateCall) bool {
	return call.Distinct || call.Function.IgnoresDuplicates
}

// refusal asks the host about the input with some keys and totals.
func (p *split) refusal(keys []source.Computed, totals ...source.Total) error {
	_, err := p.host.Take(&source.Group{Input: p.partial.Input, Keys: keys, Totals: totals, Partial: true}, nil, p.Env)
	return err
}

func (p *split) callRefusal(call plan.AggregateCall) error {
	total, ok := totalOf(call)
	if !ok {
		return fmt.Errorf("%s runs here", call.Function.Name)
	}
	if call.Function.Estimation.Method == aggregate.Mean && !call.Distinct {
		total = sumFor(total)
	}
	return p.refusal(nil, total)
}

// sumFor returns the sum that a mean is made from, which has the mean's type.
func sumFor(mean source.Total) source.Total {
	mean.Function = aggregate.SumFunction
	return mean
}

// lifted makes e a key of the host's, or else as large parts of it as it can, and returns e over those keys.
func (p *split) lifted(e expr.Expr) (expr.Expr, error) {
	if e == nil {
		return nil, nil
	}
	if expr.IsVolatile(e) || expr.HasSubquery(e) {
		return nil, fmt.Errorf("%s is computed here for each row", expr.String(e))
	}
	top := e
	return expr.Rewrite(e, func(e expr.Expr) expr.Expr {
		// A part that can fail may be guarded by the rest.
		if len(expr.ColumnsUsed(e)) == 0 || e != top && expr.CanFail(e) {
			return nil
		}
		if at := slices.IndexFunc(p.partial.Keys, func(k source.Computed) bool { return expr.Equal(k.Expr, e) }); at >= 0 {
			return p.partial.Keys[at].Column
		}
		key := source.Computed{Column: p.NewColumn(expr.String(e), e.Type()), Expr: e}
		if err := p.refusal([]source.Computed{key}); err != nil {
			if e == top {
				p.notes = append(p.notes, fmt.Sprintf("Not pushed: %s, because %v", expr.String(e), err))
			}
			return nil
		}
		p.partial.Keys = append(p.partial.Keys, key)
		return key.Column
	}), nil
}

// divideCall returns a call's value over the columns of the second phase.
func (p *split) divideCall(call plan.AggregateCall, finer bool) (expr.Expr, error) {
	err, result := p.callRefusal(call), call.Column.Result
	total, _ := totalOf(call)
	switch f := call.Function; {
	case call.Distinct && (finer || err != nil), f.IgnoresDuplicates && err != nil:
		return p.keepHere(call)
	case err != nil:
		return nil, err
	case f.CountsRows:
		rows := p.combine(aggregate.SumFunction, p.total(total, result), vector.Numeric.Type())
		// A sum of no rows is NULL.
		zero := &expr.Const{Value: vector.IntValue(vector.Numeric, 0)}
		return cast(&expr.Call{Name: expr.Coalesce, Args: []expr.Expr{rows, zero}, Result: zero.Type()}, result), nil
	case f.Estimation.Method == aggregate.Mean:
		sum := p.combine(aggregate.SumFunction, p.total(sumFor(total), result), result)
		total.Function = aggregate.CountFunction
		rows := p.combine(aggregate.SumFunction, p.total(total, vector.Int8.Type()), vector.Numeric.Type())
		return &expr.Call{Name: "/", Args: []expr.Expr{sum, cast(rows, result)}, Result: result}, nil
	case f == aggregate.SumFunction && result.OID.IsInteger():
		wide := vector.Numeric.Type()
		return cast(p.combine(f, p.total(total, wide), wide), result), nil
	case f.RollsUp:
		return p.combine(f, p.total(total, result), result), nil
	}
	return nil, fmt.Errorf("%s cannot be computed from totals", call.Function.Name)
}

func (p *split) keepHere(call plan.AggregateCall) (_ expr.Expr, err error) {
	old := call
	call.Column, p.keptHere = p.NewColumn(old.Column.Name, old.Column.Result), true
	call.Args, call.OrderBy = slices.Clone(old.Args), slices.Clone(old.OrderBy)
	slots := []*expr.Expr{&call.Filter}
	for i := range call.Args {
		slots = append(slots, &call.Args[i])
	}
	for i := range call.OrderBy {
		slots = append(slots, &call.OrderBy[i].Expr)
	}
	for _, slot := range slots {
		if old.Filter != nil && *slot != nil && expr.CanFail(*slot) {
			return nil, fmt.Errorf("%s must not see the rows that its FILTER drops", expr.String(*slot))
		}
		if *slot, err = p.lifted(*slot); err != nil {
			return nil, err
		}
	}
	p.calls = append(p.calls, call)
	return call.Column, nil
}

// total returns the column in which the host sends a total.
func (p *split) total(total source.Total, typ vector.Type) *expr.Column {
	same := func(a, b expr.Expr) bool { return a == b || a != nil && b != nil && expr.Equal(a, b) }
	for _, known := range p.partial.Totals {
		if known.Function == total.Function && known.Distinct == total.Distinct && known.Column.Result == typ &&
			same(known.Arg, total.Arg) && same(known.Filter, total.Filter) {
			return known.Column
		}
	}
	arg := "*"
	if total.Arg != nil {
		arg = expr.String(total.Arg)
	}
	total.Column = p.NewColumn(total.Function.Name+"("+arg+")", typ)
	p.partial.Totals = append(p.partial.Totals, total)
	return total.Column
}

// combine returns the column of a call in the second phase.
func (p *split) combine(f *aggregate.Function, partial *expr.Column, result vector.Type) *expr.Column {
	for _, call := range p.calls {
		if call.Function == f && call.Args[0] == expr.Expr(partial) && call.Filter == nil && !call.Distinct {
			return call.Column
		}
	}
	column := p.NewColumn(partial.Name, result)
	p.calls = append(p.calls, plan.AggregateCall{Column: column, Function: f, Args: []expr.Expr{partial}})
	return column
}

func cast(e expr.Expr, to vector.Type) expr.Expr {
	if e.Type() == to {
		return e
	}
	return &expr.Call{Name: expr.Cast, Args: []expr.Expr{e}, Result: to}
}

func (p *split) scan() (plan.Node, error) {
	if len(p.partial.Keys)+len(p.partial.Totals) == 0 {
		p.total(source.Total{Function: aggregate.CountFunction}, vector.Int8.Type())
	}
	var output []*expr.Column
	var names []string
	for _, key := range p.partial.Keys {
		output, names = append(output, key.Column), append(names, key.Column.Name)
	}
	if len(names) > 0 {
		p.notes, names = append(p.notes, "Pushed group: "+strings.Join(names, ", ")), nil
	}
	for _, total := range p.partial.Totals {
		output, names = append(output, total.Column), append(names, total.Column.Name)
	}
	if len(names) > 0 {
		p.notes = append(p.notes, "Pushed totals: "+strings.Join(names, ", "))
	}
	return p.scanOf(p.host, &p.partial, output, p.partial.Rows)
}
