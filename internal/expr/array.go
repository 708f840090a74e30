package expr

import (
	"math"

	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

func init() {
	anyList := Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		for i := range f.Args {
			dst = f.appendItem(dst, i)
		}
		return dst, nil
	})
	Define("ARRAY ROW(any...) record; ROW() record", func(f *Frame) error {
		if f.Out.MakeShortLists(f.Out.Type, f.Args, f.Rows, maxPieceBytes) {
			return nil
		}
		return anyList(f)
	}, TakesNulls, Safe)
	Define("NAMED(record, bytea) record", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		_, fields := vector.CutFieldNames(f.Bytes(0))
		return append(append(dst, f.Bytes(1)...), fields...), nil
	}), Safe)
	Define("FIELD(record, int4) unknown", Values(func(f *Frame) (vector.Value, error) {
		return f.item(f.Int(1)), nil
	}), Safe)
	Define("SUBSCRIPT(anyarray, int4) anyelement", Values(func(f *Frame) (vector.Value, error) {
		if f.anyNull(f.Row) {
			return f.Null(), nil
		}
		return f.item(f.Int(1) - f.lowerBound()), nil
	}), TakesNulls, Safe)
	Define("SLICE(anyarray, int4, int4) anyarray", bytesOrNull(func(f *Frame, dst []byte) ([]byte, bool, error) {
		if f.anyNull(f.Row) {
			return nil, false, nil
		}
		from, skipped := vector.SkipItems(f.Bytes(0), int(f.Int(1)-f.lowerBound()))
		after, _ := vector.SkipItems(from, int(f.Int(2)-f.lowerBound())+1-skipped)
		return append(dst, from[:len(from)-len(after)]...), true, nil
	}), TakesNulls, Safe)
	defineArraySizes()
	defineArrayEdits()
	defineArraySearches()
	DefinePrepared("array_to_string(anyarray, text) text", prepareArrayToString, Stable, Safe)
	DefinePrepared("array_to_string(anyarray, text, text) text", prepareArrayToString, TakesNulls, Stable, Safe)
}

// lowerBound returns the first subscript of the first argument.
func (f *Frame) lowerBound() int64 { return lowerBound(f.Args[0].Type.OID) }

func lowerBound(array vector.OID) int64 {
	return bit(array != vector.Int2Vector && array != vector.OidVector)
}

// item returns an item of the first argument, counted from 0, or NULL. It must not be kept beyond the row.
func (f *Frame) item(index int64) (x vector.Value) {
	rest, _ := vector.SkipItems(f.Bytes(0), int(index))
	if index < 0 || len(rest) == 0 {
		return f.Null()
	}
	vector.DecodeItem(&x, rest)
	return x
}

// list is Bytes for an array whose NULL counts as empty.
func (f *Frame) list(arg int) []byte {
	if f.IsNull(arg) {
		return nil
	}
	return f.Bytes(arg)
}

func (f *Frame) appendItem(list []byte, arg int) []byte { return f.Args[arg].AppendAsItem(list, f.Row) }

func appendItems(dst []byte, items []vector.Value) []byte {
	for _, x := range items {
		dst = vector.AppendItem(dst, x)
	}
	return dst
}

func defineArraySizes() {
	// An empty array has no dimensions.
	dimension := func(counted int, measure func(lower, length int64) int64) Kernel {
		return intsOrNull(func(f *Frame) (int64, bool) {
			_, length := vector.SkipItems(f.Bytes(0), counted)
			return measure(f.lowerBound(), int64(length)), (length > 0 || f.lowerBound() == 0) && f.intOr(1, 1) == 1
		})
	}
	const all = math.MaxInt
	Define("array_length(anyarray, int4) int4", dimension(all, func(_, length int64) int64 { return length }), Safe)
	Define("array_lower(anyarray, int4) int4", dimension(1, func(lower, _ int64) int64 { return lower }), Safe)
	Define("array_upper(anyarray, int4) int4", dimension(all, func(lower, length int64) int64 {
		return lower + length - 1
	}), Safe)
	Define("array_ndims(anyarray) int4", dimension(1, func(_, _ int64) int64 { return 1 }), Safe)
	Define("cardinality(anyarray) int4", Ints(func(f *Frame) (int64, error) {
		return int64(vector.CountItems(f.Bytes(0))), nil
	}), Safe)
}

