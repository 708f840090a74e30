package grouping

import (
	"slices"

	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// Layout says how calls are computed: which expressions make a Table's input, which states take them, and how
// each call's value comes from the states. Calls share both, so sum(x) and avg(x) cost one sum.
//
// A table exports its groups as these columns: the keys, the count of rows, and for each state the count of the rows
// that it took and then its own vectors.
type Layout struct {
	exprs    []expr.Expr
	types    []vector.Type
	keys     int
	states   []placedState
	calls    []placedCall
	exported []vector.Type
}

type placedState struct {
	aggregate.State
	// args are places in exprs. count is the place of its first exported column, and end is that after its last.
	args       []int
	count, end int
	// borrowed says that another layout's tables take its rows, and it is only merged into.
	borrowed bool
}

// hasVectors is false of a state that is only its count.
func (s placedState) hasVectors() bool { return s.end > s.count+1 }

type placedCall struct {
	result vector.Type
	states []int
	finish func(dst *vector.Vector, states []aggregate.Accumulated, groups []int32) error
}

var bigint = vector.Int8.Type()

func newLayout(keys []expr.Expr) *Layout {
	types := typesOf(keys)
	return &Layout{keys: len(keys), exprs: slices.Clone(keys), types: types, exported: append(slices.Clone(types), bigint)}
}

// NewLayout lays out calls that take their rows in any order, and each as often as it comes.
func NewLayout(keys []expr.Expr, calls []plan.AggregateCall) (*Layout, error) {
	l := newLayout(keys)
	for _, call := range calls {
		args, err := arguments(call)
		if err == nil {
			err = l.addCall(call.Function, args, call.Column.Result)
		}
		if err != nil {
			return nil, err
		}
	}
	return l, nil
}

// Exprs returns what to evaluate for Table.Add: the keys, then the arguments.
func (l *Layout) Exprs() []expr.Expr { return l.exprs }

// compile prepares the layout's expressions, and then some more.
func (l *Layout) compile(more []expr.Expr, input []*expr.Column, env *expr.Env) (*expr.Program, error) {
	program, err := expr.Compile(slices.Concat(l.exprs, more), input, env)
	for i := l.keys; i < len(l.exprs) && err == nil; i++ {
		if !slices.ContainsFunc(l.states, func(s placedState) bool { return !s.TakesWide && slices.Contains(s.args, i) }) {
			program.AllowWide(i)
		}
	}
	return program, err
}

// Args returns the places in Exprs of a call's arguments, which are NULL where its FILTER fails.
// A count(*) of all rows has none.
func (l *Layout) Args(call int) []int { return l.states[l.calls[call].states[0]].args }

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

// arguments rewrites a call's arguments so that the rows to leave out are exactly those with a NULL among them.
func arguments(call plan.AggregateCall) (args []expr.Expr, err error) {
	switch rewrite := call.Function.Arguments; {
	case rewrite != nil:
		args, err = rewrite(call.Args, call.Column.Result)
	case len(call.Args) == 0 && call.Filter != nil:
		args = []expr.Expr{&expr.Const{Value: vector.BoolValue(true)}}
	default:
		args = slices.Clone(call.Args)
	}
	for i, arg := range args {
		args[i] = onlyWhere(call.Filter, arg)
	}
	return args, err
}

func onlyWhere(filter, e expr.Expr) expr.Expr {
	if filter == nil {
		return e
	}
	null := &expr.Const{Value: vector.NullValue(e.Type())}
	return &expr.Call{Name: expr.Case, Args: []expr.Expr{filter, e, null}, Result: e.Type()}
}

func (l *Layout) addCall(f *aggregate.Function, args []expr.Expr, result vector.Type) error {
	recipe, err := f.Recipe(args, result)
	c := placedCall{result: result, finish: recipe.Finish}
	for _, state := range recipe.States {
		c.states = append(c.states, l.place(state))
	}
	l.calls = append(l.calls, c)
	return err
}

// place returns where a state is, adding it if it is new.
func (l *Layout) place(state aggregate.State) int {
	var args []int
	for _, arg := range state.Args {
		at := slices.IndexFunc(l.exprs[l.keys:], func(e expr.Expr) bool { return expr.Equal(e, arg) })
		if at < 0 {
			at = len(l.exprs) - l.keys
			l.exprs, l.types = append(l.exprs, arg), append(l.types, arg.Type())
		}
		args = append(args, l.keys+at)
	}
	same := func(s placedState) bool { return !s.borrowed && s.Name == state.Name && slices.Equal(s.args, args) }
	if at := slices.IndexFunc(l.states, same); at >= 0 {
		return at
	}
	return l.addState(placedState{State: state, args: args})
}

func (l *Layout) addState(s placedState) int {
	s.count = len(l.exported)
	l.exported = append(append(l.exported, bigint), s.New().Types()...)
	s.end = len(l.exported)
	l.states = append(l.states, s)
	return len(l.states) - 1
}

// borrow adds all the states of other, in order, and returns its calls as they then lie in l.
func (l *Layout) borrow(other *Layout) []placedCall {
	first := len(l.states)
	for _, s := range other.states {
		l.addState(placedState{State: s.State, borrowed: true})
	}
	calls := slices.Clone(other.calls)
	for i := range calls {
		calls[i].states = nil
		for _, s := range other.calls[i].states {
			calls[i].states = append(calls[i].states, first+s)
		}
	}
	return calls
}
