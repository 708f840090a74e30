package aggregate

import (
	"math"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/expr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/internal/wide"
)

func init() {
	variance{}.register("var_pop")
	variance{lost: 1}.register("var_samp", "variance")
	variance{root: true}.register("stddev_pop")
	variance{lost: 1, root: true}.register("stddev_samp", "stddev")
}

// variance is the sum of squared deviations over the count less lost, or the root of that.
type variance struct {
	lost int64
	root bool
}

func (v variance) register(name string, aliases ...string) {
	Register(Function{
		Name: name, Aliases: aliases, Overloads: numbers, Recipe: v.recipe, Estimation: Estimation{Moments, v.estimate},
	})
}

func (v variance) estimate(c Centred) Smooth {
	result := c.xx.over(c.n.plus(-float64(v.lost)))
	if v.root {
		return result.root()
	}
	return result
}

func (v variance) ofFloats(m moment) (float64, bool) {
	freedom := m.n - float64(v.lost)
	if v.root {
		return math.Sqrt(m.x.squares / freedom), freedom > 0
	}
	return m.x.squares / freedom, freedom > 0
}

// recipe takes integers and numerics through exact sums of x and its square.
func (v variance) recipe(args []expr.Expr, result vector.Type) (Recipe, error) {
	if result.OID != vector.Numeric {
		return statistic(v.ofFloats).recipe(args, result)
	}
	x, err := expr.Coerce(args[0], vector.Numeric.Type(), expr.Implicit)
	if err != nil {
		return Recipe{}, err
	}
	square, err := expr.Operator("*", x, x)
	return Recipe{[]State{sumOf(args[0]), sumOf(square)}, v.finishExactly}, err
}

func (v variance) finishExactly(dst *vector.Vector, states []Accumulated, groups []int32) error {
	sums, squares := states[0].Accumulator.(*exactSum), states[1].Accumulator.(*exactSum)
	for _, group := range groups {
		n := states[0].Counts.Of(group)
		if n <= v.lost {
			dst.AppendNull()
			continue
		}
		if result, ok := v.inWords(n, sums, squares, group); ok {
			dst.AppendWide(result)
			continue
		}
		result, err := exactVariance(n, n-v.lost, sums.big(group), squares.big(group), v.root)
		if err == nil {
			err = value.AppendBig(dst, result)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// inWords is exactVariance for sums that leave it room in 128 bits.
func (v variance) inWords(n int64, sums, squares *exactSum, group int32) (wide.Decimal, bool) {
	fits := true
	checked := func(x wide.Decimal, ok bool) wide.Decimal {
		fits = fits && ok
		return x
	}
	sum, count := checked(sums.sum(group)), wide.New(n, 0)
	scaled, squared := checked(wide.Multiply(checked(squares.sum(group)), count)), checked(wide.Multiply(sum, sum))
	if !fits {
		return sum, false
	}
	spread := checked(wide.Subtract(scaled, squared))
	if !fits || spread.Sign() <= 0 {
		return wide.Decimal{}, fits
	}
	result := checked(wide.Divide(spread, checked(wide.Multiply(count, wide.New(n-v.lost, 0)))))
	if fits && v.root {
		return wide.SqrtTo(result, int(result.Scale))
	}
	return result, fits
}

// exactVariance returns (n*squares - sum²) / (n*freedom), or its root, at the scale that division gives.
func exactVariance(n, freedom int64, sum, squares *apd.Decimal, root bool) (*apd.Decimal, error) {
	if sum.Form != apd.Finite {
		return &apd.Decimal{Form: apd.NaN}, nil
	}
	var spread, divisor, result apd.Decimal
	exact := apd.MakeErrDecimal(&apd.BaseContext)
	exact.Sub(&spread, exact.Mul(squares, squares, apd.New(n, 0)), exact.Mul(sum, sum, sum))
	exact.Mul(&divisor, apd.New(n, 0), apd.New(freedom, 0))
	if err := exact.Err(); err != nil || spread.Sign() <= 0 {
		return &result, err
	}
	if err := value.DivideNumeric(&result, &spread, &divisor); err != nil || !root {
		return &result, err
	}
	return &result, value.SqrtNumericTo(&result, &result, int(-result.Exponent))
}
