package aggregate

import (
	"math"

	"oagsrv/internal/expr"
	"oagsrv/internal/flat"
	"oagsrv/internal/vector"
)

func init() {
	ordered := append(keepingType(
		vector.Text, vector.Oid, vector.Bpchar, vector.Int2, vector.Int4, vector.Int8, vector.Numeric, vector.Float4,
		vector.Float8, vector.Date, vector.Time, vector.TimeTZ, vector.Timestamp, vector.TimestampTZ, vector.Interval,
	), of(AnyArray, AnyElement))
	logical, bitwise := keepingType(vector.Bool), keepingType(vector.Int2, vector.Int4, vector.Int8)
	MinFunction = least.register(Function{Name: "min", Overloads: ordered}, Least)
	MaxFunction = greatest.register(Function{Name: "max", Overloads: ordered}, Greatest)
	least.register(Function{Name: "bool_and", Aliases: []string{"every"}, Overloads: logical}, Least)
	greatest.register(Function{Name: "bool_or", Overloads: logical}, Greatest)
	bitAnd.register(Function{Name: "bit_and", Overloads: bitwise, NeedsTypes: true}, SoFar)
	bitOr.register(Function{Name: "bit_or", Overloads: bitwise, NeedsTypes: true}, SoFar)
	bitXor.register(Function{Name: "bit_xor", Overloads: bitwise, NeedsTypes: true}, None)
}

// fold is a way to make one value of two, in either order.
type fold uint8

const (
	least fold = iota
	greatest
	bitAnd
	bitOr
	bitXor
)

// identities has the integer that each fold leaves others unchanged with.
var identities = [...]int64{least: math.MaxInt64, greatest: math.MinInt64, bitAnd: -1, bitOr: 0, bitXor: 0}

func (by fold) register(f Function, method Method) *Function {
	f.IgnoresDuplicates, f.RollsUp, f.Estimation.Method = by != bitXor, true, method
	f.Recipe = func(args []expr.Expr, result vector.Type) (Recipe, error) {
		return AsExported(State{Name: f.Name, Args: args, New: func() Accumulator {
			if result.OID.AlwaysInts() {
				return &intFold{by: by, result: result}
			}
			return &extreme{keys: intFold{by: by, result: result}}
		}}), nil
	}
	return Register(f)
}

// intFold folds values that are held as Ints.
type intFold struct {
	by     fold
	result vector.Type
	values []int64
}

func (f *intFold) Grow(groups int) int64 {
	old := len(f.values)
	f.values = flat.Grown(f.values, groups)
	for group := old; group < groups; group++ {
		f.values[group] = identities[f.by]
	}
	return flat.Bytes(f.values)
}

func (f *intFold) Add(groups []int32, args []*vector.Vector, _ Counts) error {
	switch values, xs := f.values, args[0].Ints[:len(groups)]; f.by {
	case least:
		// A new extreme is rare, so a branch beats a store for each row.
		for i, group := range groups {
			if xs[i] < values[group] {
				values[group] = xs[i]
			}
		}
	case greatest:
		for i, group := range groups {
			if xs[i] > values[group] {
				values[group] = xs[i]
			}
		}
	case bitAnd:
		for i, group := range groups {
			values[group] &= xs[i]
		}
	case bitOr:
		for i, group := range groups {
			values[group] |= xs[i]
		}
	case bitXor:
		for i, group := range groups {
			values[group] ^= xs[i]
		}
	}
	return nil
}

func (f *intFold) Types() []vector.Type { return []vector.Type{f.result} }

func (f *intFold) Export(dst []*vector.Vector, groups []int32) error {
	gather(dst[0].MakeInts(f.result, len(groups)), f.values, groups)
	return nil
}
