package expr

import (
	"slices"

	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

func init() {
	Define("ARRAY ROW(any...) record; ROW() record", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		for i := range f.Args {
			dst = vector.AppendItem(dst, f.Value(i))
		}
		return dst, nil
	}), TakesNulls, Safe)
	Define("NAMED(record, bytea) record", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		_, fields := vector.CutFieldNames(f.Bytes(0))
		return append(append(dst, f.Bytes(1)...), fields...), nil
	}), Safe)
	Define("FIELD(record, int4) unknown", Values(func(f *Frame) (vector.Value, error) { return f.item(f.Int(1)), nil }), Safe)
	Define("SUBSCRIPT(anyarray, int4) anyelement", Values(func(f *Frame) (vector.Value, error) {
		if f.anyNull(f.Row) {
			return f.Null(), nil
		}
		return f.item(f.Int(1) - f.lowerBound()), nil
	}), TakesNulls, Safe)
	Define("SLICE(anyarray, int4, int4) anyarray", Values(func(f *Frame) (vector.Value, error) {
		if f.anyNull(f.Row) {
			return f.Null(), nil
		}
		items, lower := f.Items(0), f.lowerBound()
		to := max(0, min(f.Int(2)-lower+1, int64(len(items))))
		return vector.ListValue(f.Out.Type.OID, items[min(max(0, f.Int(1)-lower), to):to]...), nil
	}), TakesNulls, Safe)
	defineArraySizes()
	defineArrayEdits()
	defineArraySearches()
	Define("array_to_string(anyarray, text) text", Values(arrayToString), Stable, Safe)
	Define("array_to_string(anyarray, text, text) text", Values(arrayToString), TakesNulls, Stable, Safe)
}

// lowerBound returns the first subscript of the first argument.
func (f *Frame) lowerBound() int64 { return lowerBound(f.Args[0].Type.OID) }

func lowerBound(array vector.OID) int64 {
	return bit(array != vector.Int2Vector && array != vector.OidVector)
}

// item returns an item of the first argument, counted from 0, or NULL.
func (f *Frame) item(index int64) vector.Value {
	if items := f.Items(0); index >= 0 && index < int64(len(items)) {
		return items[index]
	}
	return f.Null()
}

// list is Bytes for an array whose NULL counts as empty.
func (f *Frame) list(arg int) []byte {
	if f.IsNull(arg) {
		return nil
	}
	return f.Bytes(arg)
}

func appendItems(dst []byte, items []vector.Value) []byte {
	for _, x := range items {
		dst = vector.AppendItem(dst, x)
	}
	return dst
}

func defineArraySizes() {
	// An empty array has no dimensions.
	dimension := func(measure func(lower, length int64) int64) Kernel {
		return Values(func(f *Frame) (vector.Value, error) {
			length := int64(len(f.Items(0)))
			if (length == 0 && f.lowerBound() == 1) || (len(f.Args) > 1 && f.Int(1) != 1) {
				return f.Null(), nil
			}
			return vector.Value{Int: measure(f.lowerBound(), length)}, nil
		})
	}
	Define("array_length(anyarray, int4) int4", dimension(func(_, length int64) int64 { return length }), Safe)
	Define("array_lower(anyarray, int4) int4", dimension(func(lower, _ int64) int64 { return lower }), Safe)
	Define("array_upper(anyarray, int4) int4", dimension(func(lower, length int64) int64 { return lower + length - 1 }), Safe)
	Define("array_ndims(anyarray) int4", dimension(func(_, _ int64) int64 { return 1 }), Safe)
	Define("cardinality(anyarray) int4", Ints(func(f *Frame) (int64, error) { return int64(len(f.Items(0))), nil }), Safe)
}

