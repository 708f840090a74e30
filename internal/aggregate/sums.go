package aggregate

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// numbers are the overloads of a statistic of one number, which is exact unless that is a float.
var numbers = []Overload{
	of(vector.Float8, vector.Float8), of(vector.Int2, vector.Numeric), of(vector.Int4, vector.Numeric),
	of(vector.Int8, vector.Numeric), of(vector.Numeric, vector.Numeric),
}

func init() {
	CountFunction = Register(Function{
		Name: "count", Overloads: []Overload{{Result: vector.Int8}, of(AnyElement, vector.Int8)},
		Recipe: countRecipe, CountsRows: true, Estimation: Estimation{Method: Count},
	})
	Register(Function{
		Name: "regr_count", Overloads: []Overload{{floatPair, vector.Int8}},
		Recipe: countRecipe, CountsRows: true, Estimation: Estimation{Method: Count},
	})
	SumFunction = Register(Function{
		Name: "sum", NeedsTypes: true,
		Overloads: append(
			[]Overload{of(vector.Int2, vector.Int8), of(vector.Int4, vector.Int8), of(vector.Int8, vector.Numeric)},
			keepingType(vector.Numeric, vector.Float4, vector.Float8, vector.Interval)...),
		Recipe: sumRecipe, RollsUp: true, Estimation: Estimation{Method: Sum},
	})
	Register(Function{
		Name: "avg", NeedsTypes: true, Overloads: slices.Concat(numbers, keepingType(vector.Interval)),
		Recipe: meanRecipe, Estimation: Estimation{Mean, func(c Centred) Smooth { return c.x }},
	})
}

func countRecipe(args []expr.Expr, _ vector.Type) (Recipe, error) {
	state := State{Name: "count", Args: args, TakesWide: true, New: func() Accumulator { return counter{} }}
	return Recipe{[]State{state}, func(dst *vector.Vector, states []Accumulated, groups []int32) error {
		states[0].Counts.Export(dst, groups)
		return nil
	}}, nil
}

// counter has no state but the counts that are kept for every accumulator.
type counter struct{}

func (counter) Grow(int) int64                              { return 0 }
func (counter) Add([]int32, []*vector.Vector, Counts) error { return nil }
func (counter) Types() []vector.Type                        { return nil }
func (counter) Export([]*vector.Vector, []int32) error      { return nil }

func sumOf(x expr.Expr) State {
	return State{Name: "sum", Args: []expr.Expr{x}, TakesWide: true, New: func() Accumulator {
		switch x.Type().OID {
		case vector.Float4, vector.Float8:
			return new(floatSum)
		case vector.Interval:
			return new(intervalSum)
		default:
			return new(exactSum)
		}
	}}
}

func sumRecipe(args []expr.Expr, result vector.Type) (Recipe, error) {
	if result.OID == vector.Float4 {
		return EachGroup(sumOf(args[0]), (*floatSum).appendReal), nil
	}
	return AsExported(sumOf(args[0])), nil
}

// averager is a sum that can be divided by its count.
type averager interface {
	Accumulator
	appendMean(dst *vector.Vector, group int32, n int64) error
}

func meanRecipe(args []expr.Expr, _ vector.Type) (Recipe, error) {
	return EachGroup(sumOf(args[0]), averager.appendMean), nil
}
