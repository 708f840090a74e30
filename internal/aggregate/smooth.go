package aggregate

import "math"

// PowerSums is the totals from which variances, covariances and regressions come, in the order of the constants below.
// Values are measured from an origin near them, so that a large mean cancels before anything is squared.
type PowerSums [6]float64

// The places in PowerSums. A statistic of one variable uses only the first three.
const (
	SumOnes = iota
	SumX
	SumXX
	SumY
	SumYY
	SumXY
)

// MoveOrigin rewrites totals of one variable or two, so that x is larger by dx and y by dy.
func MoveOrigin(m []float64, dx, dy float64) {
	if len(m) > SumY {
		m[SumXY] += dx*m[SumY] + dy*m[SumX] + dx*dy*m[SumOnes]
		m[SumYY] += dy * (2*m[SumY] + dy*m[SumOnes])
		m[SumY] += dy * m[SumOnes]
	}
	m[SumXX] += dx * (2*m[SumX] + dx*m[SumOnes])
	m[SumX] += dx * m[SumOnes]
}

// Smooth is a value with its slopes along each of the PowerSums.
type Smooth struct {
	Value  float64
	Slopes PowerSums
}

func combine(value float64, a Smooth, slopeA float64, b Smooth, slopeB float64) Smooth {
	result := Smooth{Value: value}
	for i := range result.Slopes {
		result.Slopes[i] = slopeA*a.Slopes[i] + slopeB*b.Slopes[i]
	}
	return result
}

func (a Smooth) plus(c float64) Smooth { return Smooth{a.Value + c, a.Slopes} }
func (a Smooth) minus(b Smooth) Smooth { return combine(a.Value-b.Value, a, 1, b, -1) }
func (a Smooth) times(b Smooth) Smooth { return combine(a.Value*b.Value, a, b.Value, b, a.Value) }

func (a Smooth) over(b Smooth) Smooth {
	return combine(a.Value/b.Value, a, 1/b.Value, b, -a.Value/(b.Value*b.Value))
}

func (a Smooth) root() Smooth {
	root := math.Sqrt(a.Value)
	return combine(root, a, 0.5/root, a, 0)
}

// Centred is the count, the means, and the sums of products of deviations from them.
type Centred struct{ n, x, y, xx, yy, xy Smooth }

// Centre derives them from totals that are measured from the given origin.
func Centre(m PowerSums, originX, originY float64) Centred {
	var total [len(m)]Smooth
	for i, value := range m {
		total[i].Value, total[i].Slopes[i] = value, 1
	}
	x, y := total[SumX].over(total[SumOnes]), total[SumY].over(total[SumOnes])
	c := Centred{
		n: total[SumOnes], x: x.plus(originX), y: y.plus(originY),
		xx: total[SumXX].minus(x.times(total[SumX])),
		yy: total[SumYY].minus(y.times(total[SumY])),
		xy: total[SumXY].minus(x.times(total[SumY])),
	}
	c.xx.Value, c.yy.Value = max(0, c.xx.Value), max(0, c.yy.Value)
	return c
}
