package aggregate

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// Layout says how calls are computed: which expressions make a Table's input, which states take them, and how
// each call's value comes from the states. Calls share both, so sum(x) and avg(x) cost one sum.
type Layout struct {
	exprs  []expr.Expr
	types  []vector.Type
	keys   int
	states []stateSpec
	calls  []callSpec
}

type stateSpec struct {
	kind stateKind
	// args are places in exprs.
	args []int
}

type callSpec struct {
	result vector.Type
	// state is the one whose counts are the call's.
	state  int
	finish finisher
}

// finisher appends a call's value for each of groups.
type finisher func(dst *vector.Vector, t *Table, groups []int32) error

type stateKind uint8

const (
	countState stateKind = iota
	exactSumState
	floatSumState
	intervalSumState
	momentsState
	minIntState
	maxIntState
	minState
	maxState
	bitAndState
	bitOrState
	concatState
)

func (k stateKind) newAccumulator() accumulator {
	switch k {
	case exactSumState:
		return new(exactSum)
	case floatSumState:
		return new(floatSum)
	case intervalSumState:
		return new(intervalSum)
	case momentsState:
		return new(moments)
	case minIntState, maxIntState, bitAndState, bitOrState:
		return &intFold{kind: k}
	case minState:
		return &extreme{better: -1}
	case maxState:
		return &extreme{better: 1}
	case concatState:
		return new(concat)
	default:
		return counter{}
	}
}

// NewLayout lays out calls that take their rows in any order, and each as often as it comes.
func NewLayout(keys []expr.Expr, calls []plan.AggregateCall) (*Layout, error) {
	l := &Layout{keys: len(keys), exprs: slices.Clone(keys), types: typesOf(keys)}
	for _, call := range calls {
		if err := l.addCall(call.Name, arguments(call), call.Column.Result); err != nil {
			return nil, err
		}
	}
	return l, nil
}

// Exprs returns what to evaluate for Table.Add: the keys, then the arguments.
func (l *Layout) Exprs() []expr.Expr { return l.exprs }

// Args returns the places in Exprs of a call's arguments, which are NULL where its FILTER fails.
// A count(*) of all rows has none.
func (l *Layout) Args(call int) []int { return l.states[l.calls[call].state].args }

func (l *Layout) resultTypes() []vector.Type {
	types := slices.Clone(l.types[:l.keys])
	for _, c := range l.calls {
		types = append(types, c.result)
	}
	return types
}

func typesOf(exprs []expr.Expr) []vector.Type {
	types := make([]vector.Type, len(exprs))
	for i, e := range exprs {
		types[i] = e.Type()
	}
	return types
}

var alwaysTrue = &expr.Const{Value: vector.BoolValue(true)}

// arguments rewrites a call's arguments so that the rows to leave out are exactly those with a NULL among them.
func arguments(call plan.AggregateCall) []expr.Expr {
	args := slices.Clone(call.Args)
	switch {
	case call.Name == "array_agg":
		args[0] = &expr.Call{Name: expr.Array, Args: call.Args, Result: call.Column.Result}
	case call.Name == "string_agg":
		empty := &expr.Const{Value: vector.Value{Type: args[1].Type()}}
		args[1] = &expr.Call{Name: expr.Coalesce, Args: []expr.Expr{args[1], empty}, Result: empty.Type()}
	case len(args) == 0 && call.Filter != nil:
		args = append(args, alwaysTrue)
	}
	for i, arg := range args {
		args[i] = onlyWhere(call.Filter, arg)
	}
	return args
}

func onlyWhere(filter, e expr.Expr) expr.Expr {
	if filter == nil {
		return e
	}
	return &expr.Call{Name: expr.Case, Args: []expr.Expr{filter, e, &expr.Const{Value: vector.NullValue(e.Type())}}, Result: e.Type()}
}