func defineArrayEdits() {
	Define("|| array_cat(anycompatiblearray, anycompatiblearray) anycompatiblearray", Values(func(f *Frame) (vector.Value, error) {
		return vector.Value{Null: f.IsNull(0) && f.IsNull(1), Bytes: string(f.list(0)) + string(f.list(1))}, nil
	}), TakesNulls, Safe)
	Define("|| array_append(anycompatiblearray, anycompatible) anycompatiblearray", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		return vector.AppendItem(append(dst, f.list(0)...), f.Value(1)), nil
	}), TakesNulls, Safe)
	Define("|| array_prepend(anycompatible, anycompatiblearray) anycompatiblearray", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		return append(vector.AppendItem(dst, f.Value(0)), f.list(1)...), nil
	}), TakesNulls, Safe)
	Define("array_remove(anycompatiblearray, anycompatible) anycompatiblearray", Values(func(f *Frame) (vector.Value, error) {
		items := slices.DeleteFunc(vector.Items(f.list(0)), sameAs(f.Value(1)))
		return vector.Value{Null: f.IsNull(0), Bytes: string(appendItems(nil, items))}, nil
	}), TakesNulls, Safe)
	Define("array_replace(anycompatiblearray, anycompatible, anycompatible) anycompatiblearray", Values(func(f *Frame) (vector.Value, error) {
		items, isOld := vector.Items(f.list(0)), sameAs(f.Value(1))
		for i, x := range items {
			if isOld(x) {
				items[i] = f.Value(2)
			}
		}
		return vector.Value{Null: f.IsNull(0), Bytes: string(appendItems(nil, items))}, nil
	}), TakesNulls, Safe)
}

func sameAs(x vector.Value) func(vector.Value) bool {
	return func(y vector.Value) bool { return compareValues(x, y) == 0 }
}

func defineArraySearches() {
	Define("array_position(anycompatiblearray, anycompatible) int4", Values(func(f *Frame) (vector.Value, error) {
		index := slices.IndexFunc(vector.Items(f.list(0)), sameAs(f.Value(1)))
		return vector.Value{Null: index < 0, Int: int64(index) + 1}, nil
	}), TakesNulls, Safe)
	Define("array_positions(anycompatiblearray, anycompatible) int4[]", Values(func(f *Frame) (vector.Value, error) {
		var positions []byte
		for i, x := range vector.Items(f.list(0)) {
			if compareValues(x, f.Value(1)) == 0 {
				positions = vector.AppendItem(positions, vector.IntValue(vector.Int4, int64(i)+1))
			}
		}
		return vector.Value{Null: f.IsNull(0), Bytes: string(positions)}, nil
	}), TakesNulls, Safe)
	// some reports whether an item of one argument is found, or else missing, in the other.
	some := func(f *Frame, arg int, found bool) bool {
		others := f.Items(1 - arg)
		return slices.ContainsFunc(f.Items(arg), func(x vector.Value) bool {
			return found == (!x.Null && slices.ContainsFunc(others, sameAs(x)))
		})
	}
	Define("@>(anyarray, anyarray) bool", Bools(func(f *Frame) (bool, error) { return !some(f, 1, false), nil }), Safe)
	Define("<@(anyarray, anyarray) bool", Bools(func(f *Frame) (bool, error) { return !some(f, 0, false), nil }), Safe)
	Define("&&(anyarray, anyarray) bool", Bools(func(f *Frame) (bool, error) { return some(f, 0, true), nil }), Safe)
}

func arrayToString(f *Frame) (vector.Value, error) {
	if f.IsNull(0) || f.IsNull(1) {
		return f.Null(), nil
	}
	var text, separator []byte
	for _, x := range f.Items(0) {
		if x.Null && len(f.Args) > 2 {
			x = f.Value(2)
		}
		if !x.Null {
			text, separator = append(append(text, separator...), value.Format(&f.Context, x)...), f.Bytes(1)
		}
		if err := checkSize(len(text)); err != nil {
			return f.Null(), err
		}
	}
	return vector.Value{Bytes: string(text)}, nil
}
