package aggregate

import (
	"math"

	"oagsrv/internal/vector"
)

// floatPair is the arguments y and x.
var floatPair = []vector.OID{vector.Float8, vector.Float8}

// Each statistic of two variables has its exact formula, and then the same with slopes, for estimates.
func init() {
	register := func(name string, exact statistic, estimate func(Centred) Smooth) {
		Register(Function{
			Name: name, Overloads: []Overload{{floatPair, vector.Float8}},
			Recipe: exact.recipe, Estimation: Estimation{Moments, estimate},
		})
	}
	register("covar_pop",
		func(m moment) (float64, bool) { return m.xy / m.n, true },
		func(c Centred) Smooth { return c.xy.over(c.n) })
	register("covar_samp",
		func(m moment) (float64, bool) { return m.xy / (m.n - 1), m.n > 1 },
		func(c Centred) Smooth { return c.xy.over(c.n.plus(-1)) })
	register("corr",
		func(m moment) (float64, bool) {
			return m.xy / math.Sqrt(m.x.squares*m.y.squares), m.x.squares != 0 && m.y.squares != 0
		},
		func(c Centred) Smooth { return c.xy.over(c.xx.times(c.yy).root()) })
	register("regr_avgx",
		func(m moment) (float64, bool) { return m.x.mean(m.n), true },
		func(c Centred) Smooth { return c.x })
	register("regr_avgy",
		func(m moment) (float64, bool) { return m.y.mean(m.n), true },
		func(c Centred) Smooth { return c.y })
	register("regr_sxx",
		func(m moment) (float64, bool) { return m.x.squares, true },
		func(c Centred) Smooth { return c.xx })
	register("regr_syy",
		func(m moment) (float64, bool) { return m.y.squares, true },
		func(c Centred) Smooth { return c.yy })
	register("regr_sxy",
		func(m moment) (float64, bool) { return m.xy, true },
		func(c Centred) Smooth { return c.xy })
	register("regr_slope",
		func(m moment) (float64, bool) { return m.xy / m.x.squares, m.x.squares != 0 },
		func(c Centred) Smooth { return c.xy.over(c.xx) })
	register("regr_intercept",
		func(m moment) (float64, bool) {
			return (m.y.total(m.n) - m.x.total(m.n)*m.xy/m.x.squares) / m.n, m.x.squares != 0
		},
		func(c Centred) Smooth { return c.y.minus(c.x.times(c.xy.over(c.xx))) })
	register("regr_r2",
		func(m moment) (float64, bool) {
			if m.y.squares == 0 {
				return 1, m.x.squares != 0
			}
			return m.xy * m.xy / (m.x.squares * m.y.squares), m.x.squares != 0
		},
		func(c Centred) Smooth { return c.xy.times(c.xy).over(c.xx.times(c.yy)) })
}