// state returns the place of the state of a kind over args, adding it if it is new.
func (l *Layout) state(kind stateKind, args ...expr.Expr) int {
	spec := stateSpec{kind: kind}
	for _, arg := range args {
		at := slices.IndexFunc(l.exprs[l.keys:], func(e expr.Expr) bool { return expr.Equal(e, arg) })
		if at < 0 {
			at = len(l.exprs) - l.keys
			l.exprs, l.types = append(l.exprs, arg), append(l.types, arg.Type())
		}
		spec.args = append(spec.args, l.keys+at)
	}
	at := slices.IndexFunc(l.states, func(s stateSpec) bool { return s.kind == kind && slices.Equal(s.args, spec.args) })
	if at < 0 {
		at, l.states = len(l.states), append(l.states, spec)
	}
	return at
}

func (l *Layout) addCall(name string, args []expr.Expr, result vector.Type) error {
	c := callSpec{result: result}
	switch name {
	case "count", "regr_count":
		c.state = l.state(countState, args...)
		c.finish = finishCount(c.state)
	case "sum", "avg":
		c.state = l.state(sumKind(args[0].Type().OID), args...)
		c.finish = finishEach(c.state, summer.appendSum)
		if name == "avg" {
			c.finish = finishEach(c.state, summer.appendMean)
		}
	case "min", "max", "bool_and", "bool_or", "bit_and", "bit_or", "string_agg", "array_agg":
		c.state = l.state(keeperKind(name, result.OID), args...)
		c.finish = finishEach(c.state, keeper.appendValue)
	default:
		statistic, ok := statistics[name]
		if !ok {
			return pgerr.Unsupported("the aggregate %s", name)
		}
		if result.OID == vector.Numeric {
			return l.addExactVariance(name, args[0])
		}
		c.state = l.state(momentsState, args...)
		c.finish = finishEach(c.state, statistic.append)
	}
	l.calls = append(l.calls, c)
	return nil
}

func sumKind(arg vector.OID) stateKind {
	switch arg {
	case vector.Float4, vector.Float8:
		return floatSumState
	case vector.Interval:
		return intervalSumState
	default:
		return exactSumState
	}
}

func keeperKind(name string, result vector.OID) stateKind {
	least := name == "min" || name == "bool_and"
	switch {
	case name == "string_agg" || name == "array_agg":
		return concatState
	case name == "bit_and":
		return bitAndState
	case name == "bit_or":
		return bitOrState
	case result.AlwaysInts() && least:
		return minIntState
	case result.AlwaysInts():
		return maxIntState
	case least:
		return minState
	default:
		return maxState
	}
}

// summer is an accumulator that adds.
type summer interface {
	appendSum(dst *vector.Vector, group int32, n int64) error
	appendMean(dst *vector.Vector, group int32, n int64) error
	totals(dst []float64)
}

// keeper is an accumulator whose state is its value.
type keeper interface {
	appendValue(dst *vector.Vector, group int32, n int64) error
}

// finishEach gives NULL for a group of which the state has taken no row, and otherwise what value appends.
func finishEach[A any](state int, value func(a A, dst *vector.Vector, group int32, n int64) error) finisher {
	return func(dst *vector.Vector, t *Table, groups []int32) error {
		a, seen := t.states[state].(A), t.seen(state)
		for _, group := range groups {
			if n := seen.of(group); n == 0 {
				dst.AppendNull()
			} else if err := value(a, dst, group, n); err != nil {
				return err
			}
		}
		return nil
	}
}

func finishCount(state int) finisher {
	return func(dst *vector.Vector, t *Table, groups []int32) error {
		values, seen := dst.MakeInts(dst.Type, len(groups)), t.seen(state)
		for i, group := range groups {
			values[i] = seen.of(group)
		}
		return nil
	}
}

// counter has no state but the counts that the table keeps for it.
type counter struct{}

func (counter) grow(int) int64                                            { return 0 }
func (counter) add([]int32, []*vector.Vector, counts) error               { return nil }
func (counter) merge(accumulator, []int32, []int32, counts, counts) error { return nil }
