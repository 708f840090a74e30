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
	return TailBound{math.Sqrt(max(0, mass)*largest*(1-p)) / p, largest / -math.Log1p(-p)}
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

// Reach is Width, or else the estimate's tail bound if it has one.
func (l *Level) Reach(e *Error) (float64, bool) {
	if width, ok := l.Width(e); ok {
		return width, true
	}
	surprise := -math.Log(l.tail)
	reach := math.Sqrt(2*surprise)*e.Tail.deviation + surprise*e.Tail.step + e.Slack
	return reach, e.Tail.step > 0 && !math.IsInf(reach, 0) && !math.IsNaN(reach)
}
