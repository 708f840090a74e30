package segment

import (
	"math"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// Moments describe a set of finite numbers. Sums are taken about the mean, so 1e12 + noise keeps its variance.
type Moments struct {
	Count float64 `json:"count"`
	Mean  float64 `json:"mean"`
	// M2, M3 and M4 are the sums of those powers of the distances from Mean.
	M2 float64 `json:"m2"`
	M3 float64 `json:"m3"`
	M4 float64 `json:"m4"`
}

// MomentsOf returns the moments of a vector of numbers, without its NULLs.
func MomentsOf(v *vector.Vector) Moments {
	xs := make([]float64, 0, v.Len())
	for i := range v.Len() {
		if x := v.Float(i); !v.IsNull(i) && isFinite(x) {
			xs = append(xs, x)
		}
	}
	return momentsOf(xs)
}

func momentsOf(xs []float64) Moments {
	if len(xs) == 0 {
		return Moments{}
	}
	mean := xs[0] + simd.PowersOf(xs, xs[0]).Sums[0]/float64(len(xs))
	sums := simd.PowersOf(xs, mean).Sums
	return Moments{float64(len(xs)), mean, sums[1], sums[2], sums[3]}
}

// Plus returns the moments of both sets together.
func (m Moments) Plus(other Moments) Moments {
	if m.Count == 0 {
		return other
	}
	count := m.Count + other.Count
	mean := m.Mean + (other.Mean-m.Mean)*(other.Count/count)
	a, b := m.about(mean), other.about(mean)
	return Moments{count, mean, a.M2 + b.M2, a.M3 + b.M3, a.M4 + b.M4}
}

// about moves the sums to another centre, by the binomial theorem.
func (m Moments) about(centre float64) Moments {
	if m.Count == 0 {
		return m
	}
	d := m.Mean - centre
	return Moments{
		M2: m.M2 + m.Count*d*d,
		M3: m.M3 + 3*d*m.M2 + m.Count*d*d*d,
		M4: m.M4 + 4*d*m.M3 + 6*d*d*m.M2 + m.Count*d*d*d*d,
	}
}

// Finite reports whether no sum has overflowed.
func (m Moments) Finite() bool { return isFinite(m.Mean + m.M2 + m.M3 + m.M4) }

// Variance returns the population variance. It, Skewness and Kurtosis are 0 where they are undefined.
func (m Moments) Variance() float64 { return finiteOrZero(m.M2 / m.Count) }

// Skewness returns the standardised third moment.
func (m Moments) Skewness() float64 {
	return finiteOrZero(m.M3 / m.Count / math.Pow(m.Variance(), 1.5))
}

// Kurtosis returns the standardised fourth moment, which is 3 for a normal distribution.
func (m Moments) Kurtosis() float64 { return finiteOrZero(m.M4 / m.M2 / m.Variance()) }

func finiteOrZero(x float64) float64 {
	if isFinite(x) {
		return x
	}
	return 0
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
