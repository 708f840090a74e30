package aggregate

import (
	"math"
	"strings"

	"github.com/cockroachdb/apd/v3"

	"oagsrv/internal/expr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// moments keeps means and sums of products of deviations, which stay accurate for values such as 1e12 + noise.
// With two arguments the first is y; with one, x and y are the same.
type moments struct{ groups []moment }

type moment struct{ n, x, y, xx, yy, xy float64 }

func (m *moments) grow(groups int) int64 {
	m.groups = grown(m.groups, groups)
	return int64(48 * cap(m.groups))
}

func (m *moments) add(groups []int32, args []*vector.Vector, _ counts) error {
	ys, xs := args[0].Floats, args[len(args)-1].Floats
	for i, group := range groups {
		x, y := xs[i], ys[i]
		// Times zero makes a NaN of an infinity, as the deviation of one is.
		if err := m.groups[group].include(moment{1, x, y, x * 0, y * 0, x*0 + y*0}); err != nil {
			return err
		}
	}
	return nil
}

func (m *moments) merge(other accumulator, from, to []int32, _, _ counts) error {
	theirs := other.(*moments).groups
	for i, group := range from {
		if err := m.groups[to[i]].include(theirs[group]); err != nil {
			return err
		}
	}
	return nil
}

// include is the pairwise update of Chan, Golub and LeVeque.
func (m *moment) include(o moment) error {
	switch {
	case o.n == 0:
		return nil
	case m.n == 0:
		*m = o
		return nil
	}
	share := o.n / (m.n + o.n)
	dx, dy, weight := o.x-m.x, o.y-m.y, m.n*share
	m.n += o.n
	m.x, m.y = movedMean(m.x, o.x, share), movedMean(m.y, o.y, share)
	m.xx += o.xx + dx*dx*weight
	m.yy += o.yy + dy*dy*weight
	m.xy += o.xy + dx*dy*weight
	if math.IsInf(m.xx, 0) || math.IsInf(m.yy, 0) {
		return errFloatOverflow
	}
	return nil
}

func movedMean(mean, other, share float64) float64 {
	if math.IsInf(mean, 0) {
		return mean + other
	}
	return mean + (other-mean)*share
}

// statistic gives a value from a group's moments, or reports that there is none.
type statistic func(m moment) (float64, bool)

var statistics = map[string]statistic{
	"var_pop":        func(m moment) (float64, bool) { return m.xx / m.n, true },
	"var_samp":       func(m moment) (float64, bool) { return m.xx / (m.n - 1), m.n > 1 },
	"stddev_pop":     func(m moment) (float64, bool) { return math.Sqrt(m.xx / m.n), true },
	"stddev_samp":    func(m moment) (float64, bool) { return math.Sqrt(m.xx / (m.n - 1)), m.n > 1 },
	"covar_pop":      func(m moment) (float64, bool) { return m.xy / m.n, true },
	"covar_samp":     func(m moment) (float64, bool) { return m.xy / (m.n - 1), m.n > 1 },
	"corr":           func(m moment) (float64, bool) { return m.xy / math.Sqrt(m.xx*m.yy), m.xx != 0 && m.yy != 0 },
	"regr_avgx":      func(m moment) (float64, bool) { return m.x, true },
	"regr_avgy":      func(m moment) (float64, bool) { return m.y, true },
	"regr_sxx":       func(m moment) (float64, bool) { return m.xx, true },
	"regr_syy":       func(m moment) (float64, bool) { return m.yy, true },
	"regr_sxy":       func(m moment) (float64, bool) { return m.xy, true },
	"regr_slope":     func(m moment) (float64, bool) { return m.xy / m.xx, m.xx != 0 },
	"regr_intercept": func(m moment) (float64, bool) { return m.y - m.x*m.xy/m.xx, m.xx != 0 },
	"regr_r2": func(m moment) (float64, bool) {
		if m.yy == 0 {
			return 1, m.xx != 0
		}
		return m.xy * m.xy / (m.xx * m.yy), m.xx != 0
	},
}

func (s statistic) append(m *moments, dst *vector.Vector, group int32, _ int64) error {
	if x, ok := s(m.groups[group]); ok {
		dst.AppendFloat(x)
	} else {
		dst.AppendNull()
	}
	return nil
}

// addExactVariance lays out a variance or deviation of integers or numerics, from exact sums of x and its square.
func (l *Layout) addExactVariance(name string, x expr.Expr) error {
	numeric, err := expr.Coerce(x, vector.Numeric.Type(), expr.Implicit)
	if err != nil {
		return err
	}
	square, err := expr.Operator("*", numeric, numeric)
	if err != nil {
		return err
	}
	sums, squares := l.state(exactSumState, x), l.state(exactSumState, square)
	lost, root := int64(0), strings.HasPrefix(name, "stddev")
	if strings.HasSuffix(name, "samp") {
		lost = 1
	}
	finish := func(dst *vector.Vector, t *Table, groups []int32) error {
		for _, group := range groups {
			n := t.seen(sums).of(group)
			if n <= lost {
				dst.AppendNull()
				continue
			}
			result, err := exactVariance(n, n-lost, t.states[sums].(*exactSum).big(group), t.states[squares].(*exactSum).big(group), root)
			if err == nil {
				err = value.AppendBig(dst, result)
			}
			if err != nil {
				return err
			}
		}
		return nil
	}
	l.calls = append(l.calls, callSpec{vector.Numeric.Type(), sums, finish})
	return nil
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
