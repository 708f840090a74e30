package aggregate

// Estimation says how an aggregate is estimated from a sample.
type Estimation struct {
	Method Method
	// Statistic goes with Moments and Mean.
	Statistic func(Centred) Smooth
}

// Method is a kind of estimator.
type Method uint8

// The methods.
const (
	None       Method = iota // there is no value before the end
	Count                    // a scaled count of rows
	Sum                      // a scaled sum
	Mean                     // the ratio of those two
	Moments                  // a smooth function of sums of powers
	Continuous               // a percentile that interpolates
	Discrete                 // a percentile that is one of the values
	Least                    // the value so far, which can only fall
	Greatest                 // the value so far, which can only rise
	SoFar                    // the value so far, which bounds nothing
)

// Scales reports whether a sample gives an estimate of the final value.
func (m Method) Scales() bool { return m >= Count && m <= Discrete }

// Shape is what the estimator needs to know of a Statistic besides its slopes.
type Shape struct {
	// SecondOrder says that it uses squares or products, and FollowsOrigin that it moves when all values do.
	SecondOrder, FollowsOrigin bool
	// FlatAtZero says that it is the square of something, so that its slopes vanish where it does.
	FlatAtZero bool
}

// Shape finds that out by trying the statistic on the points (-1, 1), (0, -2) and (1, 1), which are uncorrelated.
func (e Estimation) Shape() Shape {
	points := PowerSums{SumOnes: 3, SumXX: 2, SumYY: 6}
	at, moved := e.Statistic(Centre(points, 0, 0)), e.Statistic(Centre(points, 1, 1))
	flat := at.Slopes == PowerSums{}
	return Shape{
		SecondOrder:   flat || at.Slopes[SumXX] != 0 || at.Slopes[SumYY] != 0 || moved.Slopes[SumXY] != 0,
		FollowsOrigin: at.Value != moved.Value, FlatAtZero: flat,
	}
}
