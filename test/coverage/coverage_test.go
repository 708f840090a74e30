package coverage

import (
	"runtime/debug"
	"testing"
)

func TestIntervalsCover(t *testing.T) {
	// With so few seeds, a sound estimator can be this many standard errors under a target.
	const seeds, allowance = 200, 2
	// The heap is tiny, so by default the collector would run for nearly every query.
	defer debug.SetGCPercent(debug.SetGCPercent(800))
	db, err := Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	for _, c := range Cases("") {
		if !c.Quick {
			continue
		}
		t.Run(c.Name, func(t *testing.T) {
			lines, err := db.Measure(c, 1, seeds)
			if err != nil || len(lines) == 0 {
				t.Fatalf("%d lines, error %v", len(lines), err)
			}
			for _, line := range lines {
				for stop, tally := range line.Tallies {
					if misses := c.Misses(line, tally, allowance); misses != nil {
						t.Errorf("%s at %s misses on %v: %d of %d cover, width %.2f, %d withheld",
							line.Label, c.Stops[stop], misses, tally.Covered, tally.Shown, tally.Width(c.Confidence), tally.Withheld)
					}
				}
			}
		})
	}
}
