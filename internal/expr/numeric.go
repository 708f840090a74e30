package expr

import (
	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/internal/wide"
)

// A function of numerics has up to three ways to compute, each several times as slow as the one before: a loop over
// int64s whose bounds rule out overflow, 128 bits a row, and arbitrary precision.

// wideFunc is a function of one or two numerics in 128 bits. It reports false to leave a row to a bigFunc.
type wideFunc func(x, y wide.Decimal) (wide.Decimal, bool)

// bigFunc is a function of numerics, or integers, of any size.
type bigFunc func(d *apd.Decimal, args []apd.Decimal) error

func unary(fn func(wide.Decimal) (wide.Decimal, bool)) wideFunc {
	return func(x, _ wide.Decimal) (wide.Decimal, bool) { return fn(x) }
}

// numericKernel takes and gives vectors in any form, Wide too. quick may be nil.
func numericKernel(quick wideFunc, big bigFunc) Kernel {
	return func(f *Frame) error {
		done := 0
		if f.Out.Reset(f.Out.Type); quick != nil {
			done = f.computeWide(quick)
		}
		var d apd.Decimal
		var args []apd.Decimal
		a, b := f.Args[0], f.Args[len(f.Args)-1]
		for row := done; row < f.Rows; row++ {
			if f.anyNull(row) {
				f.Out.AppendNull()
				continue
			}
			if result, ok := quick.at(a, b, row); ok {
				f.Out.AppendWide(result)
				continue
			}
			args = vector.Resize(args, len(f.Args))
			for i, arg := range f.Args {
				value.ToBig(arg, row, &args[i])
			}
			if err := big(&d, args); err != nil {
				return err
			}
			if err := value.AppendBig(f.Out, &d); err != nil {
				return err
			}
			if err := f.interrupted(); err != nil {
				return err
			}
		}
		f.Out.Compact()
		return nil
	}
}

func (fn wideFunc) at(a, b *vector.Vector, row int) (wide.Decimal, bool) {
	x, xFits := a.Wide(row)
	y, yFits := b.Wide(row)
	if fn == nil || !xFits || !yFits {
		return x, false
	}
	return fn(x, y)
}

// computeWide gives the result its rows up to the first that quick cannot do, and returns their count.
func (f *Frame) computeWide(quick wideFunc) int {
	a := f.Args[0].AllWides(&f.wides[0])
	b := a
	if len(f.Args) > 1 {
		b = f.Args[1].AllWides(&f.wides[1])
	}
	out := f.Out.MakeWides(f.Out.Type, min(len(a), len(b)))
	for i := range out {
		var ok bool
		if out[i], ok = quick(a[i], b[i]); !ok {
			if !f.anyNull(i) {
				f.Out.Wides = out[:i]
				return i
			}
			out[i] = wide.Decimal{}
		}
	}
	return len(out)
}
