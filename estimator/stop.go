package estimator

import (
	"math"

	"oagsrv/internal/sample"
)

const (
	// FirstUnits of each input are enough for first intervals. A variance from fewer than twice as many is too often low
	// by luck to stop a query.
	FirstUnits     = 16
	ConvergedUnits = 2 * FirstUnits
	// ClearMargin is how far inside max_error the errors must be for one check to be enough.
	ClearMargin = 0.9
)

// Odds returns the mean odds against a result of some regions having been seen. Variances fall no faster than it does.
// An input that is read whole, as one unit, does not count.
func Odds(regions []sample.Region) float64 {
	var odds, sampled float64
	for _, region := range regions {
		chance, units := 1.0, 0
		for _, share := range region.Shares {
			chance, units = chance*float64(share.Read)/float64(share.Units), max(units, share.Units)
		}
		if units > 1 {
			odds, sampled = odds+1/chance-1, sampled+1
		}
	}
	return odds / max(1, sampled)
}

// Stopping is the state of the max_error rule: every error must be within it twice in a row, or clearly so once.
type Stopping struct {
	met bool
	// next is the odds above which no check can succeed, or 0.
	next float64
}

// Check takes the largest ratio of an error to what is allowed, and the largest that is finite, at some odds. It reports
// whether to stop.
func (s *Stopping) Check(excess, finite, odds float64) bool {
	// A check may have been unlucky by this factor in its variance. The steps keep checks from being far apart.
	const luck, longestStep, blindStep = 1.5, 2, 1.2
	least := 1.0
	if !math.IsInf(excess, 0) {
		finite = excess
	} else {
		least = blindStep
	}
	metBefore := s.met
	s.met, s.next = excess <= 1, odds/min(max(least, finite*finite/luck), longestStep)
	return excess <= ClearMargin || s.met && metBefore
}

// Hopeless reports whether a check at some odds would surely fail.
func (s *Stopping) Hopeless(odds float64) bool { return s.next > 0 && odds > s.next }

// NextShare returns the least share of one input at which a check could succeed.
func (s *Stopping) NextShare() float64 { return 1 / (1 + s.next) }

// ShareNeeded predicts the share of one input at which an excess will be clearly gone.
func ShareNeeded(excess, odds float64) float64 {
	shrink := ClearMargin / excess
	return 1 / (1 + odds*shrink*shrink)
}

// FewRowsError is about the least relative error of a total with too few rows for an interval.
var FewRowsError = 2 / math.Sqrt(MinRows)
