package estimator

import (
	"math"
	"sync/atomic"

	"gonum.org/v1/gonum/stat/distuv"
)

// Level makes half-widths at one confidence.
type Level struct {
	// tail is the chance of a miss on each side, and surprise is minus its logarithm.
	tail, surprise float64
	// quantiles caches the bits of Student's t by degrees of freedom. Each takes longer than a whole estimate.
	quantiles [MaxBuckets]atomic.Uint64
	// stricter caches the results of Among.
	stricter [64]atomic.Pointer[Level]
}

func levelOf(tail float64) *Level { return &Level{tail: tail, surprise: -math.Log(tail)} }

// spentMisses is the share of the misses that a confidence allows which intervals are made for. The rest is left for
// the normal approximation, and for stopping when the variance happens to look small, which both err on the narrow side.
const spentMisses = 0.8

// lastPointwise passes its cache from query to query, since nearly all ask for the same confidence.
var lastPointwise atomic.Pointer[Level]

// Pointwise returns the level at which each interval, taken alone, holds with at least the given confidence.
func Pointwise(confidence float64) *Level {
	l, tail := lastPointwise.Load(), spentMisses*(1-confidence)/2
	if l == nil || l.tail != tail {
		l = levelOf(tail)
		lastPointwise.Store(l)
	}
	return l
}

// Anytime returns the level for one look of a sequence whose intervals all hold at once with the given confidence.
// It is Robbins' normal mixture boundary, with time measured by how far Odds has fallen since the first look.
func Anytime(confidence, firstOdds, odds float64) *Level {
	// Putting the first look at twice the mixture's scale keeps the boundary near its lowest from there on.
	time := 2 * max(1, firstOdds/odds)
	z := math.Sqrt((1 + 1/time) * (math.Log1p(time) - 2*math.Log1p(-confidence)))
	const largestZ = 8
	return levelOf(distuv.UnitNormal.Survival(min(z, largestZ)))
}

// Among returns the level at which so many intervals all hold at once, by Bonferroni's inequality.
func (l *Level) Among(n float64) *Level {
	// Rounding n to a power of the square root of two keeps the levels, and their caches, few.
	step := min(int(math.Round(2*math.Log2(max(n, 1)))), len(l.stricter)-1)
	if step == 0 {
		return l
	}
	if l.stricter[step].Load() == nil {
		l.stricter[step].Store(levelOf(l.tail / math.Exp2(float64(step)/2)))
	}
	return l.stricter[step].Load()
}

// Quantile returns Student's t for this level.
func (l *Level) Quantile(freedom float64) float64 {
	whole := min(max(1, int(freedom+0.5)), MaxBuckets-1)
	if l.quantiles[whole].Load() == 0 {
		l.quantiles[whole].Store(math.Float64bits(-distuv.StudentsT{Sigma: 1, Nu: float64(whole)}.Quantile(l.tail)))
	}
	return math.Float64frombits(l.quantiles[whole].Load())
}

const (
	// maxSkewness bounds the skewness that is assumed of an estimate. Beyond it the expansion means nothing.
	maxSkewness = 3
	// Below smallSkewness, what one end of an interval loses the other nearly gains, and the loss is of second order.
	smallSkewness = 0.3
)

// HalfWidth returns the half-width of an estimate's interval, which is above zero, or false if none can be trusted.
func (l *Level) HalfWidth(d *Design, s Spread, e Evidence) (float64, bool) {
	if e.Freedom == 0 {
		return 0, false
	}
	t, p := l.Quantile(e.Freedom), d.leastShare
	// The first term of the Edgeworth expansion of a studentised mean, sampled without replacement. It moves both
	// ends the same way, and the interval is symmetric, so both move out.
	shift := math.Abs((1-2*p)/math.Sqrt(1-p)*(t*t-1)/6 - math.Sqrt(1-p)*t*t/2)
	// Even normal buckets show some skewness by chance, with variance 6 over the square of their number.
	chance := 6 / ((e.Freedom + 1) * (e.Freedom + 1))
	own, assumed := math.Sqrt(max(0, s.Skewness*s.Skewness-2*chance)), e.Skewness/math.Sqrt(e.Rows)
	skewness := max(own, min(assumed, maxSkewness))
	width := math.Sqrt(s.Variance*e.Inflation) * (t + shift*skewness*min(1, skewness/smallSkewness))
	return width, width > 0 && !math.IsInf(width, 0)
}

// UnseenShare bounds the share of all rows that are of a kind of which the sample has none: the rule of three.
func (l *Level) UnseenShare(d *Design, e Evidence) float64 {
	return min(1, -l.surprise/math.Log1p(-d.leastShare)*d.leastShare/e.Rows)
}