func defineArrayEdits() {
	define := func(signature string, row func(f *Frame, dst []byte) ([]byte, bool, error)) {
		Define(forTypes(signature+" Tarray", "anycompatible"), bytesOrNull(row), TakesNulls, Safe)
	}
	define("|| array_cat(Tarray, Tarray)", func(f *Frame, dst []byte) ([]byte, bool, error) {
		return append(append(dst, f.list(0)...), f.list(1)...), !f.IsNull(0) || !f.IsNull(1), nil
	})
	define("|| array_append(Tarray, T)", func(f *Frame, dst []byte) ([]byte, bool, error) {
		return f.appendItem(append(dst, f.list(0)...), 1), true, nil
	})
	define("|| array_prepend(T, Tarray)", func(f *Frame, dst []byte) ([]byte, bool, error) {
		return append(f.appendItem(dst, 0), f.list(1)...), true, nil
	})
	replace := func(f *Frame, dst []byte) ([]byte, bool, error) {
		old := f.peek(1)
		for _, x := range vector.EachItem(f.list(0)) {
			if vector.CompareValues(x, old) != 0 {
				dst = vector.AppendItem(dst, x)
			} else if len(f.Args) > 2 && len(dst) <= maxValueBytes {
				dst = vector.AppendItem(dst, f.peek(2))
			}
		}
		return dst, !f.IsNull(0), nil
	}
	define("array_remove(Tarray, T)", replace)
	define("array_replace(Tarray, T, T)", replace)
}

// positionIn counts from 1, and gives 0 for a value that is not there.
func positionIn(list []byte, wanted vector.Value) int64 {
	for i, x := range vector.EachItem(list) {
		if vector.CompareValues(x, wanted) == 0 {
			return int64(i) + 1
		}
	}
	return 0
}

func defineArraySearches() {
	Define("array_position(anycompatiblearray, anycompatible) int4", intsOrNull(func(f *Frame) (int64, bool) {
		position := positionIn(f.list(0), f.peek(1))
		return position, position > 0
	}), TakesNulls, Safe)
	Define("array_positions(anycompatiblearray, anycompatible) int4[]",
		bytesOrNull(func(f *Frame, dst []byte) ([]byte, bool, error) {
			wanted := f.peek(1)
			for i, x := range vector.EachItem(f.list(0)) {
				if vector.CompareValues(x, wanted) == 0 {
					dst = vector.AppendItem(dst, vector.IntValue(vector.Int4, int64(i)+1))
				}
			}
			return dst, !f.IsNull(0), nil
		}), TakesNulls, Safe)
	// some reports whether an item of one argument is found, or else missing, in the other.
	some := func(f *Frame, arg int, found bool) bool {
		for _, x := range vector.EachItem(f.Bytes(arg)) {
			if found == (!x.Null && positionIn(f.Bytes(1-arg), x) > 0) {
				return true
			}
		}
		return false
	}
	Define("@>(anyarray, anyarray) bool", Bools(func(f *Frame) (bool, error) { return !some(f, 1, false), nil }), Safe)
	Define("<@(anyarray, anyarray) bool", Bools(func(f *Frame) (bool, error) { return !some(f, 0, false), nil }), Safe)
	Define("&&(anyarray, anyarray) bool", Bools(func(f *Frame) (bool, error) { return some(f, 0, true), nil }), Safe)
}

func prepareArrayToString(*Call) (Kernel, error) {
	items := value.Writer{Choose: value.TextAppender}
	return bytesOrNull(func(f *Frame, dst []byte) ([]byte, bool, error) {
		if f.IsNull(0) || f.IsNull(1) {
			return nil, false, nil
		}
		var separator []byte
		for _, x := range vector.EachItem(f.Bytes(0)) {
			if x.Null && len(f.Args) > 2 {
				x = f.peek(2)
			}
			if !x.Null && len(dst) <= maxValueBytes {
				dst, separator = items.Append(&f.Context, append(dst, separator...), x), f.Bytes(1)
			}
		}
		return dst, true, nil
	}), nil
}
