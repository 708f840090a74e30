package expr

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/simd"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/internal/wide"
)

// comparison is the set of outcomes that an operator accepts.
type comparison uint8

const (
	less comparison = 1 << iota
	equal
	greater
	lessOrEqual    = less | equal
	notEqual       = less | greater
	greaterOrEqual = greater | equal
)

var comparisonSymbols = []string{less: "<", equal: "=", greater: ">", lessOrEqual: "<=", notEqual: "<>",
	greaterOrEqual: ">="}

func isComparison(symbol string) bool { return slices.Index(comparisonSymbols, symbol) > 0 }

func comparisonOf(symbol string) comparison {
	return comparison(slices.Index(comparisonSymbols, symbol))
}

func (c comparison) String() string { return comparisonSymbols[c] }

func (c comparison) negated() comparison { return c ^ (less | equal | greater) }

// flipped is c with its operands swapped.
func (c comparison) flipped() comparison { return c&equal | c&less<<2 | c&greater>>2 }

// accepts returns 1 or 0 for an order of -1, 0 or 1.
func (c comparison) accepts(order int) int64 { return int64(c >> uint(order+1) & 1) }

// rangeOf returns the integers that compare so with x.
func (c comparison) rangeOf(x int64) intRange {
	switch c {
	case equal, notEqual:
		return intRange{x, 0, bit(c == notEqual)}
	case lessOrEqual, greater:
		return intRange{math.MinInt64, uint64(x) + 1<<63, bit(c == greater)}
	default:
		return intRange{x, uint64(math.MaxInt64 - x), bit(c == less)}
	}
}

// mixedPairs are compared in the wider type. They are overloads of their own because that decides, for one, that
// bigint meets real as double precision.
var mixedPairs = [][2]string{{"float4", "float8"}, {"date", "timestamp"}, {"date", "timestamptz"},
	{"timestamp", "timestamptz"}}

func (c comparison) inCommonType(args []Expr) (Expr, error) {
	args, _, err := unify(c.String(), args)
	return &Call{c.String(), args, boolType}, err
}

func init() {
	pairs := []string{
		"int2, int4", "int2, int8", "int4, int2", "int4, int8", "int8, int2", "int8, int4", "name, text", "text, name",
		"anyarray, anyarray",
	}
	for _, t := range vector.Types {
		switch {
		case t.OID == vector.Varchar, t.OID == vector.Unknown, t.OID == vector.JSON, t.OID == vector.Void:
		case t.OID == vector.Int2Vector, t.OID == vector.NodeTree, t.OID.IsReg():
		default:
			pairs = append(pairs, t.Name+", "+t.Name)
		}
	}
	for c := less; c <= greaterOrEqual; c++ {
		for _, pair := range pairs {
			DefinePrepared(fmt.Sprintf("%s(%s) bool", c, pair), c.prepare, Safe, Dense, cheap, takesWide)
		}
		for _, pair := range mixedPairs {
			DefineMacro(fmt.Sprintf("%[1]s(%[2]s, %[3]s) bool; %[1]s(%[3]s, %[2]s) bool", c, pair[0], pair[1]),
				c.inCommonType)
		}
	}
	DefinePrepared("=(xid, int4) bool", equal.prepare, Safe, Dense, cheap)
	DefinePrepared("<>(xid, int4) bool", notEqual.prepare, Safe, Dense, cheap)
	DefinePrepared("IS_NOT_DISTINCT(any, any) bool", prepareSame, TakesNulls)
	Define("IS_NULL(any) bool", isNull, TakesNulls)
	Define("NOT(bool) bool", func(f *Frame) error {
		testInRange(f.makeBools(), f.Args[0].Ints, equal.rangeOf(0))
		return nil
	}, Safe, Dense, cheap)
}

func (f *Frame) makeBools() []int64 {
	out := f.Out.MakeInts(boolType, f.Rows)
	f.Out.Bounds = boolBounds
	return out
}

func isNull(f *Frame) error {
	out := f.makeBools()
	clear(out)
	for i, null := range f.Args[0].Nulls {
		out[i] = bit(null)
	}
	return nil
}

