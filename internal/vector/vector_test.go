package vector

import (
	"bytes"
	"math"
	"math/big"
	"testing"

	"pgregory.net/rapid"
)

var numerics = rapid.Custom(func(t *rapid.T) Value {
	switch rapid.IntRange(0, 9).Draw(t, "kind") {
	case 0:
		return NullValue(Numeric.Type())
	case 1:
		return BytesValue(Numeric, rapid.StringMatching(`-?[1-9][0-9]{20}(\.[0-9]{1,3})?`).Draw(t, "wide"))
	default:
		return Value{Type: Numeric.Type(), Int: rapid.Int64().Draw(t, "units"),
			Scale: rapid.Uint8Range(0, MaxScale).Draw(t, "scale")}
	}
})

func text(x Value) string {
	switch {
	case x.Null:
		return "NULL"
	case x.Bytes != "":
		return x.Bytes
	default:
		return string(Decimal{x.Int, x.Scale}.Append(nil))
	}
}

func vectorOf(values ...Value) *Vector {
	v := New(values[0].Type)
	for _, x := range values {
		v.AppendValue(x)
	}
	return v
}

func TestNumericsKeepTheirDigitsWhateverTheyAreAppendedTo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		all := New(Numeric.Type())
		var want []Value
		for _, values := range rapid.SliceOf(rapid.SliceOfN(numerics, 1, 4)).Draw(t, "vectors") {
			var gathered Vector
			gathered.Gather(vectorOf(values...), AllRows(len(values)))
			all.Append(&gathered)
			want = append(want, values...)
		}
		for i, x := range want {
			if got := text(all.Value(i)); got != text(x) {
				t.Fatalf("row %d is %s, want %s", i, got, text(x))
			}
		}
	})
}

func TestNumericsCompareAndHashByWorth(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		x, y := numerics.Draw(t, "x"), numerics.Draw(t, "y")
		if x.Null || y.Null {
			return
		}
		a, _ := new(big.Rat).SetString(text(x))
		b, _ := new(big.Rat).SetString(text(y))
		if got := Compare(vectorOf(x), 0, vectorOf(y), 0); got != a.Cmp(b) {
			t.Fatalf("comparing %s with %s gives %d", text(x), text(y), got)
		}
		var plain, padded [1]uint64
		Hash(plain[:], []*Vector{vectorOf(x)})
		Hash(padded[:], []*Vector{vectorOf(BytesValue(Numeric, a.FloatString(25)))})
		if plain != padded {
			t.Fatalf("%s hashes otherwise with more zeros", text(x))
		}
	})
}

func TestKeysSortAsPostgreSQLDoes(t *testing.T) {
	interval := func(d Duration) Value { return BytesValue(Interval, string(d.Append(nil))) }
	one, null := IntValue(Int4, 1), NullValue(Int4.Type())
	for _, ascending := range [][]Value{
		{FloatValue(math.Inf(-1)), FloatValue(-1), FloatValue(0), FloatValue(1e-300), FloatValue(math.Inf(1)),
			FloatValue(math.NaN()), NullValue(Float8.Type())},
		{BytesValue(Numeric, "-Infinity"), BytesValue(Numeric, "-0.15"), BytesValue(Numeric, "-0.1"),
			BytesValue(Numeric, "Infinity"), BytesValue(Numeric, "NaN")},
		{BytesValue(Bytea, ""), BytesValue(Bytea, "\x00"), BytesValue(Bytea, "\x00\x00"), BytesValue(Bytea, "\x01")},
		{interval(Duration{Micros: -1}), interval(Duration{Days: 29}), interval(Duration{Months: 1}),
			interval(Duration{Days: 30, Micros: 1})},
		{ListValue(1007), ListValue(1007, one), ListValue(1007, one, one), ListValue(1007, one, null),
			ListValue(1007, null)},
	} {
		v := vectorOf(ascending...)
		for i := 1; i < v.Len(); i++ {
			if bytes.Compare(v.AppendKey(nil, i-1), v.AppendKey(nil, i)) >= 0 {
				t.Errorf("%s %d does not sort after the one before", v.Type.OID, i)
			}
		}
	}
}
