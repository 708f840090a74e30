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
