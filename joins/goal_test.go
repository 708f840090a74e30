package joins

import (
	"fmt"
	"testing"

	"oagsrv/internal/option"
)

func TestHeadingForAGoalAgainstNestedLoops(t *testing.T) {
	dir := testDir(t)
	for seed := range *seeds {
		// Inputs that stall, as every third seed's do, are never read alone.
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			s := newScenario(t, option.JoinPR, 3*seed+1)
			s.spec.Enough, s.spec.Estimates, s.spec.SameOrder = []float64{0.1, 0.02, 0.004}[seed%3], true, false
			t.Log(s.about)
			s.check(t, dir)
		})
	}
}
