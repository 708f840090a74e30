package wide_test

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/internal/wide"
)

func randomWord(r *rand.Rand) uint64 {
	if r.IntN(4) == 0 {
		return uint64(vector.Pow10[r.IntN(19)] - r.Int64N(2))
	}
	return [...]uint64{r.Uint64(), 1<<64 - 1}[r.IntN(8)/7] >> r.IntN(64)
}

func randomDecimal(r *rand.Rand) wide.Decimal {
	d := wide.Decimal{Units: wide.Uint{Hi: randomWord(r) * uint64(r.IntN(3)/2), Lo: randomWord(r)},
		Scale: uint8(r.IntN(1 + r.IntN(39)))}
	if r.IntN(4) == 0 {
		return d.Negated()
	}
	return d
}

// Each function that gives a result gives that of arbitrary precision.
func TestAgainstArbitraryPrecision(t *testing.T) {
	type big = *apd.Decimal
	type decimal = wide.Decimal
	var ln, exp decimal // the latest results, whose scales the package has chosen
	for name, fn := range map[string]struct {
		quick func(x, y decimal) (decimal, bool)
		slow  func(d, x, y big)
	}{
		"+": {wide.Add, value.AddNumeric}, "*": {wide.Multiply, value.MultiplyNumeric},
		"/": {wide.Divide, func(d, x, y big) { _ = value.DivideNumeric(d, x, y) }},
		"%": {wide.Modulo, func(d, x, y big) { _ = value.ModNumeric(d, x, y) }},
		"compare": {
			func(x, y decimal) (decimal, bool) { return wide.New(int64(wide.Compare(x, y)), 0), true },
			func(d, x, y big) { d.SetInt64(int64(x.Cmp(y))) },
		},
		"sqrt": {func(x, _ decimal) (decimal, bool) {
			return wide.Sqrt(x)
		}, func(d, x, _ big) { _ = value.SqrtNumeric(d, x) }},
		"ln": {
			func(x, _ decimal) (_ decimal, ok bool) { ln, ok = wide.Ln(x); return ln, ok },
			func(d, x, _ big) { value.LnTo(d, x, int(ln.Scale)) },
		},
		"exp": {
			func(x, _ decimal) (_ decimal, ok bool) { exp, ok = wide.Exp(x); return exp, ok },
			func(d, x, _ big) { value.ExpTo(d, x, 30, int(exp.Scale)) },
		},
	} {
		r, done := rand.New(rand.NewPCG(1, 2)), 0
		for range 20_000 {
			x, y := randomDecimal(r), randomDecimal(r)
			got, ok := fn.quick(x, y)
			if !ok {
				continue
			}
			done++
			var a, b, want apd.Decimal
			value.WideToBig(x, &a)
			value.WideToBig(y, &b)
			if fn.slow(&want, &a, &b); string(got.Append(nil)) != value.Format(nil, value.BigValue(&want)) {
				t.Fatalf("%s of %s and %s is %s, want %s", name, &a, &b, got.Append(nil), &want)
			}
		}
		if done < 2000 {
			t.Errorf("%s gave only %d results", name, done)
		}
	}
}

func TestTextAndFloats(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for range 50_000 {
		x := randomDecimal(r)
		text := x.Append(nil)
		if want, _ := strconv.ParseFloat(string(text), 64); x.NearestFloat() != want {
			t.Fatalf("%s becomes %v", text, x.NearestFloat())
		}
		for _, digits := range []int{6, 15} {
			var want apd.Decimal
			value.FloatToBig(x.Float(), map[int]int{6: 32, 15: 64}[digits], &want)
			if got, ok := wide.FromFloat(x.Float(), digits); ok && string(got.Append(nil)) != want.Text('f') {
				t.Fatalf("%v becomes %s, want %s", x.Float(), got.Append(nil), &want)
			}
		}
		if back, ok := wide.Parse(text); ok && back != x || !ok && len(text) < 38 {
			t.Fatalf("%s reads as %v, %v", text, back, ok)
		}
	}
}

func TestDivisionByConstants(t *testing.T) {
	r, done := rand.New(rand.NewPCG(5, 6)), 0
	for range 500 {
		divisor, scale, divisorScale := max(1, int64(randomWord(r)>>1)), uint8(r.IntN(8)), uint8(r.IntN(8))
		divider, inverse := wide.NewDivider(scale, -divisor, divisorScale), wide.ReciprocalOf(uint64(divisor))
		for range 100 {
			x, got := int64(randomWord(r)>>1), make([]wide.Decimal, 1)
			if int64(inverse.Divide(uint64(x))) != x/divisor || inverse.Floor(^x) != ^(x/divisor) {
				t.Fatalf("%d / %d is wrong", x, divisor)
			}
			if !divider.Divide(got, []int64{x}) {
				continue
			}
			done++
			if want, _ := wide.Divide(wide.New(x, scale), wide.New(-divisor, divisorScale)); got[0] != want {
				t.Fatalf("%d / %d at scales %d and %d is %v, want %v", x, -divisor, scale, divisorScale, got[0], want)
			}
		}
	}
	if done < 10_000 {
		t.Errorf("only %d quotients were given", done)
	}
}

func TestDivisionBySmallNumbers(t *testing.T) {
	r, done := rand.New(rand.NewPCG(9, 10)), 0
	var dividers wide.SmallDividers
	for range 20_000 {
		x, y, got := int64(randomWord(r))>>8*(1-2*r.Int64N(2)), r.Int64N(70)-2, make([]wide.Decimal, 1)
		if !dividers.Divide(got, []int64{x}, 2, []int64{y}, y, y) {
			continue
		}
		done++
		if want, _ := wide.Divide(wide.New(x, 2), wide.New(y, 0)); got[0] != want {
			t.Fatalf("%d / %d is %v, want %v", x, y, got[0], want)
		}
	}
	if done < 10_000 {
		t.Errorf("only %d quotients were given", done)
	}
}

func TestDivisionOfColumns(t *testing.T) {
	r, done := rand.New(rand.NewPCG(7, 8)), 0
	units := func() []int64 { return []int64{int64(randomWord(r)) * (1 - 2*r.Int64N(2))} }
	for range 200_000 {
		x, y, xScale, yScale, got := units(), units(), uint8(r.IntN(14)), uint8(r.IntN(14)), make([]wide.Decimal, 1)
		if !wide.DivideInts(got, x, xScale, y, yScale) {
			continue
		}
		done++
		if want, _ := wide.Divide(wide.New(x[0], xScale), wide.New(y[0], yScale)); got[0] != want {
			t.Fatalf("%d / %d at scales %d and %d is %v, want %v", x, y, xScale, yScale, got[0], want)
		}
	}
	if done < 50_000 {
		t.Errorf("only %d quotients were given", done)
	}
}
