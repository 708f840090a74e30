// Package aggregate describes the aggregate functions. All that the server knows of one is in its Function: the
// binder reads its types, the optimiser its algebra, the executor its Recipe, and online queries its Estimation.
//
// A recipe names states and a finisher. A state is an Accumulator, which keeps flat arrays indexed by group, and
// calls that name the same state share it. So sum(x) and avg(x) both read one exact sum of x and its count of rows.
// A state can be exported as vectors and merged from them, which is how workers combine their groups, how groups
// spill, and how a ROLLUP gets its subtotals.
package aggregate

import (
	"maps"
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// Function describes one aggregate.
type Function struct {
	Name    string
	Aliases []string
	// Overloads are in the order in which arguments that fit none exactly try them.
	Overloads []Overload
	// NeedsTypes says that an untyped literal does not single out an overload.
	NeedsTypes bool

	// Arguments, if set, rewrites a call's arguments into those that Recipe gets. Rows with a NULL among these are
	// left out, so an aggregate that keeps NULLs wraps them here.
	Arguments func(args []expr.Expr, result vector.Type) ([]expr.Expr, error)
	// Recipe says how to compute a call. An ordered-set aggregate has OrderedSet instead.
	Recipe     func(args []expr.Expr, result vector.Type) (Recipe, error)
	OrderedSet *OrderedSet

	// SeesOrder says that the value depends on the order of the rows.
	SeesOrder bool
	// IgnoresDuplicates says that DISTINCT changes nothing.
	IgnoresDuplicates bool
	// CountsRows says that the value is the number of rows with no NULL argument. Any other is NULL over no rows.
	CountsRows bool
	// RollsUp says that the function of its own values over some parts is its value over the whole.
	RollsUp bool

	Estimation Estimation
}

// Overload is some argument types and the result's.
type Overload struct {
	Args   []vector.OID
	Result vector.OID
}

// The pseudo-types of an Overload. As results they stand for the type of the first argument, and an array of it.
const (
	AnyElement vector.OID = 2283
	AnyArray   vector.OID = 2277
)

// The functions that plans use of their own accord.
var CountFunction, SumFunction, MinFunction, MaxFunction, ListFunction *Function

var registry = map[string]*Function{}

// Register adds a function, and returns it. It is for init functions: nothing guards the registry.
func Register(f Function) *Function {
	for _, name := range append(f.Aliases, f.Name) {
		registry[name] = &f
	}
	return &f
}

// Lookup returns the function with a name or alias, or nil.
func Lookup(name string) *Function { return registry[name] }

// Names returns every name and alias, in order.
func Names() []string { return slices.Sorted(maps.Keys(registry)) }

// Resolve returns the overload that takes arguments of the given types, with no pseudo-types left but a result
// of AnyArray.
func (f *Function) Resolve(given []vector.OID) (Overload, bool) {
	for _, exactly := range []bool{true, false} {
		for _, o := range f.Overloads {
			if slices.EqualFunc(given, o.Args, func(have, want vector.OID) bool { return fits(have, want, exactly) }) {
				return o.instance(given), true
			}
		}
	}
	return Overload{}, false
}

func fits(have, want vector.OID, exactly bool) bool {
	switch want {
	case AnyElement, have:
		return true
	case AnyArray:
		return have.Element() != 0
	default:
		return !exactly && expr.CanCoerce(have, want, expr.Implicit)
	}
}

func (o Overload) instance(given []vector.OID) Overload {
	o.Args = slices.Clone(o.Args)
	for i, want := range o.Args {
		if want != AnyElement && want != AnyArray {
			continue
		}
		if o.Args[i] = given[i]; given[i] == vector.Unknown {
			o.Args[i] = vector.Text
		}
	}
	if o.Result == AnyElement {
		o.Result = o.Args[0]
	}
	return o
}

func of(arg, result vector.OID) Overload { return Overload{[]vector.OID{arg}, result} }

// keepingType returns an overload for each type, whose result has that type.
func keepingType(oids ...vector.OID) (overloads []Overload) {
	for _, oid := range oids {
		overloads = append(overloads, of(oid, oid))
	}
	return overloads
}