func prepareSame(call *Call) (Kernel, error) {
	isEqual, err := equal.prepare(call)
	return func(f *Frame) error {
		err := isEqual(f)
		if a, b := f.Args[0], f.Args[1]; a.HasNulls() || b.HasNulls() {
			for i := range f.Rows {
				if f.anyNull(i) {
					f.Out.Ints[i] = bit(a.IsNull(i) == b.IsNull(i))
				}
			}
		}
		return err
	}, err
}

func (c comparison) prepare(call *Call) (Kernel, error) {
	var scaled []int64
	oid := call.Args[0].Type().OID
	return func(f *Frame) error {
		out, a, b := f.makeBools(), f.Args[0], f.Args[1]
		switch {
		case a.Form == vector.Ints && b.Form == vector.Ints && c.compareScaled(out, a, b, &scaled):
		case a.Form == vector.Floats:
			c.compareFloats(out, a.Floats, b.Floats)
		case oid == vector.Numeric:
			c.compareNumerics(out, f)
		case oid == vector.Interval:
			for i := range out {
				out[i] = c.accepts(vector.DurationOf(a.Bytes(i)).Compare(vector.DurationOf(b.Bytes(i))))
			}
		case oid.ComparesAsBytes():
			c.compareBytes(out, a, b)
		default:
			for i := range out {
				out[i] = c.accepts(vector.Compare(a, i, b, i))
			}
		}
		return nil
	}, nil
}

// compareScaled reports false if the operands cannot be brought to one scale.
func (c comparison) compareScaled(out []int64, a, b *vector.Vector, scratch *[]int64) bool {
	if a.Scale < b.Scale || (a.Scale == b.Scale && isPoint(a.Bounds)) {
		c, a, b = c.flipped(), b, a
	}
	right, bounds := b.Ints, b.Bounds
	if factor := vector.Pow10[a.Scale-b.Scale]; factor != 1 {
		if bounds = multiplyBounds(boundsOf(b), pointBounds(factor)); !bounds.Known {
			return false
		}
		if !isPoint(bounds) {
			*scratch = vector.Resize(*scratch, len(out))
			right = *scratch
			simd.Scale(right, b.Ints, factor, 0)
		}
	}
	switch {
	case isPoint(bounds):
		testInRange(out, a.Ints, c.rangeOf(bounds.Min))
	case c == equal || c == notEqual:
		testEqual(out, a.Ints, right, bit(c == notEqual))
	case c == less || c == greaterOrEqual:
		testLess(out, a.Ints, right, bit(c != less))
	default:
		testLess(out, right, a.Ints, bit(c != greater))
	}
	return true
}

func (c comparison) compareNumerics(out []int64, f *Frame) {
	a, b := f.Args[0].AllWides(&f.wides[0]), f.Args[1].AllWides(&f.wides[1])
	fitting := min(len(a), len(b))
	for i := range fitting {
		out[i] = c.accepts(wide.Compare(a[i], b[i]))
	}
	var x, y apd.Decimal
	for i := fitting; i < len(out); i++ {
		value.ToBig(f.Args[0], i, &x)
		value.ToBig(f.Args[1], i, &y)
		out[i] = c.accepts(value.CompareNumeric(&x, &y))
	}
}

// compareFloats makes NaN equal to itself and greater than every number.
func (c comparison) compareFloats(out []int64, a, b []float64) {
	a, b = a[:len(out)], b[:len(out)]
	for i := range out {
		x, y := a[i], b[i]
		order := bit(x > y) - bit(x < y) + bit(math.IsNaN(x)) - bit(math.IsNaN(y))
		out[i] = c.accepts(int(order))
	}
}

func (c comparison) compareBytes(out []int64, a, b *vector.Vector) {
	flip := bit(c == notEqual)
	switch {
	case c != equal && c != notEqual:
		for i := range out {
			out[i] = c.accepts(bytes.Compare(a.Bytes(i), b.Bytes(i)))
		}
	case a.Form == vector.Coded && a.Dict == b.Dict:
		testEqual(out, a.Ints, b.Ints, flip)
	default:
		for i := range out {
			out[i] = bit(bytes.Equal(a.Bytes(i), b.Bytes(i))) ^ flip
		}
	}
}

func trimPadding(b []byte) []byte {
	for len(b) > 0 && b[len(b)-1] == ' ' {
		b = b[:len(b)-1]
	}
	return b
}
