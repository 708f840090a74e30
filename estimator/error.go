package estimator

import "math"

// Error is all that is known of how far an estimate may be off. A Level turns it into a half-width.
type Error struct {
	Deviation Deviation
	Evidence  Evidence
	// Hidden is a standard deviation that the buckets cannot show, and Slack is what rounding adds to the half-width.
	Hidden, Slack float64
	// Curvature is the share by which the half-width grows, because the estimate is not linear in the totals.
	Curvature float64
	Tail      TailBound
}

// TailBound bounds the error of a total however few rows stand behind it, by Bernstein's inequality.
// It is wider than an interval from the buckets, and its zero value bounds nothing.
type TailBound struct {
	// deviation is the most that the standard deviation can be, and step what one unseen row stands for.
	deviation, step float64
}

// TailBound is for a total of rows that were sampled each on its own. Their magnitudes add up to mass, and none
// exceeds largest.
func (d *Design) TailBound(mass, largest float64) TailBound {
	p := d.leastChance
	return TailBound{math.Sqrt(max(0, mass)*largest*(1-p)) / p, largest * d.unseenStep}
}

// Add adds a multiple of another error, but for its Evidence. first says that e has had nothing added yet.
func (e *Error) Add(other *Error, slope float64, first bool) {
	e.Deviation.Add(other.Deviation, slope)
	size := math.Abs(slope)
	e.Hidden += size * other.Hidden
	e.Slack += size * other.Slack
	e.Curvature = max(e.Curvature, other.Curvature)
	if other.Tail.step == 0 || e.Tail.step == 0 && !first {
		e.Tail = TailBound{}
		return
	}
	e.Tail.deviation += size * other.Tail.deviation
	e.Tail.step += size * other.Tail.step
}

// HasBuckets reports whether the error can be a term of a sum, whatever its own evidence.
func (e *Error) HasBuckets() bool { return e.Deviation.design != nil }

// StandardError returns the standard deviation that the estimate seems to have.
func (e *Error) StandardError() float64 {
	return math.Sqrt(e.Deviation.Spread().Variance + e.Hidden*e.Hidden)
}

// Width returns the half-width of an estimate's interval, or false if none can be trusted.
func (l *Level) Width(e *Error) (float64, bool) {
	if e.Evidence.Freedom == 0 || !e.HasBuckets() {
		return 0, false
	}
	spread := e.Deviation.Spread()
	spread.Variance += e.Hidden * e.Hidden
	width, ok := l.HalfWidth(e.Deviation.design, spread, e.Evidence)
	width = width*(1+e.Curvature) + e.Slack
	return width, ok && !math.IsInf(width, 0) && !math.IsNaN(width)
}

// Choice is how a report's rows were chosen by their estimates.
type Choice struct {
	// Rivals is how many rows had a chance of being chosen, for each one that was. It is 0 if nothing was chosen.
	Rivals float64
	// Low says that some were chosen for being low, or for a comparison that could go either way.
	Low bool
}

// ChosenWidth is Width for a row that was chosen, whose estimate is likely to be off in the direction that got it in.
// Of k rows chosen from m, intervals made for k/m of the misses hold at the usual rate, as Benjamini and Yekutieli show.
func (l *Level) ChosenWidth(e *Error, c Choice) (float64, bool) {
	// Those misses are all on one side.
	strict := l.Among(c.Rivals / 2)
	width, ok := l.Width(e)
	if !ok || strict == l {
		return width, ok
	}
	// With a long upper tail, an estimate that is high has a large variance too, and needs no allowance for skew.
	if !c.Low && e.Deviation.Spread().Skewness > -smallSkewness {
		plain := e.StandardError() * math.Sqrt(e.Evidence.Inflation) * strict.Quantile(e.Evidence.Freedom)
		return max(width, plain*(1+e.Curvature)+e.Slack), true
	}
	return strict.Width(e)
}

// Reach is Width, or else the estimate's tail bound if it has one.
func (l *Level) Reach(e *Error) (float64, bool) {
	if width, ok := l.Width(e); ok {
		return width, true
	}
	reach := l.TailReach(e.Tail) + e.Slack
	return reach, e.Tail.step > 0 && !math.IsInf(reach, 0) && !math.IsNaN(reach)
}

// TailReach returns how far a total may be off.
func (l *Level) TailReach(b TailBound) float64 {
	return math.Sqrt(2*l.surprise)*b.deviation + l.surprise*b.step
}
